"""What all moves share: choosing a second place, and writing the trial list."""

import math

from gcsched.kernels.jit import inline
from gcsched.kernels.rng import uniform
from gcsched.kernels.timing import index
from gcsched.search.state import Settings, State

KEEP = -2


@inline
def distant_place(state: State, settings: Settings, nearest: float) -> int:
    """A place after the cursor. Each doubling of the distance is as likely as the next."""
    cursor = state.progress[0].cursor
    distance = int(nearest * math.exp(uniform(state.rng) * settings.log_reach))
    return int(cursor + distance % (len(state.place_of) - cursor))


@inline
def write_trial(state: State, pushed: int, pulled: int, stop: int, pushed_to: int, pulled_to: int) -> int:
    """Bring the `pulled` jobs to the cursor and take the `pushed` ones to just before `stop`.

    A machine of KEEP leaves each job on its own.
    """
    current, trial, cursor = state.current, state.trial, state.progress[0].cursor
    for k in range(pulled):
        _put(state, cursor + k, state.pulled[k], pulled_to)
    for k in range(pushed):
        _put(state, stop - pushed + k, state.pushed[k], pushed_to)
    state.pushed[pushed] = state.pulled[pulled] = stop
    source, target, next_pushed, next_pulled = cursor, cursor + pulled, 0, 0
    while source < stop:
        gap = min(state.pushed[next_pushed], state.pulled[next_pulled])
        for k in range(index(gap - source)):
            trial.jobs[index(target) + k] = current.jobs[index(source) + k]
            trial.machines[index(target) + k] = current.machines[index(source) + k]
        source, target = gap + 1, target + gap - source
        next_pushed += gap == state.pushed[next_pushed]
        next_pulled += gap == state.pulled[next_pulled]
    state.progress[0].steps -= (stop - cursor) // 8
    return stop


@inline
def _put(state: State, target: int, source: int, m: int) -> None:
    state.trial.jobs[index(target)] = state.current.jobs[index(source)]
    state.trial.machines[index(target)] = state.current.machines[index(source)] if m == KEEP else m
