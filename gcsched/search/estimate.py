"""Price an exchange of blocks without decoding anything. The times and prices are those of the lap's start."""

from typing import NamedTuple

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.timing import index, setup_time, tardiness, work_time
from gcsched.search.state import State


class Block(NamedTuple):
    """Some jobs in a row on one machine, or none, and the gap that they fill."""

    machine: int
    job_before: int
    place_after: int
    places: Ints
    size: int
    start: int


@inline
def estimate_exchange(day: Day, state: State, early: Block, late: Block) -> float:
    """The change of cost for the blocks' own jobs, plus the price of the delay that each gap passes on."""
    wait = max(0, day.jobs[state.current.jobs[late.places[0]]].release - early.start) if late.size else 0
    early_delay = wait + _span(day, state, early, late) - _span(day, state, early, early)
    late_delay = _span(day, state, late, early) - _span(day, state, late, late)
    change = early_delay * _price(state, early.place_after) + late_delay * _price(state, late.place_after)
    distance = late.start - early.start
    change += _own_change(day, state, late, wait - distance)
    if early.machine == late.machine:
        distance += early_delay
        if late.size:  # it is no longer behind the early gap
            change -= early_delay * (_price(state, late.places[0]) - _price(state, late.place_after))
    return change + _own_change(day, state, early, distance)


@inline
def _span(day: Day, state: State, gap: Block, block: Block) -> int:
    """The machine time that a gap takes with `block` in it, setups on both sides included."""
    total, before, jobs = 0, gap.job_before, state.current.jobs
    for k in range(block.size):
        job = jobs[index(block.places[k])]
        total, before = total + setup_time(day, before, job) + work_time(day, job, gap.machine), job
    return total + (setup_time(day, before, jobs[index(gap.place_after)]) if gap.place_after < len(jobs) else 0)


@inline
def _price(state: State, place: int) -> float:
    return float(state.notes[index(state.current.jobs[index(place)])].price) if place < len(state.notes) else 0.0


@inline
def _own_change(day: Day, state: State, block: Block, shift: int) -> float:
    total = 0.0
    for k in range(block.size):
        job = state.current.jobs[index(block.places[k])]
        notes = state.notes[index(job)]
        total += tardiness(day, job, notes.end + shift) - tardiness(day, job, notes.end) + notes.pallet_price * shift
    return total
