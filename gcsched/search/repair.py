"""From an old plan to the rest of a changed day, and from a new plan back toward the old."""

from bisect import bisect
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Floats, Ints, to_day
from gcsched.kernels.solutions import to_schedule, to_solution
from gcsched.kernels.timing import INFEASIBLE, Solution, new_decoder, timed
from gcsched.model.instance import Instance, millis
from gcsched.model.request import Underway
from gcsched.model.schedule import Assignment, Schedule
from gcsched.search.crossover import within_capacity
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.initial_solutions import natural_sequence
from gcsched.search.parameters import SearchParameters

LEAST_GAIN = 1e-9  # of the cost; less is rounding

_FREE_MOVES = 10  # so that a small day reaches its optimum
_PRICE_OF_MOVING_ALL = 0.01  # of the cost
_SETTLING_STEPS = 6_000_000  # placements, which take a few tenths of a second
_PLACES_FOR_NEW = 16
_SHORTEST_REPAIRED = 1 / 32  # of the list; repairing a trial is slow, and for a short stretch seldom pays


class _Trial(NamedTuple):
    """A job list with its cost, and for each job its place in the list and its machine."""

    jobs: Ints
    cost: float
    places: Ints
    machines: Ints

    @classmethod
    def of(cls, day: Day, jobs: Ints, machines: Ints, *, fit_pallets: bool = True) -> "_Trial":
        """`machines` is by job, and may leave the choice open. A list that runs out of pallet places is repaired."""
        solution = Solution(jobs, machines[jobs])
        if (machines == ANY_MACHINE).any():
            dispatch(day, new_decoder(day), solution, SearchParameters().setup_bias)
        cost = timed(day, solution)[0]
        if cost == INFEASIBLE and fit_pallets:
            return cls.of(day, within_capacity(day, solution).jobs, machines, fit_pallets=False)
        places = np.empty_like(jobs)
        places[jobs] = np.arange(len(jobs))
        return cls(jobs, cost, places, solution.machines[places])

    @property
    def solution(self) -> Solution:
        return Solution(self.jobs, self.machines[self.jobs])


class _Score(NamedTuple):
    """A cost with the price of its moves, and their number. Lower is better."""

    priced: float
    moved: int


class _Old(NamedTuple):
    """For each job: its place among the old rows or NaN, its machine if it may still run there, and its start."""

    rank: Floats
    machines: Ints
    starts: Floats

    @classmethod
    def of(cls, instance: Instance, day: Day, old: Sequence[Assignment]) -> "_Old":
        jobs = {job.id: j for j, job in enumerate(instance.jobs)}
        ids = {machine.id: m for m, machine in enumerate(instance.machines)}
        rank, machines, starts = np.full(len(jobs), np.nan), np.full(len(jobs), ANY_MACHINE), np.zeros(len(jobs))
        rows = sorted((row for row in old if row.id in jobs), key=lambda row: (millis(row.start), millis(row.end)))
        for place, row in enumerate(rows):
            job, m = jobs[row.id], ids.get(row.machine, ANY_MACHINE)
            rank[job], starts[job] = place, millis(row.start)
            machines[job] = m if len(day.allowed) == 0 or day.allowed[job, m] else ANY_MACHINE
        return cls(rank, machines, starts)

    def moved(self, trial: _Trial) -> int:
        """The jobs that could have kept their machine and their turn on it, and did not."""
        stayed = trial.jobs[(trial.machines == self.machines)[trial.jobs]]
        stayed = stayed[np.argsort(self.machines[stayed], kind="stable")]
        in_turn: list[float] = []  # as long as the longest rising subsequence
        for turn in (self.machines[stayed] * len(self.rank) + self.rank[stayed]).tolist():
            place = bisect(in_turn, turn)
            in_turn[place : place + 1] = [turn]
        return int(np.count_nonzero(self.machines != ANY_MACHINE)) - len(in_turn)

    def score(self, trial: _Trial) -> _Score:
        moved = self.moved(trial)
        price = _PRICE_OF_MOVING_ALL * max(0, moved - _FREE_MOVES) / len(self.rank)
        return _Score(trial.cost * (1 + price + LEAST_GAIN * bool(moved)), moved)


def repair(instance: Instance, underway: Underway, old: Sequence[Assignment]) -> Schedule:
    """A feasible schedule that keeps the sequence and the machines of `old` as far as it can.

    A job that `old` lacks goes with its order; a whole new order goes first, last or on the way to its due date, as is
    cheapest.
    """
    if not instance.jobs:
        return Schedule((), 0.0)
    day = to_day(instance, underway)
    return to_schedule(instance, day, _repaired(day, _Old.of(instance, day, old)).solution, {})


def _repaired(day: Day, old: _Old) -> _Trial:
    known, beside = ~np.isnan(old.rank), np.full(len(day.orders), np.nan)
    np.fmax.at(beside, day.order, old.rank)
    rank, natural = np.where(known, old.rank, beside[day.order] + 0.5), natural_sequence(day)
    starts, slack = np.sort(old.starts[known]), np.maximum(0, day.due - day.release)
    dates = [np.full(len(rank), np.inf)]
    if np.isnan(rank).any():
        dates += [day.release + share * slack for share in np.linspace(1, 0, _PLACES_FOR_NEW)]

    def at(date: Floats) -> _Trial:
        guess = np.searchsorted(starts, date) - 0.25
        jobs = natural[np.argsort(np.where(np.isnan(rank), guess, rank)[natural], kind="stable")]
        return _Trial.of(day, jobs, old.machines)

    return min(map(at, dates), key=old.score)


def settle(instance: Instance, underway: Underway, new: Schedule, old: Sequence[Assignment]) -> Schedule:
    """`new`, with each change to the repaired old plan taken back that does not gain the price of its moves.

    It tries the whole list, then its halves, its quarters and so on, for as long as that helps and its steps last.
    """
    if not instance.jobs:
        return new
    day, size = to_day(instance, underway), len(instance.jobs)
    before, found = _Old.of(instance, day, old), to_solution(instance, new)
    repaired, best = _repaired(day, before), _Trial.of(day, found.jobs, found.machines[np.argsort(found.jobs)])
    score, at_last_pass = before.score(best), None
    stretches, trials = deque[tuple[int, int]](), _SETTLING_STEPS // (size + 1000)
    while trials > 0 and score.moved and (stretches or score != at_last_pass):
        if not stretches:
            stretches, at_last_pass = deque([(0, size)]), score
        first, stop = stretches.popleft()
        ways = _taken_back(best, repaired, first, stop)
        for jobs, machines in ways:
            trial = _Trial.of(day, jobs, machines, fit_pallets=stop - first > _SHORTEST_REPAIRED * size)
            if trial.cost <= score.priced and (trial_score := before.score(trial)) <= score:
                best, score = trial, trial_score
        trials -= len(ways)
        if ways and stop - first > 1:
            stretches += [((first + stop) // 2, stop), (first, (first + stop) // 2)]
    return replace(to_schedule(instance, day, best.solution, dict(new.stats)), config=new.config)


def _taken_back(now: _Trial, repaired: _Trial, first: int, stop: int) -> list[tuple[Ints, Ints]]:
    """Lists, with each job's machine, in which a stretch is more as it was."""

    def restored(until: int) -> tuple[Ints, Ints]:
        own, jobs, machines = now.jobs[first:until], now.jobs.copy(), now.machines.copy()
        jobs[first:until], machines[own] = own[np.argsort(repaired.places[own])], repaired.machines[own]
        return jobs, machines

    # Its old sequence, its old machines, both, and both from here to the end.
    resorted, reassigned = restored(stop)
    ways = [(resorted, now.machines), (now.jobs, reassigned), (resorted, reassigned), restored(len(now.jobs))]

    # The jobs that the stretch once held gather in front of the one that then followed them.
    part, keys, returned = repaired.jobs[first:stop], now.places.astype(float), now.machines.copy()
    keys[part] = now.places[repaired.jobs[stop]] - 0.5 if stop < len(keys) else stop
    returned[part] = repaired.machines[part]
    ways.append((np.lexsort((repaired.places, keys)), returned))
    return [(jobs, machines) for jobs, machines in ways if (jobs != now.jobs).any() or (machines != now.machines).any()]
