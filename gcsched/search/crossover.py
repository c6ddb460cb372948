"""Order crossover, and the repair of a list that breaks the pallet limit."""

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.timing import Solution


def crossover(day: Day, one: Solution, other: Solution, random: np.random.Generator) -> Solution:
    """A stretch of `one`'s list where it stands, and around it the remaining jobs as `other` has them."""
    first, stop = np.sort(random.integers(0, len(one.jobs) + 1, 2))
    kept = np.zeros(len(one.jobs), bool)
    kept[one.jobs[first:stop]] = True
    rest = np.flatnonzero(~kept[other.jobs])
    jobs, machines = (
        np.concatenate([theirs[rest[:first]], ours[first:stop], theirs[rest[first:]]])
        for ours, theirs in zip(one, other, strict=True)
    )
    return within_capacity(day, Solution(jobs, machines)) if day.limited else Solution(jobs, machines)


def within_capacity(day: Day, solution: Solution) -> Solution:
    """The list in a sequence that never runs out of slots: an order that gets none waits for the next."""
    left, places = np.diff(day.order_first).tolist(), []
    begun = set(day.order[~day.unopened].tolist())
    waiting: dict[int, list[int]] = {}
    for place, order in enumerate(day.order[solution.jobs].tolist()):
        if order not in begun:
            waiting.setdefault(order, []).append(place)
        else:
            places.append(place)
            left[order] -= 1
            if not left[order]:
                begun.remove(order)
        while waiting and len(begun) < day.capacity:
            order = next(iter(waiting))
            places += (held := waiting.pop(order))
            left[order] -= len(held)
            if left[order]:
                begun.add(order)
    return Solution(solution.jobs[places], solution.machines[places])
