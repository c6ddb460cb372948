"""A schedule as a planner reads it: jobs with their setups and lateness, orders, and open pallets."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gcsched.errors import InputError, list_faults
from gcsched.model.check import open_orders, setup_time, violations
from gcsched.model.clock import Clock
from gcsched.model.instance import Instance, Job, Machine, millis
from gcsched.model.schedule import Assignment, Schedule
from gcsched.support.text import printable


@dataclass(frozen=True, slots=True)
class PlannedJob:
    """A job in its place. Its `setup` seconds of work are shown as late as they can be, from `setup_start`."""

    job: Job
    machine: str
    position: int
    setup_start: float
    setup: float
    start: float
    end: float
    late: float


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

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule) -> Plan:
        """Raises InputError for a schedule that breaks a rule: nobody should be handed one."""
        if faults := violations(instance, schedule):
            raise InputError(list_faults(f"the schedule for {instance.name or 'this day'}", faults))
        by_id = {job.id: job for job in instance.jobs}
        by_machine: dict[str, list[tuple[Assignment, Job]]] = defaultdict(list)
        for row in sorted(schedule.jobs, key=lambda row: (row.start, row.end)):
            by_machine[row.machine].append((row, by_id[row.id]))
        jobs = tuple(job for machine in instance.machines for job in _line(instance, machine, by_machine[machine.id]))
        schedule = replace(schedule, date=instance.date)
        return cls(instance, schedule, jobs, _orders(jobs), tuple(open_orders(instance, schedule.jobs)))

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.instance.date, self.instance.timezone)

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
    def attributes(self) -> list[str]:
        return list(dict.fromkeys(name for job in self.instance.jobs for name in job.attributes))

    @property
    def weighted(self) -> bool:
        return any(job.weight != 1 for job in self.instance.jobs)


def title_of(instance: Instance, width: int = 80) -> str:
    """A day's name and date, as every output shows them."""
    if instance.date is None:
        return printable(instance.name, width)
    name = printable(instance.name.removesuffix(str(instance.date)).rstrip("-_ "), width)
    return f"{name}, " * bool(name) + f"{instance.date:%a} {instance.date}"


def _line(instance: Instance, machine: Machine, rows: Sequence[tuple[Assignment, Job]]) -> Iterator[PlannedJob]:
    breaks, before = machine.merged_breaks(), None
    for position, (row, job) in enumerate(rows, 1):
        setup = setup_time(instance, before, job)
        setup_start = _work_backwards(breaks, millis(row.start), setup) / 1000
        late = max(0, millis(row.end) - millis(job.due)) / 1000
        yield PlannedJob(job, machine.id, position, setup_start, setup / 1000, row.start, row.end, late)
        before = job


def _work_backwards(breaks: Sequence[tuple[int, int]], end: int, work: int) -> int:
    """The latest time from which `work` is done by `end`, all in milliseconds."""
    for index in reversed(range(bisect_right(breaks, end, key=lambda pause: pause[1]))):
        pause_start, pause_end = breaks[index]
        if work <= end - pause_end:
            break
        work, end = work - (end - pause_end), pause_start
    return end - work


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
