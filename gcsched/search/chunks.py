"""Coarse copies of a day, in which like jobs of one order are merged into chunks.

A chunk is searched as one job, so a coarse day is many times smaller and a single move can shift much of an order.
All levels cut the same sequence of jobs, and a finer level keeps the cuts of the coarser one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.arrays import Day, Floats, Ints, group_by
from gcsched.kernels.jit import kernel
from gcsched.kernels.timing import Solution, setup_time


@dataclass(frozen=True)
class Level:
    """Job c of `day` stands for the real jobs `members[first[c] : first[c + 1]]`, in that order."""

    day: Day
    members: Ints
    first: Ints
    dispatch: bool = False  # whether only the sequence is searched, and the dispatch rule picks the machines

    def expand(self, solution: Solution) -> Solution:
        """A solution of this level in real jobs."""
        sizes = np.diff(self.first)[solution.jobs]
        places = np.repeat(self.first[solution.jobs] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        return Solution(self.members[places], np.repeat(solution.machines, sizes))

    def contract(self, solution: Solution) -> Solution:
        """A solution in real jobs on this level: each chunk stands where its first job does."""
        chunk_of = np.full(len(self.members), -1)
        chunk_of[self.members[self.first[:-1]]] = np.arange(len(self.first) - 1)
        chunks = chunk_of[solution.jobs]
        return Solution(chunks[chunks >= 0], solution.machines[chunks >= 0])


def real_level(day: Day, *, dispatch: bool = False) -> Level:
    return Level(day, np.arange(len(day.jobs)), np.arange(len(day.jobs) + 1), dispatch)


def natural_sequence(day: Day) -> Ints:
    """Whole orders by due date, then by time for their weight; inside, by dates, common setups and that time."""
    order, values = day.order, day.setups.value
    sizes = np.bincount(order)
    weight = np.maximum(day.weight, 1e-12)
    order_time = np.bincount(order, day.duration) / np.bincount(order, weight)
    order_due = np.bincount(order, np.maximum(day.due, day.release)) / sizes
    common = np.delete(values, np.argmax(values.max(axis=0)), axis=1).T
    keys = (day.duration / weight, *common, day.due, day.release, order, order_time[order], order_due[order])
    return np.lexsort(keys).astype(np.int64)


def setups_along(day: Day, jobs: Ints) -> Floats:
    """The setup before each job if they all ran on one machine; 0 for the first."""
    setups = np.zeros(len(jobs))
    _fill_setups(day, jobs, setups)
    return setups


@kernel
def _fill_setups(day: Day, jobs: Ints, setups: Floats) -> None:
    for k in range(1, len(jobs)):
        setups[k] = setup_time(day, jobs[k - 1], jobs[k])


def coarse_levels(day: Day, sequence: Ints, longest_chunks: list[float]) -> list[Level]:
    """One level for each of the descending chunk lengths, in milliseconds, unless it would merge few jobs."""
    facts, setups = day.jobs[sequence], setups_along(day, sequence)
    work = facts["duration"] * day.speed.mean()
    begins = np.ones(len(sequence), bool)
    begins[1:] = np.any([facts[key][1:] != facts[key][:-1] for key in ("order", "release", "due")], axis=0)
    levels = []
    for longest in longest_chunks:
        begins = _split(begins, work + setups, longest)
        if begins.mean() < 0.7:
            levels.append(_merge(day, sequence, begins, work + setups * ~begins))
    return levels


def _split(begins: NDArray[np.bool_], times: Floats, longest: float) -> NDArray[np.bool_]:
    result, length = begins.tolist(), 0.0
    for k, time in enumerate(times.tolist()):
        if result[k] or length + time > longest:
            result[k], length = True, 0.0
        length += time
    return np.array(result)


def _merge(day: Day, sequence: Ints, begins: NDArray[np.bool_], times: Floats) -> Level:
    first, chunk = np.append(np.flatnonzero(begins), len(begins)), np.cumsum(begins) - 1
    heads, weights, ends = sequence[first[:-1]], day.weight[sequence], np.cumsum(times)
    chunks = day.jobs[heads]
    chunks["duration"] = np.bincount(chunk, times) / day.speed.mean()
    chunks["weight"] = np.bincount(chunk, weights)
    # Its jobs end before the chunk does. With this ramp the cost is exact when all of them are late, or none.
    lead = ends[first[1:] - 1][chunk] - ends
    chunks["ramp"] = 2 * np.bincount(chunk, weights * lead) / np.maximum(chunks["weight"], 1e-300)
    chunks["curvature"] = 0.5 / np.maximum(chunks["ramp"], 1)
    order_jobs, order_first = group_by(chunks["order"])
    setups = day.setups._replace(value=day.setups.value[heads], initial=day.setups.initial[heads])
    coarse = day._replace(jobs=chunks, order_jobs=order_jobs, order_first=order_first, setups=setups)
    return Level(coarse, sequence, first)
