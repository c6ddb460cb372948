"""Moves of whole orders. Each writes a trial list and returns where it ends, or 0 for no move."""

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.rng import below, uniform
from gcsched.kernels.timing import index
from gcsched.search.edits import KEEP, distant_place, write_trial
from gcsched.search.state import ANY_MACHINE, Settings, State

_PULL, _PUSH, _SWAP = range(3)
_LONGEST_WAIT = 10  # typical jobs; an order that is released later than this is not pulled
_KEEP_SHARE, _RECREATE_SHARE = 0.45, 0.1


@inline
def move_orders(day: Day, state: State, settings: Settings) -> int:
    """Push the rest of the cursor's order later, pull a later order to the cursor, or both.

    The moved jobs keep their machines or are dispatched anew; now and then, so is every job that they pass.
    """
    cursor, jobs = state.progress[0].cursor, state.current.jobs
    there = distant_place(state, settings, len(jobs) / len(state.front.orders))
    here_order, there_order = day.jobs[index(jobs[cursor])].order, day.jobs[index(jobs[there])].order
    if here_order == there_order:
        return 0
    kind, pushed, pulled, stop = below(state.rng, 3), 0, 0, there + 1
    while stop < len(jobs) and day.jobs[index(jobs[stop])].order == there_order:
        stop += 1
    if kind != _PUSH:
        wait = day.jobs[index(jobs[there])].release - state.notes[index(jobs[cursor])].end
        if wait > _LONGEST_WAIT * settings.job_time:
            return 0
        pulled = _places_of(day, state, there_order, stop, state.pulled)
    if kind != _PULL:
        pushed = _places_of(day, state, here_order, stop, state.pushed)
    luck = uniform(state.rng)
    machine = KEEP if luck < _KEEP_SHARE else ANY_MACHINE
    write_trial(state, pushed, pulled, stop, machine, machine)
    if luck > 1 - _RECREATE_SHARE:
        for k in range(index(cursor), index(stop)):
            state.trial.machines[k] = ANY_MACHINE
    return stop


@inline
def _places_of(day: Day, state: State, order: int, stop: int, places: Ints) -> int:
    """Write the places of an order's jobs between the cursor and `stop`, in ascending order; return their number."""
    count = 0
    for k in range(state.progress[0].cursor, stop):
        places[index(count)] = k
        count += day.jobs[index(state.current.jobs[index(k)])].order == order
    return count
