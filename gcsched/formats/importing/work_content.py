"""How long each line takes: its own duration, or else its pieces times the seconds that one takes."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable
from statistics import median

from gcsched import limits
from gcsched.formats.faults import in_table, show
from gcsched.formats.headings import length_unit
from gcsched.formats.importing.cells import is_below_zero, is_numeric, to_quantity, to_seconds
from gcsched.formats.importing.columns import UNIT, unit_named
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.numeric_times import Numbers, to_moment
from gcsched.formats.importing.statuses import is_no
from gcsched.formats.table import Cell
from gcsched.formats.times import CLOCK_DIGITS, HOUR, UNIT_WORDS, moment_of

_HOURS_AND_MINUTES = re.compile(r"(?i)\[?h+\]?:mm(;@)?")


class Work:
    """The `seconds` of each line, with its own setup time.

    `has_unit` is false where bare numbers were taken for seconds.
    """

    def __init__(self, lines: Lines) -> None:
        self.lines, self.has_unit = lines, True
        each = lines.shop.seconds_per_piece
        by_pieces = "pieces" in lines.columns and (each is not None or "seconds_per_piece" in lines.columns)
        stated = lines.shop.table.duration_unit
        if UNIT in lines.columns and not stated and not length_unit(lines.columns["duration"].heading):
            self.seconds = self._in_own_units(optional=by_pieces)
        else:
            self.seconds = lines.read("duration", self._length("duration", stated), 0.0, optional=by_pieces)
        if by_pieces:
            own = lines.cells.get("duration")
            wanted = {index for index, cell in enumerate(own) if cell == ""} if own else range(len(self.seconds))
            pieces = lines.read("pieces", quantity(lines, limits.MAX_SECONDS, is_work=True), 0.0, among=wanted)
            length = self._length("seconds_per_piece", None)
            rates = lines.read("seconds_per_piece", length, each or 0.0, optional=each is not None, among=wanted)
            for index in wanted:
                self.seconds[index] = round(pieces[index] * rates[index], 3)
        self._setups = [0.0] * len(self.seconds)
        if lines.has("setup_time"):
            self._setups = lines.read("setup_time", self._setup_length(), 0.0, optional=True)
            self.seconds = [round(run + setup, 3) for run, setup in zip(self.seconds, self._setups, strict=True)]

    def share_of_time(self, index: int, share: float | None) -> float | None:
        """A line of which this share is made has had all of its own setup."""
        if not share or share == 1 or not self._setups[index]:
            return share
        run = self.seconds[index] - self._setups[index]
        return 1 - (1 - share) * run / self.seconds[index]

    def _setup_length(self) -> Callable[[Cell], float]:
        """Bare numbers need a unit, since those of a setup are seldom seconds and need not be the duration's."""
        lines = self.lines
        unit = self._unit("setup_time") or lines.shop.table.duration_unit
        if unit is None and any(is_numeric(cell) and not is_no(cell) for cell in set(lines.cells["setup_time"])):
            remedy = f"name it in the heading, as in 'Setup (min)', or {in_table('duration_unit')}"
            lines.faults.add("", f"the numbers in column {lines.heading('setup_time')} have no unit; {remedy}")
        return self._length("setup_time", None if self._unit("setup_time") else unit)

    def _in_own_units(self, *, optional: bool) -> list[float]:
        lines, seconds = self.lines, [0.0] * len(self.lines.numbers)
        by_unit = defaultdict(set)
        for index, (cell, work) in enumerate(zip(lines.cells[UNIT], lines.cells["duration"], strict=True)):
            if (unit := unit_named(cell)) is None and is_numeric(work):
                lines.fault(
                    index, UNIT, f"{show(cell)} is not a unit of time; correct it, or {in_table('duration_unit')}"
                )
            by_unit[unit or "seconds"].add(index)
        for unit, indexes in by_unit.items():
            values = lines.read("duration", self._length("duration", unit), 0.0, optional=optional, among=indexes)
            for index in indexes:
                seconds[index] = values[index]
        remedy = in_table("duration_unit")
        lines.faults.note(
            f"durations are read in the units of column {lines.heading(UNIT)}; if that is wrong, {remedy}."
        )
        return seconds

    def _length(self, name: str, stated: str | None) -> Callable[[Cell], float]:
        lines = self.lines
        unit = stated or (self._unit(name) if name in lines.columns else None)
        as_shown = self._counts_minutes(name, unit, is_stated=stated is not None)

        def convert(cell: Cell) -> float:
            if as_shown and isinstance(cell, dt.time | dt.timedelta) and (seconds := moment_of(cell).seconds) % 60 == 0:
                return _within(seconds / 60, cell, limits.MAX_SECONDS, is_work=True)
            if unit in CLOCK_DIGITS and is_numeric(cell):
                return to_moment(to_quantity(cell, lines.notation), unit).seconds
            return _within(to_seconds(cell, lines.notation, unit), cell, limits.MAX_SECONDS, is_work=name == "duration")

        return convert

    def _counts_minutes(self, name: str, unit: str | None, *, is_stated: bool) -> bool:
        """Whether a workbook's 5:40 is minutes and seconds. It takes what is typed so for hours and minutes."""
        lines = self.lines
        if unit == "m:ss":  # A typed 25:30 is shown as 25:30:00.
            typed = [
                moment_of(cell).seconds for cell in set(lines.cells[name]) if isinstance(cell, dt.time | dt.timedelta)
            ]
            if typed and median(typed) >= HOUR and not any(seconds % 60 for seconds in typed):
                return any("h" in text.lower() for text in lines.formats[name])
        if unit not in ("m:ss", "minutes") or not any(map(_HOURS_AND_MINUTES.fullmatch, lines.formats.get(name, ()))):
            return False
        if unit == "minutes":
            meaning, other = ("minutes and seconds", "hours") if is_stated else ("hours and minutes", "minutes")
            remedy = in_table(f'duration_unit = "{other}"')
            lines.faults.note(f"times such as 5:40 in column {lines.heading(name)} are {meaning}; if not, {remedy}.")
        return is_stated or unit == "m:ss"

    def _unit(self, name: str) -> str | None:
        """From the heading, or else from a number format such as 0 "min"."""
        lines, column = self.lines, self.lines.columns[name]
        shown = {
            UNIT_WORDS.get(re.sub(r"[\W\d_]|General", "", text).lower()) for text in lines.formats[name] if "0" in text
        }
        unit = length_unit(column.heading) or (shown.pop() if len(shown) == 1 else None)
        if unit is None and name == "duration" and any(map(is_numeric, set(lines.cells[name]))):
            if bracketed := re.search(r"[(\[]([^)\]]+)[)\]]", column.heading):
                cause = f"{show(bracketed[1])} in the heading {lines.heading(name)} is not a known unit"
                lines.faults.note(f"{cause}, so its numbers are read as seconds; {in_table('duration_unit')}.")
            elif 6 in (numbers := Numbers(lines.cells[name], lines.notation)).padded and numbers.fit("hhmmss"):
                remedy = in_table('duration_unit = "hhmmss"')
                lines.faults.note(f"column {lines.heading(name)} is read as seconds; if 001000 is 10 min, {remedy}.")
            self.has_unit = bool(bracketed)  # One note is enough.
        return unit


def quantity(lines: Lines, limit: float, *, is_work: bool = False) -> Callable[[Cell], float]:
    return lambda cell: _within(to_quantity(cell, lines.notation), cell, limit, is_work=is_work)


def _within(value: float, cell: Cell, limit: float, *, is_work: bool) -> float:
    if value < 0:
        remedy = f"; to leave out returns, {in_table('skip_returns = true')}" * (is_work and is_below_zero(cell))
        raise ValueError(f"{show(cell)} is negative{remedy}")
    if value > limit:
        raise ValueError(f"{show(cell)} is over the limit of {limit:,}")
    return value
