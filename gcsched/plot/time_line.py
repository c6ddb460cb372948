"""What both charts show of time: each machine's breaks and outages, and an axis on which nights are short."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gcsched.formats.timetable import Period, gaps
from gcsched.model.hours import merged
from gcsched.model.instance import Machine
from gcsched.model.plan import Plan

_SHORTEST_NIGHT = 4 * 3600
_NIGHT_WIDTH, _ALL_NIGHTS = 0.04, 0.2  # as shares of the working time
_FAR = 1e11


class Pause(NamedTuple):
    start: float
    end: float
    is_outage: bool


def _merged(periods: Iterable[Period]) -> list[Period]:
    return [(a / 1000, b / 1000) for a, b in merged(periods)]


def pauses_of(plan: Plan, machine: Machine) -> list[Pause]:
    """In order."""
    outages = _merged(machine.outages)
    breaks = [Pause(*part, False) for a, b in plan.breaks[machine.id] for part in gaps(outages, a / 1000, b / 1000)]
    return sorted([*breaks, *(Pause(*outage, True) for outage in outages)])


def nights_of(plan: Plan, pauses: Sequence[Sequence[Pause]]) -> list[Period]:
    """The long stretches of the view in which no machine works. `pauses` has those of each machine."""
    first, last = plan.view
    at_work: list[Period] = []
    for machine, own in zip(plan.instance.machines, pauses, strict=True):
        off = [(pause.start, pause.end) for pause in own]
        at_work += gaps(off, max(first, machine.available_from), last)
        early = (x for x in plan.jobs if x.machine == machine.id and x.start < machine.available_from)
        at_work += [part for line in early for part in gaps(off, line.start, line.end)]
    return [(start, end) for start, end in gaps(_merged(at_work), first, last) if end - start >= _SHORTEST_NIGHT]


def time_axis(view: Period, nights: Sequence[Period]) -> tuple[list[float], list[float]]:
    """Times, and their places along the chart. Between two of them it is linear."""
    first, last = view
    working = max(last - first - sum(end - start for start, end in nights), 60)
    times, places = [first - _FAR], [first - _FAR]
    for start, end in nights:
        width = min(_NIGHT_WIDTH * working, _ALL_NIGHTS * working / len(nights), end - start)
        places += [at := places[-1] + start - times[-1], at + width]
        times += [start, end]
    return [*times, times[-1] + 2 * _FAR], [*places, places[-1] + 2 * _FAR]
