"""Cost-weighted pairwise forests, as in SATzilla 2012."""

from itertools import combinations

import numpy as np
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils import check_random_state

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints
from portfolio.selectors.base import Selector
from portfolio.selectors.decision_rules import DuelRule, Rule
from portfolio.selectors.tree_fitting import Scale, grow
from portfolio.selectors.trees import Trees


class PairwiseSelector(Selector):
    """A random forest for each pair of algorithms says which is better; the algorithm with most wins is picked.

    Each tree draws instances in proportion to how much the two costs differ on them. Weights on the split criterion
    would not do: a fully grown tree has pure leaves, in which a trifle counts as much as a timeout.

    Args:
        n_trees: Trees for each pair.
    """

    def __init__(self, *, n_trees: int = 30, random_state: int | None = 0) -> None:
        self.n_trees = n_trees
        self.random_state = random_state

    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        random = check_random_state(self.random_state)
        scale = Scale(features, by_rank=True)
        # On labels of 0 and 1, squared error is the Gini impurity and a leaf's mean is a probability.
        template = DecisionTreeRegressor(max_features="sqrt", random_state=random)
        forests = []
        importances = np.zeros(features.shape[1])
        for first, second in combinations(costs.T, 2):
            stake = np.abs(first - second)
            chances = stake / stake.sum() if stake.any() else np.full(len(stake), 1 / len(stake))
            samples = random.multinomial(len(stake), chances, self.n_trees).astype(float)
            first_wins = (1 + np.sign(second - first)) / 2
            forest, gains = grow(template, scale, first_wins, samples)
            forests.append(forest)
            importances += gains * stake.mean()
        return DuelRule(scale.undo(Trees.join(forests, forests=len(forests)))), importances
