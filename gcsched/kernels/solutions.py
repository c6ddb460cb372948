"""Between users' schedules and the job lists that kernels work on."""

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.timing import Solution, timed
from gcsched.model.check import total_tardiness
from gcsched.model.instance import Instance, millis
from gcsched.model.schedule import Assignment, Schedule


def to_schedule(instance: Instance, day: Day, solution: Solution, stats: dict[str, float]) -> Schedule:
    """The decoded jobs by start time; ties keep the order of the list, which is their order on a machine."""
    times = timed(day, solution)[1]
    by_start = np.argsort(times.start, kind="stable")
    columns = (solution.jobs, solution.machines, times.start / 1000, times.end / 1000)
    rows = tuple(
        Assignment(instance.jobs[job].id, instance.machines[m].id, start, end)
        for job, m, start, end in zip(*(column[by_start].tolist() for column in columns), strict=True)
    )
    return Schedule(rows, total_tardiness(instance, rows), stats=stats)


def to_solution(instance: Instance, schedule: Schedule) -> Solution:
    """The list of a feasible schedule. Decoding it starts no job later than the schedule does."""
    jobs = {job.id: j for j, job in enumerate(instance.jobs)}
    machines = {machine.id: m for m, machine in enumerate(instance.machines)}
    rows = sorted(schedule.jobs, key=lambda row: (millis(row.start), millis(row.end)))
    return Solution(
        np.array([jobs[row.id] for row in rows], np.int64), np.array([machines[row.machine] for row in rows], np.int64)
    )
