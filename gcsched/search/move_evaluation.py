"""Evaluate a move without decoding the rest of the day.

Past the end of a move, the trial and the current list have placed the same jobs. They differ only in when machines
and slots are free, so at each cut the prices turn that into an estimate of the whole change. A move is dropped at the
first cut where it looks too costly. It is kept only on its decoded cost: when machines and slots no longer differ, or
at the end. Only the second is sure to be exact, since an open order may still differ, so only it can set a record.
"""

import math

from gcsched.kernels.arrays import NEVER, Day, Ints
from gcsched.kernels.jit import inline, spliced
from gcsched.kernels.timing import Decoder, index, rewind
from gcsched.search.annealer_state import Cuts, Settings, State
from gcsched.search.delay_prices import charge, keep_as_best
from gcsched.search.dispatch import ANY_MACHINE, pick_machine
from gcsched.search.trial_list import relink


@spliced
def try_move(day: Day, state: State, settings: Settings, stop: int, threshold: float) -> float:
    """Adopt `trial[cursor:stop]` if it raises the cost by no more than `threshold`; return the change of cost."""
    progress, current, trial, shift = state.progress[0], state.current, state.trial, state.shift
    change, reached = _decode(day, state, settings, stop, threshold)
    rewind(day, state.decoder, state.front, current.jobs, progress.cursor, max(reached, stop))
    progress.steps -= reached - progress.cursor + (1 << shift)
    if change == math.inf:
        return 0.0
    _copy_cuts(state.cuts, state.trial_cuts, (progress.cursor >> shift) + 1, -(-reached >> shift) + 1)
    if not settings.dispatch:
        relink(state, stop)
    for k in range(index(progress.cursor), index(stop)):
        current.jobs[k], state.place_of[index(trial.jobs[k])] = trial.jobs[k], k
    for k in range(index(progress.cursor), index(reached if settings.dispatch else stop)):
        current.machines[k] = trial.machines[k]
    for k in range(index(progress.cursor), index(reached)):
        state.notes[index(current.jobs[k])].end = state.trial_end[k]
    if reached == len(day.jobs):
        _keep_if_best(state)
    return change


@inline
def _decode(day: Day, state: State, settings: Settings, stop: int, threshold: float) -> tuple[float, int]:
    """The change of cost, which is infinite for a bad move, and the place up to which that took decoding."""
    progress, decoder, current, trial = state.progress[0], state.decoder, state.current, state.trial
    cuts, trial_cuts, shift, count = state.cuts, state.trial_cuts, state.shift, len(day.jobs)
    k, cost, change = progress.cursor, progress.cost_since_cut, 0.0
    for cut in range((progress.cursor >> shift) + 1, len(cuts.notes)):
        cut_place = min(cut << shift, count)
        while k < cut_place:
            job = trial.jobs[index(k)] if k < stop else current.jobs[index(k)]
            m = trial.machines[index(k)] if k < stop else current.machines[index(k)]
            if m == ANY_MACHINE or settings.dispatch:
                m = trial.machines[index(k)] = pick_machine(day, decoder, job, settings.setup_bias)
                progress.steps -= len(decoder.machines) // 3
            charged, end = charge(day, state.preferences, decoder, settings, job, m)
            if end == NEVER:
                return math.inf, k
            cost, state.trial_end[index(k)], k = cost + charged, end, k + 1
        _describe(day, decoder, state.paused, trial_cuts, cut, cost)
        change, cost = change + cost - cuts.notes[index(cut)].cost, 0.0
        # Until every machine has the same last job again, a changed setup is still to come.
        comparable = trial_cuts.notes[index(cut)].last_jobs == cuts.notes[index(cut)].last_jobs
        comparable |= settings.dispatch or not settings.setups
        if k == count or (k >= stop and comparable):
            rest, rejoined = _rest_of_day(state, cut)
            if change + rest > threshold:
                return math.inf, k
            if rejoined:
                break
    return change, k


@spliced
def _describe(day: Day, decoder: Decoder, paused: Ints, cuts: Cuts, cut: int, cost: float) -> None:
    slots = last_jobs = 0
    for m in range(len(decoder.machines)):
        machine = decoder.machines[m]
        cuts.clock[index(cut), m] = machine.free_at - paused[index(machine.next_break)]
        last_jobs += machine.last_job * (1 + 200_003 * m)
    if day.limited:
        for slot in range(decoder.slot_free_at[0]):
            slots += decoder.slot_free_at[slot + 1]  # may wrap around, which differences survive
    notes = cuts.notes[index(cut)]
    notes.cost, notes.slots, notes.last_jobs, notes.owed = cost, slots, last_jobs, decoder.owed[0]


@spliced
def _rest_of_day(state: State, cut: int) -> tuple[float, bool]:
    """An optimistic estimate of the change of cost after a cut, and whether the trial has rejoined the current list."""
    trial, current, c = state.trial_cuts, state.cuts, index(cut)
    new, old = trial.notes[c], current.notes[c]
    slot_delay = new.slots - old.slots
    change, differs = 0.0, slot_delay | (new.last_jobs - old.last_jobs) | (new.owed - old.owed)
    for m in range(trial.clock.shape[1]):
        delay = trial.clock[c, m] - current.clock[c, m]
        change += state.prices.machine[c, m] * delay
        differs |= delay
    return change + state.prices.pallet[c] * min(slot_delay, 0), differs == 0


@inline
def _copy_cuts(cuts: Cuts, source: Cuts, first: int, stop: int) -> None:
    for c in range(index(first), index(stop)):
        cuts.notes[c] = source.notes[c]
        for m in range(cuts.clock.shape[1]):
            cuts.clock[c, m] = source.clock[c, m]


@spliced
def _keep_if_best(state: State) -> None:
    progress, notes = state.progress[0], state.cuts.notes
    cost = progress.front_cost
    for cut in range((progress.cursor >> state.shift) + 1, len(notes)):
        cost += notes[cut].cost
    if cost < progress.best_cost:
        keep_as_best(state, cost)
