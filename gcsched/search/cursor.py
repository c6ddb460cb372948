"""The annealing kernel: try moves at the cursor, then place one more job and go on."""

import math

from gcsched.kernels.arrays import NO_JOB, Day
from gcsched.kernels.jit import kernel, spliced
from gcsched.kernels.rng import below, uniform
from gcsched.kernels.timing import index, rewind
from gcsched.search.annealer_state import Settings, State
from gcsched.search.delay_prices import begin_pass, charge
from gcsched.search.move_evaluation import try_move
from gcsched.search.moves import WHEEL_SIZE, propose
from gcsched.search.neighbour_lists import SAME_MAJOR, pass_neighbour

_PROPOSAL_STEPS = 12
_FREE = 0.01  # where a delay costs less than this share of one late job, one try a place is enough


@kernel
def run_cursor(day: Day, state: State, settings: Settings, steps: int) -> None:
    """Anneal at one temperature for about `steps` placements."""
    progress, weights, rng, count = state.progress[0], state.weights, state.rng, len(day.jobs)
    progress.steps = steps
    while progress.steps > 0 and progress.best_cost > 0:
        begins_pass = progress.cursor == count
        if begins_pass:
            begin_pass(day, state, settings)
        # The temperature scales with the marginal cost of a delay, as the cost of every move does.
        late_jobs = state.prices.total[progress.cursor >> state.shift] / (len(day.speed) * settings.job_weight)
        temperature = settings.temperature * (1 + max(late_jobs, 0.0)) ** settings.price_exponent
        row = index(_changes_family(state))
        if progress.tries_left == 0:
            progress.tries_left = settings.tries * (1 + int(row)) if late_jobs > _FREE else 1
        while begins_pass or (progress.tries_left > 0 and progress.steps > 0):
            # A pass begins with a move that changes nothing, which chains the list and describes it at its cuts.
            threshold = math.inf if begins_pass else -temperature * math.log(1 - uniform(rng))
            move, steps_before = weights.wheel[row, index(below(rng, WHEEL_SIZE))], progress.steps
            progress.displaced = 0
            stop = count if begins_pass else propose(day, state, settings, move, threshold)
            # `is_moved` sees only a block's first job, and not even that one beside a job that has moved already.
            threshold -= settings.move_price * max(progress.displaced - 0.5, 0.0)
            change = try_move(day, state, settings, stop, threshold) if stop else 0.0
            if not begins_pass:  # the root keeps one lucky move from deciding the shares
                weights.gain[row, move] += math.sqrt(-change) if change < 0 else 0.0
                weights.steps[row, move] += steps_before - progress.steps + _PROPOSAL_STEPS
                progress.tries_left -= 1
            begins_pass = False
            progress.steps -= _PROPOSAL_STEPS
            progress.moves += 1
        if progress.tries_left == 0:
            _advance(day, state, settings)


@spliced
def _changes_family(state: State) -> bool:
    cursor, group = index(state.progress[0].cursor), state.neighbours.group
    last = state.front.machines[index(state.current.machines[cursor])].last_job
    job = state.current.jobs[cursor]
    return bool(last == NO_JOB or group[index(last), SAME_MAJOR] != group[index(job), SAME_MAJOR])


@spliced
def _advance(day: Day, state: State, settings: Settings) -> None:
    progress, current, front = state.progress[0], state.current, state.front
    k, job = progress.cursor, current.jobs[index(progress.cursor)]
    pass_neighbour(state.neighbours, job)
    progress.cost_since_cut += charge(day, state.preferences, front, settings, job, current.machines[index(k)])[0]
    rewind(day, state.decoder, front, current.jobs, k, k + 1)
    progress.cursor += 1
    progress.steps -= 4
    if progress.cursor & ((1 << state.shift) - 1) == 0:
        progress.front_cost, progress.cost_since_cut = progress.front_cost + progress.cost_since_cut, 0.0
