"""Annealing on one sequence of orders that all machines follow, for days on which an order costs as its latest job.

Each job stays on its machine, so a move shifts an order on all of its machines at once. Where nothing but work takes
time, some such sequence is optimal for those machines. Setups count at their mean, and releases not at all.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline, kernel, vectorised
from gcsched.kernels.rng import Rng, below, new_rng, uniform
from gcsched.kernels.timing import Solution, by_start, index, timed
from gcsched.search.levels import shop_clock
from gcsched.search.setups import mean_changes
from gcsched.support.array_types import Floats

_NO_DUE_DATE = 1e30
_SWAPS = 0.6  # of the moves; the others are insertions
_PROPOSAL_STEPS = 8
_HOTTER = 25.0  # than for single jobs


class Sequence(NamedTuple):
    """Times are on each machine's own clock, which stops during its breaks."""

    work: Floats  # [order, machine]
    due: Floats  # [order, machine]: for the end of that work
    weight: Floats  # [order]
    orders: Ints  # [place]
    clock: Floats  # [place, machine]: before it
    lateness: Floats  # [place]: on its worst machine
    shift: Floats  # [machine]: scratch
    best: Ints
    costs: Floats  # the current one and the best
    rng: Rng


class SequenceAnnealer:
    def __init__(self, day: Day, random: np.random.Generator) -> None:
        self._day, self._random = day, random

    def begin(self, start: Solution, horizon: int) -> Self:
        """Begin an anneal from the orders as they end in `start`. Closing times are left to the true timing."""
        (self._state, self._lines), self.moves = _new_sequence(self._day, start, self._random), 0
        return self

    def run(self, temperature: float, steps: int, done: float) -> float:
        """Anneal for a slice, and return the least cost so far, as this model has it."""
        self.moves += anneal_sequence(self._state, _HOTTER * temperature, steps)
        return float(self._state.costs[1])

    def best(self) -> Solution:
        places = np.argsort(np.argsort(self._state.best)[self._day.order[self._lines.jobs]], kind="stable")
        return by_start(self._day, Solution(self._lines.jobs[places], self._lines.machines[places]))


def _new_sequence(day: Day, start: Solution, random: np.random.Generator) -> tuple[Sequence, Solution]:
    """Also the jobs as they follow each other inside an order."""
    inner = np.argsort(day.due[start.jobs], kind="stable")
    jobs, machines, ends = start.jobs[inner], start.machines[inner], timed(day, start)[1].end[inner]
    order, shape = day.order[jobs], (len(day.orders), len(day.speed))
    times = day.duration[jobs] * day.speed[machines] + mean_changes(day).sum()
    work, due, weight, closes = np.zeros(shape), np.full(shape, _NO_DUE_DATE), np.zeros(shape[0]), np.zeros(shape[0])
    for m in np.unique(machines):
        own = np.flatnonzero(machines == m)
        own = own[np.argsort(order[own], kind="stable")]
        done = np.cumsum(times[own])
        still_to_do = done[np.searchsorted(order[own], order[own], side="right") - 1] - done
        dates = shop_clock(day, day.due[jobs[own]], np.arange(shape[1]) == m) + still_to_do
        np.minimum.at(due[:, m], order[own], np.where(day.weight[jobs[own]] > 0, dates, _NO_DUE_DATE))
    np.add.at(work, (order, machines), times)
    np.maximum.at(weight, order, day.weight[jobs])
    np.maximum.at(closes, order, ends - ends.min())
    orders, clock = np.argsort(closes, kind="stable"), np.zeros((shape[0] + 1, shape[1]))
    clock[1:] = np.cumsum(work[orders], axis=0)
    lateness = (clock[1:] - due[orders]).max(axis=1)
    costs = np.full(2, weight[orders] @ np.maximum(lateness, 0))
    state = Sequence(
        work, due, weight, orders, clock, lateness, np.zeros(shape[1]), orders.copy(), costs, new_rng(random)
    )
    return state, Solution(jobs, machines)


@kernel
def anneal_sequence(state: Sequence, temperature: float, steps: int) -> int:
    """Anneal at one temperature for about `steps` placements, and return the number of moves that it tried."""
    orders, count, machines = state.orders, len(state.orders), len(state.shift)
    log_reach, steps_an_order, moves = math.log(count), 1 + machines // 8, 0
    while steps > 0 and state.costs[0] > 0 and count > 1:
        distance = min(int(math.exp(uniform(state.rng) * log_reach)), count - 1)
        first, sample = below(state.rng, count - distance), uniform(state.rng)
        last, steps, moves = first + distance, steps - _PROPOSAL_STEPS, moves + 1
        pushes, pulls = sample < (1 + _SWAPS) / 2, sample > (1 - _SWAPS) / 2
        change, decoded = _change(state, first, last, pushes, pulls, -temperature * math.log(1 - uniform(state.rng)))
        steps -= decoded * steps_an_order
        if change == math.inf:
            continue
        if change > 0:
            _keep_if_best(state)
        early, late, state.costs[0] = orders[first], orders[last], state.costs[0] + change
        for k in range(0 if pushes and pulls else last - first):
            to = first + k if pushes else last - k
            orders[index(to)] = orders[index(to + 1 if pushes else to - 1)]
        orders[first], orders[last] = late if pulls else orders[first], early if pushes else orders[last]
        for k in range(first, last + 1):
            for m in range(machines):
                state.clock[index(k + 1), m] = state.clock[index(k), m] + state.work[index(orders[index(k)]), m]
                state.shift[m] = 0
            state.lateness[index(k)] = _lateness(state, k + 1, orders[index(k)])
        steps -= 2 * (last - first) * steps_an_order
    _keep_if_best(state)
    return moves


@inline
def _change(state: Sequence, first: int, last: int, pushes: bool, pulls: bool, threshold: float) -> tuple[float, int]:
    """The change of cost if the first order goes last, the last goes first, or both; and how many orders that took."""
    early, late, change = state.orders[index(first)], state.orders[index(last)], 0.0
    if pushes:
        for m in range(len(state.shift)):
            state.shift[m] = 0
        change += _added(state, first, _lateness(state, last + 1, early))
    if pulls:
        for m in range(len(state.shift)):
            state.shift[m] = state.work[index(late), m]
        change += _added(state, last, _lateness(state, first, late))
    least, most = math.inf, -math.inf
    for m in range(len(state.shift)):
        state.shift[m] = pulls * state.work[index(late), m] - pushes * state.work[index(early), m]
        least, most = min(least, state.shift[m]), max(most, state.shift[m])
    # No order in between gains more than the machine that gains most, which settles most moves cheaply.
    bound, decoded = change, 0
    for k in range(first + pushes, last + 1 - pulls):
        bound += _added(state, k, state.lateness[index(k)] + least)
    for k in range(first + pushes, last + 1 - pulls):
        if bound > threshold:
            break
        if state.lateness[index(k)] + most > 0:
            exact = _added(state, k, _lateness(state, k + 1, state.orders[index(k)]))
            bound, decoded = bound + exact - _added(state, k, state.lateness[index(k)] + least), decoded + 1
    return bound if bound <= threshold else math.inf, decoded + (last - first) // 8


@inline
def _added(state: Sequence, place: int, lateness: float) -> float:
    weight = state.weight[index(state.orders[index(place)])]
    return float(weight * (max(lateness, 0.0) - max(state.lateness[index(place)], 0.0)))


@vectorised
def _lateness(state: Sequence, place: int, order: int) -> float:
    """If the order ends `shift` after the machines' clocks before `place`."""
    worst = -_NO_DUE_DATE
    for m in range(len(state.shift)):
        worst = max(worst, state.clock[index(place), m] + state.shift[m] - state.due[index(order), m])
    return worst


@inline
def _keep_if_best(state: Sequence) -> None:
    if state.costs[0] < state.costs[1]:
        state.costs[1] = state.costs[0]
        for k in range(len(state.orders)):
            state.best[k] = state.orders[k]
