"""The work of a matrix, as the planner prices it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gcsched.support.text import counted
from portfolio.evaluation.evaluate import estimate_seconds
from portfolio.matrix.candidates import choose_candidates, extra_contenders, is_lean
from portfolio.matrix.cost_matrix import Design, kept_candidates
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tuning.budget import Work
from tuning.lifecycle import Workload
from tuning.study.instance_features import unmeasured
from tuning.targets.solver import SpaceProfile
from tuning.tuner.held_out import running_order
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import TuningResult
from tuning.tuner.tuning_settings import Settings

CUTOFF_FOR_MANY = 5.0
_SMALLEST_SAMPLE = 12
_AMPLE_SAMPLE = 60
_START_SECONDS = 2.0
_READING_SECONDS = 0.06
_SAVING_SECONDS = 2.0
_SHARE_FOR_VERDICT = 0.3


class Widths(NamedTuple):
    """The candidates in a matrix, for an ample, a usual and a tight budget."""

    many: int
    usual: int
    few: int

    @classmethod
    def of(cls, profile: SpaceProfile) -> "Widths":
        """Fewer are needed where presets must earn their places."""
        if profile.is_ready_made:
            return cls(*(len(profile.fixed) + tuned for tuned in (12, 8, 4)))
        return cls(16, 9, 6) if profile.low_priority_presets else cls(20, 13, max(len(profile.fixed) + 2, 6))


class Shape(NamedTuple):
    """The size of a matrix: its `candidates`, its `seeds`, and its instances if it takes only a `sample`.

    Studies store the fields in this order.
    """

    candidates: int
    seeds: int
    sample: int | None = None

    def instances(self, load: Workload) -> int:
        """Return how many instances the matrix will have."""
        return min(self.sample or load.size, load.size)

    def work(
        self, load: Workload, choices: PortfolioSettings, tuning: TuningResult | Settings | None, cutoff: float | None
    ) -> Work:
        """Return the work of the features, the runs and the model.

        `tuning` is tuning's result, or its `Settings` if it has not run yet.
        """
        study = load.study
        found = tuning if isinstance(tuning, TuningResult) else None
        profile = load.solver.profile(tuning.space if tuning else None)
        kept = kept_candidates(study) if found else None
        field = choose_candidates(load.solver, profile, found, choices, count=self.candidates, kept=kept)
        earlier = Design.load(study) if study else None
        raced = earlier.outcome_for(field, load.solver, cutoff) if earlier else None
        field = raced or field.without(field.contested[field.places :])
        configs = list(field.configs.values())
        count = len(field.configs)
        race = 0
        if isinstance(tuning, Settings) and is_lean(profile, self.candidates):
            record = TuningRecord.load(study) if study else None
            count = self.candidates + (len(record.rival_defaults) if record else 0)
            configs = []
        elif isinstance(tuning, Settings):
            count += max(self.candidates - (len(profile.fixed) or 1), tuning.rounds + 1)
        if tuning is not None and not (found and raced):
            race = race_runs(
                profile, self.candidates, tuning.instances if isinstance(tuning, Settings) else len(tuning.days)
            )
        instances = self.instances(load)
        known = running_order(study)[: self.sample] if study else []
        undescribed = min(load.unread + (len(unmeasured(study, known)) if study else 0), instances)
        before = _START_SECONDS + _READING_SECONDS * load.unread + load.solver.format.measuring_seconds * undescribed
        where = (
            f"a sample of {instances} of the {load.size} instances"
            if instances < load.size
            else counted(instances, "instance")
        )
        subject = f"{counted(count, 'candidate')} on {where} with {counted(self.seeds, 'seed')}"
        subject = f"a race, then {subject}" if race else subject
        stored = partial(load.stored_runs, configs, known, self.seeds)
        return Work(
            "portfolio",
            subject,
            count * instances * self.seeds + race,
            before + model_seconds(instances, count),
            stored,
        )


def race_runs(profile: SpaceProfile, candidates: int, tuning_instances: int) -> int:
    """Return the runs that the candidates' race is given: enough for each contender to meet half of the instances."""
    if not profile.low_priority_presets or is_lean(profile, candidates):
        return 0
    contenders = candidates + extra_contenders(profile, candidates)
    if not profile.is_ready_made:  # Otherwise tuning has made the presets' runs.
        contenders += len(profile.low_priority_presets)
    return contenders * tuning_instances // 2


def model_seconds(instances: int, candidates: int) -> float:
    """The time to cross-validate a selector for the verdict, and to train and save the model."""
    return _SAVING_SECONDS + _SHARE_FOR_VERDICT * (estimate_seconds(instances, candidates) - estimate_seconds(0, 0))


def largest_sample(shape: Shape, widths: Widths, instances: int, fits: Callable[[Shape], bool]) -> Shape:
    """The largest sample of the instances that `fits`, or else the smallest that is worth a report.

    Where that is small, it has fewer candidates, since a verdict needs instances more than it needs those.
    """
    sizes = range(min(_SMALLEST_SAMPLE, instances), instances + 1)
    for candidates in (shape.candidates, min(shape.candidates, widths.few)):
        shapes = [Shape(candidates, shape.seeds, size if size < instances else None) for size in sizes]
        best = shapes[max(bisect_left(shapes, True, key=lambda option: not fits(option)) - 1, 0)]
        if fits(best) and (best.sample or _AMPLE_SAMPLE) >= _AMPLE_SAMPLE:
            break
    return best
