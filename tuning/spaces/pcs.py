"""PCS files, in the dialect of ParamILS and SMAC 2.08 and in that of SMAC 2.10. The two may be mixed."""

import re

from ConfigSpace import ConfigurationSpace

from gcsched.formats.faults import Faults
from tuning.spaces.draft import Draft, at
from tuning.spaces.expressions import LineError, parse_pcs

_NAME = r"(?P<name>[^\s{}\[\]|,=]+)"
_DEFAULT = r"\s*\[(?P<default>[^\[\]]*)\]\s*"
_LISTED = re.compile(rf"{_NAME}(?:\s+(?P<type>categorical|ordinal))?\s*\{{(?P<values>[^{{}}]*)\}}{_DEFAULT}", re.I)
_RANGE = re.compile(
    rf"{_NAME}(?:\s+(?P<type>integer|real))?\s*\[(?P<values>[^\[\]]*)\]{_DEFAULT}(?P<flags>(?:i\s*)?(?:log|l)?|l\s*i)",
    re.I,
)
_CONDITION = re.compile(rf"{_NAME}\s*\|(?!\|)(?P<test>.*)")
_HEADING = re.compile(r"(conditionals?|conditions|forbiddens?)\s*:", re.I)


def read_pcs(text: str, source: str) -> ConfigurationSpace:
    """Read a space in either PCS dialect. A line that is not understood whole is refused."""
    draft = Draft(faults := Faults(source), is_r=False)
    for number, written in enumerate(text.split("\n"), 1):
        line = written.partition("#")[0].strip()
        with at(faults, number):
            if match := _LISTED.fullmatch(line):
                values = [value.strip() for value in match["values"].split(",")]
                if "" in values:
                    raise LineError("a value is empty")
                ordered = (match["type"] or "").lower() == "ordinal"
                draft.add_listed(match["name"], values, match["default"].strip(), ordered=ordered)
            elif match := _RANGE.fullmatch(line):
                kind = (match["type"] or "").lower()
                flags = match["flags"].lower()
                if kind == "real" and "i" in flags:
                    raise LineError("a real parameter cannot have the integer flag i")
                whole = kind == "integer" or "i" in flags
                bounds = match["values"].split(",")
                draft.add_range(match["name"], bounds, match["default"], whole=whole, log="l" in flags)
            elif match := _CONDITION.fullmatch(line):
                draft.conditions.append((number, match["name"], parse_pcs(match["test"])))
            elif line.startswith("{") and line.endswith("}"):
                draft.forbidden.append(((faults, number), parse_pcs(line[1:-1])))
            elif line and not _HEADING.fullmatch(line):
                raise LineError(
                    "this is not PCS; expected a line like `x real [0, 1] [0.5] log`, `x [1, 9] [3]il`, "
                    "`mode {a, b} [a]`, `x | mode in {a}` or `{mode=b, x=1}`"
                )
    return draft.build()
