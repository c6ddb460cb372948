"""A table in HTML or in Excel's XML of 2003. Web applications send both under the name .xls."""

from __future__ import annotations

import datetime as dt
import html
import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser

from gcsched import limits
from gcsched.formats.faults import Faults
from gcsched.formats.grids.delimited import TOO_MANY_ROWS, to_cell
from gcsched.formats.grids.sheets import NO_VALUE, Marks, choose_sheet, since_day_zero
from gcsched.formats.headings import Headings
from gcsched.formats.table import MAX_COLUMNS, Cell, Table, Unusable

_DAY_ZERO = re.compile(r"1899-12-3[01]T(?=\d)")  # How the XML writes a time without a date.
_DEEPEST = 8  # of the tables inside one another, those that share a text
_ROWS, _CELLS = ("tr", "row"), ("td", "th", "cell")


def is_markup(text: str) -> bool:
    return (
        re.match(r"(?i)\s*<(\?xml|!doctype|!--|html|head|body|meta|style|div|table|(\w+:)?workbook)", text) is not None
    )


def read_markup(text: str, sheet: str | None, headings: Headings, faults: Faults) -> Table:
    """Each table counts as a sheet. Those of a page are named "1", "2" and so on."""
    if len(re.findall(r"(?i)<(?:\w+:)?(?:tr|row)\b", text)) > limits.MAX_ROWS:
        faults.stop("", TOO_MANY_ROWS.format(limits.MAX_ROWS))
    parser = _Tables()
    try:
        parser.feed(_escape_cdata(text))
        parser.close()
    except AssertionError as error:  # The parser's word for a declaration that it does not know.
        faults.stop("", f"this is not readable HTML or XML ({error}); save it as .xlsx or .csv")

    def load(name: str) -> Table:
        return parser.tables[name].marks.table(name, parser.tables[name].rows)

    return choose_sheet({name: grid.is_visible for name, grid in parser.tables.items()}, load, sheet, headings, faults)


def _escape_cdata(text: str) -> str:
    """An HTML parser would take these sections for comments."""
    first, *sections = text.split("<![CDATA[")
    parts = (section.partition("]]>") for section in sections)
    return first + "".join(html.escape(inside) + after for inside, _, after in parts)


@dataclass
class _Grid:
    """One table, and the cell of it that is being read."""

    marks: Marks = field(default_factory=Marks)
    rows: list[tuple[int, list[Cell]]] = field(default_factory=list)
    is_visible: bool = True
    covered_to: dict[int, int] = field(
        default_factory=dict
    )  # For each column, the last row that a merged cell reaches.
    text: list[str] | None = None
    column: int = 0
    kind: str = ""  # The XML's type of the cell's value, or "formula" while it has none.

    def begin_cell(self, numbers: dict[str, int], kind: str) -> None:
        row, cells = self.rows[-1]
        column = max(numbers.get("index", 0) - 1, len(cells))
        while self.covered_to.get(column, 0) >= row:
            column += 1
        end = min(column + max(numbers.get("colspan", numbers.get("mergeacross", 0) + 1), 1), MAX_COLUMNS)
        if column < end:
            cells += [""] * (end - len(cells))
            self.text, self.column, self.kind = [], column, kind
            if (last := row + numbers.get("mergedown", numbers.get("rowspan", 1) - 1)) > row:
                self.marks.merges.append((row, last, column))
                self.covered_to |= dict.fromkeys(range(column, end), last)

    def end_cell(self) -> None:
        if self.text is not None:
            self.rows[-1][1][self.column] = _value(" ".join("".join(self.text).split()), self.kind)
            self.text = None


def _value(text: str, kind: str) -> Cell:
    """A typed value does not depend on the notation of the file's text."""
    if kind == "formula" and not text:
        return NO_VALUE
    if kind == "error":
        return Unusable(f"holds the spreadsheet error {text[:20]!r}")
    with suppress(ValueError):
        if kind == "number":
            return int(text) if re.fullmatch(r"-?\d+", text) else float(text)
        if (
            kind == "datetime"
            and not _DAY_ZERO.match(text)
            and isinstance(length := since_day_zero(dt.datetime.fromisoformat(text).replace(tzinfo=None)), dt.timedelta)
        ):
            return length
    return to_cell(_DAY_ZERO.sub("", text))


class _Tables(HTMLParser):
    """A table inside a cell is one of its own, and its text is that cell's too."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, _Grid] = {}
        self._name, self._tag = "", ""
        self._open: list[_Grid] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        given = {key.rpartition(":")[2]: value or "" for key, value in attrs}
        numbers = {key: int(value) for key, value in given.items() if re.fullmatch("[0-9]{1,7}", value)}
        is_hidden = given.get("hidden", "0") not in ("0", "false") or "display:none" in given.get("style", "").replace(
            " ", ""
        )
        if tag == "worksheet":
            self._name, self._open = given.get("name", ""), []
        elif tag == "table":
            if self._open and self._open[-1].text is None:  # The last one was not closed.
                self._open.pop()
            self._open.append(grid := _Grid(is_visible=not is_hidden))
            self.tables[self._name or str(len(self.tables) + 1)] = grid
        elif self._open:
            self._start(self._open[-1], tag, given, numbers, is_hidden=is_hidden)

    def _start(self, grid: _Grid, tag: str, given: dict[str, str], numbers: dict[str, int], *, is_hidden: bool) -> None:
        if tag in (*_ROWS, *_CELLS, "comment"):
            grid.end_cell()
        if tag in _ROWS:
            grid.rows.append((numbers.get("index", grid.rows[-1][0] + 1 if grid.rows else 1), []))
            if is_hidden:
                grid.marks.hidden.add(grid.rows[-1][0])
        elif tag in _CELLS and grid.rows:
            grid.begin_cell(numbers, "formula" * ("formula" in given))
        elif tag == "data":
            grid.kind = given.get("type", "").lower()
        if tag in ("br", *_CELLS):
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self._tag == "visible" and "hidden" in data.lower() and self._name in self.tables:
            self.tables[self._name].is_visible = False
        for grid in self._open[-_DEEPEST:]:
            if grid.text is not None:
                grid.text.append(data)

    def handle_endtag(self, tag: str) -> None:
        self._tag, tag = "", tag.rpartition(":")[2]
        if self._open and tag in ("table", *_ROWS, *_CELLS):
            (self._open.pop() if tag == "table" else self._open[-1]).end_cell()

    def close(self) -> None:
        super().close()
        for grid in self._open:
            grid.end_cell()
