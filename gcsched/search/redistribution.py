"""A very large neighbourhood: all ways to share two machines' jobs between them, searched by dynamic programming.

It finds small exchanges that pay only together, since each alone shifts all later jobs on both machines.
"""

from itertools import cycle

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, Times, by_start, timed
from gcsched.search.list_state import closing_times

_LONGEST_JOB, _MOST_GAINED = 100, 128  # in the units in which work is counted
_STEPS_A_PAIR, _STEPS_A_JOB = 10_000, 300


def may_redistribute(day: Day) -> bool:
    """Whether a job's cost follows from the work before it on its machine, waits apart."""
    return len(day.speed) > 1 and not (day.limited or day.by_order or day.has_setups)


def redistribute(
    day: Day, solution: Solution, steps: float, random: np.random.Generator, control: RunControl
) -> Solution:
    """Improve one pair of machines after another, until none gains or about `steps` are spent."""
    cost, times = timed(day, solution)
    closes_at, fruitless = closing_times(day, int(times.end.max())), 0
    for pair in cycle(pairs := random.permutation(np.argwhere(np.tri(len(day.speed), k=-1)))):
        if fruitless == len(pairs) or steps <= 0 or control.progress() >= 1:
            break
        places = _merged(solution, times, pair)
        control.spend(spent := _STEPS_A_PAIR + _STEPS_A_JOB * len(places))
        steps, fruitless = steps - spent, fruitless + 1
        jobs, sides = solution.jobs[places], (solution.machines[places] == pair[1]).astype(np.int64)
        if len(jobs) and (moved := _best_moves(day, pair, jobs, sides, times.end[places], closes_at[pair])).any():
            trial = Solution(
                np.append(np.delete(solution.jobs, places), jobs),
                np.append(np.delete(solution.machines, places), pair[sides ^ moved]),
            )
            if (outcome := timed(day, trial))[0] < cost:
                solution, (cost, times), fruitless = trial, outcome, 0
    return by_start(day, solution)


def _merged(solution: Solution, times: Times, pair: Ints) -> Ints:
    """The places of the pair's jobs, by their midpoints in time."""
    places = np.flatnonzero((solution.machines == pair[0]) | (solution.machines == pair[1]))
    return places[np.argsort((times.start + times.end)[places], kind="stable")]


def _best_moves(day: Day, pair: Ints, jobs: Ints, sides: Ints, ends: Ints, closes_at: Ints) -> Ints:
    """For each job, 1 if it should change to the other side of the pair, where it keeps its turn in `jobs`.

    A state is the work that the first side has gained so far. That is rounded, and taken to shift all later jobs, so
    the result is only a proposal where durations have no common unit, or jobs wait for a break or a release.
    """
    facts, turns, moved = day.jobs[jobs], np.arange(len(jobs)), np.zeros(len(jobs), np.int64)
    durations = facts["duration"]
    unit = max(np.gcd.reduce(durations.astype(np.int64)), durations.max() / _LONGEST_JOB, 1)
    gains = (np.rint(durations / unit).astype(np.int64) * (2 * sides - 1)).tolist()
    delays = np.outer(day.speed[pair] * [unit, -unit], np.arange(-_MOST_GAINED, _MOST_GAINED + 1))  # [side, state]
    free_at = np.maximum.accumulate(np.where(sides[:, None] == [0, 1], ends[:, None], day.available[pair]))
    stay, move = (
        np.maximum(delays[side] + (free_at[turns, side] - facts["due"])[:, None], 0) * facts["weight"][:, None]
        for side in (sides, 1 - sides)
    )
    if len(day.allowed):
        move[~day.allowed[jobs, pair[1 - sides]]] = np.inf
    width, present = delays.shape[1], stay[:, _MOST_GAINED].sum()
    padded = np.full((len(jobs) + 1, width + 2 * _LONGEST_JOB), np.inf)
    least = padded[:, _LONGEST_JOB:-_LONGEST_JOB]  # [jobs placed, state]
    least[0, _MOST_GAINED] = 0
    for before, wide, after, if_kept, if_moved, gain in zip(least, padded, least[1:], stay, move, gains, strict=False):
        if_kept += before
        if_moved += wide[_LONGEST_JOB - gain : _LONGEST_JOB - gain + width]
        np.minimum(if_kept, if_moved, out=after)
    totals = np.where((free_at[-1, :, None] + delays <= closes_at[:, None]).all(axis=0), least[-1], np.inf)
    if totals[state := int(totals.argmin())] < present:
        for k in reversed(range(len(jobs))):
            if move[k, state] < stay[k, state]:
                moved[k], state = 1, state - gains[k]
    return moved
