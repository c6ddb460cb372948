"""What has happened by now, going by the old plan, the machines' stops and any report of finished lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from gcsched.errors import InputError
from gcsched.model.check import setup_time
from gcsched.model.hours import FOREVER, down_since, work_forwards, worked
from gcsched.model.instance import Instance, Job, Machine, millis
from gcsched.model.schedule import Assignment, PastLine, Stop
from gcsched.replanning.matching import Matched

Running = Literal["pause", "restart"]


@dataclass(frozen=True)
class Report:
    """What the user says of the floor. Rows that ended by `settled` are facts from an earlier replan."""

    now: float
    settled: float
    old_stops: Sequence[Stop]
    stops: Sequence[Stop]
    done: Collection[str] | None
    running: Running | None


@dataclass
class Past:
    """The `rows` of the day's jobs that have begun, and how they differ from the old plan."""

    rows: list[Assignment] = field(default_factory=list)
    unlisted: list[PastLine] = field(default_factory=list)
    paused: list[str] = field(default_factory=list)
    restarted: list[str] = field(default_factory=list)
    behind: list[str] = field(default_factory=list)
    ahead: list[str] = field(default_factory=list)


def find_past(day: Instance, matched: Matched, report: Report) -> Past:
    """`day` has the stops among its breaks. A line that left the export while it ran has freed its machine."""
    past, now, jobs = Past(), report.now, {job.id: job for job in day.jobs}
    for line in matched.missing:
        if line.row.start < now:
            cut = replace(line.row, end=min(line.row.end, now))
            past.unlisted.append(PastLine(line.job, cut, line.abandoned or line.row.end > now))
    planned: dict[str, list[Assignment]] = defaultdict(list)
    for row in sorted(matched.rows, key=lambda row: (row.start, row.end)):
        planned[row.machine].append(row)
    for name in sorted(set(report.done or ()) - {row.id for row in matched.rows}):
        planned[(jobs[name].machines or [day.machines[0].id])[0]].append(Assignment(name, "", FOREVER, FOREVER))
    for machine in day.machines:
        _Lane(day, jobs, machine, report, past).follow(planned[machine.id])
    return past


class _Lane:
    """One machine's past."""

    def __init__(self, day: Instance, jobs: dict[str, Job], machine: Machine, report: Report, past: Past) -> None:
        self._day, self._jobs, self._machine, self._breaks = day, jobs, machine, machine.merged_breaks()
        self._report, self._past, self._now = report, past, report.now
        self._stops = [(start, end) for name, start, end in report.stops if name == machine.id]
        self._unlisted = [line.row for line in past.unlisted if line.row.machine == machine.id]

    def follow(self, planned: Sequence[Assignment]) -> None:
        done, now = self._report.done, self._now
        stood_since = down_since(self._breaks, millis(now)) / 1000
        begun = [
            row
            for row in planned
            if row.start < now
            and (row.start < stood_since or row.end <= self._report.settled or row.id in (done or ()))
        ]
        last_unlisted = max((row.start for row in self._unlisted if row.start < stood_since), default=-FOREVER)
        kept: list[Assignment] = []
        is_behind = False
        for row, following in zip(begun, [*begun[1:], None], strict=False):
            if done is not None and row.id in done:
                kept.append(replace(row, end=min(row.end, now)))
                continue
            end, is_last = self._end(row), following is None and row.start >= last_unlisted
            if not is_last and end > min(now, following.start if following else last_unlisted):
                end = row.end  # The next job began, so this one cannot have taken longer.
            if done is not None and (is_behind or not is_last or end <= now):
                is_behind = True
                self._past.behind.append(row.id)
            elif not self._is_restarted(row, end):
                kept.append(replace(row, end=end))
        for row in planned:
            if row.start >= now and row.id in (done or ()):
                self._past.ahead.append(row.id)
                self._fit(self._jobs[row.id], kept)
        self._past.rows += kept

    def _work(self, job: Job) -> int:
        return millis(job.duration * self._machine.speed)

    def _end(self, row: Assignment) -> float:
        """By today's duration and breaks."""
        start, end, work = millis(row.start), millis(row.end), self._work(self._jobs[row.id])
        if row.end <= self._report.settled:
            return row.end
        if row.start < self._machine.available_from:  # Its hours then are not known, so only a stop can move its end.
            new = [
                pause
                for pause in self._stops
                if pause[0] < row.end and (row.machine, *pause) not in self._report.old_stops
            ]
            if not new:
                return row.end
            start = max(start, millis(min(new)[0]))
            others = tuple(pause for pause in self._machine.breaks if pause not in new)
            work = worked(replace(self._machine, breaks=others).merged_breaks(), start, end)
        elif abs(worked(self._breaks, start, end) - work) <= 1:
            return row.end
        return (work_forwards(self._breaks, start, work) if work else start) / 1000

    def _is_restarted(self, row: Assignment, end: float) -> bool:
        """Whether a stop, or a break that the old plan did not know, has caught this job and it begins anew."""
        start, now, wish = millis(row.start), self._now, self._report.running
        falls_short = worked(self._breaks, start, millis(row.end)) < self._work(self._jobs[row.id]) - 1
        meets_break = worked(self._breaks, millis(now), millis(end)) < millis(end) - millis(now)
        meets_stop = any(first < end and now < last for first, last in self._stops)
        if end <= now or not (meets_stop or (falls_short and meets_break and end > row.end)):
            return False
        if end >= FOREVER and wish == "pause":
            cause = f"job {row.id!r} cannot pause on machine {row.machine!r}, which stops for good"
            raise InputError(f"{cause}; say until when it stops, or restart the job")
        if wish != "restart" and end < FOREVER:
            self._past.paused.append(row.id)
            return False
        self._past.restarted.append(row.id)
        self._past.unlisted.append(PastLine(self._jobs[row.id], replace(row, end=now), abandoned=True))
        return True

    def _fit(self, job: Job, kept: list[Assignment]) -> None:
        """A job that was done ahead of the plan goes after the finished ones, with no length if there is no room."""
        running = [row for row in kept[-1:] if row.end > self._now]
        finished = kept[: len(kept) - len(running)]
        limit = millis(running[0].start if running else self._now)
        free = max([self._machine.available_from, *(row.end for row in (*finished, *self._unlisted))])
        setup = setup_time(self._day, self._jobs[finished[-1].id] if finished else None, job)
        ready = max(work_forwards(self._breaks, millis(free), setup), millis(job.release))
        start = work_forwards(self._breaks, ready, 0)
        end = work_forwards(self._breaks, start, self._work(job))
        if end > limit or start >= millis(self._now):
            start = end = min(limit, millis(self._now) - 1)
        kept.insert(len(finished), Assignment(job.id, self._machine.id, start / 1000, end / 1000))
