"""Annealing machine lists by cross-exchanges: two blocks of jobs change places, and either may be empty."""

import math

import numpy as np

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Record, Records
from gcsched.kernels.jit import inline, kernel, subroutine
from gcsched.kernels.rng import Rng, below, uniform
from gcsched.kernels.timing import index, may_run, run_job, setup_time
from gcsched.search.annealer_state import MoveWeights
from gcsched.search.list_state import (
    LONGEST_BLOCK,
    Lists,
    cost_at,
    keep_if_best,
    overtime,
    partner,
    retime,
    settle,
)
from gcsched.search.moves import WHEEL_SIZE

# A block goes behind or before the partner, or swaps with it. Each shape after BEFORE starts from a few jobs.
FITTED, BEHIND, SWAP, BEFORE, FEW_BEFORE, FEW_SWAP, MATCHED, TAILS, TO_END = range(9)
_RANKINGS, _SHAPES = np.array([0.5, 0.3, 0.15, 0.05]), np.array([8, 1, 3, 1, 0.5, 1, 1, 0.05, 0.05])
_TOURNAMENT = 6  # partners, of which a fitted block follows the one with the shortest setup
_PROPOSAL_STEPS = 8

Move = tuple[int, int, int, int, int, int]
"""For each block: the machine, its first cell and its stop. On one machine, the earlier block comes first."""


def new_exchange_weights(day: Day) -> MoveWeights:
    """A kind of move is a ranking and a shape."""
    shares = np.outer(_RANKINGS, [_SHAPES[FITTED] * day.has_setups, *_SHAPES[BEHIND:]]).reshape(1, -1)
    return MoveWeights(np.zeros((1, WHEEL_SIZE), np.uint8), shares, np.zeros_like(shares), np.zeros_like(shares))


@kernel
def exchange(day: Day, lists: Lists, weights: MoveWeights, temperature: float, steps: int) -> None:
    """Anneal at one temperature for about `steps` placements. With none, it times the lists."""
    cells, machines, rng, totals, count = lists.cells, lists.machines, lists.rng, lists.totals[0], len(day.jobs)
    totals.overtime *= steps > 0
    for m in range(len(machines) * (steps == 0)):
        machine = machines[m]
        totals.cost += retime(day, cells, machine, m, machine.first, machine.stop)[0]
        settle(day.jobs, cells, lists.places, machine, m, machine.first, machine.stop)
        totals.overtime += overtime(cells, machine)
    saved_at, doublings = steps + count, math.log2(count)
    while steps > 0 and (totals.cost > 0 or totals.overtime):
        kind, job = weights.wheel[0, index(below(rng, WHEEL_SIZE))], below(rng, count)
        ranking, shape, here = kind // len(_SHAPES), kind % len(_SHAPES), lists.places[index(job)]
        other, shortest, spent = job, NEVER, _PROPOSAL_STEPS
        for _ in range(_TOURNAMENT if shape == FITTED else 1):
            rival = partner(lists.ranked, lists.rank, rng, ranking, job, doublings)
            setup = setup_time(day, here.machine, rival, job) if shape == FITTED else 0
            if setup < shortest and rival != job:
                other, shortest = rival, setup
        there, stop = lists.places[index(other)], here.cell + 1
        if shape == FITTED:
            stop, spent = _fitted_stop(day, cells, here.machine, here.cell, there.cell, rng), 3 * spent
        move = _propose(cells, machines, here, stop, there, shape, rng)
        if _fits(machines, move):
            change, decoded = _evaluate(day, cells, machines, move, -temperature * math.log(1 - uniform(rng)))
            spent += decoded
            if change < math.inf:
                if change > 0 and saved_at - steps >= count and keep_if_best(cells, machines, totals, lists.best):
                    saved_at = steps
                spent += _apply(day, lists, move)
                weights.gain[0, kind] += math.sqrt(max(-change, 0.0))
        weights.steps[0, kind] += spent
        steps, totals.moves = steps - spent, totals.moves + 1
    keep_if_best(cells, machines, totals, lists.best)


@inline
def _propose(cells: Records, machines: Records, here: Record, i_stop: int, there: Record, shape: int, rng: Rng) -> Move:
    x, i, y, j = here.machine, here.cell, there.machine, there.cell
    j_stop, y_stop = j + 1, machines[index(y)].stop
    if shape > BEFORE:
        sample = uniform(rng)
        i_stop = min(i + 1 + int(LONGEST_BLOCK * sample * sample * sample), machines[index(x)].stop)
    if shape <= BEHIND:
        j += 1
    elif BEFORE <= shape <= FEW_BEFORE:
        j_stop = j
    elif shape == FEW_SWAP:
        j_stop = min(j + 1 + below(rng, 3), y_stop)
    elif shape == MATCHED:
        end = cells[index(j - 1)].end + cells[index(i_stop - 1)].end - cells[index(i - 1)].end
        while j_stop < y_stop and cells[index(j_stop - 1)].end + cells[index(j_stop)].end < 2 * end:
            j_stop += 1
    elif shape == TAILS:
        i_stop, j_stop = machines[index(x)].stop, y_stop
    elif shape == TO_END:
        y = below(rng, len(machines))
        j = j_stop = machines[index(y)].stop
    return (x, i, i_stop, y, j, j_stop) if i < j else (y, j, j_stop, x, i, i_stop)


@inline
def _fitted_stop(day: Day, cells: Records, m: int, first: int, behind: int, rng: Rng) -> int:
    """Where a block that goes behind another cell should end, so that the two other new setups are short."""
    before, after, least, best = cells[index(first - 1)].job, cells[index(behind + 1)].job, NEVER, first + 1
    for stop in range(first + 1, first + 2 + below(rng, 2 * LONGEST_BLOCK)):
        last, following, added = cells[index(stop - 1)].job, cells[index(stop)].job, 0
        if stop > behind >= first:
            break
        if after != NO_JOB:
            added += setup_time(day, m, last, after)
        if following != NO_JOB:
            added += setup_time(day, m, before, following) - setup_time(day, m, last, following)
        if added < least:
            least, best = added, stop
        if following == NO_JOB:
            break
    return best


@inline
def _fits(machines: Records, move: Move) -> bool:
    x, i, i_stop, y, j, j_stop = move
    if x == y:
        return i_stop < j or (i_stop == j and i < i_stop and j < j_stop)
    one, other, gained = machines[index(x)], machines[index(y)], j_stop - j - (i_stop - i)
    return bool(one.stop + gained <= one.limit and other.stop - gained <= other.limit)


@inline
def _evaluate(day: Day, cells: Records, machines: Records, move: Move, threshold: float) -> tuple[float, int]:
    """The change of cost, which is infinite if it is over `threshold`, and the steps that it took.

    The cost of the jobs behind a block is convex in their delay, breaks apart, so its price gives a lower bound.
    The first round has only that, and the second times them until the bound is too high or the delay is gone.
    """
    x, i, i_stop, y, j, j_stop = move
    steps, change, first_side, second_side = 0, 0.0, 0.0, 0.0
    before = end = pause = 0
    for turn in range(4):
        is_exact, is_second = turn > 1, turn & 1
        m, at, first, stop, rest = (y, j, i, i_stop, j_stop) if is_second else (x, i, j, j_stop, i_stop)
        machine, goes_on = machines[index(m)], x == y and not is_second
        rest_stop = j if goes_on else machine.stop
        if not is_second or x != y:
            before, end, pause = cells[index(at - 1)].job, cells[index(at - 1)].end, cells[index(at - 1)].pause
        if not is_second:
            change = 0.0
        for k in range(index(first), index(stop)):
            cell = cells[k]
            if not may_run(day, cell.job, m):
                return math.inf, steps
            end, pause = run_job(day, m, before, end, pause, cell.job)
            change, before = change + cost_at(cell, end) - cost_at(cell, cell.end), cell.job
        steps += stop - first
        last, closes_at = cells[index(rest_stop - 1)], NEVER if goes_on else machine.closes_at
        beyond, room = cells[index(rest_stop)].price, threshold - (0.0 if is_second else second_side)
        delay, was_over, reached = 0, max(last.end - closes_at, 0), rest
        while reached < rest_stop:
            cell, reached = cells[index(reached)], reached + 1
            if delay != 0 and machine.never_waits:
                end = cell.end + delay
            else:
                end, pause = run_job(day, m, before, end, pause, cell.job)
                delay, steps = end - cell.end, steps + 1
            change, before = change + cost_at(cell, end) - cost_at(cell, cell.end), cell.job
            further = delay * max(cells[index(reached)].price - beyond, 0.0)
            if not is_exact or delay == 0:
                change, before, end, pause = change + further, last.job, last.end + delay, last.pause
                break
            if change + further + machine.penalty * (max(last.end + delay - closes_at, 0) - was_over) > room:
                return math.inf, steps + (reached - rest) // 3
        steps += (reached - rest) // 3
        change += machine.penalty * (max(end - closes_at, 0) - was_over)
        if not is_second:
            first_side = change
        elif change > threshold:
            return math.inf, steps
        else:
            second_side = change - first_side
    return change, steps


@subroutine
def _apply(day: Day, lists: Lists, move: Move) -> int:
    """Make the move, and return the steps that it took."""
    x, i, i_stop, y, j, j_stop = move
    cells, spare, totals, gained = lists.cells, lists.spare, lists.totals[0], j_stop - j - (i_stop - i)
    one, other, count, steps = lists.machines[index(x)], lists.machines[index(y)], 0, 0
    totals.overtime -= overtime(cells, one) + overtime(cells, other) * (x != y)
    # The cells that shift. At a list's end, they include the one that holds no job.
    stop_x, stop_y = (j, j_stop) if x == y else (one.stop + 1, other.stop + 1) if gained else (i_stop, j_stop)
    for first, stop in ((j, j_stop), (i_stop, stop_x), (i, i_stop), (j_stop, stop_y)):
        for k in range(index(first), index(stop)):
            spare[index(count)], count = cells[k], count + 1
    one.stop += gained
    other.stop -= gained
    count = 0
    for side in range(1 if x == y else 2):
        m, at, stop, block = (y, j, stop_y - gained, i_stop - i) if side else (x, i, stop_x + gained, j_stop - j)
        if x == y:
            stop, block = j_stop, j_stop - i
        for k in range(index(at), index(stop)):
            cells[k], count = spare[index(count)], count + 1
        machine = lists.machines[index(m)]
        change, reached = retime(day, cells, machine, m, at, at + block + 1)
        steps += block + settle(day.jobs, cells, lists.places, machine, m, at, min(max(reached, stop), machine.stop))
        totals.cost += change
        totals.overtime += overtime(cells, machine)
    return steps
