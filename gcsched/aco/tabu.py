"""The paper's tabu search: take out the latest job that is not tabu and put it back elsewhere.

A neighbour puts the job just before another job, on that job's machine, or last on any machine. Neighbours are tried
along the list, so they share the decoded prefix, and one is dropped as soon as it cannot beat the best so far.
"""

import math
from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import NEVER, Day, Ints
from gcsched.kernels.jit import inline, kernel
from gcsched.kernels.run_control import SLICE_STEPS, RunControl
from gcsched.kernels.timing import Decoder, Solution, copy_of, index, new_decoder, place, reset, rewind, timed
from gcsched.support.array_types import Floats

TENURE = 10  # moves for which a moved job may not move again; at most half the jobs
_NEXT, _BEST = range(2)


class Scan(NamedTuple):
    """The neighbours of one move. Neighbour k inserts before place k of `rest`; those past its end append."""

    job: int
    home: int  # the neighbour that would change nothing
    rest: Solution
    cost_from: Floats  # [place]: what `rest` alone costs from there on
    marks: Ints  # _NEXT, _BEST
    costs: Floats  # of the prefix before _NEXT, and of _BEST
    prefix: Decoder
    trial: Decoder


def tabu_search(day: Day, solution: Solution, cost: float, d_ls: float, control: RunControl) -> tuple[float, Solution]:
    """Search until `d_ls × jobs / 100` moves have failed to improve on the best; return that best."""
    jobs = len(day.jobs)
    best_cost, best, patience = cost, solution, math.ceil(d_ls * jobs / 100)
    free_from, move, decoders = np.zeros(jobs, np.int64), 0, (new_decoder(day), new_decoder(day))
    while patience > 0 and not control.spent():
        late, weight = timed(day, solution)[1].end - day.due[solution.jobs], day.weight[solution.jobs]
        lateness = np.where(late * weight > 0, late * weight, late)
        at = int(np.argmax(np.where(free_from[solution.jobs] <= move, lateness, -np.inf)))
        move += 1
        free_from[solution.jobs[at]] = move + min(TENURE, jobs // 2)
        cost, solution = reinsert(day, solution, cost, at, decoders, control)
        control.counts["tabu_moves"] += 1
        if cost < best_cost:
            best_cost, best = cost, solution
            control.offer(cost, solution)
        else:
            patience -= 1
    return best_cost, best


def reinsert(
    day: Day, solution: Solution, cost: float, at: int, decoders: tuple[Decoder, Decoder], control: RunControl
) -> tuple[float, Solution]:
    """Move the job at place `at` to the first improving neighbour, or else to the best one."""
    job, last = int(solution.jobs[at]), len(solution.jobs) - 1
    rest = Solution(np.delete(solution.jobs, at), np.delete(solution.machines, at))
    later = np.flatnonzero(rest.machines[at:] == solution.machines[at])
    home = at + later[0] if len(later) else last + solution.machines[at]
    scan = Scan(job, int(home), rest, np.zeros(last + 1), np.array([0, -1]), np.array([0, np.inf]), *decoders)
    _prepare(day, scan)
    while not _scan(day, scan, cost, SLICE_STEPS) and not control.spent():
        pass
    best = int(scan.marks[_BEST])
    if best < 0:
        return cost, copy_of(solution)
    at, m = (best, rest.machines[best]) if best < last else (last, best - last)
    return float(scan.costs[1]), Solution(np.insert(rest.jobs, at, job), np.insert(rest.machines, at, m))


@kernel
def _prepare(day: Day, scan: Scan) -> None:
    """Fill `cost_from` where it is a lower bound: it is not if a job in between can shorten a setup."""
    reset(day, scan.trial)
    scan.trial.orders[day.jobs[scan.job].order].jobs_left -= 1
    if len(day.setups.table) == 0 and not _any_initial_setup(day):
        for k in range(len(scan.rest.jobs)):
            scan.cost_from[k] = place(day, scan.trial, scan.rest.jobs[k], scan.rest.machines[k])[2]
        for k in range(len(scan.rest.jobs) - 1, -1, -1):
            scan.cost_from[k] += scan.cost_from[k + 1]
    reset(day, scan.trial)
    reset(day, scan.prefix)


@inline
def _any_initial_setup(day: Day) -> bool:
    longest = 0
    for setup in day.setups.initial.flat:
        longest = max(longest, int(setup))
    return longest > 0


@kernel
def _scan(day: Day, scan: Scan, to_beat: float, steps: int) -> bool:
    """Try neighbours for about `steps` placements; return whether the move is decided."""
    rest, last, order = scan.rest, len(scan.rest.jobs), day.jobs[scan.job].order
    while steps > 0:
        neighbour = scan.marks[_NEXT]
        at, m = (neighbour, rest.machines[neighbour]) if neighbour < last else (last, neighbour - last)
        if m == len(day.speed):
            return True
        # A job that opens its order may win it an earlier slot, and then `cost_from` is no bound.
        bounded = scan.prefix.orders[order].opened_at != NEVER or not day.limited
        cost, k, job = scan.costs[0], at, scan.job
        while neighbour != scan.home:
            cost += place(day, scan.trial, job, m)[2]
            if cost + bounded * scan.cost_from[index(k)] >= scan.costs[1]:
                break
            if k == last:
                scan.costs[1], scan.marks[_BEST] = cost, neighbour
                break
            job, m, k = rest.jobs[index(k)], rest.machines[index(k)], k + 1
        if scan.costs[1] < to_beat:
            return True
        if neighbour < last:
            _, end, paid = place(day, scan.prefix, rest.jobs[at], rest.machines[at])
            if end == NEVER:  # the job's order is still open, so no later neighbour has a slot either
                return True
            scan.costs[0] += paid
        rewind(day, scan.trial, scan.prefix, rest.jobs, at, min(k + 1, last))
        scan.trial.orders[order] = scan.prefix.orders[order]
        scan.marks[_NEXT] += 1
        steps -= k - at + 8
    return False
