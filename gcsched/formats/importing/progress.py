"""What a table reports as done of each line: all of it, a share, a quantity, or only that it is in progress."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from itertools import compress, count

from gcsched import limits
from gcsched.formats.faults import as_list, in_table, list_some, quoted, show
from gcsched.formats.importing.cells import as_written, is_numeric, to_label, to_quantity
from gcsched.formats.importing.columns import PROGRESS
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.moments import is_filler
from gcsched.formats.importing.statuses import is_no, is_yes, state_of
from gcsched.formats.importing.work_content import quantity
from gcsched.formats.table import Cell
from gcsched.formats.times import moment_of, parse_moment

Share = float | None
"""From 0 to 1, or None for a line in progress of which no more is known."""

_MOST_WORDS = 20
_PART_OF = re.compile(r"(?i)([\d.,]+) ?(?:/|of|von) ?([\d.,]+)")
_SAYS_PERCENT = re.compile(r"(?i)%|pct|percent|prozent|progress|fortschritt")


def shares_done(lines: Lines, *, is_needed: bool) -> list[Share] | None:
    """For each line; None if the table does not say. Where several columns do, the largest share counts.

    Unless the report `is_needed`, a column that the shop file names may be missing, as in the morning's export.
    """
    for name in PROGRESS:
        if is_needed and name not in lines.columns and lines.shop.has_column(name):
            remedy = f"correct {name} under [columns] in the shop file"
            lines.faults.add("", f"there is no column {show(lines.shop.columns[name][0])}; {remedy}")
    columns = _counts(lines)
    if lines.has("done"):
        columns.append(_from_marks(lines))
    if lines.has("status"):
        columns.append(_from_statuses(lines))
    if not columns:
        return None
    return [max(filter(None, shares), default=None if None in shares else 0) for shares in zip(*columns, strict=True)]


def counted_in_full(lines: Lines) -> set[int]:
    """The indexes of the lines of which a column of pieces has all as made."""
    return {index for shares in _counts(lines) for index, share in enumerate(shares) if share == 1}


def _counts(lines: Lines) -> list[list[Share]]:
    return [_from_pieces(lines, name) for name in ("pieces_done", "pieces_left") if lines.has(name)]


def check_statuses(lines: Lines) -> None:
    """A word that is not known could mean that its lines are made, or must not be."""
    if not lines.has("status"):
        return
    options = lines.shop.table
    is_listed = lines.matching("status", options.statuses)
    unlisted = dict.fromkeys(cell for cell, flag in zip(lines.cells["status"], is_listed, strict=True) if not flag)
    unknown = [cell for cell in unlisted if cell != "" and state_of(cell) is None]
    if not unknown:
        return
    column = lines.columns["status"]
    words = [as_written(cell) for cell in unknown[:_MOST_WORDS]]
    place = column.place(lines.numbers[lines.cells["status"].index(unknown[0])])
    choices = (
        f"open = {as_list([*options.open, *words])} if still to make",
        f"in_progress = {as_list([*options.in_progress, *words])} if begun",
        f"done = {as_list([*(options.done or ()), *words])} if made",
        f"skip = {{ {quoted(column.heading)} = {as_list(words)} }} if not to be planned",
        f"or ignore = {as_list([*options.ignore, column.heading])} if the column is about something else",
    )
    cause = f"the meaning of the status {list_some(words)} is not known"
    lines.faults.add(place, f"{cause}. Under [table] in the shop file, set {', '.join(choices)}")


def _from_statuses(lines: Lines) -> list[Share]:
    """What the shop file says of a word overrules what the word usually means."""
    options = lines.shop.table
    usual: dict[str | None, Share] = {"done": 1, "in progress": None}
    shares = [usual.get(state_of(cell), 0) for cell in lines.cells["status"]]
    for words, share in ((options.open, 0), (options.in_progress, None), (options.done or (), 1)):
        for index in compress(count(), lines.matching("status", words)):
            shares[index] = share
    return shares


def _is_in_progress(cell: Cell) -> bool:
    """As a status, "active" may as well mean open. In a column of progress it cannot."""
    return state_of(cell) == "in progress" or str(cell).casefold() == "active"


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
    flags = lines.matching("done", lines.shop.table.done or ())
    is_list_for_status = lines.has("status") and not lines.shop.has_column("done") and not any(flags)
    if lines.shop.table.done is not None and not is_list_for_status:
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
    if is_filler(word, None) or is_no(word) or state_of(word) == "open":
        return 0
    if is_numeric(cell):
        share = to_quantity(cell, lines.notation) / whole
        share = min(share, 1) if whole > 1 else share
    elif word.endswith("%"):
        share = min(lines.notation.read(word[:-1].strip()) / 100, 1)
    elif is_yes(word) or state_of(word) == "done":
        return 1
    elif _is_in_progress(word):
        return None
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
