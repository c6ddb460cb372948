"""The setups that have begun by now. The old plan has each just before its job, as its hand-outs show it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gcsched.model.check import Step, sequences, setup_time
from gcsched.model.hours import FOREVER, merged, work_backwards, work_forwards, worked
from gcsched.model.instance import Instance, millis
from gcsched.model.schedule import Assignment, PastLine, Revision, Schedule
from gcsched.replanning.machine_hours import MachineHours
from gcsched.replanning.matching import Matched


def begun_setups(
    day: Instance, plan: Schedule, matched: Matched, revision: Revision, started: Sequence[Assignment]
) -> tuple[PastLine, ...]:
    """Those whose job has not started. Each is finished first, and leaves its machine set up for that job."""
    earlier = plan.revision or Revision(-FOREVER)
    old_lines = (*matched.missing, *(PastLine(matched.lines[row.id], row) for row in matched.rows))
    planned = sequences(day, (), replace(earlier, unlisted=old_lines))
    actual = sequences(day, started, revision)
    found: list[PastLine] = []
    for machine in day.machines if day.setups else ():
        hours = MachineHours(machine, plan, revision.stops, revision.now)
        known = [setup for setup in earlier.setups or () if setup.row.machine == machine.id]
        found += _on_machine(day, hours, known, planned[machine.id], actual[machine.id], earlier.now, revision.now)
    return tuple(setup for setup in found if setup.row.end < FOREVER)


def _on_machine(
    day: Instance, hours: MachineHours, known: Sequence[PastLine], planned: Sequence[Step], actual: Sequence[Step],
    last_replan: float, now: float,
) -> Iterator[PastLine]:  # fmt: skip
    """`known` are the setups of earlier replans."""
    breaks, old_breaks = merged(hours.actual(hours.planned, now), hours.stops), merged(hours.planned, hours.old_stops)
    last = actual[-1].row if actual else None
    for job, row, _ in known:
        after = next((step.row for step in actual if step.row.end > row.start or step.row.start >= row.end), None)
        if after is None:  # Nothing has followed it, and a new stop or break may hold it up.
            start, work = millis(row.start), worked(old_breaks, millis(row.start), millis(row.end))
            end = work_forwards(breaks, start, work) / 1000 if row.end > last_replan else row.end
            last = row
            yield PastLine(job, replace(row, end=end))
        elif after.start >= row.end and after.id != row.id:
            yield PastLine(job, row)
    places = [(step.row.id, step.row.start) for step in planned]
    if last is not None and (last.end > now or (last.id, last.start) not in places):
        return
    place = len(places) - places[::-1].index((last.id, last.start)) if last else 0
    if place == len(planned) or not planned[place].job.order:
        return
    row, job, _ = planned[place]
    work = setup_time(day, planned[place - 1].job if place else None, job)
    start = max(work_backwards(old_breaks, millis(row.start), work), millis(last.end if last else -FOREVER))
    if work and worked(breaks, start, millis(now)):
        yield PastLine(job, replace(row, start=start / 1000, end=work_forwards(breaks, start, work) / 1000))
