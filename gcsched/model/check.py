"""The rules of the problem in plain Python. It shares nothing with the kernels, so it can catch them out."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from gcsched.errors import InputError, list_faults
from gcsched.limits import MAX_HORIZON_SECONDS
from gcsched.model.hours import FOREVER, stranded
from gcsched.model.instance import Instance, Job, Machine, Objective, millis
from gcsched.model.schedule import DONE, Assignment, Revision, Schedule

_ROUNDING_MS = 1  # other tools may round duration × speed the other way


class SetUpFor(Job):
    """Stands for a setup that was made for this job. A job with the same attributes needs no further one."""


class Step(NamedTuple):
    """One piece of work on a machine. One that is not `listed` is known only from a replan's revision."""

    row: Assignment
    job: Job
    listed: bool


def violations(instance: Instance, schedule: Schedule) -> list[str]:
    """Every way in which `schedule` breaks the rules; empty if it is feasible and states its cost rightly.

    In a replan, what began before its present cannot be at fault, but binds all that follows.
    """
    day = replace(schedule, left_out={}).amend(instance)
    may_lack = {*stranded(day, FOREVER - 1)} if schedule.left_out else set()
    excused = {name: why for name, why in schedule.left_out.items() if why == DONE or name in may_lack}
    instance = replace(schedule, left_out=excused).amend(day) if excused else day
    jobs = {job.id: job for job in instance.jobs}
    faults = list(_listing_faults(instance, jobs, schedule.jobs))
    if faults:
        return faults
    by_machine = sequences(instance, schedule.jobs, schedule.revision)
    for machine in instance.machines:
        faults += _machine_faults(instance, machine, by_machine[machine.id], schedule.revision)
    if instance.capacity is not None:
        outset = outset_of(instance, schedule)
        spans = order_spans(instance, schedule.jobs, outset).values()
        now = millis(outset.now) if outset else -math.inf
        openings = {first for first, last in spans if now <= first < last}
        for time, count in _counts(spans):
            if count > instance.capacity and millis(time) in openings:
                faults.append(f"{count} orders are open at {time} s, over the capacity of {instance.capacity}")
                break
    total = total_tardiness(instance, schedule.jobs)
    if not math.isclose(schedule.total_tardiness, total, rel_tol=1e-9, abs_tol=0.001):
        faults.append(f"total_tardiness is given as {schedule.total_tardiness}, but the jobs add up to {total:.3f}")
    return faults


def require_valid(instance: Instance, schedule: Schedule, name: str) -> None:
    if faults := violations(instance, schedule):
        raise InputError(list_faults(name, faults))


def total_tardiness(instance: Instance, jobs: Iterable[Assignment], objective: Objective | None = None) -> float:
    """The cost in seconds: weight × lateness, summed over the jobs or over each order's costliest job."""
    ends = {row.id: millis(row.end) for row in jobs}
    costs: dict[str, float] = defaultdict(float)
    for job in instance.jobs:
        payer = job.order if (objective or instance.objective) == "orders" else job.id
        costs[payer] = max(costs[payer], job.weight * (ends[job.id] - millis(job.due)))
    return math.fsum(costs.values()) / 1000


def setup_time(instance: Instance, before: Job | None, job: Job) -> int:
    """Milliseconds of setup between two jobs; `before` is None for a machine's first job."""
    total = 0
    if isinstance(before, SetUpFor) and is_same_setup(instance, before, job):
        return 0
    for rule in instance.setups:
        value = job.attributes[rule.attribute]
        if before is None:
            total += millis(rule.initial.get(value, 0))
        elif value in (row := rule.matrix.get(previous := before.attributes[rule.attribute], {})):
            total += millis(row[value])
        elif value != previous:
            total += millis(rule.on_change)
    return total


def is_same_setup(instance: Instance, one: Job, other: Job) -> bool:
    return all(one.attributes[rule.attribute] == other.attributes[rule.attribute] for rule in instance.setups)


def sequences(instance: Instance, jobs: Iterable[Assignment], revision: Revision | None) -> dict[str, list[Step]]:
    """Each machine's work in order. An attribute that is not known of a past line differs from every value."""
    by_id, unknown = {job.id: job for job in instance.jobs}, {rule.attribute: "\0" for rule in instance.setups}
    steps = [
        Step(row, replace(job, attributes={**unknown, **job.attributes}), False)
        for job, row, _ in (revision.unlisted if revision else ())
    ]
    steps += [
        Step(row, SetUpFor(job.id, "", 0, 0, attributes={**unknown, **job.attributes}), False)
        for job, row, _ in (revision.setups or () if revision else ())
    ]
    steps += [Step(row, by_id[row.id], True) for row in jobs]
    by_machine: dict[str, list[Step]] = defaultdict(list)
    for step in sorted(steps, key=lambda step: (step.row.start, step.row.end)):
        by_machine[step.row.machine].append(step)
    return by_machine


def outset_of(instance: Instance, schedule: Schedule) -> Revision | None:
    """What a schedule knows of pallets beyond its rows: a replan's revision, or the orders held when work starts."""
    if schedule.revision is not None or not schedule.held:
        return schedule.revision
    return Revision(min(machine.available_from for machine in instance.machines), held=schedule.held)


def order_spans(
    instance: Instance, jobs: Iterable[Assignment], revision: Revision | None = None
) -> dict[str, tuple[int, int]]:
    """Each order's first start and last end, in milliseconds."""
    order_of = {job.id: job.order for job in instance.jobs}
    parts = [(order_of[row.id], millis(row.start), millis(row.end)) for row in jobs]
    if revision:
        parts += [(job.order, millis(row.start), millis(row.end)) for job, row, _ in revision.unlisted if job.order]
        parts += [(order, millis(revision.now) - 1, millis(revision.now)) for order in revision.held]
    spans: dict[str, tuple[int, int]] = {}
    for order, start, end in parts:
        first, last = spans.get(order, (start, end))
        spans[order] = (min(first, start), max(last, end))
    return spans


def open_orders(
    instance: Instance, jobs: Iterable[Assignment], revision: Revision | None = None
) -> list[tuple[float, int]]:
    """The number of open orders as steps: (seconds, count from then on)."""
    return _counts(order_spans(instance, jobs, revision).values())


def _counts(spans: Iterable[tuple[int, int]]) -> list[tuple[float, int]]:
    change: Counter[int] = Counter()
    for first, last in spans:
        change[first] += 1
        change[last] -= 1
    times = sorted(change)
    return [(time / 1000, count) for time, count in zip(times, accumulate(change[t] for t in times), strict=True)]


def _listing_faults(instance: Instance, jobs: Mapping[str, Job], rows: Sequence[Assignment]) -> Iterator[str]:
    counts = Counter(row.id for row in rows)
    yield from (f"job {name!r} is missing" for name in jobs if name not in counts)
    yield from (f"job {name!r} is not in the instance" for name in counts if name not in jobs)
    yield from (f"job {name!r} is scheduled {count} times" for name, count in counts.items() if count > 1)
    machines = {machine.id for machine in instance.machines}
    for row in rows:
        if row.machine not in machines:
            yield f"job {row.id!r} is on machine {row.machine!r}, which is not in the instance"
        if not -2 * MAX_HORIZON_SECONDS <= row.start <= row.end <= 2 * MAX_HORIZON_SECONDS:
            yield f"job {row.id!r} cannot run from {row.start} to {row.end}"


def _machine_faults(
    instance: Instance, machine: Machine, steps: Sequence[Step], revision: Revision | None
) -> Iterator[str]:
    now = millis(revision.now) if revision else -math.inf
    setups_from = millis(revision.now) if revision and revision.setups is not None else millis(machine.available_from)
    breaks = machine.merged_breaks()
    break_starts = [start for start, _ in breaks]
    paused = [0, *accumulate(end - start for start, end in breaks)]

    def work_clock(time: int) -> int:
        """A clock that stands still during breaks."""
        begun = bisect_right(break_starts, time)
        return time - paused[begun] + (max(0, breaks[begun - 1][1] - time) if begun else 0)

    free, before = millis(machine.available_from), None
    for row, job, listed in steps:
        start, end = millis(row.start), millis(row.end)
        if start < now or not listed:
            free, before = max(free, end), job
            continue
        clock_at_start = work_clock(start)
        if job.machines is not None and machine.id not in job.machines:
            yield f"job {job.id!r} may not run on machine {machine.id!r}"
        if start < millis(job.release):
            yield f"job {job.id!r} starts before its release"
        if start < free:
            yield f"job {job.id!r} starts before machine {machine.id!r} is free"
        elif clock_at_start - work_clock(max(free, setups_from)) < setup_time(instance, before, job):
            yield f"job {job.id!r} starts before its setup on machine {machine.id!r} can be done"
        if work_clock(start + 1) == clock_at_start:
            yield f"job {job.id!r} starts during a break of machine {machine.id!r}"
        worked, needed = work_clock(end) - clock_at_start, millis(job.duration * machine.speed)
        if abs(worked - needed) > _ROUNDING_MS:
            yield f"job {job.id!r} gets {worked / 1000} s of work but needs {needed / 1000} s"
        free, before = end, job
