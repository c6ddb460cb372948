"""What a matrix will cost, worked out before any time is spent on it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.durations import format_duration
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.grid import Design
from portfolio.matrix.settings import Choices
from portfolio.matrix.to_scenario import undescribed_days
from tuning.runs import RunRequest
from tuning.study.study import GENERATED_DAYS, Study
from tuning.targets.instances import find_files
from tuning.targets.protocol import Target
from tuning.tuner.result import TuningResult, tuning_result
from tuning.workers.runner import run_seconds

USABLE_SHARE = 0.9
"""The rest of a budget is slack for a busy machine."""
SHORTEST_CUTOFF, LONGEST_CUTOFF = 0.05, 3600.0
FEW_CANDIDATES, MANY_CANDIDATES = 13, 20
CUTOFF_FOR_MANY = 5.0
MODEL_SECONDS = 2.0
DEFAULT_BUDGET = 150.0

_SHORTEST_DEFAULT_CUTOFF = 0.1
_START_SECONDS, _READING_SECONDS, _FEATURE_SECONDS = 2.0, 0.06, 0.2
_CORE_SECONDS_A_GENERATED_DAY = 9.0


@dataclass(frozen=True)
class Workload:
    """What planning knows of a study, which may not exist yet. `unread` of its `days` are still to be read."""

    study: Study | None
    target: Target
    days: int
    unread: int
    slots: int

    @classmethod
    def of(cls, study: Study, slots: int) -> "Workload":
        """A study that has all its instances."""
        return cls(study, study.target, len(study.instances()), 0, slots)

    @classmethod
    def foreseen(
        cls, study: Study | None, target: Target, patterns: Sequence[str | Path], *, slots: int, budget: float | None
    ) -> "Workload":
        """A study as it will be once `patterns` are added. No file is read."""
        from gcsched.formats import find_instances

        known = study.instances() if study else []
        if patterns := [patterns] if isinstance(patterns, str | Path) else patterns:
            paths = (find_instances if target.builtin else find_files)(patterns)
            unread = len({str(path.resolve()) for path in paths} - {entry.source for entry in known})
        else:
            unread = 0 if known else len(target.instances) or days_to_generate(budget, slots)
        return cls(study, target, len(known) + unread, unread, slots)

    def tuning(self) -> TuningResult | None:
        """What tuning has found, if it still holds."""
        return tuning_result(self.study) if self.study and self.study.version == self.target.version else None

    def missing_runs(self, configs: Iterable[Config], seeds: int, cutoff: float) -> int:
        """How many runs of `configs` on all days the store lacks."""
        configs, study, stored = list(configs), self.study, 0
        if study and study.version == self.target.version:
            stored = sum(
                study.find(RunRequest(config, entry.name, seed, cutoff)) is not None
                for entry in study.instances()
                for config in configs
                for seed in range(seeds)
            )
        return len(configs) * self.days * seeds - stored

    def seconds_for(self, runs: int, cutoff: float) -> float:
        """The wall time of so many runs."""
        return math.ceil(runs / self.slots) * run_seconds(cutoff)

    def preparation_seconds(self) -> float:
        """Starting workers, reading the instances and measuring their features."""
        undescribed = self.unread + (len(undescribed_days(self.study)) if self.study else 0)
        return _START_SECONDS + _READING_SECONDS * self.unread + _FEATURE_SECONDS * undescribed * self.target.builtin

    def cutoff_for(self, runs: int, seconds: float) -> float:
        """The longest cutoff of two digits with which so many runs fit into `seconds`, or 0."""
        overhead = run_seconds(0.0)
        longest = (seconds / max(math.ceil(runs / self.slots), 1) - overhead) / (run_seconds(1.0) - overhead)
        if longest < SHORTEST_CUTOFF:
            return 0.0
        digits = min(1 - math.floor(math.log10(longest)), 2)
        return float(min(round(math.floor(longest * 10**digits) / 10**digits, 2), LONGEST_CUTOFF))


def days_to_generate(budget: float | None, slots: int) -> int:
    """A study that is given no instances takes as many generated days as its budget can do justice to."""
    if budget is None:
        return GENERATED_DAYS
    return min(max(2 * round(budget * slots / _CORE_SECONDS_A_GENERATED_DAY / 2), 8), 200)


def too_small(budget: float, spent: float, needed: float, work: str) -> InputError:
    """The refusal of a budget, for `work` that takes `needed` seconds."""
    enough = spent + 1.05 * needed / USABLE_SHARE + 2
    unit = 5 if enough < 600 else 60 if enough < 86400 else 3600
    used = f", of which {format_duration(spent)} is spent," if spent >= 1 else ""
    return InputError(
        f"a budget of {format_duration(budget)}{used} is too small for {work}. "
        f"A budget of {format_duration(math.ceil(enough / unit) * unit)} would be enough."
    )


@dataclass(frozen=True)
class MatrixPlan:
    """`candidates` × `days` × `seeds` runs of `cutoff` CPU seconds, of which `runs` are to be made in `seconds`.

    `count` is the number of candidates up to which tuning's finds are taken.
    """

    days: int
    candidates: int
    count: int
    seeds: int
    cutoff: float
    runs: int
    seconds: float
    slots: int

    def describe(self) -> str:
        """The plan in one sentence."""
        return f"Portfolio: {self.work()}: {self.runs:,} runs to make, in about {format_duration(round(self.seconds))}."

    def work(self) -> str:
        """What is to be run."""
        return (
            f"{self.candidates} candidates on {self.days} instance{'s' * (self.days != 1)} "
            f"with {self.seeds} seed{'s' * (self.seeds != 1)} and a cutoff of {format_duration(self.cutoff)}, "
            f"{self.slots} at a time"
        )


def plan_matrix(
    load: Workload,
    choices: Choices,
    *,
    budget: float | None,
    cutoff: float | None,
    strict: bool = True,
    unbilled: float = 0.0,
) -> MatrixPlan:
    """Plan a build within what is left of `budget`, less `unbilled` seconds. If `strict`, refuse too small a budget.

    The cutoff is the one given, else that of the study's matrix, else that of its tuning if the budget allows.
    Otherwise it is the longest that fits. With no budget, a cutoff is chosen that takes a few minutes.
    """
    study, tuning = load.study, load.tuning()
    spent = study.clock.spent("portfolio") if study else 0.0
    earlier = Design.load(study) if study else None
    if study and earlier and cutoff is None and earlier.study_cutoff == study.cutoff:
        cutoff = earlier.cutoff
    seeds = choices.seeds or (earlier.seeds if earlier else 1)
    overhead = load.preparation_seconds() + MODEL_SECONDS
    usable = USABLE_SHARE * (DEFAULT_BUDGET if budget is None else budget - spent - unbilled)

    def plan_with(count: int, limit: float | None) -> MatrixPlan:
        configs = choose_candidates(load.target.named(), tuning, choices, count=count).configs.values()
        if limit is None:
            shortest = _SHORTEST_DEFAULT_CUTOFF if budget is None else SHORTEST_CUTOFF
            limit = max(load.cutoff_for(len(configs) * load.days * seeds, usable - overhead), shortest)
        runs = load.missing_runs(configs, seeds, limit)
        seconds = overhead + load.seconds_for(runs, limit)
        return MatrixPlan(load.days, len(configs), count, seeds, limit, runs, seconds, load.slots)

    def fits(plan: MatrixPlan) -> bool:
        return budget is None or not plan.runs or plan.seconds <= usable

    preferred = cutoff or (study.cutoff if study else None)
    if earlier and earlier.candidates.tuned and preferred == earlier.cutoff:
        plan = plan_with(earlier.count, preferred)
    else:
        plan = plan_with(MANY_CANDIDATES, preferred)
        if plan.cutoff < CUTOFF_FOR_MANY or not fits(plan):
            plan = plan_with(FEW_CANDIDATES, preferred)
    if not fits(plan) and cutoff is None:
        plan = plan_with(FEW_CANDIDATES, None)
    if strict and budget is not None and not fits(plan):
        raise too_small(budget, spent, plan.seconds, plan.work())
    return plan
