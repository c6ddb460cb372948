import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import gcsched
from gcsched.kernels.run_control import Exchange


def test_workers_see_each_others_entries_and_do_not_wait_for_one_that_has_left():
    exchange = Exchange(3)

    def work(worker):
        seen = [exchange.share(worker, f"{worker}{visit}") for visit in range(worker + 1)]
        exchange.leave(worker)
        return seen

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(work, range(3)))[2] == [["00", "10", "20"], ["11", "21"], ["22"]]


@pytest.mark.parametrize(
    ("config", "jobs", "iterations"), [("default", 300, 20), ("default", 30, 120), ("colony", 300, 20)]
)
def test_workers_go_on_from_each_others_solutions(monkeypatch, config, jobs, iterations):
    day = gcsched.generate_days(1, jobs=jobs, machines=2, kind="backlog")[0]
    together, again = (gcsched.solve(day, config, iterations=iterations, workers=3).schedule for _ in range(2))
    monkeypatch.setattr(Exchange, "share", lambda self, worker, entry: [entry])
    apart = gcsched.solve(day, config, iterations=iterations, workers=3).schedule
    assert (together.jobs, together.stats["moves"]) == (again.jobs, again.stats["moves"])
    assert together.stats["moves"] != apart.stats["moves"]


def test_a_worker_that_cannot_start_ends_the_solve(monkeypatch):
    starts = iter([threading.Thread.start])

    def start_once(thread):
        if (start := next(starts, None)) is None:
            raise RuntimeError("can't start new thread")
        start(thread)

    day = gcsched.generate_days(1, jobs=300, machines=2, kind="backlog")[0]
    monkeypatch.setattr(threading.Thread, "start", start_once)
    with pytest.raises(gcsched.RunError, match="3 workers could not be started"):
        gcsched.solve(day, iterations=10**6, workers=3)
