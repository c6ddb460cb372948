"""The shop's machines on one date, with their hours off written out as breaks for as far as the work can reach."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from gcsched import limits
from gcsched.formats.faults import Faults
from gcsched.formats.shop import Shop
from gcsched.formats.times import DAY, Moment
from gcsched.formats.timetable import Period, Timetable, gaps
from gcsched.model.hours import FOREVER, worked
from gcsched.model.instance import Job, Machine, longest_setup, millis
from gcsched.model.wall_clock import WallClock

_WEEK = 7 * DAY
_SPARE_DAYS = 7  # for a replan, which begins later and may stop machines
_MOST_BREAKS = limits.MAX_BREAKS - 100  # likewise
_MOST_DAYS = 2**14


def machines_on(shop: Shop, date: dt.date | None, clock: WallClock, jobs: Sequence[Job]) -> list[Machine]:
    """The machines for these jobs. The shop file's times are by the wall clock, and theirs are the plan's."""
    if date is None and any(table.by_weekday for table in shop.timetables):
        Faults(shop.source).stop("", "its hours differ by weekday, but the table has no dates; give --date")

    def laid_out(days: int) -> list[Machine]:
        pairs = zip(shop.machines, shop.timetables, shop.stated_starts, strict=True)
        return [_elapsed(clock, _lay_out(*parts, shop, date, days)) for parts in pairs]

    days = 2
    if not any(table.hours for table in shop.timetables):
        return laid_out(days)
    work = sum(job.duration for job in jobs) * max(machine.speed for machine in shop.machines)
    work += len(jobs) * (longest_setup(shop.setups) + 0.001)
    released, orders = max((job.release for job in jobs), default=0), len({job.order for job in jobs})
    handovers = max(0, orders - (shop.capacity or orders))
    while days < _MOST_DAYS and not _is_enough(laid_out(days), released, days * DAY, work, handovers):
        days *= 2
    return laid_out(days + _SPARE_DAYS)


def _is_enough(machines: Sequence[Machine], released: float, horizon: float, work: float, handovers: int) -> bool:
    """Whether every schedule with no needless wait ends by `horizon`, or no more breaks can be held.

    Its last job waits for a chain of work that changes machine only where a pallet place is handed over. So the chain
    advances whenever all machines are at work, and by a machine's week of work in each week with no handover.
    """
    if any(len(machine.breaks) >= _MOST_BREAKS for machine in machines):
        return True
    lasting = [replace(m, breaks=tuple(pause for pause in m.breaks if pause[1] < FOREVER)) for m in machines]
    start, end = millis(max(released, *(machine.available_from for machine in machines))), millis(horizon)
    any_break = Machine("", breaks=tuple(pause for machine in lasting for pause in machine.breaks)).merged_breaks()
    if worked(any_break, start, end) > millis(work):
        return True
    own, week = [machine.merged_breaks() for machine in lasting], millis(_WEEK)
    weeks = sorted(min(worked(breaks, at, at + week) for breaks in own) for at in range(start, end - week, week))
    return sum(weeks[: max(0, len(weeks) - handovers)]) > millis(work)


def _lay_out(
    machine: Machine, table: Timetable, has_start: bool, shop: Shop, date: dt.date | None, days: int
) -> Machine:
    outages = [pause for start, end in table.outages if (pause := _outage(start, end, shop, date))]
    if table.hours is None:
        return replace(machine, breaks=(*machine.breaks, *outages), outages=tuple(outages))
    horizon, begins, stretches = days * DAY, list[float](), list[Period]()
    for day in range(-2, days):
        for (start, _), parts in table.shifts(date.toordinal() + day if date else None):
            begins.append(day * DAY + start)
            stretches += [(day * DAY + first, day * DAY + last) for first, last in parts]
    first_shift = min((start for start in begins if start >= shop.workday.start), default=horizon)
    start = machine.available_from if has_start else first_shift
    # The last break, which is empty, shows how far the hours were written out.
    off = [*gaps(sorted(stretches), start, horizon), (horizon, horizon)]
    return replace(
        machine, available_from=start, breaks=(*off[: _MOST_BREAKS - len(outages)], *outages), outages=tuple(outages)
    )


def _outage(start: Moment, end: Moment | None, shop: Shop, date: dt.date | None) -> Period | None:
    """None for one that is long over, or that has a date while the plan has none."""
    if start.kind == "dated" and date is None:
        return None
    first = shop.workday.place(start, date or dt.date.min)
    last = FOREVER if end is None else first + (end.date - start.date).days * DAY + end.seconds - start.seconds
    return (max(first, -_WEEK), min(last, FOREVER)) if last > -DAY and first < FOREVER else None


def _elapsed(clock: WallClock, machine: Machine) -> Machine:
    breaks, outages = (
        tuple((clock.elapsed(start), clock.elapsed(end) if end < FOREVER else end) for start, end in periods)
        for periods in (machine.breaks, machine.outages)
    )
    return replace(machine, available_from=clock.elapsed(machine.available_from), breaks=breaks, outages=outages)
