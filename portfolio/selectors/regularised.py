"""The paper's selector: a regularised random forest (Deng and Runger) that classifies by the best algorithm."""

import math

import numpy as np
from sklearn.utils import check_random_state

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints
from portfolio.selectors.base import Selector
from portfolio.selectors.decision_rules import ForestRule, Rule
from portfolio.selectors.tree_fitting import Scale, bootstrap
from portfolio.selectors.trees import LEAF, Trees

_NO_GAIN = 1e-9


class RegularisedForestSelector(Selector):
    """A random forest in which a feature that no split has used yet pays a penalty on its Gini gain.

    The trees are grown one after the other, and share the set of used features. Algorithms that tie for the best on
    an instance share its label; an instance on which all tie is left out.

    Args:
        n_trees: Trees in the forest.
        penalty: The factor on the gain of a new feature, in (0, 1]. At 1 this is a plain random forest.
    """

    def __init__(self, *, n_trees: int = 100, penalty: float = 0.8, random_state: int | None = 0) -> None:
        self.n_trees = n_trees
        self.penalty = penalty
        self.random_state = random_state

    def _start(self, costs: Floats) -> None:
        super()._start(costs)
        if not 0 < self.penalty <= 1:
            raise ValueError(f"penalty must be above 0 and at most 1, not {self.penalty!r}")

    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        random = check_random_state(self.random_state)
        scale = Scale(features, by_rank=True)
        is_best = costs == costs.min(axis=1, keepdims=True)
        grower = _Grower(scale.features.astype(float), is_best / is_best.sum(axis=1, keepdims=True), self.penalty)
        samples = bootstrap(1.0 * ~is_best.all(axis=1), self.n_trees, random)
        trees = Trees.join([grower.tree(weights, random) for weights in samples])
        return ForestRule(scale.undo(trees)), grower.gains


class _Grower:
    """Grows trees and remembers what each feature has gained. scikit-learn's trees cannot weigh a feature's gain."""

    def __init__(self, features: Floats, labels: Floats, penalty: float) -> None:
        self.features = features
        self.labels = labels
        self.penalty = penalty
        self.gains = np.zeros(features.shape[1])

    def tree(self, weights: Floats, random: np.random.RandomState) -> Trees:
        """One tree, breadth first, until no split gains. A node's value is each algorithm's chance of not winning."""
        n_features = self.features.shape[1]
        mass = self.labels * weights[:, None]
        rows_at = [np.flatnonzero(weights)]
        nodes: list[tuple[int, float, int, int]] = []
        for rows in rows_at:
            split = None
            if (self.labels[rows] != self.labels[rows[0]]).any():
                drawn = random.permutation(n_features)[: math.ceil(math.sqrt(n_features))]
                split = self.split(rows, mass[rows], drawn)
            if split is None:
                nodes.append((LEAF, 0.0, LEAF, LEAF))
            else:
                goes_left = self.features[rows, split[0]] <= split[1]
                nodes.append((*split, len(rows_at), len(rows_at) + 1))
                rows_at += [rows[goes_left], rows[~goes_left]]
        feature, threshold, left, right = (np.array(column) for column in zip(*nodes, strict=True))
        totals = np.array([mass[rows].sum(axis=0) for rows in rows_at])
        return Trees.single(feature, threshold, left, right, 1 - totals / totals.sum(axis=1, keepdims=True))

    def split(self, rows: Ints, mass: Floats, drawn: Ints) -> tuple[int, float] | None:
        """Choose and record the feature and threshold with the highest penalised gain, if any gains."""
        values = self.features[rows[:, None], drawn]
        order = values.argsort(axis=0)
        values.sort(axis=0)
        total = mass.sum(axis=0)
        on_left = mass[order[:-1]].cumsum(axis=0)
        gain = (_purity(on_left) + _purity(total - on_left) - _purity(total)) * (values[:-1] < values[1:])
        penalised = gain * np.where(self.gains[drawn] > 0, 1.0, self.penalty)
        place, column = divmod(int(penalised.argmax()), len(drawn))
        if gain[place, column] <= _NO_GAIN:
            return None
        self.gains[drawn[column]] += gain[place, column]
        return int(drawn[column]), float(values[place, column] + values[place + 1, column]) / 2


def _purity(mass: Floats) -> Floats:
    """A node's weight times one minus its Gini impurity, from its weight in each class (the last axis)."""
    return np.asarray((mass * mass).sum(axis=-1) / mass.sum(axis=-1))
