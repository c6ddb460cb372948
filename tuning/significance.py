"""Intervals, the paired test, and the one rule for "clearly better". The origin is the independent unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcsched.support.array_types import Floats

Ints = NDArray[np.int64]

LEVEL = 0.05
"""Tests are at this level, and intervals cover the rest."""

FULL_LEAD = 2.0
"""A few extreme runs can hide a steady lead in time or gap. So a gain is also clear if it is clear once each ratio is
held within this factor, provided that the plain mean shows a gain too.
"""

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


def clearly_better(gains: Floats, origins: Ints, seed: int = 0) -> bool:
    """Whether paired `gains` over a baseline show that the baseline is clearly beaten."""
    return is_clear_gain(Bootstrap(origins, seed).mean(gains), paired_p_value(gains, origins, seed))


def steady_leads(log_gains: Floats) -> Floats:
    """Return these logarithms of ratios, with each ratio held within `FULL_LEAD`."""
    return np.asarray(np.clip(log_gains, -np.log(FULL_LEAD), np.log(FULL_LEAD)))


def is_clear_gain(gain: Estimate, p_value: float) -> bool:
    """The test decides where origins are few, and the interval, which is then the stricter, where they are many."""
    return p_value < LEVEL and gain.low > 0


def paired_p_value(gains: Floats, origins: Ints, seed: int = 0) -> float:
    """Return the one-sided p-value of a sign-flip test that paired `gains` are no higher than zero on average.

    The instances of one origin flip together. With up to 14 origins that differ, every flip is enumerated.
    """
    # `scipy.stats.permutation_test` gives the same values, but takes about ten times as long: a quarter of a second
    # for 200 origins. A report makes dozens of these tests, within the study's budget.
    totals = np.bincount(origins, gains)
    totals = totals[totals != 0]
    threshold = totals.sum() - 1e-12 * np.abs(totals).sum()
    if 2 ** len(totals) <= _SIGN_FLIPS:
        signs = 1 - 2 * (np.arange(2 ** len(totals))[:, None] >> np.arange(len(totals)) & 1)
        return float((signs @ totals >= threshold).mean())
    random = np.random.default_rng(seed)
    as_extreme = sum(
        int((random.choice([-1.0, 1.0], (_FLIPS_AT_ONCE, len(totals))) @ totals >= threshold).sum())
        for _ in range(_SIGN_FLIPS // _FLIPS_AT_ONCE)
    )
    return (as_extreme + 1) / (_SIGN_FLIPS + 1)


def _estimate(value: float, resamples: Floats) -> Estimate:
    return Estimate(float(value), *np.quantile(resamples, [LEVEL / 2, 1 - LEVEL / 2]).tolist())
