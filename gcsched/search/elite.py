"""Good solutions that differ from each other, to breed from."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Floats
from gcsched.kernels.timing import Solution, timed


class Parent(NamedTuple):
    cost: float
    solution: Solution
    heat: float  # at which it was annealed; its children inherit that, so temperatures that pay spread
    burden: Floats  # [job]: its share of all weighted tardiness


class Elite:
    """Solutions are alike if the same jobs bear their cost. Their sequences say little, since many are equally good."""

    def __init__(self, day: Day, size: int) -> None:
        self._day, self.size = day, size
        self.parents: list[Parent] = []

    def add(self, solution: Solution, heat: float, apart: float) -> None:
        """Of solutions in which no more than the share `apart` of the burden lies elsewhere, only the best stays."""
        day, (cost, times) = self._day, timed(self._day, solution)
        burden = day.weight * np.maximum(times.end[np.argsort(solution.jobs)] - day.due, 0)
        new = Parent(cost, solution, heat, burden / (burden.sum() or 1))
        gaps = np.abs(np.reshape([parent.burden for parent in self.parents], (-1, len(burden))) - new.burden).sum(
            axis=1
        )
        close = [gap <= 2 * apart or parent.cost == cost for gap, parent in zip(gaps, self.parents, strict=True)]
        if all(cost <= parent.cost for parent, near in zip(self.parents, close, strict=True) if near):
            others = (parent for parent, near in zip(self.parents, close, strict=True) if not near)
            self.parents = sorted([new, *others], key=lambda parent: parent.cost)[: self.size]
