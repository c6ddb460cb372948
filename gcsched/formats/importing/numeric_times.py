"""Times that are written as bare numbers: seconds, a spreadsheet's days, 20260304, 080000 or a Unix time."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress

from gcsched.formats.faults import in_table
from gcsched.formats.importing.cells import is_numeric, to_quantity
from gcsched.formats.numbers import Notation
from gcsched.formats.table import Cell, Padded
from gcsched.formats.times import CLOCK_DIGITS, DAY, HOUR, UNITS, Moment, format_clock, moment_of

STAMPS = "stamps"
"""The form of numbers that each hold a whole date, in digits or as a Unix time."""

_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_SERIAL_DATES = (30_000, 80_000)  # 1982 to 2119, in a spreadsheet's count of days.
_LIKELY_SERIAL_DATES = (40_000, 51_200)  # 2009 to 2040.
_UNIX_TIMES = (1.2e9, 4.2e9)  # 2008 to 2103.
_SHORT_YEAR_STAMP = re.compile(r"(2[2-9]|3\d)\d{8}(\d\d)?")  # As a Unix time, 2603040620 would lie in 2052.
_SHORT_DATE = re.compile(r"(?:(?:0[1-9]|[12]\d|3[01])(?:0[1-9]|1[0-2])|(?:0[1-9]|1[0-2])(?:[12]\d|3[01]))[23]\d")


class AmbiguousError(ValueError):
    """Numbers that can be read as seconds, but may be something else."""


def to_moment(amount: float, form: str) -> Moment:
    """The moment that a number stands for. Its `form` is a unit, one of `CLOCK_DIGITS`, or `STAMPS`."""
    if form == STAMPS:
        if stamp := _stamp(amount):
            return stamp
        raise ValueError(f"{amount:.15g} is not a date such as 20260304 or a Unix time, as the rest of its column is")
    if form in CLOCK_DIGITS:
        if (clock := _clock(amount, form)) is None:
            raise ValueError(f"{amount:.15g} is not a time of day written as {form}")
        return Moment("clock" if clock < DAY else "offset", clock)
    if form != "days":
        return Moment("offset", round(amount * UNITS[form], 3))
    seconds = round(amount * DAY)  # A fraction of a day is saved with too few digits to hold milliseconds.
    if _SERIAL_DATES[0] < amount < _SERIAL_DATES[1]:
        return Moment("dated", seconds % DAY, _SPREADSHEET_EPOCH + dt.timedelta(seconds // DAY))
    return Moment("clock" if 0 <= seconds < DAY else "offset", seconds)


def _clock(amount: float, form: str) -> int | None:
    digits = round(amount * {"hhmmss": 1, "hhmm": 100, "h.mm": 10_000}[form], 3)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    if digits % (1 if form == "hhmmss" else 100) or not 0 <= digits <= 240_000 or minute > 59 or second > 59:
        return None
    return round(hour * HOUR + minute * 60 + second)


def _stamp(amount: float) -> Moment | None:
    digits = f"{amount:.0f}"
    digits = "20" + digits if _SHORT_YEAR_STAMP.fullmatch(digits) else digits
    if amount % 1 == 0 and (found := re.fullmatch(r"(199\d|20\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?", digits)):
        with suppress(ValueError):
            year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
            moment = moment_of(dt.datetime(year, month, day, hour, minute, second))
            return moment if found[4] else moment._replace(kind="date")
    for seconds in (amount, amount / 1e3, amount / 1e6, amount / 1e9):
        if _UNIX_TIMES[0] < seconds < _UNIX_TIMES[1] and seconds % 10**8:  # 2,000,000,000 is a way to say "never".
            return Moment("dated", round(seconds % DAY, 3), dt.date(1970, 1, 1) + dt.timedelta(seconds // DAY), "+0000")
    return None


class Numbers:
    """The distinct numbers in a column of times, apart from 0, which fits every form."""

    def __init__(self, cells: Iterable[Cell], notation: Notation) -> None:
        self.values: list[float] = []
        self.padded: set[int] = set()  # The lengths of those that are written with a leading zero.
        for cell in filter(is_numeric, dict.fromkeys(cells)):
            with suppress(ValueError):  # Reported when the cell itself is read.
                self.values += filter(None, [to_quantity(cell, notation)])
            text = cell.text if isinstance(cell, Padded) else cell
            if isinstance(text, str) and text.startswith("0") and text.isdigit():
                self.padded.add(len(text))

    def are_stamps(self) -> bool:
        sample = self.values[:100]
        return 2 * sum(_stamp(value) is not None for value in sample) > len(sample)

    def fit(self, form: str) -> bool:
        return all(_clock(value, form) is not None for value in self.values)

    def within(self, bounds: tuple[float, float]) -> bool:
        return all(bounds[0] < value < bounds[1] for value in self.values)

    def form_of_dates(self) -> str:
        """The form in a column that is known to hold dates."""
        return "days" if self.within(_SERIAL_DATES) else STAMPS

    def form_of_clock_times(self) -> str:
        """The form in a column that is known to hold times of day. Raises ValueError where two would fit."""
        high = max(self.values, default=0)
        if high < 1 or (self.within(_SERIAL_DATES) and any(value % 1 for value in self.values)):
            return "days"
        if 6 in self.padded or high > DAY:
            return "hhmmss"
        if (4 in self.padded or 100 <= high <= 2400) and self.fit("hhmm"):
            return "hhmm"
        if high > 2400 and not self.fit("hhmmss"):
            return "seconds"
        if high > 2400 and any(value % 60 for value in self.values):
            return "hhmmss"
        choices = '"hhmmss" or "seconds"' if high > 2400 else '"hours", "h.mm" or "minutes"'
        raise ValueError(f"{self.values[0]:g} is not clear as a time of day; {in_table(f'time_unit = {choices}')}")

    def form(self, first_start: float, *, says_date: bool, expects_dates: bool) -> str:
        """Seconds from midnight, unless they plainly are something else.

        Raises ValueError where they are implausible as seconds, such as 6.20 or 620 in a shop that opens at 06:00,
        and `AmbiguousError` where they are only odd.
        """
        if not self.values:
            return "seconds"
        if 6 in self.padded:
            self._rule_out_short_dates(says_date=says_date)
        for form in ("hhmmss", "hhmm"):
            if len(form) in self.padded and self.fit(form):
                return form
        low, high = min(self.values), max(self.values)
        is_likely = self.within(_LIKELY_SERIAL_DATES)
        span = min(8 * len(self.values) + 365 * says_date, 2000) if is_likely else 0
        serial = self.within(_SERIAL_DATES) and high - low < max(span, 31)
        finer_than_milliseconds = any(abs(value * 1000 - round(value * 1000)) > 1e-3 for value in self.values)
        whole_as_days = all(abs(value * DAY - round(value * DAY)) < 0.05 for value in self.values)
        if (serial or 0 < low <= high < 3) and finer_than_milliseconds and whole_as_days:
            return "days"
        if serial and is_likely and expects_dates:
            return "days"
        if serial:
            self._rule_out_serial_dates(says_date=says_date)
        if 0 < low <= high <= min(2400, first_start / 4):
            remedy = in_table('time_unit = "seconds", "minutes", "hours", "days", "hhmm" (620) or "h.mm" (6.20)')
            cause = f"{self.values[0]:g} is an unlikely time in seconds from midnight; write clock times such as 06:20"
            raise ValueError(f"{cause}, or {remedy}")
        self._rule_out_clock_digits(first_start)
        return "seconds"

    def _rule_out_short_dates(self, *, says_date: bool) -> None:
        """090326 is both a day in 2026 and 09:03:26, but times do not all end in the same seconds."""
        texts = [f"{value:06.0f}" for value in self.values]
        if (
            all(map(_SHORT_DATE.fullmatch, texts))
            and len({text[4:] for text in texts}) == 1
            and (says_date or texts[1:])
        ):
            remedy = in_table('time_unit = "hhmmss"')
            raise ValueError(f"{texts[0]} could be a date or a time of day; export dates as 2026-03-04, or {remedy}")

    def _rule_out_serial_dates(self, *, says_date: bool) -> None:
        """46085 is both 4 March 2026 and 12:48:05, but times are mostly round."""
        first, remedy = self.values[0], in_table('time_unit = "days" or "seconds"')
        cause = (
            f"{first:.15g} could be a spreadsheet's number for {to_moment(first, 'days').date}, or seconds; {remedy}"
        )
        is_likely, is_odd = self.within(_LIKELY_SERIAL_DATES), any(value % 60 and value % 100 for value in self.values)
        if any(value % 1 for value in self.values) or (is_likely and is_odd and says_date):
            raise ValueError(cause)
        if is_likely and (is_odd or (says_date and any(value % 900 for value in self.values))):
            raise AmbiguousError(cause)

    def _rule_out_clock_digits(self, first_start: float) -> None:
        """A spreadsheet drops the zero from 080000, which leaves a number that is also a time in seconds."""
        low, high = min(self.values), max(self.values)
        earliest = first_start - 2 * HOUR if first_start else 5 * HOUR
        if not self.fit("hhmmss") or (clock := _clock(low, "hhmmss") or 0) < earliest:
            return
        remedy = in_table('time_unit = "hhmmss" or "seconds"')
        cause = f"{low:g} could be {format_clock(clock)}, or seconds from midnight ({format_clock(low)}); {remedy}"
        if first_start and high > DAY and low < high and any(value % 900 for value in self.values):
            raise ValueError(cause)
        if high > DAY or any(value % 60 for value in self.values):
            raise AmbiguousError(cause)
