"""irace's parameter files, with their conditions, and its forbidden rules.

Each parameter's `meta` keeps its `switch` and its `place` in the file, and for a real one the `digits` to round to.
"""

import re
from decimal import Decimal
from pathlib import Path

from ConfigSpace import ConfigurationSpace

from gcsched.formats.faults import Faults
from tuning.spaces.draft import Draft, at, number_in
from tuning.spaces.expressions import LineError, parse, parse_r, r_statements
from tuning.spaces.formulas import as_number, constant
from tuning.spaces.text import read_text

_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_START = re.compile(rf"(?P<name>[\w.]+)\s+(?P<switch>{_QUOTED})")
_PARAMETER = re.compile(
    rf"{_START.pattern}\s+(?P<type>[co]|[ir](?:,\s*log)?)\s*"
    rf"""\((?P<values>(?:{_QUOTED}|[^"'|])*)\)\s*(?:\|(?P<test>.*))?"""
)
_VALUE = re.compile(rf"""\s*({_QUOTED}|[^,"']*)\s*,""")
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^#])*")
_MOST_DIGITS = 13


def is_parameter_file(text: str) -> bool:
    """Whether any line starts as irace's do, with a name and a switch in quotes."""
    return any(_START.match(line.strip()) for line in text.split("\n"))


def read_parameters(
    text: str, source: str, *, forbidden: Path | None = None, digits: int | None = None
) -> ConfigurationSpace:
    """The space of a parameter file and a file of `forbidden` rules. irace 4's sections are read too."""
    draft = Draft(faults := Faults(source), is_r=True)
    lines = [before[0].strip() for line in text.split("\n") if (before := _BEFORE_COMMENT.match(line))]
    sections = dict[str, dict[int, str]]()
    section = ""
    for number, line in enumerate(lines, 1):
        if line in ("[forbidden]", "[global]"):
            section = line
        elif line:
            sections.setdefault(section, {})[number] = line
    for number, line in sections.get("[global]", {}).items():
        with at(faults, number):
            if (match := re.fullmatch(r"digits\s*=(.*)", line)) is None:
                raise LineError("[global] takes only `digits = N`")
            digits = int(number_in(match[1], whole=True))
    for number, line in sections.get("", {}).items():
        with at(faults, number):
            _add_parameter(draft, number, line, digits)
    inside = sections.get("[forbidden]", {})
    _add_forbidden(draft, faults, "\n".join(inside.get(number, "") for number in range(1, len(lines) + 1)))
    if forbidden is not None:
        _add_forbidden(draft, rules := Faults(str(forbidden)), read_text(forbidden, may_be_empty=True))
        rules.raise_if_any()
    return draft.build()


def _add_parameter(draft: Draft, number: int, line: str, digits: int | None) -> None:
    if (match := _PARAMETER.fullmatch(line)) is None:
        raise LineError(
            'expected `name "switch" type (values) | condition`, where the type is c, o, i, r, i,log or r,log'
        )
    name = match["name"]
    kind = match["type"]
    meta: dict[str, object] = {"switch": match["switch"][1:-1], "place": number}
    if kind in "co":
        values = _values(match["values"])
        draft.add_listed(name, values, values[0], ordered=kind == "o", meta=meta)
    else:
        values = list(map(_bound, written := _bounds(match["values"])))
        if kind[0] == "r" and digits is not None:  # rounding must not move a bound
            needed = (-int(Decimal(value).normalize().as_tuple().exponent) for value in values if value in written)
            meta["digits"] = min(max([digits, *needed]), _MOST_DIGITS)
        draft.add_range(name, values, None, whole=kind[0] == "i", log=kind.endswith("log"), meta=meta)
    if match["test"] is not None:
        draft.conditions.append((number, name, parse_r(match["test"])))


def _bounds(text: str) -> list[str]:
    """Parted by the commas outside brackets, as a bound may be a call such as `max(1, 2)`."""
    parts = _values(text)
    while (place := next((k for k, part in enumerate(parts[:-1]) if part.count("(") > part.count(")")), -1)) >= 0:
        parts[place : place + 2] = [f"{parts[place]}, {parts[place + 1]}"]
    return parts


def _bound(text: str) -> str:
    """A number as it is written, or the value of an expression such as `2^10`."""
    try:
        return text if as_number(text) is not None else f"{constant(parse_r(text)):.15g}"
    except LineError:
        raise LineError(
            f"the bound {text!r} is not a number. If it depends on another parameter, "
            "give the widest range, and forbid what lies beyond that bound"
        ) from None


def _values(text: str) -> list[str]:
    values = []
    position = 0
    while position <= len(text):
        match = _VALUE.match(text + ",", position)
        if match is None or not match[1].strip():
            raise LineError('the values must be parted by commas, and an empty one is written ""')
        value = match[1].strip()
        values.append(value[1:-1] if value[0] in "\"'" else value)
        position = match.end()
    return values


def _add_forbidden(draft: Draft, faults: Faults, text: str) -> None:
    for line, tokens in r_statements(text):
        with at(faults, line):
            draft.forbidden.append(((faults, line), parse(tokens)))
