"""Coarse copies of a day, in which like jobs of one order are merged into chunks.

A chunk is searched as one job, so a coarse day is many times smaller and a single move can shift much of an order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.arrays import NEVER, Day, Ints, group_by, new_orders
from gcsched.kernels.timing import Solution
from gcsched.search.setups import mean_changes, rules_by_cost, setups_along
from gcsched.support.array_types import Floats

_MOST_GROUPS, _MOST_CHUNKS = 0.6, 0.7  # for each real job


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


def coarse_level(day: Day, longest: float, near: float, worth: float) -> Level | None:
    """Chunks of up to `longest`, with dates within `near` and no setup of `worth` or more inside; all in milliseconds.

    A setup rule with too many values to leave any chunks is ignored. None if few jobs would merge all the same.
    """
    group, jobs = _by_dates(day, day.order, near), len(day.jobs)
    if len(day.allowed):
        group = _refined(group, np.unique(np.packbits(day.allowed, axis=1), axis=0, return_inverse=True)[1].ravel())
    changes = mean_changes(day)
    kept: list[Ints] = []  # together inside a chunk, the costliest last
    for rule in rules_by_cost(day):
        finer = _refined(group, day.setups.value[:, rule])
        if finer.max() < _MOST_GROUPS * jobs:
            group = finer if changes[rule] >= worth else group
            kept.insert(0, day.setups.value[:, rule])
    sequence = np.lexsort((day.duration / np.maximum(day.line_weight, 1e-12), *kept, group))
    work, setups = day.duration[sequence] * day.speed.mean(), setups_along(day, sequence)
    begins = np.diff(group[sequence], prepend=-1) != 0
    begins = _split(begins, work + setups * ~begins, longest)
    return _merge(day, sequence, begins, work + setups * ~begins) if begins.mean() < _MOST_CHUNKS else None


def pooled(day: Day, near: float) -> Day:
    """The day without a pallet limit, and with one order for all jobs whose dates are within `near` of each other."""
    jobs = day.jobs.copy()
    jobs["order"] = _by_dates(day, np.zeros(len(jobs), np.int64), near)
    order_jobs, order_first = group_by(jobs["order"])
    count = len(order_first) - 1
    free = day._replace(capacity=count, limited=False, slot_free_at=np.array([count, *[-NEVER] * count]))
    return free._replace(jobs=jobs, order_jobs=order_jobs, order_first=order_first, orders=new_orders(count))


def _by_dates(day: Day, group: Ints, near: float) -> Ints:
    """Split each group into stretches of `near`, by release and by due date."""
    members, first = group_by(whole := group)
    for dates in (np.maximum(day.release, day.available.min()), day.due):
        earliest = np.minimum.reduceat(dates[members], first[:-1])[whole]
        group = _refined(group, ((dates - earliest) // max(near, 1)).astype(np.int64))
    return group


def _refined(group: Ints, values: Ints) -> Ints:
    """Numbers for the groups that result from splitting each by `values`."""
    return np.unique(group * (len(group) + 1) + np.unique(values, return_inverse=True)[1], return_inverse=True)[1]


def _split(begins: NDArray[np.bool_], times: Floats, longest: float) -> NDArray[np.bool_]:
    result, length = begins.tolist(), 0.0
    for k, time in enumerate(times.tolist()):
        if result[k] or length + time > longest:
            result[k], length = True, 0.0
        length += time
    return np.array(result)


def _merge(day: Day, sequence: Ints, begins: NDArray[np.bool_], times: Floats) -> Level:
    first, chunk = np.append(np.flatnonzero(begins), len(begins)), np.cumsum(begins) - 1
    heads, weights, ends = sequence[first[:-1]], day.weight[sequence] + 1e-30, np.cumsum(times)
    chunks = day.jobs[heads]
    chunks["duration"] = np.bincount(chunk, day.duration[sequence])
    chunks["inner_setups"] = np.rint(np.bincount(chunk, times) - chunks["duration"] * day.speed.mean())
    chunks["duration"] += 1e-9 * (np.diff(first) > 1)  # only one real job of no length may go without a slot
    chunks["release"] = np.maximum.reduceat(day.release[sequence], first[:-1])
    dues = day.due[sequence]
    grace = ends[first[1:] - 1][chunk] - ends  # its jobs end before the chunk does
    if day.by_order:
        chunks["weight"] = np.maximum.reduceat(weights, first[:-1])
        chunks["due"] = np.minimum.reduceat(dues + np.rint(grace), first[:-1])
    else:  # with this ramp the cost is exact when all of them are late
        chunks["weight"], chunks["due"] = np.bincount(chunk, weights), np.minimum.reduceat(dues, first[:-1])
        chunks["ramp"] = 2 * np.bincount(chunk, weights * (grace + (dues - chunks["due"][chunk]))) / chunks["weight"]
    chunks["curvature"] = 0.5 / np.maximum(chunks["ramp"], 1)
    order_jobs, order_first = group_by(chunks["order"])
    # A chunk that ends on another value than it begins with gets one of its own, or it would seem to save setups.
    value = day.setups.value[heads]
    mixed = (value != day.setups.value[sequence[first[1:] - 1]]) & (day.setups.size == 0)
    value = np.where(mixed, day.setups.value.max(axis=0) + np.cumsum(mixed, axis=0), value)
    for rule, values in enumerate(value.T[:3]):
        chunks[f"value_{rule}"] = values
    setups = day.setups._replace(value=value, initial=np.ascontiguousarray(day.setups.initial[:, heads]))
    coarse = day._replace(jobs=chunks, order_jobs=order_jobs, order_first=order_first, setups=setups)
    return Level(coarse._replace(allowed=day.allowed[heads] if len(day.allowed) else day.allowed), sequence, first)


def softened(day: Day, width: float) -> Day:
    """The day with each due date spread over `width` milliseconds, so that a near miss costs something."""
    jobs = day.jobs.copy()
    ramp = np.hypot(jobs["ramp"], width, dtype=np.float64)
    jobs["due"] -= np.rint((ramp - jobs["ramp"]) / 2).astype(np.int64)
    jobs["ramp"], jobs["curvature"] = ramp, 0.5 / np.maximum(ramp, 1)
    return day._replace(jobs=jobs)
