"""Collecting all the faults of one file, so that its author can fix them in one go."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NoReturn

from gcsched.errors import InputError, list_faults

MAX_COUNTED = 10_000
_MAX_QUOTED = 60

_log = logging.getLogger("gcsched")
_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Keep the notes that are given inside, so that a plan's page can repeat them."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def _log_note(source: str, text: str) -> None:
    _log.warning("Note: %s: %s", source, text)


_log_once = cache(_log_note)


class Faults:
    """The faults found so far in the file called `source`."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._found: list[str] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: str, cause: str) -> None:
        """Record a fault. A file that is nothing but faults is given up on early."""
        self._found.append(f"{place}: {cause}" if place else cause)
        if len(self._found) >= MAX_COUNTED:
            raise InputError(list_faults(self.source, self._found) + "; the rest of the file was not read")

    def stop(self, place: str, cause: str) -> NoReturn:
        """Record a fault that makes further reading pointless, and raise."""
        self.add(place, cause)
        self._raise()

    def raise_if_any(self) -> None:
        if self._found:
            self._raise()

    def note(self, text: str, *, once: bool = False) -> None:
        """Tell the user of an assumption that was made. Without a logging set-up it goes to standard error."""
        log = _log_once if once else _log_note
        log(self.source, text)
        if (notes := _collected.get()) is not None:
            notes.append(f"{self.source}: {text}")

    def _raise(self) -> NoReturn:
        raise InputError(list_faults(self.source, self._found))


def show(value: object) -> str:
    """A user's value as a message quotes it: short, and without control characters."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a set of keys"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = str(value)
    if len(text) > _MAX_QUOTED:
        text = text[:_MAX_QUOTED] + "..."
    return repr(text) if isinstance(value, str) else text


def list_rows(numbers: Sequence[int]) -> str:
    """`row 4`, `rows 4, 6 and 7`, or the first few and a count."""
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    last = numbers[-1] if len(numbers) <= 4 else f"{len(numbers) - 3:,} more"
    return f"rows {', '.join(map(str, numbers[: min(3, len(numbers) - 1)]))} and {last}"


def list_some(names: Sequence[str], most: int = 5) -> str:
    """The first few, quoted, and a count of the others."""
    return ", ".join(map(show, names[:most])) + f" and {len(names) - most:,} more" * (len(names) > most)


def quoted(text: str) -> str:
    """A user's text as a TOML string, on one line and safe to print."""
    escaped = (char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08x}" for char in text)
    return '"' + "".join(escaped).replace("\\U0000000a", " ").replace("\\U00000022", '\\"') + '"'


def in_table(setting: str) -> str:
    return f"set {setting} under [table] in the shop file"


def in_columns(setting: str) -> str:
    return f"set {setting} under [columns] in the shop file"


def as_list(texts: Sequence[str]) -> str:
    """A user's texts as a TOML list."""
    return f"[{', '.join(map(quoted, texts))}]"
