"""What further picks are worth when they run side by side, and the best result is kept."""

from typing import NamedTuple

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints, Scenario, log_time
from portfolio.evaluation.comparison import Contender, paired


class ParallelGain(NamedTuple):
    """The first so many `picks` side by side, against one pick fewer.

    `over_rerun` is against giving the last pick's worker to the first, with another seed. It needs two seeds.
    """

    picks: int
    over_fewer: Contender
    over_rerun: Contender | None


def depths(scenario: Scenario, tested: Ints, rankings: Ints, seed: int) -> list[ParallelGain]:
    """From two picks on. `rankings` has scenario columns for each held-out row, the most promising first."""
    costs = log_time(scenario.runs) if scenario.measure.geometric else scenario.runs
    runs = [costs[row, columns] for row, columns in zip(tested, rankings, strict=True)]
    runs = [table[:, ~np.isnan(table).any(axis=0)] for table in runs]
    if not all(table.size for table in runs):
        return []
    repeated = np.array([table.shape[1] > 1 for table in runs])
    origins = scenario.origins[tested]
    found = []
    for picks in range(2, rankings.shape[1] + 1):
        fewer, own, rerun = np.array([_costs(table, picks) for table in runs]).T
        over_rerun = paired(rerun[repeated], own[repeated], origins[repeated], seed) if repeated.any() else None
        found.append(ParallelGain(picks, paired(fewer, own, origins, seed), over_rerun))
    return found


def useful_picks(found: list[ParallelGain]) -> int:
    """How many picks to run at most: each must clearly beat one more worker on the first."""
    failing = (depth.picks - 1 for depth in found if not (depth.over_rerun and depth.over_rerun.clearly_better))
    return next(failing, len(found) + 1)


def _costs(table: Floats, picks: int) -> tuple[float, float, float]:
    """With one pick fewer, with all, and with the first again in the last one's place. Neighbours differ in seed."""
    staggered = np.array([np.roll(row, place) for place, row in enumerate(table[:picks])])
    fewer = staggered[:-1].min(axis=0)
    return fewer.mean(), staggered.min(axis=0).mean(), np.minimum(fewer, np.roll(table[0], 1)).mean()
