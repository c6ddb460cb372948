"""A machine's hours as the shop file gives them: shifts and breaks by weekday, holidays and outages."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from gcsched import limits
from gcsched.formats.document import Fields
from gcsched.formats.faults import show
from gcsched.formats.times import DAY, Moment, to_date, to_moment

KEYS = ("hours", "hours_on", "breaks", "holidays", "outages")

Period = tuple[float, float]  # By the wall clock, from the midnight before it begins.
Week = tuple[tuple[Period, ...], ...]  # From Monday on.

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NO_BREAKS: Week = ((),) * 7
_MOST_PERIODS, _MOST_DATES = 100, limits.MAX_BREAKS // 10  # in a day, and in a list


@dataclass(frozen=True)
class Timetable:
    """Without `hours` a machine never closes, and its breaks do not recur. An outage with no end is for good."""

    hours: Week | None = None
    breaks: Week = _NO_BREAKS
    holidays: tuple[tuple[dt.date, dt.date], ...] = ()
    outages: tuple[tuple[Moment, Moment | None], ...] = ()
    hours_on: Mapping[int, tuple[Period, ...]] = field(default_factory=dict)
    """By a date's ordinal: the shifts that it has in place of its weekday's or its holiday."""
    closed_on: Mapping[int, tuple[Period, ...]] = field(default_factory=dict)
    """By a date's ordinal: the times that the shop's short day takes out of a machine's own hours."""

    @property
    def starts(self) -> list[Moment]:
        return [Moment("clock", start) for shifts in self.hours or () for start, _ in shifts]

    @property
    def by_weekday(self) -> bool:
        return len(set(self.hours or ())) > 1 or len(set(self.breaks)) > 1

    @property
    def has_dates(self) -> bool:
        return bool(self.holidays or self.hours_on or self.closed_on) or any(
            start.kind == "dated" for start, _ in self.outages
        )

    def shifts(self, ordinal: int | None) -> Iterator[tuple[Period, list[Period]]]:
        """The shifts that begin on a date, each with the stretches of it that are no break."""
        weekday = 0 if ordinal is None else (ordinal - 1) % 7
        is_holiday = ordinal is not None and any(a.toordinal() <= ordinal <= b.toordinal() for a, b in self.holidays)
        usual = self.hours[weekday] if self.hours and not is_holiday else ()
        pauses = sorted((start + day, end + day) for start, end in self.breaks[weekday] for day in (-DAY, 0, DAY))
        if closed := self.closed_on.get(ordinal or 0):
            usual = tuple(part for shift in usual for part in gaps(list(closed), *shift))
        for start, end in self.hours_on.get(ordinal or 0, usual):
            yield (start, end), gaps(pauses, start, end)


def gaps(periods: list[Period], start: float, end: float) -> list[Period]:
    """What sorted periods leave free between two times."""
    free = []
    for first, last in (*periods, (end, end)):
        if start < min(first, end):
            free.append((start, min(first, end)))
        start = max(start, last)
    return free


def read_timetable(fields: Fields, shop: Timetable | None, date_order: str | None) -> Timetable:
    """The `shop`'s own if that is None, or else a machine's. Its hours and breaks replace the shop's; the rest adds."""
    inherited = shop or Timetable()
    hours = _week(fields, "hours") or inherited.hours
    outages = fields.each("outages", lambda entry: _to_outage(entry, date_order), _MOST_DATES)
    holidays = fields.each("holidays", _to_holiday, _MOST_DATES)
    # A machine with no hours has its list of breaks read as single ones, as `available_from` is.
    are_single = shop is not None and hours is None and not isinstance(fields.data.get("breaks"), dict)
    breaks = (None if are_single else _week(fields, "breaks")) or inherited.breaks
    hours_on = {**({} if "hours" in fields.data else inherited.hours_on), **_hours_on(fields.section("hours_on"))}
    closed_on = {date: _closed(inherited, date) for date in inherited.hours_on if date not in hours_on}
    table = Timetable(hours, breaks, inherited.holidays + holidays, inherited.outages + outages, hours_on, closed_on)
    if shop is not None and hours is None and (table.holidays or hours_on or breaks != _NO_BREAKS):
        cause = (
            "holidays"
            if table.holidays
            else "hours for a date"
            if hours_on
            else "breaks for the whole shop or by weekday"
        )
        remedy = 'set hours = ["06:00", "14:00"] or the like here or at the top; ["00:00", "24:00"] never closes'
        fields.faults.add(fields.place, f"{cause} need the machine's hours; {remedy}")
    elif shop is not None and hours and not fields.faults and not _ever_works(Timetable(hours, breaks)):
        fields.faults.add(fields.place, "its hours and breaks leave no working time on any day")
    return table


def _closed(shop: Timetable, ordinal: int) -> tuple[Period, ...]:
    """The times that the shop's hours for one date take away. Its overtime adds none to a machine's own hours.

    A shop that opens later than usual is closed until then, and one that closes earlier is closed from then on.
    """
    shifts = list(shop.hours_on[ordinal])
    if not shifts or shop.hours is None:
        return tuple(gaps(shifts, 0, 2 * DAY))
    usual = shop.hours[(ordinal - 1) % 7]
    closed = [part for shift in usual for part in gaps(shifts, *shift)]
    opens = shifts[0][0]
    closes = max(end for _, end in shifts)
    if any(start < opens for start, _ in usual):
        closed.append((0, opens))
    if any(end > closes for _, end in usual):
        closed.append((closes, 2 * DAY))
    return tuple(sorted(closed))


def _ever_works(table: Timetable) -> bool:
    return any(stretches for ordinal in range(7) for _, stretches in table.shifts(ordinal))


def _hours_on(section: Fields) -> dict[int, tuple[Period, ...]]:
    hours = {}
    for name in section.data:
        try:
            hours[to_date(name).toordinal()] = section.get(name, _to_periods, ())
        except ValueError as error:
            section.faults.add(section.at(name), str(error))
    return hours


def _week(fields: Fields, key: str) -> Week | None:
    if not isinstance(fields.data.get(key), dict):
        periods = fields.get(key, _to_periods, None)
        return None if periods is None else (periods,) * 7
    section, week = fields.section(key), dict[int, tuple[Period, ...]]()
    for name in section.data:
        periods = section.get(name, _to_periods, ())
        try:
            for day in _weekdays(name):
                if day in week:
                    raise ValueError(f"{_WEEKDAYS[day].title()} is given twice")
                week[day] = periods
        except ValueError as error:
            fields.faults.add(section.at(name), str(error))
    return tuple(week.get(day, ()) for day in range(7))


def _weekdays(text: str) -> Iterator[int]:
    for part in text.lower().split(","):
        words = [word.strip(" .") for word in re.split("[-–]", part)]
        days = [day for word in words for day, name in enumerate(_WEEKDAYS) if word[1:] and name.startswith(word)]
        if re.search(r"\d{4}", part):
            raise ValueError(
                f'{show(part)} is no weekday; for one date, set hours_on = {{ {text} = ["06:00", "16:00"] }}'
            )
        if len(days) != len(words) or len(days) > 2:
            raise ValueError(f"{show(part)} is not a weekday; write mon, tue, ... sun, or a range such as mon-fri")
        yield from ((days[0] + step) % 7 for step in range((days[-1] - days[0]) % 7 + 1))


def _to_periods(value: object) -> tuple[Period, ...]:
    """One pair of clock times, or a list of them. An end at or before its start is on the next day."""
    pairs = value if isinstance(value, list) and all(isinstance(part, list) for part in value) else [value]
    if len(pairs) > _MOST_PERIODS:
        raise ValueError(f"{len(pairs):,} periods are over the limit of {_MOST_PERIODS} a day")
    periods = []
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2:
            raise ValueError(f'expected a start and an end, as in ["06:00", "14:00"], not {show(pair)}')
        start, end = map(_to_time_of_day, pair)
        periods.append((start % DAY, start % DAY + ((end - start) % DAY or DAY)))
    return tuple(sorted(periods))


def _to_time_of_day(value: object) -> float:
    moment = to_moment(value)
    if moment.kind in ("dated", "date"):
        raise ValueError(f"{show(value)} has a date, but hours and their breaks recur; list it under outages")
    if moment.kind != "clock" and not (isinstance(value, str) and DAY <= moment.seconds < 2 * DAY):
        raise ValueError(f'expected a clock time such as "06:00", not {show(value)}')
    return moment.seconds


def _to_holiday(value: object) -> tuple[dt.date, dt.date]:
    first, last = map(to_date, value if isinstance(value, list) and len(value) == 2 else (value, value))
    if last < first:
        raise ValueError(f"it ends on {last}, before it begins on {first}")
    return first, last


def _to_outage(value: object, date_order: str | None) -> tuple[Moment, Moment | None]:
    """A bare date is its whole day, and a clock time after a date is the next such time."""
    if not isinstance(value, list) or len(value) not in (1, 2):
        raise ValueError(f"expected [start, end], or [start] for good, inside the list of outages, not {show(value)}")
    start, end = (*(to_moment(part, date_order) for part in value), None)[:2]
    assert start is not None
    if start.zone or (end and end.zone):
        raise ValueError("write the shop's own time, without a time zone")
    start = start._replace(kind="dated") if start.kind == "date" else start
    if end is None:
        return start, None
    if end.kind == "date":
        end = end._replace(kind="dated", seconds=DAY)
    elif end.kind == "clock":
        end = start._replace(seconds=start.seconds + (end.seconds - start.seconds) % DAY)
    if (start.kind == "dated") != (end.kind == "dated"):
        raise ValueError("give both its start and its end a date, or neither")
    if (end.date - start.date).days * DAY + end.seconds < start.seconds:
        raise ValueError("it ends before it starts")
    return start, end
