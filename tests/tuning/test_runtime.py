"""Runtime as the objective: timing, stopping and capping."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.kill import timed_program
from experiments.study_planner import StudyPlanner
from tests.tuning.test_runner import is_gone, wait_until
from tuning import TargetSpec
from tuning.lifecycle import Session, Setup
from tuning.runs import RunRequest
from tuning.study.run_table import failures_among, run_counts, run_table
from tuning.study.study import Study
from tuning.tuner.capping import Caps
from tuning.tuner.scoring import Trial
from tuning.tuner.tuning_settings import TuningOptions
from tuning.workers.runner import Runner


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Builds the spec of a timed shell script, which gets x as its one argument."""
    monkeypatch.chdir(tmp_path)
    Path("s.pcs").write_text("x real [0, 1000] [0]\n")

    def build(script, **rules):
        Path("solve").write_text(script)
        return TargetSpec.from_options(None, "sh solve {x}", "s.pcs", **{"objective": "runtime", **rules})

    return build


def test_a_program_that_prints_nothing_is_timed_though_it_sleeps(program):
    attempt = program("sleep $1; exit 20", ok_status="10,20").load().run({"x": 0.3}, "", 0, 600)
    assert attempt.status == "ok"
    assert attempt.trace[-1][1] == attempt.cpu_seconds > 0.1


def test_only_the_accepted_statuses_count_as_solved(program):
    assert program("exit 0", ok_status="10,20").load().run({"x": 0}, "", 0, 600).status == "crashed"


@pytest.mark.parametrize("work", ["sleep 600", "while :; do :; done"])
def test_a_program_is_stopped_at_the_cutoff_with_all_that_it_started(program, work):
    attempt = program(f"trap '' TERM; sleep 600 & echo $! > child; {work}").load().run({"x": 0}, "", 0, 0.2)
    assert (attempt.status, attempt.trace) == ("unsolved", ())
    wait_until(lambda: is_gone(int(Path("child").read_text())))


def test_a_run_over_the_memory_limit_fails(program):
    hog = f"{shlex.quote(sys.executable)} -S -c 'import time; kept = b\"x\" * 2**27; time.sleep(600)'"
    attempt = program(hog, objective="quality", memory="64MB").load().run({"x": 0}, "", 0, 600)
    assert (attempt.status, attempt.reason) == ("killed", "over the memory limit of 64 MB")


def test_a_capped_run_is_a_lower_bound_and_never_a_result(program):
    def request(cap=None, x=600):
        return RunRequest({"x": x}, "instance", 0, 0.2, cap=cap)

    with Study.open("study", stage="test", target=program("sleep $1")) as study, Runner(study, 1) as runner:
        study.add_instances()
        [capped] = runner.run_all([request(0.05)])
        assert (capped.status, capped.cost, capped.attempts) == ("capped", 0.05, 1)
        assert [study.find(request(cap)) for cap in (0.04, 0.06, None)] == [capped, None, None]
        [whole] = runner.run_all([request()])
        assert (whole.status, whole.cost) == ("unsolved", 2)
        assert study.find(request(0.04)) == whole
        assert (len(run_table(study)), failures_among(run_counts(study))) == (2, [])


def test_a_whole_study_shares_its_budget_by_measured_times(tmp_path):
    timed_program(tmp_path)
    command = f"sh {shlex.quote(str(tmp_path / 'solve'))} {{instance}} {{x}}"
    target = TargetSpec.from_options(None, command, str(tmp_path / "space.pcs"), objective="runtime")
    setup = Setup(tmp_path / "study", [tmp_path / "in"], "1day", "1h", 1, features=tmp_path / "features.csv")
    with Session(StudyPlanner(setup._replace(target=target), TuningOptions(), {})).started() as (study, _, allocation):
        assert allocation.budget.duration(3600) == study.times.measured(3600)
        assert allocation.shares["tuning"].seconds > allocation.shares["portfolio"].seconds


def caps_after(trials):
    caps = Caps()
    for trial in trials:
        caps.add(trial)
    return caps


def test_a_cap_is_the_time_of_the_incumbent_plus_the_lead_so_far():
    best, other = {"x": 1}, {"x": 2}
    times = [(best, "a", 1.0), (best, "b", 2.0), (best, "hard", 100.0), (other, "a", 0.25)]
    caps = caps_after(Trial(point, day, 0, True, seconds) for point, day, seconds in times)
    asked = [(other, "b"), (other, "hard"), (other, "new"), (best, "b")]
    found = [caps.cap_for(RunRequest(point, day, 0, 10), best) for point, day in asked]
    assert found == [pytest.approx(1.25 * 2.75, abs=0.002), None, None, None]


def test_a_challenger_that_is_behind_still_gets_the_incumbents_whole_time():
    best, other = {"x": 1}, {"x": 2}
    times = [(best, "a", 1.0), (best, "b", 2.0), (other, "a", 1.5)]
    caps = caps_after(Trial(point, day, 0, True, seconds) for point, day, seconds in times)
    assert caps.cap_for(RunRequest(other, "b", 0, 10), best) == pytest.approx(1.25 * 2, abs=0.002)


def test_a_run_that_the_incumbent_lacks_is_capped_by_the_recent_runs_on_its_instance():
    caps = caps_after(Trial({"x": x}, "day", 0, True, seconds) for x, seconds in enumerate([4.0, 1.0, 2.0]))
    assert caps.cap_for(RunRequest({"x": 9}, "day", 500, 10), {"x": 0}) == 2.5


@pytest.mark.parametrize("luck", [0.05, 1, 5])
def test_about_half_of_the_first_runs_end_however_lucky_the_incumbent_was(luck):
    best, random, ended = {"x": 0}, np.random.default_rng(0), []
    caps = caps_after([Trial(best, "day", 0, True, luck)])
    for x in range(1, 400):
        cap, seconds = caps.cap_for(RunRequest({"x": x}, "day", 0, 10), best), random.lognormal(0, 0.5)
        ended.append(seconds < cap)
        caps.add(Trial({"x": x}, "day", 0, True, *((seconds, None) if ended[-1] else (100, cap))))
    assert 0.4 < np.mean(ended[200:]) < 0.65
