"""A table of order lines and a shop, made into an instance."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

from gcsched import limits
from gcsched.formats import cells as meaning
from gcsched.formats.faults import Faults, show
from gcsched.formats.instance_json import checked_instance
from gcsched.formats.numbers import Notation
from gcsched.formats.shop import Shop
from gcsched.formats.table import HEADINGS, Cell, Column, Headings, Row, Table, unit_named
from gcsched.formats.text import fold
from gcsched.formats.times import UNITS, Moment, apparent_date_order, format_clock
from gcsched.model.instance import Instance, Job

T = TypeVar("T")

_NUMERIC = ("release", "due", "duration", "weight", "pieces", "seconds_per_piece")
_TOTALS = frozenset({"total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "totale", "totaal"})
_MIDNIGHT = Moment("offset", 0)


def wanted_headings(shop: Shop) -> Headings:
    """The columns to look for, under the names that the shop file gives them or else under their own."""
    wanted: dict[str, Sequence[str]] = {rule.attribute: [rule.attribute] for rule in shop.setups}
    wanted.update(HEADINGS)
    for name, headings in shop.columns.items():
        wanted[name], wanted[_time_of(name)] = headings[:1], headings[1:]
    if shop.table.number_jobs:
        del wanted["job"]
    return Headings({name: headings for name, headings in wanted.items() if headings})


def _time_of(name: str) -> str:
    return f"{name} (time of day)"


def instance_from_table(table: Table, shop: Shop, name: str, faults: Faults) -> Instance:
    """Read every row, then raise all the faults at once."""
    sheet = _Sheet(table, shop, _find_columns(table, shop, faults), faults)
    ids = sheet.ids()
    orders = sheet.read("order", meaning.to_label, "?")
    releases, dues = sheet.times()
    durations = sheet.durations()
    weights = sheet.read("weight", sheet.quantity(limits.MAX_WEIGHT), 1.0, optional=True)
    attributes = {rule.attribute: sheet.attribute(rule.attribute) for rule in shop.setups}
    sheet.report()
    jobs = [
        Job(
            ids[k], orders[k], durations[k], dues[k], releases[k], weights[k], {a: attributes[a][k] for a in attributes}
        )
        for k in range(len(ids))
    ]
    if not jobs:
        faults.note("the table has no jobs.")
    parts = {"machines": shop.machines, "setups": shop.setups, "capacity": shop.capacity}
    return checked_instance(faults, jobs=jobs, name=name, **parts)


def _find_columns(table: Table, shop: Shop, faults: Faults) -> dict[str, Column]:
    headings, before = wanted_headings(shop), len(faults)
    columns = headings.locate(table.header, faults)
    number, cells = table.header
    used = {column.index for column in columns.values()}
    spare = [cell for index, cell in enumerate(cells) if isinstance(cell, str) and cell and index not in used]
    required = {"job", "order", "due", *(rule.attribute for rule in shop.setups)}
    required |= {key for name in shop.columns for key in (name, _time_of(name))}
    if shop.seconds_per_piece is None and "seconds_per_piece" not in columns:
        required.add("duration")
    elif "duration" not in columns:
        required.add("pieces")

    for name in (name for name in headings.wanted if name not in columns):
        heading = headings.wanted[name][0]
        if name in required:
            near = headings.nearest(name, spare, 0.6)
            remedy = f'{name} = "{near if near and near.isprintable() else "..."}" under [columns] in the shop file'
            if name == "duration" and "pieces" in columns:
                remedy += ", or seconds_per_piece at its top"
            if name == "job":
                remedy += ", or number_jobs = true under [table]"
            hint = f"did you mean {show(near)}? Then set" if near else "if it has another name, set"
            faults.add(f"row {number}", f"there is no column {show(heading)}; {hint} {remedy}")
        elif name in ("release", "weight"):
            _check_overlooked(name, headings.nearest(name, spare, 0.7), f"row {number}", faults)
    for name in sorted(required & set(shop.columns) - set(headings.wanted) - {"release", "weight"}):
        if name not in HEADINGS or name in ("order", "due") or (name == "job" and not shop.table.number_jobs):
            faults.add("", f"the column {name!r} is needed, but the shop file sets its heading to nothing")
    if "duration" not in columns and "pieces" not in columns and len(faults) == before:
        faults.add("", "a column of durations or of pieces is needed")
    if len(faults) > before:
        found = ", ".join(show(cell) for cell in cells[:30] if cell != "")
        faults.stop(f"row {number}", f"taken as the header, it has {found}")
    return columns


def _check_overlooked(name: str, near: str | None, place: str, faults: Faults) -> None:
    """An optional column with a misspelt heading would be dropped without a word."""
    if near is None or fold(near)[:1] != name[0]:
        return
    remedy = f'set {name} = "{near}" under [columns] in the shop file to use it, or {name} = "" to leave it out'
    if abs(len(fold(near)) - len(name)) <= 1:
        faults.add(place, f"unknown column {show(near)}; did you mean {name!r}? Rename it, or {remedy}")
    else:
        faults.note(f"the column {show(near)} is not read; {remedy}.")


class _Sheet:
    """The job rows of a table, read a column at a time, since each value depends on how its column is written."""

    def __init__(self, table: Table, shop: Shop, columns: dict[str, Column], faults: Faults) -> None:
        self.shop, self.columns, self.faults = shop, columns, faults
        self.rows = list(self._job_rows(table))
        if self.rows and self._take_units(self.rows[0][1]):
            del self.rows[0]
        self.found: list[tuple[int, Column, str]] = []
        texts = {cell for name in _NUMERIC for cell in self.cells(name) if isinstance(cell, str)}
        self.notation = Notation.of(texts, stated=shop.table.decimal, usual=table.usual_decimal)

    def _job_rows(self, table: Table) -> Iterator[Row]:
        """The rows without a header that is repeated on each page, and without a row of totals."""
        for number, cells in table.rows:
            if cells == table.header[1]:
                continue
            first = next(cell for cell in cells if cell != "")
            blank = any(_at(cells, self.columns.get(name)) == "" for name in ("order", "job") if name in self.columns)
            if blank and isinstance(first, str) and fold(first) in _TOTALS:
                self.faults.note(f"row {number} is left out as a total.")
            elif len(cells) - cells.count("") == 1 and not (isinstance(first, str) and unit_named(first)):
                self.faults.add(f"row {number}", f"holds only {show(first)}, so it is not a job; complete or delete it")
            else:
                yield number, cells

    def _take_units(self, cells: Sequence[Cell]) -> bool:
        """Whether this is a row of units below the header. If so, its units are those of the columns."""
        filled = {name: cell for name, column in self.columns.items() if (cell := _at(cells, column)) != ""}
        units = {name: unit_named(cell) if isinstance(cell, str) else None for name, cell in filled.items()}
        if not units or not set(units) <= set(_NUMERIC) or None in units.values():
            return False
        self.columns |= {name: replace(self.columns[name], unit=unit or None) for name, unit in units.items()}
        return True

    def cells(self, name: str) -> list[Cell]:
        column, time = self.columns.get(name), self.columns.get(_time_of(name))
        if time:
            return [meaning.join_date_and_time(_at(cells, column), _at(cells, time)) for _, cells in self.rows]
        return [_at(cells, column) for _, cells in self.rows]

    def fault(self, index: int, name: str, cause: str) -> None:
        self.found.append((self.rows[index][0], self.columns[name], cause))

    def report(self) -> None:
        """Raise the faults in the order in which their cells are read on a screen."""
        for number, column, cause in sorted(self.found, key=lambda fault: (fault[0], fault[1].index)):
            self.faults.add(column.place(number), cause)
        self.faults.raise_if_any()

    def read(self, name: str, convert: Callable[[Cell], T], default: T, *, optional: bool = False) -> list[T]:
        """A column's values, with `default` for each that is empty or at fault."""
        values, remembered = [], cache(convert)
        for index, cell in enumerate(self.cells(name)):
            try:
                if cell == "" and not optional:
                    raise ValueError("is empty")
                values.append(default if cell == "" else remembered(cell))
            except ValueError as error:
                self.fault(index, name, str(error))
                values.append(default)
        return values

    def ids(self) -> list[str]:
        if "job" not in self.columns:
            return [f"row {number}" for number, _ in self.rows]
        ids = self.read("job", meaning.to_label, "")
        first_seen: dict[str, int] = {}
        for index, name in enumerate(ids):
            if name and (first := first_seen.setdefault(name, index)) != index:
                self.fault(index, "job", f"duplicate id {show(name)}, already in row {self.rows[first][0]}")
        return ids

    def attribute(self, name: str) -> list[str]:
        cells = self.cells(name)
        values = self.read(name, meaning.to_label, "", optional=True)
        empty = cells.count("")
        if cells and empty == len(cells):
            self.fault(0, name, "is empty, as is the whole column, which a setup in the shop file needs")
        elif empty:
            place = self.columns[name].place(self.rows[cells.index("")][0])
            self.faults.note(f"empty cells count as one more {name} for setups: {empty} of them, first {place}.")
        return values

    def quantity(self, limit: float) -> Callable[[Cell], float]:
        return lambda cell: _within(meaning.to_quantity(cell, self.notation), cell, limit)

    def unit(self, name: str) -> str | None:
        return self.columns[name].unit if name in self.columns else None

    def length(self, unit: str | None) -> Callable[[Cell], float]:
        return lambda cell: _within(meaning.to_seconds(cell, self.notation, unit), cell, limits.MAX_SECONDS)

    def durations(self) -> list[float]:
        """A row's own duration, or else its pieces times the seconds that one takes."""
        by_pieces = "pieces" in self.columns and (
            self.shop.seconds_per_piece is not None or "seconds_per_piece" in self.columns
        )
        length = self.length(self.shop.table.duration_unit or self.unit("duration"))
        durations = self.read("duration", length, 0.0, optional=by_pieces)
        if not by_pieces:
            return durations
        converters = {"pieces": self.quantity(limits.MAX_SECONDS), "seconds_per_piece": self.length(None)}
        defaults = {"pieces": None, "seconds_per_piece": self.shop.seconds_per_piece}
        for index in (index for index, cell in enumerate(self.cells("duration")) if cell == ""):
            product = 1.0
            for name, convert in converters.items():
                cell = _at(self.rows[index][1], self.columns.get(name))
                try:
                    if (factor := defaults[name] if cell == "" else convert(cell)) is None:
                        raise ValueError("is empty")
                    product *= factor
                except ValueError as error:
                    self.fault(index, name, str(error))
            durations[index] = round(product, 3)
        return durations

    def times(self) -> tuple[list[float], list[float]]:
        """The releases and the due dates, in seconds from the midnight that begins the plan's day."""
        texts = {cell for name in ("release", "due") for cell in self.cells(name) if isinstance(cell, str)}
        date_order = self.shop.table.date_order or apparent_date_order(texts)
        releases, dues = self._moments("release", date_order), self._moments("due", date_order)
        date, workday = self._plan_date(releases, dues), self.shop.workday
        placed = [workday.place_job(release, due, date) for release, due in zip(releases, dues, strict=True)]
        for index, pair in enumerate(placed):
            for name, seconds in zip(("release", "due"), pair, strict=True):
                if abs(seconds) > limits.MAX_SECONDS:
                    self.fault(index, name, f"is over the limit of {limits.MAX_SECONDS:,} seconds from the plan's day")
        moved = [k for k, due in enumerate(dues) if due.kind == "clock" and placed[k][1] != due.seconds]
        if moved and not workday.stated:
            example = f"{format_clock(dues[moved[0]].seconds)} in row {self.rows[moved[0]][0]}"
            remedy = "if that is wrong, set day_starts in the shop file"
            self.faults.note(f"due times such as {example} are taken to be after midnight; {remedy}.")
        return [release for release, _ in placed], [due for _, due in placed]

    def _moments(self, name: str, date_order: str | None) -> list[Moment]:
        unit = self.shop.table.time_unit or self.unit(name)
        if unit not in UNITS:
            unit = None
            cells, first_start = self.cells(name), min(machine.available_from for machine in self.shop.machines)
            try:
                unit = meaning.apparent_time_unit(cells, self.notation, first_start)
            except ValueError as error:
                self.fault(next(k for k, cell in enumerate(cells) if meaning.is_numeric(cell)), name, str(error))

        def convert(cell: Cell) -> Moment:
            return meaning.to_moment(cell, self.notation, unit, date_order)

        return self.read(name, convert, _MIDNIGHT, optional=name == "release")

    def _plan_date(self, releases: list[Moment], dues: list[Moment]) -> dt.date:
        dated = [
            (index, name, moment)
            for name, moments in (("release", releases), ("due", dues))
            for index, moment in enumerate(moments)
            if moment.kind == "dated"
        ]
        for index, name, moment in dated:
            if moment.zone != dated[0][2].zone:
                self.fault(index, name, "has another time zone than the table's first date; export local times")
                break
        if dated and dated[0][2].zone == "+0000":
            self.faults.note("times are in UTC, so the shop file's clock times are taken as UTC too.")
        workday = self.shop.workday
        date = self.shop.table.date or workday.plan_date(releases, dues)
        days = {workday.date_of(moment) for _, _, moment in dated}
        if self.shop.table.date is None and len(days) > 1:
            remedy = f"for another day, set date = {max(days)} or the like under [table] in the shop file"
            self.faults.note(f"its dates run from {min(days)} to {max(days)}. The plan is for {date}; {remedy}.")
        elif days and date not in days:
            self.faults.note(f"the shop file is for {date}, but no job has that date.")
        return date


def _at(cells: Sequence[Cell], column: Column | None) -> Cell:
    return cells[column.index] if column and column.index < len(cells) else ""


def _within(value: float, cell: Cell, limit: float) -> float:
    if value < 0:
        raise ValueError(f"{show(cell)} is negative")
    if value > limit:
        raise ValueError(f"{show(cell)} is over the limit of {limit:,}")
    return value
