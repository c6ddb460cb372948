"""Numbers as people type them: with a decimal point or comma, and with or without thousands separators."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from gcsched.formats.faults import show

_SIMPLE = re.compile(r"[-+]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_MAX_LENGTH = 64


def _plain(text: str) -> str:
    """With its sign in front, where accounting writes `3-` or `(3)`."""
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):
        return "-" + text[text.endswith(")") : -1].strip()
    return text


def _match(text: str) -> tuple[str | None, str | None] | None:
    """The thousands separator and the decimal mark of a number, or None for other text."""
    if len(text) > _MAX_LENGTH:
        return None
    if found := _SIMPLE.fullmatch(text):
        return None, found[1]
    if found := _GROUPED.fullmatch(text):
        return found[1], found[2]
    return None


def is_number(text: str) -> bool:
    return _match(_plain(text)) is not None


def is_negative(text: str) -> bool:
    """Whether this is a number below zero, which does not depend on its decimal mark."""
    return _plain(text).startswith("-") and is_number(text) and any(digit in text for digit in "123456789")


@dataclass(frozen=True)
class Notation:
    """How one file writes numbers.

    `1,234` is a decimal only if the user `stated` so or the file's other numbers make it `apparent`. It is
    never taken for a thousand and more on a guess, because that mistake is a thousandfold.
    """

    stated: str | None = None
    apparent: str | None = None

    @classmethod
    def of(cls, texts: Iterable[str], *, stated: str | None, usual: str | None) -> Notation:
        """Learn the decimal mark from those `texts` that leave no doubt; if none does, it is the `usual` one."""
        marks = set()
        for text in map(_plain, texts):
            if (found := _match(text)) and found[1] and not _EITHER.fullmatch(text):
                marks.add(found[1])
        apparent = usual if not marks else marks.pop() if len(marks) == 1 else None
        return cls(stated, apparent)

    def read(self, cell: str) -> float:
        """The value of a number. Raises ValueError with the cause."""
        text = _plain(cell)
        found = _match(text)
        if found is None:
            raise ValueError(f"{show(cell)} is not a number")
        group, mark = found
        if _EITHER.fullmatch(text) and mark != (self.stated or self.apparent):
            if self.stated is None:
                raise ValueError(
                    f"{show(cell)} could be a decimal or {re.sub('[.,]', '', text)}; "
                    'set decimal = "," or decimal = "." under [table] in the shop file'
                )
            group, mark = mark, None
        if self.stated and (mark not in (None, self.stated) or group == self.stated):
            raise ValueError(f'{show(cell)} does not fit decimal = "{self.stated}" in the shop file')
        value = float((text.replace(group, "") if group else text).replace(",", "."))
        if not math.isfinite(value):
            raise ValueError(f"{show(cell)} is not a finite number")
        return value
