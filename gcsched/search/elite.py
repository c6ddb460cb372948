"""Good solutions that differ from each other, to breed from."""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.timing import Solution, timed


class Parent(NamedTuple):
    cost: float
    solution: Solution
    heat: float  # at which it was annealed; its children inherit that, so temperatures that pay spread
    before: Ints  # [job]: the job before it on its machine, or -1 for a first job


class Elite:
    def __init__(self, day: Day, size: int) -> None:
        self._day, self.size = day, size
        self.parents: list[Parent] = []

    def add(self, solution: Solution, heat: float, apart: float) -> None:
        """Of solutions in which no more than the share `apart` of the jobs follow another job, only the best stays."""
        by_machine = np.argsort(solution.machines, kind="stable")
        jobs, before = solution.jobs[by_machine], np.full(len(by_machine), -1)
        before[jobs[1:]] = np.where(np.diff(solution.machines[by_machine]) == 0, jobs[:-1], -1)
        new = Parent(timed(self._day, solution)[0], solution, heat, before)
        gaps = (np.reshape([parent.before for parent in self.parents], (-1, len(jobs))) != before).mean(axis=1)
        close = [gap <= apart or parent.cost == new.cost for gap, parent in zip(gaps, self.parents, strict=True)]
        if all(new.cost <= parent.cost for parent, near in zip(self.parents, close, strict=True) if near):
            others = (parent for parent, near in zip(self.parents, close, strict=True) if not near)
            self.parents = sorted([new, *others], key=lambda parent: parent.cost)[: self.size]
