"""The colony loop: build ants, improve the best, update the trails. One cycle is one iteration."""

import math
from collections.abc import Callable

import numpy as np

from gcsched.aco.construction import new_ant, run_ants
from gcsched.aco.parameters import AcoParameters
from gcsched.aco.pheromone import MaxMin, Population
from gcsched.aco.tabu import tabu_search
from gcsched.kernels.arrays import Day
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.rng import new_rng
from gcsched.kernels.run_control import SLICE_STEPS, RunControl
from gcsched.kernels.timing import Solution, new_solution
from gcsched.search.anneal import Annealer, Found
from gcsched.search.levels import Levels
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase

_STEP_COST = 40  # choosing a job takes about as long as placing this many
_SEARCH_STEPS = 200  # of the annealer as local search, for each job and unit of d_ls


def run_colony(day: Day, parameters: AcoParameters, random: np.random.Generator, control: RunControl) -> None:
    """Offer solutions to `control` until it is spent. A solution that it already holds is rewarded first."""
    ant, rng = new_ant(day, parameters.alpha, parameters.beta, parameters.release_weight), new_rng(random)
    pheromone = (Population if parameters.update == "population" else MaxMin)(day, parameters)
    improve = _annealing(day, parameters, random, control) if parameters.helpers() else None
    ants_at_once = max(1, SLICE_STEPS // (_STEP_COST * len(day.jobs)))
    cost, best = control.cost, control.best
    while control.progress() < 1:
        if parameters.alpha > 0 and best is not None:
            pheromone.learn(best, cost, control.cost)
        cost, best = math.inf, new_solution(day)
        for built in range(0, parameters.n_ants, ants_at_once):
            ants = min(ants_at_once, parameters.n_ants - built)
            cost = run_ants(day, ant, pheromone.trails, rng, ants, False, best, cost)
            control.counts["ants"] += ants
            control.offer(cost, best)
            if control.spent():
                return
        if random.random() < parameters.q_ls:
            if improve:
                cost, best = improve(best)
            else:
                cost, best = tabu_search(day, best, cost, parameters.d_ls, control)
        control.counts["iterations"] += 1


def _annealing(
    day: Day, parameters: AcoParameters, random: np.random.Generator, control: RunControl
) -> Callable[[Solution], Found]:
    """The search's last anneal as a local search."""
    search, steps = SearchParameters(levels=0), max(parameters.d_ls * _SEARCH_STEPS * len(day.jobs), 1)
    annealer = Annealer(levels := Levels(day, search), search, random, control)
    return lambda start: annealer.cool(levels.real, start, Phase(control, steps, counted=False), 1, search.temperature)


COLONY = Heuristic(run_colony, AcoParameters(n_ants=1, q_ls=1), "ants")


def greedy_solution(day: Day) -> tuple[float, Solution]:
    """The paper's greedy construction: no trails, and always the job with the best ATCS score."""
    best, trails = new_solution(day), MaxMin(day, AcoParameters()).trails
    return run_ants(day, new_ant(day, 0, 1), trails, np.zeros(1, np.uint64), 1, True, best, math.inf), best
