"""Comparing costs of any size and sign."""

import math
from collections.abc import Collection
from statistics import median
from typing import NamedTuple

PENALTY_FACTOR = 10
"""An unsolved run costs this many cutoffs (PAR10)."""
TIME_SHIFT = 0.01
"""Added to each time in a geometric mean, so that differences of milliseconds count for little."""
_NEGLIGIBLE_SHARE = 1e-4
_SHARE_BESIDE_ZERO = 0.01


def log_ratio(cost: float, reference: float, offset: float) -> float:
    """log((cost + offset) / (reference + offset)), mirrored for negative costs so that lower is always better."""
    if min(cost, reference) >= 0:
        return math.log((cost + offset) / (reference + offset))
    own, other = (math.copysign(math.log1p(abs(value) / offset), value) for value in (cost, reference))
    return own - other


class CostDomain(NamedTuple):
    """What has been seen among the costs. An offset is chosen anew only when this grows."""

    positive: bool = False
    zero: bool = False
    negative: bool = False
    fraction: bool = False

    def with_cost(self, cost: float) -> "CostDomain":
        """These kinds and that of `cost`."""
        new = (cost > 0, cost == 0, cost < 0, cost % 1 != 0)
        return CostDomain(*(seen or now for seen, now in zip(self, new, strict=True)))

    def offset_for(self, costs: Collection[float], *, counts: bool) -> float:
        """Negligible where ratios mean something, and larger where a cost near 0 would swamp all others.

        Whole numbers are taken for `counts`, to which 1 is added, if the caller says so or one of them is 0.
        """
        typical = median([abs(cost) for cost in costs if cost] or [1.0])
        if self.positive and self.negative:
            return typical
        if not self.fraction and (counts or self.zero):
            return 1.0
        return float(f"{typical * (_SHARE_BESIDE_ZERO if self.zero else _NEGLIGIBLE_SHARE):.1g}")
