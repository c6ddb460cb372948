"""What is left of a selector after training: arrays that turn features into a score for each member.

The lowest score wins, and a tie goes to the earlier member. Estimators and saved models run this same code.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, cast, get_args

import numpy as np
from numpy.typing import NDArray

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints
from portfolio.selectors.trees import Trees


@dataclass(frozen=True, eq=False)
class FixedRule:
    """The same scores whatever the features: the single best."""

    kind: ClassVar[str] = "fixed"
    means: Floats

    def scores(self, features: Floats) -> Floats:
        return np.tile(self.means, (len(features), 1))

    def check(self, n_features: int, n_members: int) -> None:
        if self.means.shape != (n_members,) or not np.isfinite(self.means).all():
            raise ValueError("the rule does not score each member")


@dataclass(frozen=True, eq=False)
class ForestRule:
    """Forests whose outputs are the scores."""

    kind: ClassVar[str] = "forest"
    trees: Trees

    def scores(self, features: Floats) -> Floats:
        return self.trees.predict(features)

    def check(self, n_features: int, n_members: int) -> None:
        self.trees.check(n_features, n_members)


@dataclass(frozen=True, eq=False)
class DuelRule:
    """A forest for each pair of members, in the order of `numpy.triu_indices`, gives the chance that the first wins.

    A member's score is the number of duels that it loses. Its summed chance of losing breaks ties.
    """

    kind: ClassVar[str] = "duels"
    trees: Trees

    def scores(self, features: Floats) -> Floats:
        first_wins = self.trees.predict(features)
        members = round((1 + np.sqrt(1 + 8 * first_wins.shape[1])) / 2)
        first, second = np.triu_indices(members, 1)
        loses = np.zeros((len(features), members, members))
        loses[:, first, second] = 1 - first_wins
        loses[:, second, first] = first_wins
        return np.asarray((loses > 0.5).sum(axis=2) + loses.sum(axis=2) / members)

    def check(self, n_features: int, n_members: int) -> None:
        self.trees.check(n_features, n_members * (n_members - 1) // 2)


@dataclass(frozen=True, eq=False)
class NeighbourRule:
    """The mean costs of the nearest training instances."""

    kind: ClassVar[str] = "neighbours"
    features: Floats
    costs: Floats
    weights: Floats
    count: Ints

    def scores(self, features: Floats) -> Floats:
        return np.asarray(self.costs[nearest(self.features, features, self.weights, int(self.count))].mean(axis=1))

    def check(self, n_features: int, n_members: int) -> None:
        rows = len(self.features)
        shapes = (self.features.shape, self.costs.shape, self.weights.shape, self.count.shape)
        if shapes != ((rows, n_features), (rows, n_members), (n_features,), ()) or not 1 <= self.count <= rows:
            raise ValueError("the neighbours' arrays do not fit together")


Rule = FixedRule | ForestRule | DuelRule | NeighbourRule


def rule_arrays(rule: Rule) -> dict[str, NDArray[Any]]:
    """The arrays from which `rule_from_arrays` rebuilds `rule`."""
    holder = rule.trees if isinstance(rule, ForestRule | DuelRule) else rule
    return {field.name: getattr(holder, field.name) for field in fields(holder)}


def rule_from_arrays(kind: str, arrays: Mapping[str, NDArray[Any]]) -> Rule:
    """Rebuild a rule. An unknown kind raises ValueError, and a wrong set of arrays TypeError."""
    for rule in get_args(Rule):
        if rule.kind == kind:
            return cast(Rule, rule(Trees(**arrays)) if rule in (ForestRule, DuelRule) else rule(**arrays))
    raise ValueError(f"there is no rule of kind {kind!r}")


def percentiles(training: Floats, features: Floats) -> Floats:
    """The share of each feature's training values that lie below it, a tie counting half. A missing value gets 0.5."""
    shares = np.full(features.shape, 0.5)
    for column, (known, values) in enumerate(zip(training.T, features.T, strict=True)):
        known = np.sort(known[~np.isnan(known)])
        if len(known):
            below = np.searchsorted(known, values, "left") + np.searchsorted(known, values, "right")
            shares[:, column] = np.where(np.isnan(values), 0.5, below / (2 * len(known)))
    return shares


def nearest(training: Floats, features: Floats, weights: Floats, count: int) -> Ints:
    """For each row, the `count` training rows nearest to it, by weighted Manhattan distance between percentiles."""
    known = percentiles(training, training)
    distances = (np.abs(known - row) @ weights for row in percentiles(training, features))
    return np.array([np.argsort(distance, kind="stable")[:count] for distance in distances])
