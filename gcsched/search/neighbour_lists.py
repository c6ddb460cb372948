"""For each job, the later jobs worth moving next to it: those of its order, and those that need little setup."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.rng import Rng, below, uniform
from gcsched.kernels.timing import index
from gcsched.search.setups import rules_by_cost

SAME_ORDER, SAME_MAJOR, SAME_MINOR = range(3)  # the relations: by order, and by the two costliest setup rules
_NEAREST = 8


class NeighbourLists(NamedTuple):
    """The jobs of group g are `jobs[first[g] : first[g + 1]]`, in the order that the list had as the pass began."""

    group: Ints  # [job, relation]
    near: Ints  # [group, (after, before), k]: the groups that are cheapest next to it; itself, where no matrix applies
    first: Ints
    ahead: Ints  # [group]: where those begin that the cursor has not passed
    jobs: Ints


def new_neighbour_lists(day: Day, groups: Ints | None = None) -> NeighbourLists:
    """`groups` numbers the jobs for a relation that takes the place of SAME_MINOR."""
    setups, rules = day.setups, rules_by_cost(day)[: 2 if groups is None else 1]
    codes = np.column_stack([day.order, setups.value[:, rules], *([] if groups is None else [groups])])
    offsets = np.concatenate(([0], np.cumsum(codes.max(axis=0) + 1)))
    group = np.ascontiguousarray(codes + offsets[:-1])
    counts = np.bincount(group.ravel())
    near = np.tile(np.arange(len(counts))[:, None, None], (1, 2, _NEAREST))
    for rule, offset, stop in zip(rules, offsets[1:], offsets[2:], strict=False):
        size = min(setups.size[rule], stop - offset)
        table = setups.matrix(rule)
        if size == 0:
            continue
        own = counts[offset : offset + size, None]
        # A group of one job is no neighbour to itself, and in a large one most picks stay inside.
        ranks = np.minimum(np.arange(_NEAREST) // np.clip(own, 1, _NEAREST // 2) + (own == 1), size - 1)
        for side, costs in enumerate((table[:size, :size], table[:size, :size].T)):
            keys = costs * size + np.arange(size)  # no two are equal, so every CPU ranks them alike
            np.fill_diagonal(keys, np.arange(size) - size)
            ranked = np.sort(np.partition(keys, min(_NEAREST, size - 1))[:, : _NEAREST + 1]) % size
            near[offset : offset + size, side] = offset + np.take_along_axis(ranked, ranks, axis=1)
    first = np.concatenate(([0], np.cumsum(counts)))
    return NeighbourLists(group, near, first, first[:-1].copy(), np.zeros(group.size, np.int64))


@inline
def sort_neighbours(neighbours: NeighbourLists, jobs: Ints) -> None:
    for g in range(len(neighbours.ahead)):
        neighbours.ahead[g] = neighbours.first[g + 1]
    for k in range(len(jobs) - 1, -1, -1):
        for relation in range(3):
            g = neighbours.group[index(jobs[k]), relation]
            neighbours.ahead[index(g)] -= 1
            neighbours.jobs[index(neighbours.ahead[index(g)])] = jobs[k]


@inline
def pass_neighbour(neighbours: NeighbourLists, job: int) -> None:
    for relation in range(3):
        neighbours.ahead[index(neighbours.group[index(job), relation])] += 1


@inline
def pick_neighbour(neighbours: NeighbourLists, job: int, relation: int, before: bool, rng: Rng) -> int:
    """A neighbour ahead of the cursor, more often a near one; `job` itself if there is none."""
    g = neighbours.near[index(neighbours.group[index(job), relation]), index(before), index(below(rng, _NEAREST))]
    first, sample = neighbours.ahead[index(g)], uniform(rng)
    count = neighbours.first[index(g + 1)] - first
    return (
        int(neighbours.jobs[index(first + int(count * sample * (sample if count > 8 else 1.0)))]) if count > 0 else job
    )
