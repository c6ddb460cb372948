"""Jobs that really run on another machine, or at another time, than the old plan has them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from gcsched.errors import InputError
from gcsched.formats.faults import show
from gcsched.model.hours import merged, work_forwards
from gcsched.model.instance import Instance, millis
from gcsched.model.pins import find_job, find_machine
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import Assignment, Schedule, Stop
from gcsched.replanning.machine_hours import MachineHours
from gcsched.replanning.matching import Matched
from gcsched.replanning.present import Present

Started = Mapping[str, tuple[str, float | None]]
"""By job: its machine, and since when it runs there if that is known."""

_OPTION = "--started"
_SINCE = re.compile(r"(?is)(?P<machine>.+?)(?:\s+since\s+(?P<time>.+))?")


def read_started(
    stated: Mapping[str, str], day: Instance, matched: Matched, report: FloorReport | None, present: Present
) -> Started:
    """What the planner has `stated`, and the lines in progress whose row now names another machine."""
    planned = {row.id: row.machine for row in matched.rows}
    started: dict[str, tuple[str, float | None]] = {}
    for name, text in stated.items():
        found = _SINCE.fullmatch(text.strip() or "?")
        assert found is not None
        since = present.readings(found["time"], _OPTION)[0] if found["time"] else None
        if since is not None and since > present.now:
            raise InputError(f"{_OPTION}: {show(found['time'])} is after the present")
        machine = find_machine(found["machine"], day, _OPTION)
        if any(machine == other for other, _ in started.values()):
            raise InputError(f"{_OPTION}: two jobs cannot both be running on {show(machine)}")
        started[find_job(name, day, _OPTION).id] = (machine, since)
    for job in day.jobs if report is not None else ():
        is_elsewhere = job.machines is not None and planned.get(job.id, job.machines[0]) not in job.machines
        if is_elsewhere and job.machines and len(job.machines) == 1 and report is not None and job.id in report.partly:
            started.setdefault(job.id, (job.machines[0], None))
    return started


def with_started(
    day: Instance, plan: Schedule, matched: Matched, started: Started, finished: Collection[str],
    stops: Collection[Stop], now: float,
) -> tuple[Matched, list[str]]:  # fmt: skip
    """The rows with these jobs where they really are, and the jobs whose place they took, which have not begun.

    With no time given, a job runs since its planned start, or from now on if that lies ahead.
    """
    rows = {row.id: row for row in matched.rows}
    lines = dict(matched.lines)
    jobs = {job.id: job for job in day.jobs}
    machines = {machine.id: machine for machine in day.machines}
    displaced = []
    for name, (machine, since) in started.items():
        old = rows.get(name)
        line = lines.setdefault(name, jobs[name])
        if since is not None or old is None or old.machine != machine or old.start >= now:
            if since is None:
                since = old.start if old else now
                if name in matched.rests and plan.revision:
                    since = max(since, plan.revision.now)
            hours = MachineHours(machines[machine], plan, list(stops), now)
            start = min(millis(since), millis(now) - 1)
            work = millis(matched.rests.get(name, line.duration) * machines[machine].speed)
            end = work_forwards(merged(hours.planned, hours.old_stops), millis(min(since, now)), work)
            rows[name] = Assignment(name, machine, start / 1000, end / 1000)
    for name, (machine, _) in started.items():
        for row in list(rows.values()) if name not in finished else ():
            is_in_the_way = (
                row.machine == machine and row.start < now and millis(row.end) > millis(rows[name].start) + 1
            )
            if is_in_the_way and row.id not in started and row.id not in finished:
                rows[row.id] = not_begun(row, now)
                displaced.append(row.id)
    return matched._replace(rows=list(rows.values()), lines=lines), displaced


def not_begun(row: Assignment, now: float) -> Assignment:
    return replace(row, start=now, end=now + row.end - row.start)


def reassigned(day: Instance, matched: Matched, now: float) -> list[str]:
    """The jobs that the old plan has running on a machine which their row allowed then, and no longer does."""
    allowed = {job.id: job.machines for job in day.jobs}
    return [
        row.id
        for row in matched.rows
        if row.start < now < row.end
        and row.machine not in (allowed[row.id] or [row.machine])
        and row.machine in (matched.lines[row.id].machines or [row.machine])
    ]
