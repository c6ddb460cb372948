"""A plan: where and when each job runs. Times are in seconds."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gcsched.model.instance import Instance, Job, Machine, Objective

DONE, NO_MACHINE = "done", "no machine"
"""The reasons for which a schedule leaves a job out."""


@dataclass(frozen=True, slots=True)
class Assignment:
    """One job on one machine. Its setup lies before `start`; breaks may lie between `start` and `end`."""

    id: str
    machine: str
    start: float
    end: float


class Stop(NamedTuple):
    """A time in which a machine does not work."""

    machine: str
    start: float
    end: float


class PastLine(NamedTuple):
    """Work that is no row of the schedule: a line that left the export, or one that was `abandoned` half done.

    Where the old plan held only its id, the job's order is empty.
    """

    job: Job
    row: Assignment
    abandoned: bool = False


@dataclass(frozen=True)
class Revision:
    """What a replan knew beyond its day, and what it changed. Rows that start before `now` are facts, not plans."""

    now: float
    stops: tuple[Stop, ...] = ()
    unlisted: tuple[PastLine, ...] = ()
    held: tuple[str, ...] = ()
    """Orders that have a pallet open although no row shows it."""
    before: tuple[Assignment, ...] = ()
    """The old rows of the jobs that got another machine or start."""
    added: tuple[str, ...] = ()
    cancelled: tuple[str, ...] = ()
    setups: tuple[PastLine, ...] | None = None
    """The setups that began before `now`, each with the job that it was for. Any other begins at `now` or later.

    It is None in the replans of release 0.2.0, which did not keep that rule.
    """
    frozen: tuple[str, ...] = ()
    """The jobs that kept their machine and turn because they were about to start."""
    kept_tardiness: float | None = None
    """The cost if no job had moved."""


@dataclass(frozen=True)
class Schedule:
    """Every job's assignment. Jobs of no duration that share a machine and an instant run in the order listed."""

    jobs: tuple[Assignment, ...] = field(repr=False)
    total_tardiness: float
    config: str = ""
    stats: Mapping[str, Any] = field(default_factory=dict)
    date: dt.date | None = field(default=None, compare=False)
    """That of the day, where a file states it."""
    objective: Objective | None = field(default=None, compare=False)
    """What `total_tardiness` adds up, where that is known."""
    lines: tuple[Job, ...] = field(default=(), compare=False, repr=False)
    """The jobs as they were planned, by which a replan knows those that a later export leaves out."""
    revision: Revision | None = field(default=None, compare=False, repr=False)
    left_out: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The jobs that have no row, each with its reason."""
    rests: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    """For the jobs that were partly done: the duration that was left to plan."""
    pauses: tuple[Stop, ...] | None = field(default=None, compare=False, repr=False)
    """The machines' breaks until their work ends, by which a replan knows its past when the hours have changed."""

    def made_for(self, instance: Instance) -> "Schedule":
        """With all that it must remember of its day."""
        breaks = (Stop(m.id, *pause) for m in instance.machines for pause in m.breaks)
        pauses = pauses_before_ends(breaks, self.jobs) if self.pauses is None else self.pauses
        return replace(self, date=instance.date, objective=instance.objective, lines=instance.jobs, pauses=pauses)

    def amend(self, instance: Instance) -> Instance:
        """The day as this schedule plans it: with its objective, its stops, and only the work that was left to do.

        A stopped machine may have left the shop since.
        """
        objective, stops = self.objective or instance.objective, self.revision.stops if self.revision else ()
        if objective == instance.objective and not (stops or self.left_out or self.rests):
            return instance
        machines = {machine.id: machine for machine in instance.machines}
        for name, start, end in stops:
            m = machines.get(name, Machine(name, available_from=start))
            if (start, end) not in m.outages:
                machines[name] = replace(m, breaks=(*m.breaks, (start, end)), outages=(*m.outages, (start, end)))
        jobs = (
            replace(job, duration=self.rests[job.id]) if job.id in self.rests else job
            for job in instance.jobs
            if job.id not in self.left_out
        )
        return replace(instance, machines=tuple(machines.values()), jobs=tuple(jobs), objective=objective)


def last_ends(rows: Iterable[Assignment]) -> dict[str, float]:
    """By machine."""
    return {row.machine: row.end for row in sorted(rows, key=lambda row: row.end)}


def pauses_before_ends(pauses: Iterable[Stop], rows: Iterable[Assignment]) -> tuple[Stop, ...]:
    """Those that begin before their machine's last row ends."""
    ends = last_ends(rows)
    return tuple(pause for pause in pauses if pause.start < min(pause.end, ends.get(pause.machine, pause.start)))
