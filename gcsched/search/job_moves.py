"""Moves of jobs and of blocks, which are jobs in a row on one machine.

Each writes a trial list and returns where it ends, or 0 for no move. Most are dropped before that, on their prices.
"""

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.rng import below, uniform
from gcsched.kernels.timing import index, setup_time
from gcsched.search.edits import distant_place, write_trial
from gcsched.search.estimate import Block, estimate_exchange
from gcsched.search.state import Settings, State

_PULL, _PUSH, _SWAP = range(3)
_LONGEST_BLOCK = 32
_LONGEST_TAIL = 256
_FITTED_SHARE = 0.5
_UNPRICED = 0.01  # share of moves that are decoded whatever their estimate, so that none is out of reach


@inline
def exchange_blocks(
    day: Day, state: State, settings: Settings, by_order: bool, by_setup: bool, threshold: float
) -> int:
    """Exchange a block at the cursor with one further on. Either may be empty, which makes an insertion."""
    cursor, current, rng = state.progress[0].cursor, state.current, state.rng
    here_machine, kind = current.machines[cursor], below(rng, 3)
    before_here = state.front.machines[index(here_machine)].last_job
    anchor = before_here if kind != _PUSH and before_here != NO_JOB and uniform(rng) < 0.5 else current.jobs[cursor]
    by_mate = by_order or by_setup
    there = state.place_of[_mate(day, state, anchor, by_order)] if by_mate else distant_place(state, settings, 1.0)
    if there <= cursor:
        return 0
    there_machine, pushed, pulled, after_here = current.machines[there], 0, 0, cursor
    same_machine = here_machine == there_machine
    if kind != _PULL:
        pushed, after_here = _block(day, state, cursor, there if same_machine else len(day.jobs), -1.0, state.pushed)
    if kind == _PUSH:
        behind = uniform(rng) < 0.5 or after_here == there
        before_there = current.jobs[there] if behind else _previous(state, there, there_machine)
        after_there, stop = _next(state, there + 1, there_machine) if behind else there, there + behind
        if state.pushed[pushed - 1] >= stop:
            pushed = _count_before(state.pushed, pushed, stop)
            after_here = state.pushed[pushed]
    else:
        work = _work(day, state, state.pushed, pushed) if pushed and not same_machine and uniform(rng) < 0.5 else -1.0
        pulled, after_there = _block(day, state, there, len(day.jobs), work, state.pulled)
        before_there = _previous(state, there, there_machine)
        if by_setup and kind == _PULL and uniform(rng) < _FITTED_SHARE:
            pulled, after_there = _fitted_block(day, state, there, before_there)
        stop = state.pulled[pulled - 1] + 1
        if pushed:
            stop = max(stop, state.pushed[pushed - 1] + 1)
            if after_there < stop:
                return 0
    here = Block(here_machine, before_here, after_here, state.pushed, pushed, state.notes[current.jobs[cursor]].start)
    notes = state.notes[current.jobs[there]]
    begins = notes.end if kind == _PUSH and stop > there else notes.start
    other = Block(there_machine, before_there, after_there, state.pulled, pulled, begins)
    if after_here != there and estimate_exchange(day, state, here, other) > threshold and uniform(rng) > _UNPRICED:
        return 0
    return write_trial(state, pushed, pulled, stop, there_machine, here_machine)


@inline
def change_machine(day: Day, state: State) -> int:
    """Move the cursor's job to any other machine, even one that has no job near it."""
    cursor, m = state.progress[0].cursor, below(state.rng, len(day.speed))
    if m == state.current.machines[cursor]:
        return 0
    state.trial.jobs[cursor], state.trial.machines[cursor] = state.current.jobs[cursor], m
    return int(cursor + 1)


@inline
def cross_machines(day: Day, state: State, settings: Settings) -> int:
    """Let two machines do each other's jobs from the cursor to a later place."""
    cursor, current = state.progress[0].cursor, state.current
    one, other = current.machines[cursor], below(state.rng, len(day.speed))
    if one == other:
        return 0
    stop = distant_place(state, settings, 2.0) + 1
    if len(day.jobs) - cursor < _LONGEST_TAIL and uniform(state.rng) < 0.3:
        stop = len(day.jobs)
    for k in range(index(cursor), index(stop)):
        m = current.machines[k]
        state.trial.jobs[k], state.trial.machines[k] = current.jobs[k], other if m == one else one if m == other else m
    return stop


@inline
def _mate(day: Day, state: State, job: int, by_order: bool) -> int:
    if by_order:
        order = day.jobs[index(job)].order
        first, stop = day.order_first[index(order)], day.order_first[index(order + 1)]
        return int(day.order_jobs[index(first + below(state.rng, stop - first))])
    first, stop = state.mates.first[index(job)], state.mates.stop[index(job)]
    return int(state.mates.jobs[index(first + below(state.rng, stop - first))])


@inline
def _block(day: Day, state: State, first: int, limit: int, work: float, places: Ints) -> tuple[int, int]:
    """Write the places of a block that begins at `first`; return its size and the machine's next place.

    The block has about the given `work`. If that is negative, it is one job, a few, or the rest of an order's run.
    """
    jobs, m, shape = state.current.jobs, state.current.machines[first], uniform(state.rng)
    order = day.jobs[index(jobs[first])].order
    is_run = shape < 0.25 and day.order_first[order + 1] - day.order_first[order] > 1
    most = _LONGEST_BLOCK if work >= 0 or is_run else 2 + int(20 * uniform(state.rng) ** 3) if shape < 0.45 else 1
    size, place, left = 0, first, work
    while True:
        places[size], size, left = place, size + 1, left - day.jobs[index(jobs[place])].duration
        place = _next(state, place + 1, m)
        if size == most or place >= limit:
            return size, place
        if work >= 0:
            if left < day.jobs[index(jobs[place])].duration / 2:
                return size, place
        elif is_run and day.jobs[index(jobs[place])].order != order:
            return size, place


@inline
def _fitted_block(day: Day, state: State, first: int, job_before: int) -> tuple[int, int]:
    """Like `_block`, for a pull: the block ends where that adds the least setup, within a random length."""
    jobs, m, cursor = state.current.jobs, state.current.machines[first], state.progress[0].cursor
    best_size, best_after, least, place = 0, 0, NEVER, first
    for size in range(1, 2 + int(_LONGEST_BLOCK * uniform(state.rng) ** 2)):
        state.pulled[size - 1], last = place, jobs[index(place)]
        place = _next(state, place + 1, m)
        added = setup_time(day, last, jobs[index(cursor)])
        if place < len(jobs):
            added += setup_time(day, job_before, jobs[index(place)]) - setup_time(day, last, jobs[index(place)])
        if added < least:
            best_size, best_after, least = size, place, added
        if place == len(jobs):
            break
    return best_size, best_after


@inline
def _next(state: State, place: int, m: int) -> int:
    """The first place from `place` on that machine `m` has, or the end of the list."""
    machines = state.current.machines
    while place < len(machines) and machines[index(place)] != m:
        place += 1
    return place


@inline
def _previous(state: State, place: int, m: int) -> int:
    """The job that machine `m` does last before `place`."""
    for k in range(place - 1, state.progress[0].cursor - 1, -1):
        if state.current.machines[index(k)] == m:
            return int(state.current.jobs[index(k)])
    return int(state.front.machines[index(m)].last_job)


@inline
def _count_before(places: Ints, count: int, stop: int) -> int:
    while places[count - 1] >= stop:
        count -= 1
    return count


@inline
def _work(day: Day, state: State, places: Ints, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += day.jobs[index(state.current.jobs[index(places[k])])].duration
    return total
