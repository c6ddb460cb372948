"""What a run costs, when it counts as solved, and how two configurations' costs are compared."""

import math
from collections.abc import Iterable
from numbers import Real
from statistics import fmean

from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT, log_ratio
from tuning.results import Result
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF, Answer, Attempt, thin_trace

_PENALTY_WITHOUT_SCALE = 1e9
_LATE_SHARE, _LATE_SECONDS = 0.1, 0.05
_OPTIMISTIC_SHARE, _OPTIMISTIC_SECONDS = 0.05, 0.1
_SHORTEST_RUN = 0.001


class Objective:
    """Solution quality: the cost that the solver reports by the cutoff, times `sign` so that lower is better."""

    is_runtime = False

    def __init__(self, rules: RunRules) -> None:
        self._rules, self.sign, self.label = rules, rules.sign, "value" if rules.maximize else "cost"

    @staticmethod
    def of(rules: RunRules) -> "Objective":
        """The one that the rules name."""
        return (Runtime if rules.is_runtime else Objective)(rules)

    def attempt(self, result: Result, seconds: float, cutoff: float, cap: float | None = None) -> Attempt:
        """Judge a run that took `seconds`, which are infinite if it was stopped at its `cap` or else at the cutoff."""
        if result.failed:
            return Attempt("crashed", reason=f"the solver reported the status {result.status!r}")
        if self._rules.reported_time and seconds < math.inf and not result.gave_up:
            if result.seconds is None:
                return Attempt("crashed", reason="--reported-time needs a result with `seconds`, or `cost seconds`")
            seconds = result.seconds
        cost = float(result.cost) if isinstance(result.cost, Real) and math.isfinite(result.cost) else None
        answer = Answer(None, None, cost) if result.gave_up else Answer(result.answer, result.exit_status, cost)
        return self._judged(result, answer._replace(seconds=result.seconds), seconds, cutoff, cap or cutoff)

    def _judged(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        """What was found after the cutoff does not count, but for a first result that is barely late."""
        if result.gave_up and result.cost is None:
            return Attempt("unsolved")
        try:
            is_cost = not hasattr(result.cost, "__iter__") or getattr(result.cost, "ndim", None) == 0
            pairs = [(min(seconds, cutoff), result.cost)] if is_cost else result.cost
            points = sorted((float(time), self.sign * float(cost) + 0.0) for time, cost in pairs)
        except (TypeError, ValueError, OverflowError):
            points = []
        if not points:
            given = result.answer if result.cost is None else result.cost
            hint = " (to minimise its time, give the runtime objective)" * (result.cost is None)
            return Attempt("crashed", reason=f"expected a cost or (seconds, cost) pairs, but got {given!r:.80}{hint}")
        if not all(0 <= time < math.inf and math.isfinite(cost) for time, cost in points):
            return Attempt("crashed", reason="costs and times must be finite, and times at least 0")
        if points[0][0] > (1 + _LATE_SHARE) * cutoff + _LATE_SECONDS:
            return Attempt("timeout", reason="its first result came after the cutoff")
        improving = [(min(points[0][0], cutoff), points[0][1])]
        for time, cost in points:
            if time <= cutoff and cost < improving[-1][1]:
                improving.append((time, cost))
        answer = answer._replace(cost=self.sign * improving[-1][1])
        return Attempt(trace=thin_trace(improving), answer=answer, cpu_seconds=seconds * self._rules.reported_time)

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
    """The time to solve an instance, or ten cutoffs if that is not done in time: PAR10, or its geometric mean."""

    is_runtime = True

    def __init__(self, rules: RunRules) -> None:
        super().__init__(rules)
        self.is_geometric = rules.mean == "geometric"
        self.label = "geometric mean time" if self.is_geometric else "PAR10"

    def _judged(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        if seconds == math.inf and cap < cutoff:
            return Attempt("capped", cpu_seconds=cap)
        if seconds > cutoff or result.gave_up:
            return Attempt("unsolved", cpu_seconds=min(seconds, cutoff))
        seconds = max(seconds, _SHORTEST_RUN)
        return Attempt(trace=((seconds, seconds),), answer=answer, cpu_seconds=seconds)

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        return PENALTY_FACTOR * cutoff

    def score(self, seconds: float) -> float:
        """What is averaged over the runs."""
        return math.log(seconds + TIME_SHIFT) if self.is_geometric else seconds

    def seconds(self, score: float) -> float:
        """The inverse of `score`."""
        return math.exp(min(score, 700)) - TIME_SHIFT if self.is_geometric else score

    def ratio(self, costs: Iterable[tuple[float, float, float]]) -> float:
        if self.is_geometric:
            return super().ratio((own, other, TIME_SHIFT) for own, other, _ in costs)
        own, other, _ = map(sum, zip(*costs, strict=True))
        return float(own / other)
