"""How the search spends its time: successive halving of starts, or on a small day a memetic algorithm."""

import math

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.run_control import RunControl
from gcsched.search.anneal import Found
from gcsched.search.chunks import Level
from gcsched.search.initial_solutions import Starts
from gcsched.search.memetic import count_parents, evolve
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase

_FIRST_LOOK = 0.02  # of the time, so that an easy day ends at once and Ctrl-C soon has a fair plan to keep
_STEPS_FOR_ONE_EACH, _MOST_EACH = 60_000, 4  # starts of each way: steps a job, and more with the root of the time
_HALVING_SHARE = 0.25  # of the starts' time, for each halving of the field
_SOFT_SHARE, _SOFT_TEMPERATURE = 0.7, 3  # of the real jobs' time, and over the last anneal's temperature


def run_search(day: Day, parameters: SearchParameters, random: np.random.Generator, control: RunControl) -> None:
    """Offer solutions to `control` until it is spent."""
    starts = Starts(day, parameters, random, control)
    if parents := count_parents(day, control):
        evolve(starts, parents, random, control)
        return
    phase, usual = Phase(control), starts.annealer.report(starts.rules.level, starts.rules.usual()).solution
    starts.annealer.cool(starts.levels.real, usual, phase, _FIRST_LOOK, parameters.temperature)
    each = round(math.sqrt(control.steps() / (_STEPS_FOR_ONE_EACH * len(day.jobs))))
    winners = control.share(_race(starts, min(max(each, 1), _MOST_EACH), phase))
    way, found = min(winners, key=lambda winner: winner[1].cost)
    finish(starts, starts.last_levels[way], found, phase, control)


def _race(starts: Starts, each: int, phase: Phase) -> tuple[int, Found]:
    """Let `each` starts of every way compete, halving the field. Return the number of the winner's way, and it."""
    ways = list(enumerate(starts.ways)) * each
    share = starts.parameters.race_share / (1 + _HALVING_SHARE * ((len(ways) - 1).bit_length() - 1))
    field = [(way, start(phase, share / len(ways), vary=k >= len(starts.ways))) for k, (way, start) in enumerate(ways)]
    while len(field := sorted(field, key=lambda entry: entry[1].cost)[: (len(field) + 1) // 2]) > 1:
        part = _HALVING_SHARE * share / len(field)
        field = [(way, starts.cool(starts.last_levels[way], found, phase, part)) for way, found in field]
    return field[0]


def finish(starts: Starts, level: Level, found: Found, phase: Phase, control: RunControl) -> None:
    """Spend the rest of the phase on one solution: as the chunks of `level`, then on a soft cost, then on the true one.

    Before the last step, all workers go on from the best that any of them has, or from a better given start.
    """
    parameters, cool, real = starts.parameters, starts.annealer.cool, starts.levels.real
    if level is not real and parameters.coarse_share:
        cooled = starts.cool(level, found, phase, phase.left * parameters.coarse_share)
        found = min(cooled, found, key=lambda rival: rival.cost)
    found = cool(
        real, found.solution, phase, phase.left * _SOFT_SHARE, _SOFT_TEMPERATURE * parameters.temperature, soft=True
    )
    found = min(*control.share(found), starts.given or found, key=lambda rival: rival.cost)
    cool(real, found.solution, phase, phase.left, parameters.temperature)


SEARCH = Heuristic(run_search, SearchParameters(), "moves")
