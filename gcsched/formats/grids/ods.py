"""The marks of an .ods workbook. It stores what each cell shows, from which its number format is told."""

from __future__ import annotations

import datetime as dt
import re
import zipfile
from xml.etree import ElementTree

from gcsched import limits
from gcsched.formats.grids.sheets import NO_VALUE, Marks
from gcsched.formats.table import MAX_COLUMNS

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_ERROR = re.compile(r"#\S+[!?]|#N/?[AVDB]|(Err|Fehler): ?\d{3}")  # Some writers store these as the number 0.
_EPOCH, _DATES_FROM = dt.datetime(1899, 12, 30), dt.timedelta(days=20_000)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each sheet, by its name."""
    found, marks, row = {}, Marks(), 1
    with archive.open("content.xml") as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag == f"{_TABLE}table-row":
                repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                _mark_rows(marks, range(row, row + repeats), element)
                row += repeats
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")], marks, row = marks, Marks(), 1
    return found


def _mark_rows(marks: Marks, rows: range, element: ElementTree.Element) -> None:
    end = 0
    for cell in element:
        start, end = end, end + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            marks.merges.append((rows[0], rows[0] + span - 1, start))
        if cell.tag == f"{_TABLE}covered-table-cell" and len(cell):
            marks.spans[rows[0]].append((start, min(end, MAX_COLUMNS)))
        if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
            marks.height, marks.width = rows[-1], max(marks.width, end)
            if marks.height * marks.width > limits.MAX_CELLS:
                return  # The sheet is refused for its size.
            for row in rows:
                for column in range(start, min(end, MAX_COLUMNS)):
                    _mark_cell(marks, row, column, cell)
    if marks.height == rows[-1] and element.get(f"{_TABLE}visibility", "visible") != "visible":
        marks.hidden.update(rows)


def _mark_cell(marks: Marks, row: int, column: int, cell: ElementTree.Element) -> None:
    kind, paragraph = cell.get(f"{_OFFICE}value-type"), cell.find("{*}p")
    shown = "" if paragraph is None else "".join(paragraph.itertext())
    is_typed_text = kind == "string" and not cell.get(f"{_TABLE}formula")
    if cell.get(_CALC_TYPE) == "error" or (_ERROR.fullmatch(shown.strip()) and not is_typed_text):
        marks.add_error(row, column, shown)
    elif kind is None and paragraph is None and cell.get(f"{_TABLE}formula"):
        marks.cells[row][column] = NO_VALUE
    elif kind == "float" and re.fullmatch(r"0\d+", shown):
        marks.add_number(row, column, float(cell.get(f"{_OFFICE}value", 0)), "0" * len(shown))
    elif kind == "float" and (unit := re.fullmatch(r"[\d.,]+ ?([^\W\d]+)", shown)):
        marks.formats[column].add(f'0 "{unit[1]}"')
    elif kind == "date":
        marks.formats[column].add("yyyy-mm-dd hh:mm" if ":" in shown else "yyyy-mm-dd")
    elif kind == "time":
        _mark_time(marks, row, column, cell.get(f"{_OFFICE}time-value", ""), shown)


def _mark_time(marks: Marks, row: int, column: int, value: str, shown: str) -> None:
    if value.startswith("-"):
        marks.add_number(row, column, -1, "h:mm")
    elif found := re.fullmatch(r"PT(\d{1,7})H(\d\d?)M(\d\d?(?:\.\d+)?)S", value):
        if int(found[1]) >= 24:  # calamine gives these as text.
            length = dt.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3]))
            marks.cells[row][column] = _EPOCH + length if length > _DATES_FROM else length  # A date, shown as a time.
        if shown.lstrip("0") == f"{found[1]}:{found[2]}".lstrip("0"):
            marks.formats[column].add("h:mm")
