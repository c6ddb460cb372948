"""A plan: where and when each job runs. Times are in seconds."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Assignment:
    """One job on one machine. Its setup lies before `start`; breaks may lie between `start` and `end`."""

    id: str
    machine: str
    start: float
    end: float


@dataclass(frozen=True)
class Schedule:
    """Every job's assignment. Jobs of no duration that share a machine and an instant run in the order listed."""

    jobs: tuple[Assignment, ...] = field(repr=False)
    total_tardiness: float
    config: str = ""
    stats: Mapping[str, Any] = field(default_factory=dict)
    date: dt.date | None = field(default=None, compare=False)
    """That of the day, where a file states it."""
