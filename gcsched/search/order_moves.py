"""Moves of whole orders. Each writes a trial list and returns where it ends, or 0 for no move."""

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline, spliced, zero
from gcsched.kernels.rng import uniform
from gcsched.kernels.timing import index, tardiness, work_time
from gcsched.search.annealer_state import UNPRICED, Settings, State
from gcsched.search.dispatch import ANY_MACHINE
from gcsched.search.trial_list import KEEP, PULL, PUSH, distant_place, write_trial

KEPT, DISPATCHED = range(2)  # the moved jobs' machines
_LONGEST_WAIT = 10  # typical jobs; an order that is released later than this is not pulled
_OPTIMISM = 0.7  # the estimate is rough, so it counts only this share of a move's costs


@spliced
def move_orders(day: Day, state: State, settings: Settings, way: int, machines: int, threshold: float) -> int:
    """Push the rest of the cursor's order later, pull a later order to the cursor, or both.

    The estimate takes the shop as one machine, on which an order's work delays all that it passes.
    """
    progress, jobs, facts, notes = state.progress[0], state.current.jobs, day.jobs, state.notes
    cursor, prices, shift = progress.cursor, state.prices.total, state.shift
    there = distant_place(state, settings, len(jobs) / len(state.front.orders))
    here_order, there_order = facts[index(jobs[cursor])].order, facts[index(jobs[there])].order
    if here_order == there_order:
        return 0
    pushed, pulled, stop = zero(), zero(), there + 1
    while stop < len(jobs) and facts[index(jobs[stop])].order == there_order:
        stop += 1
    now, then = notes[index(jobs[cursor])].end, notes[index(jobs[there])].end
    fall = (prices[cursor >> shift] - prices[there >> shift]) / len(day.speed)
    change = 0.0
    if way != PUSH:
        if facts[index(jobs[there])].release - now > _LONGEST_WAIT * settings.job_time:
            return 0
        pulled, own, work = _places_of(day, state, there_order, stop, now - then, state.pulled)
        change += own + min(_OPTIMISM * work * fall, work * fall)
    if way != PULL:
        pushed, own, work = _places_of(day, state, here_order, stop, then - now, state.pushed)
        change += _OPTIMISM * own - work * fall
    progress.steps -= pushed + pulled
    if change > threshold and uniform(state.rng) > UNPRICED:
        return 0
    machine = KEEP if machines == KEPT else ANY_MACHINE
    write_trial(state, pushed, pulled, stop, machine, machine)
    return stop


@inline
def _places_of(day: Day, state: State, order: int, stop: int, shift: int, places: Ints) -> tuple[int, float, float]:
    """Write the places of an order's jobs between the cursor and `stop`, in ascending order.

    Return their number, what a `shift` in time would add to their cost, and their work.
    """
    count, change, work, costliest = 0, 0.0, 0.0, day.orders[order].cost
    for k in range(day.order_first[order], day.order_first[order + 1]):
        job = day.order_jobs[index(k)]
        at, end = state.place_of[index(job)], state.notes[index(job)].end
        if state.progress[0].cursor <= at < stop:
            hole, count = count, count + 1
            while hole > 0 and places[index(hole - 1)] > at:
                places[index(hole)], hole = places[index(hole - 1)], hole - 1
            places[index(hole)] = at
            change += tardiness(day, job, end + shift) - tardiness(day, job, end)
            work, end = work + work_time(day, job, state.current.machines[index(at)]), end + shift
        if day.by_order:
            costliest = max(costliest, tardiness(day, job, end))
    return count, costliest - state.order_notes[order].cost if day.by_order else change, work
