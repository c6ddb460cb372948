"""A first shop file for a user's own table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from gcsched.formats.faults import Faults, quoted
from gcsched.formats.headings import length_unit
from gcsched.formats.importing.column_guesses import FAMILIAR, Profile, guess_columns
from gcsched.formats.importing.columns import PROGRESS, holds_units, is_date
from gcsched.formats.importing.lines import split_header
from gcsched.formats.shop import FORMAT, UNFINISHED
from gcsched.formats.table import Table, cell_at

_ROWS_READ = 50_000
_LINES_A_DAY = 10  # With fewer, due dates that spread over many days are those of the open orders.
_WORK = ("duration", "pieces")
_SINCE_VERSION = {2: ("date = ", "done", "timezone", "due_time", "skip", "fill_down"), 3: ("pieces_",)}
_Found = Mapping[str, Sequence[Profile]]


@dataclass(frozen=True)
class Setting:
    """One line of the file. One that is not `in_force` is commented out, so that no made-up value is planned with."""

    section: str
    text: str
    comment: str
    to_fill_in: bool = False
    in_force: bool = True

    def __str__(self) -> str:
        return f"{'# ' * (not self.in_force) + self.text:<34}  # {f'{UNFINISHED}: ' * self.to_fill_in}{self.comment}"


@dataclass(frozen=True)
class Draft:
    """The guesses about a table. `last_date` is set if it seems to hold many days."""

    settings: Sequence[Setting]
    last_date: str | None
    unused: Sequence[str]
    """Each other column, with a value of it."""

    @property
    def version(self) -> int:
        """The lowest that has all the settings which are in force, or are to be."""
        texts = [setting.text for setting in self.settings if setting.in_force or setting.to_fill_in]
        return max((n for n, keys in _SINCE_VERSION.items() if any(text.startswith(keys) for text in texts)), default=1)

    def as_toml(self) -> str:
        lines = ["# Guessed from a table. Check every line; one that begins with # is not in force."]
        lines += [f'format = "{FORMAT}"', f"version = {self.version}"]
        lines += ["", "# Columns that are not read:", *(f"#   {column}" for column in self.unused)] * bool(self.unused)
        for section in ("", "[[machines]]", "[[setups]]", "[columns]", "[table]"):
            settings = [setting for setting in self.settings if setting.section == section]
            if settings or section == "[table]":
                is_off = section == "[[setups]]"
                lines += ["", *["# " * is_off + section] * bool(section), *map(str, settings)]
        return "\n".join(lines) + "\n"


def draft_from(table: Table, faults: Faults, stated: Mapping[str, str | None]) -> Draft:
    """`stated` holds the settings under [table] with which it was read."""
    _, header, body = split_header(table, FAMILIAR, faults)
    repeated = [cells for _, cells in header.rows]
    rows = [cells for _, cells in islice(body, _ROWS_READ) if cells not in repeated]
    if not rows or len(header.columns) < 2:
        faults.stop("", "this is no table of order lines, which has a row of headings and rows below it")
    profiles = [Profile(column, [cell_at(cells, column.index) for cells in rows]) for column in header.columns]
    found = guess_columns(profiles)
    days = _days(found)
    is_order_book = bool(days) and "date" not in found and len(rows) < _LINES_A_DAY * len(days)
    days = [] if is_order_book else days
    settings = [*_shop(found), *_columns(found, is_history=bool(days)), *_table(found, profiles)]
    if is_order_book:
        history = f"if each date is a day of its own, write date = {quoted(found['due'][0].column.heading)}"
        settings.append(Setting("[columns]", 'date = ""', f"all lines are planned, as open orders; {history}", True))
    settings += [Setting("[table]", f"{key} = {quoted(value)}", "as given") for key, value in stated.items() if value]
    used = [profile for name, held in found.items() if name != "article" for profile in held] + _units(found, profiles)
    unused = [f"{quoted(p.column.heading)}, {_examples([p])}" for p in profiles if p not in used and not p.cancelled]
    return Draft(settings, max(days, default=None), unused)


def _units(found: _Found, profiles: Sequence[Profile]) -> list[Profile]:
    """The column that gives each duration its unit, if there is one."""
    durations = found.get("duration", ())
    return [p for p in profiles for own in durations if p.values and holds_units(p.column, p.values[0], own.column)]


def _days(found: _Found) -> list[str]:
    """The dates of a history, in which no day has most of the lines."""
    for profile in (found.get("date") or found.get("due", []))[:1]:
        dates = {cell: moment.date for cell, moment in profile.moments.items() if moment.kind in ("date", "dated")}
        counts = Counter(str(dates[cell]) for cell in profile.cells if cell in dates)
        if len(counts) > 1 and ("date" in found or (len(counts) > 2 and 2 * max(counts.values()) <= counts.total())):
            return list(counts)
    return []


def _shop(found: _Found) -> Iterator[Setting]:
    yield Setting("", "capacity = 3", "the pallet places; without it there is no limit", True, in_force=False)
    if "duration" not in found and "seconds_per_piece" not in found:
        yield Setting("", "seconds_per_piece = 3", "the time that one piece takes", True, in_force=False)
    yield Setting("", 'objective = "orders"', "count each order's lateness once, not each line's", in_force=False)
    has_offsets = any(m.zone for profile in found.get("due", ()) for m in profile.moments.values())
    yield Setting("", 'timezone = "Europe/Berlin"', "for UTC times and daylight saving", has_offsets, in_force=False)
    yield Setting("[[machines]]", 'id = "Machine 1"', "one such block for each machine", True)
    yield Setting("[[machines]]", 'available_from = "06:00"', "when it starts", True)
    yield Setting("[[machines]]", 'hours = ["06:00", "14:00"]', "each day's shift; breaks then recur", in_force=False)
    yield Setting("[[machines]]", 'breaks = [["09:00", "09:15"]]', "if it has any", in_force=False)
    yield Setting("[[machines]]", "speed = 1.2", "a larger number is slower", in_force=False)
    heading = found["article"][0].column.heading if "article" in found else "article"
    yield Setting("[[setups]]", f"attribute = {quoted(heading)}", "a column whose change costs time", in_force=False)
    yield Setting("[[setups]]", "on_change = 40", "seconds", in_force=False)


def _examples(profiles: Iterable[Profile]) -> str:
    return "such as " + quoted(" ".join(str(next(iter(profile.values), ""))[:30] for profile in profiles))


def _columns(found: _Found, *, is_history: bool) -> Iterator[Setting]:
    for name in ("job", "order", "release", "due", "duration", "pieces", "seconds_per_piece", "weight", *PROGRESS):
        if profiles := found.get(name):
            headings = [quoted(profile.column.heading) for profile in profiles]
            value = f"[{', '.join(headings)}]" if len(headings) > 1 else headings[0]
            unit = length_unit(profiles[0].column.heading) if name in ("duration", "seconds_per_piece") else None
            comment = _examples(profiles) + f", in {unit}" * bool(unit)
            is_guess = name == "weight" and profiles[0].column.heading.lower() != name
            comment += '; the cost of a late second, so if it is not, write weight = ""' * (name == "weight")
            is_unnamed = name == "due" and not any(profile.says_due for profile in profiles)
            comment += "; its heading does not say that it is the due time" * is_unnamed
            is_unsure = is_unnamed or (name == "weight" and not is_guess)
            yield Setting("[columns]", f"{name} = {value}", comment, is_unsure, in_force=not is_guess)
        elif name in ("order", "due") or (name in ("duration", "pieces") and found.keys().isdisjoint(_WORK)):
            comment = "no column was recognised" if name != "pieces" else "or this, with seconds_per_piece"
            yield Setting("[columns]", f'{name} = "..."', comment, True, in_force=False)
    for profile in (found["date"] if "date" in found else found["due"] if is_history else ())[:1]:
        comment = "each date is a day of its own" if is_history else "the day of the plan"
        is_unsure = "date" in found and not (is_date(profile.column.heading) or profile.says_due)
        comment += '; if it is not the day of the work, write date = ""' * is_unsure
        comment += '; if these are open orders, write date = ""' * ("date" not in found)
        yield Setting(
            "[columns]", f"date = {quoted(profile.column.heading)}", comment, is_unsure or "date" not in found
        )


def _table(found: _Found, profiles: Sequence[Profile]) -> Iterator[Setting]:
    def setting(text: str, comment: str, *, unknown: bool = False) -> Setting:
        return Setting("[table]", text, comment, unknown, in_force=not unknown)

    if "job" not in found:
        yield setting("number_jobs = true", "no column of ids was recognised, so jobs are named by their row")
    if [profile.kind for profile in found.get("due", ())] == ["date"]:
        yield setting('due_time = "17:00"', "the due dates have no time of day", unknown=True)
    if any(profile.needs_date_order for name in ("release", "due", "date") for profile in found.get(name, ())):
        yield setting('date_order = "dmy"', 'or "mdy": the dates allow both', unknown=True)
    for profile in found.get("duration", ()):
        if length_unit(profile.column.heading) is None and profile.kind == "number" and not _units(found, profiles):
            yield Setting("[table]", 'duration_unit = "seconds"', 'or "minutes" or "hours"; no heading says', True)
    if any(profile.has_returns for name in ("pieces", "duration") for profile in found.get(name, ())):
        yield setting("skip_returns = true", "some lines have a negative amount")
    cancelled = {profile.column.heading: ", ".join(map(quoted, profile.cancelled)) for profile in profiles}
    if marks := [f"{quoted(heading)} = [{words}]" for heading, words in cancelled.items() if words]:
        yield setting(f"skip = {{ {', '.join(marks)} }}", "these lines look cancelled")
    own = found.get("job") or found.get("article")
    if own and "order" in found:
        pairs = zip(found["order"][0].cells, own[0].cells, strict=True)
        if sum(order == "" and cell != "" for order, cell in pairs) > len(own[0].cells) / 10:
            yield setting("fill_down = true", "an order's fields seem to stand only on its first line")
