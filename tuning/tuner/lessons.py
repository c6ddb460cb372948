"""What the model of a user's solver learns from. Scores decide between configurations; these only guide the search."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial

_NEAR_BEST = 0.2
_NEWTON_STEPS = 6
_USUAL_EFFECT = 0.2
"""The standard deviation of a term's weight, before any run."""
_FIRST_SPREAD, _LEAST_SPREAD = 0.5, 0.1
_RUNS_OF_PRIOR = 2
_HALF_RELEVANT = 0.5
"""The share of the days' mean time at which a day counts half."""
_LEAST_RELEVANCE = 0.01


class LogTimes:
    """The log times of a runtime search: a level for each day, effects of the parameters, and each day's own noise.

    It is a Bayesian Tobit regression, so a capped run says only that it needs more than its bound.
    """

    def __init__(self, trials: Sequence[Trial], cutoff: float, terms: Vectors | None = None) -> None:
        """`terms` has a row for each trial. Without it, parameters have no effects."""
        self._capped = np.array([trial.bound is not None for trial in trials])
        known = np.log([trial.score if trial.bound is None else trial.bound for trial in trials])
        days, day = np.unique([trial.day for trial in trials], return_inverse=True)
        level = np.bincount(day, known) / np.bincount(day)
        solved = np.bincount(day, ~self._capped & (known < np.log(cutoff))) / np.bincount(day, ~self._capped).clip(1)
        terms = np.empty((len(trials), 0)) if terms is None else terms
        count, say = terms.shape[1], _relevance(np.exp(level), solved) ** 2
        columns = np.column_stack([terms, np.ones(len(trials)), np.eye(len(level))[day]])
        prior = np.concatenate([np.full(count, _USUAL_EFFECT**-2), [1.0], say])
        logs, weights, spread = known - level[day], np.zeros(len(prior)), np.full(len(level), _FIRST_SPREAD)
        for _ in range(_NEWTON_STEPS):
            surprise, information = self._residuals((logs - columns @ weights) / spread[day])
            precision = say[day] * information / spread[day] ** 2
            covariance = np.linalg.inv((columns.T * precision) @ columns + np.diag(prior))
            weights += covariance @ (columns.T @ (say[day] * surprise / spread[day]) - prior * weights)
            surprise, information = self._residuals((logs - columns @ weights) / spread[day])
            leverage = ((columns @ covariance) * columns).sum(axis=1) * precision
            spread = _spreads(day, surprise * spread[day], information * (1 - leverage))
        surprise, _ = self._residuals((logs - columns @ weights) / spread[day])
        self.weights, self.covariance = weights[:count], covariance[:count, :count]
        effects = terms @ self.weights
        self.excess: Vectors = effects + surprise * spread[day]
        """Each run's log time, less its day's level."""
        self.unexplained: Vectors = surprise * np.sqrt(say[day] / np.mean(spread[day] ** -2.0))
        """What the effects leave of that, on one scale, so that a day on which luck decides does not drown the rest."""
        seconds = np.exp(level + weights[count] + weights[count + 1 :] + np.quantile(effects, _NEAR_BEST))
        worth = (_relevance(seconds, solved) / spread) ** 2 / seconds
        self.worth: dict[str, float] = dict(zip(days.tolist(), worth.tolist(), strict=True))
        """How much a second on each day tells about a configuration: most where runs are steady, and short enough."""

    def _residuals(self, scores: Vectors) -> tuple[Vectors, Vectors]:
        """From the standard scores of what is known: each run's expected one, and the share of a run that it tells."""
        beyond = np.exp(norm.logpdf(scores) - norm.logsf(scores))
        return np.where(self._capped, beyond, scores), np.where(self._capped, beyond * (beyond - scores), 1.0)


def _relevance(seconds: Vectors, solved: Vectors) -> Vectors:
    """How much each day counts, up to 1, given the share of its whole runs that solved it.

    What wins on a day that is far quicker than the mean may be a trick that slows the long days. A day that nothing
    solves tells no two configurations apart.
    """
    share = np.maximum(solved, _LEAST_RELEVANCE)
    relevance = share * seconds / (seconds + _HALF_RELEVANT * np.average(seconds, weights=share**2))
    return np.asarray(np.maximum(relevance / relevance.max(), _LEAST_RELEVANCE))


def _spreads(day: NDArray[np.intp], residuals: Vectors, freedom: Vectors) -> Vectors:
    """Each day's standard deviation, drawn toward that of all days while it has few runs."""
    squares, counts = np.bincount(day, residuals**2), np.bincount(day, freedom)
    usual = (squares.sum() + _RUNS_OF_PRIOR * _FIRST_SPREAD**2) / (counts.sum() + _RUNS_OF_PRIOR)
    return np.asarray(np.sqrt((squares + _RUNS_OF_PRIOR * usual) / (counts + _RUNS_OF_PRIOR)).clip(_LEAST_SPREAD))


def log_gaps(trials: Sequence[Trial]) -> Vectors:
    """The log of each score's distance from its day's best, or hopeless runs would hide how good ones differ."""
    best: dict[str, float] = {}
    for trial in trials:
        best[trial.day] = min(trial.score, best.get(trial.day, trial.score))
    gaps = np.array([trial.score - best[trial.day] for trial in trials])
    return np.asarray(np.log(gaps + (np.quantile(gaps[gaps > 0], _NEAR_BEST) if gaps.any() else 1.0)))
