"""A selection problem: what each algorithm cost on each instance, and what is known of an instance beforehand."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NoReturn

import numpy as np
from numpy.typing import NDArray

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from gcsched.support.durations import parse_duration
from portfolio.data.wording import Wording
from tuning.cost_scale import TIME_SHIFT

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Cutoff = float | str | None


DEFAULT = "default"
"""The label of the baseline that needs no study. Nothing is advised that does not clearly beat it."""

MAX_COST = 1e100
"""Squares of costs are summed, and must stay finite."""


def listed(names: Iterable[object], limit: int = 5) -> str:
    """The first few of `names`, quoted, for an error message."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:limit]) + (f" and {len(quoted) - limit} more" if len(quoted) > limit else "")


def as_seconds(cutoff: Cutoff) -> float | None:
    """A cutoff that may be text such as "5min". A number is left alone, as published ones range from 0 to years."""
    return parse_duration(cutoff, "cutoff") if isinstance(cutoff, str) else cutoff


@dataclass(frozen=True)
class Measure:
    """What a cost is and how to show it. Costs are always minimised: a maximised measure is stored negated."""

    name: str = "cost"
    kind: Literal["cost", "runtime", "log_ratio"] = "cost"
    maximize: bool = False
    geometric: bool = False
    """For runtimes: whether their geometric mean is minimised. A cost is then the logarithm of a time."""
    target_gap: float | None = None
    """For runtimes, if set: an unsolved run is judged by its gap, and counts as cutoff × gap ÷ `target_gap` seconds.

    A ratio of geometric means is then a ratio of gap scores. The mean itself is a time only if every run is solved.
    """
    cutoff: float | None = None
    """With a `target_gap`: the time beyond which a cost stands for a gap, and is written as one."""

    @property
    def sign(self) -> float:
        """The factor between a stored cost and the measure as its source gave it."""
        return -1.0 if self.maximize else 1.0

    @property
    def label(self) -> str:
        """What `show` returns, in words."""
        if self.target_gap is not None:
            return "typical time or gap"
        return {
            "cost": f"mean {self.name}",
            "runtime": "geometric mean time in seconds" if self.geometric else "PAR10 in seconds",
            "log_ratio": "geometric-mean ratio to the reference",
        }[self.kind]

    @property
    def is_logarithmic(self) -> bool:
        """Whether a difference of costs stands for a ratio."""
        return self.geometric or self.kind == "log_ratio"

    def cost_of(self, runs: Floats) -> Floats:
        """The mean cost of runs, whose last axis is the seed."""
        return np.asarray(np.nanmean(log_time(runs) if self.geometric else runs, axis=-1))

    def show(self, mean: float) -> float:
        """A mean cost in the units that a reader thinks in."""
        if self.geometric:
            return TIME_SHIFT * math.expm1(min(mean, 700.0))
        return math.exp(min(mean, 700.0)) if self.kind == "log_ratio" else self.sign * mean + 0.0

    def format(self, mean: float) -> str:
        """`show`, as text."""
        shown = self.show(mean)
        if self.target_gap is not None:
            return self.as_time_or_gap(shown)
        return f"{shown:.4f}" if self.kind == "log_ratio" and shown < 1000 else format_number(shown)

    def as_time_or_gap(self, seconds: float) -> str:
        """Return a time within the cutoff as it is, and a longer one as the gap that it stands for."""
        if self.target_gap is None or self.cutoff is None or seconds <= self.cutoff:
            return f"{format_number(seconds)} s"
        return f"{format_number(100 * self.target_gap * seconds / self.cutoff)}% gap"


def log_time(seconds: Floats) -> Floats:
    """0 for no time at all. The shift keeps differences of milliseconds small."""
    return np.asarray(np.log1p(seconds / TIME_SHIFT))


def format_number(value: float) -> str:
    """Four significant digits, with no exponent in the everyday range."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value + 0.0:.4g}"


@dataclass(frozen=True, eq=False)
class FeatureStep:
    """Features that are computed, and paid for, together.

    `seconds` is the time that the step took on each instance; `presolved` marks the instances that it solved.
    """

    name: str
    features: Sequence[str]
    seconds: Floats | None = None
    presolved: Bools | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A cost table and a feature table over the same instances. Lower costs are better.

    Attributes:
        runs: Costs by instance, algorithm and, optionally, seed. NaN marks a seed that was not run.
            In a runtime scenario they are PAR10 values: a run above `cutoff` is unsolved.
        features: Values by instance and feature. NaN marks a missing value.
        indicators: The features that stand for one category each, named `feature=category`.
        steps: Disjoint groups of features. By default, one free step has them all.
        feature_sets: Step names by set name. Selectors use the first set; reports compare them all.
        charged_runs: For a quality measure, by set name, the costs reached once that set's extraction time is taken
            off the cutoff. Runtime scenarios are charged from the steps' seconds instead.
        groups: Each instance's origin. Instances of one origin are never split between training and test.
        train_only: Instances that shaped the algorithms. Neither they nor their twins are ever tested on.
        folds: Each instance's fold, counted from 1, where the scenario prescribes them.
        baselines: Algorithms to show beside the selector, by label.
        baseline_only: Algorithms that may not join a portfolio.
        closed: The instances whose optimum is known.
        notes: Sentences for the report's account of the method.
        caveats: Sentences that qualify the report's advice, and so stand in its first lines.
        commands: For the report to name: how to run the "default", the "model", and any algorithm by its name.
        disqualified: Baseline-only algorithms that gave a wrong answer, and so are never advised.
        allowed: By instance and algorithm, False where a rule bars it. The rule reads the features, so they are
            computed before any presolver.
        gaps: In the shape of `runs`, where the measure has a target gap: each unsolved run's gap, and 0 if solved.
        titles: By algorithm, words for it in a sentence, such as "HiGHS's defaults".
        repeats: Set where too few instances are known to hold any out. Each row is then one run on a new seed, this
            has the name of each row's instance, and the advice holds for those instances only.
        wording: What the report's reader calls the instances, the costs and the default.
    """

    name: str
    instances: Sequence[str]
    algorithms: Sequence[str]
    runs: Floats
    features: Floats
    feature_names: Sequence[str]
    measure: Measure = Measure()
    cutoff: float | None = None
    indicators: Collection[str] = ()
    steps: Sequence[FeatureStep] = ()
    feature_sets: Mapping[str, Sequence[str]] = field(default_factory=dict)
    charged_runs: Mapping[str, Floats] = field(default_factory=dict)
    groups: Sequence[str] | None = None
    train_only: Collection[str] = ()
    folds: Ints | None = None
    baselines: Mapping[str, str] = field(default_factory=dict)
    baseline_only: Collection[str] = ()
    closed: Bools | None = None
    notes: Sequence[str] = ()
    caveats: Sequence[str] = ()
    commands: Mapping[str, str] = field(default_factory=dict)
    disqualified: Collection[str] = ()
    allowed: Bools | None = None
    gaps: Floats | None = None
    titles: Mapping[str, str] = field(default_factory=dict)
    repeats: Sequence[str] | None = None
    wording: Wording = field(default_factory=Wording)

    def __post_init__(self) -> None:
        steps = tuple(self.steps) or (FeatureStep("all", tuple(self.feature_names)),)
        normalised: dict[str, object] = {
            "instances": tuple(self.instances),
            "algorithms": tuple(self.algorithms),
            "feature_names": tuple(self.feature_names),
            "runs": _by_seed(self.runs),
            "features": np.where(np.isfinite(self.features), np.asarray(self.features, dtype=float), np.nan),
            "cutoff": as_seconds(self.cutoff),
            "steps": steps,
            "feature_sets": dict(self.feature_sets) or {"all": tuple(step.name for step in steps)},
            "charged_runs": {name: _by_seed(runs) for name, runs in self.charged_runs.items()},
            "folds": None if self.folds is None else np.asarray(self.folds, dtype=np.int64),
            "closed": None if self.closed is None else np.asarray(self.closed, dtype=bool),
        }
        for name, value in normalised.items():
            object.__setattr__(self, name, value)
        self._check_names()
        self._check_shapes()
        self._check_values()

    @cached_property
    def costs(self) -> Floats:
        """Mean cost over the seeds, by instance and algorithm."""
        return self.measure.cost_of(self.runs)

    @cached_property
    def candidates(self) -> Ints:
        """The columns of the algorithms that may join a portfolio."""
        return np.flatnonzero([name not in self.baseline_only for name in self.algorithms])

    @cached_property
    def origins(self) -> Ints:
        """Each instance's origin as a number, the same whatever the order of the instances."""
        return np.unique(list(self.instances if self.groups is None else self.groups), return_inverse=True)[1]

    @cached_property
    def testable(self) -> Bools:
        """The instances that may be held out: those that share no origin with a train-only one."""
        return ~np.isin(self.origins, self.origins[[name in self.train_only for name in self.instances]])

    def barred_last(self, scores: Floats, rows: Ints, columns: Ints) -> Floats:
        """A selector's scores for these instances and algorithms, with the worst for any that is not allowed."""
        return scores if self.allowed is None else np.where(self.allowed[np.ix_(rows, columns)], scores, MAX_COST)

    def steps_of(self, feature_set: str | None = None) -> list[FeatureStep]:
        """The steps of a feature set (by default the first), in the order in which they run."""
        name = next(iter(self.feature_sets)) if feature_set is None else feature_set
        if name not in self.feature_sets:
            self.refuse(f"there is no feature set {name!r}; it has {listed(self.feature_sets)}")
        by_name = {step.name: step for step in self.steps}
        return [by_name[step] for step in self.feature_sets[name]]

    def columns_of(self, feature_set: str | None = None) -> Ints:
        """The columns of `features` that a feature set provides."""
        provided = {feature for step in self.steps_of(feature_set) for feature in step.features}
        return np.flatnonzero([name in provided for name in self.feature_names])

    def columns_seen(self, rows: Ints, feature_set: str | None = None) -> Ints:
        """The same without the categories that none of `rows` has: even their number must not shape a selector."""
        columns = self.columns_of(feature_set)
        unseen = np.isin(self.feature_names, list(self.indicators)) & ~(self.features[rows] > 0).any(axis=0)
        return columns if unseen[columns].all() else columns[~unseen[columns]]

    def refuse(self, fault: str) -> NoReturn:
        """Raise an error that names this scenario."""
        raise InputError(f"scenario {self.name!r}: {fault}")

    def _check_names(self) -> None:
        step_names = [step.name for step in self.steps]
        for what, names in (
            ("instances", self.instances),
            ("algorithms", self.algorithms),
            ("features", self.feature_names),
            ("feature steps", step_names),
            ("features in its steps", [feature for step in self.steps for feature in step.features]),
        ):
            if not names:
                self.refuse(f"it has no {what}")
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                self.refuse(f"repeated {what}: {listed(repeated)}")
        for what, used, known in (
            ("baselines", [*self.baselines.values(), *self.baseline_only], self.algorithms),
            ("indicators", list(self.indicators), self.feature_names),
            ("train-only instances", list(self.train_only), self.instances),
            ("features in its steps", [name for step in self.steps for name in step.features], self.feature_names),
            ("steps in its feature sets", [name for steps in self.feature_sets.values() for name in steps], step_names),
            ("feature sets with charged runs", list(self.charged_runs), list(self.feature_sets)),
        ):
            if unknown := sorted(set(used) - set(known)):
                self.refuse(f"unknown {what}: {listed(unknown)}")
        if not len(self.candidates):
            self.refuse("every algorithm is baseline-only")
        if empty := [name for name in self.feature_sets if not len(self.columns_of(name))]:
            self.refuse(f"feature sets with no feature: {listed(empty)}")

    def _check_shapes(self) -> None:
        rows = len(self.instances)
        seeds = max(self.runs.shape[-1], 1) if self.runs.ndim == 3 else 1
        expected: list[tuple[str, object, tuple[int, ...]]] = [
            ("runs", self.runs, (rows, len(self.algorithms), seeds)),
            ("features", self.features, (rows, len(self.feature_names))),
            ("groups", self.groups, (rows,)),
            ("folds", self.folds, (rows,)),
            ("gaps", self.gaps, self.runs.shape),
            ("repeats", self.repeats, (rows,)),
            ("closed", self.closed, (rows,)),
            ("allowed", self.allowed, (rows, len(self.algorithms))),
            *((f"charged runs of {name!r}", runs, self.runs.shape) for name, runs in self.charged_runs.items()),
            *((f"seconds of step {step.name!r}", step.seconds, (rows,)) for step in self.steps),
            *((f"presolved of step {step.name!r}", step.presolved, (rows,)) for step in self.steps),
        ]
        for what, values, shape in expected:
            if values is not None and np.asarray(values).shape != shape:
                self.refuse(f"{what} should have shape {shape}, not {np.asarray(values).shape}")

    def _check_values(self) -> None:
        for runs in (self.runs, *self.charged_runs.values()):
            unusable = np.isnan(runs).all(axis=2) | (np.abs(runs) > MAX_COST).any(axis=2)
            for row, column in np.argwhere(unusable)[:1]:
                where = f"{self.algorithms[column]!r} on {self.instances[row]!r}"
                self.refuse(f"the cost of {where} is missing, or beyond {MAX_COST:g}")
        for step in self.steps:
            if step.seconds is not None and not (np.isfinite(step.seconds) & (np.asarray(step.seconds) >= 0)).all():
                self.refuse(f"step {step.name!r} has a negative or missing time")
        if self.measure.kind == "runtime":
            if self.cutoff is None or not 0 < self.cutoff < math.inf:
                self.refuse(f"runtimes need a positive cutoff, not {self.cutoff}")
            if self.measure.maximize or (self.runs < 0).any():
                self.refuse("runtimes cannot be negative or maximised")


def _by_seed(runs: Floats) -> Floats:
    table = np.asarray(runs, dtype=float)
    return table[:, :, None] if table.ndim == 2 else table
