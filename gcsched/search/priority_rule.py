"""Build a schedule by a priority rule, which can keep a machine on one family of setups across many orders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.kernels.arrays import NEVER, NO_JOB, Day, Ints
from gcsched.kernels.jit import inline, kernel, zero
from gcsched.kernels.timing import Decoder, Solution, index, machine_after, new_decoder, next_machine, place, reset
from gcsched.search.setups import mean_changes, rules_by_cost
from gcsched.support.array_types import Floats

Singles = NDArray[np.float32]
DUE, READY, LATE_TERM, EARLY_TERM, UNOPENED, FAMILY, MINOR, CHANGE, CROWD, BARRED = range(10)
_STORED = MINOR + 1
_MOST_CANDIDATES = 2000
_WORST, _NO_SLOT = 1e29, 1e30  # scores


class Rule(NamedTuple):
    """Each term is in milliseconds of slack. The machine that is free first takes the job with the least sum."""

    setup: float  # for each millisecond of it
    wait: float  # for each millisecond that the machine would stand idle
    length: float  # for each millisecond that a late job takes, for a typical job's weight
    length_early: float  # the same for a job that is not yet due
    opening: float  # for taking a pallet, when nearly all are taken
    crowd: float  # for joining a family, for each machine that is on it, over the work that it has waiting


class Builder(NamedTuple):
    decoder: Decoder
    queue: Ints  # the jobs in the order in which they become candidates: whole orders, open ones, then by date
    window: int  # candidates from unopened orders
    origin: int  # of the times in `columns`
    major: int  # the rule whose values are the families
    minor_change: float
    family: Ints  # [job]
    minor: Ints  # [job]: its value for the second costliest rule; the priority rule looks at no others
    due: Floats  # [job]: the date that it aims for
    length: Floats  # [job]
    columns: Singles  # [column, place]
    job: Ints  # [place]
    family_at: NDArray[np.uint32]  # [place]
    place_of: Ints  # [job], or -1 until it is a candidate
    waiting: Floats  # [family]: work among the candidates
    crew: Floats  # [family]: machines
    crowding: Singles  # [family]
    changes: Singles  # [from, to]: the families that a matrix names, and one more for all others


def new_builder(day: Day, window: int) -> Builder:
    setups, (major, minor), jobs = day.setups, rules_by_cost(day)[:2], len(day.jobs)
    family, size, origin = (
        setups.value[:, major].copy(),
        setups.size[major],
        int(max(day.available.min(), day.release.min())),
    )
    families = family.max() + 1
    changes = np.full((size + 1, size + 1), setups.on_change[major], np.float32)
    changes[:size, :size] = setups.matrix(major)
    weight = np.maximum(day.line_weight / (day.line_weight.mean() or 1), 1e-6)
    first_dates = np.minimum.reduceat(np.maximum(day.due, day.release)[day.order_jobs], day.order_first[:-1])
    return Builder(
        decoder=new_decoder(day),
        queue=np.lexsort((day.due, day.order, first_dates[day.order], day.unopened)),
        window=window,
        origin=origin,
        major=int(major),
        minor_change=float(mean_changes(day)[minor]),
        family=family,
        minor=setups.value[:, minor].copy(),
        due=(day.due - origin).astype(np.float64),
        length=np.minimum((day.duration * day.speed.mean() + day.jobs["inner_setups"]) / weight, 1e20),
        columns=np.zeros((BARRED + 1, jobs), np.float32),
        job=np.zeros(jobs, np.int64),
        family_at=np.zeros(jobs, np.uint32),
        place_of=np.zeros(jobs, np.int64),
        waiting=np.zeros(families),
        crew=np.zeros(families),
        crowding=np.zeros(families, np.float32),
        changes=changes,
    )


@kernel
def build(day: Day, builder: Builder, rule: Rule, solution: Solution) -> float:
    """Write the rule's solution and return its cost."""
    decoder, columns = builder.decoder, builder.columns
    reset(day, decoder)
    for family in range(len(builder.crew)):
        builder.crew[family] = builder.waiting[family] = 0.0
    for job in range(len(day.jobs)):
        builder.place_of[job] = -1
    cost, count, admitted, unopened = 0.0, zero(), 0, 0
    for step in range(len(day.jobs)):
        while admitted < len(day.jobs) and count < _MOST_CANDIDATES:
            job = builder.queue[admitted]
            opened_at = decoder.orders[day.jobs[job].order].opened_at
            if opened_at == NEVER and unopened >= builder.window:
                break
            _admit(day, builder, rule, job, count, opened_at)
            count, unopened, admitted = count + 1, unopened + (opened_at == NEVER), admitted + 1
        m = next_machine(decoder)
        while True:
            at = _choose(day, builder, rule, m, count)
            if at >= 0:
                break
            m = machine_after(decoder, m)
        job, count, last = builder.job[at], count - 1, decoder.machines[m].last_job
        order = day.jobs[index(job)].order
        opens = decoder.orders[order].opened_at == NEVER
        solution.jobs[step], solution.machines[step] = job, m
        cost += place(day, decoder, job, m)[2]
        if opens:
            for k in range(day.order_first[order], day.order_first[order + 1]):
                sibling = builder.place_of[day.order_jobs[k]]
                if sibling >= 0:
                    columns[READY, sibling] = max(
                        columns[READY, sibling], decoder.orders[order].opened_at - builder.origin
                    )
                    columns[UNOPENED, sibling], unopened = 0, unopened - 1
        for column in range(_STORED):
            columns[column, at] = columns[column, count]
        builder.job[at], builder.family_at[at] = builder.job[count], builder.family_at[count]
        builder.place_of[builder.job[at]] = at
        _count(builder, builder.family[job], -day.jobs[job].duration, 1.0)
        if last != NO_JOB:
            _count(builder, builder.family[last], 0.0, -1.0)
    return cost


@inline
def _count(builder: Builder, family: int, work: float, machines: float) -> None:
    f = index(family)
    builder.waiting[f] += work
    builder.crew[f] += machines
    builder.crowding[f] = (builder.crew[f] + 0.2) / (abs(builder.waiting[f]) + 1)


@inline
def _admit(day: Day, builder: Builder, rule: Rule, job: int, at: int, opened_at: int) -> None:
    columns, facts, family = builder.columns, day.jobs[job], builder.family[job]
    builder.job[at], builder.place_of[job], builder.family_at[at] = job, at, family
    ready = facts.release if opened_at == NEVER else max(facts.release, opened_at)
    columns[DUE, at], columns[READY, at] = builder.due[job], ready - builder.origin
    columns[LATE_TERM, at] = rule.length * builder.length[job]
    columns[EARLY_TERM, at] = rule.length_early * builder.length[job]
    columns[UNOPENED, at], columns[FAMILY, at], columns[MINOR, at] = opened_at == NEVER, family, builder.minor[job]
    _count(builder, family, facts.duration, 0.0)


@inline
def _choose(day: Day, builder: Builder, rule: Rule, m: int, count: int) -> int:
    """The place of the best candidate, or -1 if `m` has none. In single precision, so that it runs as SIMD."""
    f32, decoder, columns = np.float32, builder.decoder, builder.columns
    last, free = decoder.machines[m].last_job, decoder.slot_free_at[0]
    now, zero = f32(decoder.machines[m].free_at - builder.origin), f32(0)
    slot_at, taken = f32(decoder.slot_free_at[index(free)] - builder.origin), 1 - free / day.capacity
    opening = f32(min(rule.opening * taken * taken, _WORST) if free else _NO_SLOT)
    family, minor = (-1, -1) if last == NO_JOB else (builder.family[last], builder.minor[last])
    size = day.setups.size[builder.major]
    change = f32(0 if size else day.setups.on_change[builder.major])
    for k in range(index(count)):
        columns[CROWD, k] = builder.crowding[builder.family_at[k]]
    if size:
        row = index(family if 0 <= family < size else size)
        for k in range(index(count)):
            columns[CHANGE, k] = builder.changes[row, min(builder.family_at[k], np.uint32(size))]
    for k in range(index(count if len(day.allowed) else 0)):
        columns[BARRED, k] = 0 if day.allowed[index(builder.job[k]), index(m)] else _NO_SLOT
    per_setup, per_wait, per_crowd = f32(rule.setup), f32(rule.wait), f32(rule.crowd)
    minor_change, least = f32(builder.minor_change), 2**63 - 1
    for k in range(index(count)):
        other = f32(columns[FAMILY, k] != f32(family))
        setup = other * (columns[CHANGE, k] + change) + minor_change * f32(columns[MINOR, k] != f32(minor))
        ready, slack = columns[READY, k], columns[DUE, k] - now
        held = max(ready, slot_at)
        wait = max((held if columns[UNOPENED, k] > zero else ready) - now - setup, zero)
        late_term, early_term = columns[LATE_TERM, k], slack + columns[EARLY_TERM, k]
        score = (late_term if slack < zero else early_term) + per_setup * setup + per_wait * wait
        score = min(score + other * per_crowd * columns[CROWD, k], f32(_WORST)) + opening * columns[UNOPENED, k]
        score += columns[BARRED, k]
        least = min(least, int(np.int64(f32(score).view(np.int32))) << 32 | int(np.int64(k)))  # no score is negative
    return least & 0xFFFFFFFF if np.int32(least >> 32).view(np.float32) < f32(_NO_SLOT) else -1
