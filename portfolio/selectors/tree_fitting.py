"""Grow scikit-learn trees on rescaled features, and hand them back as arrays over the raw features."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from sklearn import config_context
from sklearn.tree import DecisionTreeRegressor

from gcsched.support.array_types import Floats
from portfolio.selectors.trees import LEAF, Trees

_BELOW_ALL_RANKS = -0.1


class Scale:
    """A monotone map of each training feature onto [0, 1], which also fills the missing values.

    By rank, a random threshold is not wasted on a long tail, and missing values lie below all others, where a tree
    can split them off. Linearly, outliers are easy to isolate, and a missing value is the median.
    """

    def __init__(self, features: Floats, *, by_rank: bool) -> None:
        self._knots: list[tuple[Floats, Floats]] = []
        self._missing = np.full(features.shape[1], _BELOW_ALL_RANKS)
        self.features = np.empty(features.shape, dtype=np.float32, order="F")
        for column, values in enumerate(features.T):
            known = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
            distinct, counts = np.unique(known, return_counts=True)
            if by_rank:
                positions = (np.cumsum(counts) - counts / 2) / len(known)
            else:
                positions = (distinct - distinct[0]) / (np.ptp(distinct) or 1.0)
                self._missing[column] = np.interp(np.median(known), distinct, positions)
            self._knots.append((distinct, positions))
            scaled = np.interp(values, distinct, positions)
            self.features[:, column] = np.where(np.isnan(values), self._missing[column], scaled)

    def undo(self, trees: Trees) -> Trees:
        """`trees`, grown on the scaled features, with their tests restated for raw ones."""
        threshold = np.zeros(len(trees.feature))
        splits = np.flatnonzero(trees.left != LEAF)
        tested = trees.feature[splits]
        for column, (distinct, positions) in enumerate(self._knots):
            nodes = splits[tested == column]
            threshold[nodes] = np.interp(trees.threshold[nodes], positions, distinct, left=-np.inf)
        missing_left = np.zeros(len(threshold), dtype=bool)
        missing_left[splits] = self._missing[tested] <= trees.threshold[splits]
        return replace(trees, threshold=threshold, missing_left=missing_left)


def grow(
    template: DecisionTreeRegressor, scale: Scale, target: Floats, samples: Iterable[Floats]
) -> tuple[Trees, Floats]:
    """A tree for each vector of row weights in `samples`, and the impurity that each feature removed.

    scikit-learn's forests draw their own samples, row by row, which would split twins.
    The trees are over the scaled features until `Scale.undo`.
    """
    trees = []
    gains = np.zeros(len(scale.features.T))
    with config_context(skip_parameter_validation=True):
        for weights in samples:
            tree = template.fit(scale.features, target, sample_weight=weights, check_input=False).tree_
            gains += np.maximum(tree.compute_feature_importances(normalize=False), 0)
            children = tree.children_left, tree.children_right
            trees.append(Trees.single(tree.feature, tree.threshold, *children, tree.value[:, :, 0]))
    return Trees.join(trees), gains


def bootstrap(weights: Floats, count: int, random: np.random.RandomState) -> list[Floats]:
    """`count` bootstrap samples of the rows of positive weight, as row weights."""
    rows = np.flatnonzero(weights)
    return [weights * np.bincount(random.choice(rows, len(rows)), minlength=len(weights)) for _ in range(count)]
