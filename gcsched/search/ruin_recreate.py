"""Ruin and recreate on machine lists: a few jobs leave, and each returns where it adds least.

It changes which jobs are given up as late. Single moves cannot, since making room costs much before it gains.
"""

import math

from gcsched.kernels.arrays import NO_JOB, Day, Record, Records
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.rng import below, uniform
from gcsched.kernels.timing import index, may_run, setup_time, work_time
from gcsched.search.list_state import BY_END, BY_RATIO, Lists, keep_if_best, overtime, partner, retime, settle

MOST_REMOVED = 8
_DRAWS_FOR_A_LATE_JOB = 40
_OTHER_LATE_JOBS, _BY_END = 0.2, 0.2  # of the jobs beside the first, and of the ruins
_REACH, _STEPS_A_JOB = 200, 30


@kernel
def ruin_and_recreate(
    day: Day, lists: Lists, kept: Records, removed: Records, setups: bool, temperature: float, steps: int
) -> None:
    """Anneal at one temperature for about `steps` placements.

    `lists.spare` and `kept` must be copies of the cells and the machines, to return to. `removed` is room for cells.
    """
    cells, machines, places, rng, totals = lists.cells, lists.machines, lists.places, lists.rng, lists.totals[0]
    count, doublings = len(places), math.log2(min(len(places), _REACH))
    while steps > 0 and (totals.cost > 0 or totals.overtime):
        ranking, size, first = BY_END if uniform(rng) < _BY_END else BY_RATIO, 0, NO_JOB
        for _ in range(2 + below(rng, MOST_REMOVED - 1)):
            job = partner(lists.ranked, lists.rank, rng, ranking, max(first, 0), doublings)
            for _ in range(_DRAWS_FOR_A_LATE_JOB * (first == NO_JOB or uniform(rng) < _OTHER_LATE_JOBS)):
                job = below(rng, count)
                cell = cells[index(places[index(job)].cell)]
                if cell.end > cell.due:
                    break
            first, is_new = job if first == NO_JOB else first, True
            for k in range(size):
                is_new &= removed[k].job != job
            removed[size], size = cells[index(places[index(job)].cell)], size + is_new
        change, penalties, over = 0.0, 0.0, 0
        for turn in range(2 * size):
            cell = removed[turn % size]
            if turn < size:
                m, at = places[index(cell.job)].machine, places[index(cell.job)].cell
                while cells[index(at)].job != cell.job:
                    at -= 1
            else:
                m, at, scanned = _best_place(day, cells, machines, cell, setups, below(rng, len(machines)))
                steps -= scanned
                if at < 0:
                    change = math.inf
                    break
            machine = machines[index(m)]
            was_over, kept[index(m)].limit = overtime(cells, machine), -1  # marks it as changed
            if turn < size:
                cell.end = cells[index(at)].end
                for k in range(index(at), index(machine.stop)):
                    cells[k] = cells[k + index(1)]
            else:
                for k in range(machine.stop, at - 1, -1):
                    cells[index(k + 1)] = cells[index(k)]
                cells[index(at)] = cell
            machine.stop += 1 if turn >= size else -1
            change += retime(day, cells, machine, m, at, at + 1 + (turn >= size))[0]
            added = overtime(cells, machine) - was_over
            over, penalties, steps = over + added, penalties + machine.penalty * added, steps - (machine.stop - at) // 4
        is_accepted = change + penalties < -temperature * math.log(1 - uniform(rng))
        source, target = (cells, lists.spare) if is_accepted else (lists.spare, cells)
        for m in range(len(machines)):
            machine = machines[m]
            if kept[m].limit < 0:
                if is_accepted:
                    settle(day.jobs, cells, places, machine, m, machine.first, machine.stop)
                machine.stop = machine.stop if is_accepted else kept[m].stop
                kept[m] = machine
                for k in range(index(machine.first), index(machine.stop + 1)):
                    target[k] = source[k]
        if is_accepted:
            totals.cost, totals.overtime = totals.cost + change, totals.overtime + over
            keep_if_best(cells, machines, totals, lists.best)
        steps, totals.moves = steps - _STEPS_A_JOB * size, totals.moves + 1


@inline
def _best_place(
    day: Day, cells: Records, machines: Records, new: Record, setups: bool, first: int
) -> tuple[int, int, int]:
    """The machine and the cell, or -1 if no list has room; and the steps. Breaks and idle time are not counted.

    With setups, the jobs behind are taken to pay in proportion to their delay.
    """
    least, best_machine, best_cell, steps, job = math.inf, -1, -1, 0, new.job
    release, due, weight = day.jobs[index(job)].release, new.due, new.weight
    for turn in range(len(machines)):
        m = first + turn if first + turn < len(machines) else first + turn - len(machines)
        machine = machines[index(m)]
        if machine.stop == machine.limit or not may_run(day, job, m):
            continue
        work, at = max(work_time(day, job, m), 1), machine.stop
        behind = machine.penalty * min(max(cells[index(at - 1)].end + work - machine.closes_at, 0), work)
        while behind < least or setups:
            before = cells[index(at - 1)]
            end, added = max(before.end, release) + work, behind
            if setups or before.end < release:
                setup, after = setup_time(day, m, before.job, job), cells[index(at)].job
                end = max(before.end + setup, release) + work
                detour = setup_time(day, m, job, after) - setup_time(day, m, before.job, after) if after >= 0 else 0
                added, steps = behind * (end - before.end + detour) / work, steps + 1
            added += weight * max(end - due, 0)
            if added < least:
                least, best_machine, best_cell = added, m, at
            if at == machine.first or before.end < release or (end <= due and not setups):
                break
            behind, at = behind + before.weight * min(max(before.end + work - before.due, 0), work), at - 1
        steps += 1 + (machine.stop - at) // 5
    return best_machine, best_cell, steps
