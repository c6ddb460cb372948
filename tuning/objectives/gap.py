"""The objective for hard models: a solved run is judged by its time, and an unsolved one by its optimality gap.

A run's cost is its *gap score*, max(gap, target gap) × seconds / cutoff. An unsolved run thus scores its gap, every
solved run scores less than every unsolved one, and halving the time is worth as much as halving the gap.
"""

import math
from collections.abc import Sequence
from statistics import fmean, median

from gcsched.errors import InputError
from gcsched.model.result import Trace
from tuning.objectives.objective import FinishedRun, LossScale, Measurement
from tuning.objectives.reference import Reference
from tuning.objectives.timed import TimedObjective
from tuning.results import DEFAULT_GAP, LARGEST_GAP, Result
from tuning.runs import Answer, Attempt, Run

LARGEST_RATIO = 10.0
"""When two configurations are compared, each pair of runs counts as a factor of at most this much either way."""
_LEAST_UNSOLVED_FACTOR = 1.001
_GRACE_FACTOR = 1.5
_GRACE_SECONDS = 0.5


class Gap(TimedObjective):
    """The solver must stop by itself at the cutoff, and report its best solution's cost and its bound."""

    name = "gap"
    failure_counts_as = "a gap of 100%"
    unsolved_counts_as = "the gaps that they left"
    no_result_advice = (
        "no run solved its instance or closed any of its gap within the cutoff of {cutoff}; run again with a longer "
        "--cutoff, and check that the solver stops by itself and reports both `cost` and `bound`"
    )

    @classmethod
    def check_options(cls, *, maximize: bool, offset: float | None, mean: str | None) -> None:
        super().check_options(maximize=maximize, offset=offset, mean=mean)
        if mean is not None:
            raise InputError("--mean goes with --objective runtime; gap scores are always compared by their ratios")

    @property
    def _least_gap(self) -> float:
        """The gap that a solved run is scored with. A narrower target would only inflate the unsolved runs' scores."""
        return max(self._target_gap, DEFAULT_GAP)

    def time_limit(self, cutoff: float, cap: float | None = None) -> float:
        """A run that is stopped reports no gap, so the solver gets some time beyond the cutoff to end by itself."""
        return cap or _GRACE_FACTOR * cutoff + _GRACE_SECONDS

    def _judge(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        if result.bound is not None and math.isnan(result.bound):
            return Attempt("crashed", reason="`bound` must be a number, or None if the solver has no bound")
        return super()._judge(result, answer, seconds, cutoff, cap)

    def _is_solved(self, result: Result) -> bool:
        """Ending before the cutoff proves nothing here, as every run is meant to do that."""
        if result.gave_up:
            return False
        if result.claims_solved or result.gap <= self._target_gap:
            return True
        return result.answer is not None and result.bound is None

    def _unsolved(self, result: Result, seconds: float, cutoff: float) -> Attempt:
        gap = 0.0 if self._is_solved(result) else result.gap  # A solved run can come here by ending late.
        seconds = min(seconds, self.time_limit(cutoff))
        return Attempt("unsolved", bound=result.finite_bound, gap=gap, cpu_seconds=seconds)

    def unreadable_output(self, line: str) -> Attempt:
        expected = '{"cost": 105, "bound": 100}'
        return Attempt("crashed", reason=f"expected a last line such as {expected}, but got {line!r:.80}")

    def cost(self, run: Measurement) -> float | None:
        """An unsolved run is charged at least the cutoff, so giving up early gains nothing, and overrunning costs."""
        if run.status in ("ok", "capped") and run.value is not None:
            return self._least_gap * run.value / run.cutoff
        if run.status != "unsolved" or run.gap is None or run.gap >= LARGEST_GAP:
            return None
        gap = max(run.gap, _LEAST_UNSOLVED_FACTOR * self._least_gap)
        return min(gap * max(run.cpu_seconds / run.cutoff, 1.0), LARGEST_GAP)

    def can_judge(self, run: Measurement) -> bool:
        return run.status != "unsolved" or run.gap is not None

    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        return LARGEST_GAP

    def score(self, run: FinishedRun, reference: float | None, offset: float) -> float:
        """The logarithm of the gap score. A capped run scores as one that found nothing, which it may be."""
        return math.log(LARGEST_GAP if run.status == "capped" else run.cost)

    def cost_of_score(self, score: float) -> float:
        return math.exp(min(score, 0.0))

    def limited(self, scores: Sequence[float]) -> list[float]:
        """No run counts as more than ten times the cutoff, or ten times the best run if that too is unsolved."""
        ceiling = math.log(LARGEST_RATIO) + max(min(scores), math.log(self._least_gap))
        return [min(score, ceiling) for score in scores]

    def _gain(self, defender: float, challenger: float) -> float:
        limit = math.log(LARGEST_RATIO)
        return min(max(defender - challenger, -limit), limit)

    def summand(self, cost: float, offset: float) -> float:
        return math.log(cost)

    def ratio_of_summands(self, own: Sequence[float], other: Sequence[float]) -> float:
        """Each pair's ratio is limited, or one lucky solve would decide the mean."""
        limit = math.log(LARGEST_RATIO)
        differences = [ours - theirs for ours, theirs in zip(own, other, strict=True)]
        return math.exp(fmean(min(max(difference, -limit), limit) for difference in differences))

    def seconds_to_exceed(self, cost: float, cutoff: float) -> float:
        """Only a solved run's cost is exceeded before the cutoff. An unsolved run's gap never gives a cap."""
        return cost / self._least_gap * cutoff

    @property
    def loss_scale(self) -> LossScale:
        return LossScale("runtime", "runtime", geometric=True, target_gap=self._least_gap)

    def loss(self, trace: Trace, reference: Reference, *, cutoff: float, delay: float = 0.0) -> float:
        """The gap score in the unit of a solved run's seconds, so that a presolver can be planned and charged.

        No run counts as more than ten times the cutoff, or ten times the best run if that too is unsolved.
        """
        seconds = self.seconds_to_exceed(trace[-1][1], cutoff)
        best_seconds = self.seconds_to_exceed(reference.cost, cutoff)
        return min(seconds + delay, LARGEST_RATIO * max(best_seconds, cutoff))

    def deployed_time_limit(self, cutoff: float) -> None:
        """The user wants the instance solved."""

    def describe_comparison(self, pairs: Sequence[tuple[Run, Run]], ratio: float, where: str) -> str:
        own = _describe_runs([run for run, _ in pairs])
        other = _describe_runs([run for _, run in pairs])
        return f"Its gap score is {ratio:.3f} times the default's on {where}. It {own}; the default {other}."

    def describe_loss(self, references: Sequence[Reference]) -> str:
        return (
            f"A run's gap score is max(gap, {self._least_gap:g}) × seconds ÷ cutoff, so a solved run is judged by its "
            "time and an unsolved one by its gap. Losses are gap scores on the scale of seconds: an unsolved run "
            f"counts as cutoff × gap ÷ {self._least_gap:g}, but as no more than ten times the larger of the cutoff "
            "and the instance's best loss. No run of the matrix was capped."
        )


def _describe_runs(runs: Sequence[Run]) -> str:
    times = [run.trace[-1][0] for run in runs if run.ok]
    gaps = [LARGEST_GAP if run.gap is None else run.gap for run in runs if not run.ok]
    text = f"solved the instance in {len(times)} of {len(runs)} runs"
    if times:
        text += f", in a median of {median(times):.3g} s"
    if gaps:
        text += f", and left a median gap of {100 * median(gaps):.3g}%"
    return text
