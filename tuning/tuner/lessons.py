"""What the model of a user's solver learns from. Scores decide between configurations; these only guide the search."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import norm

from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial

_NEAR_BEST = 0.2
_IMPUTATIONS = 6
_LEAST_SPREAD = 0.1
_RUNS_OF_PRIOR = 3
_MOST_TELLING = 0.5


class LogTimes:
    """The log times of a runtime search, as a normal distribution on each day.

    A capped run is known only to need more than its bound, so it gets the mean of that distribution beyond the bound.
    """

    def __init__(self, trials: Sequence[Trial]) -> None:
        capped = np.array([trial.bound is not None for trial in trials])
        known = np.log([trial.score if trial.bound is None else trial.bound for trial in trials])
        self._days, day = np.unique([trial.day for trial in trials], return_inverse=True)
        count, logs, unseen = np.bincount(day), known.copy(), np.zeros(len(known))
        for _ in range(_IMPUTATIONS):
            self._mean = np.bincount(day, logs) / count
            squares = np.bincount(day, (logs - self._mean[day]) ** 2 + unseen)
            usual = squares.sum() / max(len(logs) - len(count), 1)
            variance = (squares + _RUNS_OF_PRIOR * usual) / (count - 1 + _RUNS_OF_PRIOR)
            self._spread = np.maximum(np.sqrt(variance), _LEAST_SPREAD)
            mean, spread = self._mean[day][capped], self._spread[day][capped]
            start = (known[capped] - mean) / spread
            beyond = np.exp(norm.logpdf(start) - norm.logsf(start))
            logs[capped], unseen[capped] = mean + spread * beyond, spread**2 * (1 + start * beyond - beyond**2)
        self.excess: Vectors = logs - self._mean[day]
        """Each run's log time, less its day's mean."""
        self.standard: Vectors = self.excess / self._spread[day]
        """The same in units of its day's spread, so that a day on which luck decides does not drown the others."""

    def worth(self) -> dict[str, float]:
        """How much a second on each day tells about a configuration: most where runs are steady, and short enough.

        A day that is far quicker than the mean tells little. What wins there may be a trick that slows the long days.
        """
        seconds = np.exp(self._mean)
        relevance = seconds / (seconds + _MOST_TELLING * seconds.mean())
        return dict(zip(self._days.tolist(), ((relevance / self._spread) ** 2 / seconds).tolist(), strict=True))


def log_gaps(trials: Sequence[Trial]) -> Vectors:
    """The log of each score's distance from its day's best, or hopeless runs would hide how good ones differ."""
    best: dict[str, float] = {}
    for trial in trials:
        best[trial.day] = min(trial.score, best.get(trial.day, trial.score))
    gaps = np.array([trial.score - best[trial.day] for trial in trials])
    return np.asarray(np.log(gaps + (np.quantile(gaps[gaps > 0], _NEAR_BEST) if gaps.any() else 1.0)))
