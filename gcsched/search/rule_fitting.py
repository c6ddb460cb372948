"""Fit the priority rule's weights to a day."""

import math

import numpy as np

from gcsched.kernels.arrays import NEVER
from gcsched.kernels.timing import Solution, new_solution
from gcsched.search.chunks import Level
from gcsched.search.levels import Levels
from gcsched.search.phase import Phase
from gcsched.search.priority_rule import Rule, build, new_builder
from gcsched.search.setups import setups_along, total_setup_time
from gcsched.support.array_types import Floats

_USUAL = Rule(setup=20, wait=200, length=3, length_early=0.5, opening=3, crowd=50)  # times in typical jobs
_WIDEST = 8.0  # a weight stays within e to this power of its usual value
_WINDOW = 350  # real jobs
_CHOICE_STEPS = 20  # choosing a job takes about as long as placing this many
_WORTH_SPLITTING = 0.9  # of the machines' busy time
_WORTH_POOLING, _PALLETS_TAKEN = 0.75, 0.75  # of the chunks, and of the slots

WEIGHTS = len(_USUAL)


class RuleFitter:
    """The rule on one level. A point of its space gives each weight as the logarithm of its ratio to the usual one."""

    def __init__(self, levels: Levels, level: Level) -> None:
        self.level, self._levels = level, levels
        self.builder = new_builder(level.day, 1 + _WINDOW * len(level.day.jobs) // len(levels.day.jobs))
        self.setup_price = 0.0
        """What a millisecond of setup adds to the cost of a schedule."""
        self.steps = _CHOICE_STEPS * len(level.day.jobs)
        """The work of one schedule."""

    @classmethod
    def best_for(cls, levels: Levels) -> "RuleFitter":
        """On the shortest chunks, unless they hide setups that the rule could avoid among the real jobs.

        Chunks span orders where that makes them much fewer, and the pallets are far from all being taken.
        """
        coarse, level = cls(levels, levels.coarse[-1]), levels.across_orders()
        if level and len(level.day.jobs) < _WORTH_POOLING * len(coarse.level.day.jobs):
            pooling = cls(levels, level)
            coarse = pooling if pooling._leaves_pallets() else coarse
        if coarse.level is levels.real:
            return coarse
        real = cls(levels, levels.real)
        return real if real._busy_time() < _WORTH_SPLITTING * coarse._busy_time() else coarse

    def build(self, point: Floats) -> tuple[float, Solution]:
        """The cost and the solution, both on this level."""
        job_time, solution = self._levels.job_time, new_solution(self.level.day)
        rule = Rule(*(usual * math.exp(power) for usual, power in zip(_USUAL, point, strict=True)))
        rule = rule._replace(opening=rule.opening * job_time, crowd=min(rule.crowd * job_time**2, 1e25))
        cost = build(self.level.day, self.builder, rule, solution)
        return cost + (self.setup_price and self.setup_price * total_setup_time(self.level.day, solution)), solution

    def fit(self, point: Floats, phase: Phase, share: float, random: np.random.Generator) -> Solution:
        """Climb from `point` in ever smaller random steps, and return the best solution on this level."""
        (least, best), steps = self.build(point), 0
        for done in phase.take(share):
            steps += phase.slice_steps
            while steps > 0:
                cost, solution = self.build(nearby := mutated(point, 1.5 - done, random))
                if cost <= least:
                    least, best, point = cost, solution, nearby
                steps -= self.steps + 5000  # the call itself takes this long
        return best

    def usual(self) -> Solution:
        """The solution of the unfitted rule, on this level."""
        return self.build(np.zeros(WEIGHTS))[1]

    def _leaves_pallets(self) -> bool:
        day = self._levels.day
        orders, places = day.order[self.level.expand(self.usual()).jobs], np.arange(len(day.jobs))
        first, last = np.where(day.orders["opened_at"] == NEVER, len(places), 0), np.zeros(len(day.orders), np.int64)
        np.minimum.at(first, orders, places)
        np.maximum.at(last, orders, places)
        taken = np.searchsorted(np.sort(first), places, "right") - np.searchsorted(np.sort(last), places)
        return not day.limited or taken.max() <= _PALLETS_TAKEN * day.capacity

    def _busy_time(self) -> float:
        day, (jobs, machines) = self._levels.day, self.level.expand(self.usual())
        return float(
            setups_along(day, jobs[np.argsort(machines, kind="stable")]).sum() + day.duration.sum() * day.speed.mean()
        )


def mutated(point: Floats, step: float, random: np.random.Generator) -> Floats:
    """A point that differs in about half of its weights."""
    return np.clip(point + step * random.normal(size=WEIGHTS) * (random.random(WEIGHTS) < 0.5), -_WIDEST, _WIDEST)
