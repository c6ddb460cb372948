"""The schedule that the search starts from."""

import heapq

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.timing import Solution, new_floor
from gcsched.search.chunks import Level
from gcsched.search.dispatch import dispatch

_SETUP_BIASES = (0.0, 2.0, 8.0, 32.0)


def first_solution(level: Level, sequences: list[Ints]) -> Solution:
    """The best way to dispatch one of some sequences of whole orders on `level`, in real jobs."""
    floor, tried = new_floor(level.day), []
    for sequence in sequences:
        jobs = level.contract(Solution(sequence, sequence)).jobs
        for bias in _SETUP_BIASES:
            solution = Solution(jobs, np.zeros_like(jobs))
            tried.append((dispatch(level.day, floor, solution, bias), solution))
    return level.expand(min(tried, key=lambda pair: pair[0])[1])


def backlog_sequence(day: Day, sequence: Ints) -> Ints:
    """Whole orders by due date, except that of those already due, the quickest for its weight goes first.

    The machines count as one fast machine. Inside an order, jobs keep their places in `sequence`.
    """
    order = day.order
    work = np.bincount(order, day.duration) / (1 / day.speed).sum()
    ratio = (work / np.maximum(np.bincount(order, day.weight), 1e-12)).tolist()
    due = np.bincount(order, np.maximum(day.due, day.release)) / np.bincount(order)
    waiting, now, rank = np.argsort(due, kind="stable")[::-1].tolist(), float(day.available.min()), np.empty(len(work))
    backlog: list[tuple[float, int]] = []
    for place in range(len(work)):
        while waiting and (not backlog or due[waiting[-1]] <= now):
            heapq.heappush(backlog, (ratio[waiting[-1]], waiting.pop()))
        chosen = heapq.heappop(backlog)[1]
        rank[chosen], now = place, now + work[chosen]
    return sequence[np.argsort(rank[order[sequence]], kind="stable")]
