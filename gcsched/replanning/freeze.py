"""The near future that a replan leaves as it is."""

from collections.abc import Sequence

from gcsched.model.instance import Instance
from gcsched.model.schedule import Assignment
from gcsched.replanning.past import Past


def about_to_start(day: Instance, old: Sequence[Assignment], past: Past, now: float, until: float) -> list[str]:
    """The jobs that the old plan starts before `until`, and that still can.

    An outage that lasts to the end of that time frees its machine's list. On a machine that is behind, the
    list is frozen only as far as its work then reaches.
    """
    jobs, started, behind = {job.id: job for job in day.jobs}, {row.id for row in past.rows}, set(past.behind)
    down = {m.id for m in day.machines if any(start < until <= end for start, end in m.outages)}
    speeds, backlog = {m.id: m.speed for m in day.machines}, dict[str, float]()
    frozen = []
    for row in sorted(old, key=lambda row: (row.start, row.end)):
        job, may_start = jobs[row.id], row.start < until and row.machine not in down
        if not may_start or row.id in started or row.id in past.restarted:
            continue
        if row.id in behind or row.machine in backlog:
            may_start = backlog.setdefault(row.machine, now) < until
            backlog[row.machine] += job.duration * speeds[row.machine]
        if may_start and job.release < until and row.machine in (job.machines or speeds):
            frozen.append(row.id)
    return frozen
