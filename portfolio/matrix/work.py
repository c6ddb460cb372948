"""The work of a matrix, as the planner prices it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gcsched.support.text import counted
from portfolio.evaluation.evaluate import estimate_seconds
from portfolio.matrix.candidates import choose_candidates, further_entrants
from portfolio.matrix.grid import Design, running_order
from portfolio.matrix.race import FIRST_HEAT
from portfolio.matrix.settings import Choices
from portfolio.matrix.to_scenario import undescribed_days
from tuning.budget import Work
from tuning.lifecycle import Workload
from tuning.targets.protocol import Target
from tuning.tuner.result import TuningResult
from tuning.tuner.settings import Settings

CUTOFF_FOR_MANY = 5.0
_SMALLEST_SAMPLE, _AMPLE_SAMPLE = 12, 60
_START_SECONDS, _READING_SECONDS = 2.0, 0.06
_SAVING_SECONDS, _SHARE_FOR_VERDICT = 2.0, 0.3


class Widths(NamedTuple):
    """The candidates in a matrix, for an ample, a usual and a tight budget."""

    many: int
    usual: int
    few: int

    @classmethod
    def of(cls, target: Target, space: str | None) -> "Widths":
        """The extended space needs fewer, as Table 2 has no safe places there."""
        return cls(16, 9, 6) if space == "extended" else cls(20, 13, max(len(target.named()) + 2, 6))


class Shape(NamedTuple):
    """Tuning's finds are taken up to so many `candidates`, which run on all days or on a `sample` of so many.

    Studies store these in this order.
    """

    candidates: int
    seeds: int
    sample: int | None = None

    def days(self, load: Workload) -> int:
        """How many the matrix is to have."""
        return min(self.sample or load.days, load.days)

    def work(
        self, load: Workload, choices: Choices, tuning: TuningResult | Settings | None, cutoff: float | None
    ) -> Work:
        """The runs, with the days' features before them and the model after. With `Settings`, tuning is yet to come."""
        study, found = load.study, tuning if isinstance(tuning, TuningResult) else None
        field = choose_candidates(load.target, found, choices, count=self.candidates)
        earlier = Design.load(study) if study else None
        raced = earlier.outcome_for(field, load.target, cutoff) if earlier else None
        field = raced or field.without(field.contested[field.places :])
        configs, count, race = list(field.configs.values()), len(field.configs), 0
        is_extended = tuning is not None and tuning.space == "extended"
        if isinstance(tuning, Settings):
            safe = 1 if is_extended else len(load.target.named())
            configs = configs[len(load.target.named()) :] if is_extended else configs
            count = len(configs) + max(self.candidates - safe, tuning.rounds + 1)
        if tuning is not None and load.target.solves_days and not (found and raced):
            race = self._race_runs(load, is_extended, tuning.days if isinstance(tuning, Settings) else len(tuning.days))
        days, known = self.days(load), running_order(study)[: self.sample] if study else []
        undescribed = min(load.unread + (len(undescribed_days(study, known)) if study else 0), days)
        before = _START_SECONDS + _READING_SECONDS * load.unread + load.target.measuring_seconds * undescribed
        where = f"a sample of {days} of the {load.days} instances" if days < load.days else counted(days, "instance")
        subject = f"{counted(count, 'candidate')} on {where} with {counted(self.seeds, 'seed')}"
        subject = f"a race, then {subject}" if race else subject
        stored = partial(load.stored_runs, configs, known, self.seeds)
        return Work("portfolio", subject, count * days * self.seeds + race, before + model_seconds(days, count), stored)

    def _race_runs(self, load: Workload, is_extended: bool, tuning_days: int) -> int:
        """Those beyond the matrix's own, which has the tuning days unless it is a sample."""
        named, is_sample = len(load.target.named()), self.days(load) < load.days
        if not is_extended:
            return max(self.candidates - named - 1, 0) * tuning_days * is_sample
        further = further_entrants(self.candidates) + (self.candidates - 1) * is_sample
        return named * min(FIRST_HEAT, tuning_days) + further * tuning_days


def model_seconds(days: int, candidates: int) -> float:
    """The time to cross-validate a selector for the verdict, and to train and save the model."""
    return _SAVING_SECONDS + _SHARE_FOR_VERDICT * (estimate_seconds(days, candidates) - estimate_seconds(0, 0))


def largest_sample(shape: Shape, widths: Widths, days: int, fits: Callable[[Shape], bool]) -> Shape:
    """The largest sample of the days that `fits`, or else the smallest that is worth a report.

    Where that is small, it has fewer candidates, since a verdict needs days more than it needs those.
    """
    sizes = range(min(_SMALLEST_SAMPLE, days), days + 1)
    for candidates in (shape.candidates, min(shape.candidates, widths.few)):
        shapes = [Shape(candidates, shape.seeds, size if size < days else None) for size in sizes]
        best = shapes[max(bisect_left(shapes, True, key=lambda option: not fits(option)) - 1, 0)]
        if fits(best) and (best.sample or _AMPLE_SAMPLE) >= _AMPLE_SAMPLE:
            break
    return best
