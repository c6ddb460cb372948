"""What a day's setups are like: which rules matter, and which jobs form a family."""

import numpy as np

from gcsched.kernels.arrays import NO_JOB, Day, Ints
from gcsched.kernels.jit import kernel, zero
from gcsched.kernels.timing import Solution, setup_time
from gcsched.support.array_types import Floats


def mean_changes(day: Day) -> Floats:
    """For each rule, what it costs between two jobs picked at random, in milliseconds."""
    setups, means = day.setups, []
    for rule, size in enumerate(setups.size):
        shares = np.bincount(setups.value[:, rule], minlength=size) / len(day.jobs)
        named, table = shares[:size], setups.matrix(rule)
        other_changes = 1 - named.sum() ** 2 - (shares[size:] ** 2).sum()
        means.append(np.einsum("i,ij,j->", named, table, named) + setups.on_change[rule] * other_changes)
    return np.round(means)


def rules_by_cost(day: Day) -> Ints:
    return np.argsort(-mean_changes(day), kind="stable")


def total_setup_time(day: Day, solution: Solution) -> int:
    """In milliseconds, on all machines."""
    return _add_setups(day, solution, np.full(len(day.speed), NO_JOB))


@kernel
def _add_setups(day: Day, solution: Solution, last_jobs: Ints) -> int:
    total = 0
    for k in range(len(solution.jobs)):
        job, m = solution.jobs[k], solution.machines[k]
        total, last_jobs[m] = total + setup_time(day, m, last_jobs[m], job), job
    return total


def setups_along(day: Day, jobs: Ints) -> Floats:
    """The setup before each job if they all ran on one machine; 0 for the first."""
    setups = np.zeros(len(jobs))
    _fill_setups(day, jobs, setups)
    return setups


@kernel
def _fill_setups(day: Day, jobs: Ints, setups: Floats) -> None:
    for k in range(1, len(jobs)):
        setups[k] = setup_time(day, zero(), jobs[k - 1], jobs[k])
