"""Configurations that suit some of the tuning instances, for a portfolio to choose among. They cost no run."""

from collections import defaultdict
from statistics import quantiles

import numpy as np

from gcsched.config import Config
from tuning.runs import config_id
from tuning.smac.adapter import Surrogate
from tuning.spaces.files import space_from_json
from tuning.tuner.instance_clusters import regions
from tuning.tuner.scoring import Trial
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import distinct

_FOR_EACH_REGION = 2
_HOPELESS = 0.3
"""The forest need not tell apart runs that are this much worse than an instance's good ones."""


def find_specialists(record: TuningRecord, trials: list[Trial]) -> list[list[Config]]:
    """For each group of similar instances, the tried configurations that SMAC's forest expects most of there."""
    if not (groups := regions(record)):
        return []
    known = set(map(config_id, [record.default, *record.members, *(trial.point for trial in trials if not trial.ok)]))
    if not (points := distinct(trial.point for trial in trials if config_id(trial.point) not in known)):
        return []
    good = _good_scores(trials)
    scored = [(trial.point, trial.instance, min(trial.score - good[trial.instance], _HOPELESS)) for trial in trials]
    forest = Surrogate(
        space_from_json(record.space_json), dict(zip(record.instances, record.features, strict=True)), scored
    )
    vectors = np.array([forest.vector(point) for point in points])
    ranked = (np.argsort(forest.predict(vectors, instances), kind="stable") for instances in groups)
    return [[points[index] for index in order[:_FOR_EACH_REGION]] for order in ranked]


def _good_scores(trials: list[Trial]) -> dict[str, float]:
    """Each instance's lower quartile, which one lucky run cannot move."""
    by_instance = defaultdict(list)
    for trial in trials:
        by_instance[trial.instance].append(trial.score)
    return {
        instance: quantiles(own, method="inclusive")[0] if own[1:] else own[0] for instance, own in by_instance.items()
    }
