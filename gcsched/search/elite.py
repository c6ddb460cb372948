"""The memetic algorithm's elite set: good solutions that differ from each other."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NO_JOB, Day, Ints
from gcsched.kernels.timing import Solution, timed
from gcsched.search.anneal import Found
from gcsched.support.array_types import Floats

_COST_DISTANCE = 0.065  # the share of the cost that other jobs bear
_BROKEN_PAIRS_DISTANCE = 0.4  # the share of the jobs that follow another job


class Genes(NamedTuple):
    """How a solution was annealed. Its children inherit that, so what pays spreads."""

    scale: float  # of the temperature
    is_unlimited: bool  # whether by the annealer for days without a pallet limit


class Parent(NamedTuple):
    cost: float
    solution: Solution
    genes: Genes
    cost_shares: Floats  # [job]: its share of all weighted tardiness
    predecessors: Ints  # [job]: on its machine; empty without setups


class Elite:
    """Solutions are alike if the same jobs bear their cost or, on a day with setups, if most jobs follow the same job.

    Without setups, sequences say little, since many are equally good.
    """

    def __init__(self, day: Day, size: int) -> None:
        self._day, self.size, self._has_setups = day, size, day.has_setups
        self.parents: list[Parent] = []

    def add(self, found: Found, genes: Genes, spacing: float) -> None:
        """Of solutions that are alike, only the best stays. `spacing` scales the distances, from 1 down to 0."""
        day, (cost, solution) = self._day, found
        if len(self.parents) == self.size and cost > self.parents[-1].cost:
            return
        cost_shares = day.weight * np.maximum(timed(day, solution)[1].end[np.argsort(solution.jobs)] - day.due, 0)
        predecessors = _predecessors(solution) if self._has_setups else solution.jobs[:0]
        new = Parent(cost, solution, genes, cost_shares / (cost_shares.sum() or 1), predecessors)
        close = self._alike(new, spacing) if self.parents else []
        if all(cost <= parent.cost for parent, near in zip(self.parents, close, strict=True) if near):
            others = (parent for parent, near in zip(self.parents, close, strict=True) if not near)
            self.parents = sorted([new, *others], key=lambda parent: parent.cost)[: self.size]

    def _alike(self, new: Parent, spacing: float) -> list[bool]:
        costs, _, _, cost_shares, predecessors = zip(*self.parents, strict=True)
        alike = np.equal(costs, new.cost)
        alike |= np.abs(np.array(cost_shares) - new.cost_shares).sum(axis=1) <= 2 * spacing * _COST_DISTANCE
        if self._has_setups:
            alike |= (np.array(predecessors) != new.predecessors).mean(axis=1) <= spacing * _BROKEN_PAIRS_DISTANCE
        return list(alike.tolist())


def _predecessors(solution: Solution) -> Ints:
    places, before = np.argsort(solution.machines, kind="stable"), np.full_like(solution.jobs, NO_JOB)
    jobs, machines = solution.jobs[places], solution.machines[places]
    before[jobs[1:]] = np.where(machines[1:] == machines[:-1], jobs[:-1], NO_JOB)
    return before
