"""How much is left of each job, by the floor's report, by open quantities, and by what the old plan had left."""

from typing import NamedTuple

from gcsched.model.instance import Instance
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import DONE, Schedule
from gcsched.replanning.matching import Matched


class WorkLeft(NamedTuple):
    """`left_out` and `rests` are a schedule's, and `in_progress` is a `Report`'s."""

    left_out: dict[str, str]
    rests: dict[str, float]
    in_progress: dict[str, bool]
    open_amounts: list[str]
    """Started lines that have shrunk, and whose amount is read as what is left."""
    shrunk: list[str]
    """Those whose amount is read as their whole."""
    stalled: list[str]
    """Started lines whose share is still the one that the old plan knew."""


def work_left(
    instance: Instance,
    plan: Schedule,
    matched: Matched,
    now: float,
    report: FloorReport | None,
    *,
    lists_open_work: bool,
) -> WorkLeft:
    """A share is that of now. A job with one is in progress, unless the old plan knew it and has it start later."""
    rows, partly = {row.id: row for row in matched.rows}, report.partly if report is not None else {}
    reported = report.rests(instance) if report is not None else {}
    work = WorkLeft({}, {}, {}, [], [], [])
    for job in instance.jobs:
        row, old = rows.get(name := job.id), matched.lines.get(job.id, job)
        is_done = report is not None and name in report
        if row is None and plan.left_out.get(name) == DONE and (is_done or report is None):
            work.left_out[name] = DONE
        if name in matched.rests:
            work.rests[name] = max(0, round(matched.rests[name] + job.duration - old.duration, 3))
        if is_done:
            continue
        has_shrunk = row is not None and row.start < now and job.duration < old.duration
        if name in reported:
            is_news = reported[name] != work.rests.get(name)
            if row is None or is_news or row.start < now:
                work.in_progress[name] = True
            if row and not is_news and max(row.start, plan.revision.now if plan.revision else row.start) < now:
                work.stalled.append(name)
            work.rests[name] = reported[name]
        elif has_shrunk and (lists_open_work or name in partly):
            work.open_amounts.append(name)
            work.rests[name], work.in_progress[name] = job.duration, True
        elif name in partly:
            work.in_progress[name] = False
        elif has_shrunk:
            work.shrunk.append(name)
    busy = {rows[name].machine for name in work.in_progress.keys() - work.stalled if name in rows}
    for name in [name for name in work.stalled if rows[name].machine in busy]:  # It has not had its turn yet.
        del work.in_progress[name]
    return work
