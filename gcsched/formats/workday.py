"""Placing clock times and dates on the plan's time axis, where a shift may cross midnight."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from gcsched.formats.times import DAY, HOUR, Moment


@dataclass(frozen=True)
class Workday:
    """The 24 hours in which clock times are read. All seconds count from the midnight before the first shift."""

    start: float = 0
    stated: bool = False

    @classmethod
    def around(cls, machine_starts: Sequence[Moment], day_starts: float | None) -> Workday:
        """The working day that holds the first machine's start.

        Unless the user says when it begins, that is at midnight for a morning shift, and eight hours before
        any later one: early enough for its releases, and late enough to reach the next morning.
        """
        first = _first_start(machine_starts)
        if day_starts is not None:
            return cls(day_starts if day_starts <= first else day_starts - DAY, stated=True)
        return cls(first - 8 * HOUR if 12 * HOUR <= first < DAY else 0)

    def place(self, moment: Moment, date: dt.date = dt.date.min) -> float:
        """The seconds of a moment, in the plan for `date`."""
        if moment.kind == "dated":
            return round((moment.date - date).days * DAY + moment.seconds, 3)
        if moment.kind == "clock":
            return round(self.start + (moment.seconds - self.start) % DAY, 3)
        return moment.seconds

    def place_job(self, release: Moment, due: Moment, date: dt.date) -> tuple[float, float]:
        """A job's release and due date. Where the day's start is only assumed, their order corrects it."""
        start, end = self.place(release, date), self.place(due, date)
        if not self.stated and start > end:
            if release.kind == "clock" and start >= DAY and start - DAY <= end and start - end > 4 * HOUR:
                return release.seconds, end  # Released early today, not tomorrow long after it is due.
            if due.kind == "clock" and release.kind != "offset" and 12 * HOUR < start - end < DAY:
                return start, end + DAY
        return start, end

    def place_breaks(self, breaks: Sequence[tuple[Moment, Moment]]) -> list[tuple[float, float]]:
        """A machine's breaks. A clock time far before the one listed ahead of it lies after midnight."""
        placed: list[tuple[float, float]] = []
        for begins, ends in breaks:
            start, end = self.place(begins), self.place(ends)
            if begins.kind == "clock" and not self.stated and placed and placed[-1][1] - start > 12 * HOUR:
                start += DAY
            if ends.kind == "clock" and start - end >= 6 * HOUR:
                end += DAY
            placed.append((start, end))
        return placed

    def date_of(self, moment: Moment) -> dt.date:
        """The date of the working day that a dated moment falls in."""
        if moment.kind == "date" or self.start <= moment.seconds <= self.start + DAY:  # 24:00 ends a day.
            return moment.date
        ordinal = moment.date.toordinal() + int((moment.seconds - self.start) // DAY)
        return dt.date.fromordinal(min(max(ordinal, 1), dt.date.max.toordinal()))


def _first_start(starts: Sequence[Moment]) -> float:
    """Of 22:00 and 00:30 the first is 22:00: starts within six hours around midnight are one shift."""
    seconds = sorted(moment.seconds for moment in starts)
    evening = [time for time in seconds if 18 * HOUR <= time < DAY]
    morning = [time for time in seconds if time < 18 * HOUR]
    if evening and morning and all(m.kind == "clock" for m in starts) and morning[-1] + DAY - evening[0] <= 6 * HOUR:
        return evening[0]
    return seconds[0] if seconds else 0
