"""The search of a small day, on which one anneal converges long before the time is up."""

import math
from itertools import count

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.budget import Budget
from gcsched.search.chunks import real_level
from gcsched.search.crossing import cross
from gcsched.search.elite import Elite
from gcsched.search.pace import Pace
from gcsched.search.start import Starts

_FOUNDER_STEPS, _CHILD_STEPS = 150, 30  # for each pair of jobs
_FEWEST_FOUNDERS = 80  # with less time than they would take, one long anneal does better
_GENERATIONS, _FEWEST_PARENTS, _MOST_PARENTS = 100, 4, 36
_FOUNDING_SHARE = 0.2  # of a founder's time, for its start
_LOG_FOUNDER_HEAT, _CHILD_HEAT, _HEAT_DRIFT = (-5.0, -1.0), 0.025, 0.2
_APART = 0.065  # the share of the cost that other jobs bear in any two parents at first; it falls to 0 with the time
_MEETINGS = 10  # of the workers


def count_parents(day: Day, budget: Budget) -> int:
    """How many parents the time allows; 0 if that is too few to breed."""
    if budget.steps() < _FEWEST_FOUNDERS * _FOUNDER_STEPS * _pairs(day):
        return 0
    return int(min(max(budget.steps() / (_CHILD_STEPS * _pairs(day) * _GENERATIONS), _FEWEST_PARENTS), _MOST_PARENTS))


def breed(starts: Starts, parents: int, random: np.random.Generator, budget: Budget) -> None:
    """Anneal some founders, and then the crossed children of those that are good and unlike each other."""
    day, cool, meetings = starts.levels.day, starts.annealer.cool, 1
    elite = Elite(day, parents)
    if starts.given:
        elite.add(starts.given.solution, math.exp(_LOG_FOUNDER_HEAT[0]), 0.0)
    for born in count():
        if (done := budget.progress()) >= 1:
            return
        if born < parents or len(elite.parents) < 2:
            heat = temperature = math.exp(random.uniform(*_LOG_FOUNDER_HEAT))
            pace = Pace(budget, _FOUNDER_STEPS * _pairs(day))
            solution = starts.ways[born % len(starts.ways)](pace, _FOUNDING_SHARE, vary=True).solution
        else:
            one, other = (elite.parents[k] for k in random.choice(len(elite.parents), 2, replace=False))
            heat = min(one.heat * math.exp(_HEAT_DRIFT * random.normal()), 1e6)
            pace, temperature = Pace(budget, _CHILD_STEPS * _pairs(day)), _CHILD_HEAT * heat
            solution = cross(day, one.solution, other.solution, random)
            if len(day.speed) > 1 and not day.has_setups:  # then the sequence nearly settles the machines
                solution = cool(real_level(day, dispatch=True), solution, pace, 0.5, temperature).solution
        elite.add(cool(starts.levels.real, solution, pace, pace.left, temperature).solution, heat, _APART * (1 - done))
        if done * _MEETINGS >= meetings:
            meetings += 1
            for parent in budget.meet(elite.parents[0]):
                elite.add(parent.solution, parent.heat, _APART * (1 - done))


def _pairs(day: Day) -> int:
    return max(len(day.jobs), 10) ** 2
