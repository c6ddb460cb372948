"""Studies whose runs are made up, so that what follows from them has a known answer and takes no solver time."""

import sys
import time
from dataclasses import replace

from gcsched.algorithms import ALGORITHMS
from gcsched.config import NAMED, TABLE2
from gcsched.model.instance import Instance, Job, Machine
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.cost_matrix import Design
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tuning.budget import run_seconds
from tuning.formats.days import pack_day
from tuning.runs import Attempt, RunRequest
from tuning.study.instance_features import measure_features, stored_features
from tuning.study.study import Study
from tuning.tuner.scoring import Trial
from tuning.workers.pool import Pool
from tuning.workers.sandbox import Sandbox

CUTOFF = 2.0
_BUDGET_KEEPERS = ("tuning.", "portfolio.", "experiments.")
_PROCESS_WATCHERS = ("tuning.targets.", "tuning.workers.sandbox", "tuning.workers.cluster", "tuning.workers.scheduler")


class FakeClock:
    """A study's wall clock, which moves only by the runs that are made and by what a test adds to `now`.

    It is the `clock` fixture. A run, pretended or real, takes `duration(task, attempt)` and what plans allow around
    it, shared among the workers. Libraries, and the code that watches real processes, keep the real time.
    """

    def __init__(self, monkeypatch):
        self.now, real, feed = 0.0, time.monotonic, Pool._feed

        def monotonic():
            caller = sys._getframe(1).f_globals.get("__name__", "")
            return (
                self.now if caller.startswith(_BUDGET_KEEPERS) and not caller.startswith(_PROCESS_WATCHERS) else real()
            )

        def timed_feed(pool, make, *rest):
            def timed(queued):
                attempt = make(queued)
                seconds = self.duration(queued.task, attempt)
                self.now += run_seconds(seconds) / pool.slots
                return replace(attempt, cpu_seconds=seconds, wall_seconds=seconds)

            feed(pool, timed, *rest)

        monkeypatch.setattr(time, "monotonic", monotonic)
        monkeypatch.setattr(Pool, "_feed", timed_feed)

    @staticmethod
    def duration(task, attempt):
        """The `cpu_seconds` that a pretended run states, or else all that a run may take. A test may replace this."""
        is_pretended = not attempt.wall_seconds
        return (is_pretended and attempt.cpu_seconds) or task.cap or task.key.cutoff


def timed_trial(instance, seconds, cap=None, cutoff=CUTOFF):
    """The trial of a run that needs so many `seconds`, scored by PAR10."""
    cap = cap or cutoff
    return Trial(
        {}, instance, 0, True, seconds if seconds < cap else 10 * cutoff, cap if cutoff > cap <= seconds else None
    )


def count_executions(monkeypatch, *, pretend=False):
    """A list that gains the task of each run that is handed to a worker. With `pretend`, no worker is started.

    `pretend` may be a function that makes up a task's attempt.
    """
    tasks, really_run = [], Sandbox.run

    def run(sandbox, task, *rest):
        tasks.append(task)
        if callable(pretend):
            return pretend(task)
        if pretend:
            return Attempt(trace=((0.001, 100.0 + int(task.key.config_id[:2], 16)),))
        return really_run(sandbox, task, *rest)

    monkeypatch.setattr(Sandbox, "run", run)
    if pretend:
        monkeypatch.setattr(Sandbox, "start", lambda sandbox, abandoned: None)
    return tasks


def add_days(study, days):
    study.add(list(map(pack_day, days)))
    return study.instances()


def feature(study, name):
    rows = zip(study.instances(), stored_features(study, study.instances()), strict=True)
    return {entry.name: row["standard"]["values"][name] for entry, row in rows}


def raise_version(monkeypatch, name, **changes):
    algorithm = ALGORITHMS[name]
    monkeypatch.setitem(ALGORITHMS, name, algorithm._replace(version=algorithm.version + 1, **changes))


def twin_days(origins, jobs=6, prefix="d"):
    """A loose and a tight day for each origin, every one late. Tight days have one pallet place."""
    days = []
    for origin in range(origins):
        lines = [Job(f"j{k}", f"o{k // 2}", 10 + (7 * k + origin) % 13, due=origin + k) for k in range(jobs)]
        day = Instance([Machine("m1"), Machine("m2")], lines, origin=f"{prefix}{origin}")
        days += [
            replace(day, capacity=places, name=f"{day.origin}-{kind}") for kind, places in (("loose", 3), ("tight", 1))
        ]
    return days


def record(study, name, day, trace, *, seed=0, **attempt):
    request = RunRequest(NAMED[name], day, seed, CUTOFF)
    result = Attempt(trace=tuple(trace), **attempt)
    study.history.record(study.key(request), NAMED[name], result, attempts=1, stage="portfolio", at=0)


def start_design(study, days, *, seeds=1, choices=None):
    choices = choices or PortfolioSettings()
    add_days(study, days)
    candidates = choose_candidates(study.solver, study.solver.profile(None), None, choices, count=13)
    design = Design(candidates, 13, seeds, CUTOFF, None, study.version)
    design.save(study)
    choices.save(study)
    return design


def planted_study(folder, origins=10, closed_origins=2, default=900):
    """table2-3 is best on loose days and table2-9 on tight ones. On the first origins, both reach 0."""
    days = twin_days(origins)
    with Study.open(folder, stage="portfolio") as study:
        start_design(study, days)
        measure_features(study, study.instances())
        with study.atomically():
            for number, day in enumerate(days):
                best, second = ("table2-9", "table2-3") if day.capacity == 1 else ("table2-3", "table2-9")
                ends = {best: (0.5, 100), second: (1.0, 200 if day.capacity == 1 else 300)}
                if number < 2 * closed_origins:
                    ends = {best: (0.5, 0), second: (1.0, 0)}
                for name in TABLE2:
                    record(study, name, day.name, [(0.01, 1000), ends.get(name, (1.5, 900))])
                record(study, "default", day.name, [(0.01, 1000), (1.5, default)])
    return folder
