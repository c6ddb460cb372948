"""The start of a pass: decode the whole list, and price the marginal cost of a delay at each point of it.

A delay is passed on to the next job on the machine, unless that job was waiting anyway, and to the order that waits
for the slot. Following these links backwards gives each job and each cut a price for a millisecond.
"""

import math

from gcsched.kernels.arrays import NO_JOB, Day, Records
from gcsched.kernels.jit import inline, spliced
from gcsched.kernels.timing import Decoder, Solution, index, place, reset, setup_time, tardiness
from gcsched.search.annealer_state import Prices, Settings, State
from gcsched.search.neighbour_lists import sort_neighbours


@spliced
def begin_pass(day: Day, state: State, settings: Settings) -> None:
    progress, current, trial = state.progress[0], state.current, state.trial
    cost = _take_notes(day, state, settings)
    if not settings.dispatch:
        _sort_by_start(current, state.notes)
    if cost < progress.best_cost:
        keep_as_best(state, cost)
    if day.by_order:
        _rank_jobs(day, state)
    _price_delays(day, state, settings)
    for k in range(len(current.jobs)):
        state.place_of[index(current.jobs[k])] = k
        trial.jobs[k], trial.machines[k] = current.jobs[k], current.machines[k]
    sort_neighbours(state.neighbours, current.jobs)
    reset(day, state.front)
    reset(day, state.decoder)
    progress.cursor = progress.tries_left = 0
    progress.front_cost = progress.cost_since_cut = 0.0
    progress.steps -= 4 * len(current.jobs)


@inline
def charge(day: Day, preferences: Records, decoder: Decoder, settings: Settings, job: int, m: int) -> tuple[float, int]:
    """Place a job, and return what the search pays for it and its end."""
    before = decoder.machines[index(m)].last_job
    setup = setup_time(day, m, before, job)
    _, end, cost = place(day, decoder, job, m)
    cost += _surcharge(day, settings, job, setup, end)
    return cost + _preference_cost(day, preferences, settings, m, before, job, end), end


@spliced
def _surcharge(day: Day, settings: Settings, job: int, setup: int, end: int) -> float:
    lateness = settings.line_price * tardiness(day, job, end) if day.by_order else 0.0
    return settings.setup_price * setup + lateness


@spliced
def _preference_cost(
    day: Day, preferred: Records, settings: Settings, m: int, before: int, job: int, end: int
) -> float:
    cost = settings.move_price * is_moved(preferred, m, before, job) if settings.move_price else 0.0
    if settings.time_price:
        cost += settings.time_price * preferred[index(job)].urgency * (end - day.jobs[index(job)].release)
    return cost


@inline
def is_moved(preferred: Records, m: int, before: int, job: int) -> int:
    """1 if the job has left its old machine, or follows one there that it used to precede."""
    own = preferred[index(job)]
    if own.machine != m:
        return int(own.machine >= 0)
    return int(before != NO_JOB and preferred[index(before)].machine == m and preferred[index(before)].rank > own.rank)


@spliced
def keep_as_best(state: State, cost: float) -> None:
    current, best, state.progress[0].best_cost = state.current, state.best, cost
    for k in range(len(current.jobs)):
        best.jobs[k], best.machines[k] = current.jobs[k], current.machines[k]


@inline
def _take_notes(day: Day, state: State, settings: Settings) -> float:
    decoder, current, cost = state.decoder, state.current, 0.0
    reset(day, decoder)
    for k in range(len(day.jobs)):
        job = current.jobs[k]
        machine, notes = decoder.machines[index(current.machines[k])], state.notes[index(job)]
        setup = setup_time(day, current.machines[k], machine.last_job, job)
        ready, before = machine.free_at + setup, machine.last_job
        notes.start, notes.end, paid = place(day, decoder, job, current.machines[k])
        notes.idle = max(day.jobs[index(job)].release, decoder.orders[day.jobs[index(job)].order].opened_at) - ready
        cost += paid + _surcharge(day, settings, job, setup, notes.end)
        cost += _preference_cost(day, state.preferences, settings, current.machines[k], before, job, notes.end)
    return cost


@spliced
def _rank_jobs(day: Day, state: State) -> None:
    orders, first, order_jobs = day.orders, day.order_first, day.order_jobs
    for o in range(len(orders)):
        notes = state.order_notes[o]
        notes.cost = notes.second_cost = orders[o].cost
        for k in range(first[o], first[o + 1]):
            cost = tardiness(day, order_jobs[k], state.notes[index(order_jobs[k])].end)
            notes.cost, notes.second_cost = max(notes.cost, cost), max(notes.second_cost, min(notes.cost, cost))


@inline
def _sort_by_start(solution: Solution, notes: Records) -> None:
    """Places near each other become near in time. No job starts later for it. The list is nearly sorted already."""
    jobs, machines = solution.jobs, solution.machines
    for k in range(1, len(jobs)):
        job, m, hole = jobs[k], machines[k], k
        while hole > 0 and notes[index(jobs[hole - 1])].start > notes[index(job)].start:
            jobs[hole], machines[hole] = jobs[hole - 1], machines[hole - 1]
            hole -= 1
        jobs[hole], machines[hole] = job, m


@inline
def _price_delays(day: Day, state: State, settings: Settings) -> None:
    prices, current, shift = state.prices, state.current, state.shift
    flow, waits, waiting, pallet_flow = prices.flow, prices.waits, 0, 0.0
    for m in range(len(flow)):
        flow[m] = 0.0
    for k in range(len(day.jobs) - 1, -1, -1):
        job, m = current.jobs[k], current.machines[k]
        facts = day.jobs[index(job)]
        notes, order = state.notes[index(job)], state.decoder.orders[facts.order]
        pallet_price = 0.0
        if notes.end == order.closes_at:
            for w in range(waiting - 1, -1, -1):
                if waits[w, 0] == notes.end:
                    pallet_price += waits[w, 1]
                    waiting -= 1
                    waits[w, 0], waits[w, 1] = waits[waiting, 0], waits[waiting, 1]
            closing = state.order_notes[facts.order]
            closing.closes_at, closing.price = notes.end, pallet_price
        pallet_flow -= pallet_price
        cost = tardiness(day, job, notes.end)
        share = settings.line_price + (cost >= order.cost) if day.by_order else 1.0
        flow[m] += pallet_price + share * (tardiness(day, job, notes.end + 1) - cost)
        flow[m] += settings.time_price * state.preferences[index(job)].urgency
        notes.price = flow[m]
        if notes.idle > 0:
            flow[m] *= math.exp(-2 * notes.idle / settings.job_time)  # a short wait is soon used up by other moves
            if order.opened_at > facts.release and waiting < len(waits):
                waits[waiting, 0], waits[waiting, 1] = order.opened_at, notes.price - flow[m]
                waiting, pallet_flow = waiting + 1, pallet_flow + waits[waiting, 1]
        if k & ((1 << shift) - 1) == 0:
            _price_cut(prices, k >> shift, pallet_flow if waiting else 0.0, settings.price_blend)
    prices.pallet[-1] = prices.total[-1] = 0.0


@spliced
def _price_cut(prices: Prices, cut: int, pallet_flow: float, blend: float) -> None:
    """Machines share a part of their prices, because later moves can shift work between them."""
    total = pallet_flow
    for flow in prices.flow:
        total += flow
    for m in range(len(prices.flow)):
        prices.machine[cut, m] = (1 - blend) * prices.flow[m] + blend * total / len(prices.flow)
    prices.pallet[cut], prices.total[cut] = (1 - blend) * pallet_flow, total
