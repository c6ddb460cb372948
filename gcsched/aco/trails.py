"""Pheromone trails, stored sparsely, as logarithms, and evaporated lazily.

All three structures are a table of (row, job). The row is the previous job, the place on a machine or the time step.
A trail that was never rewarded sits at the common `floor`, and no trail is ever below it. So only trails above the
floor are stored, and evaporation is one number, `decay`, that is added when a trail is read.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.aco.parameters import STRUCTURES
from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.timing import Solution, index, timed
from gcsched.support.array_types import Floats

_JOBS, _POSITION, _TIME = range(3)
SMALLEST_SPREAD = 0.01  # the paper drops Gaussian rewards up to this


class Layout(NamedTuple):
    """Which row a choice reads."""

    structure: int
    step: int  # of time, in milliseconds
    origin: int  # the start of time step 0


class Table(NamedTuple):
    """Row `key[r]` holds the entries `first[r] : first[r + 1]`. Keys ascend; `lookup` hashes a key to its r."""

    key: Ints
    first: Ints
    job: NDArray[np.int32]
    level: Floats  # log2 of the trail is max(level + decay, floor)
    lookup: Ints


class Trails(NamedTuple):
    layout: Layout
    table: Table
    decay: float
    floor: float
    low: float  # log2 of tau_min
    high: float  # log2 of tau_max


def new_trails(day: Day, structure: str, step_size: float, tau_min: float, tau_max: float, initial: float) -> Trails:
    layout = Layout(STRUCTURES.index(structure), max(1, round(step_size * 1000)), int(day.available.min()))
    return Trails(layout, _new_table(0, 0), 0.0, math.log2(initial), math.log2(tau_min), math.log2(tau_max))


def update(day: Day, trails: Trails, solution: Solution, amount: float, rho: float, std_dev: float) -> Trails:
    """Evaporate by `rho`, reward `solution` with `amount`, and bound the result."""
    loss = math.log2(max(1 - rho, 1e-300))
    after = trails._replace(decay=trails.decay + loss, floor=max(trails.floor + loss, trails.low))
    if amount <= 0:
        return after
    rows = np.empty(len(day.jobs), np.int64)
    _rows_of(day, trails.layout, solution, timed(day, solution)[1].end, np.empty((3, len(day.speed)), np.int64), rows)
    by_row = np.argsort(rows, kind="stable")
    spread = _spread(amount, std_dev) if trails.layout.structure == _TIME else np.array([amount])
    added = len(rows) * (2 * len(spread) - 1)
    new_rows = min(added, int(np.ptp(rows)) + 2 * len(spread))
    table = _new_table(len(trails.table.key) + new_rows, len(trails.table.job) + added)
    count = _merge(trails, after, table, rows[by_row], solution.jobs[by_row], spread, np.zeros(len(rows)))
    size = table.first[count]
    table = Table(table.key[:count], table.first[: count + 1], table.job[:size], table.level[:size], table.lookup)
    return after._replace(table=table)


def _spread(amount: float, std_dev: float) -> Floats:
    """The reward at 0, 1, 2, … time steps from the one that was used."""
    reach = std_dev * math.sqrt(2 * math.log(max(amount / SMALLEST_SPREAD, 1)))
    rewards = amount * np.exp(-0.5 * (np.arange(1, int(reach) + 2) / std_dev) ** 2)
    return np.concatenate(([amount], rewards[rewards > SMALLEST_SPREAD]))


def _new_table(rows: int, entries: int) -> Table:
    return Table(
        np.empty(rows, np.int64),
        np.zeros(rows + 1, np.int64),
        np.empty(entries, np.int32),
        np.empty(entries),
        np.full(2 << rows.bit_length(), -1, np.int64),
    )


@inline
def row_key(layout: Layout, machines: int, m: int, last_job: int, placed: int, free_at: int) -> int:
    """The row for the next job of machine `m`, which has `placed` jobs so far."""
    if layout.structure == _JOBS:
        return last_job + 1
    if layout.structure == _POSITION:
        return placed * machines + m
    return (free_at - layout.origin) // layout.step


@inline
def entries_of(table: Table, key: int) -> tuple[int, int]:
    """The range of a row's stored entries."""
    r = table.lookup[index(_cell_of(table, key))]
    return (0, 0) if r < 0 else (table.first[index(r)], table.first[index(r + 1)])


@inline
def _cell_of(table: Table, key: int) -> int:
    mask = len(table.lookup) - 1
    cell = (key * 40503) & mask
    while table.lookup[index(cell)] >= 0 and table.key[index(table.lookup[index(cell)])] != key:
        cell = (cell + 1) & mask
    return cell


@kernel
def _rows_of(day: Day, layout: Layout, solution: Solution, end: Ints, scratch: Ints, rows: Ints) -> None:
    """The row that an ant would read to make each choice of `solution`."""
    last_job, placed, free_at = scratch[0], scratch[1], scratch[2]
    for m in range(len(day.speed)):
        last_job[m], placed[m], free_at[m] = -1, 0, day.available[m]
    for k in range(len(rows)):
        m = solution.machines[k]
        rows[k] = row_key(layout, len(day.speed), m, last_job[m], placed[m], free_at[m])
        last_job[m], placed[m], free_at[m] = solution.jobs[k], placed[m] + 1, end[k]


@kernel
def _merge(before: Trails, after: Trails, new: Table, rows: Ints, jobs: Ints, spread: Floats, gain: Floats) -> int:
    """Write the old entries and the rewards of `jobs` around their ascending `rows` to `new`; return its rows."""
    old, reach = before.table, len(spread) - 1
    old_row = near = far = count = size = 0  # jobs[near:far] are within reach of the current key
    key = -reach - 1
    while True:
        while near < len(rows) and rows[near] + reach <= key:
            near += 1
        if near == len(rows) and old_row == len(old.key):
            return count
        key = max(key + 1, rows[near] - reach) if near < len(rows) else old.key[old_row]
        stored = old_row < len(old.key) and old.key[old_row] <= key
        key = old.key[old_row] if stored else key
        while far < len(rows) and rows[far] - reach <= key:
            far += 1
        for k in range(near, far):
            gain[jobs[k]] = spread[abs(rows[k] - key)]

        if stored:
            for entry in range(old.first[old_row], old.first[old_row + 1]):
                job, level = old.job[entry], old.level[entry]
                if gain[job] > 0:
                    level, gain[job] = _rewarded(before, after, level + before.decay, gain[job]), 0.0
                new.job[size], new.level[size] = job, level
                size += level + after.decay > after.floor
            old_row += 1
        for k in range(near, far):
            if gain[jobs[k]] > 0:
                new.job[size], new.level[size] = jobs[k], _rewarded(before, after, before.floor, gain[jobs[k]])
                gain[jobs[k]] = 0.0
                size += 1

        if size > new.first[count]:
            new.lookup[_cell_of(new, key)] = count
            new.key[count], new.first[count + 1] = key, size
            count += 1


@inline
def _rewarded(before: Trails, after: Trails, log_trail: float, gain: float) -> float:
    evaporated = math.exp2(max(log_trail, before.floor) + after.decay - before.decay)
    return min(max(math.log2(evaporated + gain), after.low), after.high) - after.decay
