"""A memetic algorithm for small days, on which one anneal converges long before the time is up."""

import math
from itertools import count

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, new_decoder, timed
from gcsched.search.anneal import Found
from gcsched.search.chunks import real_level
from gcsched.search.crossover import crossover
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.elite import Elite, Genes
from gcsched.search.initial_solutions import Starts
from gcsched.search.phase import Phase
from gcsched.search.redistribution import may_redistribute, redistribute

_INITIAL_STEPS, _CHILD_STEPS = 150, (30, 90)  # for each pair of jobs; a child's without and with a pallet limit
_GENERATIONS, _FEWEST_PARENTS, _MOST_PARENTS = 100, 4, 36
_CONSTRUCTION_SHARE = 0.2  # of an initial solution's time, for its construction
_LOG_INITIAL_TEMPERATURE, _CHILD_TEMPERATURE, _TEMPERATURE_MUTATION = (-5.0, -1.0), 0.025, 0.2
_ANNEALER_MUTATION = 0.1  # the share of children that try the other annealer
_UNLIMITED_TEMPERATURE = 10.0
_MOST_BEHIND = 0.005  # a population is slow at first, so only a clear lead of its rival counts
_NEAR_BEST = 0.001  # only such solutions are worth a redistribution
_MIGRATIONS, _MIGRATIONS_TO_CATCH_UP = 10, 4  # of the best solution between workers


def count_parents(day: Day, control: RunControl, fewest_anneals: float) -> int:
    """How many parents the time allows; 0 if that is too few for a population."""
    if control.steps() < fewest_anneals * _INITIAL_STEPS * pairs(day):
        return 0
    return int(min(max(control.steps() / (_child_steps(day) * _GENERATIONS), _FEWEST_PARENTS), _MOST_PARENTS))


def evolve(
    starts: Starts, parents: int, rival: Found, random: np.random.Generator, control: RunControl, *, may_give_up: bool
) -> None:
    """Anneal an initial population, and then children of its members by crossover, keeping it good and diverse.

    After a few migrations `rival` joins the population, unless that is still clearly behind it and `may_give_up`.
    """
    day, cool, migrations = starts.levels.day, starts.annealer.cool, 1
    elite, has_choice = Elite(day, parents), not day.limited and starts.parameters.trial_share > 0
    settled = Genes(math.exp(_LOG_INITIAL_TEMPERATURE[0]), has_choice)
    if starts.given:
        elite.add(starts.given, settled, 0.0)
    for trial in count():
        if (done := control.progress()) >= 1:
            return
        if trial < parents or len(elite.parents) < 2:
            temperature = math.exp(random.uniform(*_LOG_INITIAL_TEMPERATURE))
            genes = Genes(temperature, has_choice and trial // len(starts.ways) % 2 == 0)
            phase = Phase(control, _INITIAL_STEPS * pairs(day))
            solution = starts.ways[trial % len(starts.ways)](phase, _CONSTRUCTION_SHARE, vary=True).solution
        else:
            one, other = (elite.parents[k] for k in random.choice(len(elite.parents), 2, replace=False))
            scale = min(one.genes.scale * math.exp(_TEMPERATURE_MUTATION * random.normal()), 1e6)
            genes = Genes(scale, has_choice and one.genes.is_unlimited != (random.random() < _ANNEALER_MUTATION))
            phase, temperature = Phase(control, _child_steps(day)), _CHILD_TEMPERATURE * scale
            solution = crossover(day, one.solution, other.solution, random)
            if len(day.speed) > 1 and not day.has_setups:  # then the sequence nearly settles the machines
                if not genes.is_unlimited:
                    solution = cool(real_level(day, dispatch=True), solution, phase, 0.5, temperature).solution
                else:
                    solution = _dispatched_if_better(day, solution)
        if genes.is_unlimited:
            found = starts.annealer.cool_unlimited(solution, phase, phase.left, _UNLIMITED_TEMPERATURE * temperature)
        else:
            found = cool(starts.levels.real, solution, phase, phase.left, temperature)
        if may_redistribute(day) and found.cost <= (1 + _NEAR_BEST) * control.cost:
            solution = redistribute(day, found.solution, _child_steps(day), random, control)
            found = starts.annealer.report(starts.levels.real, solution)
        elite.add(found, genes, 1 - done)
        if done * _MIGRATIONS >= migrations:
            for parent in control.share(elite.parents[0]):
                elite.add(Found(parent.cost, parent.solution), parent.genes, 1 - done)
            if migrations == _MIGRATIONS_TO_CATCH_UP:
                if may_give_up and elite.parents[0].cost > (1 + _MOST_BEHIND) * rival.cost:
                    return
                elite.add(rival, settled, 1 - done)
            migrations += 1


def _dispatched_if_better(day: Day, solution: Solution) -> Solution:
    other = Solution(solution.jobs, np.full_like(solution.jobs, ANY_MACHINE))
    return other if dispatch(day, new_decoder(day), other, 0.0) < timed(day, solution)[0] else solution


def _child_steps(day: Day) -> int:
    return _CHILD_STEPS[day.limited] * pairs(day)


def pairs(day: Day) -> int:
    return max(len(day.jobs), 10) ** 2
