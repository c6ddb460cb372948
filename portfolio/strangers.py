"""Telling a stranger: a model so unlike a selector's training models that the study says nothing about it.

Only a model's structure and size count. Its costs and right-hand sides do not, as those change from day to day,
except where a right-hand side of 1 makes a row one of set packing, covering or partitioning.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import format_number
from portfolio.training.feature_values import model_file_value
from tuning.problems.problem import Problem

_FAMILY_RADIUS = 1.4
"""Models of one formulation were measured to lie within 0.9 of each other, and nearly all others beyond 1.4."""
_LEAST_MODELS_FOR_A_MIXTURE = 10
_MIXTURE_QUANTILE = 0.95
_MIXTURE_MARGIN = 1.5
_MOST_MODELS_SAMPLED = 200
_LARGEST_GROWTH = 10
_FEATURES_NAMED = 3


class TrainingModels:
    """A selector's training models, given as the table of their `features`."""

    def __init__(self, kind: type[Problem], feature_names: Sequence[str], features: Floats) -> None:
        self._names = [name for name in kind.structure_weights if name in feature_names]
        self._weights = np.array([kind.structure_weights[name] for name in self._names])
        self._size_name = kind.size_feature
        # A study of few models has one row for each seed.
        models = np.unique(np.nan_to_num(features[~np.isnan(features).all(axis=1)]), axis=0)
        self._structures = models[:, [feature_names.index(name) for name in self._names]]
        self._sizes = np.full(len(models), math.inf)
        if self._size_name in feature_names:
            self._sizes = models[:, feature_names.index(self._size_name)]

    def difference(self, features: Mapping[str, float]) -> str:
        """Return what makes the model with these features a stranger, or nothing if it is none."""
        if not len(self._structures):
            return ""
        structure = np.array([features[name] for name in self._names])
        distances = self._distances(structure)
        size = features[self._size_name]
        is_alike = distances <= _FAMILY_RADIUS
        largest = (self._sizes[is_alike] if is_alike.any() else self._sizes).max()
        if size > largest + math.log(_LARGEST_GROWTH):
            own = _show(self._size_name, size)
            return f"it has {own} {self._size_name}, against at most {_show(self._size_name, largest)}"
        if is_alike.any() or (size <= largest and distances.min() <= self._mixture_radius):
            return ""
        return self._describe(structure, self._structures[distances.argmin()])

    def _distances(self, structure: Floats) -> Floats:
        return np.asarray(np.abs(self._structures - structure) @ self._weights)

    @cached_property
    def _mixture_radius(self) -> float:
        """Return how far a one-off model may be from the training models, going by how far those are from each other.

        A study with many one-off models was validated on models without a family, so it holds for others of their size.
        """
        count = len(self._structures)
        if count < _LEAST_MODELS_FOR_A_MIXTURE:
            return 0.0
        sample = self._structures[:: math.ceil(count / _MOST_MODELS_SAMPLED)]
        to_neighbours = [np.partition(self._distances(structure), 1)[1] for structure in sample]
        return _MIXTURE_MARGIN * float(np.quantile(to_neighbours, _MIXTURE_QUANTILE, method="lower"))

    def _describe(self, structure: Floats, nearest: Floats) -> str:
        parts = []
        for column in np.argsort(-self._weights * np.abs(structure - nearest), kind="stable")[:_FEATURES_NAMED]:
            name = self._names[column]
            own = _show(name, structure[column])
            theirs = _show(name, nearest[column])
            if own != theirs:
                parts.append(f"{name} is {own} against {theirs}")
        return f"beside the nearest one, {', '.join(parts)}"


def _show(name: str, feature: float) -> str:
    return format_number(model_file_value(name, feature))
