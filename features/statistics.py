"""Statistics that are defined on every day, also one with no jobs or no work."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MILLIS = 1000.0
STATISTICS = ("mean", "min", "max", "std")


def ratio(numerator: float, denominator: float) -> float:
    """The quotient, or 0 where there is nothing to divide by."""
    return float(numerator / denominator) if denominator else 0.0


def mean(values: NDArray[Any]) -> float:
    """The mean, or 0 of nothing."""
    return float(values.mean()) if values.size else 0.0


def variation(values: NDArray[Any]) -> float:
    """The standard deviation as a share of the mean."""
    return ratio(values.std(), values.mean()) if values.size else 0.0


def summary(name: str, values: NDArray[Any]) -> dict[str, float]:
    """The four statistics that the paper takes of each quantity."""
    sample = values if values.size else np.zeros(1)
    return {f"{name}_{statistic}": float(getattr(sample, statistic)()) for statistic in STATISTICS}
