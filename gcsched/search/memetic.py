"""A memetic algorithm for small days, on which one anneal converges long before the time is up."""

import math
from itertools import count

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.run_control import RunControl
from gcsched.search.chunks import real_level
from gcsched.search.crossover import crossover
from gcsched.search.elite import Elite
from gcsched.search.initial_solutions import Starts
from gcsched.search.phase import Phase

_INITIAL_STEPS, _CHILD_STEPS = 150, 30  # for each pair of jobs
_FEWEST_ANNEALS = 80  # with less time than they would take, one long anneal does better
_GENERATIONS, _FEWEST_PARENTS, _MOST_PARENTS = 100, 4, 36
_CONSTRUCTION_SHARE = 0.2  # of an initial solution's time, for its construction
_LOG_INITIAL_TEMPERATURE, _CHILD_TEMPERATURE, _TEMPERATURE_MUTATION = (-5.0, -1.0), 0.025, 0.2
_MIN_DISTANCE = 0.065  # between any two parents at first, as `Elite` measures it; it falls to 0 with the time
_MIGRATIONS = 10  # of the best solution between workers


def count_parents(day: Day, control: RunControl) -> int:
    """How many parents the time allows; 0 if that is too few for a population."""
    if control.steps() < _FEWEST_ANNEALS * _INITIAL_STEPS * _pairs(day):
        return 0
    return int(min(max(control.steps() / (_CHILD_STEPS * _pairs(day) * _GENERATIONS), _FEWEST_PARENTS), _MOST_PARENTS))


def evolve(starts: Starts, parents: int, random: np.random.Generator, control: RunControl) -> None:
    """Anneal an initial population, and then children of its members by crossover, keeping it good and diverse."""
    day, cool, migrations = starts.levels.day, starts.annealer.cool, 1
    elite = Elite(day, parents)
    if starts.given:
        elite.add(starts.given.solution, math.exp(_LOG_INITIAL_TEMPERATURE[0]), 0.0)
    for trial in count():
        if (done := control.progress()) >= 1:
            return
        if trial < parents or len(elite.parents) < 2:
            scale = temperature = math.exp(random.uniform(*_LOG_INITIAL_TEMPERATURE))
            phase = Phase(control, _INITIAL_STEPS * _pairs(day))
            solution = starts.ways[trial % len(starts.ways)](phase, _CONSTRUCTION_SHARE, vary=True).solution
        else:
            one, other = (elite.parents[k] for k in random.choice(len(elite.parents), 2, replace=False))
            scale = min(one.scale * math.exp(_TEMPERATURE_MUTATION * random.normal()), 1e6)
            phase, temperature = Phase(control, _CHILD_STEPS * _pairs(day)), _CHILD_TEMPERATURE * scale
            solution = crossover(day, one.solution, other.solution, random)
            if len(day.speed) > 1 and not day.has_setups:  # then the sequence nearly settles the machines
                solution = cool(real_level(day, dispatch=True), solution, phase, 0.5, temperature).solution
        elite.add(
            cool(starts.levels.real, solution, phase, phase.left, temperature).solution,
            scale,
            _MIN_DISTANCE * (1 - done),
        )
        if done * _MIGRATIONS >= migrations:
            migrations += 1
            for parent in control.share(elite.parents[0]):
                elite.add(parent.solution, parent.scale, _MIN_DISTANCE * (1 - done))


def _pairs(day: Day) -> int:
    return max(len(day.jobs), 10) ** 2
