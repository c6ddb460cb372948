"""Breaks, setups and pallet slots: the one jitted statement of the rules.

A solution is one list of jobs with a machine for each. Jobs are placed in list order, each as early as it can be.
An order takes the slot that frees first when its first job is placed, and all of its jobs start after that time.
"""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Floats, Ints, Records, Setups
from gcsched.kernels.jit import inline, kernel, subroutine

INFEASIBLE = np.inf
_MACHINE = np.dtype([(name, np.int64) for name in ("free_at", "last_job", "next_break", "break_at")], align=True)
_ORDER = np.dtype([(name, np.int64) for name in ("jobs_left", "opened_at", "closes_at")], align=True)


class Floor(NamedTuple):
    """The state after some jobs were placed. An order that has not begun has `opened_at == NEVER`."""

    machines: Records
    orders: Records
    slot_free_at: Ints  # cell 0 counts the slots that no order holds; their times follow, latest first


class Solution(NamedTuple):
    """A job list, and the machine of the job at each place in it."""

    jobs: Ints
    machines: Ints


class Times(NamedTuple):
    """By place in the list."""

    start: Ints
    end: Ints
    cost: Floats


def new_floor(day: Day) -> Floor:
    return Floor(
        np.zeros(len(day.speed), _MACHINE),
        np.zeros(len(day.order_first) - 1, _ORDER),
        np.zeros(day.capacity + 1, np.int64),
    )


def new_solution(day: Day) -> Solution:
    return Solution(np.zeros(len(day.jobs), np.int64), np.zeros(len(day.jobs), np.int64))


def new_times(day: Day) -> Times:
    return Times(np.zeros(len(day.jobs), np.int64), np.zeros(len(day.jobs), np.int64), np.zeros(len(day.jobs)))


def copy_of(solution: Solution) -> Solution:
    return Solution(solution.jobs.copy(), solution.machines.copy())


def timed(day: Day, solution: Solution) -> tuple[float, Times]:
    """A solution's cost in weighted milliseconds (INFEASIBLE if it runs out of slots) and its times."""
    times = new_times(day)
    return decode(day, new_floor(day), solution, times), times


@kernel
def decode(day: Day, floor: Floor, solution: Solution, times: Times) -> float:
    reset(day, floor)
    total = 0.0
    for k in range(len(solution.jobs)):
        times.start[k], times.end[k] = place(day, floor, solution.jobs[k], solution.machines[k])
        if times.end[k] == NEVER:
            return INFEASIBLE
        times.cost[k] = tardiness(day, solution.jobs[k], times.end[k])
        total += times.cost[k]
    return total


@subroutine
def reset(day: Day, floor: Floor) -> None:
    for m in range(len(floor.machines)):
        machine = floor.machines[m]
        machine.free_at, machine.last_job = day.available[m], NO_JOB
        machine.next_break, machine.break_at = day.first_break[m], day.breaks[day.first_break[m], 0]
    for o in range(len(floor.orders)):
        order = floor.orders[o]
        order.jobs_left, order.opened_at, order.closes_at = day.order_first[o + 1] - day.order_first[o], NEVER, -NEVER
    for slot in range(1, day.capacity + 1):
        floor.slot_free_at[slot] = -NEVER
    floor.slot_free_at[0] = day.capacity


@inline
def rewind(day: Day, floor: Floor, earlier: Floor, jobs: Ints, first: int, stop: int) -> None:
    """Make `floor` equal to `earlier`, given that only the orders of `jobs[first:stop]` differ."""
    for m in range(len(floor.machines)):
        floor.machines[m] = earlier.machines[m]
    for k in range(first, stop):
        o = day.jobs[index(jobs[index(k)])].order
        floor.orders[o] = earlier.orders[o]
    if _is_limited(floor):
        for slot in range(earlier.slot_free_at[0] + 1):
            floor.slot_free_at[slot] = earlier.slot_free_at[slot]


@inline
def index(k: int) -> int:
    """Promise that `k` is not negative, which spares each array access numba's wrap-around test."""
    return np.uint64(k)  # type: ignore[return-value]


@inline
def next_machine(floor: Floor) -> int:
    """The machine that is free first."""
    first, soonest = 0, floor.machines[0].free_at
    for m in range(1, len(floor.machines)):
        first = m if floor.machines[m].free_at < soonest else first
        soonest = min(soonest, floor.machines[m].free_at)
    return first


@inline
def work_time(day: Day, job: int, m: int) -> int:
    facts = day.jobs[index(job)]
    return int(int(np.rint(facts.duration * day.speed[index(m)])) + facts.inner_setups)


@inline
def tardiness(day: Day, job: int, end: int) -> float:
    facts = day.jobs[index(job)]
    late = float(max(0, end - facts.due))
    on_ramp = min(late, facts.ramp)
    return float(facts.weight * (late - on_ramp + on_ramp * on_ramp * facts.curvature))


@inline
def setup_time(day: Day, before: int, job: int) -> int:
    setups, rules = day.setups, len(day.setups.on_change)
    if before == NO_JOB or rules > 3:
        return _any_setup_time(setups, before, job)
    source, to = day.jobs[index(before)], day.jobs[index(job)]
    total = setups.change_0 * (source.value_0 != to.value_0) + setups.change_1 * (source.value_1 != to.value_1)
    return int(total + _rule_time(setups, 2, source.value_2, to.value_2) if rules == 3 else total)


@inline
def _rule_time(setups: Setups, rule: int, source: int, to: int) -> int:
    size = setups.size[rule]
    if source < size and to < size:
        return int(setups.table[index(setups.offset[rule] + source * size + to)])
    return int(setups.on_change[rule] * (source != to))


@subroutine
def _any_setup_time(setups: Setups, before: int, job: int) -> int:
    if before == NO_JOB:
        return int(setups.initial[index(job)])
    total = 0
    for rule in range(len(setups.on_change)):
        total += _rule_time(setups, rule, setups.value[index(before), rule], setups.value[index(job), rule])
    return total


@inline
def place(day: Day, floor: Floor, job: int, m: int) -> tuple[int, int]:
    """Append `job` to machine `m`. Return its start and end, which are NEVER if its order cannot get a slot."""
    machine, order = floor.machines[index(m)], floor.orders[day.jobs[index(job)].order]
    if order.opened_at == NEVER:
        if order.jobs_left == 1 and day.jobs[index(job)].duration == 0:
            order.opened_at, order.jobs_left = -NEVER, 0  # open for no time at all, it takes and returns no slot
        elif floor.slot_free_at[0] == 0:
            return NEVER, NEVER
        else:
            order.opened_at = _take_slot(floor.slot_free_at) if _is_limited(floor) else -NEVER

    setup, work = setup_time(day, machine.last_job, job), work_time(day, job, m)
    earliest = max(day.jobs[index(job)].release, order.opened_at)
    start = max(machine.free_at + setup, earliest)
    end = start + work
    if end >= machine.break_at:
        ready, pause = _after_work(day.breaks, machine.next_break, machine.free_at, setup)
        start, pause = _after_work(day.breaks, pause, max(ready, earliest), 0)
        end, pause = _after_work(day.breaks, pause, start, work)
        machine.next_break, machine.break_at = pause, day.breaks[pause, 0]
    machine.free_at, machine.last_job = end, job

    order.closes_at = max(order.closes_at, end)
    order.jobs_left -= 1
    if order.jobs_left == 0 and _is_limited(floor):
        _return_slot(floor.slot_free_at, order.closes_at)
    return start, end


@inline
def _after_work(breaks: Ints, pause: int, time: int, work: int) -> tuple[int, int]:
    """When `work` begun at `time` is done, and the first break not yet passed. Work never begins in a break."""
    while breaks[pause, 0] <= time or breaks[pause, 0] < time + work:
        work -= max(0, breaks[pause, 0] - time)
        time = max(time, breaks[pause, 1])
        pause += 1
    return time + work, pause


@inline
def _is_limited(floor: Floor) -> bool:
    return len(floor.slot_free_at) <= len(floor.orders)


@inline
def _take_slot(slots: Ints) -> int:
    slots[0] -= 1
    return int(slots[index(slots[0] + 1)])


@inline
def _return_slot(slots: Ints, time: int) -> None:
    slots[0] += 1
    hole = slots[0]
    while hole > 1 and slots[index(hole - 1)] < time:
        slots[index(hole)] = slots[index(hole - 1)]
        hole -= 1
    slots[index(hole)] = time
