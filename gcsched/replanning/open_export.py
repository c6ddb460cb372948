"""Whether an export that reports no progress lists only unfinished lines."""

from __future__ import annotations

from collections.abc import Mapping

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, in_table, list_some
from gcsched.formats.times import DAY
from gcsched.model.instance import Instance
from gcsched.model.schedule import Assignment, LineAccount, Schedule
from gcsched.replanning.matching import Matched
from gcsched.replanning.present import Present


def drops_finished_lines(
    instance: Instance, plan: Schedule, matched: Matched, accounts: Mapping[str, LineAccount], present: Present,
    notes: Faults,
) -> bool | None:  # fmt: skip
    """True if finished lines have left, while others that should be finished are still listed. None if nothing tells.

    A line that left from the middle of a list may as well have been cancelled, so then the planner has to say.
    """
    now = present.now
    if any(account.ordered and account.reported == account.ordered for account in accounts.values()):
        return None  # It lists lines that are known to be finished.
    durations = {job.id: job.duration for job in instance.jobs}
    overdue = [row for row in matched.rows if row.start < now and row.end <= now]
    shrunk = [row for row in matched.rows if row.start < now and durations[row.id] < matched.lines[row.id].duration]
    if not overdue and not shrunk:
        return None
    gone = _finished_and_gone(instance, plan, matched, min(row.end for row in (*overdue, *shrunk)), present)
    if not gone:
        return None
    first_overdue: dict[str, float] = {}
    for row in overdue:
        first_overdue[row.machine] = min(row.start, first_overdue.get(row.machine, row.start))
    if any(row.start <= first_overdue.get(row.machine, row.start) for row in gone):
        return True
    left = list_some([row.id for row in gone])
    listed = list_some([row.id for row in overdue])
    raise InputError(
        f"{notes.source}: by this plan, {left} and {listed} are finished, but only the former left the export. If it "
        f"lists only unfinished lines, give --unfinished or {in_table('unfinished = true')}. If it keeps finished "
        "lines, and those that left were cancelled, give --no-unfinished or set unfinished = false"
    )


def _finished_and_gone(
    instance: Instance, plan: Schedule, matched: Matched, first_listed: float, present: Present
) -> list[Assignment]:
    """An export of one day lacks the lines of earlier days in any case, so those are no sign."""
    first_day = present.day_of(min(first_listed, present.now) - 0.001)
    gone = []
    for lines, is_recent in ((matched.unlisted, False), (matched.dropped, plan.date == instance.date)):
        for line in lines:
            if line.abandoned or line.row.end > present.now or line.row.start >= present.now:
                continue
            is_same_day = present.day_of(line.row.end - 0.001) >= first_day
            if is_same_day or (is_recent and present.now - line.row.end < DAY / 2):
                gone.append(line.row)
    return gone
