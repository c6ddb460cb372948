"""What a solve returns."""

from dataclasses import dataclass, field

from gcsched.schedule import Schedule


@dataclass(frozen=True)
class Result:
    """A checked schedule, and how the search went."""

    schedule: Schedule
    trace: tuple[tuple[float, float], ...] = field(repr=False)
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
