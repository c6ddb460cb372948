"""What has happened by now, going by the old plan, the machines' stops and any report from the floor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from gcsched.errors import InputError
from gcsched.model.check import setup_time
from gcsched.model.hours import FOREVER, Period, down_since, merged, work_backwards, work_forwards, worked
from gcsched.model.instance import Instance, Job, Machine, millis
from gcsched.model.schedule import Assignment, PastLine, Revision, Schedule, Stop
from gcsched.replanning.machine_hours import MachineHours
from gcsched.replanning.matching import Matched

Running = Literal["pause", "restart"]
_OVERRUN = 0.1  # of its duration: what is left of a job that is in progress beyond its planned end


@dataclass(frozen=True)
class Report:
    """What the user says of the floor."""

    now: float
    stops: Sequence[Stop]
    done: Collection[str] | None
    in_progress: Mapping[str, bool]
    """For each such job, whether its duration in the day is exactly what is left of it."""
    running: Running | None


@dataclass
class Past:
    """The `rows` of the day's jobs that have begun, how they differ from the plan, and the machines' `pauses`."""

    rows: list[Assignment] = field(default_factory=list)
    pauses: list[Stop] = field(default_factory=list)
    unlisted: list[PastLine] = field(default_factory=list)
    paused: list[str] = field(default_factory=list)
    restarted: list[str] = field(default_factory=list)
    behind: list[str] = field(default_factory=list)
    ahead: list[str] = field(default_factory=list)
    overrun: list[str] = field(default_factory=list)


def find_past(day: Instance, plan: Schedule, matched: Matched, report: Report) -> Past:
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
        _Lane(day, jobs, machine, plan, matched, report, past).follow(planned[machine.id])
    return past


class _Lane:
    """One machine's past. Rows that ended by the old plan's own present are facts from an earlier replan."""

    def __init__(
        self, day: Instance, jobs: dict[str, Job], machine: Machine, plan: Schedule, matched: Matched, report: Report,
        past: Past,
    ) -> None:  # fmt: skip
        self._day, self._jobs, self._machine = day, jobs, machine
        self._matched, self._report, self._past, self._now = matched, report, past, report.now
        self._earlier = plan.revision or Revision(-FOREVER)
        self._hours = hours = MachineHours(machine, plan, report.stops, report.now)
        lived = hours.actual(hours.planned, report.now)
        self._breaks = merged(lived, hours.stops)
        past.pauses += [Stop(machine.id, start / 1000, end / 1000) for start, end in merged(lived)]
        self._unlisted = [line.row for line in past.unlisted if line.row.machine == machine.id]

    def follow(self, planned: Sequence[Assignment]) -> None:
        done = self._report.done
        now = self._now
        begun = [row for row in planned if row.start < now]
        last_unlisted = max((row.start for row in self._unlisted), default=-FOREVER)
        in_progress = (row for row in (*begun[::-1], *planned) if row.id in self._report.in_progress)
        active = next(in_progress, None)
        kept: list[Assignment] = []
        is_behind, overtaking = False, []
        for row, following in zip(begun, [*begun[1:], None], strict=False):
            if done is not None and row.id in done:
                if active and row.start > active.start:
                    overtaking.append(row)
                else:
                    kept.append(replace(row, end=min(row.end, now)))
            elif row is not active:
                end, is_last = self._end(row), following is None and row.start >= last_unlisted
                if not is_last and end > min(now, following.start if following else last_unlisted):
                    end = row.end  # The next job began, so this one cannot have taken longer.
                if done is not None and (is_behind or active or not is_last or end <= now):
                    is_behind = True
                    self._past.behind.append(row.id)
                else:
                    self._keep(row, replace(row, end=end), kept)
        if active:
            self._keep(active, self._in_progress(active, kept, has_begun=active in begun), kept)
        for row in (*overtaking, *(row for row in planned if row.start >= now and row.id in (done or ()))):
            self._past.ahead.append(row.id)
            self._fit(self._jobs[row.id], kept)
        self._past.rows += kept

    def _work(self, duration: float) -> int:
        return millis(duration * self._machine.speed)

    def _planned_duration(self, row: Assignment) -> float:
        return self._matched.rests.get(row.id, self._matched.lines[row.id].duration)

    def _planned_pauses(self, row: Assignment) -> list[Period]:
        """The breaks that the old plan had in this row. An older plan does not say, and today's hours stand in."""
        start, end = millis(row.start), millis(row.end)
        is_unbroken = (
            abs(worked(merged(self._hours.old_stops), start, end) - self._work(self._planned_duration(row))) <= 1
        )
        pauses = [] if is_unbroken and not self._hours.is_recorded else self._hours.planned
        return [(max(a, row.start), min(b, row.end)) for a, b in pauses if a < row.end and b > row.start]

    def _end(self, row: Assignment) -> float:
        """By today's duration and stops."""
        if row.end <= self._earlier.now:
            return row.end
        start, end, duration = millis(row.start), millis(row.end), self._jobs[row.id].duration
        work = worked(merged(self._planned_pauses(row), self._hours.old_stops), start, end)
        work = max(0, work + self._work(duration) - self._work(self._planned_duration(row)))
        is_plain = row.start >= max(self._earlier.now, self._machine.available_from)
        is_other_speed = abs(work - self._work(duration)) > 1
        if is_plain and is_other_speed and row.end > self._now and row.id not in self._matched.rests:
            work = self._work(duration)
        breaks = merged(self._hours.actual(self._planned_pauses(row), min(self._now, row.end)), self._hours.stops)
        if abs(worked(breaks, start, end) - work) <= 1 and (
            row.end <= self._now or down_since(breaks, end - 1) == end - 1
        ):
            return row.end
        return (work_forwards(breaks, start, work) if work else start) / 1000

    def _in_progress(self, row: Assignment, finished: Sequence[Assignment], *, has_begun: bool) -> Assignment:
        """The row of the job that the floor says is on this machine now."""
        now, work = millis(self._now), self._work(self._jobs[row.id].duration)
        made = max(0, self._work(self._planned_duration(row)) - work)
        start = millis(row.start) if has_begun else work_backwards(self._breaks, now, made)
        start = min(max([start, *(millis(other.end) for other in (*finished, *self._unlisted))]), now - 1)
        if has_begun and not self._report.in_progress[row.id]:
            if (end := self._end(row)) > self._now:
                return replace(row, start=start / 1000, end=end)
            self._past.overrun.append(row.id)
            work = round(_OVERRUN * work)
        end = work_forwards(self._breaks, now, max(work, 1))
        return replace(row, start=start / 1000, end=end / 1000)

    def _keep(self, planned: Assignment, row: Assignment, kept: list[Assignment]) -> None:
        """Unless a stop, or a break that the old plan did not know, has caught the job and it begins anew."""
        now, wish = self._now, self._report.running
        rest = millis(now), millis(planned.end)
        old_breaks = merged(self._planned_pauses(planned), self._hours.old_stops)
        meets_break = planned.start < now and worked(self._breaks, *rest) < worked(old_breaks, *rest) - 1
        meets_stop = any(first < row.end and now < last for first, last in self._hours.stops)
        if row.end > now and (meets_stop or meets_break or row.end >= FOREVER):
            if row.end >= FOREVER and wish == "pause":
                cause = f"job {row.id!r} cannot pause on machine {row.machine!r}, which stops for good"
                raise InputError(f"{cause}; say until when it stops, or restart the job")
            if wish == "restart" or row.end >= FOREVER:
                self._past.restarted.append(row.id)
                self._past.unlisted.append(PastLine(self._jobs[row.id], replace(row, end=now), abandoned=True))
                return
            self._past.paused.append(row.id)
        kept.append(row)

    def _fit(self, job: Job, kept: list[Assignment]) -> None:
        """A job that was done ahead of the plan goes after the finished ones, with no length if there is no room."""
        running = [row for row in kept[-1:] if row.end > self._now]
        finished = kept[: len(kept) - len(running)]
        limit = millis(running[0].start if running else self._now)
        free = max([self._machine.available_from, *(row.end for row in (*finished, *self._unlisted))])
        setup = setup_time(self._day, self._jobs[finished[-1].id] if finished else None, job)
        ready = max(work_forwards(self._breaks, millis(free), setup), millis(job.release))
        start = work_forwards(self._breaks, ready, 0)
        end = work_forwards(self._breaks, start, self._work(job.duration))
        if end > limit or start >= millis(self._now):
            start = end = min(limit, millis(self._now) - 1)
        kept.insert(len(finished), Assignment(job.id, self._machine.id, start / 1000, end / 1000))
