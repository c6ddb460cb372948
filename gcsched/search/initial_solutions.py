"""The construction heuristics that give the search its initial solutions."""

import math

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, new_decoder
from gcsched.search.anneal import Annealer, Found
from gcsched.search.chunks import Level
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.levels import Levels
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase
from gcsched.search.rule_fitting import WEIGHTS, RuleFitter

_SETUP_BIASES = (0.0, 2.0, 8.0, 32.0)
_RULE_SHARE, _SEQUENCE_SHARE = 0.35, 0.2  # of a start's time; the rest goes to annealing it
_SEQUENCE_TEMPERATURE = 2.0
_SLOWNESS_SPREAD = 0.04


class Starts:
    """A day's levels and annealer. Making it offers `control` a plan at once: whole orders by due date."""

    def __init__(
        self, day: Day, parameters: SearchParameters, random: np.random.Generator, control: RunControl
    ) -> None:
        self.parameters, self._random, self._sequence = parameters, random, natural_sequence(day)
        self.given = Found(control.cost, control.best) if control.best else None
        """The caller's own start."""
        self.levels = Levels(day, parameters)
        self.annealer = Annealer(self.levels, parameters, random, control)
        self.annealer.report(self.levels.real, first_solution(self.levels.coarse[0], self._sequence))
        self.rules = RuleFitter.best_for(self.levels)
        self.ways = (self._by_rule, self._by_sequence)
        """Each spends a share of a phase."""
        self.last_levels = (self.rules.level, self.levels.coarse[-1])
        """On which each of the ways ends."""

    def _by_rule(self, phase: Phase, share: float, *, vary: bool) -> Found:
        """From the priority rule. It wins where setups across orders or releases decide the day."""
        point, level = vary * self._random.normal(size=WEIGHTS), self.rules.level
        found = self.annealer.report(level, self.rules.fit(point, phase, share * _RULE_SHARE, self._random))
        return self.cool(level, found, phase, share * (1 - _RULE_SHARE))

    def _by_sequence(self, phase: Phase, share: float, *, vary: bool) -> Found:
        """From the best sequence of whole orders. It wins where pallets decide the day."""
        one = self.levels.one_machine(math.exp(vary * _SLOWNESS_SPREAD * self._random.normal()))
        by_due_date, levels = Solution(self._sequence, np.zeros_like(self._sequence)), self.levels.coarse
        found = self.annealer.cool(one, by_due_date, phase, share * _SEQUENCE_SHARE, _SEQUENCE_TEMPERATURE)
        found = self.annealer.report(self.levels.real, first_solution(levels[0], found.solution.jobs))
        for level in levels:
            found = self.cool(level, found, phase, share * (1 - _SEQUENCE_SHARE) / len(levels))
        return found

    def cool(self, level: Level, found: Found, phase: Phase, share: float) -> Found:
        """Anneal on the soft cost at the coarse temperature. The level is the real day where nothing merges."""
        return self.annealer.cool(level, found.solution, phase, share, self.parameters.coarse_temperature, soft=True)


def natural_sequence(day: Day) -> Ints:
    """Whole orders: open ones, then by due date and time for weight. Inside, by dates, common setups and that time."""
    order, values = day.order, day.setups.value
    sizes = np.bincount(order)
    weight = np.maximum(day.line_weight, 1e-12)
    order_time = np.bincount(order, day.duration) / np.bincount(order, weight)
    order_due = np.bincount(order, np.maximum(day.due, day.release)) / sizes
    common = np.delete(values, np.argmax(values.max(axis=0)), axis=1).T
    keys = (
        day.duration / weight,
        *common,
        day.due,
        day.release,
        order,
        order_time[order],
        order_due[order],
        day.unopened,
    )
    return np.lexsort(keys).astype(np.int64)


def first_solution(level: Level, sequence: Ints) -> Solution:
    """The best of a few ways to dispatch a feasible sequence of real jobs on `level`, in real jobs."""
    decoder, jobs = new_decoder(level.day), level.contract(Solution(sequence, sequence)).jobs
    solutions = [Solution(jobs, np.full_like(jobs, ANY_MACHINE)) for _ in _SETUP_BIASES]
    costs = [
        dispatch(level.day, decoder, solution, bias) for solution, bias in zip(solutions, _SETUP_BIASES, strict=True)
    ]
    return level.expand(solutions[np.argmin(costs)])
