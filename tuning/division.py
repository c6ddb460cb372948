"""The one function that divides a budget: among a study's stages, among the steps of tuning, and among rounds."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Claim(NamedTuple):
    """What one piece of work asks for: a share in proportion to its `weight`, but between `least` and `most`."""

    weight: float = 0.0
    least: float = 0.0
    most: float = math.inf


def divide(amount: float, claims: Mapping[str, Claim]) -> dict[str, float]:
    """Return each claim's share of `amount`, which may be in seconds or in runs.

    If the amount cannot cover every `least`, the earlier claims are served first. What no claim can use is left over.
    """
    amount = max(amount, 0.0)
    if sum(claim.least for claim in claims.values()) >= amount:
        shares = {}
        for name, claim in claims.items():
            shares[name] = min(claim.least, amount)
            amount -= shares[name]
        return shares

    def shares_at(rate: float) -> dict[str, float]:
        return {name: max(min(rate * claim.weight, claim.most), claim.least) for name, claim in claims.items()}

    # The total grows linearly with the rate, except at the rates where a claim meets one of its limits.
    limits = [(limit, claim.weight) for claim in claims.values() for limit in (claim.least, claim.most, amount)]
    low_rate = 0.0
    for high_rate in sorted(limit / weight for limit, weight in limits if weight and limit <= amount):
        low_total = sum(shares_at(low_rate).values())
        high_total = sum(shares_at(high_rate).values())
        if high_total >= amount:
            return shares_at(low_rate + (high_rate - low_rate) * (amount - low_total) / (high_total - low_total))
        low_rate = high_rate
    return shares_at(low_rate)
