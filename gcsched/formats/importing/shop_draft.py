"""A first shop file for a user's own table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from gcsched import limits
from gcsched.formats.faults import Faults, as_list, quoted
from gcsched.formats.headings import length_unit
from gcsched.formats.importing.cells import as_written
from gcsched.formats.importing.column_account import NO_PRECEDENCES, is_in_sequence
from gcsched.formats.importing.column_guesses import ACTUAL, CYCLE, Guesses, guess_columns
from gcsched.formats.importing.column_roles import Role, may_be_machine, role_of
from gcsched.formats.importing.columns import PROGRESS, holds_units, is_date
from gcsched.formats.importing.lines import split_header
from gcsched.formats.importing.profiles import FAMILIAR, Profile
from gcsched.formats.importing.statuses import state_of
from gcsched.formats.shop import FORMAT, UNFINISHED, VERSION
from gcsched.formats.table import Table, cell_at
from gcsched.formats.text import one_spelling

IGNORED = "ignore"
"""The section of the settings that are entries of the list `ignore`."""

_ROWS_READ = 50_000
_LINES_A_DAY = 10  # With fewer, due dates that spread over many days are those of the open orders.
_WORK = ("duration", "pieces")
_NAMED = ("job", "order", "release", "due", "duration", "pieces", "seconds_per_piece", "weight", "machines", "status")
_MOST_WORDS = 20
_Found = Mapping[str, Sequence[Profile]]


@dataclass(frozen=True)
class Setting:
    """One line of the file. One that is not `in_force` is commented out, so that no made-up value is planned with."""

    section: str
    text: str
    comment: str
    to_fill_in: bool = False
    in_force: bool = True

    @property
    def label(self) -> str:
        """The setting as it reads outside the file."""
        return f"ignore = [{self.text.removesuffix(',')}]" if self.section == IGNORED else self.text

    def __str__(self) -> str:
        text = self.text if self.in_force else f"# {self.text}"
        comment = f"{UNFINISHED}: {self.comment}" if self.to_fill_in else self.comment
        return f"{text:<34}  # {comment}"


@dataclass(frozen=True)
class Draft:
    """The guesses about a table. `last_date` is set if it seems to hold many days."""

    settings: Sequence[Setting]
    last_date: str | None
    unused: Sequence[str]
    """Each other column, with a value of it."""

    def as_toml(self) -> str:
        lines = ["# Guessed from a table. Check every line; one that begins with # is not in force."]
        lines += [f'format = "{FORMAT}"', f"version = {VERSION}"]
        if self.unused:
            lines += ["", "# Columns that are only shown in the work lists:"]
            lines += [f"#   {column}" for column in self.unused]
        lines += ["", *map(str, self._under(""))]
        for setting in self._under("[[machines]]"):
            if setting.text.startswith("id = "):
                lines += ["", "[[machines]]"]
            lines.append(str(setting))
        lines += ["", "# [[setups]]", *map(str, self._under("[[setups]]"))]
        for section in ("[columns]", "[table]"):
            lines += ["", section, *map(str, self._under(section))]
        if ignored := self._under(IGNORED):
            lines += ["ignore = [", *(f"  {setting}" for setting in ignored), "]"]
        return "\n".join(lines) + "\n"

    def _under(self, section: str) -> list[Setting]:
        return [setting for setting in self.settings if setting.section == section]


def draft_from(table: Table, faults: Faults, stated: Mapping[str, str | None]) -> Draft:
    """`stated` holds the settings under [table] with which it was read."""
    _, header, body = split_header(table, FAMILIAR, faults)
    repeated = [cells for _, cells in header.rows]
    rows = [cells for _, cells in islice(body, _ROWS_READ) if cells not in repeated]
    if not rows or len(header.columns) < 2:
        faults.stop("", "this is no table of order lines, which has a row of headings and rows below it")
    profiles = [Profile(column, [cell_at(cells, column.index) for cells in rows]) for column in header.columns]
    guesses = guess_columns(profiles)
    found = guesses.found
    days = _days(found)
    is_order_book = bool(days) and "date" not in found and len(rows) < _LINES_A_DAY * len(days)
    days = [] if is_order_book else days
    settings = [*_shop(found), *_machines(found), *_columns(guesses, is_history=bool(days)), *_table(found, profiles)]
    if is_order_book:
        history = f"if each date is a day of its own, write date = {quoted(found['due'][0].column.heading)}"
        settings.append(Setting("[columns]", 'date = ""', f"all lines are planned, as open orders; {history}", True))
    settings += [Setting("[table]", f"{key} = {quoted(value)}", "as given") for key, value in stated.items() if value]
    used = [profile for name, held in found.items() if name not in ("article", "weight") for profile in held]
    used += [profile for profile in found.get("weight", ()) if profile.key == "weight"] + _units(found, profiles)
    unused = []
    for profile in (profile for profile in profiles if profile not in used):
        choices = list(_choices(profile, found))
        settings += choices
        if not any(choice.section == IGNORED for choice in choices):
            unused.append(f"{quoted(profile.column.heading)}, {_examples([profile])}")
    return Draft(settings, max(days, default=None), unused)


def _choices(profile: Profile, found: _Found) -> Iterator[Setting]:
    """For a column that is not read and could change the plan: the lines that use it or ignore it.

    Where a wrong choice would give a wrong plan, neither is in force, and the table is refused until one is.
    """
    role = role_of(profile)
    heading = quoted(profile.column.heading)
    if role is None and "machines" not in found and may_be_machine(profile) and profile.kind == "text":
        yield Setting("[columns]", f"machines = {heading}", "if these are machines", True, in_force=False)
    if role is None or (role is Role.RELEASE and "release" in found):
        return
    comment = f"may hold {role.value}, {_examples([profile])}"
    if role in (Role.OPERATION, Role.PREDECESSOR):
        orders = found["order"][0].cells if "order" in found else [""] * len(profile.cells)
        if role is Role.OPERATION and is_in_sequence(profile.cells, orders) is None:
            return
        comment = f"operations in sequence. {NO_PRECEDENCES}"
    elif role is Role.SETUP and "setup_time" not in found:
        use = f"adds it to each line's duration; or else ignore {heading} below"
        yield Setting("[columns]", f"setup_time = {heading}", use, True, in_force=False)
    elif role is Role.CANCELLED and state_of(profile.key.removeprefix("is")) == "cancelled":
        return  # It is read without a setting.
    is_harmless = role is Role.PRIORITY or (role is Role.DURATION and profile.says(ACTUAL))
    yield Setting(IGNORED, f"{heading},", f"to plan without it; {comment}", True, in_force=is_harmless)


def _machines(found: _Found) -> Iterator[Setting]:
    """A block for each machine that the table names, or else for one."""
    cells = [as_written(cell) for profile in found.get("machines", ()) for cell in profile.values]
    names = [name.strip() for cell in cells for name in re.split("[,;|\n]", cell) if name.strip(" *-")]
    ids = sorted(set(one_spelling(names).values()))[: limits.MAX_MACHINES]
    comment = "as the table names it; add a block for any other" if ids else "one such block for each machine"
    for name in ids or ["Machine 1"]:
        yield Setting("[[machines]]", f"id = {quoted(name)}", comment, to_fill_in=not ids)
        yield Setting("[[machines]]", 'available_from = "06:00"', f"when {quoted(name)} starts", True)
    yield Setting("[[machines]]", 'hours = ["06:00", "14:00"]', "each day's shift; breaks then recur", in_force=False)
    yield Setting("[[machines]]", 'breaks = [["09:00", "09:15"]]', "if it has any", in_force=False)
    yield Setting("[[machines]]", "speed = 1.2", "a larger number is slower", in_force=False)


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
    yield Setting(
        "", 'timezone = "Europe/Berlin"', "the shop's, if it is not this computer's", has_offsets, in_force=False
    )
    heading = found["article"][0].column.heading if "article" in found else "article"
    yield Setting("[[setups]]", f"attribute = {quoted(heading)}", "a column whose change costs time", in_force=False)
    yield Setting("[[setups]]", "on_change = 40", "seconds", in_force=False)


def _examples(profiles: Iterable[Profile]) -> str:
    return "such as " + quoted(" ".join(str(next(iter(profile.values), ""))[:30] for profile in profiles))


def _doubts(name: str, guesses: Guesses) -> Iterator[str]:
    """Why the user must check the guess at this column."""
    profiles = guesses.found[name]
    if rivals := guesses.rivals[name]:
        yield f"it could also be {' or '.join(quoted(rival.column.heading) for rival in rivals[:3])}"
    if name == "due" and not any(profile.says_due for profile in profiles):
        yield "its heading does not say that it is the due time"
    if name == "weight":
        yield 'the cost of a late second, so if it is not, write weight = ""'
    if name == "duration" and profiles[0].says(ACTUAL):
        yield "its heading speaks of the time that was taken, not of the time to plan"
    if name in ("duration", "seconds_per_piece") and profiles[0].says(CYCLE):
        yield f"a cycle is taken to make one {'line' if name == 'duration' else 'piece'}"
    if name == "seconds_per_piece" and profiles[0].kind == "number" and not length_unit(profiles[0].column.heading):
        yield "its heading names no unit, so its numbers are read as seconds"


def _columns(guesses: Guesses, *, is_history: bool) -> Iterator[Setting]:
    found = guesses.found
    for name in (*_NAMED, *PROGRESS):
        if profiles := found.get(name):
            headings = [profile.column.heading for profile in profiles]
            value = as_list(headings) if len(headings) > 1 else quoted(headings[0])
            comment = _examples(profiles)
            if name in ("duration", "seconds_per_piece") and (unit := length_unit(headings[0])):
                comment += f", in {unit}"
            doubts = list(_doubts(name, guesses))
            is_in_force = name != "weight" or profiles[0].key == name
            yield Setting("[columns]", f"{name} = {value}", "; ".join([comment, *doubts]), bool(doubts), is_in_force)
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
    for profile in found.get("status", ()):
        if unknown := [as_written(cell) for cell in profile.values if state_of(cell) is None][:_MOST_WORDS]:
            skip = f"skip = {{ {quoted(profile.column.heading)} = [...] }}"
            advice = f"the statuses of lines still to make; list the others as done, as in_progress or as {skip}"
            yield setting(f"open = {as_list(unknown)}", advice, unknown=True)
    own = found.get("job") or found.get("article")
    if own and "order" in found:
        pairs = zip(found["order"][0].cells, own[0].cells, strict=True)
        if sum(order == "" and cell != "" for order, cell in pairs) > len(own[0].cells) / 10:
            yield setting("fill_down = true", "an order's fields seem to stand only on its first line")
