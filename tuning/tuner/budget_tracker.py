"""Reading how much of tuning's budget is gone, whether it is in time, in runs or in the solver's own time."""

import time
from collections.abc import Sequence
from itertools import islice

from tuning.budget import CLOCK, RUNS, Unit
from tuning.runs import Run, RunRequest, run_seconds
from tuning.study.run_history import Usage
from tuning.study.study import Study
from tuning.workers.runner import Runner

_SECONDS_QUEUED = 0.5
_MOST_QUEUED_FOR_EACH_SLOT = 4


def spent_in(study: Study, unit: Unit) -> float:
    """What tuning has spent, across restarts."""
    if unit == CLOCK:
        return study.clock.spent("tuning")
    return study.history.tuning.runs if unit == RUNS else study.history.tuning.cpu


class BudgetTracker:
    """A budget of wall-clock time. A *mark* is a value of `now` by which some work must end."""

    def __init__(self, study: Study, runner: Runner, cutoff: float, unit: Unit) -> None:
        self._study = study
        self._runner = runner
        self.cutoff = cutoff
        self._unit = unit

    @staticmethod
    def of(study: Study, runner: Runner, cutoff: float, unit: Unit) -> "BudgetTracker":
        """The tracker for this unit."""
        return (BudgetTracker if unit == CLOCK else _RunCounter)(study, runner, cutoff, unit)

    def spent(self) -> float:
        """Return what tuning has spent. Every amount here is in the budget's unit."""
        return spent_in(self._study, self._unit)

    def now(self) -> float:
        """Return the present mark."""
        return time.monotonic()

    def mark(self, amount: float) -> float:
        """Return the mark at which tuning will have spent `amount` in all."""
        return self.now() + amount - self.spent()

    def seconds(self, seconds: float) -> float:
        """Return what a pause of so many seconds costs."""
        return seconds

    @property
    def slots(self) -> int:
        """How many runs can go on at once."""
        return self._runner.slots

    def run_cost(self, usage: Usage | None = None) -> float:
        """Return the mean cost of the runs that had this `usage`, or if there are none, of all whole runs so far."""
        seconds = usage.wall / usage.runs if usage and usage.runs else self._study.times.expected(self.cutoff)
        return run_seconds(seconds, self._study.seconds_around_a_run) / self.slots

    def queue_length(self) -> int:
        """Return how many runs to have under way or waiting, so that short runs leave no worker idle."""
        seconds_a_run = self._study.times.expected(self.cutoff)
        queued_for_each_slot = min(self.seconds(_SECONDS_QUEUED) / seconds_a_run, _MOST_QUEUED_FOR_EACH_SLOT)
        return self.slots + round(self.slots * queued_for_each_slot)

    def is_overdue(self, mark: float) -> bool:
        """Whether runs that should have ended by `mark` are no longer worth waiting for."""
        return self.now() > mark + self._study.times.planned(self.cutoff)

    def has_room(self, mark: float) -> bool:
        """Whether one more run would end by `mark`."""
        return self.now() + self._study.times.expected(self.cutoff) < mark

    def submit(self, request: RunRequest, mark: float) -> None:
        """Ask for a run without waiting. It is dropped if it cannot end by `mark`."""
        self._runner.submit(request, mark)

    def collect(self) -> list[tuple[RunRequest, Run | None]]:
        """Return the runs that have ended, after a short wait. None stands for a run that was dropped."""
        return self._runner.collect()

    def require_success(self) -> None:
        """Stop the study if runs have failed and none has ever succeeded."""
        self._runner.require_success()

    def run_all(self, requests: Sequence[RunRequest], mark: float, label: str) -> None:
        """Make the missing runs in order, as far as `mark` allows."""
        self._runner.run_all(requests, deadline=mark, label=label)


class _RunCounter(BudgetTracker):
    """A budget that only runs use up. Those in flight count as spent, so a budget in runs is never exceeded."""

    def now(self) -> float:
        return self.spent()

    def seconds(self, seconds: float) -> float:
        return 0.0

    def run_cost(self, usage: Usage | None = None) -> float:
        if self._unit == RUNS or not (usage and usage.cpu):
            return self._each()
        return usage.cpu / usage.runs

    def is_overdue(self, mark: float) -> bool:
        return False

    def has_room(self, mark: float) -> bool:
        return self._room(mark) > 0

    def submit(self, request: RunRequest, mark: float) -> None:
        self._runner.submit(request)

    def run_all(self, requests: Sequence[RunRequest], mark: float, label: str) -> None:
        missing = iter([request for request in requests if self._study.find(request) is None])
        while self._runner.in_flight:
            self._runner.collect()
        while batch := list(islice(missing, min(self._room(mark), self._sure_room(mark)))):
            self._runner.run_all(batch, label=label)

    def _each(self) -> float:
        if self._unit == RUNS:
            return 1.0
        usage = self._study.history.whole.get(self.cutoff)
        return usage.cpu / usage.runs if usage else self._study.times.expected(self.cutoff)

    def _room(self, mark: float) -> int:
        return max(int((mark - self.spent()) / self._each()) - self._runner.in_flight, 0)

    def _sure_room(self, mark: float) -> int:
        """Return how many runs fit even if each takes the whole cutoff, but at least one for each worker."""
        longest = 1.0 if self._unit == RUNS else self.cutoff
        return max(int((mark - self.spent()) / longest), self._runner.slots)
