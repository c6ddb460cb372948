"""Which columns of a table are read, and as what."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gcsched.formats.faults import Faults, as_list, in_columns, in_table, show
from gcsched.formats.headings import HEADINGS, Header, Headings, second_of
from gcsched.formats.shop import Shop
from gcsched.formats.table import Cell, Column, cell_at, column_letters
from gcsched.formats.text import fold
from gcsched.formats.times import UNIT_WORDS

UNIT = "(unit)"
"""A column that gives each line's duration its unit."""
OTHER_DATES = "(dates)"
"""A column of dates that neither a setting nor its heading explains."""

PROGRESS = ("done", "pieces_done", "pieces_left")
"""The columns in which the floor reports."""

_A_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]20\d\d|20\d\d[01]\d[0-3]\d$).*")
_DATE = re.compile(
    r"(plan(ning|ned)?|work(ing)?|pick(ing)?|pack(ing)?|ship(ping|ment)?|delivery|dispatch|production)?(date|day)"
    r"|(liefer|versand|plan|lever)?datum|fecha|data|dato|jour|tag"
)
_AMOUNT = "(qty|quantity|pieces|pcs|units|menge|quantité|qté|cantidad|quantità|aantal)"
_MADE = "(done|made|produced|completed?|finished|packed|good|produite|producida|prodotta|gereed)"
_LEFT = "(open|left|remaining|outstanding|offen|restante|pendiente|residua)"
_PROGRESS = {
    "done": r"(pct|percent|share)?(done|finished|completed?|erledigt|fertig|progress|fortschritt)(pct|percent|at|on)?",
    "pieces_done": rf"{_AMOUNT}{_MADE}|({_MADE}|gut|ist|gefertigte){_AMOUNT}|produced|made",
    "pieces_left": rf"{_AMOUNT}{_LEFT}|({_LEFT}|offene|rest){_AMOUNT}|remaining|outstanding",
}
_UNIT = re.compile(r"(duration|time|work|dauer|zeit)?(units?|uom|unitofmeasure|einheit|unit[eéà]|unidad|eenheid)\d*")
_DATE_WORD, _TIME_WORD = re.compile("date|datum|fecha|data|day"), re.compile("time|(uhr)?zeit|heure|h?ora|tijd")
_TIME_OF_DAY = re.compile(r"[1-9]0?:|:0?[1-9]")


def filter_on(heading: str) -> str:
    """The name under which a column is read that says which rows to skip."""
    return f"(skip by {heading})"


def rule_column(heading: str, shop: Shop) -> str:
    """The name under which a column is read that a rule on machines goes by. It may be one that is read anyway."""
    read = ("order", *(rule.attribute for rule in shop.setups))
    return next((name for name in read if fold(name) == fold(heading)), f"(allowed by {heading})")


def _rule_columns(shop: Shop) -> dict[str, Sequence[str]]:
    headings = [heading for rule in shop.allowed for heading in (*rule.when, *rule.unless)]
    return {name: [heading] for heading in headings if (name := rule_column(heading, shop)).startswith("(")}


def wanted_headings(shop: Shop) -> Headings:
    """The columns to look for, under the names that the shop file gives them or else under their own."""
    wanted: dict[str, Sequence[str]] = {rule.attribute: [rule.attribute] for rule in shop.setups}
    wanted |= HEADINGS | {filter_on(heading): [heading] for heading in shop.table.skip} | _rule_columns(shop)
    for name, headings in shop.columns.items():
        wanted[name], wanted[second_of(name)] = headings[:1], headings[1:]
    if shop.table.number_jobs:
        wanted["job"] = wanted[second_of("job")] = ()
    return Headings({name: headings for name, headings in wanted.items() if headings})


def find_columns(header: Header, first: Sequence[Cell], shop: Shop, faults: Faults) -> dict[str, Column]:
    """The columns by what they hold. A "date" that the shop file does not name is only a candidate.

    `first` is one of the first rows of jobs.
    """
    headings, before = wanted_headings(shop), len(faults)
    columns = {}
    for name, found in headings.matches(header).items():
        if name in HEADINGS and name not in shop.columns and not shop.is_attribute(name):
            found = [column for column in found if not shop.ignores(column.heading)]
        if not found:
            continue
        columns[name] = found[0]
        if len(found) > 1:
            both = " and ".join(f"{show(c.heading)} in column {column_letters(c.index)}" for c in found[:2])
            remedy = "rename one, or choose under [columns] in the shop file"
            faults.add(header.place, f"two columns could be {name!r}: {both}; {remedy}")
    used = {column.index for column in columns.values()}
    spare = [column for column in header.columns if column.index not in used and not shop.ignores(column.heading)]
    _check_missing(headings, columns, [column.heading for column in spare], shop, header.place, faults)
    if "duration" not in columns and "pieces" not in columns and len(faults) == before:
        faults.add("", "a column of durations or of pieces is needed")
    if len(faults) > before:
        listed = ", ".join(show(cell) for cell in header.layers[0][:30] if cell != "")
        draft = "" if shop.columns else "; `gcsched init --from` with this file guesses the columns"
        faults.stop(header.place, f"taken as the header, it has {listed}{draft}")
    for column in spare:
        if "date" not in shop.columns and is_date(column.heading):
            columns.setdefault("date", column)
        elif (reported := progress_in(column.heading)) and reported not in shop.columns:
            if reported == "done" or "pieces" in columns:
                columns.setdefault(reported, column)
        elif "duration" in columns and holds_units(column, cell_at(first, column.index), columns["duration"]):
            columns.setdefault(UNIT, column)
        elif "date" not in shop.columns and _A_DATE.fullmatch(str(cell_at(first, column.index))):
            columns.setdefault(OTHER_DATES, column)
    for name in ("release", "due"):
        if name in columns and second_of(name) not in columns:
            _check_time_column(name, columns[name], spare, first, shop, faults)
    return columns


def unit_named(cell: Cell) -> str | None:
    """The unit of time that a cell holds, such as MIN or Std."""
    return UNIT_WORDS.get(str(cell).lower().rstrip("."))


def holds_units(column: Column, cell: Cell, duration: Column) -> bool:
    """A bare "Unit" is that of the column before it. Its M is more often a metre than a minute."""
    if not (found := _UNIT.fullmatch(fold(column.heading))) or not unit_named(cell):
        return False
    return bool(found[1]) or (column.index == duration.index + 1 and cell not in ("m", "M"))


def _check_time_column(
    name: str, date: Column, spare: list[Column], first: Sequence[Cell], shop: Shop, faults: Faults
) -> None:
    """Without the "Ready time" beside it, a "Ready date" would pass for the start of its day."""
    stem, count = _DATE_WORD.subn("", fold(date.heading))
    for column in spare if count and not _TIME_OF_DAY.search(str(cell_at(first, date.index))) else ():
        if _TIME_WORD.subn("", fold(column.heading)) == (stem, 1):
            join = in_columns(f"{name} = {as_list([date.heading, column.heading])}")
            ignore = in_table(f"ignore = {as_list([*shop.table.ignore, column.heading])}")
            cause = f"column {show(column.heading)} is not read"
            faults.add("", f"{cause}. To join it to its date, {join}. To plan without it, {ignore}")


def is_date(heading: str) -> bool:
    """Whether this heading usually stands over the day on which a line is worked on."""
    return _DATE.fullmatch(fold(heading)) is not None


def progress_in(heading: str) -> str | None:
    """Which of `PROGRESS` this heading usually stands over."""
    return next((name for name, pattern in _PROGRESS.items() if re.fullmatch(pattern, fold(heading))), None)


def _check_missing(
    headings: Headings, columns: dict[str, Column], spare: list[str], shop: Shop, place: str, faults: Faults
) -> None:
    required = {"job", "order", "due", *(rule.attribute for rule in shop.setups), *map(filter_on, shop.table.skip)}
    required |= {key for name in shop.columns for key in (name, second_of(name))} | set(_rule_columns(shop))
    optional = ("machines", "status", "setup_time", *PROGRESS)
    required -= {name for name in optional if not shop.is_attribute(name) and not shop.columns.get(name)}
    required -= {name for name in PROGRESS if shop.has_column(name)}  # The morning's export need not have them.
    if shop.seconds_per_piece is None and "seconds_per_piece" not in columns:
        required.add("duration")
    elif "duration" not in columns:
        required.add("pieces")
    for name in (name for name in headings.wanted if name not in columns):
        if name in required:
            remedy = _remedy(name, headings.nearest(name, spare, 0.6), columns, shop)
            faults.add(place, f"there is no column {show(headings.wanted[name][0])}; {remedy}")
        elif name in ("release", "weight"):
            _check_overlooked(name, headings.nearest(name, spare, 0.7), place, faults)
    for name in sorted(required & set(shop.columns) - set(headings.wanted) - {"release", "weight", "date"}):
        if name not in HEADINGS or name in ("order", "due") or (name == "job" and not shop.table.number_jobs):
            faults.add("", f"the column {name!r} is needed, but the shop file sets its heading to nothing")


def _remedy(name: str, near: str | None, columns: dict[str, Column], shop: Shop) -> str:
    hint = f"did you mean {show(near)}? Then" if near else "if it has another name,"
    if name in map(filter_on, shop.table.skip):
        return f"{hint} correct `skip` under [table] in the shop file"
    if name in _rule_columns(shop):
        return f"{hint} correct it under [[allowed]] in the shop file"
    if name in map(second_of, shop.columns):
        return f"{hint} correct it under [columns] in the shop file"
    remedy = f'{hint} set {name} = "{near if near and near.isprintable() else "..."}" under [columns] in the shop file'
    if name == "duration" and "pieces" in columns:
        counts = show(columns["pieces"].heading)
        return f"to go by {counts}, set seconds_per_piece = 3 or the like at the top of the shop file; or, {remedy}"
    if name == "duration":
        remedy += '; for a column of quantities, set pieces = "..." there and seconds_per_piece at the top'
    return remedy + ", or number_jobs = true under [table]" * (name == "job")


def _check_overlooked(name: str, near: str | None, place: str, faults: Faults) -> None:
    """An optional column with a misspelt heading would be dropped without a word."""
    if near is None or fold(near)[:1] != name[0]:
        return
    remedy = f'set {name} = "{near}" under [columns] in the shop file to use it, or {name} = "" to leave it out'
    if abs(len(fold(near)) - len(name)) <= 1:
        faults.add(place, f"unknown column {show(near)}; did you mean {name!r}? Rename it, or {remedy}")
