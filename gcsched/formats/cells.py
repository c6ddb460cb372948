"""What one cell of a job table means, given how the rest of the table is written."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress

from gcsched.formats.faults import show
from gcsched.formats.numbers import Notation, is_number
from gcsched.formats.table import Cell, Padded, Unusable
from gcsched.formats.times import DAY, UNITS, Moment, moment_of, parse_length, parse_moment

_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_SERIAL_DATES = (30_000, 80_000)  # 1982 to 2119, in a spreadsheet's count of days.
_MANGLED_ID = re.compile(r"\d[.,]\d+E\+\d\d")


def to_label(cell: Cell) -> str:
    """An id or attribute value, as the user sees it."""
    if isinstance(cell, str):
        if _MANGLED_ID.fullmatch(cell):
            raise ValueError(f"{show(cell)} is a long number that a spreadsheet has cut short; export it as text")
        return cell
    if isinstance(cell, Unusable):
        raise ValueError(cell.cause)
    if isinstance(cell, Padded):
        return cell.text
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, int | float | Padded) or (isinstance(cell, str) and is_number(cell))


def to_quantity(cell: Cell, notation: Notation) -> float:
    if isinstance(cell, str):
        return notation.read(cell)
    if isinstance(cell, Unusable):
        raise ValueError(cell.cause)
    if isinstance(cell, Padded):
        cell = cell.number
    if not isinstance(cell, int | float):
        raise ValueError(f"{cell} is formatted as a date or time, but a number is needed")
    if not abs(cell) < 1e300:
        raise ValueError(f"{show(cell)} is not a finite number")
    return cell


def to_seconds(cell: Cell, notation: Notation, unit: str | None) -> float:
    """A length of time. A bare number counts `unit`, or else seconds."""
    if isinstance(cell, dt.time | dt.timedelta):
        return moment_of(cell).seconds
    if isinstance(cell, str) and not is_number(cell):
        remedy = 'set duration_unit = "hours" or "minutes" under [table] in the shop file'
        return parse_length(cell, unit, remedy)
    amount = to_quantity(cell, notation)
    if unit is not None and unit not in UNITS:
        raise ValueError(f"{show(cell)} is not written as {unit}, which its heading announces")
    return amount if unit is None or unit == "seconds" else round(amount * UNITS[unit], 3)


def to_moment(cell: Cell, notation: Notation, unit: str | None, date_order: str | None) -> Moment:
    """A point in time. A bare number counts `unit`, or else seconds; days are counted as a spreadsheet does."""
    if isinstance(cell, dt.time | dt.timedelta | dt.date):
        return moment_of(cell)
    if isinstance(cell, str) and not is_number(cell):
        return parse_moment(cell, date_order)
    amount = to_quantity(cell, notation)
    if unit != "days":
        return Moment("offset", round(amount * UNITS[unit or "seconds"], 3))
    seconds = round(amount * DAY)  # A fraction of a day is saved with too few digits to hold milliseconds.
    if _SERIAL_DATES[0] < amount < _SERIAL_DATES[1]:
        return Moment("dated", seconds % DAY, _SPREADSHEET_EPOCH + dt.timedelta(seconds // DAY))
    return Moment("clock" if 0 <= seconds < DAY else "offset", seconds)


def join_date_and_time(date: Cell, time: Cell) -> Cell:
    """One cell from an export's separate columns for the date and the time of day."""
    for part in (date, time):
        if isinstance(part, Unusable):
            return part
    day = date.date() if isinstance(date, dt.datetime) else date
    return f"{day} {time.time() if isinstance(time, dt.datetime) else time}".strip()


def apparent_time_unit(cells: Sequence[Cell], notation: Notation, first_start: float) -> str:
    """The unit of the bare numbers among a column of times: seconds, unless they are plainly fractions of days.

    Raises ValueError where they are implausible as seconds, such as 6.20 or 620 in a shop that opens at 06:00.
    """
    numbers = []
    for cell in filter(is_numeric, cells):
        with suppress(ValueError):  # Reported when the cell itself is read.
            numbers.append(to_quantity(cell, notation))
    numbers = [number for number in numbers if number]
    if not numbers:
        return "seconds"
    low, high = min(numbers), max(numbers)
    serial = _SERIAL_DATES[0] < low and high < _SERIAL_DATES[1] and high - low < 31
    finer_than_milliseconds = any(abs(number * 1000 - round(number * 1000)) > 1e-3 for number in numbers)
    whole_as_days = all(abs(number * DAY - round(number * DAY)) < 0.05 for number in numbers)
    if (serial or 0 < low <= high < 3) and finer_than_milliseconds and whole_as_days:
        return "days"
    if (serial and any(number % 1 for number in numbers)) or 0 < low <= high <= min(2400, first_start / 4):
        raise ValueError(
            f"{numbers[0]:g} is an unlikely time in seconds from midnight; write clock times such as 06:20, or set "
            'time_unit = "seconds", "minutes", "hours" or "days" under [table] in the shop file'
        )
    return "seconds"
