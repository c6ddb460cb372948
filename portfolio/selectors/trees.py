"""Decision trees as plain arrays, so that a saved model needs neither pickle nor scikit-learn."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Bools, Ints

LEAF = -1
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Trees:
    """One or more forests of equal size, with the nodes of all their trees in the same arrays.

    A row goes to a node's `left` child if its `feature` is at most `threshold`, or is NaN and `missing_left` is set.
    Children come after their parent, so every walk ends.
    """

    roots: Ints
    """By forest and tree."""
    feature: Ints
    threshold: Floats
    missing_left: Bools
    left: Ints
    right: Ints
    value: Floats
    """By node and output."""

    @classmethod
    def single(cls, feature: Ints, threshold: Floats, left: Ints, right: Ints, value: Floats) -> "Trees":
        """One tree whose root is its first node, in copies of the arrays."""
        feature, left, right = (indices.astype(np.int64) for indices in (feature, left, right))
        root = np.zeros((1, 1), np.int64)
        missing_left = np.zeros(len(feature), bool)
        return cls(root, feature, threshold.copy(), missing_left, left, right, value.copy())

    @classmethod
    def join(cls, parts: Sequence["Trees"], *, forests: int = 1) -> "Trees":
        """The trees of all `parts`, in order, divided into `forests` equal forests."""
        offsets = np.cumsum([0, *(len(part.feature) for part in parts[:-1])])

        def joined(name: str) -> NDArray[Any]:
            arrays = [getattr(part, name) for part in parts]
            if name in ("roots", "left", "right"):
                arrays = [np.where(n == LEAF, LEAF, n + by).ravel() for n, by in zip(arrays, offsets, strict=True)]
            return np.concatenate(arrays)

        return cls(joined("roots").reshape(forests, -1), *(joined(field.name) for field in fields(cls)[1:]))

    def leaves(self, features: Floats) -> Ints:
        """The leaf that each row reaches, by row, forest and tree."""
        nodes = np.tile(self.roots.ravel(), len(features))
        walking = np.flatnonzero(self.left[nodes] != LEAF)
        while len(walking):
            at = nodes[walking]
            values = features[walking // self.roots.size, self.feature[at]]
            goes_left = np.where(np.isnan(values), self.missing_left[at], values <= self.threshold[at])
            nodes[walking] = np.where(goes_left, self.left[at], self.right[at])
            walking = walking[self.left[nodes[walking]] != LEAF]
        return nodes.reshape(len(features), *self.roots.shape)

    def predict(self, features: Floats) -> Floats:
        """Each forest's mean leaf value for each row, with the forests' outputs side by side."""
        batches = 1 + len(features) * self.roots.size * self.value.shape[1] // _CELLS_AT_ONCE
        means = [self.value[self.leaves(batch)].mean(axis=2) for batch in np.array_split(features, batches)]
        return np.concatenate(means).reshape(len(features), -1)

    def check(self, n_features: int, n_outputs: int) -> None:
        """Raise ValueError unless `predict` maps rows of `n_features` values to `n_outputs` finite ones."""
        count = len(self.feature)
        by_node = (self.feature, self.threshold, self.missing_left, self.left, self.right)
        if any(array.shape != (count,) for array in by_node) or self.value.ndim != 2 or len(self.value) != count:
            raise ValueError("the trees' arrays differ in length")
        if any(array.dtype.kind != "i" for array in (self.roots, self.feature, self.left, self.right)):
            raise ValueError("the trees' indices are not whole numbers")
        if self.roots.ndim != 2 or not self.roots.size or not ((self.roots >= 0) & (self.roots < count)).all():
            raise ValueError("a tree has no root")
        splits = np.flatnonzero(self.left != LEAF)
        for children in (self.left[splits], self.right[splits]):
            if not ((children > splits) & (children < count)).all():
                raise ValueError("a node's child does not come after it")
        if not ((self.feature[splits] >= 0) & (self.feature[splits] < n_features)).all():
            raise ValueError("a node tests a feature that the model does not have")
        if len(self.roots) * self.value.shape[1] != n_outputs or not np.isfinite(self.value).all():
            raise ValueError("the leaves do not score each member")
