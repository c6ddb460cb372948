"""The best known result on an instance, and reading a run's anytime trace against it."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from gcsched.model.result import Trace

_TOLERANCE = 1e-9


class Reference(NamedTuple):
    """The least cost seen on an instance, and the instance's offset. It is `closed` if that cost is optimal."""

    cost: float
    closed: bool
    offset: float

    @classmethod
    def of(cls, cost: float, offset: float, *, bound: float = 0.0, proven: bool = False) -> "Reference":
        """An instance is closed if a solver has `proven` its optimum, or if the cost meets a lower `bound`."""
        return cls(cost, proven or reaches(cost, bound), offset)


def shared_offset(references: Iterable[Reference]) -> str:
    """Return the offset as a formula shows it: the number if all instances share it, and otherwise "c"."""
    offsets = {reference.offset for reference in references}
    return f"{min(offsets):g}" if len(offsets) == 1 else "c"


def reaches(cost: float, goal: float) -> bool:
    """Whether `cost` is at most `goal`, up to rounding."""
    return cost <= goal * (1 + math.copysign(_TOLERANCE, goal))


def cost_at(trace: Trace, seconds: float) -> float:
    """Return the best cost after `seconds`. Before the run's first result, that first result counts."""
    steps_by_then = bisect_right(trace, seconds, key=lambda step: step[0])
    return trace[max(steps_by_then - 1, 0)][1]


def time_to(trace: Trace, cost: float) -> float:
    """Return when the run first reached `cost`, or infinity."""
    return next((seconds for seconds, found in trace if reaches(found, cost)), math.inf)
