"""What a table reports as done of each line: all of it, a share, a quantity, or only that it is in progress."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress

from gcsched import limits
from gcsched.formats.faults import in_table, list_some, quoted, show
from gcsched.formats.importing.cells import is_numeric, to_label, to_quantity
from gcsched.formats.importing.columns import PROGRESS, STATUS
from gcsched.formats.importing.lines import YES, Lines
from gcsched.formats.importing.moments import is_filler
from gcsched.formats.importing.work_content import quantity
from gcsched.formats.table import Cell
from gcsched.formats.text import fold
from gcsched.formats.times import moment_of, parse_moment

Share = float | None
"""From 0 to 1, or None for a line in progress of which no more is known."""

_DONE = {*YES, "done", "finished", "complete", "completed", "packed", "shipped", "erledigt", "fertig", "✓", "✔"}
_OPEN = {"n", "no", "false", "nein", "falsch", "non", "open", "offen", "new", "planned", "waiting", "todo"}
_OPEN |= {"pending", "notdone", "notstarted"}
_IN_PROGRESS = re.compile(
    r"started|running|begun|active|ongoing|underway|wip|in(progress|process|production|work|arbeit|bearbeitung)|"
    r"part(ly|ial|ially)(done|completed?|finished)?|begonnen|gestartet|läuft|encours|encurso"
)
_PART_OF = re.compile(r"(?i)([\d.,]+) ?(?:/|of|von) ?([\d.,]+)")
_SAYS_PERCENT = re.compile(r"(?i)%|pct|percent|prozent|progress|fortschritt")


def shares_done(lines: Lines) -> list[Share] | None:
    """For each line; None if the table does not say. Where several columns do, the largest share counts."""
    for name in PROGRESS:
        if name not in lines.columns and lines.shop.has_column(name):
            remedy = f"correct {name} under [columns] in the shop file"
            lines.faults.add("", f"there is no column {show(lines.shop.columns[name][0])}; {remedy}")
    names = [name for name in PROGRESS if name in lines.columns and not lines.shop.is_attribute(name)]
    if not names:
        _note_statuses(lines)
        return None
    columns = [_from_marks(lines) if name == "done" else _from_pieces(lines, name) for name in names]
    columns += [
        [None if _is_in_progress(cell) else 0 for cell in cells]
        for name, cells in lines.cells.items()
        if name.startswith(STATUS)
    ]
    return [max(filter(None, shares), default=None if None in shares else 0) for shares in zip(*columns, strict=True)]


def _note_statuses(lines: Lines) -> None:
    """A status may be that of another step, so only the shop file can make it the floor's report."""
    for name in (name for name in lines.cells if name.startswith(STATUS)):
        words = [cell for cell in dict.fromkeys(lines.cells[name]) if isinstance(cell, str)]
        if marks := [word for word in words if word.casefold() in _DONE - set(YES) or _is_in_progress(word)]:
            remedy = f"set done = {quoted(lines.columns[name].heading)} under [columns] in the shop file"
            cause = f"column {lines.heading(name)} is not read, so lines marked {list_some(marks)} count as any other"
            lines.faults.note(f"{cause}; if it tells what is made, {remedy}.")


def _is_in_progress(cell: Cell) -> bool:
    return isinstance(cell, str) and _IN_PROGRESS.fullmatch(fold(cell)) is not None


def _from_pieces(lines: Lines, name: str) -> list[Share]:
    if "pieces" not in lines.columns:
        lines.faults.stop("", f"column {lines.heading(name)} needs a column of pieces, with each line's whole quantity")
    convert = quantity(lines, limits.MAX_SECONDS)
    wholes = lines.read("pieces", convert, 0.0, optional=True, among=())
    parts: list[float | None] = lines.read(name, convert, None, optional=True)
    shares = (
        min(part / whole, 1) if part is not None and whole else None for part, whole in zip(parts, wholes, strict=True)
    )
    return [0 if share is None else 1 - share if name == "pieces_left" else share for share in shares]


def _from_marks(lines: Lines) -> list[Share]:
    """Bare numbers are shares; if one is over 1, percentages or pieces, as the heading and the columns suggest."""
    cells = lines.cells["done"]
    if lines.shop.table.done is not None:
        flags = lines.matching("done", lines.shop.table.done)
        return [1 if flag else None if _is_in_progress(cell) else 0 for flag, cell in zip(flags, cells, strict=True)]
    amounts = [0.0]
    for cell in filter(is_numeric, set(cells)):
        with suppress(ValueError):  # Reported when the cell itself is read.
            amounts.append(to_quantity(cell, lines.notation))
    says_percent = _SAYS_PERCENT.search(lines.columns["done"].heading) is not None
    if max(amounts) > 1 and not says_percent and "pieces" in lines.columns and all(map(is_numeric, set(cells) - {""})):
        lines.faults.note(
            f"column {lines.heading('done')} is read as pieces done; for percentages, put % in its heading."
        )
        return _from_pieces(lines, "done")
    whole = 100 if max(amounts) > 1 and says_percent else 1
    return lines.read("done", lambda cell: _share(cell, lines, whole), 0, optional=True)


def _share(cell: Cell, lines: Lines, whole: int) -> Share:
    """A time is that at which the line was finished, unless it is a database's filler for "none"."""
    if isinstance(cell, dt.time | dt.timedelta | dt.date):
        return float(not is_filler(cell, moment_of(cell)))
    word, share = to_label(cell), -1.0
    if is_filler(word, None) or fold(word) in _OPEN:
        return 0
    if is_numeric(cell):
        share = to_quantity(cell, lines.notation) / whole
        share = min(share, 1) if whole > 1 else share
    elif word.endswith("%"):
        share = min(lines.notation.read(word[:-1].strip()) / 100, 1)
    elif word.casefold() in _DONE or _is_in_progress(word):
        return 1 if word.casefold() in _DONE else None
    elif (found := _PART_OF.fullmatch(word)) and (total := lines.notation.read(found[2])):
        share = min(lines.notation.read(found[1]) / total, 1)
    if 0 <= share <= 1:
        return share
    with suppress(ValueError):
        return float(
            not is_filler(word, parse_moment(word, "mdy" if re.match(r"\d\d?/(1[3-9]|[23]\d)", word) else "dmy"))
        )
    remedy = in_table('done = ["...", "..."] to the values that mean done')
    raise ValueError(f"{show(cell)} is neither yes nor no, nor a share such as 50%; {remedy}")
