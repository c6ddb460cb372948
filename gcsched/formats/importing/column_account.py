"""Where each column of a table went. One that could change the plan is read, or ignored by name in the shop file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from gcsched.formats.faults import Faults, as_list, in_columns, in_table, list_some, quoted, show
from gcsched.formats.importing.cells import is_numeric
from gcsched.formats.importing.column_roles import (
    Role,
    is_operation_number,
    is_plain_machine,
    is_plain_status,
    may_be_machine,
    progress_key,
    role_of,
)
from gcsched.formats.importing.profiles import Profile
from gcsched.formats.importing.statuses import is_no, is_yes, state_of
from gcsched.formats.shop import Shop
from gcsched.formats.table import Cell, Column, column_letters
from gcsched.formats.text import fold

NO_PRECEDENCES = "Jobs have no precedences here, so they could be planned at once or in any order"
_MOST_VALUES = 20
_SEPARATOR = re.compile(r"\s*[,;/|+]\s*")
# With an empty heading under one of these keys of [columns], the shop file turns down every column of that role.
_KEYS = {
    Role.STATUS: "status",
    Role.MACHINE: "machines",
    Role.SETUP: "setup_time",
    Role.RELEASE: "release",
    Role.PRIORITY: "weight",
}


def plain_columns(spare: Sequence[Profile], shop: Shop) -> dict[str, Profile]:
    """The status, the mark of cancellation and the machine, where exactly one column plainly holds it."""
    candidates = {
        "status": [profile for profile in spare if is_plain_status(profile)],
        "cancelled": [profile for profile in spare if _is_cancellation_flag(profile)],
        "machines": [profile for profile in spare if _is_machine(profile, shop)],
    }
    return {
        name: found[0]
        for name, found in candidates.items()
        if len(found) == 1 and name not in shop.columns and not shop.is_attribute(name)
    }


def _is_cancellation_flag(profile: Profile) -> bool:
    is_flag = all(is_yes(cell) or is_no(cell) for cell in profile.values)
    return is_flag and state_of(profile.key.removeprefix("is")) == "cancelled"


def _is_machine(profile: Profile, shop: Shop) -> bool:
    if is_plain_machine(profile):
        return bool(profile.values)
    return may_be_machine(profile) and profile.kind == "text" and _machine_ids(profile, shop) == len(profile.values)


def _machine_ids(profile: Profile, shop: Shop) -> int:
    """How many of the column's values are ids of the shop's machines, or lists of them."""
    ids = {machine.id.casefold() for machine in shop.machines}
    texts = (str(cell).casefold().removesuffix(".0") for cell in profile.values)
    return sum(text in ids or ids.issuperset(_SEPARATOR.split(text)) for text in texts)


def is_in_sequence(operations: Sequence[Cell], orders: Sequence[Cell]) -> Cell | None:
    """The first order that has several operations, if there is one."""
    seen: dict[str, set[str]] = defaultdict(set)
    for order, operation in zip(orders, operations, strict=True):
        if order != "" and operation != "":
            own = seen[str(order).casefold()]
            own.add(str(operation).casefold())
            if len(own) > 1:
                return order
    return None


class ColumnAccount:
    """Refuses the columns that could change the plan and are not read. `read` has the others, by what they hold."""

    def __init__(
        self, read: Mapping[str, Column], cells: Mapping[str, Sequence[Cell]], shop: Shop, faults: Faults
    ) -> None:
        self._read = read
        self._orders = cells["order"]
        self._ids = cells.get("job", ())
        self._shop = shop
        self._faults = faults
        self._to_ignore = list(shop.table.ignore)

    def check_unread(self, profile: Profile) -> None:
        role = role_of(profile) or self._role_by_machines(profile) or self._role_by_jobs(profile)
        if role is None or self._is_turned_down(role, profile) or not self._matters(role, profile):
            return
        if role in (Role.OPERATION, Role.PREDECESSOR):
            self._refuse_sequence(profile)
        else:
            cause = f"is not read, and may hold {role.value}"
            self._refuse(profile, f"{cause}. To use it, {self._remedy(role, profile)}. To plan without it")

    def check_ids(self, profile: Profile) -> None:
        """A column of operation numbers is no less a sequence for being the jobs' ids."""
        is_sequence = is_operation_number(profile) and self._matters(Role.OPERATION, profile)
        if is_sequence and not self._shop.ignores(profile.column.heading):
            self._refuse_sequence(profile)

    def _refuse_sequence(self, profile: Profile) -> None:
        order = is_in_sequence(profile.cells, self._orders)
        example = "" if order is None else f", as in order {show(order)}"
        remedy = "Export one operation of each order at a time. If their sequence does not matter"
        self._refuse(profile, f"lists operations in sequence{example}. {NO_PRECEDENCES}. {remedy}")

    def _refuse(self, profile: Profile, cause: str) -> None:
        """Each message has the whole list so far, so that the last one can be copied."""
        column = profile.column
        self._to_ignore.append(column.heading)
        place = f"column {show(column.heading)} ({column_letters(column.index)})"
        self._faults.add("", f"{place} {cause}, {in_table(f'ignore = {as_list(self._to_ignore)}')}")

    def _role_by_machines(self, profile: Profile) -> Role | None:
        """Under any heading, words that are ids of the shop's machines may be meant as such."""
        if "machines" in self._read or not profile.values:
            return None
        is_named = may_be_machine(profile)
        if not is_named and is_numeric(profile.values[0]):
            return None
        count = _machine_ids(profile, self._shop)
        is_whole = count == len(profile.values)
        # Single letters are as often grades or sizes, so a few that match say nothing.
        is_telling = is_named or all(len(machine.id) > 1 for machine in self._shop.machines)
        is_partial = count and is_telling and profile.kind == "text" and (is_named or 2 * count >= len(profile.values))
        if len(self._shop.machines) > 1 and (is_whole or is_partial):
            return Role.MACHINE
        return None

    def _role_by_jobs(self, profile: Profile) -> Role | None:
        """Under any heading, the ids of other lines may name the jobs that come first. Numbers match by chance."""
        if not profile.values or any(is_numeric(cell) or len(str(cell)) == 1 for cell in profile.values):
            return None
        if not set(self._ids).issuperset(profile.values):
            return None
        is_own = any(cell == name for cell, name in zip(profile.cells, self._ids, strict=True))
        return None if is_own else Role.PREDECESSOR

    def _is_turned_down(self, role: Role, profile: Profile) -> bool:
        heading = profile.column.heading
        key = _KEYS.get(role, "")
        if role is Role.DONE:
            key = progress_key(profile)
        if key in self._shop.columns and not self._shop.columns[key]:
            return True
        if role in (Role.RELEASE, Role.PRIORITY) and key in self._read:
            return True
        is_filter = fold(heading) in map(fold, self._shop.table.skip)
        return is_filter and not (role is Role.STATUS and is_plain_status(profile))

    def _matters(self, role: Role, profile: Profile) -> bool:
        """Whether the cells say anything. A column of zeros, or of one operation an order, changes no plan."""
        if role is Role.OPERATION:
            return is_in_sequence(profile.cells, self._orders) is not None
        if role is Role.STATUS:
            return any(state_of(cell) != "open" for cell in profile.values)
        if role is Role.PRIORITY:
            return len(set(profile.cells)) > 1
        return not all(map(is_no, profile.values))

    def _remedy(self, role: Role, profile: Profile) -> str:
        heading = quoted(profile.column.heading)
        if role in (Role.CANCELLED, Role.HOLD) or (role is Role.STATUS and "status" in self._read):
            marks = [str(cell) for cell in profile.values if not is_no(cell) and state_of(cell) != "open"]
            return in_table(f"skip = {{ {heading} = {as_list(marks[:_MOST_VALUES])} }}") + ", which leaves those out"
        if role is Role.DONE:
            key = progress_key(profile)
            needs_pieces = key != "done" and "pieces" not in self._read
            return in_columns(f'{key} = {heading} and pieces = "..."' if needs_pieces else f"{key} = {heading}")
        if role is Role.BEGUN:
            return 'write "in progress" for those lines in a column "status", and ignore this one'
        if role is Role.TIME_LEFT:
            return f"{in_columns(f'duration = {heading}')}, and replan with --unfinished"
        if role is Role.DURATION:
            own = list_some([self._read[name].heading for name in ("duration", "pieces") if name in self._read], 1)
            each = f"seconds_per_piece = {heading} if it is the time of one piece"
            return f"{in_columns(f'duration = {heading}')} in place of {own}, or {each}"
        effects = {
            Role.SETUP: ", which adds it to each line's duration",
            Role.PRIORITY: ", if a larger number is more urgent",
        }
        return in_columns(f"{_KEYS[role]} = {heading}") + effects.get(role, "")
