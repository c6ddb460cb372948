"""The releases, due times and dates of a table's lines, as local times."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise

from gcsched.formats.faults import in_table, list_rows, show
from gcsched.formats.headings import second_of, words_of
from gcsched.formats.importing.cells import is_numeric, to_quantity
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.numeric_times import STAMPS, AmbiguousError, Numbers, to_moment
from gcsched.formats.table import Cell
from gcsched.formats.times import CLOCK_DIGITS, DAY, HOUR, UNITS, Moment, apparent_date_order, moment_of, parse_moment
from gcsched.model.wall_clock import find_zone, is_utc

NO_TIME = Moment("offset", 0, dt.date.max)
"""For a cell that is empty or at fault."""
SET_TIMEZONE = 'set timezone = "Europe/Berlin" or the like at the top of the shop file'

_SET_DUE_TIME = (
    in_table('due_time = "17:00" or the like') + ', or join a time column with due = ["...", "..."] under [columns]'
)
_NO_DATE = frozenset({"00000000", "0000-00-00", "0000-00-00 00:00:00", "00.00.0000", "00/00/0000", "NULL", "-", "NAT"})
_NO_DATE |= {"N/A", "NONE", "0000-00-00 00:00", "0000-00-00T00:00:00", "00.00.0000 00:00:00"}
LAST_EPOCH = 1970  # For "no date", databases write the first day of 1, 1753, 1900 or 1970.
_FIRST_YEAR_OF_NEVER = 2900
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?! ?[-+]|[a-z])|(?-i:[a-z]U(?:tc|TC))$")
_DATE_WORDS = ("date", "datum", "day", "fecha", "data", "termin")


class Moments:
    """`releases` and `dues` have a moment for each line, and so has `dates` if there is a column of them."""

    def __init__(self, lines: Lines, local_zone: str | None) -> None:
        self.lines, self.shop = lines, lines.shop
        timezone = self.shop.timezone or (None if is_utc(local_zone) else local_zone)
        self.zone = find_zone(timezone) if timezone else None
        for name in ("release", "due", "date"):
            cells = lines.cells.get(name, ())
            if fillers := {cell for cell in set(cells) if isinstance(cell, str) and cell.upper() in _NO_DATE}:
                lines.cells[name] = ["" if cell in fillers else cell for cell in cells]
        written = {cell for name in ("release", "due", "date") for cell in lines.cells.get(name, ())}
        self.date_order = self.shop.table.date_order or apparent_date_order(c for c in written if isinstance(c, str))
        releases = self._as_headed("release")
        dues = self._as_headed("due")
        if self.zone and not self.shop.timezone:
            self._settle_local_zone([*releases, *dues])
        self.releases = self._with_times("release", releases, self.shop.table.release_time)
        self.dues = self._with_times("due", dues, self.shop.table.due_time)
        if _has_dates(self.dues):
            self.releases, self.dues = (
                self._without_fillers("release", self.releases),
                self._without_fillers("due", self.dues),
            )
        self._check_missing_dues()
        self.dates = self._dates()
        if self.zone is None:
            self._check_offsets()

    def _settle_local_zone(self, moments: Iterable[Moment]) -> None:
        """Times in UTC are converted to the computer's zone. Other offsets show the shop's own, so they stay."""
        offsets = {moment.zone for moment in moments if moment.zone}
        if offsets - {"+0000"}:
            self.zone = None
        elif offsets:
            cause = f"times in UTC are converted to this computer's time zone, {self.zone}"
            self.lines.faults.note(f"{cause}; if the shop is in another, {SET_TIMEZONE}.")

    def _without_fillers(self, name: str, moments: list[Moment]) -> list[Moment]:
        """In a table of dates. A filler that a workbook takes for a time of day is known by the column's format."""
        formats = self.lines.formats.get(name, ())
        shows_dates = any("y" in text.lower() for text in formats) or not formats
        return [
            NO_TIME
            if (moment.kind == "dated" or (shows_dates and not isinstance(cell, str))) and is_filler(cell, moment)
            else moment
            for cell, moment in zip(self.lines.cells.get(name, [""] * len(moments)), moments, strict=True)
        ]

    def _check_missing_dues(self) -> None:
        """A line may have no due time. Beside lines of its order that have one, it was more likely left blank."""
        lines, orders = self.lines, self.lines.cells["order"]
        missing = [index for index, due in enumerate(self.dues) if due is NO_TIME and not lines.is_at_fault(index)]
        if not missing:
            return
        dated = {order for order, due in zip(orders, self.dues, strict=True) if due is not NO_TIME}
        for index in missing:
            is_blank = orders[index] in dated and self.shop.table.fill_down is None
            if is_blank or not dated:
                remedy = "; if it has no due time, set fill_down = false" if dated else ", as is the whole column"
                lines.fault(index, "due", lines.empty(index, "due") + remedy)
        if dated and not any(map(lines.is_at_fault, missing)):
            rows = list_rows([lines.numbers[index] for index in missing])
            lines.faults.note(f"planned as never late, with no due time in column {lines.heading('due')}: {rows}.")

    def _converter(self, form: str) -> Callable[[Cell], Moment]:
        def convert(cell: Cell) -> Moment:
            if isinstance(cell, dt.time | dt.timedelta | dt.date):
                return moment_of(cell)
            if isinstance(cell, str) and not is_numeric(cell):
                return parse_moment(cell, self.date_order)
            amount = to_quantity(cell, self.lines.notation)
            return NO_TIME if form == STAMPS and amount == 0 else to_moment(amount, form)

        return convert

    def _numbers(self, name: str) -> Numbers:
        return Numbers(self.lines.cells[name], self.lines.notation)

    def _as_headed(self, name: str) -> list[Moment]:
        """A heading such as "Due (UTC)" gives its column the zone that the cells leave out."""
        lines, moments = self.lines, self._read(name)
        headed = [
            key for key in (name, second_of(name)) if key in lines.columns and _UTC.search(lines.columns[key].heading)
        ]
        if not headed or any(moment.zone for moment in moments):
            return moments
        if self.zone and _has_dates(moments):
            return [moment._replace(zone="+0000") if moment.kind == "dated" else moment for moment in moments]
        remedy = SET_TIMEZONE if _has_dates(moments) else "export them with their dates, or as local times"
        lines.faults.note(f"the times in column {lines.heading(headed[0])} are taken as the shop's; if not, {remedy}.")
        return moments

    def _read(self, name: str) -> list[Moment]:
        lines = self.lines
        if name not in lines.columns:
            return [NO_TIME] * len(lines.numbers)
        if second_of(name) in lines.columns:
            return self._joined(name, second_of(name))
        form = self._form(name)
        return lines.read(name, self._converter(form), NO_TIME, optional=True)

    def _form(self, name: str) -> str:
        """How the bare numbers in a column are to be read."""
        options, column, numbers = self.shop.table, self.lines.columns[name], self._numbers(name)
        counts_likewise = options.time_unit in ("seconds", "milliseconds") or self.shop.first_start > 100 * DAY
        if not counts_likewise and numbers.are_stamps():
            return STAMPS
        if (unit := options.time_unit or column.unit) in (*UNITS, *CLOCK_DIGITS):
            return unit
        for other in {"release", "due"} & self.lines.cells.keys() - {name}:  # 060000 there explains 143000 here.
            numbers.padded |= self._numbers(other).padded if numbers.values else set()
        says_date = any(word.endswith(_DATE_WORDS) for word in words_of(column.heading))
        expects_dates = (options.due_time if name == "due" else options.release_time) is not None
        return self._settle(
            name, lambda: numbers.form(self.shop.first_start, says_date=says_date, expects_dates=expects_dates)
        )

    def _settle(self, name: str, tell_form: Callable[[], str]) -> str:
        try:
            return tell_form()
        except ValueError as error:
            first = next(index for index, cell in enumerate(self.lines.cells[name]) if is_numeric(cell))
            place = self.lines.columns[name].place(self.lines.numbers[first])
            if isinstance(error, AmbiguousError):
                self.lines.faults.note(f"{place} is read as seconds, but {error}.")
            else:
                self.lines.faults.add(place, str(error))
            return "seconds"

    def _joined(self, name: str, second: str) -> list[Moment]:
        """From a column of dates and a column of times of day."""
        lines, unit = self.lines, self.shop.table.time_unit or self.lines.columns[second].unit
        form = (
            unit if unit in (*UNITS, *CLOCK_DIGITS) else self._settle(second, self._numbers(second).form_of_clock_times)
        )
        dates = lines.read(name, self._converter(self._numbers(name).form_of_dates()), NO_TIME, optional=True)
        times = lines.read(second, self._converter(form), NO_TIME, optional=True)
        if self.shop.workday.start <= 0 and all(DAY <= time.seconds < 2 * DAY for time in times):
            # A database puts its times on 1 January 1900, which a workbook counts as one day.
            times = [time._replace(seconds=time.seconds - DAY) for time in times]
        moments = []
        for index, (date, time) in enumerate(zip(dates, times, strict=True)):
            if date is NO_TIME:
                moments.append(time if time.seconds else NO_TIME)  # With no date, 000000 is the usual filler.
            elif date.kind not in ("date", "dated"):
                moments.append(NO_TIME)
                lines.fault(index, name, f"{show(lines.cells[name][index])} is not a date; name the date column first")
            else:
                moments.append(date if time is NO_TIME else time._replace(kind="dated", date=date.date))
        return moments

    def _local(self, moment: Moment) -> Moment:
        if self.zone is None or not moment.zone or not 1 < moment.date.year < 9999:
            return moment
        midnight = dt.datetime.combine(moment.date, dt.time(), dt.UTC)
        local = (midnight + dt.timedelta(seconds=moment.seconds - _offset(moment.zone))).astimezone(self.zone)
        return moment_of(local)._replace(again=bool(local.fold))

    def _with_times(self, name: str, moments: list[Moment], default: float | None) -> list[Moment]:
        """Local times, with the `default` time of day for bare dates and for dates that were exported as midnight."""
        workday = self.shop.workday
        # A late shift may well have everything due at midnight. For an early one, that is before it begins.
        is_suspect = default is not None or (name == "due" and workday.start <= 0)

        def time_for(moment: Moment, is_bare: bool) -> Moment:
            if moment.kind != "date" and not (moment.kind == "dated" and is_bare):
                return moment
            if default is None:
                return Moment("date", 0, moment.date) if name == "due" else Moment("dated", workday.start, moment.date)
            return Moment("dated", DAY if default == DAY else workday.place(Moment("clock", default)), moment.date)

        if any(moment.kind in ("date", "dated") and not is_filler("", moment) for moment in moments):
            moments = [NO_TIME if m.kind in ("date", "dated") and is_filler("", m) else m for m in moments]
        only_dates = _all_midnight(moments)
        if not (only_dates and is_suspect) and self.zone:  # A bare date must not become 01:00.
            moments = list(map(cache(self._local), moments))
            only_dates = _all_midnight(moments)
        is_bare = default is not None or (only_dates and is_suspect)
        moments = [moment if moment.seconds else time_for(moment, is_bare) for moment in moments]
        cause = "is at midnight, as every due time is, so it is taken for" if only_dates else "is"
        for index in (index for index, moment in enumerate(moments) if moment.kind == "date"):
            cell = show(self.lines.cells[name][index])
            self.lines.fault(index, name, f"{cell} {cause} a date with no time of day; {_SET_DUE_TIME}")
        return moments

    def _dates(self) -> list[Moment] | None:
        lines = self.lines
        if "date" not in lines.columns:
            return None
        for name, moments in (("due", self.dues), ("release", self.releases)):
            if name in lines.columns and lines.columns[name].index == lines.columns["date"].index:
                for index, moment in enumerate(moments):
                    if moment.kind in ("clock", "offset") and (moment is not NO_TIME or lines.cells[name][index] == ""):
                        lines.fault(index, "date", "has no date, so the line belongs to no day")
                return moments
        to_time = self._converter(self._numbers("date").form_of_dates())

        def convert(cell: Cell) -> Moment:
            moment = to_time(cell)
            if moment.kind not in ("date", "dated"):
                raise ValueError(f"{show(cell)} is not a date")
            return self._local(moment) if moment.seconds else Moment("date", 0, moment.date)

        if "date" in self.shop.columns or self._are_days(convert):
            return lines.read("date", convert, NO_TIME)
        try:
            return list(map(cache(convert), lines.cells["date"]))
        except ValueError:
            return None

    def _are_days(self, convert: Callable[[Cell], Moment]) -> bool:
        """Whether a column that only its heading suggests has several dates, which nothing else would tell apart."""
        if _has_dates(self.dues):
            return False
        cells = list(dict.fromkeys(self.lines.cells["date"]))[:1000]
        dates = 0
        for cell in cells:
            try:
                dates += bool(convert(cell))
            except ValueError as error:
                dates += "date_order" in str(error)
        return dates > max(1, len(cells) / 2)

    def _check_offsets(self) -> None:
        """Without a time zone, times count as they are written, which is right only if all are the shop's own."""
        columns = {"release": self.releases, "due": self.dues}
        dated = {moment for moments in columns.values() for moment in moments if moment.kind == "dated"}
        if (stray := _first_stray(dated)) is not None:
            name = "due" if stray in self.dues else "release"
            cause = f"has another time zone than the table's other dates; {SET_TIMEZONE}"
            self.lines.fault(columns[name].index(stray), name, cause)
        elif {moment.zone for moment in dated} == {"+0000"}:
            self.lines.faults.note(f"times are in UTC, and the shop's are taken as UTC too; if not, {SET_TIMEZONE}.")


def is_filler(cell: Cell, moment: Moment | None) -> bool:
    """Whether this stands for "no date": a first day of some calendar, or its last.

    A workbook shows 1 January 1900 as 0, 1 or 2 days, by where the program that wrote it begins to count.
    """
    if moment is None or str(cell).upper() in _NO_DATE:
        return str(cell).upper() in _NO_DATE
    if moment.kind in ("date", "dated"):
        return not LAST_EPOCH < moment.date.year < _FIRST_YEAR_OF_NEVER
    return isinstance(cell, dt.time | dt.timedelta) and moment.seconds in (0, DAY, 2 * DAY)


def _has_dates(moments: Iterable[Moment]) -> bool:
    return any(moment.kind in ("date", "dated") for moment in moments)


def _all_midnight(moments: Iterable[Moment]) -> bool:
    return {moment.seconds for moment in moments if moment.kind == "dated"} == {0}


def _offset(zone: str) -> int:
    return (int(zone[1:3]) * HOUR + int(zone[3:]) * 60) * (-1 if zone[0] == "-" else 1)


def _first_stray(moments: Iterable[Moment]) -> Moment | None:
    """The first whose offset is not explained by daylight saving: an hour, over a weekend in spring or autumn."""
    by_zone: dict[tuple[dt.date, str], Moment] = {(moment.date, moment.zone): moment for moment in moments}
    zones = {zone for _, zone in by_zone}
    if len(zones) > 1 and "" in zones:
        return min(moment for moment in by_zone.values() if moment.zone)
    offsets = sorted(map(_offset, zones - {""}))
    if len(offsets) < 2:
        return None
    if offsets != [offsets[0], offsets[0] + HOUR]:
        return min(moment for moment in by_zone.values() if _offset(moment.zone) != offsets[0])
    # On the day of a change, the lower offset comes first in spring and last in autumn.
    in_order = sorted(by_zone.values(), key=lambda m: (m.date, _offset(m.zone) * (1 if m.date.month < 7 else -1)))
    for before, after in pairwise(in_order):
        if before.zone != after.zone:
            between = (before.date + dt.timedelta(k) for k in range(min((after.date - before.date).days, 366) + 1))
            if not any(day.weekday() == 6 and day.month in (3, 4, 9, 10, 11) for day in between):
                return after
    return None
