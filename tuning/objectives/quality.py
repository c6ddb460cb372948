"""Solution quality: the cost of the best solution that a solver has found by the cutoff."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from gcsched.errors import InputError
from gcsched.model.result import Trace
from gcsched.support.text import counted
from tuning.cost_scale import PENALTY_FACTOR, log_ratio
from tuning.objectives.objective import FinishedRun, Objective
from tuning.objectives.reference import Reference, cost_at, reaches, shared_offset, time_to
from tuning.results import Result
from tuning.runs import Answer, Attempt, Run, thin_trace

TIME_WEIGHT = 0.01
"""Among runs that reach an optimum, needing the whole cutoff weighs as much as about 1% more cost."""

_PENALTY_WITHOUT_SCALE = 1e9
_LEAST_FAILURE_SCORE = 5.0
_LATE_SHARE = 0.1
_LATE_SECONDS = 0.05
_OVERRUN_FACTOR = 1.25
_OVERRUN_SECONDS = 0.05


class Quality(Objective):
    """The solver keeps to the cutoff by itself, and is never capped. A maximised value is stored negated."""

    name = "quality"
    runs_of = "quality"
    failure_counts_as = "ten times its instance's worst result"
    unsolved_counts_as = "a failure each"

    @classmethod
    def check_options(cls, *, maximize: bool, offset: float | None, mean: str | None) -> None:
        if mean == "arithmetic":
            raise InputError("--mean arithmetic goes with --objective runtime; costs are compared by their ratios")

    def time_limit(self, cutoff: float, cap: float | None = None) -> float:
        return math.inf

    def _judge(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        """Solutions found after the cutoff do not count, except for a first solution that is barely late."""
        if result.gave_up and result.cost is None:
            return Attempt("unsolved")
        points = [(time, self._sign * cost + 0.0) for time, cost in result.points(min(seconds, cutoff))]
        points.sort()
        if not points:
            given = result.answer if result.cost is None else result.cost
            reason = f"expected a cost or (seconds, cost) pairs, but got {given!r:.80}"
            if result.cost is None:
                reason += " (to minimise its time, give the runtime objective)"
            return Attempt("crashed", reason=reason)
        if not all(0 <= time < math.inf and math.isfinite(cost) for time, cost in points):
            return Attempt("crashed", reason="costs and times must be finite, and times at least 0")
        first_time, first_cost = points[0]
        if first_time > (1 + _LATE_SHARE) * cutoff + _LATE_SECONDS:
            return Attempt("timeout", reason="its first result came after the cutoff")
        improving = [(min(first_time, cutoff), first_cost)]
        for time, cost in points:
            if time <= cutoff and cost < improving[-1][1]:
                improving.append((time, cost))
        answer = answer._replace(cost=self._sign * improving[-1][1])
        cpu_seconds = seconds if self._takes_reported_time else 0.0  # 0 leaves the timing to the worker
        return Attempt(trace=thin_trace(improving), answer=answer, cpu_seconds=cpu_seconds)

    def unreadable_output(self, line: str) -> Attempt:
        return Attempt("crashed", reason=f"the program's last line is not a cost: {line!r:.80}")

    def must_equal_optimum(self, cost: float, optimum: float) -> bool:
        """A run may fall short of the optimum, but it may not beat it."""
        return self._sign * (cost - optimum) < 0

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        """The penalty is well above the worst result, so that failing never pays."""
        if worst is None:
            return _PENALTY_WITHOUT_SCALE
        if worst < 0:  # For a negative cost, ten times worse is a tenth of the size.
            return worst / PENALTY_FACTOR + PENALTY_FACTOR * offset
        return PENALTY_FACTOR * (worst + offset)

    def score(self, run: FinishedRun, reference: float | None, offset: float) -> float:
        """log((cost + offset) / (reference + offset)). Runs that reach an optimum are ranked by when they did."""
        if reference is None:  # No run on this instance has succeeded yet, this one included.
            return _LEAST_FAILURE_SCORE
        score = log_ratio(run.cost, reference, offset)
        if run.status != "ok":
            return max(score, _LEAST_FAILURE_SCORE)
        if run.is_optimal:
            score -= TIME_WEIGHT * (1 - min(run.found_at / run.cutoff, 1))
        return score

    def summand(self, cost: float, offset: float) -> float:
        return log_ratio(cost, 0, offset)

    def seconds_to_exceed(self, cost: float, cutoff: float) -> float:
        """A run may find a better solution at any time."""
        return math.inf

    def reference(self, runs: Sequence[Mapping[str, Any]], offset: float, *, is_signed: bool) -> Reference:
        """Where no run has a bound, 0 serves as one, unless costs can be negative."""
        best = min(run["cost"] for run in runs)
        trivial_bound = -math.inf if is_signed or best < 0 else 0.0
        bound = max((run["bound"] for run in runs if not math.isnan(run["bound"])), default=trivial_bound)
        return Reference.of(best, offset, bound=bound, proven=any(run["optimal"] for run in runs))

    def loss(self, trace: Trace, reference: Reference, *, cutoff: float, delay: float = 0.0) -> float:
        """log((f + offset) / (f* + offset)), and on a closed instance a little more for the time to the optimum.

        Runs that reach a closed instance's optimum thus rank by time and ahead of all others, which rank by final cost.
        A run that starts late has that much less of the cutoff. The loss is negative for a baseline that beats a
        reference in which it has no part.
        """
        final = cost_at(trace, cutoff - delay) if delay else trace[-1][1]
        has_reached = reaches(final, reference.cost)
        if has_reached and reaches(reference.cost, final):
            excess = 0.0
        else:
            excess = log_ratio(final, reference.cost, reference.offset)
        if not reference.closed:
            return excess
        share_of_cutoff = min((delay + time_to(trace, reference.cost)) / cutoff, 1.0) if has_reached else 1.0
        return excess + TIME_WEIGHT * share_of_cutoff

    def overrun_limit(self, cutoff: float) -> float:
        return _OVERRUN_FACTOR * cutoff + _OVERRUN_SECONDS

    def comparable_pairs(self, pairs: Sequence[tuple[Run, Run]]) -> list[tuple[Run, Run]]:
        """The penalty of a failed run is no solution's cost."""
        return [(own, default) for own, default in pairs if own.ok and default.ok]

    def describe_comparison(self, pairs: Sequence[tuple[Run, Run]], ratio: float, where: str) -> str:
        """A ratio of negative values would mislead, so for those only the means are given."""
        if failed := sum(not default.ok for _, default in pairs):
            return f"The default failed in {failed} of its {counted(len(pairs), 'run')} on {where}."
        label = "cost" if self._sign > 0 else "value"
        own = [self._sign * run.cost for run, _ in pairs]
        other = [self._sign * run.cost for _, run in pairs]
        if min(*own, *other) < 0:
            return f"Its mean {label} is {fmean(own):.6g} on {where}, against the default's {fmean(other):.6g}."
        means = f"a mean of {fmean(own):.6g} against {fmean(other):.6g}"
        return f"Its {label} is {ratio**self._sign:.3f} times the default's on {where}: {means}."

    def describe_loss(self, references: Sequence[Reference]) -> str:
        offset = shared_offset(references)
        closed = sum(reference.closed for reference in references)
        return (
            f"A run's loss is log((f + {offset}) / (f* + {offset})), where f is its cost and the "
            "reference f* is the least cost of any run on that instance at this cutoff. Where f* is "
            f"known to be optimal ({closed} of {len(references)} instances), {TIME_WEIGHT:g} × the time to reach it "
            "÷ the cutoff is added. Mean losses are shown through exp, as geometric-mean ratios."
        )
