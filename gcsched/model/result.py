"""What a solve returns."""

from dataclasses import dataclass, field

from gcsched.model.schedule import Schedule

Trace = tuple[tuple[float, float], ...]

TARDINESS_OFFSET = 60.0
"""Seconds added to both sides of a ratio of tardiness, so that a day near zero cannot decide a mean."""


@dataclass(frozen=True)
class Result:
    """A checked schedule, and how the search went."""

    schedule: Schedule
    trace: Trace = field(repr=False)
    """Each improvement, as (CPU seconds, total tardiness)."""
    bound: float = 0.0
    """No schedule has less tardiness than this. Only the exact solvers raise it above 0."""
    optimal: bool = False
    """Whether the schedule is proven to be the best."""
    interrupted: bool = False
    """Whether Ctrl-C or SIGTERM ended the search early."""

    @property
    def total_tardiness(self) -> float:
        """The weighted sum of lateness, in seconds."""
        return self.schedule.total_tardiness
