"""From an old plan to the rest of a changed day, and how far a solution departs from the old plan."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NEVER, Day, Ints, to_day
from gcsched.kernels.solutions import to_schedule, to_solution
from gcsched.kernels.timing import INFEASIBLE, Solution, copy_of, new_decoder, timed
from gcsched.model.instance import Instance, millis
from gcsched.model.request import Underway
from gcsched.model.schedule import Assignment, Schedule
from gcsched.search.crossover import within_capacity
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.initial_solutions import natural_sequence
from gcsched.search.parameters import SearchParameters
from gcsched.support.array_types import Floats

_PLACES_FOR_NEW = 16


class OldPlan(NamedTuple):
    """For each job: its place among the old rows or NaN, its machine if it may still run there, and its start."""

    rank: Floats
    machines: Ints
    starts: Floats

    @classmethod
    def of(cls, instance: Instance, day: Day, old: Sequence[Assignment]) -> "OldPlan":
        jobs = {job.id: j for j, job in enumerate(instance.jobs)}
        ids = {machine.id: m for m, machine in enumerate(instance.machines)}
        rank, machines, starts = np.full(len(jobs), np.nan), np.full(len(jobs), ANY_MACHINE), np.zeros(len(jobs))
        rows = sorted((row for row in old if row.id in jobs), key=lambda row: (millis(row.start), millis(row.end)))
        for place, row in enumerate(rows):
            job, m = jobs[row.id], ids.get(row.machine, ANY_MACHINE)
            rank[job], starts[job] = place, millis(row.start)
            machines[job] = m if len(day.allowed) == 0 or day.allowed[job, m] else ANY_MACHINE
        return cls(rank, machines, starts)

    def in_turn(self, solution: Solution) -> Ints:
        """The most jobs that have kept their machine and their order on it."""
        stayed = solution.jobs[solution.machines == self.machines[solution.jobs]]
        stayed = stayed[np.argsort(self.machines[stayed], kind="stable")]
        tails: list[float] = []  # the least last turn of a rising subsequence of each length
        lengths = []
        for turn in (self.machines[stayed] * len(self.rank) + self.rank[stayed]).tolist():
            lengths.append(place := bisect(tails, turn))
            tails[place : place + 1] = [turn]
        kept: list[int] = []
        for k in reversed(range(len(stayed))):
            if lengths[k] == len(tails) - 1 - len(kept):
                kept.append(k)
        return np.take(stayed, np.array(kept, np.int64))

    def moved(self, solution: Solution) -> int:
        """The jobs that could have kept their machine and their turn on it, and did not."""
        return int(np.count_nonzero(self.machines != ANY_MACHINE)) - len(self.in_turn(solution))


def repair(instance: Instance, underway: Underway, old: Sequence[Assignment]) -> Schedule:
    """A feasible schedule that keeps the sequence and the machines of `old` as far as it can.

    A job that `old` lacks goes with its order; a whole new order goes first, last or on the way to its due date, as is
    cheapest.
    """
    if not instance.jobs:
        return Schedule((), 0.0)
    day = to_day(instance, underway)
    before = OldPlan.of(instance, day, old)
    known, beside = ~np.isnan(before.rank), np.full(len(day.orders), np.nan)
    np.fmax.at(beside, day.order, before.rank)
    rank, natural = np.where(known, before.rank, beside[day.order] + 0.5), natural_sequence(day)
    starts, slack = np.sort(before.starts[known]), np.maximum(0, day.due - day.release)
    dates = [np.full(len(rank), np.inf)]
    if np.isnan(rank).any():
        dates += [day.release + share * slack for share in np.linspace(1, 0, _PLACES_FOR_NEW)]

    def at(date: Floats) -> Solution:
        guess = np.searchsorted(starts, date) - 0.25
        jobs = natural[np.argsort(np.where(np.isnan(rank), guess, rank)[natural], kind="stable")]
        solution = Solution(jobs, before.machines[jobs])
        if timed(day, dispatched(solution))[0] == INFEASIBLE:
            solution = within_capacity(day, solution)
        return dispatched(solution)

    def dispatched(solution: Solution) -> Solution:
        dispatch(day, new_decoder(day), whole := copy_of(solution), SearchParameters().setup_bias)
        return whole

    best = min(map(at, dates), key=lambda solution: (timed(day, solution)[0], before.moved(solution)))
    return to_schedule(instance, day, best, {})


def retime(instance: Instance, underway: Underway, rows: Sequence[Assignment]) -> list[Assignment]:
    """These jobs as the first of the day, each on its machine and in its turn, and as early as it can be.

    A machine's list ends before a job that gets no pallet place, as an order that used to close first no longer does.
    """
    day = to_day(instance, underway)
    while rows:
        solution = to_solution(instance, Schedule(tuple(rows), 0))
        cost, times = timed(day, solution)
        rows = sorted(rows, key=lambda row: (millis(row.start), millis(row.end)))
        if cost != INFEASIBLE:
            periods = zip(rows, (times.start / 1000).tolist(), (times.end / 1000).tolist(), strict=False)
            return [Assignment(row.id, row.machine, start, end) for row, start, end in periods]
        blocked = int(np.argmax(times.end == NEVER))
        rows = [row for k, row in enumerate(rows) if k < blocked or row.machine != rows[blocked].machine]
    return []
