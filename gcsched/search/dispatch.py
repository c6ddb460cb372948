"""The rule that picks a machine for a job."""

import math

from gcsched.kernels.arrays import NEVER, Day
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.timing import Floor, Solution, index, may_run, place, reset, setup_time

ANY_MACHINE = -1  # in a list: let this rule choose


@kernel
def dispatch(day: Day, floor: Floor, solution: Solution, setup_bias: float) -> float:
    """Give each job that is on ANY_MACHINE its machine, and return the cost."""
    reset(day, floor)
    cost = 0.0
    for k in range(len(solution.jobs)):
        job = solution.jobs[k]
        if solution.machines[k] == ANY_MACHINE:
            solution.machines[k] = pick_machine(day, floor, job, setup_bias)
        cost += place(day, floor, job, solution.machines[k])[2]
    return cost


@inline
def pick_machine(day: Day, floor: Floor, job: int, setup_bias: float) -> int:
    """The allowed machine that would end `job` first, with a bias against setups."""
    if len(floor.machines) == 1:
        return 0
    opens_at = floor.orders[day.jobs[index(job)].order].opened_at
    opens_at = floor.slot_free_at[index(floor.slot_free_at[0])] if opens_at == NEVER else opens_at
    earliest = max(day.jobs[index(job)].release, opens_at)
    best, lowest = 0, math.inf
    for m in range(len(floor.machines)):
        machine = floor.machines[m]
        setup = setup_time(day, m, machine.last_job, job)
        end = max(machine.free_at + setup, earliest) + day.jobs[index(job)].duration * day.speed[m]
        score = end + setup_bias * setup
        best, lowest = (m, score) if score < lowest and may_run(day, job, m) else (best, lowest)
    return best
