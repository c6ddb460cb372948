"""The rule that picks a machine for a job."""

import math

from gcsched.kernels.arrays import NEVER, Day
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.timing import Decoder, Solution, index, may_run, place, reset, setup_time

ANY_MACHINE = -1  # in a list: let this rule choose


@kernel
def dispatch(day: Day, decoder: Decoder, solution: Solution, setup_bias: float) -> float:
    """Give each job that is on ANY_MACHINE its machine, and return the cost."""
    reset(day, decoder)
    cost = 0.0
    for k in range(len(solution.jobs)):
        job = solution.jobs[k]
        if solution.machines[k] == ANY_MACHINE:
            solution.machines[k] = pick_machine(day, decoder, job, setup_bias)
        cost += place(day, decoder, job, solution.machines[k])[2]
    return cost


@inline
def pick_machine(day: Day, decoder: Decoder, job: int, setup_bias: float) -> int:
    """The allowed machine that would end `job` first, with a bias against setups."""
    if len(decoder.machines) == 1:
        return 0
    opens_at = decoder.orders[day.jobs[index(job)].order].opened_at
    opens_at = decoder.slot_free_at[index(decoder.slot_free_at[0])] if opens_at == NEVER else opens_at
    earliest = max(day.jobs[index(job)].release, opens_at)
    best, lowest = 0, math.inf
    for m in range(len(decoder.machines)):
        machine = decoder.machines[m]
        setup = setup_time(day, m, machine.last_job, job)
        end = max(machine.free_at + setup, earliest) + day.jobs[index(job)].duration * day.speed[m]
        score = end + setup_bias * setup
        best, lowest = (m, score) if score < lowest and may_run(day, job, m) else (best, lowest)
    return best
