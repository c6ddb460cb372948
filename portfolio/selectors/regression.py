"""A regression forest for each algorithm."""

import numpy as np
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils import check_random_state

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Cutoff, Ints, as_seconds
from portfolio.selectors.base import Selector
from portfolio.selectors.cost_transforms import log_cost
from portfolio.selectors.decision_rules import ForestRule, Rule
from portfolio.selectors.tree_fitting import Scale, bootstrap, grow
from portfolio.selectors.trees import Trees


class RegressionSelector(Selector):
    """Predicts each algorithm's log cost with a random forest of its own, and picks the lowest.

    Args:
        n_trees: Trees for each algorithm.
        cutoff: The time limit, in seconds or as text such as "5min", if the costs are runtimes.
    """

    def __init__(self, *, n_trees: int = 50, cutoff: Cutoff = None, random_state: int | None = 0) -> None:
        self.n_trees = n_trees
        self.cutoff = cutoff
        self.random_state = random_state

    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        random = check_random_state(self.random_state)
        scale = Scale(features, by_rank=True)
        template = DecisionTreeRegressor(max_features="sqrt", random_state=random)
        # All forests draw the same samples, so that their errors partly cancel when they are compared.
        samples = bootstrap(np.ones(len(costs)), self.n_trees, random)
        grown = [grow(template, scale, target, samples) for target in log_cost(costs, as_seconds(self.cutoff)).T]
        trees = Trees.join([forest for forest, _ in grown], forests=len(grown))
        return ForestRule(scale.undo(trees)), np.sum([gains for _, gains in grown], axis=0)
