"""A workbook as a table. calamine reads the values of every kind; what it passes over is read as marks."""

from __future__ import annotations

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.grids.ods import ods_marks
from gcsched.formats.grids.sheets import Marks, choose_sheet, is_clock, since_day_zero
from gcsched.formats.grids.xls import xls_marks
from gcsched.formats.grids.xlsx import xlsx_marks
from gcsched.formats.headings import Headings
from gcsched.formats.table import MAX_COLUMNS, Cell, Table
from gcsched.formats.text import tidy

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_TALLEST_SPAN = 1000
_SAVE_AGAIN = "save it as .xlsx or .csv, without a password"


def read_workbook(data: bytes, sheet: str | None, headings: Headings, faults: Faults) -> Table:
    """The table in an .xlsx, .xls or .ods file."""
    from python_calamine import CalamineWorkbook, MergedCellsNotSupported, SheetTypeEnum, SheetVisibleEnum

    def load(name: str) -> Table:
        marks[name].check_size(name, faults)
        try:
            values = book.get_sheet_by_name(name, load_merged_cells=True)
            merges = values.merged_cell_ranges
        except MergedCellsNotSupported:  # An .ods file's are among its marks already.
            values, merges = book.get_sheet_by_name(name, load_merged_cells=False), []
        for (top, left), (end, right) in merges:
            marks[name].merges.append((top + 1, end + 1, left))
            for row in range(top + 1, min(end + 2, top + _TALLEST_SPAN)) if right > left else ():
                marks[name].spans[row].append((left + 1, right + 1))
        return marks[name].table(name, _rows(values, marks[name]))

    try:
        marks = xls_marks(data) if data.startswith(OLE) else _archive_marks(data, faults)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        visible = {entry.name: entry.visible == SheetVisibleEnum.Visible for entry in sheets}
        return choose_sheet(visible, load, sheet, headings, faults)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage shows in the zip, the XML or a library, where a panic is no Exception.
        faults.stop("", f"this is not a readable .xlsx, .xls or .ods workbook ({show(str(error))}); {_SAVE_AGAIN}")


def _archive_marks(data: bytes, faults: Faults) -> dict[str, Marks]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            over = f"the workbook is over the limit of {limits.MAX_WORKBOOK_BYTES >> 20:,} MB once unpacked"
            faults.stop("", f"{over}; save it as .csv, or export a shorter period")
        if "xl/workbook.xml" in archive.namelist():
            return xlsx_marks(archive)
        if "content.xml" not in archive.namelist():
            faults.stop("", f"this is a zip archive or another kind of spreadsheet; unpack it, or {_SAVE_AGAIN}")
        marks = ods_marks(archive)
    for name, sheet in marks.items():  # calamine loads all the sheets of this kind at once.
        sheet.check_size(name, faults)
    return marks


def _rows(sheet: CalamineSheet, marks: Marks) -> Iterator[tuple[int, list[Cell]]]:
    if sheet.end is None:
        return
    with_hours = [
        column
        for column, formats in marks.formats.items()
        if any(map(is_clock, formats)) and not any("y" in text.lower() and not is_clock(text) for text in formats)
    ]
    width = sheet.end[1] + 1
    for number, values in enumerate(sheet.iter_rows(), 1):
        cells: list[Cell] = [""] * (width - len(values))  # Empty columns on the left are left off.
        cells += map(_cell, values[:MAX_COLUMNS])
        for column in with_hours:  # calamine gives a date for a date and time at midnight.
            if column < len(cells) and type(date := cells[column]) is dt.date:
                cells[column] = dt.datetime.combine(date, dt.time())
        yield number, cells


@lru_cache(maxsize=1 << 14, typed=True)
def _cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return since_day_zero(value) if isinstance(value, dt.date) else value
