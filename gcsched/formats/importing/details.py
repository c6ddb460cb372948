"""The columns that the hand-outs show beside the plan's own."""

from gcsched.formats.importing.lines import Lines
from gcsched.formats.table import Cell, column_letters
from gcsched.formats.text import fold

_QUANTITIES = ("pieces", "pieces_done", "pieces_left")


def details_of(lines: Lines) -> dict[str, list[Cell]]:
    """By their headings: the quantities, and the columns that are no field of a job, whose names are in brackets."""
    wanted = lines.shop.table.show
    shown = {column.index: name for name, column in lines.columns.items()}
    for name, column in lines.columns.items():
        if name not in _QUANTITIES and not name.startswith("("):
            shown.pop(column.index, None)
    details: dict[str, list[Cell]] = {}
    for index, name in sorted(shown.items()):
        heading = lines.columns[name].heading
        is_wanted = wanted is None or fold(heading) in map(fold, wanted)
        if is_wanted and any(cell != "" for cell in lines.cells[name]):
            details[f"{heading} ({column_letters(index)})" if heading in details else heading] = lines.cells[name]
    return details
