"""Intervals and tests in which the origin, not the instance, is the independent unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from portfolio.data.scenario import Floats, Ints

LEVEL = 0.05
"""Tests are at this level, and intervals cover the rest."""

_RESAMPLES = 2000
_SIGN_FLIPS = 2**14
_FLIPS_AT_ONCE = 512


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


class Bootstrap:
    """Resamples whole origins. Every statistic sees the same resamples, so differences are paired."""

    def __init__(self, origins: Ints, seed: int = 0) -> None:
        self._origins = np.unique(origins, return_inverse=True)[1]
        count = int(self._origins.max()) + 1
        self._draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLES)

    def mean(self, values: Floats) -> Estimate:
        """The mean over the instances."""
        return _estimate(values.mean(), self._means(values))

    def ratio(self, terms: Callable[..., tuple[Floats, Floats]], *columns: Floats) -> Estimate | None:
        """The quotient of the two `terms` of the columns' means; None where the divisor is not positive.

        Resamples whose divisor is not positive are left out of the interval.
        """
        above, below = terms(*(column.mean() for column in columns))
        if not below > 0:
            return None
        aboves, belows = terms(*(self._means(column) for column in columns))
        return _estimate(float(above / below), aboves[belows > 0] / belows[belows > 0])

    def _means(self, values: Floats) -> Floats:
        return np.asarray(self._draws @ np.bincount(self._origins, values) / (self._draws @ np.bincount(self._origins)))


def paired_p_value(differences: Floats, origins: Ints, seed: int = 0) -> float:
    """The two-sided p-value of a sign-flip test that paired `differences` are centred on zero.

    The instances of one origin flip together. With up to 14 origins that differ, every flip is enumerated.
    """
    # `scipy.stats.permutation_test` gives the same values, but takes about ten times as long: a quarter of a second
    # for 200 origins. A report makes dozens of these tests, within the study's budget.
    totals = np.bincount(origins, differences)
    totals = totals[totals != 0]
    threshold = abs(totals.sum()) - 1e-12 * np.abs(totals).sum()
    if 2 ** len(totals) <= _SIGN_FLIPS:
        signs = 1 - 2 * (np.arange(2 ** len(totals))[:, None] >> np.arange(len(totals)) & 1)
        return float((np.abs(signs @ totals) >= threshold).mean())
    random = np.random.default_rng(seed)
    as_extreme = sum(
        int((np.abs(random.choice([-1.0, 1.0], (_FLIPS_AT_ONCE, len(totals))) @ totals) >= threshold).sum())
        for _ in range(_SIGN_FLIPS // _FLIPS_AT_ONCE)
    )
    return (as_extreme + 1) / (_SIGN_FLIPS + 1)


def _estimate(value: float, resamples: Floats) -> Estimate:
    return Estimate(float(value), *np.quantile(resamples, [LEVEL / 2, 1 - LEVEL / 2]).tolist())
