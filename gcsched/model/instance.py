"""One work day: machines, jobs, setup rules and the pallet limit, and what makes them valid. Times are in seconds."""

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Literal, get_args

from gcsched import limits
from gcsched.errors import InputError, list_faults
from gcsched.limits import MAX_SECONDS
from gcsched.model.wall_clock import find_zone

Objective = Literal["jobs", "orders"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)


EARLIER_DAY = "an earlier day's, so overdue unless done"
"""Why a table of many days leaves a row out of a later one."""

NO_DUE = MAX_SECONDS - 1
"""The due date of a job that has none, and so is never late."""


def millis(seconds: float) -> int:
    """Seconds as the whole milliseconds that all computation uses."""
    return round(seconds * 1000)


def merge_periods(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The same times in order, with no period empty and no two touching."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted(periods):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        elif start < end:
            merged.append((start, end))
    return merged


@dataclass(frozen=True, slots=True)
class Job:
    """One order line. It costs `weight` for each second that it ends after `due`.

    It runs only on one of `machines`, which are ids; on any if that is None.
    """

    id: str
    order: str
    duration: float
    due: float
    release: float = 0
    weight: float = 1
    attributes: Mapping[str, str] = field(default_factory=dict)
    machines: tuple[str, ...] | None = None
    details: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The other cells of its row, by their headings. The hand-outs show them, and the solver does not read them."""
    date: dt.date | None = field(default=None, compare=False, repr=False)
    """The day under which its table lists it. Lines of different days may share an id."""


@dataclass(frozen=True, slots=True)
class Machine:
    """A job takes `duration × speed` here, so a larger speed is a slower machine. Breaks pause jobs and setups."""

    id: str
    speed: float = 1
    available_from: float = 0
    breaks: tuple[tuple[float, float], ...] = ()
    outages: tuple[tuple[float, float], ...] = field(default=(), compare=False, repr=False)
    """Those of the breaks that are no part of its hours, such as a breakdown."""

    def merged_breaks(self) -> list[tuple[int, int]]:
        """The breaks in milliseconds."""
        return merge_periods((millis(start), millis(end)) for start, end in self.breaks)


@dataclass(frozen=True, slots=True)
class SetupRule:
    """Working time between two jobs that differ in `attribute`.

    `matrix[from][to]` overrides `on_change`, and `initial[to]` comes before a machine's first job. Rules add up.
    """

    attribute: str
    on_change: float = 0
    matrix: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)

    @property
    def values(self) -> list[str]:
        """The attribute's values that the rule names, each once."""
        targets = [value for row in self.matrix.values() for value in row]
        return list(dict.fromkeys([*self.matrix, *targets, *self.initial]))


@dataclass(frozen=True, repr=False)
class Instance:
    """A validated day. At most `capacity` orders may be open at once; copies of one day share an `origin`.

    Times count from the midnight that begins `date`. It and the `timezone` only say how they are shown.
    With the `objective` "orders", an order costs as much as its costliest job; with "jobs", as much as all of them.
    """

    machines: tuple[Machine, ...]
    jobs: tuple[Job, ...]
    setups: tuple[SetupRule, ...] = ()
    capacity: int | None = None
    name: str = ""
    origin: str | None = None
    date: dt.date | None = field(default=None, compare=False)
    timezone: str | None = field(default=None, compare=False)
    objective: Objective = "jobs"
    skipped_rows: Mapping[str, int] = field(default_factory=dict, compare=False)
    """For a day from a table: how many of its rows are no job of this day, by the reason."""
    freeze: float = field(default=0, compare=False)
    """The shop's default for how many seconds ahead a replan changes nothing."""
    lists_only_unfinished: bool | None = field(default=None, compare=False)
    """Whether the shop's exports drop their finished lines, if the shop file says."""
    cancelled_lines: frozenset[tuple[str, str]] = field(default=frozenset(), compare=False)
    """The order and id of each line that the table marks as cancelled. In a table with no ids, the id is empty."""
    earlier_jobs: tuple[Job, ...] = field(default=(), compare=False)
    """In a table of many days: the old plan's earlier lines that are finished, by a report or else by that plan."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """The assumptions that were made in reading the day."""

    def __post_init__(self) -> None:
        for name in ("machines", "jobs", "setups"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if faults := find_faults(self):
            raise InputError(list_faults(self.name or "instance", faults))

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, {len(self.machines)} machines>"

    @cached_property
    def digest(self) -> str:
        """A hash of all but the name, origin, date and zone. Stored studies rely on it: it must never change."""
        content: list[object] = [
            self.capacity,
            [[m.id, float(m.speed), millis(m.available_from), m.merged_breaks()] for m in self.machines],
            [
                [
                    r.attribute,
                    millis(r.on_change),
                    {a: _in_millis(row) for a, row in r.matrix.items()},
                    _in_millis(r.initial),
                ]
                for r in self.setups
            ],
            [
                [
                    j.id,
                    j.order,
                    float(j.duration),
                    millis(j.due),
                    millis(j.release),
                    float(j.weight),
                    dict(j.attributes),
                ]
                for j in self.jobs
            ],
        ]
        allowed = {job.id: sorted(set(job.machines)) for job in self.jobs if job.machines is not None}
        if allowed or self.objective != "jobs":
            content += [allowed, self.objective]
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=int).encode()).hexdigest()[:32]


def _in_millis(times: Mapping[str, float]) -> dict[str, int]:
    return {key: millis(value) for key, value in times.items()}


def find_faults(instance: Instance) -> list[str]:
    """Each fault as "place: cause"; empty for a valid instance. All are found, so that one edit fixes a file."""
    faults = list(_size_faults(instance))
    if faults:
        return faults
    capacity = instance.capacity
    if capacity is not None and (isinstance(capacity, bool) or not isinstance(capacity, Integral) or capacity < 1):
        faults.append(f"capacity must be a whole number of at least 1, not {capacity!r}")
    if instance.objective not in OBJECTIVES:
        faults.append(f"objective must be {' or '.join(map(repr, OBJECTIVES))}, not {instance.objective!r}")
    faults += _calendar_faults(instance)
    for k, machine in enumerate(instance.machines):
        faults += [f"machines[{k}] ({machine.id!r}): {fault}" for fault in _machine_faults(machine)]
    for k, rule in enumerate(instance.setups):
        faults += [f"setups[{k}] ({rule.attribute!r}): {fault}" for fault in _rule_faults(rule)]
    ids = {machine.id for machine in instance.machines if isinstance(machine.id, str)}
    for k, job in enumerate(instance.jobs):
        for fault in (*_job_faults(job, instance.setups), *_allowed_faults(job.machines, ids)):
            faults.append(f"jobs[{k}] ({job.id!r}): {fault}")
    for kind, items in (("machine", instance.machines), ("job", instance.jobs)):
        counts = Counter(item.id for item in items if isinstance(item.id, str))
        faults += [f"duplicate {kind} id {name!r}: used {count} times" for name, count in counts.items() if count > 1]
    return faults or list(_growth_faults(instance))


def _size_faults(instance: Instance) -> Iterator[str]:
    if not instance.machines:
        yield "machines: at least one machine is needed"
    for name, count, limit in (
        ("jobs", len(instance.jobs), limits.MAX_JOBS),
        ("machines", len(instance.machines), limits.MAX_MACHINES),
        ("setup rules", len(instance.setups), limits.MAX_SETUP_RULES),
        ("breaks on one machine", max((len(m.breaks) for m in instance.machines), default=0), limits.MAX_BREAKS),
    ):
        if count > limit:
            yield f"{count:,} {name} are over the limit of {limit:,}"


def _calendar_faults(instance: Instance) -> Iterator[str]:
    if instance.date is not None and type(instance.date) is not dt.date:
        yield f"date must be a datetime.date, not {instance.date!r}"
    if instance.timezone is not None:
        try:
            find_zone(instance.timezone)
        except ValueError as error:
            yield f"timezone: {error}"


def _number_fault(name: str, value: object, low: float, high: float) -> str | None:
    is_number = type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))
    if is_number and low <= value <= high:  # type: ignore[operator]
        return None
    return f"{name} must be a number from {low:,} to {high:,}, not {value!r}"


def _text_fault(name: str, value: object) -> str | None:
    return None if isinstance(value, str) and value else f"{name} must be text and not empty, not {value!r}"


def _machine_faults(machine: Machine) -> list[str]:
    faults = [
        _text_fault("id", machine.id),
        _number_fault("speed", machine.speed, 1 / limits.MAX_SPEED, limits.MAX_SPEED),
        _number_fault("available_from", machine.available_from, -MAX_SECONDS, MAX_SECONDS),
    ]
    for k, pause in enumerate(machine.breaks):
        if not isinstance(pause, Sequence) or len(pause) != 2:
            faults.append(f"breaks[{k}] must be a start and an end, not {pause!r}")
        elif any(bad := [_number_fault(f"breaks[{k}]", time, -MAX_SECONDS, MAX_SECONDS) for time in pause]):
            faults += bad
        elif pause[1] < pause[0]:
            faults.append(f"breaks[{k}] ends at {pause[1]}, before it starts at {pause[0]}")
    return [fault for fault in faults if fault]


def _rule_faults(rule: SetupRule) -> list[str]:
    faults = [_text_fault("attribute", rule.attribute), _number_fault("on_change", rule.on_change, 0, MAX_SECONDS)]
    faults += [_number_fault(f"initial[{to!r}]", time, 0, MAX_SECONDS) for to, time in rule.initial.items()]
    for source, row in rule.matrix.items():
        faults += [_number_fault(f"matrix[{source!r}][{to!r}]", time, 0, MAX_SECONDS) for to, time in row.items()]
    return [fault for fault in faults if fault]


def _job_faults(job: Job, rules: Sequence[SetupRule]) -> list[str]:
    faults = [
        _text_fault("id", job.id),
        _text_fault("order", job.order),
        _number_fault("duration", job.duration, 0, MAX_SECONDS),
        _number_fault("due", job.due, -MAX_SECONDS, MAX_SECONDS),
        _number_fault("release", job.release, -MAX_SECONDS, MAX_SECONDS),
        _number_fault("weight", job.weight, 0, limits.MAX_WEIGHT),
    ]
    for rule in rules:
        if rule.attribute not in job.attributes:
            faults.append(f"has no attribute {rule.attribute!r}, which a setup rule needs")
        elif not isinstance(value := job.attributes[rule.attribute], str):
            faults.append(f"attribute {rule.attribute!r} must be text, not {value!r}")
    return [fault for fault in faults if fault]


def _allowed_faults(allowed: object, machines: set[str]) -> Iterator[str]:
    if allowed is None:
        return
    if not isinstance(allowed, tuple | list) or not all(isinstance(name, str) for name in allowed):
        yield f"machines must be a list of machine ids, not {allowed!r}"
    elif not allowed:
        yield "no machine may run it"
    else:
        yield from (f"machines: there is no machine {name!r}" for name in allowed if name not in machines)


def longest_setup(rules: Sequence[SetupRule]) -> float:
    """No setup is longer than this, in seconds."""
    return sum(
        max([rule.on_change, *(time for row in (*rule.matrix.values(), rule.initial) for time in row.values())])
        for rule in rules
    )


def _growth_faults(instance: Instance) -> Iterator[str]:
    """Limits on what valid values add up to."""
    for k, rule in enumerate(instance.setups):
        named = set(rule.matrix).union(*rule.matrix.values())
        used = len(named & {job.attributes[rule.attribute] for job in instance.jobs}) if named else 0
        if used > limits.MAX_MATRIX_VALUES:
            yield f"setups[{k}]: the matrix covers {used:,} values, over the limit of {limits.MAX_MATRIX_VALUES:,}"
    slowest = max(machine.speed for machine in instance.machines)
    horizon = sum(job.duration for job in instance.jobs) * slowest + longest_setup(instance.setups) * len(instance.jobs)
    if horizon > limits.MAX_HORIZON_SECONDS:
        yield f"the jobs could take {horizon:.3g} s in all, over the limit of {limits.MAX_HORIZON_SECONDS:.0e} s"
