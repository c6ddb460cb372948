"""What all moves share: choosing a second place, writing the trial list, and chaining it in."""

import math

from gcsched.kernels.arrays import NO_JOB, Records
from gcsched.kernels.jit import inline, spliced
from gcsched.kernels.rng import uniform
from gcsched.kernels.timing import Solution, index
from gcsched.search.annealer_state import Settings, State

PULL, PUSH, SWAP = range(3)  # later jobs come to the cursor, those at the cursor go later, or both
KEEP = -2


@spliced
def distant_place(state: State, settings: Settings, nearest: float) -> int:
    """A place after the cursor. Each doubling of the distance is as likely as the next."""
    cursor = state.progress[0].cursor
    distance = int(nearest * math.exp(uniform(state.rng) * settings.log_reach))
    return int(cursor + distance % (len(state.notes) - cursor))


@inline
def write_trial(state: State, pushed: int, pulled: int, stop: int, pushed_to: int, pulled_to: int) -> int:
    """Bring the `pulled` jobs to the cursor and take the `pushed` ones to just before `stop`; return the trial's end.

    A machine of KEEP leaves each job on its own.
    """
    current, trial, progress, preferences = state.current, state.trial, state.progress[0], state.preferences
    cursor, pushes, pulls = progress.cursor, state.pushed, state.pulled
    end = max(stop, pushes[pushed - 1] + 1) if pushed else stop
    pushes[pushed] = pulls[pulled] = end
    for k in range(pulled):
        progress.displaced += _put(current, trial, preferences, cursor + k, pulls[k], pulled_to)
    source, target, next_pushed, next_pulled = cursor, cursor + pulled, 0, 0
    while True:
        if source == stop:
            for k in range(pushed):
                progress.displaced += _put(current, trial, preferences, target + k, pushes[k], pushed_to)
            target, stop = target + pushed, end + 1
        if source == end:
            break
        gap = min(pushes[next_pushed], pulls[next_pulled], stop)
        for k in range(index(gap - source)):
            trial.jobs[index(target) + k] = current.jobs[index(source) + k]
            trial.machines[index(target) + k] = current.machines[index(source) + k]
        source, target = gap, target + gap - source
        if gap < min(stop, end):
            next_pushed += gap == pushes[next_pushed]
            next_pulled += gap == pulls[next_pulled]
            source += 1
    progress.steps -= (end - cursor) // 8
    return int(end)


@inline
def _put(current: Solution, trial: Solution, preferences: Records, target: int, source: int, m: int) -> int:
    """Return 1 if that takes the job out of its turn on a machine that it keeps."""
    job, own = current.jobs[index(source)], current.machines[index(source)]
    trial.jobs[index(target)], trial.machines[index(target)] = job, own if m == KEEP else m
    return int(preferences[index(job)].in_turn if m < 0 or m == own else 0)


@inline
def relink(state: State, stop: int) -> None:
    """Chain the trial's jobs from the cursor to `stop` in place of the current list's."""
    links, jobs, cursor = state.links, len(state.notes), state.progress[0].cursor
    for m in range(len(links.tail)):
        last = state.front.machines[m].last_job
        links.tail[m] = jobs + m if last == NO_JOB else last
        links.rest[m] = links.next[index(links.tail[m])] if stop < jobs else len(links.next) - 1
    for k in range(index(cursor), index(stop if stop < jobs else 0)):
        links.rest[index(state.current.machines[k])] = links.next[index(state.current.jobs[k])]
    for k in range(index(cursor), index(stop)):
        job, m = state.trial.jobs[k], index(state.trial.machines[k])
        links.next[index(links.tail[m])], links.previous[index(job)], links.tail[m] = job, links.tail[m], job
    for m in range(len(links.tail)):
        links.next[index(links.tail[m])], links.previous[index(links.rest[m])] = links.rest[m], links.tail[m]
