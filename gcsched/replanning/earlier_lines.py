"""The old plan's lines that a table of many days lists under an earlier day."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

from gcsched.model.instance import EARLIER_DAY, Instance, Job
from gcsched.model.line_ids import order_of, own_id
from gcsched.model.schedule import Assignment, PastLine, Schedule
from gcsched.replanning.matching import ROW_NUMBER, Matched


def still_in_the_table(instance: Instance, missing: Iterable[PastLine]) -> dict[Assignment, Job]:
    """By their rows: the lines that are no longer in the day, and that the table lists under an earlier one."""

    def key(job: Job) -> Hashable:
        name = "" if ROW_NUMBER.fullmatch(job.id) else own_id(job.id, order_of(job))
        return order_of(job), name, job.due, job.duration

    listed = defaultdict(list)
    for job in instance.earlier_jobs:
        listed[key(job)].append(job)
    return {line.row: jobs.pop() for line in missing if (jobs := listed[key(line.job)])}


def with_unfinished_earlier(
    instance: Instance, matched: Matched, plan: Schedule, now: float
) -> tuple[Instance, Matched]:
    """Take up those of the `earlier_jobs` that a stop has left unfinished."""
    taken = still_in_the_table(instance, (line for line in matched.missing if line.row.end > now))
    if not taken:
        return instance, matched
    dropped = {line.row: taken[line.row] for line in matched.dropped if line.row in taken}
    skipped = Counter(instance.skipped_rows) - Counter({EARLIER_DAY: len(taken)})
    return replace(instance, jobs=(*taken.values(), *instance.jobs), skipped_rows=dict(skipped)), matched._replace(
        rows=[*matched.rows, *(replace(row, id=job.id) for row, job in taken.items())],
        unlisted=[line for line in matched.unlisted if line.row not in taken],
        dropped=[line for line in matched.dropped if line.row not in taken],
        lines=matched.lines | {job.id: job for job in taken.values()},
        rests=matched.rests | {job.id: plan.rests[row.id] for row, job in dropped.items() if row.id in plan.rests},
        old_ids=matched.old_ids | {job.id: row.id for row, job in dropped.items()},
    )
