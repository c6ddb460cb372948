"""Price an exchange of blocks without decoding anything. The prices are those of the pass's start."""

import math
from typing import NamedTuple

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints, Record, Records
from gcsched.kernels.jit import inline, spliced, zero
from gcsched.kernels.timing import index, may_run, setup_time, tardiness, work_time
from gcsched.search.annealer_state import Settings, State
from gcsched.search.delay_prices import is_moved


class Block(NamedTuple):
    """Some jobs in a row on one machine, or none, and the gap that they fill."""

    machine: int
    job_before: int
    place_after: int
    places: Ints
    size: int


@spliced
def estimate_exchange(day: Day, state: State, settings: Settings, early: Block, late: Block) -> float:
    """The change of cost for the blocks' own jobs, plus the price of the delay that each gap passes on."""
    change, delay = _refill(day, state, settings, early, late, zero())
    delay *= early.machine == late.machine
    if late.size:  # on one machine, it is no longer behind the early gap
        jobs, notes = state.current.jobs, state.notes
        change -= delay * (_price(jobs, notes, late.places[0]) - _price(jobs, notes, late.place_after))
    return change + _refill(day, state, settings, late, early, delay)[0]


@inline
def _refill(day: Day, state: State, settings: Settings, gap: Block, block: Block, shift: int) -> tuple[float, int]:
    """The change of cost, and the delay for the next job, if `block` takes the place of the jobs in `gap`."""
    jobs, front, m, facts_of = state.current.jobs, state.front, gap.machine, day.jobs
    notes_of, order_notes, preferences = state.notes, state.order_notes, state.preferences
    begin = day.available[index(m)] if gap.job_before == NO_JOB else notes_of[index(gap.job_before)].end
    old, before, setups = begin, gap.job_before, 0
    for k in range(gap.size):
        job = jobs[index(gap.places[k])]
        setup = setup_time(day, m, before, job)
        old += setup + work_time(day, job, m) + max(notes_of[index(job)].idle, 0)
        setups, before = setups - setup, job
    old_last, before, new, change = before, gap.job_before, begin + shift, 0.0
    for k in range(block.size):
        job = jobs[index(block.places[k])]
        if not may_run(day, job, m):
            return math.inf, zero()
        facts, end, setup = facts_of[index(job)], notes_of[index(job)].end, setup_time(day, m, before, job)
        earliest, order = facts.release, order_notes[facts.order]
        # A job that is brought forward to open its order must wait for the next free slot.
        if front.orders[facts.order].opened_at == NEVER and block.places[k] > gap.place_after:
            earliest = max(earliest, front.slot_free_at[index(front.slot_free_at[0])])
        new = max(new + setup, earliest) + work_time(day, job, m)
        new_cost, old_cost = tardiness(day, job, new), tardiness(day, job, end)
        change += _order_change(order, settings, old_cost, new_cost) if day.by_order else new_cost - old_cost
        if settings.time_price:
            change += settings.time_price * preferences[index(job)].urgency * (new - end)
        change += order.price * (new - end if end >= order.closes_at else max(new - order.closes_at, 0))
        setups, before = setups + setup, job
    delay = new - shift - old
    if gap.place_after < len(jobs):
        after = jobs[index(gap.place_after)]
        setup = setup_time(day, m, before, after) - setup_time(day, m, old_last, after)
        setups, delay, notes = setups + setup, delay + setup, notes_of[index(after)]
        delay = max(delay - notes.idle, 0) if notes.idle > 0 else delay
        change += delay * notes.price
    if settings.move_price:
        change += settings.move_price * (_moves(jobs, preferences, gap, block) - _moves(jobs, preferences, gap, gap))
    return change + settings.setup_price * setups, delay


@inline
def _moves(jobs: Ints, preferences: Records, gap: Block, block: Block) -> int:
    """How many of the block's jobs, and of the one after them, count as moved if it fills the gap."""
    before, count = gap.job_before, 0
    for k in range(block.size + (gap.place_after < len(jobs))):
        job = jobs[index(block.places[k] if k < block.size else gap.place_after)]
        count, before = count + is_moved(preferences, gap.machine, before, job), job
    return count


@inline
def _order_change(order: Record, settings: Settings, old: float, new: float) -> float:
    """What it adds to an order's cost if one of its jobs alone goes from one cost to another."""
    change = max(new, order.second_cost) - old if old >= order.cost else max(new - order.cost, 0.0)
    return float(change + settings.line_price * (new - old))


@inline
def _price(jobs: Ints, notes: Records, place: int) -> float:
    return float(notes[index(jobs[index(place)])].price) if place < len(jobs) else 0.0
