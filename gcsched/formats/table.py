"""A grid of cells, whichever kind of file it came from."""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from gcsched.formats.faults import show

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Unusable:
    """A cell that holds no value, such as a spreadsheet error. It is a fault only in a column that is read."""

    cause: str

    def __str__(self) -> str:
        return f"a cell that {self.cause}"


@dataclass(frozen=True)
class Padded:
    """A workbook's number that is displayed with leading zeros: 417 as a quantity, but 00417 as an id."""

    number: int
    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | int | float | dt.time | dt.timedelta | dt.date | Padded | Unusable
Row = tuple[int, Sequence[Cell]]  # With its number as a spreadsheet shows it. An empty cell is "".


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str | None = None  # From a heading such as "Duration (min)" or "Duration (mm:ss)".

    def place(self, row: int) -> str:
        """A cell as its author finds it."""
        return f"row {row}, column {show(self.heading)} (cell {column_letters(self.index)}{row})"


@dataclass(frozen=True)
class Table:
    """The rows that are not empty, which can be gone through once, and what the file says about them."""

    rows: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""
    hidden: Collection[int] = ()
    """The numbers of the rows that a spreadsheet does not show."""
    merged: Mapping[int, int] = field(default_factory=dict)
    """For each column, the last row in which the value of a merged cell is repeated."""
    formats: Mapping[int, Collection[str]] = field(default_factory=dict)
    """The number formats of each column."""


def cell_at(cells: Sequence[Cell], index: int) -> Cell:
    return cells[index] if index < len(cells) else ""


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
