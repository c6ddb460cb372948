"""The memetic algorithm's elite set: good solutions that differ from each other."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Floats
from gcsched.kernels.timing import Solution, timed


class Genes(NamedTuple):
    """How a solution was annealed. Its children inherit that, so what pays spreads."""

    scale: float  # of the temperature
    is_unlimited: bool  # whether by the annealer for days without a pallet limit


class Parent(NamedTuple):
    cost: float
    solution: Solution
    genes: Genes
    cost_shares: Floats  # [job]: its share of all weighted tardiness


class Elite:
    """Solutions are alike if the same jobs bear their cost. Their sequences say little, since many are equally good."""

    def __init__(self, day: Day, size: int) -> None:
        self._day, self.size = day, size
        self.parents: list[Parent] = []

    def add(self, solution: Solution, genes: Genes, distance: float) -> None:
        """Of solutions in which no more than the share `distance` of the cost lies elsewhere, only the best stays."""
        day, (cost, times) = self._day, timed(self._day, solution)
        cost_shares = day.weight * np.maximum(times.end[np.argsort(solution.jobs)] - day.due, 0)
        new = Parent(cost, solution, genes, cost_shares / (cost_shares.sum() or 1))
        theirs = np.array([parent.cost_shares for parent in self.parents]).reshape(-1, len(cost_shares))
        gaps = np.abs(theirs - new.cost_shares).sum(axis=1).tolist()
        close = [gap <= 2 * distance or parent.cost == cost for gap, parent in zip(gaps, self.parents, strict=True)]
        if all(cost <= parent.cost for parent, near in zip(self.parents, close, strict=True) if near):
            others = (parent for parent, near in zip(self.parents, close, strict=True) if not near)
            self.parents = sorted([new, *others], key=lambda parent: parent.cost)[: self.size]
