"""An Excel workbook as a table."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.table import MAX_COLUMNS, MAX_TITLE_ROWS, SPARE_ROWS, Cell, Headings, Padded, Row, Table, Unusable
from gcsched.formats.text import fold, tidy

# A workbook counts its days from here, so a time of 24:00 or more comes back as a date in January 1900.
_EARLIEST_DATE = dt.datetime(1900, 3, 1)
_DAY_ZERO = dt.datetime(1899, 12, 31)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # How a workbook stores control characters.


def read_workbook(data: bytes, sheet: str | None, headings: Headings, faults: Faults) -> Table:
    """The table on the named sheet, or on the one visible sheet that has most of the wanted headings."""
    import openpyxl

    try:
        _check_archive(data, faults)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            with closing(book):
                chosen = _choose_sheet(book.worksheets, sheet, headings, faults)
                rows = list(islice(_rows(chosen, faults), limits.MAX_JOBS + MAX_TITLE_ROWS + 1))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in the zip, the XML or the library, in any way.
        faults.stop("", f"this is not a readable .xlsx workbook ({show(str(error))}); save it again as .xlsx or .csv")
    if len(rows) > limits.MAX_JOBS + MAX_TITLE_ROWS:
        faults.stop("", f"the sheet has more rows than the limit of {limits.MAX_JOBS:,} jobs")
    if not rows:
        faults.stop("", f"sheet {show(chosen.title)} is empty")
    position = headings.find_header(rows)[1]
    return Table(rows[position], rows[position + 1 :], sheet=chosen.title)


def _check_archive(data: bytes, faults: Faults) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_FILE_BYTES:
            faults.stop("", f"the workbook is over the limit of {limits.MAX_FILE_BYTES >> 20} MB once unpacked")


def _choose_sheet(sheets: list[Any], name: str | None, headings: Headings, faults: Faults) -> Any:
    if name is not None:
        for sheet in sheets:
            if fold(sheet.title) == fold(name):
                return sheet
        faults.stop("", f"there is no sheet {show(name)}, only {', '.join(show(sheet.title) for sheet in sheets)}")
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    counts = [headings.find_header(list(islice(_rows(sheet, faults), MAX_TITLE_ROWS)))[0] for sheet in sheets]
    best = [sheet for sheet, count in zip(sheets, counts, strict=True) if count == max(counts)]
    if len(best) > 1 and max(counts) >= 3:
        titles = ", ".join(show(sheet.title) for sheet in best)
        faults.stop("", f'the sheets {titles} all hold jobs; set sheet = "..." under [table] in the shop file')
    return best[0]


def _rows(sheet: Any, faults: Faults) -> Iterator[Row]:
    """The rows that are not empty."""
    sheet.reset_dimensions()  # Many exporters state them wrongly, which would cut the table short.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > SPARE_ROWS:
            faults.stop("", f"sheet {show(sheet.title)} has more rows than a workbook can hold")
        row = [_cell(cell) for cell in cells[:MAX_COLUMNS]]
        if any(cell != "" for cell in row):
            yield number, row


def _cell(cell: Any) -> Cell:
    value: Cell | None = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(f"holds the spreadsheet error {show(value)}")
    if isinstance(value, str):
        return tidy(_ESCAPED.sub(lambda found: chr(int(found[1], 16)), value))
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and value % 1 == 0 and re.fullmatch("00+", cell.number_format or ""):
        return Padded(int(value), str(int(value)).zfill(len(cell.number_format)))
    if isinstance(value, dt.datetime):
        if value < _EARLIEST_DATE:
            return value - _DAY_ZERO
        if value.time() == dt.time() and "h" not in _LITERALS.sub("", cell.number_format).lower():
            return value.date()
    return value
