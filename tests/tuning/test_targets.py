import shlex
import sys
from pathlib import Path

import pytest
from ConfigSpace import ConfigurationSpace

from examples.own_solver import write_instances
from gcsched.errors import InputError
from tests.support import ROOT
from tuning import TargetSpec
from tuning.objectives.quality import Quality
from tuning.results import Result
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.study.user_tables import set_feature_table
from tuning.workers.runner import Runner

QUALITY = Quality()
PYTHON = shlex.quote(sys.executable)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Builds the spec of a command that runs `script`."""
    monkeypatch.chdir(tmp_path)
    ConfigurationSpace({"x": (0, 9), "word": ["a", "b"]}).to_json("space.json")

    def build(arguments="", script="print(1)"):
        Path("solve.py").write_text(script)
        return TargetSpec.from_options(None, f"{PYTHON} solve.py {arguments}", "space.json")

    return build


@pytest.mark.parametrize(
    ("template", "expected"),
    [
        ("", "--instance day --seed 3 --cutoff 2 --x 5"),
        ("{instance} -x{x} --word={word}", "day -x5"),
        ("{params} {seed}", "--x 5 3"),
        ("{config}", """'{"x": 5}'"""),
    ],
)
def test_a_template_is_filled_and_completed(command, template, expected):
    assert command(template).load().arguments({"x": 5}, "day", 3, 2.0)[2:] == shlex.split(expected)


def test_a_program_gets_its_instance_and_its_arguments_with_no_shell(command, tmp_path):
    script = "import sys; print('log'); print('cost =', len(open(sys.argv[1]).read()) + len(sys.argv[2]))"
    (tmp_path / "my day.txt").write_text("12345")
    word = "$(touch marker); {seed}"
    with Study.open(tmp_path / "study", stage="test", target=command("{instance} {word}", script)) as study:
        study.add_instances([tmp_path / "*.txt"])
        (tmp_path / "my day.txt").unlink()
        with Runner(study, 1) as runner:
            assert runner.run_all([RunRequest({"word": word}, "my day", 0, 5)])[0].cost == 5 + len(word)
    assert not (tmp_path / "marker").exists()


@pytest.mark.parametrize(
    ("script", "status", "reason"),
    [
        ("""print('{"trace": [[0.5, 9], [1, 3]]}')""", "ok", ""),
        ("raise SystemExit('no licence')", "crashed", "status 1: no licence"),
        ("print('done')", "crashed", "not a cost: 'done'"),
        ("import os; os.kill(os.getpid(), 9)", "killed", "signal 9"),
    ],
)
def test_what_a_program_prints_becomes_an_attempt(command, script, status, reason):
    attempt = command(script=script).load().run({}, "day", 0, 1)
    assert attempt.status == status
    assert reason in attempt.reason


def test_editing_the_script_changes_the_version(command):
    assert command(script="print(1)").load().version != command(script="print(2)").load().version


def test_bad_targets_are_refused_before_a_study_is_made(command, tmp_path):
    for spec, fault in (
        (command("{instanse}"), "did you mean 'instance'"),
        (TargetSpec.from_options(None, "./missing", "space.json"), "not a program"),
        (TargetSpec.from_options("math", None, None), "module:object"),
        (TargetSpec.from_options("no_such_module:target", None, None), "No module named"),
        (TargetSpec.from_options("math:pi", None, None), "no attribute 'space'"),
    ):
        with pytest.raises(InputError, match=fault):
            Study.open(tmp_path / "study", stage="test", target=spec)
    assert not (tmp_path / "study").exists()
    with pytest.raises(InputError, match="needs --space"):
        TargetSpec.from_options(None, "solve", None)


@pytest.mark.parametrize("answer", [None, "text", [], [(-1, 5)], float("inf"), [(1,)], {"cost": 1}])
def test_a_senseless_answer_is_a_failure(answer):
    assert QUALITY.attempt(Result(answer), 1.0, 9, 9).status == "crashed"


def test_a_trace_keeps_only_improvements():
    assert QUALITY.attempt(Result([(2, 9), (1, 5), (3, 4)]), 3.0, 9, 9).trace == ((1, 5), (3, 4))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps a limit on address space")
def test_a_python_target_gets_a_path_in_place_and_a_memory_limit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("hog.py").write_text(
        "class Hog:\n space = None\n def run(self, config, instance, seed, cutoff):\n"
        "  return len(bytes(config['size'])) + len(instance.with_name('other').read_text())"
    )
    for name in ("day", "other"):
        Path(name).write_text("123")
    target = TargetSpec.from_options("hog:Hog", None, None, memory="64MB", in_place=True)
    with Study.open("study", stage="test", target=target) as study, Runner(study, 1) as runner:
        study.add_instances(["day"])
        small, large = runner.run_all(RunRequest({"size": size}, "day", 0, 600) for size in (10, 2**30))
    assert (small.cost, large.reason) == (13, "out of memory")


def test_the_worked_example_shortens_a_tour(tmp_path):
    write_instances(tmp_path, count=2)
    target = TargetSpec("python", "examples.own_solver:Annealer", str(ROOT))
    with Study.open(tmp_path / "study", stage="test", target=target) as study, Runner(study, 1) as runner:
        study.add_instances([tmp_path / "cities"])
        set_feature_table(study, tmp_path / "features.csv")
        [run] = runner.run_all([RunRequest(study.solver.default(), "map-0", 0, 0.05)])
    assert run.cost < run.trace[0][1]
