"""Between users' schedules and the job lists that kernels work on."""

import numpy as np

from gcsched.arrays import Day
from gcsched.instance import Instance, millis
from gcsched.schedule import Assignment, Schedule
from gcsched.timing import Solution, timed


def to_assignments(instance: Instance, day: Day, solution: Solution) -> tuple[Assignment, ...]:
    """The decoded jobs by start time; ties keep the order of the list, which is their order on a machine."""
    times = timed(day, solution)[1]
    by_start = np.argsort(times.start, kind="stable")
    columns = (solution.jobs, solution.machines, times.start / 1000, times.end / 1000)
    return tuple(
        Assignment(instance.jobs[job].id, instance.machines[m].id, start, end)
        for job, m, start, end in zip(*(column[by_start].tolist() for column in columns), strict=True)
    )


def to_solution(instance: Instance, schedule: Schedule) -> Solution:
    """The list of a feasible schedule. Decoding it starts no job later than the schedule does."""
    jobs = {job.id: j for j, job in enumerate(instance.jobs)}
    machines = {machine.id: m for m, machine in enumerate(instance.machines)}
    rows = sorted(schedule.jobs, key=lambda row: (millis(row.start), millis(row.end)))
    return Solution(
        np.array([jobs[row.id] for row in rows], np.int64), np.array([machines[row.machine] for row in rows], np.int64)
    )
