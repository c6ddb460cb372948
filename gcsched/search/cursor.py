"""The annealing kernel: try moves at the cursor, then place one more job and go on."""

import math

from gcsched.kernels.arrays import Day
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.rng import uniform
from gcsched.kernels.timing import index, place, rewind, tardiness
from gcsched.search.judge import try_move
from gcsched.search.moves import propose
from gcsched.search.state import STRIDE, Settings, State
from gcsched.search.survey import survey

_PROPOSAL_STEPS = 12
_FREE = 0.01  # where a delay costs less than this share of one late job, one try a place is enough


@kernel
def run_cursor(day: Day, state: State, settings: Settings, steps: int) -> None:
    """Anneal at one temperature for about `steps` placements."""
    progress = state.progress[0]
    progress.steps = steps
    while progress.steps > 0 and progress.best_cost > 0:
        if progress.cursor == len(day.jobs):
            survey(day, state, settings)
            try_move(day, state, settings, 0, math.inf)
        # Where a delay makes many jobs late, every move has higher stakes, so it is hotter there.
        late_jobs = state.prices.total[progress.cursor // STRIDE] / (len(day.speed) * settings.job_weight)
        temperature = settings.temperature * (1 + max(late_jobs, 0.0)) ** settings.price_exponent
        if progress.tries_left == 0:
            progress.tries_left = settings.tries if late_jobs > _FREE else 1
        while progress.tries_left > 0 and progress.steps > 0:
            threshold = -temperature * math.log(1 - uniform(state.rng))
            stop = propose(day, state, settings, threshold)
            if stop:
                try_move(day, state, settings, stop, threshold)
            progress.tries_left -= 1
            progress.steps -= _PROPOSAL_STEPS
            progress.moves += 1
        if progress.tries_left == 0:
            _advance(day, state)


@inline
def _advance(day: Day, state: State) -> None:
    progress, current = state.progress[0], state.current
    k, job = progress.cursor, current.jobs[index(progress.cursor)]
    progress.cost_since_cut += tardiness(day, job, place(day, state.front, job, current.machines[index(k)])[1])
    rewind(day, state.floor, state.front, current.jobs, k, k + 1)
    progress.cursor += 1
    progress.steps -= 4
    if progress.cursor % STRIDE == 0:
        progress.front_cost, progress.cost_since_cut = progress.front_cost + progress.cost_since_cut, 0.0
