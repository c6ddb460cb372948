"""Nearest neighbours."""

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints
from portfolio.selectors.base import Selector
from portfolio.selectors.cost_transforms import contrast, relative_regret
from portfolio.selectors.decision_rules import NeighbourRule, Rule, percentiles


class NeighbourSelector(Selector):
    """Picks the algorithm with the lowest mean cost on the most similar training instances.

    Features are compared as percentiles. Each weighs by its squared correlation with the algorithms' regrets, so
    that many irrelevant features do not drown a relevant one.

    Args:
        n_neighbours: How many instances are asked; never more than half of them.
    """

    def __init__(self, *, n_neighbours: int = 10) -> None:
        self.n_neighbours = n_neighbours

    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        shares = percentiles(features, features)
        shares -= shares.mean(axis=0)
        spread = np.square(shares).sum(axis=0)
        covariance = shares.T @ contrast(relative_regret(costs, None))
        weights = np.square(covariance).sum(axis=1) / np.where(spread > 0, spread, np.inf)
        count = max(1, min(self.n_neighbours, len(costs) // 2))
        return NeighbourRule(features, costs.copy(), weights, np.array(count)), weights
