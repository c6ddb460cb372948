"""Breaks, setups and pallet slots: the one jitted statement of the rules.

A solution is one list of jobs with a machine for each. Jobs are placed in list order, each as early as it can be.
An order takes the slot that frees first when its first job is placed, and all of its jobs start after that time.
"""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NEVER, NO_JOB, ORDER, Day, Ints, Records, Setups
from gcsched.kernels.jit import inline, kernel, subroutine

INFEASIBLE = np.inf
_MACHINE = np.dtype([(name, np.int64) for name in ("free_at", "last_job", "next_break", "break_at")], align=True)


class Decoder(NamedTuple):
    """The decoder's state: machines, orders and pallet slots after some jobs were placed."""

    machines: Records
    orders: Records
    slot_free_at: Ints  # cell 0 counts the slots that no order holds; their times follow, latest first
    owed: Ints  # one cell: a hash of the costs that open orders have run up and not yet paid


class Solution(NamedTuple):
    """A job list, and the machine of the job at each place in it."""

    jobs: Ints
    machines: Ints


class Times(NamedTuple):
    """By place in the list."""

    start: Ints
    end: Ints


def new_decoder(day: Day) -> Decoder:
    return Decoder(
        np.zeros(len(day.speed), _MACHINE),
        np.zeros(len(day.orders), ORDER),
        np.zeros(day.capacity + 1, np.int64),
        np.zeros(1, np.int64),
    )


def new_solution(day: Day) -> Solution:
    return Solution(np.zeros(len(day.jobs), np.int64), np.zeros(len(day.jobs), np.int64))


def new_times(day: Day) -> Times:
    return Times(np.zeros(len(day.jobs), np.int64), np.zeros(len(day.jobs), np.int64))


def copy_of(solution: Solution) -> Solution:
    return Solution(solution.jobs.copy(), solution.machines.copy())


def timed(day: Day, solution: Solution) -> tuple[float, Times]:
    """A solution's cost in weighted milliseconds (INFEASIBLE if a job cannot be placed) and its times."""
    times = new_times(day)
    return decode(day, new_decoder(day), solution, times), times


def by_start(day: Day, solution: Solution) -> Solution:
    """The list in the order in which its jobs start."""
    places = np.argsort(timed(day, solution)[1].start, kind="stable")
    return Solution(solution.jobs[places], solution.machines[places])


@kernel
def decode(day: Day, decoder: Decoder, solution: Solution, times: Times) -> float:
    reset(day, decoder)
    total = 0.0
    for k in range(len(solution.jobs)):
        times.start[k], times.end[k], cost = place(day, decoder, solution.jobs[k], solution.machines[k])
        if times.end[k] == NEVER:
            return INFEASIBLE
        total += cost
    return total


@subroutine
def reset(day: Day, decoder: Decoder) -> None:
    for m in range(len(decoder.machines)):
        machine = decoder.machines[m]
        machine.free_at, machine.last_job = day.available[m], NO_JOB
        machine.next_break, machine.break_at = day.first_break[m], day.breaks[day.first_break[m], 0]
    for o in range(len(decoder.orders)):
        decoder.orders[o] = day.orders[o]
        decoder.orders[o].jobs_left = day.order_first[o + 1] - day.order_first[o]
    for slot in range(day.capacity + 1):
        decoder.slot_free_at[slot] = day.slot_free_at[slot]
    decoder.owed[0] = 0


@inline
def rewind(day: Day, decoder: Decoder, earlier: Decoder, jobs: Ints, first: int, stop: int) -> None:
    """Make `decoder` equal to `earlier`, given that only the orders of `jobs[first:stop]` differ."""
    for m in range(len(decoder.machines)):
        decoder.machines[m] = earlier.machines[m]
    for k in range(first, stop):
        o = day.jobs[index(jobs[index(k)])].order
        decoder.orders[o] = earlier.orders[o]
    decoder.owed[0] = earlier.owed[0]
    if day.limited:
        for slot in range(earlier.slot_free_at[0] + 1):
            decoder.slot_free_at[slot] = earlier.slot_free_at[slot]


@inline
def index(k: int) -> int:
    """Promise that `k` is not negative, which spares each array access numba's wrap-around test."""
    return np.uint64(k)  # type: ignore[return-value]


@inline
def next_machine(decoder: Decoder) -> int:
    """The machine that is free first."""
    first, soonest = 0, decoder.machines[0].free_at
    for m in range(1, len(decoder.machines)):
        first = m if decoder.machines[m].free_at < soonest else first
        soonest = min(soonest, decoder.machines[m].free_at)
    return first


@subroutine
def machine_after(decoder: Decoder, passed: int) -> int:
    """The machine that is free next after `passed`, which is not the last."""
    first, soonest = 0, NEVER
    for m in range(len(decoder.machines)):
        if (decoder.machines[passed].free_at, passed) < (decoder.machines[m].free_at, m) < (soonest, 0):
            first, soonest = m, decoder.machines[m].free_at
    return first


@inline
def may_run(day: Day, job: int, m: int) -> bool:
    return len(day.allowed) == 0 or bool(day.allowed[index(job), index(m)])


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
def setup_time(day: Day, m: int, before: int, job: int) -> int:
    setups, rules = day.setups, len(day.setups.on_change)
    if before == NO_JOB or rules > 3:
        return _any_setup_time(setups, m, before, job)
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
def _any_setup_time(setups: Setups, m: int, before: int, job: int) -> int:
    if before == NO_JOB:
        return int(setups.initial[min(m, len(setups.initial) - 1), index(job)])
    total = 0
    for rule in range(len(setups.on_change)):
        total += _rule_time(setups, rule, setups.value[index(before), rule], setups.value[index(job), rule])
    return total


@inline
def place(day: Day, decoder: Decoder, job: int, m: int) -> tuple[int, int, float]:
    """Append `job` to machine `m`. Return its start, its end and what is paid for it.

    The times are NEVER if it may not run there, or its order cannot get a slot. By order, an order's last job pays.
    """
    if not may_run(day, job, m):
        return NEVER, NEVER, INFEASIBLE
    machine, order = decoder.machines[index(m)], decoder.orders[day.jobs[index(job)].order]
    if order.opened_at == NEVER:
        if order.jobs_left == 1 and day.jobs[index(job)].duration == 0:
            order.opened_at, order.jobs_left = -NEVER, 0  # open for no time at all, it takes and returns no slot
        elif decoder.slot_free_at[0] == 0:
            return NEVER, NEVER, INFEASIBLE
        else:
            order.opened_at = _take_slot(decoder.slot_free_at) if day.limited else -NEVER

    setup, work = setup_time(day, m, machine.last_job, job), work_time(day, job, m)
    earliest = max(day.jobs[index(job)].release, order.opened_at)
    start = max(machine.free_at + setup, earliest)
    end = start + work
    if end >= machine.break_at:
        start, end, pause = _through_breaks(day.breaks, machine.next_break, machine.free_at, setup, earliest, work)
        machine.next_break, machine.break_at = pause, day.breaks[pause, 0]
    machine.free_at, machine.last_job = end, job

    order.closes_at = max(order.closes_at, end)
    order.jobs_left -= 1
    if order.jobs_left == 0 and day.limited:
        _return_slot(decoder.slot_free_at, order.closes_at)
    cost = tardiness(day, job, end)
    if day.by_order:
        before, paid = order.cost, day.orders[day.jobs[index(job)].order].cost
        order.cost = max(before, cost)
        cost = order.cost - paid if order.jobs_left <= 0 else 0.0
        decoder.owed[0] += _bits(order.cost if order.jobs_left > 0 else paid) - _bits(before)
    return start, end, cost


@inline
def run_job(day: Day, m: int, before: int, free_at: int, pause: int, job: int) -> tuple[int, int]:
    """Where it needs no slot: the job's end, and the first break that it has not passed."""
    setup, work, release = setup_time(day, m, before, job), work_time(day, job, m), day.jobs[index(job)].release
    end = max(free_at + setup, release) + work
    if end >= day.breaks[index(pause), 0]:
        _, end, pause = _through_breaks(day.breaks, pause, free_at, setup, release, work)
    return end, pause


@inline
def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


@inline
def _through_breaks(
    breaks: Ints, pause: int, free_at: int, setup: int, earliest: int, work: int
) -> tuple[int, int, int]:
    """The start and end of a job that meets a break, and the first break not yet passed."""
    ready, pause = _after_work(breaks, pause, free_at, setup)
    start, pause = _after_work(breaks, pause, max(ready, earliest), 0)
    end, pause = _after_work(breaks, pause, start, work)
    return start, end, pause


@inline
def _after_work(breaks: Ints, pause: int, time: int, work: int) -> tuple[int, int]:
    """When `work` begun at `time` is done, and the first break not yet passed. Work never begins in a break."""
    while breaks[pause, 0] <= time or breaks[pause, 0] < time + work:
        work -= max(0, breaks[pause, 0] - time)
        time = max(time, breaks[pause, 1])
        pause += 1
    return time + work, pause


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
