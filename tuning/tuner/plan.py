"""How a tuning budget is spent, worked out before any of it is."""

import math
from dataclasses import dataclass

from gcsched.errors import InputError
from gcsched.support.durations import format_duration, parse_duration
from tuning.workers.runner import run_seconds

DEFAULT_DAYS = 10
_RUNS_WANTED = 2000
_FEWEST_RUNS_IN_A_ROW = 100
_FEWEST_RUNS_A_DAY = 4
_START_SECONDS = 3.0
_CUTOFFS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0, 3600.0)


@dataclass(frozen=True)
class TuningPlan:
    """About `runs` runs of `cutoff` CPU seconds on `days` instances, in what `spent` leaves of `budget`."""

    budget: float
    spent: float
    cutoff: float
    runs: int
    days: int
    slots: int
    rounds: int

    def describe(self) -> str:
        """The plan in one sentence."""
        time = format_duration(max(self.budget - self.spent, 0))
        if self.spent >= 1:
            time += f" (what is left of {format_duration(self.budget)})"
        rounds = f" in {self.rounds} rounds" if self.rounds > 1 else ""
        return (
            f"Tuning for {time}{rounds}: about {self.runs:,} runs with a cutoff of {format_duration(self.cutoff)}, "
            f"on {self.days} instance{'s' * (self.days != 1)}, {self.slots} at a time."
        )


def least_seconds(cutoff: float, *, slots: int, days: int, rounds: int = 1) -> float:
    """The least time in which a few challengers, and then a race with the default, fit into each round."""
    runs_in_a_row = max(_FEWEST_RUNS_A_DAY, math.ceil(_FEWEST_RUNS_A_DAY * days / slots))
    return _START_SECONDS + rounds * runs_in_a_row * run_seconds(cutoff)


def plan_tuning(
    budget: float,
    *,
    slots: int,
    instances: int,
    cutoff: float | None = None,
    subset: int = DEFAULT_DAYS,
    rounds: int = 1,
    spent: float = 0.0,
    under_way: bool = False,
) -> TuningPlan:
    """Choose the cutoff if none is given, and refuse a budget too small to start with, unless tuning is `under_way`."""
    budget = parse_duration(budget, "--budget")
    for option, value in (("--subset", subset), ("--rounds", rounds)):
        if value < 1:
            raise InputError(f"{option}: {value} is too few; it must be at least 1")
    days, left = min(subset, instances), max(budget - spent, 0.0)
    if cutoff is None:
        longest = left / rounds * min(slots / _RUNS_WANTED, 1 / _FEWEST_RUNS_IN_A_ROW)
        cutoff = max([_CUTOFFS[0], *(step for step in _CUTOFFS if step <= longest)])
    cutoff = parse_duration(cutoff, "--cutoff")
    needed = least_seconds(cutoff, slots=slots, days=days, rounds=rounds)
    if left < needed and not under_way:
        used = f", of which {format_duration(spent)} is spent," if spent >= 1 else ""
        raise InputError(
            f"a tuning budget of {format_duration(budget)}{used} is too small for runs of {format_duration(cutoff)} "
            f"on {days} instances, {slots} at a time. A budget of {format_duration(_round_up(spent + needed))} "
            "would be enough; a shorter --cutoff or more --workers would also help."
        )
    runs = int(max(left - _START_SECONDS, 0) * slots / run_seconds(cutoff))
    return TuningPlan(budget, spent, cutoff, runs, days, slots, rounds)


def _round_up(seconds: float) -> float:
    """Leave room for reading the instances again, and land on a duration that prints exactly."""
    unit = 5 if seconds < 600 else 60 if seconds < 36000 else 3600
    return math.ceil((1.05 * seconds + 2) / unit) * unit
