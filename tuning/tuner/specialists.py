"""Configurations that suit some of the tuning days, for a portfolio to choose among. They cost no run."""

from collections import defaultdict
from statistics import quantiles

import numpy as np

from gcsched.config import Config
from tuning.runs import config_id
from tuning.smac.adapter import Surrogate
from tuning.spaces.files import space_from_json
from tuning.tuner.record import TuningRecord
from tuning.tuner.regions import regions
from tuning.tuner.result import distinct
from tuning.tuner.scoring import Trial

_FOR_EACH_REGION = 2
_HOPELESS = 0.3
"""The forest need not tell apart runs that are this much worse than a day's good ones."""


def find_specialists(record: TuningRecord, trials: list[Trial]) -> list[list[Config]]:
    """For each group of similar days, the tried configurations that SMAC's forest expects most of there."""
    if not (groups := regions(record)):
        return []
    known = set(map(config_id, [record.default, *record.members, *(trial.point for trial in trials if not trial.ok)]))
    if not (points := distinct(trial.point for trial in trials if config_id(trial.point) not in known)):
        return []
    good = _good_scores(trials)
    scored = [(trial.point, trial.day, min(trial.score - good[trial.day], _HOPELESS)) for trial in trials]
    forest = Surrogate(space_from_json(record.space_json), dict(zip(record.days, record.features, strict=True)), scored)
    vectors = np.array([forest.vector(point) for point in points])
    ranked = (np.argsort(forest.predict(vectors, days), kind="stable") for days in groups)
    return [[points[index] for index in order[:_FOR_EACH_REGION]] for order in ranked]


def _good_scores(trials: list[Trial]) -> dict[str, float]:
    """Each day's lower quartile, which one lucky run cannot move."""
    by_day = defaultdict(list)
    for trial in trials:
        by_day[trial.day].append(trial.score)
    return {day: quantiles(own, method="inclusive")[0] if own[1:] else own[0] for day, own in by_day.items()}
