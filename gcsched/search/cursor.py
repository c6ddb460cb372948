"""The annealing kernel: try moves at the cursor, then place one more job and go on."""

import math

from gcsched.kernels.arrays import NO_JOB, Day
from gcsched.kernels.jit import kernel, spliced
from gcsched.kernels.rng import below, uniform
from gcsched.kernels.timing import index, rewind
from gcsched.search.judge import try_move
from gcsched.search.mates import SAME_MAJOR, pass_mate
from gcsched.search.moves import LOTS, propose
from gcsched.search.state import Settings, State
from gcsched.search.survey import charge, survey

_PROPOSAL_STEPS = 12
_FREE = 0.01  # where a delay costs less than this share of one late job, one try a place is enough


@kernel
def run_cursor(day: Day, state: State, settings: Settings, steps: int) -> None:
    """Anneal at one temperature for about `steps` placements."""
    progress = state.progress[0]
    progress.steps = steps
    while progress.steps > 0 and progress.best_cost > 0:
        begins_lap = progress.cursor == len(day.jobs)
        if begins_lap:
            survey(day, state, settings)
        # Where a delay makes many jobs late, every move has higher stakes, so it is hotter there.
        late_jobs = state.prices.total[progress.cursor >> state.shift] / (len(day.speed) * settings.job_weight)
        temperature = settings.temperature * (1 + max(late_jobs, 0.0)) ** settings.price_exponent
        row = index(_changes_family(state))
        if progress.tries_left == 0:
            progress.tries_left = settings.tries * (1 + int(row)) if late_jobs > _FREE else 1
        while begins_lap or (progress.tries_left > 0 and progress.steps > 0):
            # A lap begins with a move that changes nothing, which chains the list and describes it at its cuts.
            threshold = math.inf if begins_lap else -temperature * math.log(1 - uniform(state.rng))
            move, steps_before = state.menu.lots[row, index(below(state.rng, LOTS))], progress.steps
            stop = len(day.jobs) if begins_lap else propose(day, state, settings, move, threshold)
            change = try_move(day, state, settings, stop, threshold) if stop else 0.0
            if not begins_lap:  # the root keeps one lucky move from deciding the shares
                state.menu.gain[row, move] += math.sqrt(-change) if change < 0 else 0.0
                state.menu.steps[row, move] += steps_before - progress.steps + _PROPOSAL_STEPS
                progress.tries_left -= 1
            begins_lap = False
            progress.steps -= _PROPOSAL_STEPS
            progress.moves += 1
        if progress.tries_left == 0:
            _advance(day, state, settings)


@spliced
def _changes_family(state: State) -> bool:
    cursor, group = index(state.progress[0].cursor), state.mates.group
    last = state.front.machines[index(state.current.machines[cursor])].last_job
    job = state.current.jobs[cursor]
    return bool(last == NO_JOB or group[index(last), SAME_MAJOR] != group[index(job), SAME_MAJOR])


@spliced
def _advance(day: Day, state: State, settings: Settings) -> None:
    progress, current = state.progress[0], state.current
    k, job = progress.cursor, current.jobs[index(progress.cursor)]
    pass_mate(state.mates, job)
    progress.cost_since_cut += charge(day, state.front, settings, job, current.machines[index(k)])[0]
    rewind(day, state.floor, state.front, current.jobs, k, k + 1)
    progress.cursor += 1
    progress.steps -= 4
    if progress.cursor & ((1 << state.shift) - 1) == 0:
        progress.front_cost, progress.cost_since_cut = progress.front_cost + progress.cost_since_cut, 0.0
