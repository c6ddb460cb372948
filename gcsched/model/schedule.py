"""A plan: where and when each job runs. Times are in seconds."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gcsched.model.instance import Instance, Job, Machine, Objective


@dataclass(frozen=True, slots=True)
class Assignment:
    """One job on one machine. Its setup lies before `start`; breaks may lie between `start` and `end`."""

    id: str
    machine: str
    start: float
    end: float


class Stop(NamedTuple):
    """A break that the day's own files do not know of."""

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

    def made_for(self, instance: Instance) -> "Schedule":
        """With all that it must remember of its day."""
        return replace(self, date=instance.date, objective=instance.objective, lines=instance.jobs)

    def amend(self, instance: Instance) -> Instance:
        """The day with this schedule's objective and stops. A stopped machine may have left the shop since."""
        objective, stops = self.objective or instance.objective, self.revision.stops if self.revision else ()
        if objective == instance.objective and not stops:
            return instance
        machines = {machine.id: machine for machine in instance.machines}
        for name, start, end in stops:
            machine = machines.get(name, Machine(name, available_from=start))
            machines[name] = replace(machine, breaks=(*machine.breaks, (start, end)))
        return replace(instance, machines=tuple(machines.values()), objective=objective)
