"""One job list for each machine: the state of the search on days where no pallet limit binds.

Machines then do not affect each other, so a move times only those that it changes, and its cost is exact.
"""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints, Record, Records
from gcsched.kernels.jit import inline, spliced, subroutine
from gcsched.kernels.rng import Rng, new_rng, uniform
from gcsched.kernels.timing import Solution, index, run_job, timed

BY_END, BY_DUE, BY_LENGTH, BY_RATIO = range(4)  # the rankings in which a job's partner is near it
LONGEST_BLOCK = 12

_CELL = np.dtype(
    [
        ("job", np.int64),
        ("due", np.int64),
        ("weight", np.float64),
        ("end", np.int64),
        ("pause", np.int64),  # the first break that it has not passed
        ("price", np.float64),  # of a millisecond of delay, from this job on
    ],
    align=True,
)
_MACHINE = np.dtype(
    [
        ("first", np.int64),  # its cells are `first` to `stop`, between two that hold no job, and may grow to `limit`
        ("stop", np.int64),
        ("limit", np.int64),
        ("closes_at", np.int64),
        ("penalty", np.float64),  # for each millisecond of work after that
        ("never_waits", np.bool_),  # for a release or a break, so a delay passes down its list unchanged
    ],
    align=True,
)
_PLACE = np.dtype([("machine", np.int64), ("cell", np.int64)], align=True)
_TOTALS = np.dtype(
    [("cost", np.float64), ("best_cost", np.float64), ("overtime", np.int64), ("moves", np.int64)], align=True
)


class Lists(NamedTuple):
    """A machine may work past its closing time, at a penalty. No `best` solution does."""

    cells: Records
    spare: Records  # as many again, for a move's own use
    machines: Records
    places: Records  # by job
    ranked: Ints  # [ranking, rank]: the job
    rank: Ints  # [ranking, job]
    totals: Records
    best: Ints  # the cells' jobs, each machine's followed by NO_JOB
    rng: Rng


def new_lists(day: Day, start: Solution, random: np.random.Generator) -> Lists:
    """The lists of `start`, not yet timed."""
    jobs, (cost, times) = len(day.jobs), timed(day, start)
    machines, sizes = np.zeros(len(day.speed), _MACHINE), np.bincount(start.machines, minlength=len(day.speed))
    room = np.minimum(2 * (sizes + jobs // len(sizes) + LONGEST_BLOCK), jobs)
    machines["limit"] = np.cumsum(room + 2) - 1
    machines["first"] = first = machines["limit"] - room
    machines["stop"] = first + sizes
    cells, listed = np.zeros(machines["limit"][-1] + 1, _CELL), start.jobs[np.argsort(start.machines, kind="stable")]
    cells["job"], used = NO_JOB, np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(jobs)
    cells["job"][used], cells["weight"][used] = listed, day.weight[listed]
    cells["due"][used] = cells["end"][used] = day.due[listed]
    cells["end"][first - 1], cells["pause"][first - 1] = day.available, day.first_break
    ends, ratios = times.end[np.argsort(start.jobs)], day.weight / np.maximum(day.duration, 1)
    keys = ((ends,), (day.duration, day.due), (day.due, day.duration), (day.due, ratios))
    ranked = np.array([np.lexsort(key) for key in keys])
    return Lists(
        cells=cells,
        spare=cells.copy(),
        machines=machines,
        places=np.zeros(jobs, _PLACE),
        ranked=ranked,
        rank=np.argsort(ranked),
        totals=np.array([(0, cost, 0, 0)], _TOTALS),
        best=np.insert(listed, np.cumsum(sizes), NO_JOB),
        rng=new_rng(random),
    )


def closing_times(day: Day, horizon: int) -> Ints:
    """For each machine, the start of its first break that lasts beyond `horizon`; NEVER if it has none."""
    starts = np.where(day.breaks[:, 1] > horizon, day.breaks[:, 0], NEVER)
    return np.maximum(np.minimum.reduceat(starts, day.first_break), day.available)


def best_solution(lists: Lists) -> Solution:
    """Machine by machine."""
    is_job = lists.best != NO_JOB
    return Solution(lists.best[is_job], np.cumsum(~is_job)[is_job])


def as_rows(cells: Records) -> Ints:
    """A view with a row of integers for each cell, which numpy moves much faster than records."""
    return cells.view(np.int64).reshape(len(cells), -1)


def sort_on_time_jobs(lists: Lists) -> None:
    """Put each run of jobs that are on time in the order of due dates. They must then be timed anew.

    Without setups and waits they stay on time, and can bear the longest delay. An anneal leaves them no slack.
    """
    cells = lists.cells
    edges = np.bincount(lists.machines["first"], minlength=len(cells))
    edges -= np.bincount(lists.machines["stop"], minlength=len(cells))
    places = np.flatnonzero((np.cumsum(edges) > 0) & (cells["end"] <= cells["due"]))
    runs, rows = places - np.arange(len(places)), as_rows(cells)
    keys = runs * len(cells) + lists.rank[BY_DUE, cells["job"][places]]
    rows[places] = rows[places[np.argsort(keys, kind="stable")]]


@spliced
def cost_at(cell: Record, end: int) -> float:
    return float(cell.weight * max(end - cell.due, 0))


@spliced
def overtime(cells: Records, machine: Record) -> int:
    return int(max(cells[index(machine.stop - 1)].end - machine.closes_at, 0))


@inline
def partner(ranked: Ints, rank: Ints, rng: Rng, ranking: int, job: int, doublings: float) -> int:
    """A job near `job` in a ranking. Each of so many doublings of the distance is as likely as the next."""
    count, sample = rank.shape[1], (2 * uniform(rng) - 1) * doublings
    power = int(abs(sample))
    distance = int((1 << power) * (1 + abs(sample) - power))
    other = rank[index(ranking), index(job)] + (distance if sample > 0 else -distance)
    other = abs(other) if other < count else 2 * count - 2 - other
    return int(ranked[index(ranking), index(min(max(other, 0), count - 1))])


@subroutine
def retime(day: Day, cells: Records, machine: Record, m: int, first: int, stop: int) -> tuple[float, int]:
    """Time a machine's cells, after those from `first` to `stop` have got another job or another one before them.

    Return the change from what they cost at their old times, and the first cell that kept its time.
    """
    change, delay, k = 0.0, 0, first
    while k < machine.stop and (k < stop or (delay != 0 and not machine.never_waits)):
        before, cell = cells[index(k - 1)], cells[index(k)]
        end, cell.pause = run_job(day, m, before.job, before.end, before.pause, cell.job)
        change, delay, cell.end, k = change + cost_at(cell, end) - cost_at(cell, cell.end), end - cell.end, end, k + 1
    if delay == 0:
        return change, k
    for rest in range(index(k), index(machine.stop)):
        cell = cells[rest]
        change += cell.weight * (max(cell.end + delay - cell.due, 0) - max(cell.end - cell.due, 0))
        cell.end += delay
    return change, machine.stop


@subroutine
def settle(jobs: Records, cells: Records, places: Records, machine: Record, m: int, first: int, stop: int) -> int:
    """Bring places and prices up to date, after the cells from `first` to `stop` have changed. Return the steps."""
    k = stop - 1
    while k >= machine.first:
        cell, after = cells[index(k)], cells[index(k + 1)]
        price = cell.weight * (cell.end > cell.due)
        if after.job != NO_JOB and (machine.never_waits or jobs[index(after.job)].release <= cell.end):
            price += after.price
        if k < first and price == cell.price:
            break
        place = places[index(cell.job)]
        place.machine, place.cell, cell.price, k = m, k, price, k - 1
    return (stop - k) // 2


@subroutine
def keep_if_best(cells: Records, machines: Records, totals: Record, best: Ints) -> bool:
    if totals.overtime or totals.cost >= totals.best_cost:
        return False
    cost, count = 0.0, 0  # added up anew, as the changes have gathered rounding errors
    for m in range(len(machines)):
        for k in range(index(machines[m].first), index(machines[m].stop + 1)):
            best[index(count)], count, cost = cells[k].job, count + 1, cost + cost_at(cells[k], cells[k].end)
    totals.cost = totals.best_cost = cost
    return True
