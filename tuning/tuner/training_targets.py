"""What the model of a user's solver learns from. Scores decide between configurations; these only guide the search."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

from tuning.spaces.vectors import Vectors
from tuning.tuner.scoring import Trial

_NEAR_BEST = 0.2
_NEWTON_STEPS = 6
_ROUNDING = 1e-9
_USUAL_EFFECT = 0.3
"""The standard deviation of a term's weight, before any run."""
_FIRST_SPREAD = 0.5
_LEAST_SPREAD = 0.1
_PRIOR_RUNS = 2
_OWN_EFFECTS = 0.3
"""How far an instance's effects differ from the others'. Without it, the steadiest instances would decide alone."""
_RUNS_THAT_HALVE_WEIGHT = 20
"""An instance's own effects do not average out, so each of its runs has half its weight once there are so many."""
_HALF_RELEVANT_SHARE = 0.25
"""An instance that takes this share of the instances' mean time counts half."""
_LEAST_MEAN_WEIGHT = 0.8
"""The runs' weights are scaled up to at least this mean. Otherwise, unlike instances would waste evidence."""
_LEAST_RELEVANCE = 0.01


class LogTimes:
    """Log runtimes as a sum of an intercept for each instance, the parameters' effects, and noise by instance.

    It is a Bayesian Tobit regression, so a capped run says only that it needs more than its bound.
    """

    def __init__(
        self,
        trials: Sequence[Trial],
        cutoff: float,
        terms: Vectors | None = None,
        without_result: float | None = None,
    ) -> None:
        """The trials' scores are seconds, and a run that tells nothing has `without_result`, by default the cutoff.

        `terms` has a row for each trial, or parameters have no effects.
        """
        self._capped = np.array([trial.capped_at is not None for trial in trials])
        known = np.log([trial.score if trial.capped_at is None else trial.capped_at for trial in trials])
        instance = np.unique([trial.instance for trial in trials], return_inverse=True)[1]
        runs = np.bincount(instance)
        level = np.bincount(instance, known) / runs
        has_result = ~self._capped & (known < np.log(without_result or cutoff) - _ROUNDING)
        solved = np.bincount(instance, has_result) / np.bincount(instance, ~self._capped).clip(1)
        terms = np.empty((len(trials), 0)) if terms is None else terms
        count = terms.shape[1]
        relevance = _relevance(np.exp(level).clip(max=cutoff), solved) ** 2
        columns = np.column_stack([terms, np.ones(len(trials)), np.eye(len(level))[instance]])
        prior = np.concatenate([np.full(count, _USUAL_EFFECT**-2), [1.0], relevance])
        logs = known - level[instance]
        weights = np.zeros(len(prior))
        spread = np.full(len(level), _FIRST_SPREAD)
        for _ in range(_NEWTON_STEPS):
            run_weight = relevance * spread**2 / (spread**2 + _OWN_EFFECTS**2) / (runs + _RUNS_THAT_HALVE_WEIGHT)
            run_weight /= min(run_weight.max(), run_weight[instance].mean() / _LEAST_MEAN_WEIGHT)
            surprise, information = self._censored((logs - columns @ weights) / spread[instance])
            precision = run_weight[instance] * information / spread[instance] ** 2
            covariance = np.linalg.inv((columns.T * precision) @ columns + np.diag(prior))
            weights += covariance @ (columns.T @ (run_weight[instance] * surprise / spread[instance]) - prior * weights)
            surprise, information = self._censored((logs - columns @ weights) / spread[instance])
            leverage = ((columns @ covariance) * columns).sum(axis=1) * precision
            spread = _spreads(instance, surprise * spread[instance], information * (1 - leverage))
        surprise, _ = self._censored((logs - columns @ weights) / spread[instance])
        self.weights = weights[:count]
        self.covariance = covariance[:count, :count]
        effects = terms @ self.weights
        self.excess: Vectors = effects + surprise * spread[instance]
        """Each run's log time, less its instance's level."""
        self.residuals: Vectors = surprise * np.sqrt(
            run_weight[instance] / run_weight.max() / np.mean(spread[instance] ** -2.0)
        )
        """Standardised residuals, so that a noisy instance does not drown the rest."""

    def _censored(self, scores: Vectors) -> tuple[Vectors, Vectors]:
        """From the standard scores of what is known: each run's expected one, and the share of a run that it tells."""
        beyond = np.exp(norm.logpdf(scores) - norm.logsf(scores))
        return np.where(self._capped, beyond, scores), np.where(self._capped, beyond * (beyond - scores), 1.0)


def _relevance(seconds: Vectors, solved: Vectors) -> Vectors:
    """How much each instance counts, up to 1, given the share of its whole runs that solved it.

    What wins on an instance far quicker than the mean may be a trick that slows the long ones. One that nothing
    solves tells no two configurations apart.
    """
    share = np.maximum(solved, _LEAST_RELEVANCE)
    relevance = share * seconds / (seconds + _HALF_RELEVANT_SHARE * np.average(seconds, weights=share**2))
    return np.asarray(np.maximum(relevance / relevance.max(), _LEAST_RELEVANCE))


def _spreads(instance: NDArray[np.intp], residuals: Vectors, freedom: Vectors) -> Vectors:
    """Each instance's standard deviation, drawn toward that of all instances while it has few runs."""
    squares = np.bincount(instance, residuals**2)
    counts = np.bincount(instance, freedom)
    usual = (squares.sum() + _PRIOR_RUNS * _FIRST_SPREAD**2) / (counts.sum() + _PRIOR_RUNS)
    return np.asarray(np.sqrt((squares + _PRIOR_RUNS * usual) / (counts + _PRIOR_RUNS)).clip(_LEAST_SPREAD))


def log_gaps(trials: Sequence[Trial]) -> Vectors:
    """Return the log of each score's distance from its instance's best. Raw scores would hide how good runs differ."""
    best: dict[str, float] = {}
    for trial in trials:
        best[trial.instance] = min(trial.score, best.get(trial.instance, trial.score))
    gaps = np.array([trial.score - best[trial.instance] for trial in trials])
    return np.asarray(np.log(gaps + (np.quantile(gaps[gaps > 0], _NEAR_BEST) if gaps.any() else 1.0)))
