"""Delimited text as a table: commas, semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from gcsched import limits
from gcsched.formats.faults import Faults
from gcsched.formats.table import MAX_COLUMNS, MAX_TITLE_ROWS, SPARE_ROWS, Cell, Headings, Row, Table, Unusable
from gcsched.formats.text import tidy

_DELIMITERS = ",;\t|"
_HEAD = 1 << 17
_FORCED_TEXT = re.compile(r'="([^"]*)"')  # How exports stop a spreadsheet from dropping leading zeros.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|DIV/0!|SPILL!|CALC!)")


def read_csv(text: str, headings: Headings, faults: Faults) -> Table:
    """The table in `text`. Its delimiter is the one under which a row shows most of the wanted headings."""
    delimiter = max(_DELIMITERS, key=lambda candidate: _score(text[:_HEAD], candidate, headings))
    rows: list[Row] = []
    try:
        for row in _rows(text, delimiter, faults):
            rows.append(row)
            if len(rows) > limits.MAX_JOBS + MAX_TITLE_ROWS:
                faults.stop("", f"the table has more rows than the limit of {limits.MAX_JOBS:,} jobs")
    except csv.Error as error:
        after = f"after row {rows[-1][0]}" if rows else "row 1"
        faults.stop(after, f"a quote is never closed, or a cell is far too long ({error})")
    if not rows:
        faults.stop("", "the file has no header row")
    position = headings.find_header(rows)[1]
    header = rows[position]
    body = [row for row in rows[position + 1 :] if _is_whole(row, len(header[1]), delimiter, faults)]
    return Table(header, body, "." if delimiter == "," else None)


def _score(head: str, delimiter: str, headings: Headings) -> tuple[int, int]:
    try:
        rows = list(islice(_rows(head, delimiter, None), MAX_TITLE_ROWS))
    except csv.Error:
        return 0, 0
    return headings.find_header(rows)[0], head.count(delimiter)


def _rows(text: str, delimiter: str, faults: Faults | None) -> Iterator[Row]:
    """The rows that are not empty. With `faults`, the limits on rows and columns are enforced."""
    for number, cells in enumerate(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1):
        if faults is not None and number > limits.MAX_JOBS + SPARE_ROWS:
            faults.stop("", f"the table has more rows than the limit of {limits.MAX_JOBS:,} jobs")
        if faults is not None and any(cells[MAX_COLUMNS:]):
            faults.stop(f"row {number}", f"more columns than the limit of {MAX_COLUMNS:,}")
        if any(cells) and any(row := [_cell(cell) for cell in cells[:MAX_COLUMNS]]):
            yield number, row


def _cell(text: str) -> Cell:
    text = tidy(text)
    if text.startswith("=") and (found := _FORCED_TEXT.fullmatch(text)):
        return found[1].strip()
    if text.startswith("#") and _SPREADSHEET_ERROR.fullmatch(text):
        return Unusable(f"holds the spreadsheet error {text}")
    return text


def _is_whole(row: Row, width: int, delimiter: str, faults: Faults) -> bool:
    """Catch the two slips that would otherwise shift or lose values unnoticed."""
    number, cells = row
    if any(cells[width:]):
        cause = f"a value that holds {delimiter!r}, such as a decimal comma, needs quotes around it"
        faults.add(f"row {number}", f"{len(cells)} cells under {width} headings; {cause}")
        return False
    for cell in cells:
        if isinstance(cell, str) and "\n" in cell and cell.partition("\n")[2].count(delimiter) >= max(width - 1, 3):
            faults.add(f"row {number}", "a quote is opened and not closed, so it swallows the rows after it")
            return False
    return True
