"""One work day: machines, jobs, setup rules and the pallet limit. Times are in seconds."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from gcsched.errors import InputError, list_faults


def millis(seconds: float) -> int:
    """Seconds as the whole milliseconds that all computation uses."""
    return round(seconds * 1000)


@dataclass(frozen=True, slots=True)
class Job:
    """One order line. It costs `weight` for each second that it ends after `due`."""

    id: str
    order: str
    duration: float
    due: float
    release: float = 0
    weight: float = 1
    attributes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Machine:
    """A job takes `duration × speed` here, so a larger speed is a slower machine. Breaks pause jobs and setups."""

    id: str
    speed: float = 1
    available_from: float = 0
    breaks: tuple[tuple[float, float], ...] = ()

    def merged_breaks(self) -> list[tuple[int, int]]:
        """The breaks in milliseconds, in order, none empty and no two touching."""
        merged: list[tuple[int, int]] = []
        for start, end in sorted((millis(start), millis(end)) for start, end in self.breaks):
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(merged[-1][1], end))
            elif start < end:
                merged.append((start, end))
        return merged


@dataclass(frozen=True, slots=True)
class SetupRule:
    """Working time between two jobs that differ in `attribute`.

    `matrix[from][to]` overrides `on_change`, and `initial[to]` comes before a machine's first job. Rules add up.
    """

    attribute: str
    on_change: float = 0
    matrix: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Instance:
    """A validated day. At most `capacity` orders may be open at once; copies of one day share an `origin`."""

    machines: tuple[Machine, ...]
    jobs: tuple[Job, ...]
    setups: tuple[SetupRule, ...] = ()
    capacity: int | None = None
    name: str = ""
    origin: str | None = None

    def __post_init__(self) -> None:
        from gcsched.validation import find_faults

        for name in ("machines", "jobs", "setups"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if faults := find_faults(self):
            raise InputError(list_faults(self.name or "instance", faults))

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.jobs)} jobs, {len(self.machines)} machines>"

    @cached_property
    def digest(self) -> str:
        """A hash of everything but the name and the origin. Stored studies rely on it: it must never change."""
        content = [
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
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=int).encode()).hexdigest()[:32]


def _in_millis(times: Mapping[str, float]) -> dict[str, int]:
    return {key: millis(value) for key, value in times.items()}
