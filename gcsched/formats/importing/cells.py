"""What one cell of a job table means, given how the rest of the table is written."""

from __future__ import annotations

import datetime as dt
import re

from gcsched.formats.faults import show
from gcsched.formats.numbers import Notation, is_negative, is_number
from gcsched.formats.table import Cell, Padded, Unusable
from gcsched.formats.times import UNITS, moment_of, parse_length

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


def as_written(cell: Cell) -> str:
    """Any cell as text. One that holds an error is empty."""
    if isinstance(cell, Unusable):
        return ""
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, float) and not cell.is_integer():
        return f"{cell:.15g}"
    return cell if isinstance(cell, str) else to_label(cell)


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, int | float | Padded) or (isinstance(cell, str) and is_number(cell))


def is_below_zero(cell: Cell) -> bool:
    if isinstance(cell, str):
        return is_negative(cell)
    return isinstance(cell, int | float | Padded) and (cell.number if isinstance(cell, Padded) else cell) < 0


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
