"""The rule that picks a machine for a job."""

from gcsched.arrays import NEVER, Day
from gcsched.jit import inline, kernel
from gcsched.timing import Shop, Solution, index, place, reset, setup_time, tardiness


@kernel
def dispatch(day: Day, shop: Shop, solution: Solution, setup_bias: float) -> float:
    """Give each job of a feasible list its machine, and return the cost."""
    reset(day, shop)
    cost = 0.0
    for k in range(len(solution.jobs)):
        job = solution.jobs[k]
        solution.machines[k] = pick_machine(day, shop, job, setup_bias)
        cost += tardiness(day, job, place(day, shop, job, solution.machines[k])[1])
    return cost


@inline
def pick_machine(day: Day, shop: Shop, job: int, setup_bias: float) -> int:
    """The machine that would end `job` first, with a bias against setups."""
    if len(shop.machines) == 1:
        return 0
    opens_at = shop.orders[day.jobs[index(job)].order].opened_at
    earliest = max(
        day.jobs[index(job)].release, shop.slot_free_at[index(shop.slot_free_at[0])] if opens_at == NEVER else opens_at
    )
    best, lowest = 0, float(NEVER)
    for m in range(len(shop.machines)):
        machine = shop.machines[m]
        setup = setup_time(day, machine.last_job, job)
        end = max(machine.free_at + setup, earliest) + day.jobs[index(job)].duration * day.speed[m]
        score = end + setup_bias * setup
        best, lowest = (m, score) if score < lowest else (best, lowest)
    return best
