"""One ant: the paper's Algorithm 1, with pallet slots.

A score is log2 of `trail**alpha * eta**beta`, up to a constant that all candidates of a step share.
"""

import math
from typing import NamedTuple

import numpy as np

from gcsched.aco import candidate_list
from gcsched.aco.candidate_list import (
    DUE,
    DURATION,
    END,
    LOG_RATIO,
    NEXT_WAITING,
    OPEN_END,
    RELEASE,
    VALUE_0,
    VALUE_1,
    CandidateList,
)
from gcsched.aco.remaining_means import Remaining, all_remaining, inverse_means, refill, remove
from gcsched.aco.sampling import BLOCK, Tickets, draw
from gcsched.aco.trails import Trails, entries_of, row_key
from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints
from gcsched.kernels.jit import inline, kernel, vectorised
from gcsched.kernels.rng import Rng
from gcsched.kernels.timing import (
    Decoder,
    Solution,
    index,
    machine_after,
    may_run,
    new_decoder,
    new_solution,
    next_machine,
    place,
    reset,
    setup_time,
)
from gcsched.support.array_types import Floats

CUT_MASS = 1e-6  # jobs that are left unscored hold less than this share of a step's probability
_LOG2_E = math.log2(math.e)
_NO_SCORE = -1e300
_MAGNITUDE = 2**63 - 1
_ADMITTED_AT_ONCE = 16


class Ant(NamedTuple):
    """The exponents of p(j), and the memory that ants reuse."""

    alpha: float
    beta: float
    release_weight: float
    negligible: float  # a job that scores this far below the best is negligible, even together with all others
    decoder: Decoder
    candidates: CandidateList
    whole_day: Remaining
    remaining: Remaining
    placed: Ints  # [machine]
    score: Floats  # [place in the candidate list]
    tickets: Tickets
    solution: Solution


def new_ant(day: Day, alpha: float, beta: float, release_weight: float = 0.0) -> Ant:
    jobs, whole_day = len(day.jobs), all_remaining(day)
    return Ant(
        alpha=float(alpha),
        beta=float(beta),
        release_weight=float(release_weight),
        negligible=math.log2(jobs / CUT_MASS),
        decoder=new_decoder(day),
        candidates=candidate_list.new_candidate_list(day),
        whole_day=whole_day,
        remaining=Remaining(whole_day.totals.copy(), whole_day.with_value.copy()),
        placed=np.zeros(len(day.speed), np.int64),
        score=np.zeros(jobs + 2),
        tickets=np.zeros(jobs + BLOCK, np.int32),
        solution=new_solution(day),
    )


@kernel
def run_ants(
    day: Day, ant: Ant, trails: Trails, rng: Rng, ants: int, greedy: bool, best: Solution, best_cost: float
) -> float:
    """Build `ants` solutions, keep in `best` any that beats `best_cost`, and return the lowest cost."""
    for _ in range(ants):
        begin(day, ant)
        cost = 0.0
        for step in range(len(day.jobs)):
            m = next_machine(ant.decoder)
            while True:
                count, top = score_candidates(day, ant, trails, m)
                if top > _NO_SCORE:
                    break
                m = machine_after(ant.decoder, m)  # this one may run no candidate
            chosen = _best_place(ant.score, count) if greedy else draw(ant.score, count, top, ant.tickets, rng)
            job = ant.candidates.job[index(chosen)]
            ant.solution.jobs[step], ant.solution.machines[step] = job, m
            cost += assign(day, ant, job, m)
        if cost < best_cost:
            best_cost = cost
            for step in range(len(day.jobs)):
                best.jobs[step], best.machines[step] = ant.solution.jobs[step], ant.solution.machines[step]
    return best_cost


@inline
def begin(day: Day, ant: Ant) -> None:
    reset(day, ant.decoder)
    candidate_list.empty(ant.candidates)
    for order in range(len(day.orders)):
        if day.orders[order].opened_at != NEVER:
            candidate_list.open_order(day, ant.candidates, order)
    refill(ant.remaining, ant.whole_day)
    for m in range(len(ant.placed)):
        ant.placed[m] = 0


@inline
def assign(day: Day, ant: Ant, job: int, m: int) -> float:
    """Place `job` and return its cost."""
    order = day.jobs[index(job)].order
    if ant.decoder.orders[index(order)].opened_at == NEVER:
        candidate_list.open_order(day, ant.candidates, order)
    candidate_list.take(ant.candidates, job)
    remove(day, ant.remaining, job)
    ant.placed[index(m)] += 1
    return place(day, ant.decoder, job, m)[2]


@inline
def score_candidates(day: Day, ant: Ant, trails: Trails, m: int) -> tuple[int, float]:
    """Score the first `count` places of the candidate list for machine `m`; return that count and the top score."""
    candidates, now, may_open = ant.candidates, ant.decoder.machines[index(m)].free_at, ant.decoder.slot_free_at[0] > 0
    per_work, per_setup = inverse_means(ant.remaining)
    per_slack, per_setup = ant.beta * _LOG2_E * per_work, ant.beta * _LOG2_E * per_setup
    margin = ant.negligible + ant.alpha * (trails.high - trails.floor)
    scored, count, top = 0, candidates.marks[END] if may_open else candidates.marks[OPEN_END], _NO_SCORE
    while True:
        top = max(top, _score_heuristic(day, ant, m, scored, count, per_slack, per_setup))
        if may_open:
            _admit_urgent(candidates, now, ant.beta, per_slack, top - margin)
        if not may_open or candidates.marks[END] == count:
            break
        scored, count = count, candidates.marks[END]
    return count, _add_trails(ant, trails, m, count, top)


@inline
def _admit_urgent(candidates: CandidateList, now: int, beta: float, per_slack: float, enough: float) -> None:
    """Admit a few waiting jobs, unless none of those that still wait could score `enough`."""
    k, full = candidates.marks[NEXT_WAITING], candidates.marks[END] + _ADMITTED_AT_ONCE
    while k < len(candidates.job) and candidates.marks[END] < full:
        slack = max(candidates.latest_start[index(k)] - now, 0.0)
        if beta * candidates.best_log_ratio[index(k)] - per_slack * slack < enough:
            break
        candidate_list.admit(candidates, candidates.by_urgency[index(k)])
        k += 1
    candidates.marks[NEXT_WAITING] = k


@vectorised
def _score_heuristic(day: Day, ant: Ant, m: int, first: int, stop: int, per_slack: float, per_setup: float) -> float:
    """ATCS for the places `first:stop`; return their top score."""
    machine, setups, columns, score = ant.decoder.machines[index(m)], day.setups, ant.candidates.columns, ant.score
    now, speed, last = float(machine.free_at), day.speed[index(m)], machine.last_job
    in_lanes = last != NO_JOB and len(setups.on_change) == 2
    value_0, value_1 = ant.candidates.facts[last, VALUE_0], ant.candidates.facts[last, VALUE_1]
    change_0, change_1 = in_lanes * per_setup * setups.on_change[0], in_lanes * per_setup * setups.on_change[1]
    for k in range(index(first), index(stop)):
        slack = max(columns[DUE, k] - now - columns[DURATION, k] * speed, 0.0)
        setup = change_0 * (columns[VALUE_0, k] != value_0) + change_1 * (columns[VALUE_1, k] != value_1)
        score[k] = ant.beta * columns[LOG_RATIO, k] - per_slack * slack - setup
    if not in_lanes:
        for k in range(index(first), index(stop)):
            score[k] -= per_setup * setup_time(day, m, last, ant.candidates.job[k])
    if ant.release_weight > 0:
        for k in range(index(first), index(stop)):
            score[k] -= ant.release_weight * per_slack * max(columns[RELEASE, k] - now, 0.0)
    for k in range(index(first), index(stop if len(day.allowed) else first)):
        score[k] = score[k] if may_run(day, ant.candidates.job[k], m) else _NO_SCORE
    return _largest(score, first, stop)


@inline
def _largest(score: Floats, first: int, stop: int) -> float:
    """LLVM does not vectorise numba's maximum of floats, so this compares integers that sort as the floats do."""
    top = _as_ordered(np.float64(_NO_SCORE).view(np.int64))
    for k in range(index(first), index(stop)):
        top = max(top, _as_ordered(np.float64(score[k]).view(np.int64)))
    return float(np.int64(_as_ordered(top)).view(np.float64))


@inline
def _as_ordered(bits: np.int64) -> np.int64:
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@vectorised
def _add_trails(ant: Ant, trails: Trails, m: int, count: int, top: float) -> float:
    """Raise the scores of the few jobs whose trail is above the floor; return the new top score."""
    machine, table, spare = ant.decoder.machines[index(m)], trails.table, len(ant.candidates.job)
    key = row_key(trails.layout, len(ant.placed), m, machine.last_job, ant.placed[index(m)], machine.free_at)
    first, stop = entries_of(table, key)
    ant.score[spare] = _NO_SCORE  # takes the bonus of jobs that are not candidates, which spares a branch
    for entry in range(index(first), index(stop)):
        at = ant.candidates.place_of[index(table.job[entry])]
        at = index(at if at < count else spare)
        raised = ant.score[at] + ant.alpha * max(table.level[entry] + trails.decay - trails.floor, 0.0)
        ant.score[at], top = raised, max(top, raised)
    return top


@inline
def _best_place(score: Floats, count: int) -> int:
    best = 0
    for k in range(1, count):
        best = k if score[k] > score[best] else best
    return best
