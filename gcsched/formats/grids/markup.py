"""A table in HTML or in Excel's XML of 2003. Web applications send both under the name .xls."""

from __future__ import annotations

import re
from html.parser import HTMLParser

from gcsched import limits
from gcsched.formats.faults import Faults
from gcsched.formats.grids.delimited import TOO_MANY_ROWS, to_cell
from gcsched.formats.grids.sheets import Marks, choose_sheet
from gcsched.formats.headings import Headings
from gcsched.formats.table import MAX_COLUMNS, Cell, Table

_DAY_ZERO = re.compile(r"1899-12-3[01]T(?=\d)")  # How the XML writes a time without a date.


def is_markup(text: str) -> bool:
    return re.match(r"(?i)\s*<(\?xml|!doctype|!--|html|head|body|meta|style|div|table|workbook)", text) is not None


def read_markup(text: str, sheet: str | None, headings: Headings, faults: Faults) -> Table:
    """Each table counts as a sheet. Those of a page are named "1", "2" and so on."""
    if len(re.findall(r"(?i)<(?:tr|row)\b", text)) > limits.MAX_ROWS:
        faults.stop("", TOO_MANY_ROWS.format(limits.MAX_ROWS))
    parser = _Tables()
    try:
        parser.feed(text)
        parser.close()
    except AssertionError as error:  # The parser's word for a declaration that it does not know.
        faults.stop("", f"this is not readable HTML or XML ({error}); save it as .xlsx or .csv")

    def load(name: str) -> Table:
        marks, rows = parser.tables[name]
        return marks.table(name, rows)

    return choose_sheet(dict.fromkeys(parser.tables, True), load, sheet, headings, faults)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, tuple[Marks, list[tuple[int, list[Cell]]]]] = {}
        self._name = ""
        self._marks = Marks()
        self._rows: list[tuple[int, list[Cell]]] = []
        self._covered_to: dict[int, int] = {}  # For each column, the last row that a merged cell reaches.
        self._text: list[str] | None = None
        self._column = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {key.removeprefix("ss:"): value or "" for key, value in attrs}
        numbers = {key: int(value) for key, value in given.items() if re.fullmatch("[0-9]{1,7}", value)}
        if tag in ("table", "tr", "row", "td", "th", "cell", "comment"):
            self._end_cell()
        if tag == "worksheet":
            self._name = given.get("name", "")
        elif tag == "table":
            self._marks, self._rows, self._covered_to = Marks(), [], {}
            self.tables[self._name or str(len(self.tables) + 1)] = self._marks, self._rows
        elif tag in ("tr", "row"):
            self._rows.append((numbers.get("index", self._rows[-1][0] + 1 if self._rows else 1), []))
            if given.get("hidden", "0") != "0" or "display:none" in given.get("style", "").replace(" ", ""):
                self._marks.hidden.add(self._rows[-1][0])
        elif tag in ("td", "th", "cell") and self._rows:
            self._begin_cell(numbers)
        elif tag == "br":
            self.handle_data(" ")

    def _begin_cell(self, numbers: dict[str, int]) -> None:
        row, cells = self._rows[-1]
        column = max(numbers.get("index", 0) - 1, len(cells))
        while self._covered_to.get(column, 0) >= row:
            column += 1
        end = min(column + max(numbers.get("colspan", numbers.get("mergeacross", 0) + 1), 1), MAX_COLUMNS)
        if column < end:
            cells += [""] * (end - len(cells))
            self._text, self._column = [], column
            if (last := row + numbers.get("mergedown", numbers.get("rowspan", 1) - 1)) > row:
                self._marks.merges.append((row, last, column))
                self._covered_to |= dict.fromkeys(range(column, end), last)

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()

    def _end_cell(self) -> None:
        if self._text is not None:
            self._rows[-1][1][self._column] = to_cell(_DAY_ZERO.sub("", " ".join("".join(self._text).split())))
            self._text = None
