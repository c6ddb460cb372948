"""Where a round's search starts: at the best known configuration, on the instances that it is to serve."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

from gcsched.config import Config
from tuning.study.study import Study
from tuning.tuner.race import Race
from tuning.tuner.scoring import ratio_of
from tuning.tuner.tuning_record import TuningRecord

BLOCKS_TO_DROP_A_DEFAULT = 2
_FAR_BEHIND = 1.3
_SHARE_OF_BLOCKS_BEHIND = 0.75
_FEWEST_INSTANCES = 3
"""A configuration that is tuned on one instance may fail on the similar ones, for which a selector will pick it."""
_LARGEST_SHARE_TO_FILL = 1 / 3


def contending_defaults(study: Study, record: TuningRecord, race: Race, defaults: Sequence[Config]) -> list[Config]:
    """Return those of several solvers' defaults that may be the best, the leader first.

    A default is out only if it is far behind the leader on average, and behind it on most of two or more blocks.
    """
    sound = [point for point in defaults if not study.answers.rules_out(study.canonical(point))] or list(defaults)
    runs = race.complete_blocks(sound)
    if not runs:
        return sound
    table = race.scores(runs)
    leader, *others = np.argsort(table.mean(axis=0), kind="stable").tolist()
    contenders = [sound[leader]]
    for column in others:
        ratio = ratio_of(study, record, [(row[column], row[leader]) for row in runs.values()])
        share_behind = (table[:, column] > table[:, leader]).mean()
        is_far_behind = ratio > _FAR_BEHIND and share_behind >= _SHARE_OF_BLOCKS_BEHIND
        if len(runs) < BLOCKS_TO_DROP_A_DEFAULT or not is_far_behind:
            contenders.append(sound[column])
    return contenders


def instances_to_specialise_on(race: Race, start: Config, rivals: Sequence[Config]) -> list[str]:
    """Return the instances on which `start` beats every rival, or else the one on which it comes nearest.

    The list is empty if the configurations have no run in common.
    """
    runs = race.complete_blocks([*rivals, start])
    regrets: dict[str, list[float]] = {}
    for block, scores in zip(runs, race.scores(runs, members=len(rivals)), strict=True):
        regrets.setdefault(block.instance, []).append(scores[-1] - min(scores[:-1], default=math.inf))
    ranked = sorted(regrets, key=lambda instance: fmean(regrets[instance]))
    ahead = sum(fmean(own) < 0 for own in regrets.values())
    return ranked[: max(ahead, 1)]


def with_similar_instances(record: TuningRecord, chosen: list[str]) -> list[str]:
    """Fill up a short list with the tuning instances that are nearest to it in the ranks of their features."""
    wanted = min(_FEWEST_INSTANCES, int(_LARGEST_SHARE_TO_FILL * len(record.instances)))
    ranks = rankdata(record.features, axis=0)
    chosen_ranks = ranks[[record.instances.index(instance) for instance in chosen]]
    distances = cdist(ranks, chosen_ranks).min(axis=1)
    nearest_first = [record.instances[row] for row in np.argsort(distances, kind="stable")]
    others = [instance for instance in nearest_first if instance not in chosen]
    return [*chosen, *others][: max(wanted, len(chosen))]
