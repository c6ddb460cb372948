"""Finding the sections of an LP file, where a variable may have the name of a heading, such as `gen` or `end`."""

import re
from collections.abc import Container
from typing import NamedTuple

from tuning.problems.mip_files.builder import PositionError, shown
from tuning.problems.mip_files.lp_syntax import COMPARISON, CONSTANT
from tuning.problems.text_scan import end_of_last_word

_SPELLINGS = {
    "minimise": rb"minimi[sz]e|minimum|min",
    "maximise": rb"maximi[sz]e|maximum|max",
    "rows": rb"subject[ \t]+to|such[ \t]+that|s\.t\.?|st\.?",
    "further_rows": rb"lazy[ \t]+constraints(?:[ \t]+-?\d(?=\s*\n))?|user[ \t]+cuts",
    "general_constraints": rb"general[ \t]+constr(?:aint)?s?|gencons|g\.c\.",
    "piecewise_objective": rb"pwlobj",
    "piecewise_rows": rb"pwl",
    "scenarios": rb"scenario(?=[ \t]+\w+\s*\n)",
    "bounds": rb"bounds?",
    "integers": rb"generals?|gens?|integers?|ints?",
    "binaries": rb"binary|binaries|bins?",
    "semi_continuous": rb"semi-continuous|semis?|s\.c\.",
    "ordered_sets": rb"sos",
    "end": rb"end",
}
_KEYWORDS = b"|".join(b"(?P<%s>%s)" % (kind.encode(), spellings) for kind, spellings in _SPELLINGS.items())
# The test of the first two letters only saves time.
_HEADING = re.compile(rb"\n([ \t]*+)(?=[mslugpbie][iautc.ewosn])(?:" + _KEYWORDS + rb")(?![^\s:])", re.IGNORECASE)
_GOES_ON_AS_DATA = re.compile(rb"[ \t]*(?:[-+<>=]|:[ \t]*\S|free\s)", re.IGNORECASE)
_ENDS_A_ROW = re.compile(COMPARISON + rb"\s*" + CONSTANT + rb"\Z")
_LINE_END = re.compile(rb":?[ \t\r]*(?:\n|\Z)")
_NEXT_LINE_IS_INDENTED = re.compile(rb"\s*\n[ \t]+\S")
_BLANK_TO_THE_END = re.compile(rb"\s*\Z")
ROW_SECTIONS = ("rows", "further_rows", "general_constraints")
_LISTS_OF_NAMES = ("integers", "binaries", "semi_continuous")
_OBJECTIVES = ("minimise", "maximise")
_TAIL_BYTES = 200


class Heading(NamedTuple):
    """A section of this `kind`, whose heading lies from `start` to `end` in the text."""

    kind: str
    word: bytes
    is_indented: bool
    start: int
    end: int


def is_keyword(name: str) -> bool:
    """Whether a variable with this name could be taken for a heading."""
    return re.fullmatch(_KEYWORDS, name.encode(), re.IGNORECASE) is not None


def first_heading(text: bytes) -> Heading:
    """The objective's. The text must begin with a line break."""
    match = _HEADING.search(text)
    if match is None or match.lastgroup not in _OBJECTIVES or text[: match.start()].strip():
        position = len(text) - len(text.lstrip())
        raise PositionError(position, "it holds no model in LP format: expected Minimize or Maximize")
    return _heading_of(match, text)


def next_heading(text: bytes, current: Heading, variables: Container[bytes]) -> Heading | None:
    """The heading that ends the `current` section, given the `variables` of the sections before it."""
    for match in _HEADING.finditer(text, current.end):
        candidate = _heading_of(match, text)
        if _is_heading(text, candidate, current, variables):
            return candidate
    return None


def _heading_of(match: re.Match[bytes], text: bytes) -> Heading:
    kind = str(match.lastgroup)
    end = match.end() + text.startswith(b":", match.end())
    return Heading(kind, match[kind], bool(match[1]), match.start(kind), end)


def _is_heading(text: bytes, candidate: Heading, current: Heading, variables: Container[bytes]) -> bool:
    """Inside a sum or a row, a word that is wrongly taken for either leads to a syntax error, so a guess is safe."""
    after_word = candidate.start + len(candidate.word)
    is_one_word = len(candidate.word.split()) == 1
    if not is_one_word or (candidate.kind == "end" and _BLANK_TO_THE_END.match(text, candidate.end)):
        return True
    if _GOES_ON_AS_DATA.match(text, after_word) or candidate.kind in _OBJECTIVES:
        return False
    if text.startswith(b":", after_word) and current.kind not in _OBJECTIVES:  # a label on a line of its own
        return False
    before = _last_words(text, current.end, candidate.start)
    if current.kind in _OBJECTIVES:
        return not before.endswith((b"+", b"-")) and (candidate.kind == "rows" or not _is_nested(candidate, current))
    if current.kind in ROW_SECTIONS:
        return not before or _ENDS_A_ROW.search(before) is not None
    if candidate.word not in variables:
        return True
    if current.kind in _LISTS_OF_NAMES:
        return _ends_a_list_of_names(text, candidate, current)
    return not before.endswith((b"<", b">", b"=")) and _LINE_END.match(text, after_word) is not None


def _last_words(text: bytes, start: int, end: int) -> bytes:
    end = end_of_last_word(text, start, end)
    return text[max(start, end - _TAIL_BYTES) : end]


def _letter_case(word: bytes) -> tuple[bool, bool]:
    return word.islower(), word.isupper()


def _is_nested(candidate: Heading, current: Heading) -> bool:
    return candidate.is_indented and not current.is_indented


def _ends_a_list_of_names(text: bytes, candidate: Heading, current: Heading) -> bool:
    """The word is both a variable and a heading, so only the layout can tell which is meant here."""
    if candidate.kind == current.kind or _is_nested(candidate, current):
        return False
    stands_alone = _LINE_END.match(text, candidate.end) is not None
    if stands_alone and not candidate.is_indented and _NEXT_LINE_IS_INDENTED.match(text, candidate.end):
        return True
    if candidate.kind == "end" or _letter_case(candidate.word) != _letter_case(current.word):
        return False
    raise PositionError(candidate.start, f"{shown(candidate.word)} could be a variable or a heading; indent a variable")
