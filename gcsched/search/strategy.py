"""How the search spends its time: successive halving of starts, against a memetic algorithm on a small day."""

import math

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.run_control import RunControl
from gcsched.search.anneal import Found, warm_up_unlimited
from gcsched.search.chunks import Level
from gcsched.search.initial_solutions import Starts
from gcsched.search.memetic import count_parents, evolve, pairs
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase

_FIRST_LOOK = 0.02  # of the time, so that an easy day ends at once and Ctrl-C soon has a fair plan to keep
_USUAL_STEPS, _MOST_EFFORT = 60_000, 4  # for each job; a run's effort is the root of its own steps over these
_HEAT_STEPS, _HEAT_MACHINES, _MOST_HEAT = 1000, 4, 4  # a heat over 1 needs more steps a pair of jobs, and more machines
_SHORT_RUN, _STEPS_A_PAIR = 0.15, 8000  # the memetic algorithm's rival: its share of the time, and its most steps
_HALVING_SHARE = 0.25  # of the starts' time, for each halving of the field
_SOFT_SHARE, _SOFT_TEMPERATURE = 0.7, 3  # of the real jobs' time, and over the last anneal's temperature


def run_search(day: Day, parameters: SearchParameters, random: np.random.Generator, control: RunControl) -> None:
    """Offer solutions to `control` until it is spent."""
    starts = Starts(day, parameters, random, control)
    if parents := count_parents(day, control, parameters.fewest_anneals):
        steps = min(_SHORT_RUN * control.steps(), converged := _STEPS_A_PAIR * pairs(day))
        rival = _anneal(starts, Phase(control, steps, until=_SHORT_RUN), steps, control)
        evolve(starts, parents, _best(control.share(rival)), random, control, may_give_up=steps < converged)
    if (done := control.progress()) < 1:
        _anneal(starts, Phase(control), (1 - done) * control.steps(), control)


def _anneal(starts: Starts, phase: Phase, steps: float, control: RunControl) -> Found:
    """A whole run in a phase of about `steps`. Where no pallet limit binds, two annealers compete for it."""
    annealer, trial, temperature = starts.annealer, starts.parameters.trial_share, starts.parameters.temperature
    usual = annealer.report(starts.rules.level, starts.rules.usual()).solution
    annealer.cool(starts.levels.real, usual, phase, _FIRST_LOOK, temperature)
    if trial and not starts.levels.day.limited:
        start, general = _multilevel(starts, phase, trial, trial * steps, control)
        unlimited = _best(control.share(annealer.cool_unlimited(start.solution, phase, trial, temperature)))
        if unlimited.cost <= _best(control.share(general)).cost:
            start = _best([unlimited, starts.given or unlimited])
            return annealer.cool_unlimited(start.solution, phase, phase.left, temperature)
    return _multilevel(starts, phase, phase.left, steps, control)[1]


def _multilevel(starts: Starts, phase: Phase, share: float, steps: float, control: RunControl) -> tuple[Found, Found]:
    """The winner of a race of starts, and what `finish` makes of it, in a share of the phase of about `steps`.

    With more steps for each job, there are more starts. The last anneals start hotter only on a small day with many
    machines: on large days, heat ends in worse plans.
    """
    day = starts.levels.day
    effort = min(max(math.sqrt(steps / (_USUAL_STEPS * len(day.jobs))), 1), _MOST_EFFORT)
    heat = max(min(math.sqrt(steps / (_HEAT_STEPS * pairs(day))), len(day.speed) / _HEAT_MACHINES, _MOST_HEAT), 1)
    kept, winners = phase.left - share, control.share(_race(starts, round(effort), phase, share))
    way, found = min(winners, key=lambda winner: winner[1].cost)
    return found, finish(starts, starts.last_levels[way], found, phase, phase.left - kept, control, heat)


def _race(starts: Starts, each: int, phase: Phase, whole: float) -> tuple[int, Found]:
    """Let `each` starts of every way compete, halving the field. Return the number of the winner's way, and it."""
    ways = list(enumerate(starts.ways)) * each
    share = whole * starts.parameters.race_share / (1 + _HALVING_SHARE * ((len(ways) - 1).bit_length() - 1))
    field = [(way, start(phase, share / len(ways), vary=k >= len(starts.ways))) for k, (way, start) in enumerate(ways)]
    while len(field := sorted(field, key=lambda entry: entry[1].cost)[: (len(field) + 1) // 2]) > 1:
        part = _HALVING_SHARE * share / len(field)
        field = [(way, starts.cool(starts.last_levels[way], found, phase, part)) for way, found in field]
    return field[0]


def finish(
    starts: Starts, level: Level, found: Found, phase: Phase, share: float, control: RunControl, heat: float = 1.0
) -> Found:
    """Spend a share of the phase on one solution: as the chunks of `level`, then on a soft cost, then on the true one.

    Before the last step, all workers go on from the best that any of them has, or from a better given start.
    `heat` scales the temperatures of the real jobs.
    """
    parameters, cool, real, kept = starts.parameters, starts.annealer.cool, starts.levels.real, phase.left - share
    if level is not real and parameters.coarse_share:
        found = _best([starts.cool(level, found, phase, share * parameters.coarse_share), found])
    hot = _SOFT_TEMPERATURE * heat * parameters.temperature
    found = cool(real, found.solution, phase, (phase.left - kept) * _SOFT_SHARE, hot, soft=True)
    found = _best([*control.share(found), starts.given or found])
    return cool(real, found.solution, phase, phase.left - kept, heat * parameters.temperature)


def _best(rivals: list[Found]) -> Found:
    return min(rivals, key=lambda rival: rival.cost)


SEARCH = Heuristic(run_search, SearchParameters(trial_share=0), "moves", warm_up_unlimited)
