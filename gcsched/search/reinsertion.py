"""Ruin and recreate on one long list: dynamic programming puts a few jobs back together.

On a machine that is just about full all day, a few cheap jobs wait for the rare moments of slack. Each takes room
from the others, so neither single moves nor greedy insertion can change which of them waits for which moment.
"""

import math

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import kernel
from gcsched.kernels.timing import index
from gcsched.search.list_state import Lists, as_rows
from gcsched.support.array_types import Floats

_JOBS = 6  # the work doubles with each
_SHORTEST_LIST = 150
_REACH, _FURTHER = 2000, 100  # the places around the first job, and past the last
_STEPS_A_PLACE = 30
_LATE_BONUS, _LENGTH_BONUS = 0.35, 0.25  # toward being chosen, in logarithms of weight for length
_LEAST_WAIT = 10  # mean durations, added to the wait that measures how far off another job is
_HAS = (np.arange(2**_JOBS)[:, None] >> np.arange(_JOBS)) & 1  # [subset, job]


def may_reinsert(day: Day) -> bool:
    """Whether lists are so long that single moves do not suffice, with no setups and no waits for a release."""
    is_long = len(day.jobs) >= _SHORTEST_LIST * len(day.speed)
    return is_long and not day.has_setups and bool(day.release.max() <= day.available.min())


def warm_up_reinsertion() -> None:
    ones = np.ones(_JOBS)
    best_insertion(ones, ones, ones, np.arange(_JOBS))


def reinsert(lists: Lists, random: np.random.Generator) -> int:
    """Reinsert a late job and some like it, and return the steps. The list must then be timed anew.

    No machine may have setups or waits. The list can get worse, if two of these jobs met in another order than
    `best_insertion` allows.
    """
    cells, at = lists.cells, lists.places["cell"]
    costs = np.cumsum(cells["weight"][at] * np.maximum(cells["end"][at] - cells["due"][at], 0))
    place = lists.places[np.searchsorted(costs, random.random() * costs[-1])]
    machine = lists.machines[place["machine"]]
    first, stop = max(machine["first"], place["cell"] - _REACH), min(machine["stop"], place["cell"] + _REACH)
    if stop - first < _JOBS:
        return len(at)
    ends = (cells["end"][first - 1 : stop] - cells["end"][first - 1]).astype(float)
    work, due, weight = np.diff(ends), cells["due"][first:stop] - cells["end"][first - 1], cells["weight"][first:stop]
    chosen = _alike(place["cell"] - first, work, due, weight, random)
    low = min(int(np.searchsorted(ends[1:], due[chosen].min() - work[chosen].sum())), chosen.min())
    part = slice(low, chosen.max() + _FURTHER)
    sequence = best_insertion(work[part], due[part] - ends[low], weight[part], chosen - low)
    rows = as_rows(cells)[first:stop][part]
    rows[:] = rows[sequence]
    return len(at) + _STEPS_A_PLACE * len(sequence)


def _alike(job: int, work: Floats, due: Ints, weight: Floats, random: np.random.Generator) -> Ints:
    """It, and jobs of about its weight for length that wait or are due while it waits. Long or late is better."""
    ends, length = np.cumsum(work), np.log(work + 1)
    ratio = np.log(weight + 1e-9) - length
    apart = np.maximum(np.minimum(due, ends) - ends[job], due[job] - np.maximum(due, ends))
    wait = abs(ends[job] - due[job]) + _LEAST_WAIT * work.mean() + 1
    distance = np.abs(ratio - ratio[job]) + np.maximum(apart, 0) / wait
    distance -= _LATE_BONUS * (ends > due) + _LENGTH_BONUS * (length + random.gumbel(size=len(work)))
    distance[job] = -np.inf
    return np.argsort(distance)[:_JOBS]


def best_insertion(work: Floats, due: Floats, weight: Floats, chosen: Ints) -> Ints:
    """The sequence of least weighted tardiness from time 0, under two rules.

    All jobs but the `chosen` keep their order. Chosen jobs that meet follow each other by weight for length, which is
    best if they are late.
    """
    chosen = chosen[np.argsort(-weight[chosen] / (work[chosen] + 1), kind="stable")]
    jobs = np.append(chosen, np.delete(np.arange(len(work)), chosen))
    table, sequence = np.empty((len(work) - _JOBS + 1, len(_HAS))), np.empty_like(jobs)
    _interleave(work[jobs], due[jobs], weight[jobs], (_HAS * work[chosen]).sum(axis=1), table, sequence)
    return jobs[sequence]


@kernel
def _interleave(work: Floats, due: Floats, weight: Floats, shifts: Floats, least: Floats, sequence: Ints) -> None:
    """Dynamic programming over how many of the other jobs are done, and which subset of the first `_JOBS`."""
    subsets, last, clock = 1 << _JOBS, len(least) - 1, 0.0
    for subset in range(subsets):
        least[0, subset] = math.inf if subset else 0.0
    for done in range(last + 1):
        following = work[_JOBS + done] if done < last else math.inf
        for job in range(_JOBS):
            if clock + shifts[subsets - 1] + following > due[job]:  # else it may as well wait
                bit, late, rate = 1 << job, clock - due[job], weight[job]
                for k in range(subsets // 2):
                    subset = (k >> job << (job + 1)) | (k & (bit - 1)) | bit
                    cost = least[done, index(subset - bit)] + rate * max(late + shifts[index(subset)], 0.0)
                    least[done, index(subset)] = min(least[done, index(subset)], cost)
        if done < last:
            clock += following
            late, rate = clock - due[_JOBS + done], weight[_JOBS + done]
            for subset in range(subsets):
                least[done + 1, subset] = least[done, subset] + rate * max(late + shifts[subset], 0.0)
    done, subset = last, subsets - 1
    for place in range(len(sequence) - 1, -1, -1):
        end, best, chosen = clock + shifts[subset], math.inf, _JOBS + done - 1
        if done:
            best = least[done - 1, subset] + weight[chosen] * max(end - due[chosen], 0.0)
        for job in range(_JOBS):
            cost = least[done, subset ^ (1 << job)] + weight[job] * max(end - due[job], 0.0)
            if subset >> job & 1 and cost < best:
                best, chosen = cost, job
        sequence[place] = chosen
        if chosen < _JOBS:
            subset ^= 1 << chosen
        else:
            done, clock = done - 1, clock - work[chosen]
