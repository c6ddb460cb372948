"""Ordering configurations by what each adds to those before it."""

import numpy as np
from numpy.typing import NDArray

from gcsched.errors import InputError


def greedy_order(costs: NDArray[np.float64], size: int | None = None) -> NDArray[np.int64]:
    """Return up to `size` columns of `costs`, which has a row for each instance, in the order picked.

    The first is the single best, and each further one lowers the virtual best most. Equal gains go to the column with
    the lower mean, then to the earlier one.
    """
    if size is not None and size < 1:
        raise InputError(f"a portfolio's size must be at least 1, not {size}")
    remaining = list(np.argsort(costs.mean(axis=0), kind="stable"))
    picked = [remaining.pop(0)]
    best = costs[:, picked[0]]
    while remaining and len(picked) != size:
        gains = np.maximum(best[:, None] - costs[:, remaining], 0).sum(axis=0)
        picked.append(remaining.pop(int(np.argmax(gains))))
        best = np.minimum(best, costs[:, picked[-1]])
    return np.array(picked, dtype=np.int64)
