"""Breaks, setups and pallet slots: the one jitted statement of the rules.

A solution is one list of jobs with a machine for each. Jobs are placed in list order, each as early as it can be.
An order takes the slot that frees first when its first job is placed, and all of its jobs start after that time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.arrays import NEVER, NO_JOB, Day, Floats, Ints, Setups
from gcsched.jit import inline, kernel, subroutine

Records = NDArray[Any]

INFEASIBLE = np.inf
_MACHINE = np.dtype([(name, np.int64) for name in ("free_at", "last_job", "next_break", "break_at")], align=True)
_ORDER = np.dtype([(name, np.int64) for name in ("jobs_left", "opened_at", "closes_at")], align=True)


class Shop(NamedTuple):
    """The state after some jobs were placed. An order that has not begun has `opened_at == NEVER`."""

    machines: Records
    orders: Records
    slot_free_at: Ints  # cell 0 counts the slots that no order holds; their times follow as a binary min-heap


class Solution(NamedTuple):
    """A job list, and the machine of the job at each place in it."""

    jobs: Ints
    machines: Ints


class Times(NamedTuple):
    """By place in the list."""

    start: Ints
    end: Ints
    cost: Floats


def new_shop(day: Day) -> Shop:
    return Shop(
        np.zeros(len(day.speed), _MACHINE),
        np.zeros(len(day.order_first) - 1, _ORDER),
        np.zeros(day.capacity + 1, np.int64),
    )


def new_solution(day: Day) -> Solution:
    return Solution(np.zeros(len(day.due), np.int64), np.zeros(len(day.due), np.int64))


def new_times(day: Day) -> Times:
    return Times(np.zeros(len(day.due), np.int64), np.zeros(len(day.due), np.int64), np.zeros(len(day.due)))


def copy_of(solution: Solution) -> Solution:
    return Solution(solution.jobs.copy(), solution.machines.copy())


def timed(day: Day, solution: Solution) -> tuple[float, Times]:
    """A solution's cost in weighted milliseconds (INFEASIBLE if it runs out of slots) and its times."""
    times = new_times(day)
    return decode(day, new_shop(day), solution, times), times


@kernel
def decode(day: Day, shop: Shop, solution: Solution, times: Times) -> float:
    reset(day, shop)
    total = 0.0
    for k in range(len(solution.jobs)):
        times.start[k], times.end[k] = place(day, shop, solution.jobs[k], solution.machines[k])
        if times.end[k] == NEVER:
            return INFEASIBLE
        times.cost[k] = tardiness(day, solution.jobs[k], times.end[k])
        total += times.cost[k]
    return total


@subroutine
def reset(day: Day, shop: Shop) -> None:
    for m in range(len(shop.machines)):
        machine = shop.machines[m]
        machine.free_at, machine.last_job = day.available[m], NO_JOB
        machine.next_break, machine.break_at = day.first_break[m], day.breaks[day.first_break[m], 0]
    for o in range(len(shop.orders)):
        order = shop.orders[o]
        order.jobs_left, order.opened_at, order.closes_at = day.order_first[o + 1] - day.order_first[o], NEVER, -NEVER
    for slot in range(1, day.capacity + 1):
        shop.slot_free_at[slot] = -NEVER
    shop.slot_free_at[0] = day.capacity


@inline
def rewind(day: Day, shop: Shop, earlier: Shop, jobs: Ints, first: int, stop: int) -> None:
    """Make `shop` equal to `earlier`, given that only the orders of `jobs[first:stop]` differ."""
    for m in range(len(shop.machines)):
        shop.machines[m] = earlier.machines[m]
    for k in range(first, stop):
        o = index(day.order[index(jobs[index(k)])])
        shop.orders[o] = earlier.orders[o]
    if _is_limited(shop):
        for slot in range(earlier.slot_free_at[0] + 1):
            shop.slot_free_at[slot] = earlier.slot_free_at[slot]


@inline
def index(k: int) -> int:
    """Promise that `k` is not negative, which spares each array access numba's wrap-around test."""
    return np.uint64(k)  # type: ignore[return-value]


@inline
def work_time(day: Day, job: int, m: int) -> int:
    return int(np.rint(day.duration[index(job)] * day.speed[index(m)]))


@inline
def tardiness(day: Day, job: int, end: int) -> float:
    return float(day.weight[index(job)] * max(0, end - day.due[index(job)]))


@inline
def rule_time(setups: Setups, rule: int, source: int, to: int) -> int:
    """One rule's setup between two of its values."""
    size = setups.size[rule]
    if source < size and to < size:
        return int(setups.table[index(setups.offset[rule] + source * size + to)])
    return int(setups.on_change[rule] * (source != to))


@inline
def setup_time(setups: Setups, before: int, job: int) -> int:
    if before == NO_JOB:
        return int(setups.initial[index(job)])
    value, source, to = setups.value, index(before), index(job)
    total = setups.on_change[0] * (value[source, 0] != value[to, 0])
    total += setups.on_change[1] * (value[source, 1] != value[to, 1])
    for rule in range(2, len(setups.on_change)):
        total += rule_time(setups, rule, value[source, rule], value[to, rule])
    return int(total)


@inline
def place(day: Day, shop: Shop, job: int, m: int) -> tuple[int, int]:
    """Append `job` to machine `m`. Return its start and end, which are NEVER if its order cannot get a slot."""
    machine, order = shop.machines[index(m)], shop.orders[index(day.order[index(job)])]
    if order.opened_at == NEVER:
        if order.jobs_left == 1 and day.duration[index(job)] == 0:
            order.opened_at, order.jobs_left = -NEVER, 0  # open for no time at all, it takes and returns no slot
        elif shop.slot_free_at[0] == 0:
            return NEVER, NEVER
        else:
            order.opened_at = _take_slot(shop.slot_free_at) if _is_limited(shop) else -NEVER

    setup, work = setup_time(day.setups, machine.last_job, job), work_time(day, job, m)
    earliest = max(day.release[index(job)], order.opened_at)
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
    if order.jobs_left == 0 and _is_limited(shop):
        _return_slot(shop.slot_free_at, order.closes_at)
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
def _is_limited(shop: Shop) -> bool:
    return len(shop.slot_free_at) <= len(shop.orders)


@inline
def _take_slot(heap: Ints) -> int:
    first, last, size = heap[1], heap[heap[0]], heap[0] - 1
    heap[0], hole = size, 1
    while 2 * hole <= size:
        child = 2 * hole
        child += child < size and heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[hole], hole = heap[child], child
    heap[hole] = last
    return int(first)


@inline
def _return_slot(heap: Ints, time: int) -> None:
    heap[0] += 1
    hole = heap[0]
    while hole > 1 and heap[hole // 2] > time:
        heap[hole], hole = heap[hole // 2], hole // 2
    heap[hole] = time
