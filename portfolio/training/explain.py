"""Why a model picked a member, and whether the instance resembles those that it learnt from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Measure, format_number
from portfolio.selectors.decision_rules import Rule, nearest, percentiles
from portfolio.training.feature_values import model_file_value

_FEATURES_NAMED = 3
_STAND_INS = 8
_SIMILAR_INSTANCES = 10
_FAR = 0.5
"""A value is far out when it is beyond the training range by this share of the range's width."""


@dataclass(frozen=True, eq=False)
class TrainingData:
    """The training instances that a model keeps, to explain itself."""

    members: Sequence[str]
    feature_names: Sequence[str]
    features: Floats
    costs: Floats
    importances: Floats
    measure: Measure
    of_model_files: bool
    """Whether the features are those of the ready-made solvers' files, many of which are logarithms."""

    def reasons(self, rule: Rule, row: Floats, pick: int, runner_up: int) -> list[str]:
        """Plain sentences on why `pick` beat its rival: the single best or, if that is the pick, the runner-up."""
        rival = 0 if pick else runner_up
        return [*self._decisive_features(rule, row, pick, rival), self._precedent(row, pick, rival)]

    def warnings(self, row: Floats) -> list[str]:
        """A sentence if some features are far outside the training range, and one if some are missing."""
        known = ~np.isnan(self.features)
        lowest = np.where(known, self.features, np.inf).min(axis=0)
        highest = np.where(known, self.features, -np.inf).max(axis=0)
        far = []
        for column in np.argsort(-self.importances, kind="stable"):
            value = row[column]
            low = lowest[column]
            high = highest[column]
            if known[:, column].any() and _is_far(value, low, high):
                seen = self._show(column, low)
                if low != high:
                    seen += f" to {self._show(column, high)}"
                far.append(f"{self.feature_names[column]} is {self._show(column, value)} (trained on {seen})")
        missing = list(compress(self.feature_names, np.isnan(row) & known.all(axis=0)))
        faults = (("is far from those that the model was trained on", far), ("lacks features", missing))
        return [f"This instance {fault}, so the pick may be poor: {_some(found)}." for fault, found in faults if found]

    def _show(self, column: int, value: float) -> str:
        if self.of_model_files:
            value = model_file_value(self.feature_names[column], value)
        return format_number(value)

    def _decisive_features(self, rule: Rule, row: Floats, pick: int, rival: int) -> list[str]:
        """The features whose replacement by typical training values most shrinks the pick's lead."""
        ranks = ((np.arange(_STAND_INS) + 0.5) * len(self.features) / _STAND_INS).astype(int)
        stand_ins = np.sort(self.features, axis=0)[ranks]
        variants = np.where(np.eye(len(row), dtype=bool)[:, None, :], stand_ins, row).reshape(-1, len(row))
        scores = rule.scores(np.vstack([row, variants]))
        leads = scores[:, rival] - scores[:, pick]
        effects = (leads[0] - leads[1:].reshape(len(row), _STAND_INS)).mean(axis=1)
        shares = percentiles(self.features, row[None])[0]
        found = []
        for column in np.argsort(-effects, kind="stable")[:_FEATURES_NAMED]:
            if effects[column] > max(0.0, effects.max() / 5):
                share = shares[column]
                place = f"above {share:.0%}" if share >= 0.5 else f"below {1 - share:.0%}"
                value = f"{self._show(column, row[column])} ({place} of the training instances)"
                found.append(f"{self.feature_names[column]} is {'missing' if np.isnan(row[column]) else value}")
        return [f"It is preferred to {self.members[rival]} mostly because {'; '.join(found)}."] if found else []

    def _precedent(self, row: Floats, pick: int, rival: int) -> str:
        count = max(1, min(_SIMILAR_INSTANCES, len(self.features) // 3))
        costs = self.costs[nearest(self.features, row[None], self.importances, count)[0]]
        wins = int((costs[:, pick] == costs.min(axis=1)).sum())
        own, other = (self.measure.format(float(costs[:, member].mean())) for member in (pick, rival))
        return (
            f"It was the best member on {wins} of the {count} most similar training instances "
            f"({self.measure.label}: {own}, against {other} for {self.members[rival]})."
        )


def _is_far(value: float, low: float, high: float) -> bool:
    """Sizes span orders of magnitude, so a positive range is also left by a small fraction of its lowest value."""
    margin = _FAR * ((high - low) or abs(high))
    return bool(value > high + margin or value < low - margin or (low > high / 100 > 0 and value < low / 4))


def _some(items: list[str]) -> str:
    more = len(items) - _FEATURES_NAMED
    return "; ".join(items[:_FEATURES_NAMED]) + (f"; and {more} more" if more > 0 else "")
