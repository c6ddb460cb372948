import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from distributed import LocalCluster

from gcsched.errors import InputError, RunError
from tests.studies import add_days, raise_version, twin_days
from tests.support import ROOT
from tests.tuning.test_runner import is_gone, wait_until
from tests.tuning.toy_targets import spec
from tuning.runs import RunRequest
from tuning.study.run_table import run_table
from tuning.study.study import Study
from tuning.workers import remote, scheduler
from tuning.workers.runner import Runner, count_slots

WORKER = """
import asyncio, sys
from distributed import Worker
import gcsched.version
gcsched.version.__version__ = sys.argv[3] or gcsched.version.__version__
async def main():
    options = dict(nthreads=1, host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
    async with Worker(sys.argv[1], local_directory=sys.argv[2], **options) as worker:
        await worker.finished()
asyncio.run(main())
"""
SCHEDULER = """
import asyncio, sys
import distributed
exec(sys.argv[1])
async def main():
    async with distributed.Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as s:
        print(s.address, flush=True)
        await s.finished()
asyncio.run(main())
"""


@contextmanager
def scheduler_process(first=""):
    """A real scheduler on loopback that has run the statement `first`, and its address."""
    command = [sys.executable, "-c", SCHEDULER, first]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A scheduler on a busy machine is not taken for a frozen one, unless a test asks for that."""
    monkeypatch.setattr(scheduler, "PATIENCE", 600)
    monkeypatch.setattr(scheduler, "_PATIENCE_FOR_IMPORTS", 600)
    monkeypatch.setattr("tuning.workers.cluster._SCHEDULER_PATIENCE", 600)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler on loopback, and a function that starts a worker process for it."""
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as local, ExitStack() as workers:

        def add_worker(version="", **variables):
            command = [sys.executable, "-c", WORKER, local.scheduler_address, str(tmp_path), version]
            environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
            worker = workers.enter_context(subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL))
            workers.callback(worker.kill)
            return worker

        yield local, add_worker


def test_a_matrix_is_complete_though_one_of_two_workers_is_killed(study, cluster, tmp_path, monkeypatch, capsys):
    local, add_worker = cluster
    victim, _ = add_worker(), add_worker()
    wait_until(lambda: len(local.scheduler.workers) == 2)
    assert count_slots(scheduler=local.scheduler_address) == 2
    log, sent, content, busy = tmp_path / "log", [], study.content, []
    monkeypatch.setattr(study, "content", lambda digest: sent.append(digest) or content(digest))

    def kill_during_a_run():
        def running_there():
            sandboxes = {child.pid for child in psutil.Process(victim.pid).children()}
            busy[:] = sandboxes & set(map(int, log.read_text().split())) if log.exists() else []
            return busy

        wait_until(running_there)
        victim.kill()

    killer = threading.Thread(target=kill_during_a_run)
    killer.start()
    configs = [{"cost": cost, "sleep": 0.1, "stall under": victim.pid, "log": str(log)} for cost in range(5)]
    requests = [RunRequest(config, entry.name, 0, 600.0) for config in configs for entry in study.instances()]
    with Runner(study, scheduler=local.scheduler_address) as runner:
        runs = runner.run_all(requests)
    killer.join()
    assert [run.cost for run in runs] == [request.config["cost"] for request in requests]
    assert len(run_table(study, everything=True)) == len(requests)
    assert max(map(sent.count, sent)) <= 2
    assert "has left" in capsys.readouterr().err
    wait_until(lambda: is_gone(busy[0]))


def test_no_run_fails_because_one_of_two_workers_is_broken(cluster, tmp_path, capsys):
    local, add_worker = cluster
    add_worker(TOY_LICENCE="yes")
    broken = add_worker()
    wait_until(lambda: len(local.scheduler.workers) == 2)
    [address] = [worker.address for worker in local.scheduler.workers.values() if worker.pid == broken.pid]
    with Study.open(tmp_path / "study", stage="test", target=spec("Broken")) as study:
        study.add_instances()
        with Runner(study, scheduler=local.scheduler_address) as runner:
            runs = []
            while not any(run.attempts > 1 for run in runs):  # until the broken one has had its turn
                runs += runner.run_all(RunRequest({"x": len(runs) + x}, "one", 0, 600.0) for x in range(16))
            [hopeless] = runner.run_all([RunRequest({}, "three", 0, 600.0)])
    assert {run.status for run in runs} == {"ok"}
    assert "expected a cost" in hopeless.reason
    [named] = [line for line in capsys.readouterr().err.splitlines() if "where others succeed" in line]
    assert address in named and "no licence" in named


def test_a_scheduler_without_gcsched_or_of_another_dask_or_frozen_is_named(monkeypatch):
    with scheduler_process("sys.modules['tuning'] = None") as (process, address):
        with pytest.raises(RunError, match="the scheduler cannot import gcsched"):
            count_slots(scheduler=address)
        monkeypatch.setattr(scheduler, "DASK_VERSION", "2025.1.0")
        with pytest.raises(RunError, match=r"it runs Dask .*, but this machine has 2025\.1\.0"):
            count_slots(scheduler=address)
        process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(scheduler, "PATIENCE", 0.5)
        with pytest.raises(RunError, match="may be frozen"):
            count_slots(scheduler=address)


def test_a_scheduler_that_freezes_stops_the_study(study, monkeypatch):
    with scheduler_process() as (process, address), Runner(study, scheduler=address) as runner:
        runner.start()
        process.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(scheduler, "PATIENCE", 0.5)
        monkeypatch.setattr("tuning.workers.cluster._SCHEDULER_PATIENCE", 0.5)
        with pytest.raises(RunError, match="may be frozen"):
            runner.run_all([RunRequest({}, "one", 0, 1.0)])


def test_a_worker_that_joins_with_another_version_is_refused(study, cluster, capsys):
    local, add_worker = cluster
    with Runner(study, scheduler=local.scheduler_address) as runner:
        runner.start()
        add_worker(version="0.0.1")
        with pytest.raises(RunError, match=rf"has gcsched 0\.0\.1, not {remote.release()}"):
            runner.run_all([RunRequest({}, "one", 0, 1.0)])
    assert "Waiting for workers" in capsys.readouterr().err
    assert run_table(study, everything=True).empty


def test_a_worker_with_another_version_of_an_algorithm_is_refused(cluster, tmp_path, monkeypatch):
    local, add_worker = cluster
    add_worker()
    raise_version(monkeypatch, "aco")
    with (
        Study.open(tmp_path / "days", stage="test") as study,
        Runner(study, scheduler=local.scheduler_address) as runner,
    ):
        [day, _] = add_days(study, twin_days(1))
        with pytest.raises(RunError, match="was refused: it has solver version aco-"):
            runner.run_all([RunRequest({}, day.name, 0, 1.0)])


def test_a_malformed_address_is_bad_input():
    with pytest.raises(InputError, match="--scheduler"):
        count_slots(scheduler="pigeon://127.0.0.1:1")
