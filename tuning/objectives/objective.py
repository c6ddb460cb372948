"""What every objective must say about a run.

A run has a *cost* in the objective's own unit: a solution's value, seconds, or a gap score. Tuning compares runs by
their *score*, and the portfolio by their *loss*. Both make costs comparable across instances. Lower is always better.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from statistics import fmean
from typing import Any, ClassVar, Literal, NamedTuple

from gcsched.model.result import Trace
from tuning.objectives.reference import Reference
from tuning.results import DEFAULT_GAP, Result
from tuning.runs import NO_CUTOFF, Answer, Attempt, Run, Status

LARGEST_EXPONENT = 700.0
"""A float cannot hold the exponential of much more."""
_SECONDS_WITHOUT_CUTOFF = 0.1


class Measurement(NamedTuple):
    """What the store holds of a run, whatever the objective.

    `value` is the last one in the run's trace, or the cap of a capped run. `gap` is that of an unsolved run, if known.
    """

    status: Status
    value: float | None
    gap: float | None
    cpu_seconds: float
    cutoff: float


class FinishedRun(NamedTuple):
    """What a run's score depends on. `found_at` is the time of its last improvement."""

    status: Status
    cost: float
    found_at: float
    is_optimal: bool
    cutoff: float


class LossScale(NamedTuple):
    """What the portfolio's losses are, as the fields of a `portfolio.Measure`."""

    name: str
    kind: Literal["runtime", "log_ratio"]
    geometric: bool = False
    target_gap: float | None = None


class Objective(ABC):
    """The rules by which a study judges runs. The defaults are those of scores that are logarithms of costs."""

    name: ClassVar[str]
    runs_of: ClassVar[str]
    """The objective under whose name the runs are stored. Objectives that agree on this share their stored runs."""
    has_anytime_traces: ClassVar[bool] = True
    """Whether a run's trace shows how its cost fell over time."""

    def __init__(
        self, *, maximize: bool = False, reported_time: bool = False, mean: str = "arithmetic", gap: float = DEFAULT_GAP
    ) -> None:
        """The arguments are the flags of those names."""
        self._sign = -1.0 if maximize else 1.0
        self._takes_reported_time = reported_time
        self._mean = mean
        self._target_gap = gap

    @classmethod
    @abstractmethod
    def check_options(cls, *, maximize: bool, offset: float | None, mean: str | None) -> None:
        """Raise an `InputError` for a flag that was given and makes no sense with this objective."""

    @property
    def variant(self) -> str:
        """The objective's name if it shares another objective's runs, and otherwise empty.

        The solver version cannot tell such objectives apart, so searches and plans are stored under this name too.
        """
        return "" if self.name == self.runs_of else self.name

    # Making and judging one run

    @abstractmethod
    def time_limit(self, cutoff: float, cap: float | None = None) -> float:
        """Return the seconds after which the toolkit stops a user's solver, or infinity if it never does."""

    def attempt(self, result: Result, seconds: float, cutoff: float, cap: float | None = None) -> Attempt:
        """Judge what a solver reported after so many `seconds`, which are infinite if the toolkit stopped it."""
        if result.failed:
            return Attempt("crashed", reason=f"the solver reported the status {result.status!r}")
        if self._takes_reported_time and seconds < math.inf and not result.gave_up:
            if result.seconds is None:
                return Attempt("crashed", reason="--reported-time needs a result with `seconds`, or `cost seconds`")
            seconds = result.seconds
        cost = None
        if isinstance(result.cost, Real) and math.isfinite(result.cost):
            cost = float(result.cost)
        if result.gave_up:
            answer = Answer(cost=cost, seconds=result.seconds)
        else:
            answer = Answer(result.answer, result.exit_status, cost, result.seconds)
        return self._judge(result, answer, seconds, cutoff, cap or cutoff)

    @abstractmethod
    def _judge(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        """Judge a run that did not report an error. The `cap` equals the cutoff if the run had none."""

    @abstractmethod
    def unreadable_output(self, line: str) -> Attempt | None:
        """Return the failure of a program whose last line is no result, or None if the objective needs no result."""

    @abstractmethod
    def must_equal_optimum(self, cost: float, optimum: float) -> bool:
        """Whether a run that reports this cost is wrong unless the cost equals the instance's known optimum."""

    # The cost of a stored run

    def cost(self, run: Measurement) -> float | None:
        """Return the run's cost, which for a capped run is a lower bound. None means that it gets the `penalty`."""
        return run.value if run.status in ("ok", "capped") else None

    def can_judge(self, run: Measurement) -> bool:
        """False for a run that was stored under another objective, and lacks something that this one needs."""
        return True

    @abstractmethod
    def penalty(self, worst: float | None, offset: float, cutoff: float) -> float:
        """Return the cost of a run that gave no result. `worst` is the highest cost on its instance so far, if any."""

    # Scores, for tuning

    @abstractmethod
    def score(self, run: FinishedRun, reference: float | None, offset: float) -> float:
        """Return what tuning averages over runs. `reference` is a typical cost on the run's instance, if known."""

    def limited(self, scores: Sequence[float]) -> list[float]:
        """Return scores on one instance with a limit on the worst, where one such run could otherwise decide a mean."""
        return list(scores)

    @abstractmethod
    def summand(self, cost: float, offset: float) -> float:
        """Return the form in which a cost enters the study's mean: its logarithm, if that mean is geometric."""

    def ratio_of_summands(self, own: Sequence[float], other: Sequence[float]) -> float:
        """Return one configuration's mean cost over another's, from the summands of their paired runs."""
        return math.exp(min(fmean(own) - fmean(other), LARGEST_EXPONENT))

    def ratio(self, costs: Iterable[tuple[float, float, float]]) -> float:
        """Return the same from (own cost, other cost, offset) for each pair of runs. It is below 1 if better."""
        pairs = list(costs)
        own = [self.summand(cost, offset) for cost, _, offset in pairs]
        other = [self.summand(cost, offset) for _, cost, offset in pairs]
        return self.ratio_of_summands(own, other)

    def paired_gains(self, scores: Sequence[tuple[float, float]]) -> list[list[float]]:
        """From (defender's, challenger's) scores, return each series of gains in which a clear lead would count."""
        return [[defender - challenger for defender, challenger in scores]]

    # Capping and planning

    @abstractmethod
    def seconds_to_exceed(self, cost: float, cutoff: float) -> float:
        """Return the time from which a run that is still going must cost more than `cost`, or infinity.

        This is the capping rule: a run may be stopped early only if that time is below the cutoff.
        """

    optimistic_share: ClassVar[float] = 1.0
    """The share of the cutoff that a run is hoped to take, before any has been measured."""

    def optimistic_seconds(self, cutoff: float) -> float:
        """Return a low guess at the time of a run, for work that adapts once runs have been measured."""
        return _SECONDS_WITHOUT_CUTOFF if cutoff == NO_CUTOFF else self.optimistic_share * cutoff

    # Losses, for the portfolio

    @property
    def loss_scale(self) -> LossScale:
        """What `loss` returns."""
        return LossScale("loss", "log_ratio")

    def reference(self, runs: Sequence[Mapping[str, Any]], offset: float, *, is_signed: bool) -> Reference:
        """Return the best result among these rows of the run table, which are all on one instance."""
        return Reference(min(run["cost"] for run in runs), closed=False, offset=offset)

    @abstractmethod
    def loss(self, trace: Trace, reference: Reference, *, cutoff: float, delay: float = 0.0) -> float:
        """Return a run's entry in the cost matrix, if it starts `delay` seconds late. Its trace ends with its cost."""

    def deployed_time_limit(self, cutoff: float) -> float | None:
        """Return the time limit for a new instance if the user gives none. None lets the solver run to its end."""
        return cutoff

    # Wording

    failure_counts_as: ClassVar[str]
    """Completes "A failed run counts as"."""
    unsolved_counts_as: ClassVar[str]
    """Completes "Unsolved runs count as"."""
    no_result_advice: ClassVar[str] = "no run finished within the cutoff of {cutoff}; run again with a longer --cutoff"
    """The error for a search in which no run gave a result, although runs did not fail."""
    ignored_times_warning: ClassVar[str | None] = None
    """What to say if the solver reports its own times, and --reported-time is not given."""

    @abstractmethod
    def overrun_limit(self, cutoff: float) -> float:
        """Return the wall-clock seconds beyond which a run's length is worth a warning."""

    def comparable_pairs(self, pairs: Sequence[tuple[Run, Run]]) -> list[tuple[Run, Run]]:
        """Return those of the pairs of runs whose costs can be shown side by side."""
        return list(pairs)

    @abstractmethod
    def describe_comparison(self, pairs: Sequence[tuple[Run, Run]], ratio: float, where: str) -> str:
        """Return a sentence on (the incumbent's, the default's) runs, which have this `ratio` on the place `where`."""

    @abstractmethod
    def describe_loss(self, references: Sequence[Reference]) -> str:
        """Return what the report's account of its method says about the losses."""
