"""Fitting the regression on log times to the trials of a round."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from ConfigSpace import ConfigurationSpace

from gcsched.config import Config
from tuning.objectives.timed import TimedObjective
from tuning.smac.trend import Basis, Trend
from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial
from tuning.tuner.training_targets import LogTimes

_PROVEN_SHARE = 0.25


class Fit(NamedTuple):
    """`proven` has the configurations of the runs that were quickest for their instances, in vector form."""

    times: LogTimes
    trend: Trend
    proven: Vectors


class Regression:
    """`vector` gives a configuration's vector form. Given a `start`, it also learns what a change to that costs."""

    def __init__(
        self,
        space: ConfigurationSpace,
        objective: TimedObjective,
        cutoff: float,
        vector: Callable[[Config], Vectors],
        start: Config | None = None,
    ) -> None:
        self._terms = Basis(space, None if start is None else vector(start))
        self._objective = objective
        self._cutoff = cutoff
        self._vector = vector

    def fit(self, trials: Sequence[Trial]) -> Fit:
        """Fit the regression to these trials, of which there must be at least one."""
        vectors = np.array([self._vector(trial.point) for trial in trials])
        times = log_times(self._objective, trials, self._cutoff, self._terms(vectors))
        quickest = times.excess.argsort()[: math.ceil(_PROVEN_SHARE * len(trials))]
        return Fit(times, Trend(self._terms, times.weights, times.covariance), vectors[quickest])


def log_times(
    objective: TimedObjective, trials: Sequence[Trial], cutoff: float, terms: Vectors | None = None
) -> LogTimes:
    """Fit the trials' scores on the scale of seconds, on which an unsolved run is beyond the cutoff."""
    places = defaultdict(list)
    for place, trial in enumerate(trials):
        places[trial.instance].append(place)
    in_seconds = list(trials)
    for own_places in places.values():
        scores = objective.limited([trials[place].score for place in own_places])
        for place, score in zip(own_places, scores, strict=True):
            in_seconds[place] = trials[place]._replace(score=objective.seconds_of_score(score, cutoff))
    without_result = objective.seconds_to_exceed(objective.penalty(None, 0.0, cutoff), cutoff)
    return LogTimes(in_seconds, cutoff, terms, without_result)
