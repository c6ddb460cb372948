"""Working time on a machine, and machines that stop for good. Times are milliseconds, and breaks are merged."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gcsched.limits import MAX_SECONDS
from gcsched.model.instance import Instance, Machine, merge_periods, millis
from gcsched.model.schedule import Assignment

Period = tuple[float, float]
Breaks = Sequence[tuple[int, int]]

FOREVER = MAX_SECONDS - 1
"""The second at which the break of a machine ends that has stopped for good."""


def merged(*periods: Iterable[Period]) -> Breaks:
    """Periods in seconds, as breaks."""
    return merge_periods((millis(start), millis(end)) for part in periods for start, end in part)


def _first_unfinished(breaks: Breaks, time: int) -> int:
    return bisect_right(breaks, time, key=lambda pause: pause[1])


def worked(breaks: Breaks, start: int, end: int) -> int:
    """The working time between two instants."""
    met = breaks[_first_unfinished(breaks, start) : bisect_left(breaks, end, key=lambda pause: pause[0])]
    return max(0, end - start - sum(min(end, last) - max(start, first) for first, last in met)) if start < end else 0


def work_forwards(breaks: Breaks, start: int, work: int) -> int:
    """When `work` begun at `start` is done. With no work, that is the first instant outside a break."""
    for pause_start, pause_end in breaks[_first_unfinished(breaks, start) :]:
        if start < pause_start and start + work <= pause_start:
            break
        work, start = work - max(0, pause_start - start), pause_end
    return start + work


def work_backwards(breaks: Breaks, end: int, work: int) -> int:
    """The latest time from which `work` is done by `end`."""
    for index in reversed(range(_first_unfinished(breaks, end))):
        pause_start, pause_end = breaks[index]
        if work <= end - pause_end:
            break
        work, end = work - (end - pause_end), pause_start
    return end - work


def down_since(breaks: Breaks, time: int) -> int:
    """The start of the break that `time` lies in, or else `time`."""
    return min([time, *(start for start, _ in breaks[_first_unfinished(breaks, time) :][:1])])


def laid_out_until(machine: Machine) -> float | None:
    """The second up to which recurring hours are written out as breaks, which an empty one marks."""
    return max((start for start, end in machine.breaks if start == end), default=None)


def _gone(instance: Instance, since: float) -> set[str]:
    """The machines that have stopped for good by `since`, or before they begin."""

    def is_gone(machine: Machine) -> bool:
        return work_forwards(machine.merged_breaks(), millis(max(since, machine.available_from)), 0) >= millis(FOREVER)

    return {machine.id for machine in instance.machines if machine.breaks and is_gone(machine)}


def stranded(instance: Instance, since: float = -FOREVER) -> list[str]:
    """The jobs whose machines have all stopped for good."""
    gone, every = _gone(instance, since), [machine.id for machine in instance.machines]
    return [job.id for job in instance.jobs if gone.issuperset(job.machines or every)] if gone else []


def unfinishable(instance: Instance, rows: Iterable[Assignment]) -> list[str]:
    """The jobs that a schedule cannot finish, as their machines all stop for good before."""
    never = {row.id for row in rows if row.end >= FOREVER}
    return [name for name in stranded(instance, FOREVER - 1) if name in never] if never else []


def in_service(instance: Instance, since: float = -FOREVER) -> Instance:
    """The day without the machines that have stopped for good. No job may be stranded."""
    gone = _gone(instance, since)
    if not gone or not instance.jobs:
        return instance
    jobs = (
        replace(job, machines=tuple(name for name in job.machines if name not in gone)) if job.machines else job
        for job in instance.jobs
    )
    return replace(instance, jobs=tuple(jobs), machines=tuple(m for m in instance.machines if m.id not in gone))
