"""A plan: where and when each job runs. Times are in seconds."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gcsched.model.instance import Instance, Job, Machine, Objective

DONE, NO_MACHINE = "done", "no machine"
"""The reasons for which a schedule leaves a job out."""
_DAY = 86_400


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
    """Work that is no row of the schedule: a line that left the export, or an `abandoned` row that did not finish one.

    Where the old plan held only its id, the job's order is empty.
    """

    job: Job
    row: Assignment
    abandoned: bool = False


class LineAccount(NamedTuple):
    """Where the work of one line stands, in seconds at speed 1. The last four amounts add up to `ordered`."""

    id: str
    order: str
    ordered: float
    reported: float = 0
    """Done, by a report from the floor."""
    assumed: float = 0
    """Done only if the floor has kept to the plan."""
    planned: float = 0
    cancelled: float = 0
    reported_at: float | None = None
    """The present of the replan that was told the `reported` amount."""
    is_listed: bool = True
    """Whether the line is still in the export."""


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
    accounts: tuple[LineAccount, ...] | None = None
    """One for each line since the first plan. The replans of releases up to 0.3.0 have none."""
    unfinished: bool | None = None
    """Whether the export lists only unfinished lines, once that is known."""
    notes: tuple[str, ...] = ()
    """The assumptions that the replan made."""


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
    """The machines' breaks until a day after their work, by which a replan knows its past under other hours."""
    timezone: str | None = field(default=None, compare=False, repr=False)
    """The one in which its seconds were counted."""
    pins: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The machine to which the planner has pinned each of some jobs."""
    held: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """In a plan that is no replan: the half-packed orders, which hold a pallet place from its start."""

    @property
    def accounts(self) -> tuple[LineAccount, ...]:
        """Where the work of each line stands. A first plan has only what was reported done, and the rest."""
        if self.revision is not None and self.revision.accounts is not None:
            return self.revision.accounts
        accounts = []
        for job in self.lines:
            planned = 0 if self.left_out.get(job.id) == DONE else self.rests.get(job.id, job.duration)
            reported = round(job.duration - planned, 3)
            reported_at = self.revision.now if self.revision and reported else None
            accounts.append(LineAccount(job.id, job.order, job.duration, reported, 0, planned, 0, reported_at))
        return tuple(accounts)

    def made_for(self, instance: Instance) -> "Schedule":
        """With all that it must remember of its day."""
        breaks = (Stop(m.id, *pause) for m in instance.machines for pause in m.breaks)
        pauses = pauses_to_record(breaks, self.jobs) if self.pauses is None else self.pauses
        dated = replace(self, date=instance.date, timezone=instance.timezone)
        return replace(dated, objective=instance.objective, lines=instance.jobs, pauses=pauses)

    def amend(self, instance: Instance) -> Instance:
        """The day as this schedule plans it: with its objective, stops and pins, and only the work that was left to do.

        A stopped machine may have left the shop since.
        """
        objective, stops = self.objective or instance.objective, self.revision.stops if self.revision else ()
        if objective == instance.objective and not (stops or self.left_out or self.rests or self.pins):
            return instance
        machines = {machine.id: machine for machine in instance.machines}
        for name, start, end in stops:
            m = machines.get(name, Machine(name, available_from=start))
            if (start, end) not in m.outages:
                machines[name] = replace(m, breaks=(*m.breaks, (start, end)), outages=(*m.outages, (start, end)))
        jobs = []
        for job in instance.jobs:
            if job.id in self.rests:
                job = replace(job, duration=self.rests[job.id])
            if self.pins.get(job.id) in (job.machines or machines):
                job = replace(job, machines=(self.pins[job.id],))
            if job.id not in self.left_out:
                jobs.append(job)
        return replace(instance, machines=tuple(machines.values()), jobs=tuple(jobs), objective=objective)


def last_ends(rows: Iterable[Assignment]) -> dict[str, float]:
    """By machine."""
    return {row.machine: row.end for row in sorted(rows, key=lambda row: row.end)}


def pauses_to_record(pauses: Iterable[Stop], rows: Iterable[Assignment]) -> tuple[Stop, ...]:
    """Those that begin up to a day after their machine's last row ends, since a stop may delay the row into them."""
    ends = last_ends(rows)
    return tuple(
        pause for pause in pauses if pause.machine in ends and pause.start < min(pause.end, ends[pause.machine] + _DAY)
    )
