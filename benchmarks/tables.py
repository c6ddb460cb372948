"""Markdown tables, printed a row at a time, and the ratios in them."""

import numpy as np
from numpy.typing import ArrayLike

from gcsched.model.result import TARDINESS_OFFSET


def ratio(tardiness: float, base: float, offset: float = TARDINESS_OFFSET) -> float:
    return (tardiness + offset) / (base + offset)


def header(*names: str) -> None:
    row(*names)
    print("|---|" + "---:|" * (len(names) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ratio_interval(own: ArrayLike, other: ArrayLike, *, of_logs: bool = False, digits: int = 2) -> str:
    """The ratio of two paired samples' means, or from their logs of geometric means, with a 95% bootstrap interval."""
    pairs = np.array([own, other], dtype=float)
    draws = np.random.default_rng(0).integers(pairs.shape[1], size=(4000, pairs.shape[1]))
    means = np.column_stack([pairs.mean(axis=1), pairs[:, draws].mean(axis=2)])
    ratios = np.exp(means[0] - means[1]) if of_logs else means[0] / means[1]
    low, high = np.quantile(ratios[1:], [0.025, 0.975])
    return f"{ratios[0]:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
