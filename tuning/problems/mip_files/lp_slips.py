"""Slips in a typed LP file that the format itself would take for further variables, and so for another model."""

import re
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

from tuning.problems.mip_files.builder import shown
from tuning.problems.mip_files.lp_sections import is_keyword

_LONG_HEADINGS = ("binaries", "binary", "bounds", "general", "generals", "integer", "integers")
_HEADINGS_OF_OTHER_DIALECTS = ("free", "s.i.", "p.i.", "sos1", "sos2", "sin", "sec")
_SEPARATOR_OUTSIDE_AN_INDEX = re.compile(rb"^[^\[(]*[,;]|[,;]$")
_TYPOGRAPHIC_MINUS = re.compile("\N{MINUS SIGN}|^\N{EN DASH}".encode())
_PLAIN_BYTES = bytes(set(range(128)) - set(b"()/"))


def slips_in_sums(variables: Collection[bytes]) -> Iterator[tuple[bytes, str]]:
    """Each variable of the objective and the rows that is probably arithmetic, with the reason."""
    if not b"".join(variables).translate(None, _PLAIN_BYTES):
        return
    for name in variables:
        if name.startswith(b"(") or name.count(b"(") != name.count(b")"):
            yield name, f"the LP format has no parentheses, so multiply out the one at {shown(name)}"
        elif b"/" in name and _is_quotient(name, variables):
            yield name, f"the LP format has no division, so write a decimal coefficient for {shown(name)}"
        elif not name.isascii() and _TYPOGRAPHIC_MINUS.search(name):
            yield name, f"the dash in {shown(name)} is not the minus sign of the LP format; write -"


def _is_quotient(name: bytes, variables: Collection[bytes]) -> bool:
    dividend, _, divisor = name.partition(b"/")
    return not dividend or (dividend in variables and divisor[:1].isdigit())


def slips_in_declarations(unused_variables: Iterable[bytes], *, may_be_headings: bool) -> Iterator[tuple[bytes, str]]:
    """Each variable that no sum has and that is probably none. Writers do declare unused variables."""
    for name in unused_variables:
        if _SEPARATOR_OUTSIDE_AN_INDEX.search(name):
            yield name, f"{shown(name)} is in no row; separate variables by spaces alone"
        elif may_be_headings and _resembles_a_heading(name.decode(errors="replace").lower()):
            yield name, f"{shown(name)} is neither a variable of any row nor a known heading at the start of a line"


def _resembles_a_heading(word: str) -> bool:
    if is_keyword(word) or word in _HEADINGS_OF_OTHER_DIALECTS:
        return True
    return word.isalpha() and word[0] in "bgi" and bool(get_close_matches(word, _LONG_HEADINGS, cutoff=0.8))
