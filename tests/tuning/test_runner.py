import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from gcsched.config import NAMED
from gcsched.errors import RunError
from gcsched.solver import greedy
from tests.studies import add_days
from tests.support import ROOT, random_instance
from tests.tuning.toy_targets import spec
from tuning import study_status
from tuning.runs import RunRequest
from tuning.study.run_table import failures_among, run_counts, run_table
from tuning.study.study import Study
from tuning.targets.process_tree import Activity, activity
from tuning.workers import sandbox
from tuning.workers.runner import Runner


def request(cutoff=0.05, **config):
    return RunRequest(config, "one", 0, cutoff)


def wait_until(condition):
    patience = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < patience
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_is_paid_for_once_in_a_warm_worker(study, tmp_path):
    log = tmp_path / "log"
    requests = [request(log=str(log), cost=cost) for cost in (1, 2, 1, 3)]
    for _ in range(2):
        with Runner(study, 1) as runner:
            assert [run.cost for run in runner.run_all(requests)] == [1, 2, 1, 3]
    pids = log.read_text().split()
    assert len(pids) == len(run_table(study)) == 3
    assert len(set(pids)) == 1
    assert is_gone(int(pids[0]))


def test_the_built_in_solver_gives_a_trace(tmp_path):
    day = next(day for day in (random_instance(seed, jobs=30) for seed in range(50)) if greedy(day).total_tardiness)
    with Study.open(tmp_path, stage="test") as study, Runner(study, 1) as runner:
        add_days(study, [day])
        [run] = runner.run_all([RunRequest(NAMED["table2-2"], day.name, 0, 0.05)])
    assert run.ok
    assert run.cost == run.trace[-1][1] == min(cost for _, cost in run.trace)


def test_each_kind_of_failure_is_retried_then_recorded_with_a_penalty(study, tmp_path):
    failures = {
        "raise": ("crashed", "ValueError: bad luck"),
        "die": ("killed", "lack of memory"),
        "spin": ("timeout", "no result after"),
        "prompt": ("crashed", "EOFError"),
        "nan": ("crashed", "finite"),
    }
    requests = [request(do=action) for action in failures]
    with Runner(study, 2) as runner:
        *failed, asleep, flaky = runner.run_all(
            [*requests, request(sleep=600), request(do="raise once", log=str(tmp_path / "log"))]
        )
    assert (flaky.ok, flaky.attempts, flaky.cost) == (True, 2, 4)
    assert asleep.status == "timeout"
    for run, (status, reason) in zip(failed, failures.values(), strict=True):
        assert (run.status, run.attempts, run.cost) == (status, 2, 50)
        assert reason in run.reason
    assert sum(count for _, _, count in failures_among(run_counts(study))) == 6


def test_a_run_that_waits_for_a_core_is_not_hung(study, monkeypatch):
    with Runner(study, 1) as runner:
        runner.run_all([request()])
        monkeypatch.setattr(sandbox, "activity", lambda pid: Activity(0.0, True, {}))
        assert runner.run_all([request(sleep=1.1)])[0].ok


def test_a_hung_run_times_out_where_every_process_is_said_to_be_running(study, monkeypatch):
    monkeypatch.setattr(psutil.Process, "status", lambda process: psutil.STATUS_RUNNING)
    monkeypatch.setattr(sandbox, "_LONGEST_WAIT_FOR_A_CORE", 0.3)
    monkeypatch.setattr("tuning.workers.pool.ATTEMPTS", 1)
    with Runner(study, 1) as runner:
        assert runner.run_all([request(cutoff=600), request(sleep=600)])[1].status == "timeout"
    monkeypatch.setattr(sys, "platform", "darwin")
    assert not activity([psutil.Process()]).runnable


def test_a_run_is_stored_while_the_driver_is_busy(study):
    with Runner(study, 1) as runner:
        runner.submit(request())
        wait_until(lambda: study.find(request()))


def test_a_study_in_which_everything_fails_stops_and_can_be_retried(tmp_path, monkeypatch):
    monkeypatch.setattr("tuning.workers.runner._FAILURES_AT_START", 4)
    monkeypatch.setattr("tuning.workers.pool.ATTEMPTS", 1)
    requests = [request(x=x) for x in range(100)]
    with Study.open(tmp_path, stage="test", target=spec("Broken")) as study:
        study.add_instances()
        with Runner(study, 2) as runner, pytest.raises(RunError, match="RuntimeError: no licence"):
            runner.run_all(requests)
        assert 4 <= len(run_table(study, everything=True)) < 20
        monkeypatch.setenv("TOY_LICENCE", "yes")
        with Runner(study, 1) as runner:
            assert all(run.ok for run in runner.run_all(requests))


@pytest.mark.parametrize("licence", ["yes", ""])
def test_later_failures_stop_a_study_only_if_a_run_that_worked_now_fails(tmp_path, monkeypatch, licence):
    monkeypatch.setattr("tuning.workers.runner._FAILURES_LATER", 4)
    monkeypatch.setattr("tuning.workers.pool.ATTEMPTS", 1)  # each failure costs a new process
    monkeypatch.setenv("TOY_LICENCE", "yes")
    hopeless = [RunRequest({"x": x}, "three", 0, 0.05) for x in range(10)]
    with Study.open(tmp_path, stage="test", target=spec("Broken")) as study:
        study.add_instances()
        with Runner(study, 1) as runner:
            runner.run_all([request()])
        monkeypatch.setenv("TOY_LICENCE", licence)
        with Runner(study, 1) as runner:
            if licence:
                assert [run.status for run in runner.run_all(hopeless)] == ["crashed"] * 10
            else:
                with pytest.raises(RunError, match="no licence"):
                    runner.run_all(hopeless)
                assert study.find(hopeless[0]) is None
        assert study.find(request()).ok


def test_no_run_starts_that_cannot_end_by_the_deadline(study, clock):
    with Runner(study, 1) as runner:
        quick, slow = runner.run_all([request(), request(cutoff=3600)], deadline=clock.now + 600)
    assert quick.ok
    assert slow is None


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_its_parent_and_finished_runs_stay(tmp_path, death):
    log = tmp_path / "log"
    program = f"""
import signal
from tests.tuning.toy_targets import spec
from tuning.workers.runner import Runner
from tuning.runs import RunRequest
from tuning.study.study import Study
signal.signal(signal.SIGINT, signal.default_int_handler)
with Study.open({str(tmp_path)!r}, stage="test", target=spec("Obedient")) as study, Runner(study, 1) as runner:
    study.add_instances()
    for config in ({{}}, {{"do": "spin", "child": 1, "log": {str(log)!r}}}):
        runner.run_all([RunRequest(config, "one", 0, 600)])
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, stderr=subprocess.DEVNULL) as driver:
        try:
            wait_until(lambda: log.exists() and log.read_text())
        finally:
            os.kill(driver.pid, death)
    wait_until(lambda: all(is_gone(int(pid)) for pid in log.read_text().split()))
    status = study_status(tmp_path)
    assert (status.runs, status.failures, status.live_stage) == (1, [], None)
    Study.open(tmp_path, stage="test").close()
