"""Weighted tardiness as the sum of integers that a constraint solver needs, and the way back to seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

# Both solvers report objective values as doubles, which hold integers up to 2**53.
_MAX_VALUE = 2**50
_MAX_DENOMINATOR = 10**9
_ROUNDING_TOLERANCE = Fraction(1, 10**9)


def as_fraction(weight: float) -> Fraction:
    """The fraction that a weight was meant as: 1/10 for 0.1, and 1/3 for 0.3333333333333333."""
    simple = Fraction(weight).limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(float(simple) - weight) <= 2 * math.ulp(weight) else Fraction(weight)


@dataclass(frozen=True)
class Objective:
    """Tardiness in seconds is `unavoidable + unit * sum(weight * max(0, end - due))`, with times in ticks.

    Where exact integer weights would overflow they are rounded down, so that a bound on the sum is still a bound.
    """

    weights: tuple[int, ...]
    dues: tuple[int, ...]
    unit: Fraction
    unavoidable: Fraction
    rounded: bool

    @classmethod
    def of(
        cls, weights: Sequence[Fraction], dues: Sequence[int], earliest_ends: Sequence[int], horizon: int, tick: int
    ) -> Objective:
        """Move each due date into the range of its job's end, then scale the weights. A tick is `tick` ms."""
        seconds = Fraction(tick, 1000)
        unavoidable = sum(w * max(0, end - due) for w, due, end in zip(weights, dues, earliest_ends, strict=True))
        dues = [min(max(due, end), horizon) for due, end in zip(dues, earliest_ends, strict=True)]
        weights = [weight if due < horizon else Fraction(0) for weight, due in zip(weights, dues, strict=True)]
        exact = Fraction(math.gcd(*(w.numerator for w in weights)) or 1, math.lcm(*(w.denominator for w in weights)))
        worst = sum(weight * (horizon - due) for weight, due in zip(weights, dues, strict=True))
        unit = max(exact, Fraction(worst, _MAX_VALUE))
        return cls(tuple(w // unit for w in weights), tuple(dues), unit * seconds, unavoidable * seconds, unit != exact)

    def value(self, ends: Sequence[int]) -> int:
        """The integer sum for these end times, given in job order."""
        return sum(w * max(0, end - due) for w, due, end in zip(self.weights, self.dues, ends, strict=True))

    def seconds(self, value: int) -> Fraction:
        """A lower bound on the tardiness of any schedule whose integer sum is at least `value`."""
        return self.unavoidable + self.unit * value

    def proves(self, value: int, tardiness: Fraction) -> bool:
        """Whether a lower bound on the integer sum shows this tardiness to be the least."""
        tolerance = _ROUNDING_TOLERANCE * (tardiness - self.unavoidable) if self.rounded else 0
        return tardiness - self.seconds(value) <= tolerance
