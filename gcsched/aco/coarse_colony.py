"""A colony beyond the paper: ants decide how long to put each chunk off, and the search refines their plans.

On a hard day, a good plan gives up a few long jobs or whole orders so that all others are on time. An ant picks a delay
for each chunk, and the priority rule builds the plan that aims for the delayed dates. The trails learn the delays that
the chunks really have once the annealer has worked on a plan.
"""

import math

import numpy as np

from gcsched.aco.parameters import CoarseParameters
from gcsched.kernels.arrays import Day
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, new_solution, timed
from gcsched.search.anneal import Found
from gcsched.search.initial_solutions import Starts
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase
from gcsched.search.rule_fitting import WEIGHTS, mutated
from gcsched.search.strategy import finish
from gcsched.support.array_types import Floats

_DELAYS = np.array([0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75])  # as shares of the day's work
_FIRST_TRAIL = 0.01


def run_coarse_colony(day: Day, parameters: CoarseParameters, random: np.random.Generator, control: RunControl) -> None:
    """Offer solutions to `control` until it is spent."""
    starts, phase = Starts(day, SearchParameters(), random, control), Phase(control)
    rules, level = starts.rules, starts.rules.level
    dues, delays = rules.builder.due.copy(), _DELAYS * day.duration.sum() / (1 / day.speed).sum()
    trails = np.full((len(dues), len(delays)), max(_FIRST_TRAIL, parameters.weakest_trail))
    heuristic = np.array([1, *[4**-parameters.beta / len(delays)] * (len(delays) - 1)])
    best, point = Found(math.inf, new_solution(day)), np.zeros(WEIGHTS)
    for cycle in range(parameters.cycles):
        tickets = np.cumsum(trails**parameters.alpha * heuristic, axis=1)
        ants: list[tuple[float, Solution, Floats]] = []
        while not ants or (len(ants) < parameters.n_ants and control.progress() < 1):
            picks = (tickets < random.random((len(dues), 1)) * tickets[:, -1:]).sum(axis=1)
            rules.builder.due[:] = dues + delays[picks]
            weights = mutated(point, 1.5 - cycle / parameters.cycles, random) if ants else point
            ants.append((*rules.build(weights), weights))
            control.spend(rules.steps)
        control.counts["ants"] += len(ants)
        _, plan, point = min(ants, key=lambda ant: ant[0])
        found = starts.annealer.report(level, plan)
        found = starts.cool(level, found, phase, parameters.colony_share / parameters.cycles)
        best = min(best, *control.share(found), key=lambda rival: rival.cost)
        if control.progress() >= 1:
            return
        chunks = level.contract(best.solution)
        late = timed(level.day, chunks)[1].end - level.day.due[chunks.jobs] - level.day.jobs["ramp"][chunks.jobs] / 2
        trails *= 1 - parameters.rho
        trails[chunks.jobs, np.abs(late[:, None] - delays).argmin(axis=1)] += parameters.rho
        np.clip(trails, parameters.weakest_trail, 1, out=trails)
    finish(starts, level, best, phase, phase.left, control)


COARSE_COLONY = Heuristic(run_coarse_colony, CoarseParameters(), "ants")
