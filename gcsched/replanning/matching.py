"""Which job of today's export is which line of the old plan."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gcsched.errors import InputError
from gcsched.formats.faults import Faults
from gcsched.formats.text import caseless
from gcsched.model.check import violations
from gcsched.model.hours import FOREVER
from gcsched.model.instance import Instance, Job
from gcsched.model.line_ids import own_id
from gcsched.model.schedule import DONE, Assignment, PastLine, Schedule
from gcsched.replanning.present import Present
from gcsched.replanning.reused_ids import Reuse, close_orders, content_of, text_attributes

TO_COMPLETE = "write the plan again with its lines, by `gcsched export OLD_TABLE PLAN --out FILE.json`"

ROW_NUMBER = re.compile(r"row \d+")
_Key = Callable[[Job], Hashable]


class Matched(NamedTuple):
    """The old plan's lines, beside today's export."""

    rows: list[Assignment]
    """The old rows of the lines that are still listed, under today's ids."""
    unlisted: list[PastLine]
    """The work that was already no row of the old plan."""
    dropped: list[PastLine]
    """The old rows of the lines that have left the export since."""
    unknown: set[str]
    """The dropped lines of which the plan holds only the id."""
    lines: dict[str, Job]
    """By today's id: the line as the old plan had it."""
    rests: dict[str, float]
    """By today's id: the duration that the old plan had left of it."""
    old_ids: dict[str, str]
    """By today's id: its id in the old plan. A line that returns from `unlisted` has none."""
    reused: list[str]
    """Today's jobs that have the id of another, earlier line, and no date to show it."""

    @property
    def missing(self) -> list[PastLine]:
        return [*self.unlisted, *self.dropped]


def match(instance: Instance, plan: Schedule, present: Present, finished: Collection[str], notes: Faults) -> Matched:
    """Lines go by their order and id. Row numbers change whenever a line leaves, so those go by their content.

    `finished` are the jobs that are reported as done.
    """
    if twice := [name for name, count in Counter(row.id for row in plan.jobs).items() if count > 1]:
        raise InputError(f"{notes.source}: job {twice[0]!r} is scheduled more than once")
    if backwards := [row for row in plan.jobs if row.end < row.start]:
        raise InputError(f"{notes.source}: job {backwards[0].id!r} ends before it starts")
    by_row = bool(plan.jobs) and all(ROW_NUMBER.fullmatch(row.id) for row in plan.jobs)
    by_content = by_row and bool(plan.lines)
    if by_row and not plan.lines and violations(instance, plan):
        cause = "its jobs are named by row number, and it does not hold their lines, so they cannot be matched"
        raise InputError(f"{notes.source}: {cause}; {TO_COMPLETE}")
    known = {job.id: job for job in plan.lines or instance.jobs}
    today = {job.id: job for job in instance.jobs}
    earlier = plan.revision.unlisted if plan.revision else ()
    old = [line if line.job.order else line._replace(job=today.get(line.job.id, line.job)) for line in earlier]
    old += [PastLine(known.get(row.id) or Job(row.id, "", 0, row.end), row) for row in plan.jobs]
    with_rows = len(old)
    for name, reason in plan.left_out.items():
        if name in known:
            never = -FOREVER if reason == DONE else FOREVER
            old.append(PastLine(known[name], Assignment(name, "", never, never)))
    pairs = _Pairs(instance.jobs, old, Reuse(instance, plan, present, finished, earlier), present.now)
    if by_content:
        pairs.by_content()
    else:
        pairs.by_id()
    found = pairs.found
    if plan.jobs and instance.jobs and not found:
        if {row.machine for row in plan.jobs}.isdisjoint(machine.id for machine in instance.machines):
            raise InputError(f"{notes.source}: none of its jobs or machines is in this day; it is another shop's plan")
        if not pairs.reused and plan.date == instance.date:
            notes.note("none of its jobs is in this day; check that it is the right plan.")
    if by_content and any(old[index].row.id != name for index, name in found.items()):
        notes.note("row numbers have changed, so lines are matched by their content; a column of ids is safer.")
    old = close_orders(old, found.keys(), instance, present)
    old_ids = {name: old[index].job.id for index, name in found.items() if index >= len(earlier)}
    return Matched(
        rows=[replace(old[index].row, id=found[index]) for index in range(with_rows) if index in found],
        unlisted=[old[index] for index in range(len(earlier)) if index not in found],
        dropped=[old[index] for index in range(len(earlier), with_rows) if index not in found],
        unknown={row.id for row in plan.jobs if row.id not in known},
        lines={name: old[index].job for index, name in found.items()},
        rests={name: plan.rests[old_id] for name, old_id in old_ids.items() if old_id in plan.rests},
        old_ids=old_ids,
        reused=[name for name in sorted(pairs.reused - set(found.values())) if today[name].date is None],
    )


class _Pairs:
    """`found` has today's id for the index of an old line."""

    def __init__(self, jobs: Sequence[Job], old: Sequence[PastLine], reuse: Reuse, now: float) -> None:
        self._jobs = jobs
        self._old = old
        self._reuse = reuse
        self._now = now
        self.found: dict[int, str] = {}
        self.reused: set[str] = set()

    def by_id(self) -> None:
        def name(job: Job) -> str:
            return own_id(job.id, job.order)

        self.join(lambda job: (job.order, name(job), job.date, job.due))
        self.join(lambda job: (job.order, name(job), job.due))
        self.join(lambda job: (job.order, name(job)))
        self.join(lambda job: (job.order, caseless(name(job)).removesuffix(".0")))
        self.join(lambda job: (job.id, *content_of(job)))  # A line that went to another order.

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
            same = [k for k in candidates if not all(self._reuse.is_new(job, self._old[k]) for job in jobs)]
            if candidates and not same:
                self.reused.update(job.id for job in jobs)
            candidates = same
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
            return job.order, job.due, *content_of(job)

        listed = dropped = 0
        for indexes, jobs in self._groups(whole):
            finished = sum(map(self._is_finished, indexes))
            kept = min(finished, max(0, len(jobs) - (len(indexes) - finished)))
            listed, dropped = listed + kept, dropped + finished - kept
        drops = dropped > listed
        self.join(whole, finished_last=drops)
        # A finished line that has left the export must not pass for a new one that is only similar.
        self.join(lambda job: (job.order, *content_of(job)), finished_too=not drops)
        self.join(lambda job: (job.order, *text_attributes(job)), finished_too=not drops)
