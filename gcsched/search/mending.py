"""From an old plan to the rest of a changed day, and from a new plan back toward the old."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsched.kernels.arrays import Day, Floats, Ints, to_day
from gcsched.kernels.solutions import to_schedule, to_solution
from gcsched.kernels.timing import Solution, new_floor, timed
from gcsched.model.instance import Instance, millis
from gcsched.model.request import Underway
from gcsched.model.schedule import Assignment, Schedule
from gcsched.search.crossing import within_capacity
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.parameters import SearchParameters
from gcsched.search.start import natural_sequence

_SETTLING_STEPS = 5_000_000  # placements, which take a few tenths of a second


def mend(instance: Instance, underway: Underway, old: Sequence[Assignment]) -> Schedule:
    """A feasible schedule that keeps the sequence and the machines of `old` as far as it can.

    A job that `old` lacks goes with its order; a whole new order goes first, by its due date or last, as is cheapest.
    """
    if not instance.jobs:
        return Schedule((), 0.0)
    day = to_day(instance, underway)
    rank, machines, starts = _old_places(instance, day, old)
    known, beside = ~np.isnan(rank), np.full(len(day.orders), np.nan)
    np.fmax.at(beside, day.order, rank)
    rank, natural = np.where(known, rank, beside[day.order] + 0.5), natural_sequence(day)
    work = np.bincount(day.order, day.duration)[day.order] / (1 / day.speed).sum()
    solutions = []
    for date in (day.release, np.maximum(day.release, day.due - 2 * work), np.full(len(work), np.inf)):
        guess = np.searchsorted(np.sort(starts[known]), date) - 0.25
        jobs = natural[np.argsort(np.where(np.isnan(rank), guess, rank)[natural], kind="stable")]
        for solution in (listed := Solution(jobs, machines[jobs]), within_capacity(day, listed)):
            solutions.append((dispatch(day, new_floor(day), solution, SearchParameters().setup_bias), solution))
    return to_schedule(instance, day, min(solutions, key=lambda entry: entry[0])[1], {})


def settle(instance: Instance, underway: Underway, new: Schedule, old: Sequence[Assignment]) -> Schedule:
    """`new`, with jobs back on their old machines and near their old times wherever that costs nothing.

    It tries all of `old`, then its halves, its quarters and so on, for as long as its steps last.
    """
    if not instance.jobs:
        return new
    day = to_day(instance, underway)
    rank, machines, starts = _old_places(instance, day, old)
    best = to_solution(instance, new)
    cost, times = timed(day, best)
    placed = np.flatnonzero(machines != ANY_MACHINE)
    parts, trials = deque([placed[np.argsort(rank[placed])]]), _SETTLING_STEPS // (len(day.jobs) + 1000)
    while parts and trials > 0:
        part, place_of = parts.popleft(), np.argsort(best.jobs)
        keys, on, ties = times.start[place_of].astype(float), best.machines[place_of], place_of.astype(float)
        if (keys[part] == starts[part]).all() and (on[part] == machines[part]).all():
            continue
        keys[part], on[part], ties[part], trials = starts[part], machines[part], rank[part], trials - 1
        jobs = np.lexsort((ties, keys))
        trial_cost, trial_times = timed(day, trial := Solution(jobs, on[jobs]))
        if trial_cost <= cost:
            best, cost, times = trial, trial_cost, trial_times
        elif len(part) > 1:
            parts += np.array_split(part, 2)
    return replace(to_schedule(instance, day, best, dict(new.stats)), config=new.config)


def _old_places(instance: Instance, day: Day, old: Sequence[Assignment]) -> tuple[Floats, Ints, Floats]:
    """For each job: its place among the old rows or NaN, its machine if it may still run there, and its start."""
    jobs = {job.id: j for j, job in enumerate(instance.jobs)}
    ids = {machine.id: m for m, machine in enumerate(instance.machines)}
    rank, machines, starts = np.full(len(jobs), np.nan), np.full(len(jobs), ANY_MACHINE), np.zeros(len(jobs))
    rows = sorted((row for row in old if row.id in jobs), key=lambda row: (millis(row.start), millis(row.end)))
    for place, row in enumerate(rows):
        job, m = jobs[row.id], ids.get(row.machine, ANY_MACHINE)
        rank[job], starts[job] = place, millis(row.start)
        machines[job] = m if len(day.allowed) == 0 or day.allowed[job, m] else ANY_MACHINE
    return rank, machines, starts
