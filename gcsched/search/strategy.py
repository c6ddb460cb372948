"""How the search spends its time: starts compete and the winner is refined, or on a small day solutions are bred."""

import math

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.budget import Budget
from gcsched.kernels.heuristic import Heuristic
from gcsched.search.anneal import Found
from gcsched.search.breeding import breed, count_parents
from gcsched.search.pace import Pace
from gcsched.search.parameters import SearchParameters
from gcsched.search.rules import WEIGHTS
from gcsched.search.start import Starts

_FIRST_LOOK = 0.02  # of the time, so that an easy day ends at once and Ctrl-C soon has a fair plan to keep
_STEPS_FOR_ONE_EACH, _MOST_EACH = 60_000, 4  # starts of each way: steps a job, and more with the root of the time
_HALVING_SHARE = 0.25  # of the starts' time, for each halving of the field


def run_search(day: Day, parameters: SearchParameters, random: np.random.Generator, budget: Budget) -> None:
    """Offer solutions to `budget` until it is spent."""
    starts = Starts(day, parameters, random, budget)
    if parents := count_parents(day, budget):
        breed(starts, parents, random, budget)
        return
    pace, usual = Pace(budget), starts.rules.level.expand(starts.rules.build(np.zeros(WEIGHTS))[1])
    starts.annealer.cool(starts.levels.real, usual, pace, _FIRST_LOOK, parameters.temperature)
    each = round(math.sqrt(budget.steps() / (_STEPS_FOR_ONE_EACH * len(day.jobs))))
    winners = budget.meet(_race(starts, min(max(each, 1), _MOST_EACH), pace))
    chunked, found = min(winners, key=lambda winner: winner[1].cost)
    finish(starts, found, pace, budget, chunked=chunked)


def _race(starts: Starts, each: int, pace: Pace) -> tuple[bool, Found]:
    """Let `each` starts of every way compete, halving the field. Return whether the winner is in chunks, and it."""
    ways = starts.ways * each
    share = starts.parameters.race_share / (1 + _HALVING_SHARE * ((len(ways) - 1).bit_length() - 1))
    field = [way(pace, share / len(ways), vary=number >= len(starts.ways)) for number, way in enumerate(ways)]
    while len(field := sorted(field, key=lambda entry: entry[1].cost)[: (len(field) + 1) // 2]) > 1:
        part = _HALVING_SHARE * share / len(field)
        field = [(level, starts.cool(level, found, pace, part)) for level, found in field]
    return field[0][0] is not starts.levels.real, field[0][1]


def finish(starts: Starts, found: Found, pace: Pace, budget: Budget, *, chunked: bool) -> None:
    """Spend the rest of the pass on one solution: as chunks, then on a soft cost, then on the true one.

    Before the last step, all workers go on from the best that any of them has, or from a better given start.
    """
    parameters, cool, real = starts.parameters, starts.annealer.cool, starts.levels.real
    if chunked and parameters.coarse_share:
        found = starts.cool(starts.levels.coarse[-1], found, pace, pace.left * parameters.coarse_share)
    found = cool(real, found.solution, pace, pace.left / 2, 2 * parameters.temperature, soft=True)
    found = min(*budget.meet(found), starts.given or found, key=lambda rival: rival.cost)
    cool(real, found.solution, pace, pace.left, parameters.temperature)


SEARCH = Heuristic(run_search, SearchParameters(), "moves")
