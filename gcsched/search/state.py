"""What the annealer keeps between slices.

A cursor runs along the job list, and every move begins at the cursor. So one decoded floor, `front`, stands for the
whole prefix. Further on, the list is described at a *cut* every STRIDE places, which is where moves are judged.
"""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Floats, Ints, Records, group_by
from gcsched.kernels.rng import Rng, new_rng
from gcsched.kernels.timing import Floor, Solution, new_floor, new_solution

STRIDE = 8
ANY_MACHINE = -1  # in a trial list: let the dispatch rule choose
MOST_WAITS = 64  # jobs waiting for a slot that are priced at once
_NEAREST_VALUES = 7

_PROGRESS = np.dtype(
    [
        ("cursor", np.int64),
        ("tries_left", np.int64),  # at this place
        ("steps", np.int64),  # work left in this slice
        ("moves", np.int64),
        ("front_cost", np.float64),
        ("cost_since_cut", np.float64),
        ("best_cost", np.float64),
    ],
    align=True,
)
_JOB_NOTES = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("idle", np.int64),  # how long its machine waited for it
        ("price", np.float64),  # cost of each millisecond that it starts later
        ("pallet_price", np.float64),  # the part of that which comes from orders waiting for its slot
    ],
    align=True,
)


class Settings(NamedTuple):
    """What holds for one slice. `SearchParameters` explains the fields of the same name."""

    temperature: float  # in weighted milliseconds
    job_time: float  # of a typical job with its setup, in milliseconds
    job_weight: float  # of a typical job
    setups: bool  # whether the day has any
    dispatch: bool  # whether the dispatch rule picks every machine, so that only the sequence is searched
    price_exponent: float
    price_blend: float
    setup_bias: float
    tries: int
    log_reach: float
    mix: Floats  # cumulative shares of the kinds of move


class Cuts(NamedTuple):
    """Cut c lies before place c × STRIDE; the last one lies at the end of the list."""

    cost: Floats  # of the jobs since the previous cut
    clock: Ints  # [cut, machine]: when it is free, on a clock that stops during its breaks
    slots: Ints  # sum of the free slots' times
    last_jobs: Ints  # a hash of the machines' last jobs


class Prices(NamedTuple):
    """What each millisecond of delay at a cut costs in the rest of the day."""

    machine: Floats  # [cut, machine]
    pallet: Floats
    total: Floats
    flow: Floats  # [machine]: scratch
    waits: Floats  # [k, (time, price)]: scratch


class Mates(NamedTuple):
    """The jobs that follow job j with little setup, by the rule with the most values: `jobs[first[j] : stop[j]]`."""

    jobs: Ints
    first: Ints
    stop: Ints


class State(NamedTuple):
    progress: Records
    current: Solution
    place_of: Ints
    trial: Solution  # replaces `current` from the cursor to the end of the move
    best: Solution
    front: Floor
    floor: Floor  # equal to `front` between trials
    cuts: Cuts
    trial_cuts: Cuts
    prices: Prices
    notes: Records  # by job, as of the start of the lap
    mates: Mates
    paused: Ints  # [break]: the length of the machine's earlier breaks
    pushed: Ints  # places of the jobs that a move takes later
    pulled: Ints  # and of those that it brings to the cursor
    rng: Rng


def new_state(day: Day, random: np.random.Generator) -> State:
    jobs, machines = len(day.jobs), len(day.speed)
    cuts = -(-jobs // STRIDE) + 1

    def new_cuts() -> Cuts:
        return Cuts(np.zeros(cuts), np.zeros((cuts, machines), np.int64), *np.zeros((2, cuts), np.int64))

    lengths = day.breaks[:, 1] - day.breaks[:, 0]
    return State(
        progress=np.zeros(1, _PROGRESS),
        current=new_solution(day),
        place_of=np.zeros(jobs, np.int64),
        trial=new_solution(day),
        best=new_solution(day),
        front=new_floor(day),
        floor=new_floor(day),
        cuts=new_cuts(),
        trial_cuts=new_cuts(),
        prices=Prices(
            np.zeros((cuts, machines)), np.zeros(cuts), np.zeros(cuts), np.zeros(machines), np.zeros((MOST_WAITS, 2))
        ),
        notes=np.zeros(jobs, _JOB_NOTES),
        mates=_mates(day),
        paused=np.cumsum(lengths) - lengths,
        pushed=np.zeros(jobs + 1, np.int64),
        pulled=np.zeros(jobs + 1, np.int64),
        rng=new_rng(random),
    )


def load(state: State, solution: Solution) -> None:
    """Start from `solution`. The first lap finds its cost."""
    state.current.jobs[:], state.current.machines[:] = state.best.jobs[:], state.best.machines[:] = solution
    state.progress["best_cost"] = np.inf
    state.progress["cursor"] = len(solution.jobs)


def _mates(day: Day) -> Mates:
    setups = day.setups
    rule = np.argmax(setups.value.max(axis=0))
    value, size = setups.value[:, rule], setups.size[rule]
    jobs, first = group_by(value)
    table = setups.table[setups.offset[rule] :][: size * size].reshape(size, size)
    nearest = np.argpartition(table, _NEAREST_VALUES)[:, :_NEAREST_VALUES] if size > _NEAREST_VALUES else table[:0]
    lists = [np.concatenate([jobs[first[v] : first[v + 1]] for v in values]) for values in nearest]
    starts, stops = first[:-1].copy(), first[1:].copy()
    bounds = len(jobs) + np.cumsum([0, *map(len, lists)])
    starts[: len(lists)], stops[: len(lists)] = bounds[:-1], bounds[1:]
    return Mates(np.concatenate([jobs, *lists]), starts[value], stops[value])
