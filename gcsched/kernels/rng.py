"""SplitMix64 random numbers for kernels. The state is one array cell, so a run can stop and go on at any point."""

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.jit import inline

Rng = NDArray[np.uint64]


def new_rng(seed: np.random.Generator) -> Rng:
    return seed.integers(0, 2**64, 1, np.uint64)


@inline
def _bits(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(mixed ^ (mixed >> np.uint64(31)))


@inline
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(rng) * count)
