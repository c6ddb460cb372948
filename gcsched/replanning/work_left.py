"""How much is left of each job, by the floor's report, by open quantities, and by what the old plan had left."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from gcsched.model.instance import Instance
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import DONE, LineAccount, PastLine, Schedule
from gcsched.replanning.matching import Matched

_ROUNDING = 0.01  # of a line: how far a reported share may be off, as 33% is from a third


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
    measured: set[str]
    """The lines whose rest is reported now, as a share or as an open amount."""


def reopen_grown(
    instance: Instance, plan: Schedule, matched: Matched, accounts: Mapping[str, LineAccount], now: float,
    report: FloorReport | None,
) -> tuple[Matched, list[str]]:  # fmt: skip
    """The lines that were raised after they were made. Their rows become past work, and the increase is their rest.

    A mark of done that the old plan already knew was given for the old amount, and says nothing of the increase.
    """
    rows = {row.id: row for row in matched.rows}
    reported_rests = report.rests(instance) if report is not None else {}
    grown = []
    for job in instance.jobs:
        growth = job.duration - matched.lines.get(job.id, job).duration
        account = accounts.get(job.id)
        is_confirmed = account is not None and account.reported == account.ordered
        is_old_mark = is_confirmed and report is not None and job.id in report.marked
        if growth <= 0 or (job.id in (report or ()) and not is_old_mark):
            continue
        row = rows.get(job.id)
        is_over = row.start < now and row.end <= now if row else _was_left_out_as_done(job.id, plan, matched)
        if job.id in reported_rests:
            is_made = abs(reported_rests[job.id] - growth) <= _ROUNDING * job.duration
        else:
            is_made = report is None or is_confirmed
        if is_over and is_made:
            grown.append(job.id)
    made = [PastLine(matched.lines[name], rows.pop(name), abandoned=True) for name in grown if name in rows]
    rests = matched.rests | dict.fromkeys(grown, 0.0)
    return matched._replace(rows=list(rows.values()), unlisted=[*matched.unlisted, *made], rests=rests), grown


def _was_left_out_as_done(name: str, plan: Schedule, matched: Matched) -> bool:
    return plan.left_out.get(matched.old_ids.get(name, "")) == DONE


def work_left(
    instance: Instance,
    plan: Schedule,
    matched: Matched,
    now: float,
    report: FloorReport | None,
    running: Collection[str],
    *,
    lists_open_work: bool,
) -> WorkLeft:
    """A share is that of now. A job with one is in progress, unless the old plan knew it and has it start later.

    The planner has said that the jobs in `running` are in progress.
    """
    rows = {row.id: row for row in matched.rows}
    partly = {*running, *(report.partly if report is not None else ())}
    reported = report.rests(instance) if report is not None else {}
    work = WorkLeft({}, {}, {}, [], [], [], set())
    for job in instance.jobs:
        name = job.id
        row = rows.get(name)
        old = matched.lines.get(name, job)
        is_done = report is not None and name in report
        stays_done = is_done or (report is None and name not in matched.rests)
        if row is None and stays_done and _was_left_out_as_done(name, plan, matched):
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
            has_had_time = row is not None and max(row.start, plan.revision.now if plan.revision else row.start) < now
            if has_had_time and not is_news and name not in running:
                work.stalled.append(name)
            work.rests[name] = reported[name]
            work.measured.add(name)
        elif has_shrunk and (lists_open_work or name in partly):
            work.open_amounts.append(name)
            work.rests[name] = job.duration
            work.in_progress[name] = True
            work.measured.add(name)
        elif name in partly:
            work.in_progress[name] = False
        elif has_shrunk:
            work.shrunk.append(name)
    busy = {rows[name].machine for name in work.in_progress.keys() - work.stalled if name in rows}
    for name in [name for name in work.stalled if rows[name].machine in busy]:  # It has not had its turn yet.
        del work.in_progress[name]
    return work
