"""Which lines a table reports as done."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress

from gcsched.formats.faults import in_table, show
from gcsched.formats.importing.cells import to_label
from gcsched.formats.importing.lines import YES, Lines
from gcsched.formats.table import Cell
from gcsched.formats.times import parse_moment

_DONE = {*YES, "done", "finished", "complete", "completed", "packed", "shipped", "erledigt", "fertig", "✓", "✔"}
_OPEN = {"-", "0", "n", "no", "false", "nein", "falsch", "non", "null", "open", "offen", "new", "planned", "waiting"}
_OPEN |= {"to do", "todo", "pending", "not done", "not started", "started", "running", "in progress"}


def done_lines(lines: Lines) -> list[bool] | None:
    """For each line; None if the table does not say. A time in the column is that at which the line was finished."""
    if "done" not in lines.columns or lines.shop.is_attribute("done"):
        if lines.shop.has_column("done"):
            remedy = "correct done under [columns] in the shop file"
            lines.faults.add("", f"there is no column {show(lines.shop.columns['done'][0])}; {remedy}")
        return None
    if lines.shop.table.done is not None:
        return lines.matching("done", lines.shop.table.done)
    return lines.read("done", _is_done, False, optional=True)


def _is_done(cell: Cell) -> bool:
    if isinstance(cell, dt.time | dt.date):
        return True
    word = to_label(cell).casefold()
    if word in _DONE or word in _OPEN:
        return word in _DONE
    with suppress(ValueError):
        return parse_moment(word, "dmy" if "." in word else None) is not None
    remedy = in_table('done = ["...", "..."] to the values that mean done')
    raise ValueError(f"{show(cell)} is neither yes nor no; {remedy}")
