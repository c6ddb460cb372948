"""What a run costs, when it counts as solved, and how two configurations' costs are compared."""

import math
from collections.abc import Iterable
from statistics import fmean
from typing import Any

from tuning.cost_scale import log_ratio
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF, Attempt, thin_trace

PENALTY_FACTOR = 10.0
_PENALTY_WITHOUT_SCALE = 1e9
_LATE_SHARE, _LATE_SECONDS = 0.1, 0.05
_OPTIMISTIC_SHARE, _OPTIMISTIC_SECONDS = 0.05, 0.1
_SHORTEST_RUN = 0.001


class Objective:
    """Solution quality: the cost that the solver reports by the cutoff, times `sign` so that lower is better."""

    is_runtime = False

    def __init__(self, rules: RunRules) -> None:
        self.sign, self.label = rules.sign, "value" if rules.maximize else "cost"

    @staticmethod
    def of(rules: RunRules) -> "Objective":
        """The one that the rules name."""
        return (Runtime if rules.is_runtime else Objective)(rules)

    def attempt(self, answer: Any, seconds: float, cutoff: float, cap: float) -> Attempt:
        """Judge what a solver gave after `seconds`: a cost, or a sequence of (seconds, cost) pairs.

        What it found after the cutoff does not count, but for a first result that is barely late.
        """
        try:
            is_cost = not hasattr(answer, "__iter__") or getattr(answer, "ndim", None) == 0
            pairs = [(min(seconds, cutoff), answer)] if is_cost else answer
            points = sorted((float(time), self.sign * float(cost) + 0.0) for time, cost in pairs)
        except (TypeError, ValueError, OverflowError):
            points = []
        if not points:
            return Attempt("crashed", reason=f"expected a cost or (seconds, cost) pairs, but got {answer!r:.80}")
        if not all(0 <= time < math.inf and math.isfinite(cost) for time, cost in points):
            return Attempt("crashed", reason="costs and times must be finite, and times at least 0")
        if points[0][0] > (1 + _LATE_SHARE) * cutoff + _LATE_SECONDS:
            return Attempt("timeout", reason="its first result came after the cutoff")
        improving = [(min(points[0][0], cutoff), points[0][1])]
        for time, cost in points:
            if time <= cutoff and cost < improving[-1][1]:
                improving.append((time, cost))
        return Attempt(trace=thin_trace(improving))

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        """The cost of a failure: well above the `worst` result, so that failing never pays."""
        if worst is None:
            return _PENALTY_WITHOUT_SCALE
        if worst < 0:  # ten times worse is a tenth of its size
            return worst / PENALTY_FACTOR + PENALTY_FACTOR * offset
        return PENALTY_FACTOR * (worst + offset)

    def ratio(self, costs: Iterable[tuple[float, float, float]]) -> float:
        """One side's cost against the other's, below 1 if better, from (own, other, offset) for each run."""
        return math.exp(min(fmean(log_ratio(*run) for run in costs), 700))

    def optimistic_seconds(self, cutoff: float) -> float:
        """The time of a run, before any is measured, for work that will adapt to the truth."""
        return _OPTIMISTIC_SECONDS if cutoff == NO_CUTOFF else cutoff * (_OPTIMISTIC_SHARE if self.is_runtime else 1)


class Runtime(Objective):
    """The time to solve an instance, or ten cutoffs if that is not done in time (PAR10)."""

    is_runtime = True

    def __init__(self, rules: RunRules) -> None:
        self.sign, self.label = 1.0, "PAR10"

    def attempt(self, answer: Any, seconds: float, cutoff: float, cap: float) -> Attempt:
        """A run that was stopped has taken infinite `seconds`."""
        if seconds == math.inf and cap < cutoff:
            return Attempt("capped", cpu_seconds=cap)
        if seconds > cutoff:
            return Attempt("unsolved", cpu_seconds=cutoff)
        seconds = max(seconds, _SHORTEST_RUN)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds)

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        return PENALTY_FACTOR * cutoff

    def ratio(self, costs: Iterable[tuple[float, float, float]]) -> float:
        own, other, _ = map(sum, zip(*costs, strict=True))
        return float(own / other)
