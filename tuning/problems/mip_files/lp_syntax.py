"""The words of the LP format, as parts of regular expressions."""

import re
from collections.abc import Sequence
from functools import lru_cache

NUMBER = rb"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
INDEX = rb"(?:\[[^\s\[\]]*+\]|\([^\s()]*+\))"
"""Between its brackets or parentheses a name may hold any character but a space, as in Gurobi's x[a,-1]."""
NAME = rb"[^\s\d.+\-<>=:\[\]*^](?:[^\s+\-<>=:\[\]*^(]++|" + INDEX + rb"|\()*+"
LABEL = rb"(?:[^\s:<>=\[(]++|" + INDEX + rb"|[\[(])++"
"""A row's name is followed by a colon, so it may also begin with a digit or hold a hyphen."""
CONSTANT = rb"(?:[+-]\s*)*+(?>" + NUMBER + rb"|(?i:inf(?:inity)?)(?![^\s<>=]))"
COMPARISON = rb"(?><=|=<|>=|=>|==|<|>|=)"
_LINES_OF_NAMES = re.compile(rb"(?:" + NAME + rb"\n)*+")


def first_that_is_no_name(words: Sequence[bytes]) -> bytes | None:
    """The first of these words that cannot be a variable."""
    lines = b"\n".join([*words, b""])
    names = _LINES_OF_NAMES.match(lines)
    if names is None or names.end() == len(lines):
        return None
    return lines[names.end() :].partition(b"\n")[0]


@lru_cache(maxsize=1024)
def constant_value(text: bytes) -> float:
    """The value of a match of `CONSTANT`."""
    try:
        return float(text)
    except ValueError:  # a sign stands apart
        size = text.lstrip(b"+- \t\r\n")
        minus_signs = text[: len(text) - len(size)].count(b"-")
        return -float(size) if minus_signs % 2 else float(size)
