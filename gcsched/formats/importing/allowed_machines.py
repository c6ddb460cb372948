"""The machines that may run each line, by a column of the table and by the shop's rules."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

from gcsched.formats.faults import as_list, in_table, show
from gcsched.formats.importing.cells import to_label
from gcsched.formats.importing.columns import rule_column
from gcsched.formats.importing.lines import Lines
from gcsched.formats.shop_machines import AllowedRule
from gcsched.formats.table import Cell

_ANY = ("*", "all", "any", "-", "n/a", "null", "alle")


def allowed_machines(lines: Lines, names: Sequence[str]) -> list[tuple[str, ...] | None]:
    """For each line, or None where it may run on all. A line that none may run is a fault; `names` are the jobs'."""
    shop = lines.shop
    ids = tuple(machine.id for machine in shop.machines)
    if not shop.allowed and not lines.has("machines"):
        return [None] * len(names)
    everywhere = frozenset(ids)
    listed = [everywhere] * len(names)
    if lines.has("machines"):
        ignore = in_table(f"ignore = {as_list([*shop.table.ignore, lines.columns['machines'].heading])}")
        remedy = "" if shop.has_column("machines") else f"; add it under [[machines]] or, to allow any, {ignore}"
        listed = lines.read("machines", lambda cell: _machines_in(cell, ids, remedy), everywhere, optional=True)
    applying = [_lines_under(rule, lines) for rule in shop.allowed]
    for k, rule in enumerate(shop.allowed):
        is_noted = False
        for heading, values in (*rule.when.items(), *rule.unless.items()):
            name = rule_column(heading, shop)
            unmatched = [value for value in values if not any(lines.matching(name, [value]))]
            lines.note_unmatched(f"allowed[{k}]", name, unmatched)
            is_noted |= bool(unmatched)
        if names and not is_noted and not any(applying[k]):
            lines.faults.note(f"allowed[{k}] in the shop file applies to no line.")

    @cache
    def narrowed(own: frozenset[str], applies: tuple[bool, ...]) -> tuple[str, ...]:
        return tuple(sorted(own.intersection(*(r.machines for r, a in zip(shop.allowed, applies, strict=True) if a))))

    allowed: list[tuple[str, ...] | None] = []
    for index, own in enumerate(listed):
        applies = tuple(flags[index] for flags in applying)
        machines = narrowed(own, applies)
        if not machines:
            causes = [f"column {lines.heading('machines')}"] if own != everywhere else []
            causes += [f"allowed[{k}] in the shop file" for k, flag in enumerate(applies) if flag]
            job = f"job {show(names[index])}" if names[index] else "this line"
            column = "job" if "job" in lines.columns else "order"
            lines.fault(index, column, f"no machine may run {job}, by {' and '.join(causes)}")
        allowed.append(machines if len(machines) < len(ids) else None)
    return allowed


def _lines_under(rule: AllowedRule, lines: Lines) -> list[bool]:
    """A condition holds where each of its columns has one of the values."""
    when, unless = (
        [lines.matching(rule_column(heading, lines.shop), values) for heading, values in condition.items()]
        for condition in (rule.when, rule.unless)
    )
    return [
        all(flags[index] for flags in when) and not (unless and all(flags[index] for flags in unless))
        for index in range(len(lines.numbers))
    ]


def _machines_in(cell: Cell, ids: Sequence[str], remedy: str) -> frozenset[str]:
    """An id may itself hold a space or a separator, so the cell is split only as far as it must be."""
    known = {name.casefold(): name for name in ids} | {name: name for name in ids}

    def split(text: str, separators: Sequence[str]) -> list[str] | None:
        if found := known.get(text) or known.get(text.casefold()):
            return [found]
        if not separators:
            return None
        parts = [split(part.strip(), separators[1:]) for part in re.split(separators[0], text) if part.strip()]
        return None if None in parts else [name for part in parts for name in part or ()]

    text = to_label(cell)
    if found := split(text, ("[;|\n]", ",", "[/+]", " ")):
        return frozenset(found)
    if text.casefold() in _ANY:
        return frozenset(ids)
    shown = ", ".join(map(show, ids[:10])) + ", ..." * (len(ids) > 10)
    raise ValueError(f"{show(text)} is not a list of the shop's machines, which are {shown}{remedy}")
