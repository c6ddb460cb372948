"""An instance in the smallest integers that lose nothing, as both constraint models read it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.exact.calendar import Calendar
from gcsched.exact.objective import Objective, Payer, as_fraction
from gcsched.model.check import setup_time
from gcsched.model.instance import Instance, millis
from gcsched.model.request import Underway
from gcsched.model.schedule import Assignment

SMALL_DAY_JOBS = 10
"""Up to here the solvers aim at a quick proof, and beyond it at good schedules."""


class Placement(NamedTuple):
    """Where and when a job runs: indices into the instance, and times in ticks."""

    job: int
    machine: int
    start: int
    end: int


Placements = list[Placement]
"""Every job once, with each machine's jobs in the order in which it runs them."""


class Pallet(NamedTuple):
    """An order's jobs. One that is already open holds its place from time 0, and at least until `held_until`."""

    jobs: list[int]
    held_until: int | None


def setup_kinds(instance: Instance) -> tuple[list[int], list[tuple[str, ...]]]:
    """Each job's kind, and each kind's attribute values. Jobs of one kind have the same setups.

    On a small day every job is a kind of its own, so that a search that settles the kinds has settled the sequence.
    """
    values = [tuple(job.attributes[rule.attribute] for rule in instance.setups) for job in instance.jobs]
    if len(values) <= SMALL_DAY_JOBS:
        return list(range(len(values))), values
    kinds: dict[tuple[str, ...], int] = {}
    return [kinds.setdefault(key, len(kinds)) for key in values], list(kinds)


def _setup_table(instance: Instance, kinds: Sequence[tuple[str, ...]]) -> NDArray[np.int64]:
    """Setups in ms from kind to kind."""
    table = np.zeros((len(kinds), len(kinds)), dtype=np.int64)
    for column, rule in enumerate(instance.setups):
        codes: dict[str, int] = {}
        code_of_kind = [codes.setdefault(kind[column], len(codes)) for kind in kinds]
        between = millis(rule.on_change) * (1 - np.eye(len(codes), dtype=np.int64))
        for source in codes.keys() & rule.matrix.keys():
            for to in codes.keys() & rule.matrix[source].keys():
                between[codes[source], codes[to]] = millis(rule.matrix[source][to])
        table += between[np.ix_(code_of_kind, code_of_kind)]
    return table


def _latest_end(calendars: Iterable[Calendar], all_there: int, work: int) -> int:
    """A time by which some optimal schedule is over.

    Once all jobs, machines and pallet places are there, a schedule with no needless wait is at work whenever no
    machine is on a break.
    """
    any_break = Calendar.of(pause for calendar in calendars for pause in calendar.breaks)
    return any_break.start_time(any_break.worked(all_there) + work)


class Problem:
    """Times are ticks from the first machine's start; a tick is the greatest common divisor of all the times.

    Nothing is lost, because some optimal schedule starts each job at a sum of the instance's own times.
    The instance must have at least one job. The horizon is stretched to hold `start`, a known schedule.
    """

    def __init__(self, instance: Instance, start: Sequence[Assignment] = (), underway: Underway | None = None) -> None:
        jobs, machines = instance.jobs, instance.machines
        self._instance, (last_jobs, started) = instance, underway or Underway({}, {})
        self._weights = [as_fraction(job.weight) for job in jobs]
        self._origin = origin = min(millis(machine.available_from) for machine in machines)
        self.kinds, kind_values = setup_kinds(instance)

        setups = _setup_table(instance, kind_values)
        of_kind = dict(zip(self.kinds, jobs, strict=True)).values()
        initial = np.array([[setup_time(instance, last_jobs.get(m.id), job) for job in of_kind] for m in machines])
        held = {order: max(0, millis(until) - origin) for order, (until, _) in started.items()}
        work = np.array([[millis(job.duration * machine.speed) for machine in machines] for job in jobs])
        releases = [max(0, millis(job.release) - origin) for job in jobs]
        dues = [millis(job.due) - origin for job in jobs]
        available = [millis(machine.available_from) - origin for machine in machines]
        breaks = [Calendar.of((millis(s) - origin, millis(e) - origin) for s, e in m.breaks).breaks for m in machines]
        edges = [time for pauses in breaks for pause in pauses for time in pause]
        lengths = (int(np.gcd.reduce(table, axis=None)) for table in (setups, initial, work))
        self._tick = tick = math.gcd(*lengths, *releases, *dues, *available, *edges, *held.values()) or 1

        self.work: list[list[int]] = (work // tick).tolist()  # by job, then machine
        self.setups: list[list[int]] = (setups // tick).tolist()  # from kind, to kind
        self.initial_setups: list[list[int]] = (initial // tick).tolist()  # by machine, then kind
        self.has_setups = bool(setups.any() or initial.any())
        self.allowed = [[job.machines is None or machine.id in job.machines for machine in machines] for job in jobs]
        self.releases = [time // tick for time in releases]
        self.available = [time // tick for time in available]
        calendars = [Calendar(tuple((s // tick, e // tick) for s, e in pauses)) for pauses in breaks]

        longest = int(work.max(axis=1).sum() + np.vstack((setups, initial)).max(axis=0)[self.kinds].sum()) // tick
        known_end = max((self._ticks(row.end) for row in start), default=0)
        all_there = max(*self.releases, *self.available, *(time // tick for time in held.values()))
        self.horizon = max(_latest_end(calendars, all_there, longest), known_end) + 1  # every job ends before it
        self.calendars = [Calendar(tuple(b for b in each.breaks if b[0] < self.horizon)) for each in calendars]

        self.earliest_ends = [self._earliest_end(job) for job in range(len(jobs))]
        orders: dict[str, list[int]] = defaultdict(list)
        for index, job in enumerate(jobs):
            orders[job.order].append(index)
        paid = {order: as_fraction(cost) * 1000 / tick for order, (_, cost) in started.items()}
        self._payers = [Payer([index]) for index in range(len(jobs))]
        if instance.objective == "orders":
            self._payers = [Payer(own, paid.get(order, Fraction(0))) for order, own in orders.items()]
        self.objective = Objective.of(
            self._payers, self._weights, [due // tick for due in dues], self.earliest_ends, self.horizon, tick
        )

        pallets = [
            Pallet(orders[order], held[order] // tick if order in held else None) for order in {**orders, **held}
        ]
        self.capacity = instance.capacity or len(pallets)
        self.pallets = pallets if self.capacity < len(pallets) else []  # none where the limit cannot bind

    def _earliest_end(self, job: int) -> int:
        return min(
            calendar.end_time(max(self.releases[job], available), work)
            for calendar, available, work, allowed in zip(
                self.calendars, self.available, self.work[job], self.allowed[job], strict=True
            )
            if allowed
        )

    def _ticks(self, seconds: float) -> int:
        return (millis(seconds) - self._origin) // self._tick

    def _seconds(self, ticks: int) -> float:
        return (self._origin + ticks * self._tick) / 1000

    def place(self, job: int, machine: int, start: int) -> Placement:
        """The job on this machine from this time, ending as soon as its work is done."""
        return Placement(job, machine, start, self.calendars[machine].end_time(start, self.work[job][machine]))

    def placements(self, rows: Iterable[Assignment]) -> Placements:
        """A schedule in ticks. Rounding its starts down to whole ticks breaks no rule and delays no job."""
        jobs = {job.id: index for index, job in enumerate(self._instance.jobs)}
        machines = {machine.id: index for index, machine in enumerate(self._instance.machines)}
        in_order = sorted(rows, key=lambda row: (row.start, row.end))
        return [self.place(jobs[row.id], machines[row.machine], self._ticks(row.start)) for row in in_order]

    def assignments(self, placements: Placements) -> tuple[Assignment, ...]:
        """In seconds, by time. Jobs of no length at one instant keep their order, which settles their setups."""
        jobs, machines = self._instance.jobs, self._instance.machines
        return tuple(
            Assignment(jobs[job].id, machines[machine].id, self._seconds(start), self._seconds(end))
            for job, machine, start, end in sorted(placements, key=lambda placed: (placed.start, placed.end))
        )

    def tardiness(self, rows: Iterable[Assignment]) -> Fraction:
        """A schedule's weighted tardiness in seconds, beyond what started work has paid, with no rounding."""
        ends, jobs = {row.id: millis(row.end) for row in rows}, self._instance.jobs
        costs = [weight * (ends[job.id] - millis(job.due)) for job, weight in zip(jobs, self._weights, strict=True)]
        owed = (max(costs[job] for job in own) - paid * self._tick for own, paid in self._payers)
        return Fraction(sum(cost for cost in owed if cost > 0), 1000)
