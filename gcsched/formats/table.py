"""A grid of cells with a header row somewhere near its top, whether it came from CSV or from a workbook."""

from __future__ import annotations

import datetime as dt
import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gcsched.formats.faults import Faults, show
from gcsched.formats.text import fold
from gcsched.formats.times import UNIT_WORDS

MAX_TITLE_ROWS = 100
MAX_COLUMNS = 1000
SPARE_ROWS = 1_100_000  # Beyond the jobs: a spreadsheet may save all of its million rows, though they are empty.


@dataclass(frozen=True)
class Unusable:
    """A cell that holds no value, such as a spreadsheet error. It is a fault only in a column that is read."""

    cause: str


@dataclass(frozen=True)
class Padded:
    """A workbook's number that is displayed with leading zeros: 417 as a quantity, but 00417 as an id."""

    number: int
    text: str


Cell = str | int | float | dt.time | dt.timedelta | dt.date | Padded | Unusable
Row = tuple[int, Sequence[Cell]]  # With its number as a spreadsheet shows it. An empty cell is "".

HEADINGS = {
    "job": ("job", "job id", "id"),
    "order": ("order", "order id"),
    "release": ("release", "release time", "release date"),
    "due": ("due", "due time", "due date"),
    "duration": ("duration",),
    "weight": ("weight",),
    "pieces": ("pieces",),
    "seconds_per_piece": ("seconds per piece", "seconds a piece"),
}
_UNIT_SUFFIX = re.compile(r"(.+?)[\s_]*[(\[_ ](?:in )?([a-z:]+)\.?[)\]]?", re.IGNORECASE | re.DOTALL)
_CLOCK_UNITS = {"h:mm": "h:mm", "hh:mm": "h:mm", "m:ss": "m:ss", "mm:ss": "m:ss", "h:mm:ss": "", "hh:mm:ss": ""}


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str | None  # From a heading such as "Duration (min)" or "Duration (mm:ss)".

    def place(self, row: int) -> str:
        """A cell as its author finds it."""
        return f"row {row}, column {show(self.heading)} (cell {column_letters(self.index)}{row})"


@dataclass(frozen=True)
class Table:
    """The rows from the header down. `usual_decimal` is the decimal mark that the kind of file implies."""

    header: Row
    rows: Sequence[Row]
    usual_decimal: str | None = None
    sheet: str = field(default="", kw_only=True)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def unit_named(text: str) -> str | None:
    """The unit that `min` or `(s)` names; empty for a full clock format, and None for any other text."""
    return (UNIT_WORDS | _CLOCK_UNITS).get(text.strip("()[]. ").lower())


def _split_unit(heading: str) -> tuple[str, str | None]:
    if found := _UNIT_SUFFIX.fullmatch(heading[:200]):
        unit = unit_named(found[2])
        if unit is not None:
            return fold(found[1]), unit or None
    return fold(heading), None


class Headings:
    """The headings that each wanted column may have, best first. Case, padding and punctuation do not count."""

    def __init__(self, wanted: Mapping[str, Sequence[str]]) -> None:
        self.wanted = wanted
        self._keys = {name: [fold(heading) for heading in headings] for name, headings in wanted.items()}

    def _matches(self, cells: Sequence[Cell]) -> dict[str, list[Column]]:
        exact: dict[str, list[Column]] = {}
        with_unit: dict[str, list[Column]] = {}
        for index, cell in enumerate(cells[:MAX_COLUMNS]):
            if isinstance(cell, str) and cell:
                key, unit = _split_unit(cell)
                exact.setdefault(fold(cell), []).append(Column(index, cell, unit))
                # "Due day" is not a due date that is counted in days.
                if not cell.lower().endswith("day"):
                    with_unit.setdefault(key, []).append(Column(index, cell, unit))
        matches = {}
        for name, keys in self._keys.items():
            if found := [columns[key] for key in keys for columns in (exact, with_unit) if key in columns]:
                matches[name] = found[0]
                # With both "Due date" and "Due time", either alone would be a misreading.
                if name in ("release", "due") and len(keys) > 1 and keys[0] not in exact:
                    matches[name] = list({column: None for columns in found for column in columns})
        return matches

    def find_header(self, rows: Sequence[Row]) -> tuple[int, int]:
        """How many wanted headings the best of the first rows has, and its position.

        If none has any, it is the widest, so that the message can list what the file does have.
        """
        scores = [
            (len(self._matches(cells)), sum(cell != "" for cell in cells), -position)
            for position, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS])
        ]
        count, _, position = max(scores, default=(0, 0, 0))
        return count, -position

    def locate(self, header: Row, faults: Faults) -> dict[str, Column]:
        """The wanted columns that the header has."""
        number, cells = header
        columns = {}
        for name, found in self._matches(cells).items():
            columns[name] = found[0]
            if len(found) > 1:
                both = " and ".join(f"{show(c.heading)} in column {column_letters(c.index)}" for c in found[:2])
                remedy = "rename one, or choose under [columns] in the shop file"
                if fold(found[0].heading) != fold(found[1].heading):
                    remedy += f', where {name} = ["date column", "time column"] joins two'
                faults.add(f"row {number}", f"two columns could be {name!r}: {both}; {remedy}")
        return columns

    def nearest(self, name: str, headings: Sequence[str], cutoff: float) -> str | None:
        by_key = {fold(heading[:200]): heading for heading in headings}
        near = difflib.get_close_matches(self._keys[name][0], by_key, n=1, cutoff=cutoff)
        return by_key[near[0]] if near else None
