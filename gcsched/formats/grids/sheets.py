"""What all kinds of spreadsheet share: marks that lie beside the values, and the choice among sheets."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from gcsched import limits
from gcsched.formats.faults import Faults, list_some, show
from gcsched.formats.grids.delimited import TOO_MANY_ROWS
from gcsched.formats.headings import Headings
from gcsched.formats.table import MAX_TITLE_ROWS, Cell, Padded, Row, Table, Unusable, cell_at, column_letters
from gcsched.formats.text import fold

# A workbook counts its days from one of these, so a time of 24:00 or more comes back as a date just after it.
_DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
NO_VALUE = Unusable("is a formula with no saved value; open the workbook in a spreadsheet, recalculate it and save it")


@dataclass
class Marks:
    """What a sheet holds beside plain values. Rows count from 1 and columns from 0."""

    cells: defaultdict[int, dict[int, Cell]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column, those that stand in for the plain value."""
    hidden: set[int] = field(default_factory=set)
    formats: defaultdict[int, set[str]] = field(default_factory=lambda: defaultdict(set))
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, the last row and the first column of each merged cell."""
    spans: defaultdict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """By row, the stretches of columns that are covered by a merged cell to their left."""
    height: int = 0
    width: int = 0

    def add_number(self, row: int, column: int, number: float, number_format: str) -> None:
        self.formats[column].add(number_format)
        if is_padding(number_format) and number % 1 == 0:
            self.cells[row][column] = Padded(int(number), str(int(number)).zfill(len(number_format)))
        elif number < 0 and is_clock(number_format):
            self.cells[row][column] = Unusable("holds a negative time or date")

    def add_error(self, row: int, column: int, text: str) -> None:
        self.cells[row][column] = Unusable(f"holds the spreadsheet error {show(text)}")

    def check_size(self, name: str, faults: Faults) -> None:
        if self.height > limits.MAX_ROWS:
            faults.stop(f"sheet {show(name)}", TOO_MANY_ROWS.format(limits.MAX_ROWS))
        if self.height * self.width > limits.MAX_CELLS:
            reach = f"its values reach to row {self.height:,} and column {column_letters(self.width - 1)}"
            remedy = "delete stray cells and unused columns, or save it as .csv"
            faults.stop(f"sheet {show(name)}", f"{reach}, over the limit of {limits.MAX_CELLS:,} cells; {remedy}")

    def table(self, name: str, rows: Iterable[tuple[int, list[Cell]]]) -> Table:
        merged = {column: last for first, last, column in sorted(self.merges) if last > first}
        return Table(self._marked(rows), sheet=name, hidden=self.hidden, merged=merged, formats=self.formats)

    def _with_last(self, rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[tuple[int, list[Cell]]]:
        """A reader of values ends at the last one, before any rows that hold nothing but marks."""
        last = 0
        for last, cells in rows:
            yield last, cells
        yield from ((number, []) for number in sorted(self.cells) if number > last)

    def _marked(self, rows: Iterable[tuple[int, list[Cell]]]) -> Iterator[Row]:
        starts: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for first, last, column in self.merges:
            starts[first] += [(column, last)] * (last > first)
        reaching: dict[int, tuple[int, Cell]] = {}
        for number, cells in self._with_last(rows):
            for column, cell in self.cells.get(number, {}).items():
                _put(cells, column, cell)
            for left, right in self.spans.get(number, ()):
                cells[left:right] = [""] * len(cells[left:right])
            if cells.count("") == len(cells):
                continue
            for column, (last, cell) in reaching.items():
                if number <= last:  # What a merged cell covers may still hold a value, which nobody sees.
                    _put(cells, column, cell)
            for column, last in starts.get(number, ()):
                reaching[column] = last, cell_at(cells, column)
            yield number, cells


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def since_day_zero(value: dt.date) -> dt.date | dt.timedelta:
    """The length of time that a date in the first weeks of a workbook's calendar stands for."""
    if value.year not in _DAY_ZERO or value.month > 2:
        return value
    return (value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())) - _DAY_ZERO[value.year]


def is_padding(number_format: str) -> bool:
    return len(number_format) > 1 and not number_format.strip("0")


def is_clock(number_format: str) -> bool:
    """Whether a format shows hours, as that of a bare date does not."""
    return "h" in re.sub(r'"[^"]*"|\[[^\]]*\]|\\.', "", number_format).lower()


def choose_sheet(
    visible: Mapping[str, bool], load: Callable[[str], Table], name: str | None, headings: Headings, faults: Faults
) -> Table:
    """The named sheet, or else the one visible sheet that has most of the wanted headings."""
    if name is not None:
        for title in visible:
            if fold(title) == fold(name):
                return load(title)
        faults.stop("", f"there is no sheet {show(name)}, only {', '.join(map(show, visible))}")
    best: Table | None = None
    most = -1, False
    equals: list[str] = []
    with_jobs: list[str] = []
    widths: dict[str, int] = {}
    for title in [title for title, shown in visible.items() if shown] or visible:
        table = load(title)
        head = list(islice(table.rows, MAX_TITLE_ROWS))
        score = headings.best_score(head), bool(head)
        if score > most:
            best, most, equals = replace(table, rows=chain(head, table.rows)), score, []
        equals += [title] * (score == most)
        with_jobs += [title] * (score[0] >= 3 and len(head) > 1)
        widths[title] = max((len(cells) - cells.count("") for _, cells in head), default=0)
    if best is None:
        faults.stop("", "the file holds no table")
    if len(equals) > 1 and most[0] >= 3:
        titles = ", ".join(map(show, equals))
        faults.stop("", f'the sheets {titles} all hold jobs; set sheet = "..." under [table] in the shop file')
    with_jobs += [title for title in widths if widths[title] == widths[best.sheet] >= 3]  # A page with no header.
    if others := [title for title in dict.fromkeys(with_jobs) if title != best.sheet]:
        remedy = 'for another, set sheet = "..." under [table] in the shop file'
        faults.note(
            f"only the sheet {show(best.sheet)} is read, though {list_some(others)} may hold jobs too; {remedy}."
        )
    return best
