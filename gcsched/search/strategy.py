"""How the search spends its time: starts compete and the winner is refined, or on a small day solutions are bred."""

import math
from itertools import count

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.budget import Budget
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.timing import Solution
from gcsched.search.anneal import Annealer, Found
from gcsched.search.chunks import Level, real_level
from gcsched.search.crossing import cross
from gcsched.search.elite import Elite
from gcsched.search.levels import Levels
from gcsched.search.pace import Pace
from gcsched.search.parameters import SearchParameters
from gcsched.search.rules import WEIGHTS, Rules
from gcsched.search.start import first_solution, natural_sequence

_FIRST_LOOK = 0.02  # of the time, so that an easy day ends at once and Ctrl-C soon has a fair plan to keep
_STEPS_FOR_A_PAIR, _MOST_PAIRS = 60_000, 4  # of starts: for each job, and growing with the root of the time
_RULE_SHARE, _SEQUENCE_SHARE = 0.35, 0.2  # of one start's time
_HEAT_SHARE = 0.25  # of the starts' time, for each halving of the field
_SEQUENCE_TEMPERATURE = 2.0
_SLOWNESS_SPREAD = 0.04

_FOUNDER_STEPS, _CHILD_STEPS = 150, 30  # for each pair of jobs; a child's, also for each of the first machines
_FEWEST_FOUNDERS, _MOST_PARENTS = 80, 36  # breeding needs time for so many founders, and keeps one in twenty
_FOUNDING_SHARE = 0.2  # of a founder's time, for its start
_LOG_FOUNDER_HEAT, _CHILD_HEAT, _HEAT_DRIFT = (-5.0, -1.0), 0.025, 0.2
_APART = 0.65  # the share of jobs in which parents differ at first; it falls to 0 with the time
_MEETINGS = 10  # of the workers


class Search:
    """The search on one day. It offers what it finds to `budget`."""

    def __init__(self, day: Day, parameters: SearchParameters, random: np.random.Generator, budget: Budget) -> None:
        self._day, self._parameters, self._random, self._budget = day, parameters, random, budget
        self._given = Found(budget.cost, budget.best) if budget.best else None
        self._levels, self._sequence = Levels(day, parameters), natural_sequence(day)
        self.annealer = Annealer(self._levels, parameters, random, budget)
        self.annealer.report(self._levels.real, first_solution(self._levels.coarse[0], self._sequence))
        self.rules = Rules.best_for(self._levels)

    def run(self) -> None:
        """Search until the budget is spent."""
        pairs = max(len(self._day.jobs), 10) ** 2
        founders = self._budget.steps() / (_FOUNDER_STEPS * pairs)
        if founders >= _FEWEST_FOUNDERS:
            self._breed(pairs, int(min(founders / 20, _MOST_PARENTS)))
            return
        pace, usual = Pace(self._budget), self.rules.level.expand(self.rules.build(np.zeros(WEIGHTS))[1])
        self.annealer.cool(self._levels.real, usual, pace, _FIRST_LOOK, self._parameters.temperature)
        chunked, found = min(self._budget.meet(self._race(pace)), key=lambda entry: entry[1].cost)
        self.finish(found, pace, chunked=chunked)

    def finish(self, found: Found, pace: Pace, *, chunked: bool) -> None:
        """Spend the rest of the pass on one solution: as chunks, then on a soft cost, then on the true one.

        Before the last step, all workers go on from the best that any of them has, or from a better given start.
        """
        parameters, cool, real = self._parameters, self.annealer.cool, self._levels.real
        if chunked and parameters.coarse_share:
            found = self.cool_chunks(self._levels.coarse[-1], found, pace, pace.left * parameters.coarse_share)
        found = cool(real, found.solution, pace, pace.left / 2, 2 * parameters.temperature, soft=True)
        found = min(*self._budget.meet(found), self._given or found, key=lambda rival: rival.cost)
        cool(real, found.solution, pace, pace.left, parameters.temperature)

    def _race(self, pace: Pace) -> tuple[bool, Found]:
        """Let starts of both kinds compete, halving the field. Return the winner, and whether it is in chunks."""
        pairs = round(math.sqrt(self._budget.steps() / (_STEPS_FOR_A_PAIR * len(self._day.jobs))))
        starts = [self._by_rule, self._by_sequence] * min(max(pairs, 1), _MOST_PAIRS)
        heats = (len(starts) - 1).bit_length() - 1
        share = self._parameters.race_share / (1 + _HEAT_SHARE * heats)
        field = [start(pace, share / len(starts), vary=number > 1) for number, start in enumerate(starts)]
        while len(field := sorted(field, key=lambda entry: entry[1].cost)[: (len(field) + 1) // 2]) > 1:
            each = _HEAT_SHARE * share / len(field)
            field = [(level, self.cool_chunks(level, found, pace, each)) for level, found in field]
        return field[0][0] is not self._levels.real, field[0][1]

    def _by_rule(self, pace: Pace, share: float, *, vary: bool) -> tuple[Level, Found]:
        """A start from the priority rule. It wins where setups across orders or releases decide the day."""
        point, level = vary * self._random.normal(size=WEIGHTS), self.rules.level
        found = self.annealer.report(level, self.rules.fit(point, pace, share * _RULE_SHARE, self._random))
        return level, self.cool_chunks(level, found, pace, share * (1 - _RULE_SHARE))

    def _by_sequence(self, pace: Pace, share: float, *, vary: bool) -> tuple[Level, Found]:
        """A start from the best sequence of whole orders. It wins where pallets decide the day."""
        one = self._levels.one_machine(math.exp(vary * _SLOWNESS_SPREAD * self._random.normal()))
        by_due_date = Solution(self._sequence, np.zeros_like(self._sequence))
        found = self.annealer.cool(one, by_due_date, pace, share * _SEQUENCE_SHARE, _SEQUENCE_TEMPERATURE)
        levels = self._levels.coarse
        found = self.annealer.report(self._levels.real, first_solution(levels[0], found.solution.jobs))
        for level in levels:
            found = self.cool_chunks(level, found, pace, share * (1 - _SEQUENCE_SHARE) / len(levels))
        return levels[-1], found

    def cool_chunks(self, level: Level, found: Found, pace: Pace, share: float) -> Found:
        """Anneal on the soft cost at the coarse temperature. The level is the real day where nothing merges."""
        return self.annealer.cool(level, found.solution, pace, share, self._parameters.coarse_temperature, soft=True)

    def _breed(self, pairs: int, parents: int) -> None:
        """Anneal some founders, and then the crossed children of those that are good and unlike each other."""
        elite, random, meetings = Elite(self._day, parents), self._random, 1
        if self._given:
            elite.add(self._given.solution, math.exp(_LOG_FOUNDER_HEAT[0]), 0.0)
        for born in count():
            if (done := self._budget.progress()) >= 1:
                return
            if born < parents or len(elite.parents) < 2:
                heat, pace = math.exp(random.uniform(*_LOG_FOUNDER_HEAT)), Pace(self._budget, _FOUNDER_STEPS * pairs)
                solution = (self._by_rule, self._by_sequence)[born % 2](pace, _FOUNDING_SHARE, vary=True)[1].solution
                temperature = heat
            else:
                one, other = (elite.parents[k] for k in random.choice(len(elite.parents), 2, replace=False))
                heat = min(one.heat * math.exp(_HEAT_DRIFT * random.normal()), 1e6)
                pace, temperature = (
                    Pace(self._budget, _CHILD_STEPS * pairs * min(len(self._day.speed) ** 2, 6)),
                    _CHILD_HEAT * heat,
                )
                solution = cross(self._day, one.solution, other.solution, random)
                if (
                    len(self._day.speed) > 1 and not self._day.has_setups
                ):  # then the sequence nearly settles the machines
                    solution = self.annealer.cool(
                        real_level(self._day, dispatch=True), solution, pace, 0.5, temperature
                    ).solution
            found = self.annealer.cool(self._levels.real, solution, pace, pace.left, temperature)
            elite.add(found.solution, heat, _APART * (1 - done))
            if done * _MEETINGS >= meetings:
                meetings += 1
                for parent in self._budget.meet(elite.parents[0]):
                    elite.add(parent.solution, parent.heat, _APART * (1 - done))


SEARCH = Heuristic(lambda *arguments: Search(*arguments).run(), SearchParameters(), "moves")
