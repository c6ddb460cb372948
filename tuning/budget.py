"""What a command's work costs, which cutoff a budget allows, and what is refused.

A command states its `Work`, has a `Budget` price it in one or more ways, and `choose` takes the first that fits.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Final, Generic, Literal, NamedTuple, TypeVar

from gcsched.errors import InputError
from gcsched.support.durations import format_duration, parse_duration
from gcsched.support.text import counted
from tuning.division import Claim, divide
from tuning.runs import NO_CUTOFF, SECONDS_AROUND_A_RUN, SLOWDOWN, run_seconds

Terms = TypeVar("Terms")

SLACK = 0.1
"""The share of a budget that is kept for a busy machine."""
SHORTEST_CUTOFF = 0.05
_LONGEST_CUTOFF = 3600.0
ROUND_CUTOFFS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0, 3600.0)
_SECONDS_WITHOUT_BUDGET = 150.0
_SHORTEST_WITHOUT_BUDGET = 0.1

Unit = Literal["clock", "runs", "solver time"]
CLOCK: Final = "clock"
RUNS: Final = "runs"
SOLVER_TIME: Final = "solver time"


class Quota(NamedTuple):
    """An amount of wall-clock seconds, of runs, or of seconds that the runs take between them."""

    amount: float
    unit: Unit = CLOCK

    @classmethod
    def parse(cls, given: "float | str | Quota") -> "Quota":
        """From a duration, or from text like 500runs."""
        if isinstance(given, Quota):
            return given
        if isinstance(given, str) and (match := re.fullmatch(r"(.*?)\s*runs?", given.strip().lower())):
            if not re.fullmatch(r"[1-9]\d{0,14}", match[1]):
                raise InputError(f"--budget: {given!r} is not a positive number of runs; write it like 500runs")
            return cls(int(match[1]), RUNS)
        return cls(parse_duration(given, "--budget"))

    def __str__(self) -> str:
        if self.unit == RUNS:
            return counted(math.ceil(self.amount), "run")
        if self.unit == SOLVER_TIME:
            return f"{format_duration(self.amount)} of solver time"
        return format_duration(self.amount)


def round_cutoff(longest: float) -> float:
    """Return the longest round-number cutoff that is at most `longest`, or else the shortest there is."""
    return max(cutoff for cutoff in ROUND_CUTOFFS if cutoff <= max(longest, ROUND_CUTOFFS[0]))


def describe_cutoff(cutoff: float) -> str:
    """As in "a cutoff of 10s"."""
    return "no cutoff" if cutoff == NO_CUTOFF else f"a cutoff of {format_duration(cutoff)}"


class Work(NamedTuple):
    """A stage's `runs`, less those `stored` at a cutoff, and the `overhead` seconds that it takes besides.

    Work with `wanted` runs is open-ended: `runs` are its fewest, and it takes all the time that other work leaves.
    Once it is priced, `missing` runs are still to make, and `seconds` is its share of the time.
    """

    stage: str
    subject: str = ""
    runs: int = 0
    overhead: float = 0.0
    stored: Callable[[float], int] = lambda cutoff: 0
    wanted: int = 0
    missing: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Budget:
    """The `total` seconds that a command may use, of which `spent` are gone, with `slots` runs at a time.

    `duration` gives the solver's time at a cutoff. A budget that is not one of time has no total, but a `quota`.
    `is_guess` says of a cutoff whether no run has yet been timed at it.
    """

    total: float | None
    spent: float
    slots: int
    slack: float = SLACK
    duration: Callable[[float], float] = float
    quota: Quota | None = None
    around: float = SECONDS_AROUND_A_RUN
    is_guess: Callable[[float], bool] = lambda cutoff: False

    @property
    def left(self) -> float:
        """The seconds that are left. With no total, it is a few minutes, so that plans still have a size."""
        return _SECONDS_WITHOUT_BUDGET if self.total is None else self.total - self.spent

    def run_seconds(self, cutoff: float) -> float:
        """The wall time of one run."""
        return run_seconds(self.duration(cutoff), self.around)

    def seconds_for(self, runs: int, cutoff: float) -> float:
        """The wall time of so many runs."""
        return math.ceil(runs / self.slots) * self.run_seconds(cutoff)

    def price(self, terms: Terms, works: Sequence[Work], cutoff: float | None) -> "Allocation[Terms]":
        """Divide the time among the `works` at this cutoff. With none, take the longest cutoff that fits."""
        usable = (1 - self.slack) * self.left
        cutoff = cutoff or self._longest_cutoff(works, usable)
        missing = {work.stage: work.runs - work.stored(cutoff) for work in works}
        claims = {
            work.stage: Claim(float(work.wanted), work.overhead + self.seconds_for(missing[work.stage], cutoff))
            for work in works
        }
        # Work that does not fit is priced in full, so that a refusal can name the budget that it needs.
        seconds = divide(max(usable, sum(claim.least for claim in claims.values())), claims)
        shares = {}
        for work in works:
            runs = missing[work.stage]
            if work.wanted:
                runs = max(int((seconds[work.stage] - work.overhead) * self.slots / self.run_seconds(cutoff)), runs)
            shares[work.stage] = work._replace(missing=runs, seconds=seconds[work.stage])
        return Allocation(terms, self, cutoff, shares, math.inf if self.total is None else usable)

    def _longest_cutoff(self, works: Sequence[Work], usable: float) -> float:
        """Return the longest cutoff, to two digits, at which all the runs fit. Stored runs count too."""
        batches = max(math.ceil(sum(max(work.runs, work.wanted) for work in works) / self.slots), 1)
        longest = ((usable - sum(work.overhead for work in works)) / batches - self.around) / SLOWDOWN
        longest = max(longest, _SHORTEST_WITHOUT_BUDGET if self.total is None else SHORTEST_CUTOFF)
        digits = min(1 - math.floor(math.log10(longest)), 2)
        return float(min(round(math.floor(longest * 10**digits) / 10**digits, 2), _LONGEST_CUTOFF))

    def __str__(self) -> str:
        if self.quota is not None:
            return f"a budget of {self.quota}"
        used = f", of which {format_duration(self.spent)} is spent," if self.spent >= 1 else ""
        return "all the runs" if self.total is None else f"a budget of {format_duration(self.total)}{used}"


@dataclass(frozen=True)
class Allocation(Generic[Terms]):
    """One way to spend a budget: the command's own `terms`, a cutoff, and each stage's share.

    The stages may take `room` seconds in all. A plan that an earlier command has `begun` is never refused.
    If another plan is refused, the message starts with `why`.
    """

    terms: Terms
    budget: Budget
    cutoff: float
    shares: dict[str, Work]
    room: float
    begun: bool = False
    why: str = ""

    @property
    def seconds(self) -> float:
        """The time of all stages."""
        return sum(share.seconds for share in self.shares.values())

    @property
    def fits(self) -> bool:
        """Whether the stages fit into the time. If no run is left to make, any budget is enough."""
        return self.seconds <= self.room + 1e-6 or not any(share.missing for share in self.shares.values())

    def require(self) -> None:
        """Refuse a budget that is too small, and name a round one that would be enough."""
        if self.fits or self.begun:
            return
        enough = self.budget.spent + 1.05 * self.seconds / (1 - self.budget.slack) + 2
        unit = 5 if enough < 600 else 60 if enough < 86400 else 3600
        work = " and ".join(f"{stage} ({share.subject})" for stage, share in self.shares.items() if share.missing)
        raise InputError(
            f"{self.why}{self.budget} is too small for {work}, with {self._describe_runs()}. "
            f"A budget of {format_duration(math.ceil(enough / unit) * unit)} would be enough; "
            "a shorter --cutoff or more --workers would also help."
        )

    def describe(self) -> str:
        """The cutoff, and each stage's runs and time."""
        lines = [f"{'Going on under' if self.begun else 'Plan for'} {self.budget} with {self._describe_runs()}:"]
        for stage, share in self.shares.items():
            work = f"{share.subject}: {counted(share.missing, 'run')} in " if share.subject else ""
            lines.append(f"  {stage.capitalize()}: {work}about {format_duration(math.ceil(share.seconds))}.")
        if self.budget.is_guess(self.cutoff):
            lines.append("  The time of a run is a guess. The first runs measure it, and the plan then follows them.")
        return "\n".join(lines)

    def _describe_runs(self) -> str:
        each = self.budget.duration(self.cutoff)
        expected = ""
        if self.budget.is_guess(self.cutoff):
            expected = f" (guessing {format_duration(each)} a run)"
        elif each != self.cutoff:
            expected = f" (expecting {format_duration(each)} a run)"
        return f"{describe_cutoff(self.cutoff)}{expected}, {self.budget.slots} at a time"


def choose(plan_options: Iterable[Allocation[Terms]]) -> Allocation[Terms]:
    """Return the first option that fits, or else the last. So the most ambitious option must come first."""
    for option in plan_options:
        if option.fits:
            break
    return option
