"""Finding a table's header, of one row or two, and the columns and units that it names."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gcsched.formats.table import MAX_COLUMNS, MAX_TITLE_ROWS, Cell, Column, Row, cell_at
from gcsched.formats.text import fold
from gcsched.formats.times import UNIT_WORDS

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
NUMERIC = ("release", "due", "duration", "weight", "pieces", "seconds_per_piece", "setup_time")

_UNIT_SUFFIX = re.compile(r"(.+?)[\s_]*[(\[_ /](?:in )?([^\W\d_]+(?::[a-z]+)*)\.?[)\]]?", re.IGNORECASE | re.DOTALL)
_CLOCK_UNITS = {"h:mm": "h:mm", "hh:mm": "h:mm", "m:ss": "m:ss", "mm:ss": "m:ss", "h:mm:ss": "", "hh:mm:ss": ""}
_CLOCK_UNITS |= {"min:sec": "m:ss", "min:s": "m:ss", "h:min": "h:mm", "hhmm": "hhmm", "hhmmss": "hhmmss"}
_NO_UNIT = ("-", "–", "[-]", "(-)", "#")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")
_PER_SOMETHING = re.compile(r"(?i)[\s_](?:per|pro|je|par|por)[\s_][^\W_]+|/ ?(?:day|pcs?|piece|st[^d]\w*|unit)\b")
_AFTER_DURATION = re.compile(r"(?i)(?:duration|dauer|time|zeit)[-.:]?(min|sec|sek|hr|h)\.?$")
_LONG_UNITS = tuple(word for word in UNIT_WORDS if len(word) > 4 or word in ("mins", "secs", "hrs", "hour"))


class Header(NamedTuple):
    """`rows` as they were written, and each column's names in `layers`, best first. Jobs begin at position `end`."""

    rows: Sequence[Row]
    layers: Sequence[Sequence[Cell]]
    end: int

    @property
    def place(self) -> str:
        return f"row {self.rows[0][0]}"

    @property
    def columns(self) -> list[Column]:
        return [Column(index, cell) for index, cell in enumerate(self.layers[0]) if isinstance(cell, str) and cell]


def second_of(name: str) -> str:
    """The name of the second of two columns that are joined: a date's time of day, or an order's item."""
    return f"{name} (second part)"


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _CAMEL_CASE.sub(" ", heading[:200]).lower())


def _split_unit(heading: str) -> tuple[str, str | None]:
    if found := _UNIT_SUFFIX.fullmatch(_CAMEL_CASE.sub(" ", unicodedata.normalize("NFKC", heading[:200]))):
        word = found[2].lower()
        unit = UNIT_WORDS.get(word, _CLOCK_UNITS.get(word))
        # Outside brackets, "Std" is as likely to mean standard as Stunden.
        if unit is not None and (word != "std" or re.search(r"(?i)[(\[]|dauer|zeit", heading)):
            return fold(found[1]), unit or None
    return fold(heading), None


def length_unit(heading: str) -> str | None:
    """The unit that a heading of lengths names anywhere, as do "Hours", "RunMinutes" and "Minutes per piece"."""
    heading = unicodedata.normalize("NFKC", heading[:200])
    heading = _PER_SOMETHING.sub(" ", heading).replace(" )", ")").replace(" ]", "]").strip()
    for part in (*re.findall(r"[(\[](?:in )?([^)\]]*?)\.?[)\]]", heading), heading.rstrip(".")):
        if (word := part.lower()) in UNIT_WORDS or word in _CLOCK_UNITS:
            return UNIT_WORDS.get(word) or _CLOCK_UNITS[word] or None
    words = words_of(heading)
    spelt = (max((unit for unit in _LONG_UNITS if word.endswith(unit)), key=len, default="") for word in words)
    named = {UNIT_WORDS[unit] for unit in spelt if unit}
    if found := _AFTER_DURATION.search(heading):
        named.add(UNIT_WORDS[found[1].lower()])
    return _split_unit(heading)[1] or (named.pop() if len(named) == 1 else None)


class Headings:
    """The headings that each wanted column may have, best first. Case, padding and punctuation do not count."""

    def __init__(self, wanted: Mapping[str, Sequence[str]]) -> None:
        self.wanted = wanted
        self._keys = {name: [fold(heading) for heading in headings] for name, headings in wanted.items()}

    def matches(self, header: Header) -> dict[str, list[Column]]:
        """For each wanted column that the header has, the columns that could be it."""
        matches: dict[str, list[Column]] = {}
        for layer in header.layers:
            taken = {column.index for found in matches.values() for column in found}
            matches = self._matches_in(layer, header.layers[0], taken) | matches
        return matches

    def _matches_in(self, cells: Sequence[Cell], shown: Sequence[Cell], taken: set[int]) -> dict[str, list[Column]]:
        exact: dict[str, list[Column]] = {}
        with_unit: dict[str, list[Column]] = {}
        for index, cell in enumerate(cells[:MAX_COLUMNS]):
            if isinstance(cell, str) and cell and index not in taken:
                key, unit = _split_unit(cell)
                column = Column(index, str(shown[index]), _split_unit(str(shown[index]))[1] or unit)
                exact.setdefault(fold(cell), []).append(column)
                # "Due day" is not a due date that is counted in days.
                if not cell.lower().endswith("day"):
                    with_unit.setdefault(key, []).append(column)
        matches = {}
        for name, keys in self._keys.items():
            if found := [columns[key] for key in keys for columns in (exact, with_unit) if key in columns]:
                matches[name] = found[0]
            if name in ("release", "due") and keys[0] not in exact and second_of(name) not in self._keys:
                date, time = (with_unit.get(keys[0] + part) for part in ("date", "time"))
                if date and time:
                    matches[name], matches[second_of(name)] = date, time
                elif found and len(keys) > 1:  # Of "Due (min)" and "Due date", either alone could be a misreading.
                    matches[name] = list({column: None for columns in found for column in columns})
        return matches

    def find_header(self, rows: Sequence[Row]) -> Header:
        """The one of the first rows that has most wanted headings, with its neighbour if that completes it.

        If none has any, it is the one with most words, so that a message can list what the file does have.
        """
        singles = [Header([row], [row[1]], end) for end, row in enumerate(rows[:MAX_TITLE_ROWS], 1)]
        best = max(singles, key=lambda header: (self.score(header), sum(map(_is_label, header.layers[0]))))
        cells, end = best.layers[0], best.end
        if end < len(rows) and _are_labels(below := [cell if cell not in _NO_UNIT else "" for cell in rows[end][1]]):
            pair = Header(rows[end - 1 : end + 1], [_joined(cells, below), cells, below], end + 1)
            numeric = [found[0] for name, found in self.matches(best).items() if name in NUMERIC]
            if self.score(pair) > self.score(best) or any(cell_at(below, column.index) for column in numeric):
                return pair
        if end > 1 and _are_labels(above := rows[end - 2][1]):
            pair = Header(rows[end - 2 : end], [_joined(above, cells), cells], end)
            if self.score(pair) > self.score(best):
                return pair
        return best

    def score(self, header: Header) -> int:
        return len(self.matches(header))

    def best_score(self, rows: Sequence[Row]) -> int:
        return self.score(self.find_header(rows)) if rows else 0

    def nearest(self, name: str, headings: Sequence[str], cutoff: float) -> str | None:
        by_key = {fold(heading[:200]): heading for heading in headings}
        near = difflib.get_close_matches(self._keys[name][0], by_key, n=1, cutoff=cutoff)
        return by_key[near[0]] if near else None


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and not any(map(str.isdigit, cell))


def _are_labels(cells: Sequence[Cell]) -> bool:
    return all(cell == "" or _is_label(cell) for cell in cells)


def _joined(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[Cell]:
    """Two rows of headings as one. An upper heading reaches over the lower ones to its right that have none."""
    names: list[Cell] = []
    over: Cell = ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        over = "" if bottom in ("", top) else top or over
        names.append(f"{over} {bottom}" if over else top or bottom)
    return names
