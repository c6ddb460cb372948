"""The quickest start: whole orders in a row, each job on the machine that ends it first."""

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.timing import Solution, new_floor
from gcsched.search.chunks import Level
from gcsched.search.dispatch import dispatch

_SETUP_BIASES = (0.0, 2.0, 8.0, 32.0)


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


def first_solution(level: Level, sequence: Ints) -> Solution:
    """The best of a few ways to dispatch a feasible sequence of real jobs on `level`, in real jobs."""
    floor, jobs = new_floor(level.day), level.contract(Solution(sequence, sequence)).jobs
    solutions = [Solution(jobs, np.zeros_like(jobs)) for _ in _SETUP_BIASES]
    costs = [
        dispatch(level.day, floor, solution, bias) for solution, bias in zip(solutions, _SETUP_BIASES, strict=True)
    ]
    return level.expand(solutions[np.argmin(costs)])
