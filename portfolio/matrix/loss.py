"""The one finite loss by which runs are compared, on closed instances and on open ones."""

import math
from bisect import bisect_right
from typing import NamedTuple

from gcsched.model.result import Trace
from tuning.cost_scale import log_ratio
from tuning.runs import TIME_WEIGHT

_TOLERANCE = 1e-9


class Reference(NamedTuple):
    """The least cost seen on an instance, which is `closed` when that is known to be optimal, and its `offset`."""

    cost: float
    closed: bool
    offset: float

    @classmethod
    def of(cls, cost: float, offset: float, *, bound: float = 0.0, proven: bool = False) -> "Reference":
        """A proof closes an instance, and so does a bound that meets the cost: 0, unless costs can be negative."""
        return cls(cost, proven or _reaches(cost, bound), offset)


def _reaches(cost: float, goal: float) -> bool:
    return cost <= goal * (1 + math.copysign(_TOLERANCE, goal))


def cost_at(trace: Trace, seconds: float) -> float:
    """The best cost after `seconds`. A run always goes on to its first result, so that is the answer before then."""
    return trace[max(bisect_right(trace, seconds, key=lambda step: step[0]) - 1, 0)][1]


def time_to(trace: Trace, cost: float) -> float:
    """When the run first reached `cost`, or infinity."""
    return next((seconds for seconds, found in trace if _reaches(found, cost)), math.inf)


def loss(trace: Trace, reference: Reference, *, cutoff: float, delay: float = 0.0) -> float:
    """log((f + offset) / (f* + offset)), and on a closed instance a little more for the time to the optimum.

    Runs that reach a closed instance's optimum thus rank by time and ahead of all others, which rank by final cost.
    A run that starts after `delay`, as it does when probes go first, has that much less of the cutoff. The loss is
    negative for a baseline that beats a reference in which it has no part.
    """
    final = cost_at(trace, cutoff - delay) if delay else trace[-1][1]
    reached = _reaches(final, reference.cost)
    excess = 0.0 if reached and _reaches(reference.cost, final) else log_ratio(final, reference.cost, reference.offset)
    if not reference.closed:
        return excess
    share = min((delay + time_to(trace, reference.cost)) / cutoff, 1.0) if reached else 1.0
    return excess + TIME_WEIGHT * share
