"""Each kind of file that holds a table, told by its content and read as a grid of cells."""

from __future__ import annotations

from gcsched.formats.faults import Faults
from gcsched.formats.grids.delimited import read_text
from gcsched.formats.grids.markup import is_markup, read_markup
from gcsched.formats.grids.workbook import OLE, ZIP, read_workbook
from gcsched.formats.headings import Headings
from gcsched.formats.table import Table
from gcsched.formats.text import decode

_SET_ENCODING = 'save it as UTF-8, or name its code page under [table] in the shop file, as in encoding = "cp1251"'


def read_table(
    data: bytes, source: str, headings: Headings, *, sheet: str | None = None, encoding: str | None = None
) -> tuple[Table, Faults]:
    """The table in a file, and where to record its faults. The `headings` help to tell its sheet or delimiter."""
    faults = Faults(source)
    if data.startswith((ZIP, OLE)):
        table = read_workbook(data, sheet, headings, faults)
    else:
        text = decode(data, source, encoding=encoding, remedy=_SET_ENCODING)
        table = read_markup(text, sheet, headings, faults) if is_markup(text) else read_text(text, headings, faults)
    return table, Faults(f"{source}, sheet {table.sheet!r}") if table.sheet else faults
