"""The work of a matrix, as the planner prices it."""

from functools import partial
from typing import NamedTuple

from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.settings import Choices
from portfolio.matrix.to_scenario import undescribed_days
from tuning.budget import Work, counted
from tuning.lifecycle import Workload
from tuning.tuner.result import TuningResult

FEW_CANDIDATES, MANY_CANDIDATES = 13, 20
CUTOFF_FOR_MANY = 5.0
MODEL_SECONDS = 2.0
_START_SECONDS, _READING_SECONDS = 2.0, 0.06


class Shape(NamedTuple):
    """Tuning's finds are taken up to so many `candidates`. Studies store these in this order."""

    candidates: int
    seeds: int

    def work(self, load: Workload, choices: Choices, tuning: TuningResult | None, unknown: int = 0) -> Work:
        """The runs, with the days' features before them and the model after. Tuning may add `unknown` candidates."""
        configs = choose_candidates(load.target, tuning, choices, count=self.candidates).configs.values()
        count, days = len(configs) + unknown, load.study.instances() if load.study else []
        undescribed = load.unread + (len(undescribed_days(load.study)) if load.study else 0)
        before = _START_SECONDS + _READING_SECONDS * load.unread + load.target.measuring_seconds * undescribed
        subject = f"{count} candidates on {counted(load.days, 'instance')} with {counted(self.seeds, 'seed')}"
        stored = partial(load.stored_runs, configs, days, self.seeds)
        return Work("portfolio", subject, count * load.days * self.seeds, before + MODEL_SECONDS, stored)
