"""Which day a table is for, or which day each line of a history belongs to."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from statistics import median_low

from gcsched.formats.faults import quoted, show
from gcsched.formats.importing.columns import OTHER_DATES
from gcsched.formats.importing.moments import Moments
from gcsched.formats.times import Moment

_HISTORY_DAYS = 5
_HISTORY_DAYS_UNRELEASED = 15  # With no release dates to tell them apart, fewer could be the orders in hand.
Dates = list[dt.date | None]


class Days:
    """The working day of each line's release and due time, and of the line itself if the table is a history."""

    def __init__(self, moments: Moments) -> None:
        self.lines, self.shop = moments.lines, moments.shop
        self.released, self.due = self._days(moments.releases), self._days(moments.dues)
        self.listed = self._days(moments.dates or ())
        self.column = "date" if self.listed and ("date" in self.shop.columns or self._agrees()) else "due"
        self.history: dict[dt.date | None, list[int]] = {}
        """The lines of each day. Those at fault are under None. It is empty for a table of one day."""
        if self._is_history():
            history = defaultdict(list)
            for index, day in enumerate(self.listed if self.column == "date" else self.due):
                history[day].append(index)
            self.history = dict(history)

    def _days(self, moments: Sequence[Moment]) -> Dates:
        date_of = self.shop.workday.date_of
        return [date_of(moment) if moment.kind in ("dated", "date") else None for moment in moments]

    def _agrees(self) -> bool:
        """Whether a column that is called "Date" is the day of the work, rather than that of ordering."""
        return 2 * sum(due in (None, day) for day, due in zip(self.listed, self.due, strict=True)) > len(self.due)

    def _is_history(self) -> bool:
        """One day may have a backlog and lines for the days ahead. In a history, no day is the main one."""
        if "date" in self.shop.columns:
            return len(set(self.listed) - {None}) > 1
        counts = Counter(self.listed if self.column == "date" else self.due)
        largest = max(counts.values(), default=0)
        if self.column == "date":
            return len(counts.keys() - {None}) > 1 and (not any(self.due) or 3 * largest < 2 * len(self.due))
        if None in counts or 3 * largest > len(self.due):
            return False
        if not all(self.released):
            return len(counts) >= _HISTORY_DAYS_UNRELEASED
        return len(counts) >= _HISTORY_DAYS and median_low(filter(None, self.released)) > min(filter(None, counts))

    @property
    def dates(self) -> list[dt.date]:
        return sorted(filter(None, self.history))

    def describe_history(self) -> str:
        dates = self.dates
        return f"by column {self.lines.heading(self.column)} it holds {len(dates):,} days, {dates[0]} to {dates[-1]}"

    def plan_date(self) -> dt.date | None:
        """The date of a table of one day."""
        listed = set(filter(None, self.listed))
        if len(listed) == 1 and ("date" in self.shop.columns or not any(self.due)):
            return min(listed)
        return self._main_day()

    def warning(self, date: dt.date | None, *, is_stated: bool) -> str | None:
        """Why the user should check that `date` is the one day of this table."""
        due = set(filter(None, self.due))
        if not due and not self.listed and (count := self._blocks_of_dates()) > 2:
            heading = self.lines.columns[OTHER_DATES].heading
            cause = f"column {show(heading)} runs through {count:,} dates, but all lines are planned as one day"
            return f'{cause}; to split them, set date = {quoted(heading)} under [columns], or else date = ""'
        days = (due or set(filter(None, self.released))) | set(filter(None, self.listed * (self.column == "date")))
        if days and date not in days | set(self.released):
            return f"the plan is for {date}, but no job has that date; they are {_span(days)}"
        if not due or due == {date} or (self.listed and "date" in self.shop.columns):
            return None
        remedies = [] if is_stated else ["for another day, give --date"]
        if len(due) > 1 and "date" not in self.shop.columns:
            heading = quoted(self.lines.columns[self.column].heading)
            remedies.append(f"if each date is a day of its own, set date = {heading} under [columns] in the shop file")
        cause = f"its lines are due {_span(due)}, and the plan, for {date}, holds them all"
        return "; ".join([cause, *remedies]) if remedies else None

    def _blocks_of_dates(self) -> int:
        """How many dates a column of unknown meaning has, if the table is sorted by it, as a history would be."""
        cells = self.lines.cells.get(OTHER_DATES, ())
        blocks = [date for date, _ in groupby(str(cell).replace("T", " ").split(" ")[0] for cell in cells) if date]
        return len(blocks) if len(set(blocks)) == len(blocks) <= len(cells) / 2 else 0

    def _main_day(self) -> dt.date | None:
        """The day on which most orders are due, which a backlog does not change, but not after the last release."""
        days = [due and max(due, release or due) for release, due in zip(self.released, self.due, strict=True)]
        released = list(filter(None, self.released))
        if not any(days):
            return max(released, default=None)
        lines = Counter(days)
        orders = Counter(day for day, _ in set(zip(days, self.lines.cells["order"], strict=True)))
        main = max(sorted(filter(None, lines)), key=lambda day: (orders[day], lines[day]))
        return min(main, max(released)) if 2 * len(released) > len(days) else main


def _span(days: set[dt.date]) -> str:
    return f"from {min(days)} to {max(days)}" if len(days) > 1 else f"on {min(days)}"
