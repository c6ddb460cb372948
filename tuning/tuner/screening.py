"""Where a round's search starts: at the best known configuration, on the instances that it is to serve."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from gcsched.config import Config
from tuning.study.study import Study
from tuning.tuner.race import Race
from tuning.tuner.scoring import ratio_of
from tuning.tuner.tuning_record import TuningRecord

BLOCKS_TO_DROP_A_DEFAULT = 2
_FAR_BEHIND = 1.3
_SHARE_OF_BLOCKS_BEHIND = 0.75
_NEAREST_INSTANCES = 3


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


def instances_to_specialise_on(race: Race, start: Config, members: Sequence[Config]) -> list[str]:
    """Return the instances on which `start` beats every member, or else the few on which it comes nearest.

    The list is empty if they have no run in common.
    """
    runs = race.complete_blocks([*members, start])
    regrets: dict[str, list[float]] = {}
    for block, scores in zip(runs, race.scores(runs, members=len(members)), strict=True):
        regrets.setdefault(block.instance, []).append(scores[-1] - min(scores[:-1], default=math.inf))
    ranked = sorted(regrets, key=lambda instance: fmean(regrets[instance]))
    ahead = sum(fmean(own) < 0 for own in regrets.values())
    return ranked[: ahead or _NEAREST_INSTANCES]
