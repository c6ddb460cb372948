"""The candidate list of an ant, packed in columns so that it can be scored with SIMD.

It has two parts: first all remaining jobs of the open orders, then those jobs of unopened orders that are urgent enough
to matter. When every slot is taken, the first part is exactly the paper's candidate set.
"""

from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, Ints
from gcsched.kernels.jit import inline
from gcsched.kernels.timing import index
from gcsched.support.array_types import Floats

DUE, DURATION, LOG_RATIO, VALUE_0, VALUE_1, RELEASE = range(6)
OPEN_END, END, NEXT_WAITING = range(3)
_WEIGHT_OF_ZERO = 1e-9  # as a share of the smallest other weight: such jobs go last, but they do go


class CandidateList(NamedTuple):
    facts: Floats  # [job, column]
    columns: Floats  # [column, place]
    job: Ints  # [place]
    place_of: Ints  # [job]: a place, or one of the two spare places past the last
    marks: Ints  # OPEN_END, END, NEXT_WAITING
    by_urgency: Ints  # the order in which jobs are admitted
    latest_start: Floats  # along by_urgency: no machine needs this job or a later one sooner
    best_log_ratio: Floats  # along by_urgency: of this job and all later ones


def new_candidate_list(day: Day) -> CandidateList:
    jobs, weight = len(day.jobs), day.line_weight
    positive = weight[weight > 0]
    log_weight = np.full(jobs, np.log2(positive.min() if len(positive) else 1) + np.log2(_WEIGHT_OF_ZERO))
    log_weight[weight > 0] = np.log2(positive)
    log_ratio = log_weight - np.log2(np.maximum(day.duration, 1))
    values = day.setups.value
    latest_start = day.due - day.duration * day.speed.max()
    by_urgency = np.argsort(latest_start, kind="stable").astype(np.int64)
    return CandidateList(
        facts=np.column_stack([day.due, day.duration, log_ratio, values[:, 0], values[:, 1], day.release]),
        columns=np.zeros((6, jobs)),
        job=np.zeros(jobs, np.int64),
        place_of=np.zeros(jobs, np.int64),
        marks=np.zeros(3, np.int64),
        by_urgency=by_urgency,
        latest_start=latest_start[by_urgency],
        best_log_ratio=np.maximum.accumulate(log_ratio[by_urgency][::-1])[::-1].copy(),
    )


@inline
def empty(candidates: CandidateList) -> None:
    for job in range(len(candidates.job)):
        candidates.place_of[job] = len(candidates.job)
    candidates.marks[OPEN_END] = candidates.marks[END] = candidates.marks[NEXT_WAITING] = 0


@inline
def admit(candidates: CandidateList, job: int) -> None:
    """Add `job` to the second part, unless it was admitted before."""
    if candidates.place_of[index(job)] == len(candidates.job):
        _put(candidates, job, candidates.marks[END])
        candidates.marks[END] += 1


@inline
def open_order(day: Day, candidates: CandidateList, order: int) -> None:
    """Move all of an order's jobs to the first part."""
    for k in range(day.order_first[order], day.order_first[order + 1]):
        job, boundary = day.order_jobs[index(k)], candidates.marks[OPEN_END]
        admit(candidates, job)
        _put(candidates, candidates.job[index(boundary)], candidates.place_of[index(job)])
        _put(candidates, job, boundary)
        candidates.marks[OPEN_END] += 1


@inline
def take(candidates: CandidateList, job: int) -> None:
    """Remove a job from the first part for good."""
    candidates.marks[OPEN_END] -= 1
    candidates.marks[END] -= 1
    boundary, last = candidates.marks[OPEN_END], candidates.marks[END]
    _put(candidates, candidates.job[index(boundary)], candidates.place_of[index(job)])
    if last > boundary:
        _put(candidates, candidates.job[index(last)], boundary)
    candidates.place_of[index(job)] = len(candidates.job) + 1


@inline
def _put(candidates: CandidateList, job: int, place: int) -> None:
    candidates.job[index(place)], candidates.place_of[index(job)] = job, place
    for column in range(6):
        candidates.columns[column, index(place)] = candidates.facts[index(job), column]
