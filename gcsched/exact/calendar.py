"""A machine's breaks, and the conversion between clock time and working time.

Working time stands still during a break. Counted in it, a job or a setup has a fixed length wherever it falls.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gcsched.model.instance import merge_periods


class Shift(NamedTuple):
    """A stretch `[start, end)` of working time with no break in it. Clock time is working time plus `paused`."""

    start: int
    end: int
    paused: int


@dataclass(frozen=True)
class Calendar:
    """Breaks as `[start, end)` from time 0 on: in order, not empty, and not touching."""

    breaks: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, breaks: Iterable[tuple[int, int]]) -> Calendar:
        """Merge any breaks, and cut off what lies before time 0."""
        return cls(tuple(merge_periods((max(0, start), end) for start, end in breaks)))

    def worked(self, time: int) -> int:
        """The working time at a clock time."""
        return time - sum(min(time, end) - start for start, end in self.breaks if start < time)

    def start_time(self, worked: int) -> int:
        """The clock time at which work can start at a working time: after any break that falls there."""
        time = worked
        for start, end in self.breaks:
            if start > time:
                break
            time += end - start
        return time

    def end_time(self, start: int, work: int) -> int:
        """The clock time at which `work` is done: before any break that falls there."""
        return self.start_time(self.worked(start) + work - 1) + 1 if work else start

    def shifts(self, horizon: int) -> Iterator[Shift]:
        """The shifts that lie before a clock time."""
        resumed = paused = 0
        for start, end in (*self.breaks, (horizon, horizon)):
            if resumed < min(start, horizon):
                yield Shift(resumed - paused, min(start, horizon) - paused, paused)
            resumed, paused = end, paused + end - start
