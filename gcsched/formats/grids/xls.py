"""The marks of an .xls workbook."""

from __future__ import annotations

import io

from gcsched.formats.grids.sheets import Marks


def xls_marks(data: bytes) -> dict[str, Marks]:
    """The marks of each sheet, by its name."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    formats = [getattr(book.format_map.get(style.format_key), "format_str", None) or "" for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        marks = found[sheet.name] = Marks(hidden={row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden})
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.add_error(row, column, xlrd.error_text_from_code.get(cell.value, "#N/A"))
                elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    marks.add_number(row, column, cell.value, formats[cell.xf_index])
    return found
