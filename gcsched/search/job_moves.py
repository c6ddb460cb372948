"""Moves of jobs and of blocks, which are jobs in a row on one machine.

Each writes a trial list and returns where it ends, or 0 for no move. Most are dropped before that, on their prices.
"""

from typing import NamedTuple

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints, Records
from gcsched.kernels.jit import inline, spliced, zero
from gcsched.kernels.rng import Rng, below, uniform
from gcsched.kernels.timing import index, setup_time
from gcsched.search.annealer_state import UNPRICED, Settings, State
from gcsched.search.move_estimate import Block, estimate_exchange
from gcsched.search.neighbour_lists import SAME_MAJOR, SAME_ORDER, pick_neighbour
from gcsched.search.trial_list import PULL, PUSH, SWAP, distant_place, write_trial

NEARBY = 3  # beside the relations of `neighbours`
# A block is one job, a few, a run of one order or of one family, or as long as suits the setups or the other block.
ONE, FEW, ORDER_RUN, CAMPAIGN, FITTED, MATCHED = range(6)
_LONGEST_BLOCK = 32
_LONGEST_CAMPAIGN = 128
_LONGEST_TAIL = 256


class _Chains(NamedTuple):
    """The arrays of `State` that lead along a machine's jobs."""

    jobs: Ints
    place_of: Ints
    next: Ints
    previous: Ints


@spliced
def exchange_blocks(
    day: Day, state: State, settings: Settings, relation: int, way: int, shape: int, threshold: float
) -> int:
    """Exchange a block at the cursor with one further on. Either may be empty, which makes an insertion."""
    progress, current, rng, pushes, pulls = state.progress[0], state.current, state.rng, state.pushed, state.pulled
    cursor, chains = progress.cursor, _Chains(current.jobs, state.place_of, state.links.next, state.links.previous)
    here_machine, group = current.machines[index(cursor)], state.neighbours.group
    before_here = state.front.machines[index(here_machine)].last_job
    behind = uniform(rng) < (0.6 if way == PUSH else 0.3)  # whether the cursor's job is to follow its neighbour
    if relation == NEARBY:
        there = distant_place(state, settings, 1.0)
    else:
        anchor = current.jobs[index(cursor)] if way == PUSH or behind or before_here == NO_JOB else before_here
        there = chains.place_of[index(pick_neighbour(state.neighbours, anchor, relation, behind, rng))]
        there = _next(chains, there) if way == SWAP and behind and there > cursor else there
    if there <= cursor or there == len(chains.jobs):
        return 0
    there_machine, pushed, pulled, after_here = current.machines[index(there)], zero(), zero(), cursor
    before_there, after_there, stop = _previous(chains, there), _next(chains, there), there + 1
    if way != PULL:
        limit = there if here_machine == there_machine else len(chains.jobs)
        target = there if way == PUSH and not behind else after_there
        pushed, after_here = _block(day, chains, group, rng, here_machine, cursor, limit, shape, 0.0, target, pushes)
    if way == PUSH:
        if behind or after_here == there:
            before_there = current.jobs[index(there)]
        else:
            after_there, stop = there, there
    else:
        work = 0.0
        if pushed and here_machine != there_machine and uniform(rng) < 0.5:
            shape = MATCHED
            work = _work(day.jobs, chains.jobs, pushes, pushed) * day.speed[here_machine] / day.speed[there_machine]
        pulled, after_there = _block(
            day, chains, group, rng, there_machine, there, len(chains.jobs), shape, work, after_here, pulls
        )
        stop = pulls[pulled - 1] + 1
    here = Block(here_machine, before_here, after_here, pushes, pushed)
    other = Block(there_machine, before_there, after_there, pulls, pulled)
    progress.steps -= 3 * (pushed + pulled)
    if after_here == there:  # the blocks touch, so this is a push past the second
        other = Block(there_machine, current.jobs[index(stop - 1)], after_there, pulls, 0)
    if estimate_exchange(day, state, settings, here, other) > threshold and uniform(rng) > UNPRICED:
        return 0
    return write_trial(state, pushed, pulled, stop, there_machine, here_machine)


@spliced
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
def _block(
    day: Day,
    chains: _Chains,
    group: Ints,
    rng: Rng,
    m: int,
    first: int,
    limit: int,
    shape: int,
    work: float,
    target: int,
    places: Ints,
) -> tuple[int, int]:
    """Write the places of a block that begins at `first`; return its size and the machine's next place.

    A FITTED block ends where that adds the least setup before the job at `target`. A MATCHED one has about `work`.
    """
    jobs, facts = chains.jobs, day.jobs
    if shape == ONE:
        places[0] = first
        return 1, _next(chains, first)
    most = _LONGEST_CAMPAIGN
    if shape in (FEW, FITTED):
        sample = uniform(rng)
        most = 2 + int(_LONGEST_BLOCK * sample * sample * (sample if shape == FEW else 1.0))
    relation, before = SAME_ORDER if shape == ORDER_RUN else SAME_MAJOR, _previous(chains, first)
    size, place, fitted, least = 0, first, (0, 0), NEVER
    while True:
        last = jobs[index(place)]
        places[size], size, place = place, size + 1, _next(chains, place)
        if shape == FITTED:
            added = setup_time(day, m, last, jobs[index(target)]) if target < len(jobs) else 0
            if place < len(jobs):
                added += setup_time(day, m, before, jobs[index(place)]) - setup_time(day, m, last, jobs[index(place)])
            if added < least:
                fitted, least = (size, place), added
        if size == most or place >= limit:
            return fitted if shape == FITTED else (size, place)
        if shape == MATCHED:
            work -= facts[index(last)].duration
            if work < facts[index(jobs[index(place)])].duration / 2:
                return size, place
        elif (
            shape in (ORDER_RUN, CAMPAIGN)
            and group[index(jobs[index(place)]), relation] != group[index(last), relation]
        ):
            return size, place


@inline
def _next(chains: _Chains, place: int) -> int:
    """The next place of the same machine, or the end of the list."""
    return int(chains.place_of[index(chains.next[index(chains.jobs[index(place)])])])


@inline
def _previous(chains: _Chains, place: int) -> int:
    """The job before this one on its machine."""
    job = chains.previous[index(chains.jobs[index(place)])]
    return int(job if job < len(chains.jobs) else NO_JOB)


@inline
def _work(facts: Records, jobs: Ints, places: Ints, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += facts[index(jobs[index(places[k])])].duration
    return total
