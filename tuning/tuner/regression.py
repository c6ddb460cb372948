"""Fitting the regression on log times to the trials of a round."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.smac.trend import Basis, Trend
from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial
from tuning.tuner.training_targets import LogTimes

_PROVEN_SHARE = 0.25
_SHARED_EFFECTS = 0.7
"""How much of the effects on other instances a round for specialists expects on its own."""


class Fit(NamedTuple):
    """`proven` has the configurations of the runs that were quickest for their instances, in vector form."""

    times: LogTimes
    trend: Trend
    proven: Vectors


class Regression:
    """Its trials have seconds as their scores. The `others`, on instances outside the round, give the prior."""

    def __init__(
        self, space: ConfigurationSpace, cutoff: float, vector: Callable[[Config], Vectors], others: Sequence[Trial]
    ) -> None:
        self._terms = Basis(space)
        self._cutoff = cutoff
        self._vector = vector
        self._expected: Vectors | float = 0.0
        if others:
            self._expected = _SHARED_EFFECTS * self.fit(others).trend.weights

    def fit(self, trials: Sequence[Trial]) -> Fit:
        """Fit the regression to these trials, of which there must be at least one."""
        vectors = np.array([self._vector(trial.point) for trial in trials])
        times = LogTimes(trials, self._cutoff, self._terms(vectors), self._expected)
        quickest = times.excess.argsort()[: math.ceil(_PROVEN_SHARE * len(trials))]
        return Fit(times, Trend(self._terms, times.weights, times.covariance), vectors[quickest])
