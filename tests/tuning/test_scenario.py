"""irace's scenarios, with a runner that only says how long it would have taken."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import cross_validate_study
from gcsched.errors import InputError
from portfolio import build_portfolio
from tests.studies import count_executions
from tests.support import ROOT, run_module
from tuning import load_runs, tune
from tuning.run_rules import RunRules
from tuning.runs import Attempt
from tuning.scenario.irace_scenario import read_scenario
from tuning.scenario.settings_file import SettingsFile
from tuning.study.study import Study

RUNNER = """#!/bin/sh
echo "$@" >> calls
awk -v x="$7" -v bound="$5" '{t = 0.1 + 4 * (x - $1) ^ 2; if (t > bound) t = bound; print t, t}' "$4"
"""
SCENARIO = """trainInstancesDir <- "train"  # nested
testInstancesDir = 'test'; boundMax = 2
capping = TRUE
boundDigits = 2
boundPar = 10
maxTime = 2 * 20
configurationsFile = "first.txt"
digits = 2
"""


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    """The best x is an instance's number: 0.3 or 0.7 in training, and 0 in the test."""
    folder = tmp_path / "my solver"
    files = {f"train/{x}/p{k}": str(x) for x in (0.3, 0.7) for k in range(8)} | {"test/t1": "0", "test/t2": "0.0"}
    files |= {"parameters.txt": 'x "--x " r (0, 1)', "first.txt": "x\n1", "target-runner": RUNNER}
    for name, text in {**files, "scenario.txt": SCENARIO}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "target-runner").chmod(0o755)
    Path(tmp_path, "f.csv").write_text("instance,best\n" + "".join(f"{n},{files[n]}\n" for n in list(files)[:16]))
    monkeypatch.chdir(tmp_path)
    return folder / "scenario.txt"


def test_a_scenario_gives_an_incumbent_a_portfolio_and_a_report(scenario):
    result = tune(scenario=scenario, workers=1, subset=6, features="f.csv")
    runs, calls = load_runs(), (scenario.parent / "calls").read_text().splitlines()
    assert 0.25 < result.incumbent["x"] < 0.8  # the mean of the log times is nearly flat from 0.3 to 0.7
    assert (result.default, result.cutoff) == ({"x": 1}, 2)
    assert 25 < runs["cpu_seconds"].sum() < 44
    assert (runs["status"] == "capped").any()
    assert json.loads(Path("study/incumbent.json").read_text())["arguments"] == ["--x", f"{result.incumbent['x']:g}"]
    assert all(int(word) > 0 for call in calls for word in call.split()[:3])
    assert ["/test/t" in call for call in calls] == [False] * len(runs) + [True] * 4
    assert "on 2 test instances: PAR10" in result.summary

    built = build_portfolio(size=3, workers=1)
    assert (built.days, "PAR10" in built.describe()) == (16, True)
    assert sum("/test/t" in call for call in (scenario.parent / "calls").read_text().splitlines()) == 4
    evaluation = cross_validate_study(folds=2, selector="neighbours").evaluation
    assert evaluation.scenario.measure.kind == "runtime"
    for name, column in zip(evaluation.scenario.algorithms, evaluation.scenario.costs.T, strict=True):
        if name in built.configs:
            assert column[0] == pytest.approx(0.1 + 4 * (built.configs[name]["x"] - 0.3) ** 2, abs=1e-4)


def test_a_test_instance_is_never_trained_on(scenario):
    scenario.write_text(SCENARIO + 'testInstancesDir = "train/0.7"\n')
    read = read_scenario(scenario, RunRules())
    assert {Path(entry.source).parent.name for entry, _ in read.training} == {"0.3"}
    assert "8 test instances are left out" in read.notes[0]


def test_without_capping_every_run_gets_the_whole_bound(scenario):
    tune("40runs", scenario=scenario, workers=1, capping=False)
    assert {call.split()[-3] for call in (scenario.parent / "calls").read_text().splitlines()} == {"2"}


def test_a_list_gives_instances_with_their_arguments_and_no_bound(scenario):
    (scenario.parent / "list.txt").write_text("# sizes\nsphere --dim 2\nsphere --dim 30 # large\n\n17\n")
    (scenario.parent / "target-runner").write_text('#!/bin/sh\necho "$@" >> calls; echo -1 0.5')
    scenario.write_text('trainInstancesDir = ""\ntrainInstancesFile = "list.txt"\nmaxExperiments = 24\nseed = 3')
    tune(scenario=scenario, workers=1)
    calls = {(words[1], *words[3:-2]) for words in map(str.split, (scenario.parent / "calls").read_text().splitlines())}
    assert calls == {("1", "sphere", "--dim", "2"), ("2", "sphere", "--dim", "30"), ("3", "17")}
    with Study.read("study") as study:
        assert [entry.origin for entry in study.instances()] == ["sphere", "sphere", "17"]


def test_the_command_names_each_setting_that_is_not_honoured(scenario, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    scenario.write_text(SCENARIO + 'testType = "t-test"\nboundPar = 1\n')
    done = run_module("tuning.run", "--scenario", scenario, "--dry-run", cwd=".")
    assert "line 9: testType is not honoured" in done.stderr and "line 10: boundPar is not honoured" in done.stderr
    assert (done.stderr.count("\n"), "40s of solver time" in done.stdout) == (2, True)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('seed = system("touch marker")', "R code is not run"),
        ("targetRunner <- function(a, b) {\n 1\n}", "R code is not run"),
        ('source("more.R")', "R code is not run"),
        ('targetEvaluator = "./evaluate"', "not supported"),
        ('forbiddenFile = "gone.txt"', "there is no"),
        ('targetRunner = "first.txt"', "chmod"),
        ("digits = 2.5", "whole number"),
        ("boundMax = 0", "above 0"),
    ],
)
def test_a_bad_setting_is_refused_by_line(scenario, line, cause):
    scenario.write_text(f"{SCENARIO}{line}\n")
    with pytest.raises(InputError, match=rf"scenario\.txt: line 9: .*{cause}"):
        read_scenario(scenario, RunRules())


@given(
    st.dictionaries(
        st.from_regex(r"[a-z][A-Za-z.]{0,6}", fullmatch=True),
        st.integers(0, 10**9) | st.text("ab #;='\"\\(", max_size=8),
        min_size=1,
    ),
    st.sampled_from(["=", " <- ", " =\n "]),
    st.sampled_from(["\n", "\r\n", " ; ", " # it's a note\n"]),
)
def test_any_settings_read_back(tmp_path_factory, values, sign, end):
    path = tmp_path_factory.getbasetemp() / "settings.txt"
    path.write_text("".join(f"{name}{sign}{json.dumps(value)}{end}" for name, value in values.items()))
    read = SettingsFile(path)
    assert {k: read.text(k) if isinstance(value, str) else read.number(k) for k, value in values.items()} == values


@pytest.mark.parametrize("output", ["5\\n0.25", "step 1\\n7\\n5 0.25"])
def test_a_time_on_its_own_line_is_not_the_cost(scenario, output):
    (scenario.parent / "target-runner").write_text(f"#!/bin/sh\nprintf '{output}\\n'")
    scenario.write_text('trainInstancesDir = "train"')
    attempt = read_scenario(scenario, RunRules()).target.load().run({"x": 0.5}, "p1", 0, 10)
    assert attempt.trace == ((0.25, 5),)


def test_a_setting_may_be_built_from_earlier_ones_and_an_empty_one_needs_no_word(scenario):
    lines = ['.data <- "train"', 'trainInstancesDir = file.path(.data, paste0("0.", "3"))', ".n <- 5"]
    scenario.write_text("\n".join([*lines, "maxExperiments = .n * 20", 'recoveryFile = ""']))
    read = read_scenario(scenario, RunRules())
    assert (len(read.training), read.budget.amount, read.notes) == (8, 100, [])


def test_a_race_on_long_instances_keeps_to_the_solver_time(scenario, monkeypatch):
    def run(task):
        seconds, cap = (0.02 if task.key.seed >= 100 else 1.9), task.cap or 2
        if seconds > cap:
            return Attempt("capped", cpu_seconds=cap, wall_seconds=cap)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds, wall_seconds=seconds)

    count_executions(monkeypatch, pretend=run)
    scenario.write_text(SCENARIO.replace("2 * 20", "50").replace("testInstancesDir = 'test'; ", ""))
    tune(scenario=scenario, workers=1, subset=14)
    assert 44 < load_runs()["cpu_seconds"].sum() <= 50 + 2


def test_the_gap_objective_is_refused_as_a_runner_prints_no_bound(scenario):
    with pytest.raises(InputError, match="needs a bound"):
        read_scenario(scenario, RunRules.of(objective="gap"))
