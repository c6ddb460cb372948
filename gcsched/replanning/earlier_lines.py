"""The old plan's lines that a table of many days lists under an earlier day."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

from gcsched.model.instance import EARLIER_DAY, Instance, Job
from gcsched.model.line_ids import own_id
from gcsched.model.schedule import Assignment, PastLine, Schedule
from gcsched.replanning.matching import ROW_NUMBER, Matched
from gcsched.replanning.reused_ids import order_of


def still_in_the_table(instance: Instance, dropped: Iterable[PastLine]) -> dict[Assignment, Job]:
    """By their rows: the dropped lines that a table of many days lists under an earlier one."""

    def key(job: Job) -> Hashable:
        name = "" if ROW_NUMBER.fullmatch(job.id) else own_id(job.id, order_of(job))
        return order_of(job), name, job.due, job.duration

    listed = defaultdict(list)
    for job in instance.earlier_jobs:
        listed[key(job)].append(job)
    return {line.row: jobs.pop() for line in dropped if (jobs := listed[key(line.job)])}


def with_unfinished_earlier(
    instance: Instance, matched: Matched, plan: Schedule, now: float
) -> tuple[Instance, Matched]:
    """Take up those of the `earlier_jobs` that a stop has left unfinished."""
    taken = still_in_the_table(instance, (line for line in matched.dropped if line.row.end > now))
    if not taken:
        return instance, matched
    skipped = Counter(instance.skipped_rows) - Counter({EARLIER_DAY: len(taken)})
    return replace(instance, jobs=(*taken.values(), *instance.jobs), skipped_rows=dict(skipped)), matched._replace(
        rows=[*matched.rows, *(replace(row, id=job.id) for row, job in taken.items())],
        dropped=[line for line in matched.dropped if line.row not in taken],
        lines=matched.lines | {job.id: job for job in taken.values()},
        rests=matched.rests | {job.id: plan.rests[row.id] for row, job in taken.items() if row.id in plan.rests},
        old_ids=matched.old_ids | {job.id: row.id for row, job in taken.items()},
    )
