"""What the model of a user's solver learns from. Scores decide between configurations; these only guide the search."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import norm

from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial

_NEAR_BEST = 0.2
_IMPUTATIONS = 5
_LEAST_SPREAD = 0.1


def log_times(trials: Sequence[Trial]) -> Vectors:
    """Each run's log time, less that of the finished runs on its day.

    A capped run is known only to need more than its bound, so it gets the mean of a normal distribution beyond that.
    """
    capped = np.array([trial.bound is not None for trial in trials])
    logs = np.log([trial.score if trial.bound is None else trial.bound for trial in trials])
    days = np.array([trial.day for trial in trials])
    for day in set(days.tolist()):
        finished = logs[(days == day) & ~capped]
        logs[days == day] -= np.median(finished if len(finished) else logs[days == day])
    filled = logs.copy()
    for _ in range(_IMPUTATIONS):
        mean, spread = filled.mean(), max(filled.std(), _LEAST_SPREAD)
        distance = (logs[capped] - mean) / spread
        filled[capped] = mean + spread * np.exp(norm.logpdf(distance) - norm.logsf(distance))
    return np.asarray(filled, dtype=np.float64)


def log_gaps(trials: Sequence[Trial]) -> Vectors:
    """The log of each score's distance from its day's best, or hopeless runs would hide how good ones differ."""
    best: dict[str, float] = {}
    for trial in trials:
        best[trial.day] = min(trial.score, best.get(trial.day, trial.score))
    gaps = np.array([trial.score - best[trial.day] for trial in trials])
    return np.asarray(np.log(gaps + (np.quantile(gaps[gaps > 0], _NEAR_BEST) if gaps.any() else 1.0)))
