"""The cases of tests/data/own-solver, each of which has an expected.txt, and more of their kinds."""

import json
import shlex
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from experiments import cross_validate_study
from gcsched.errors import InputError
from portfolio import build_portfolio
from portfolio.choosing import table_rows
from tests.studies import count_executions, feature
from tests.support import DATA, run_module
from tests.tuning.cases import write_solver
from tuning import TargetSpec, load_runs, study_status
from tuning.formats.file_search import find_files, warnings_about
from tuning.formats.packing import hash_file
from tuning.objectives.quality import Quality
from tuning.results import Result
from tuning.runs import digest_of
from tuning.study.study import Study
from tuning.workers.sandbox import Sandbox


def near_best(result):
    return abs(result.incumbent["x"] - 0.8) < 0.15


def instance_names():
    with Study.read("study") as study:
        return sorted(entry.name for entry in study.instances())


def test_other_exit_statuses_can_be_accepted_and_a_budget_in_runs_is_kept(case):
    assert near_best(case("exit-10-20")(rules={"ok_status": "10,20"}))
    assert 50 <= len(load_runs()) <= 60
    assert "of 60 runs" in study_status().describe()


@pytest.mark.skipif(not shutil.which("cadical"), reason="Debian's cadical is not installed")
def test_a_whole_cutoff_has_no_decimals(case):
    case("integer-cutoff")("./solve {instance} {cutoff} {chrono}")
    assert set(load_runs()["status"]) == {"ok"}


@pytest.mark.parametrize("space", ["parameters.txt", "s.pcs"])
def test_the_parameters_and_the_answer_of_irace_are_read(case, space):
    case("irace-files")("./target-runner 1 1 {seed} {instance} {params}", space=space, budget="24runs")
    assert set(load_runs()["cost"]) == {12.5}
    assert json.loads(Path("study/incumbent.json").read_text())["arguments"] == ["--mode", "fast"]


def test_a_list_of_files_gives_its_instances(case):
    tune_there = case("list-file")
    tune_there(instances=["train.txt"], budget="8runs")
    assert instance_names() == ["p1", "p2", "p3"]
    Path("train.txt").write_text("in/p1.txt\nin/p9.txt\nin/p2.txt\n")
    with pytest.raises(InputError, match=r"train\.txt: line 2: there is no file"):
        tune_there(instances=["train.txt"])


def test_negative_costs_are_results(case):
    result = case("negative-cost")()
    assert near_best(result)
    assert set(load_runs()["status"]) == {"ok"}
    assert "against the default's 29." in result.summary


def test_a_maximised_value_keeps_its_sign_and_its_ratio(case):
    tune_there = case("runtime-seconds")
    write_solver('[ "$2" = slow ] && echo 3 || echo 30')
    result = tune_there("./solve {instance} {mode}", rules={"maximize": True, "deterministic": True})
    assert result.incumbent == {"mode": "fast"}
    assert "Its value is 9.99" in result.summary or "Its value is 10.0" in result.summary
    assert sorted(load_runs()["cost"]) == [3, 3, 30, 30]


def test_a_command_with_no_instance_needs_none(case):
    assert near_best(case("no-instances")("./solve {x}", instances=(), subset=2))
    assert instance_names() == ["instance"]


def test_what_is_found_after_the_cutoff_does_not_count(case):
    assert case("over-cutoff")("./solve {instance} {mode}", cutoff=0.1).incumbent == {"mode": "honest"}
    assert set(load_runs()["cost"]) == {10, 50}
    assert Quality().attempt(Result([(3.0, 5)]), 3.0, 0.1, 0.1).status == "timeout"


def test_a_tenfold_gain_reads_as_tenfold_unless_an_offset_is_given(case):
    tune_there = case("runtime-seconds")
    assert "0.100 times the default's" in tune_there("./solve {instance} {mode}").summary
    assert tune_there("./solve {instance} {mode}", rules={"offset": 1}).ratio == pytest.approx(1.008 / 1.08)
    assert tune_there("./solve {instance} {mode}").ratio == pytest.approx(0.1, abs=0.001)


@pytest.mark.parametrize("folders", [["in"], ["in/hard", "in/easy"]])
def test_namesakes_go_by_their_folders_in_any_order(case, folders):
    case("same-name")(instances=folders, features="features.csv", budget="8runs")
    with Study.read("study") as study:
        assert feature(study, "size") == {"easy-p1": 1, "easy-p2": 2, "hard-p1": 100, "hard-p2": 200}


@pytest.mark.parametrize("in_place", [False, True])
def test_an_instance_finds_its_siblings(case, in_place):
    assert near_best(case("sibling-files")(instances=["in/*.model"], rules={"in_place": in_place}))
    assert instance_names() == ["p1", "p2", "p3"]


def test_every_word_that_names_a_file_decides_the_version_but_not_one_that_the_program_writes(case):
    case("version-hash")
    spec = TargetSpec.from_options(None, f"{shlex.quote(sys.executable)} -u solve.py {{instance}} out.log", "s.pcs")

    def version():
        with Study.open("study", stage="test", target=spec) as study:
            return study.version

    before, loaded = version(), spec.load().version
    Path("out.log").write_text("written by a run")
    assert version() == before == loaded
    Path("out.log").unlink()
    Path("solve.py").write_text("print(6)")
    assert before != version() == spec.load().version


def test_a_program_of_a_released_study_keeps_its_version(case):
    case("version-hash")
    spec = TargetSpec.from_options(None, "sh -e solve.py {instance}", "s.pcs")
    target = {"kind": "command", "name": spec.name, "folder": spec.folder, "space": spec.space}
    Path("study").mkdir()
    with closing(sqlite3.connect("study/study.sqlite", isolation_level=None)) as db:
        db.executescript((DATA / "study-v1.sql").read_text())
        db.execute("UPDATE state SET value = ? WHERE key = 'target'", (json.dumps(target),))
    with Study.open("study", stage="test", target=spec) as study:
        assert study.version == digest_of([spec.name, hash_file(Path(shutil.which("sh")))])


def test_a_selector_prints_its_member_for_a_row_of_features(case):
    case("selector-own-solver")("./solve {instance} {mode}", features="features-paths.csv", subset=3)
    build_portfolio(size=2, workers=1)
    done = run_module("portfolio.choose", "size=11", cwd=".")
    assert (done.stdout, "mode=big" in done.stderr) == ("big\n", True)
    done = run_module("portfolio.choose", "--features", "features.csv", "--json", cwd=".")
    rows = list(map(json.loads, done.stdout.splitlines()))
    assert [(row["instance"], row["arguments"]) for row in (rows[0], rows[-1])] == [("p1", ["small"]), ("p12", ["big"])]
    assert "portfolio.choose" in run_module("portfolio.solve", "new.txt", "--model", "study/model", cwd=".").stderr


@pytest.mark.parametrize("instance", ["b-p1", "./in/b/p1.dat", "b/p1"])
def test_a_row_that_is_keyed_by_path_is_found_by_its_end(tmp_path, instance):
    (table := tmp_path / "f.csv").write_text("file;size\nin/a/p1.dat;1,5\nin/b/p1.dat;2,5\n")
    assert table_rows(table, instance) == {instance: {"size": 2.5}}
    with pytest.raises(InputError, match="no row for 'p1'"):
        table_rows(table, "p1")


def test_a_report_ranks_negative_costs_rightly(case):
    tune_there = case("selector-own-solver")
    write_solver('n=$(cat "$1"); if [ "$2" = small ]; then echo $((n - 20)); else echo $((-7 - n)); fi')
    tune_there("./solve {instance} {mode}", features="features.csv", subset=3)
    built = build_portfolio(size=2, workers=1)
    assert [(member.best_closed, member.best_open) for member in built.members] == [(0, 6), (0, 6)]
    assert "lower is always better" in cross_validate_study(folds=2, selector="neighbours").report.read_text()


def test_failures_are_counted_with_their_reason_and_keep_the_worker(case, monkeypatch):
    tune_there, spawned, spawn = case("negative-cost"), [], Sandbox._spawn
    monkeypatch.setattr(Sandbox, "_spawn", lambda sandbox: spawned.append(spawn(sandbox)))
    write_solver("case $2 in 0.[0-4]*) echo 1 ;; *) echo too hot >&2; exit 3 ;; esac")
    summary = tune_there(budget="20runs").summary
    failed = (load_runs()["status"] == "crashed").sum()
    assert f"{failed} crashed: the program exited with status 3: too hot" in summary
    assert len(spawned) == 1


def test_initial_configurations_are_tried_first(case, monkeypatch):
    tune_there, made = case("negative-cost"), count_executions(monkeypatch)
    write_solver('[ "$2" = 0.123 ] && echo 1 || echo 2')
    Path("start.txt").write_text("x\n0.9\n0.123\n")
    assert tune_there(initial="start.txt", budget="20runs").incumbent == {"x": 0.123}
    assert list(dict.fromkeys(task.config["x"] for task in made))[:3] == [0.1, 0.9, 0.123]


def test_overruns_are_reported_and_the_next_plan_counts_them(case):
    tune_there = case("over-cutoff")
    write_solver("sleep 0.1; echo 1")
    assert "overran the cutoff of 0.01s" in tune_there("./solve {mode}", cutoff=0.01, budget="8runs").summary
    with Study.read("study") as study:
        assert study.times.expected(0.01) >= 0.1


def test_the_largest_published_space_is_tuned(shared, case):
    tune_there = case("no-instances")
    write_solver('echo "$@" | awk \'{print 1 + gsub(/ no /, "")}\'')
    space = shared / "data" / "pcs" / "SparrowToRiss-cssc14_params.pcs"
    result = tune_there("./solve {params}", space=str(space), instances=(), budget="40runs")
    assert result.trials >= 20
    assert set(load_runs()["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "speed"}, "quality, runtime"),
        ({"objective": "runtime", "maximize": True}, "they are for quality"),
        ({"ok_status": "10;x"}, "--ok-status"),
        ({"memory": "500"}, "500MB"),
        ({"offset": 0}, "--offset"),
    ],
)
def test_senseless_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        TargetSpec.from_options(None, "solve", "s.pcs", **options)


@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        ("in/p1.txt 426\nin/p2.txt 538", True),
        ("17 moved/p1\n18 moved/p2", True),
        ("p1.cnf\np2.cnf", True),
        ("p cnf 2 1\n1 -2 0", False),
        ("1.5e3 2/3\n0.25 1/4", False),
    ],
)
def test_a_list_that_is_not_read_as_one_is_pointed_out(case, text, is_noted):
    case("list-file")
    Path("train.txt").write_text(text)
    assert (
        any("looks like a list" in doubt for doubt in warnings_about(["train.txt"], find_files(["train.txt"])))
        == is_noted
    )


def test_a_folder_of_several_kinds_is_pointed_out_once(case, capsys):
    case("sibling-files")(budget="8runs", rules={"in_place": True})
    assert capsys.readouterr().err.count("Every file in in is an instance: 3 .data, 3 .model") == 1
    assert warnings_about(["in/*.model"], find_files(["in/*.model"])) == []


def test_a_choice_that_tuning_dropped_is_still_a_candidate(case):
    tune_there = case("list-file")
    Path("s.pcs").write_text("mode {usual, odd} [usual]\nx [0, 1] [0.5]\nx | mode in {usual}")
    Path("first.txt").write_text("mode x\nodd NA\n" + "".join(f"usual {k / 40}\n" for k in range(35)))
    write_solver('[ "$2" = odd ] && echo 2 || echo 1')
    result = tune_there(
        "./solve {instance} {mode}", budget="70runs", initial="first.txt", rules={"deterministic": True}, subset=1
    )
    assert {"mode": "odd"} in result.candidates[:6]
