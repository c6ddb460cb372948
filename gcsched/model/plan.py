"""A schedule as a planner reads it: jobs with their setups and lateness, orders, and open pallets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from gcsched.model.changes import Changes, Status
from gcsched.model.check import (
    SetUpFor,
    Step,
    open_orders,
    outset_of,
    require_valid,
    sequences,
    setup_time,
    total_tardiness,
)
from gcsched.model.hours import FOREVER, Breaks, merged, work_backwards, worked
from gcsched.model.instance import Instance, Job, Machine, Objective, millis
from gcsched.model.schedule import NO_MACHINE, Assignment, LineAccount, Schedule, last_ends
from gcsched.model.wall_clock import WallClock
from gcsched.support.text import printable

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

_DAY = 86_400
_SHORTEST_NIGHT = 4 * 3600


@dataclass(frozen=True, slots=True)
class PlannedJob:
    """A job in its place. Its `setup` seconds of work are shown as late as they can be, from `setup_start`.

    In a replan it has a `status`, and `was` is its row in the old plan if that differs.
    """

    job: Job
    machine: str
    position: int
    setup_start: float
    setup: float
    start: float
    end: float
    late: float
    status: Status = ""
    was: Assignment | None = None
    is_prepared: bool = False
    """Whether its setup began before the replan."""

    @property
    def is_changed(self) -> bool:
        return self.status in ("new", "moved")


class WorkTotals(NamedTuple):
    """Seconds of work at speed 1, over all lines since the first plan. The others add up to `ordered`."""

    ordered: float
    reported: float
    assumed: float
    planned: float
    unplannable: float
    cancelled: float


class CarriedOver(NamedTuple):
    """What is left when the working day ends: jobs, their orders, and their seconds of work from then on."""

    jobs: int
    orders: int
    work: float


@dataclass(frozen=True, slots=True)
class PlannedOrder:
    """An order's time on its pallet. `late` is that of its latest job, and `due` is that job's due date."""

    id: str
    jobs: int
    late_jobs: int
    machines: tuple[str, ...]
    start: float
    end: float
    due: float
    late: float


@dataclass(frozen=True)
class Plan:
    """What every table and chart of a schedule shows. Jobs are by machine and time, orders by their start."""

    instance: Instance
    schedule: Schedule
    jobs: tuple[PlannedJob, ...]
    orders: tuple[PlannedOrder, ...]
    pallets: tuple[tuple[float, int], ...]
    left_out: tuple[tuple[Job, str], ...] = ()
    """The jobs that are not planned, each with its reason."""

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule) -> Plan:
        """Raises InputError for a schedule that breaks a rule: nobody should be handed one."""
        require_valid(instance, schedule, f"the schedule for {instance.name or 'this day'}")
        day, changes = schedule.amend(instance), Changes(schedule)
        steps = sequences(day, schedule.jobs, schedule.revision)
        breaks = _lived_breaks(day, schedule)
        jobs = tuple(job for m in day.machines for job in _line(day, m.id, breaks[m.id], steps[m.id], changes))
        pallets = tuple(open_orders(day, schedule.jobs, outset_of(day, schedule)))
        left_out = tuple((job, schedule.left_out[job.id]) for job in instance.jobs if job.id in schedule.left_out)
        return cls(
            day, schedule.made_for(replace(instance, objective=day.objective)), jobs, _orders(jobs), pallets, left_out
        )

    @cached_property
    def breaks(self) -> dict[str, Breaks]:
        """Of each machine. A replan's past has those that it had, whatever the hours are now."""
        return _lived_breaks(self.instance, self.schedule)

    @cached_property
    def lone_setups(self) -> list[Assignment]:
        """The setups that began before a replan, for a job that then did not follow."""
        revision, lone = self.schedule.revision, []
        for setup in revision.setups or () if revision else ():
            later = (line for line in self.jobs if line.machine == setup.row.machine and line.start >= setup.row.end)
            if (line := next(later, None)) is None or not line.is_prepared:
                lone.append(setup.row)
        return lone

    @property
    def setup_time(self) -> float:
        lone = sum(worked(self.breaks[row.machine], millis(row.start), millis(row.end)) for row in self.lone_setups)
        return lone / 1000 + sum(line.setup for line in self.jobs)

    def tardiness(self, objective: Objective) -> float:
        return total_tardiness(self.instance, self.schedule.jobs, objective)

    @cached_property
    def carried_over(self) -> CarriedOver:
        opening = min(machine.available_from for machine in self.instance.machines)
        ends = {machine.id: _day_end(machine, opening) for machine in self.instance.machines}
        left = [line for line in self.jobs if millis(line.end) > ends[line.machine]]
        work = sum(worked(self.breaks[x.machine], max(millis(x.start), ends[x.machine]), millis(x.end)) for x in left)
        return CarriedOver(len(left), len({line.job.order for line in left}), work / 1000)

    @cached_property
    def work(self) -> WorkTotals:
        accounts = self.schedule.accounts
        stranded = {job.id for job, reason in self.left_out if reason == NO_MACHINE}
        unplannable = sum(account.planned for account in accounts if account.id in stranded)
        return WorkTotals(
            ordered=sum(account.ordered for account in accounts),
            reported=sum(account.reported for account in accounts),
            assumed=sum(account.assumed for account in accounts),
            planned=sum(account.planned for account in accounts) - unplannable,
            unplannable=unplannable,
            cancelled=sum(account.cancelled for account in accounts),
        )

    @cached_property
    def _listed_accounts(self) -> dict[str, LineAccount]:
        return {account.id: account for account in self.schedule.accounts if account.is_listed}

    def evidence(self, line: PlannedJob) -> Literal["", "reported", "assumed"]:
        """Why a job counts as done. The replans of releases up to 0.3.0 do not say."""
        revision = self.schedule.revision
        if line.status != "done" or revision is None or revision.accounts is None:
            return ""
        account = self._listed_accounts.get(line.job.id)
        return "reported" if account and account.reported_at is not None and not account.assumed else "assumed"

    def share_left(self, line: PlannedJob) -> float | None:
        """For an unfinished job of which only the rest is planned: the share of its line that is still to make."""
        account = self._listed_accounts.get(line.job.id)
        if line.job.id not in self.schedule.rests or account is None or not 0 < account.planned < account.ordered:
            return None
        return account.planned / account.ordered

    @property
    def notes(self) -> list[str]:
        """The assumptions that were made in reading the day and in replanning it."""
        revision = self.schedule.revision
        return list(dict.fromkeys([*self.instance.notes, *(revision.notes if revision else ())]))

    @cached_property
    def names_weekdays(self) -> bool:
        """Whether the plan has a date, and work on another."""
        first, last = map(self.clock.wall, self.span)
        return self.instance.date is not None and (first < 0 or last > _DAY)

    def weekday(self, seconds: float) -> str:
        """That of a time, in a plan that `names_weekdays`."""
        if self.instance.date is None or not self.names_weekdays:
            return ""
        return WEEKDAYS[(self.instance.date.weekday() + round(self.clock.wall(seconds)) // _DAY) % 7]

    @cached_property
    def clock(self) -> WallClock:
        return WallClock(self.instance.date, self.instance.timezone)

    @property
    def late_orders(self) -> list[PlannedOrder]:
        """The latest first."""
        return sorted((order for order in self.orders if order.late), key=lambda order: -order.late)

    @property
    def late_jobs(self) -> int:
        return sum(order.late_jobs for order in self.orders)

    @property
    def peak_pallets(self) -> int:
        return max((count for _, count in self.pallets), default=0)

    @property
    def span(self) -> tuple[float, float]:
        """From the first setup to the end of the last job."""
        idle = min(machine.available_from for machine in self.instance.machines)
        return min((job.setup_start for job in self.jobs), default=idle), max((j.end for j in self.jobs), default=idle)

    @property
    def view(self) -> tuple[float, float]:
        """What a chart shows: the span, and back to a replan's present if the work shown begins after it."""
        first, last = self.span
        revision = self.schedule.revision
        return (min(first, revision.now) if revision and revision.unlisted else first), last

    @property
    def attributes(self) -> list[str]:
        return list(dict.fromkeys(name for job in self.instance.jobs for name in job.attributes))

    @property
    def details(self) -> list[str]:
        """The headings of the table's other columns."""
        return list(dict.fromkeys(name for job in self.instance.jobs for name in job.details))

    @property
    def weighted(self) -> bool:
        return any(job.weight != 1 for job in self.instance.jobs)


def title_of(instance: Instance, width: int = 80) -> str:
    """A day's name and date, as every output shows them."""
    if instance.date is None:
        return printable(instance.name, width)
    name = printable(instance.name.removesuffix(str(instance.date)).rstrip("-_ "), width)
    return f"{name}, " * bool(name) + f"{instance.date:%a} {instance.date}"


def _lived_breaks(day: Instance, schedule: Schedule) -> dict[str, Breaks]:
    if schedule.revision is None or schedule.revision.setups is None:
        return {machine.id: machine.merged_breaks() for machine in day.machines}
    ends = last_ends((*schedule.jobs, *(setup.row for setup in schedule.revision.setups)))
    periods = {machine.id: list(machine.outages) for machine in day.machines}
    for name, start, end in schedule.pauses or ():
        periods.get(name, []).append((start, end))
    for machine in day.machines:
        recorded = ends.get(machine.id, -FOREVER)
        periods[machine.id] += [(max(start, recorded), end) for start, end in machine.breaks if end > recorded]
    return {name: merged(own) for name, own in periods.items()}


def _line(
    instance: Instance, machine: str, breaks: Breaks, steps: Sequence[Step], changes: Changes
) -> Iterator[PlannedJob]:
    before, position, begun = None, 0, Assignment("", "", 0, 0)
    for row, job, listed in steps:
        if listed:
            position += 1
            setup = setup_time(instance, before, job)
            if is_prepared := not setup and isinstance(before, SetUpFor):
                setup = worked(breaks, millis(begun.start), millis(begun.end))
            setup_start = work_backwards(breaks, millis(row.start), setup) / 1000
            late = max(0, millis(row.end) - millis(job.due)) / 1000
            times = setup_start, setup / 1000, row.start, row.end, late
            yield PlannedJob(
                job, machine, position, *times, changes.status(row), changes.before.get(job.id), is_prepared
            )
        before, begun = job, row


def _day_end(machine: Machine, opening: float) -> int:
    """In milliseconds: 24 hours after its start, or earlier if it goes off for the night around then."""
    begins = machine.available_from if machine.available_from < opening + _DAY else opening
    end, night = millis(begins + _DAY), millis(_SHORTEST_NIGHT)
    nights = (first for first, last in machine.merged_breaks() if last - first >= night and last >= end - night)
    return min([end, *nights])


def _orders(jobs: Sequence[PlannedJob]) -> tuple[PlannedOrder, ...]:
    by_order: dict[str, list[PlannedJob]] = defaultdict(list)
    for job in jobs:
        by_order[job.job.order].append(job)
    orders = []
    for name, lines in by_order.items():
        latest = max(lines, key=lambda line: line.end - line.job.due)
        orders.append(
            PlannedOrder(
                id=name,
                jobs=len(lines),
                late_jobs=sum(line.late > 0 for line in lines),
                machines=tuple(dict.fromkeys(line.machine for line in lines)),
                start=min(line.start for line in lines),
                end=max(line.end for line in lines),
                due=latest.job.due,
                late=latest.late,
            )
        )
    return tuple(sorted(orders, key=lambda order: (order.start, order.end)))
