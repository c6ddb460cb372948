"""Which job of today's export is which line of the old plan."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gcsched.errors import InputError
from gcsched.formats.faults import Faults
from gcsched.model.check import violations
from gcsched.model.instance import Instance, Job
from gcsched.model.schedule import Assignment, PastLine, Schedule

TO_COMPLETE = "write the plan again with its lines, by `gcsched export OLD_TABLE PLAN --out FILE.json`"

_ROW_NUMBER = re.compile(r"row \d+")
_Key = Callable[[Job], Hashable]


class Matched(NamedTuple):
    """The old plan's `rows` under today's ids, and the lines that are `missing` from the export."""

    rows: list[Assignment]
    missing: list[PastLine]
    unknown: set[str]
    """The missing lines of which the plan holds only the id."""
    lines: dict[str, Job]
    """By today's id: the line as the old plan had it."""
    rests: dict[str, float]
    """By today's id: the duration that the old plan had left of it."""


def match(instance: Instance, plan: Schedule, now: float, notes: Faults) -> Matched:
    """Lines go by their order and id. Row numbers change whenever a line leaves, so those go by their content."""
    if twice := [name for name, count in Counter(row.id for row in plan.jobs).items() if count > 1]:
        raise InputError(f"{notes.source}: job {twice[0]!r} is scheduled more than once")
    if backwards := [row for row in plan.jobs if row.end < row.start]:
        raise InputError(f"{notes.source}: job {backwards[0].id!r} ends before it starts")
    by_row = bool(plan.jobs) and all(_ROW_NUMBER.fullmatch(row.id) for row in plan.jobs)
    by_content = by_row and bool(plan.lines)
    if by_row and not plan.lines and violations(instance, plan):
        cause = "its jobs are named by row number, and it does not hold their lines, so they cannot be matched"
        raise InputError(f"{notes.source}: {cause}; {TO_COMPLETE}")
    known = {job.id: job for job in plan.lines or instance.jobs}
    old = [PastLine(known.get(row.id) or Job(row.id, "", 0, row.end), row) for row in plan.jobs]
    today, earlier = {job.id: job for job in instance.jobs}, plan.revision.unlisted if plan.revision else ()
    old[:0] = [line if line.job.order else line._replace(job=today.get(line.job.id, line.job)) for line in earlier]
    pairs = _Pairs(instance.jobs, old, now)
    if by_content:
        pairs.by_content()
    else:
        pairs.join(lambda job: (job.order, job.id.removeprefix(f"{job.order}/")))
        pairs.join(lambda job: (job.id, *_content(job)))  # A line that went to another order.
    rows = [replace(line.row, id=pairs.found[k]) for k, line in enumerate(old) if k in pairs.found]
    missing = [line for k, line in enumerate(old) if k not in pairs.found]
    if plan.jobs and instance.jobs and not rows:
        if {row.machine for row in plan.jobs}.isdisjoint(machine.id for machine in instance.machines):
            raise InputError(f"{notes.source}: none of its jobs or machines is in this day; it is another shop's plan")
        notes.note("none of its jobs is in this day; check that it is the right plan.")
    if any(old[k].row.id != name for k, name in pairs.found.items()) and by_content:
        notes.note("row numbers have changed, so lines are matched by their content; a column of ids is safer.")
    lines = {name: old[k].job for k, name in pairs.found.items()}
    rests = {name: plan.rests[job.id] for name, job in lines.items() if job.id in plan.rests}
    return Matched(rows, missing, {row.id for row in plan.jobs if row.id not in known}, lines, rests)


def _content(job: Job) -> tuple[Hashable, ...]:
    return job.duration, *_attributes(job)


def _attributes(job: Job) -> list[tuple[str, str]]:
    return sorted((name, value) for name, value in job.attributes.items() if isinstance(value, str))


class _Pairs:
    """`found` has today's id for the index of an old line."""

    def __init__(self, jobs: Sequence[Job], old: Sequence[PastLine], now: float) -> None:
        self._jobs, self._old, self._now = jobs, old, now
        self.found: dict[int, str] = {}

    def _is_finished(self, index: int) -> bool:
        row = self._old[index].row
        return row.start < self._now and row.end <= self._now

    def _groups(self, key: _Key) -> list[tuple[list[int], list[Job]]]:
        """The old lines, by their start, and the jobs that are still unmatched and share a key."""
        groups: dict[Hashable, tuple[list[int], list[Job]]] = defaultdict(lambda: ([], []))
        for index in sorted(range(len(self._old)), key=lambda index: self._old[index].row.start):
            if index not in self.found and not self._old[index].abandoned:
                groups[key(self._old[index].job)][0].append(index)
        taken = set(self.found.values())
        for job in (job for job in self._jobs if job.id not in taken):
            groups[key(job)][1].append(job)
        return list(groups.values())

    def join(self, key: _Key, *, finished_last: bool = False, finished_too: bool = True) -> None:
        for indexes, jobs in self._groups(key):
            candidates = [index for index in indexes if finished_too or not self._is_finished(index)]
            if finished_last:
                candidates.sort(key=self._is_finished)
            own = {self._old[index].job.id: index for index in candidates[: len(jobs)]}
            if len(own) == len(jobs) and own.keys() == {job.id for job in jobs}:
                self.found |= {index: name for name, index in own.items()}
            else:
                self.found |= {index: job.id for index, job in zip(candidates, jobs, strict=False)}

    def by_content(self) -> None:
        """Of lines that are alike, the missing are the finished ones if the export drops those, or else the last."""

        def whole(job: Job) -> Hashable:
            return job.order, job.due, *_content(job)

        listed = dropped = 0
        for indexes, jobs in self._groups(whole):
            finished = sum(map(self._is_finished, indexes))
            kept = min(finished, max(0, len(jobs) - (len(indexes) - finished)))
            listed, dropped = listed + kept, dropped + finished - kept
        drops = dropped > listed
        self.join(whole, finished_last=drops)
        # A finished line that has left the export must not pass for a new one that is only similar.
        self.join(lambda job: (job.order, *_content(job)), finished_too=not drops)
        self.join(lambda job: (job.order, *_attributes(job)), finished_too=not drops)
