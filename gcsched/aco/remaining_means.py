"""The mean duration and mean setup of the jobs that an ant has not placed yet, kept without an n×n table."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.timing import index
from gcsched.support.array_types import Floats

_JOBS, _WORK, _SETUPS = range(3)


class Remaining(NamedTuple):
    totals: Floats  # jobs, their durations, and the setups between all their ordered pairs
    with_value: Ints  # [rule, value]: jobs


def all_remaining(day: Day) -> Remaining:
    setups, jobs = day.setups, len(day.jobs)
    values = int(setups.value.max()) + 1
    with_value = np.array([np.bincount(column, minlength=values) for column in setups.value.T], np.int64)
    total = 0.0
    for rule, (counts, on_change, size) in enumerate(zip(with_value, setups.on_change, setups.size, strict=True)):
        named, others = counts[:size].astype(float), counts[size:].astype(float)
        table = setups.matrix(rule)
        total += named @ table @ named - named @ table.diagonal()
        total += on_change * (jobs**2 - named.sum() ** 2 - others @ others)
    return Remaining(np.array([jobs, day.duration.sum(), total]), with_value)


@inline
def refill(remaining: Remaining, full: Remaining) -> None:
    for k in range(len(full.totals)):
        remaining.totals[k] = full.totals[k]
    for rule in range(full.with_value.shape[0]):
        for value in range(full.with_value.shape[1]):
            remaining.with_value[rule, value] = full.with_value[rule, value]


@inline
def remove(day: Day, remaining: Remaining, job: int) -> None:
    setups, totals, with_value = day.setups, remaining.totals, remaining.with_value
    totals[_JOBS] -= 1
    totals[_WORK] -= day.jobs[index(job)].duration
    for rule in range(len(setups.on_change)):
        value, size, offset = setups.value[index(job), rule], setups.size[rule], setups.offset[rule]
        with_value[rule, index(value)] -= 1
        changes = totals[_JOBS]
        if value < size:
            for other in range(size):
                both_ways = setups.table[offset + value * size + other] + setups.table[offset + other * size + value]
                totals[_SETUPS] -= float(both_ways) * with_value[rule, other]
                changes -= with_value[rule, other]
        else:
            changes -= with_value[rule, index(value)]
        totals[_SETUPS] -= 2 * changes * setups.on_change[rule]


@inline
def inverse_means(remaining: Remaining) -> tuple[float, float]:
    """One over the mean duration and one over the mean setup. A mean counts as at least a millisecond."""
    jobs, work, setups = remaining.totals[_JOBS], remaining.totals[_WORK], remaining.totals[_SETUPS]
    pairs = max(jobs * (jobs - 1), 1.0)
    return jobs / max(work, jobs), pairs / max(setups, pairs)
