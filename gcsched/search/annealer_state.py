"""What the annealer keeps between slices.

A cursor runs along the job list, and every move begins at the cursor. So one decoder state, `front`, stands for the
whole prefix. Further on, the list is described at a *cut* every few places, which is where moves are evaluated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.arrays import Day, Ints, Records
from gcsched.kernels.rng import Rng, new_rng
from gcsched.kernels.timing import Decoder, Solution, new_decoder, new_solution
from gcsched.search.neighbour_lists import NeighbourLists, new_neighbour_lists
from gcsched.support.array_types import Floats

UNPRICED = 0.003  # the share of moves that are decoded whatever their estimate, so that none is out of reach
MOST_WAITS = 64  # jobs waiting for a slot that are priced at once

_PROGRESS = np.dtype(
    [
        ("cursor", np.int64),
        ("tries_left", np.int64),  # at this place
        ("steps", np.int64),  # work left in this slice
        ("moves", np.int64),
        ("displaced", np.int64),  # jobs that the trial takes out of their turn, on the machine that they keep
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
    ],
    align=True,
)
_ORDER_NOTES = np.dtype(
    [
        ("closes_at", np.int64),
        ("price", np.float64),  # what each millisecond of closing later costs the orders that wait for its slot
        ("cost", np.float64),  # of its costliest job, if orders are paid for
        ("second_cost", np.float64),
    ],
    align=True,
)
_CUT_NOTES = np.dtype(
    [
        ("cost", np.float64),  # of the jobs since the previous cut
        ("slots", np.int64),  # sum of the free slots' times
        ("last_jobs", np.int64),  # a hash of the machines' last jobs
        ("owed", np.int64),  # as the decoder has it
    ],
    align=True,
)


class Links(NamedTuple):
    """Each machine's jobs in a chain. Link `jobs + m` is before machine m's first job; the last link ends all."""

    next: Ints
    previous: Ints
    tail: Ints  # [machine]: scratch
    rest: Ints  # [machine]: scratch


class MoveWeights(NamedTuple):
    """Adaptive operator selection's weights. Row 1 is for places at which the family changes."""

    wheel: NDArray[np.uint8]  # [row, slot]: the roulette wheel, a move in each slot
    shares: Floats  # [row, move]: before anything is known
    gain: Floats  # [row, move]
    steps: Floats  # [row, move]


class Settings(NamedTuple):
    """What holds for one slice. `SearchParameters` explains the fields of the same name."""

    temperature: float  # in weighted milliseconds
    job_time: float  # of a typical job with its setup, in milliseconds
    job_weight: float  # of a typical job
    setups: bool  # whether the day has any
    setup_price: float  # what a millisecond of setup costs, apart from the delay that it causes
    line_price: float  # by order, the share of its own tardiness that each job pays on top, so that all have a slope
    dispatch: bool  # whether the dispatch rule picks every machine, so that only the sequence is searched
    price_exponent: float
    price_blend: float
    setup_bias: float
    tries: int
    log_reach: float
    move_price: float = 0.0  # of each job that leaves its machine or its turn in the old plan
    time_price: float = 0.0  # of each millisecond that a job ends later, times its `urgency`


# What a job is measured against when a plan is refined. `machine` is ANY_MACHINE if the old plan has none for it.
# A job is `in_turn` if it had not moved when that was last worked out.
_PREFERENCE = np.dtype(
    [("machine", np.int64), ("rank", np.int64), ("in_turn", np.int64), ("urgency", np.float64)], align=True
)


class Cuts(NamedTuple):
    """Cut c lies before place c × 2**shift; the last one lies at the end of the list."""

    notes: Records  # [cut]
    clock: Ints  # [cut, machine]: when it is free, on a clock that stops during its breaks


class Prices(NamedTuple):
    """What each millisecond of delay at a cut costs in the rest of the day."""

    machine: Floats  # [cut, machine]
    pallet: Floats
    total: Floats
    flow: Floats  # [machine]: scratch
    waits: Floats  # [k, (time, price)]: scratch


class State(NamedTuple):
    progress: Records
    shift: int  # cuts lie 2**shift places apart: about one for each machine, since a cut looks at them all
    current: Solution
    place_of: Ints  # [job], and the list's length for the links that are no job
    links: Links
    weights: MoveWeights
    trial: Solution  # replaces `current` from the cursor to the end of the move
    trial_end: Ints  # [place]
    best: Solution
    front: Decoder
    decoder: Decoder  # equal to `front` between trials
    cuts: Cuts
    trial_cuts: Cuts
    prices: Prices
    notes: Records  # by job, as of the start of the pass; `end` follows each move
    order_notes: Records
    preferences: Records  # by job
    neighbours: NeighbourLists
    paused: Ints  # [break]: the length of the machine's earlier breaks
    pushed: Ints  # places of the jobs that a move takes later
    pulled: Ints  # and of those that it brings to the cursor
    rng: Rng


def new_state(day: Day, weights: MoveWeights, random: np.random.Generator) -> State:
    jobs, machines = len(day.jobs), len(day.speed)
    shift = max(3, (machines - 1).bit_length())
    cuts = -(-jobs >> shift) + 1

    def new_cuts() -> Cuts:
        return Cuts(np.zeros(cuts, _CUT_NOTES), np.zeros((cuts, machines), np.int64))

    lengths = day.breaks[:, 1] - day.breaks[:, 0]
    return State(
        progress=np.zeros(1, _PROGRESS),
        shift=shift,
        current=new_solution(day),
        place_of=np.full(jobs + machines + 1, jobs),
        links=Links(*np.zeros((2, jobs + machines + 1), np.int64), *np.zeros((2, machines), np.int64)),
        weights=weights,
        trial_end=np.zeros(jobs, np.int64),
        order_notes=np.zeros(len(day.order_first) - 1, _ORDER_NOTES),
        preferences=np.zeros(jobs, _PREFERENCE),
        trial=new_solution(day),
        best=new_solution(day),
        front=new_decoder(day),
        decoder=new_decoder(day),
        cuts=new_cuts(),
        trial_cuts=new_cuts(),
        prices=Prices(
            np.zeros((cuts, machines)), np.zeros(cuts), np.zeros(cuts), np.zeros(machines), np.zeros((MOST_WAITS, 2))
        ),
        notes=np.zeros(jobs, _JOB_NOTES),
        neighbours=new_neighbour_lists(day),
        paused=np.cumsum(lengths) - lengths,
        pushed=np.zeros(jobs + 1, np.int64),
        pulled=np.zeros(jobs + 1, np.int64),
        rng=new_rng(random),
    )


def load(state: State, solution: Solution) -> None:
    """Start from `solution`. The first pass finds its cost."""
    state.current.jobs[:], state.current.machines[:] = state.best.jobs[:], state.best.machines[:] = solution
    state.progress["best_cost"], state.progress["moves"] = np.inf, 0
    state.progress["cursor"] = len(solution.jobs)
