"""What all selectors share."""

from abc import ABC, abstractmethod
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, validate_data

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints
from portfolio.selectors.decision_rules import FixedRule, Rule

_LARGEST_FEATURE = 1e100


class Selector(BaseEstimator, ABC):  # type: ignore[misc]
    """An estimator whose `y` has a cost for each algorithm, and whose prediction is the column to run.

    Features may be missing (NaN). Lower costs are better.

    Attributes:
        rule_: The trained rule, as plain arrays.
        feature_importances_: Each feature's share of what the selector learnt; all zero if it learnt nothing.
    """

    rule_: Rule
    feature_importances_: Floats

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from features `X` and costs `y`. Rows of one group are twins, which no validation may split."""
        features = self._features(X, reset=True)
        costs = check_array(y, dtype=np.float64, input_name="y")
        check_consistent_length(features, costs, groups)
        origins = np.arange(len(costs)) if groups is None else np.unique(np.asarray(groups), return_inverse=True)[1]
        self._start(costs)
        if np.ptp(costs, axis=1).any():
            self.rule_, importances = self._learn(features, costs, origins)
        else:
            self.rule_ = FixedRule(costs.mean(axis=0))
            importances = np.zeros(features.shape[1])
        self.feature_importances_ = importances / (importances.sum() or 1.0)
        return self

    def predict_scores(self, X: ArrayLike) -> Floats:
        """A score for each row and algorithm; the lowest is the most promising."""
        check_is_fitted(self)
        return self.rule_.scores(self._features(X, reset=False))

    def predict(self, X: ArrayLike) -> Ints:
        """The column of the algorithm to run on each row."""
        return np.asarray(self.predict_scores(X).argmin(axis=1))

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Minus the mean cost of the picks, as scikit-learn maximises scores."""
        costs = np.asarray(y, dtype=float)
        return -float(costs[np.arange(len(costs)), self.predict(X)].mean())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.target_tags.single_output = False
        return tags

    def _start(self, costs: Floats) -> None:
        """Check the settings before any learning."""
        for name in ("n_trees", "n_neighbours"):
            value = getattr(self, name, 1)
            if not isinstance(value, Integral) or value < 1:
                raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")

    @abstractmethod
    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        """The rule and the features' importances, for costs that differ between algorithms on some row."""

    def _features(self, X: ArrayLike, *, reset: bool) -> Floats:
        features = validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
        return np.asarray(np.clip(features, -_LARGEST_FEATURE, _LARGEST_FEATURE))
