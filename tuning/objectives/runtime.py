"""Runtime: the time to solve an instance, or ten cutoffs if it is not solved in time (PAR10)."""

import math
from collections.abc import Sequence
from statistics import fmean, geometric_mean

from gcsched.model.result import Trace
from gcsched.support.text import counted
from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT, log_ratio
from tuning.objectives.objective import LARGEST_EXPONENT, FinishedRun, LossScale
from tuning.objectives.reference import Reference
from tuning.objectives.timed import TimedObjective
from tuning.results import Result
from tuning.runs import Attempt, Run


class Runtime(TimedObjective):
    """Runs are compared by their mean time, or with `--mean geometric` by the geometric mean."""

    name = "runtime"
    failure_counts_as = "unsolved"
    unsolved_counts_as = "ten cutoffs each"

    @property
    def _is_geometric(self) -> bool:
        return self._mean == "geometric"

    def time_limit(self, cutoff: float, cap: float | None = None) -> float:
        return cap or cutoff

    def _is_solved(self, result: Result) -> bool:
        return not result.gave_up

    def _unsolved(self, result: Result, seconds: float, cutoff: float) -> Attempt:
        """A gap is kept if the solver reports one in time, so that the gap objective need not repeat the run."""
        gap = result.gap if result.bound is not None and seconds <= cutoff else None
        return Attempt("unsolved", bound=result.finite_bound, gap=gap, cpu_seconds=min(seconds, cutoff))

    def unreadable_output(self, line: str) -> None:
        """The toolkit times the program, so it need print nothing."""

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        return PENALTY_FACTOR * cutoff

    def score(self, run: FinishedRun, reference: float | None, offset: float) -> float:
        """A capped run scores as an unsolved one, which it may be."""
        seconds = run.cost if run.status == "ok" else PENALTY_FACTOR * run.cutoff
        return math.log(seconds + TIME_SHIFT) if self._is_geometric else seconds

    def cost_of_score(self, score: float) -> float:
        return math.exp(min(score, LARGEST_EXPONENT)) - TIME_SHIFT if self._is_geometric else score

    def summand(self, cost: float, offset: float) -> float:
        return log_ratio(cost, 0, TIME_SHIFT) if self._is_geometric else cost

    def ratio_of_summands(self, own: Sequence[float], other: Sequence[float]) -> float:
        if self._is_geometric:
            return super().ratio_of_summands(own, other)
        return sum(own) / sum(other)

    def _log_cost(self, score: float) -> float:
        return score if self._is_geometric else math.log(score + TIME_SHIFT)

    def seconds_to_exceed(self, cost: float, cutoff: float) -> float:
        return cost

    @property
    def loss_scale(self) -> LossScale:
        return LossScale("runtime", "runtime", self._is_geometric)

    def loss(self, trace: Trace, reference: Reference, *, cutoff: float, delay: float = 0.0) -> float:
        """The loss is the run's PAR10."""
        seconds = trace[-1][1]
        if delay and delay + seconds > cutoff:
            return PENALTY_FACTOR * cutoff
        return delay + seconds

    def deployed_time_limit(self, cutoff: float) -> None:
        """The user wants the instance solved."""

    def describe_comparison(self, pairs: Sequence[tuple[Run, Run]], ratio: float, where: str) -> str:
        label = "geometric mean time" if self._is_geometric else "PAR10"
        own = _describe_times([run for run, _ in pairs])
        other = _describe_times([run for _, run in pairs])
        return f"Its {label} is {ratio:.3f} times the default's on {where}: {own}, against {other}."

    def describe_loss(self, references: Sequence[Reference]) -> str:
        return "No run of the matrix was capped."


def _describe_times(runs: Sequence[Run]) -> str:
    par10 = fmean(run.cost for run in runs)
    geometric = geometric_mean([run.cost + TIME_SHIFT for run in runs]) - TIME_SHIFT
    timeouts = counted(sum(run.cost > run.cutoff for run in runs), "timeout")
    return f"PAR10 {par10:.4g} s, geometric mean {geometric:.4g} s and {timeouts}"
