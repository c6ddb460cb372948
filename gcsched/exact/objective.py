"""Weighted tardiness as the sum of integers that a constraint solver needs, and the way back to seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

# Both solvers report objective values as doubles, which hold integers up to 2**53.
_MAX_VALUE = 2**50
_MAX_DENOMINATOR = 10**9
_ROUNDING_TOLERANCE = Fraction(1, 10**9)


def as_fraction(weight: float) -> Fraction:
    """The fraction that a weight was meant as: 1/10 for 0.1, and 1/3 for 0.3333333333333333."""
    simple = Fraction(weight).limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(float(simple) - weight) <= 2 * math.ulp(weight) else Fraction(weight)


class Payer(NamedTuple):
    """Jobs that together cost as much as the costliest of them. Started work has already `paid` some weighted ticks."""

    jobs: Sequence[int]
    paid: Fraction = Fraction(0)


class Term(NamedTuple):
    job: int
    weight: int
    due: int
    rebate: int

    def at(self, end: Any) -> Any:
        """The cost at an end time, which may be a solver's expression. It is negative for an early one."""
        return self.weight * (end - self.due) - self.rebate


@dataclass(frozen=True)
class Objective:
    """Tardiness in seconds is `unavoidable + unit * sum(max(0, *terms))` over the payers, with times in ticks.

    Where exact integer weights would overflow they are rounded down, so that a bound on the sum is still a bound.
    """

    payers: tuple[tuple[Term, ...], ...]
    unit: Fraction
    unavoidable: Fraction
    rounded: bool

    @classmethod
    def of(
        cls,
        payers: Sequence[Payer],
        weights: Sequence[Fraction],
        dues: Sequence[int],
        earliest_ends: Sequence[int],
        horizon: int,
        tick: int,
    ) -> Objective:
        """Take out what each payer must pay by moving its due dates, then scale the weights. A tick is `tick` ms."""
        unavoidable, groups = Fraction(0), []
        for jobs, paid in payers:
            least = max(paid, *(weights[job] * (earliest_ends[job] - dues[job]) for job in jobs))
            unavoidable += least - paid
            moves = [(job, *divmod(least, weights[job])) for job in jobs if weights[job]]
            terms = [(job, weights[job], dues[job] + later, rebate) for job, later, rebate in moves]
            groups.append([term for term in terms if term[2] < horizon])
        parts = [part for terms in groups for _, weight, _, rebate in terms for part in (weight, rebate)]
        exact = Fraction(math.gcd(*(p.numerator for p in parts)) or 1, math.lcm(*(p.denominator for p in parts)))
        # A term of several reaches below 0 too, as far as its job can end before its due date.
        worst = sum(w * (horizon - due * (len(terms) == 1)) for terms in groups for _, w, due, _ in terms)
        unit, seconds = max(exact, Fraction(worst, _MAX_VALUE)), Fraction(tick, 1000)
        scaled = (
            tuple(Term(job, w // unit, due, math.ceil(rebate / unit)) for job, w, due, rebate in terms if w >= unit)
            for terms in groups
        )
        return cls(tuple(filter(None, scaled)), unit * seconds, unavoidable * seconds, unit != exact)

    def value(self, ends: Sequence[int]) -> int:
        """The integer sum for these end times, given in job order."""
        return sum(max(0, *(int(term.at(ends[term.job])) for term in terms)) for terms in self.payers)

    def seconds(self, value: int) -> Fraction:
        """A lower bound on the tardiness of any schedule whose integer sum is at least `value`."""
        return self.unavoidable + self.unit * value

    def proves(self, value: int, tardiness: Fraction) -> bool:
        """Whether a lower bound on the integer sum shows this tardiness to be the least."""
        tolerance = _ROUNDING_TOLERANCE * (tardiness - self.unavoidable) if self.rounded else 0
        return tardiness - self.seconds(value) <= tolerance
