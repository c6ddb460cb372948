"""Reading a plain MPS file with array operations, which is much quicker than HiGHS's reader on a large one.

Readers differ on all that is unusual, and HiGHS's defines what a file means here. So this one declines any file with a
further section, a repeated or unknown name, a missing field or an extreme number, and leaves HiGHS to name the fault.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tuning.problems.linear_model import Bools, Floats, Ints, LinearModel

Words = NDArray[np.bytes_]

_SECTIONS = re.compile(rb"(NAME )?(OBJSENSE )?ROWS COLUMNS (RHS )?(RANGES )?(BOUNDS )?ENDATA")
_HEADING = re.compile(rb"\n(\S+)([^\n]*)")
_SIGNS = {b"": 1, b"MIN": 1, b"MINIMIZE": 1, b"MAX": -1, b"MAXIMIZE": -1}
_KEYWORD = re.compile(rb"\n[ \t]++(?i:NAME|OBJSENSE|[QC]SECTION|QCMATRIX)\s")
"""HiGHS takes these for headings wherever they begin a line."""
_PRINTABLE = b"\t\n\r" + bytes(range(32, 256))
_GIVEN = math.nan
_BOUNDS: dict[bytes, tuple[float | None, float | None, bool]] = {
    b"LO": (_GIVEN, None, False),
    b"UP": (None, _GIVEN, False),
    b"FX": (_GIVEN, _GIVEN, False),
    b"MI": (-math.inf, None, False),
    b"PL": (None, math.inf, False),
    b"FR": (-math.inf, math.inf, False),
    b"BV": (0, 1, True),
    b"LI": (_GIVEN, None, True),
    b"UI": (None, _GIVEN, True),
}
"""The lower and the upper bound that each kind sets, and whether it makes an integer."""
_SMALLEST, _LARGEST, _INFINITE = 1e-9, 1e15, 1e20  # HiGHS drops, refuses or takes as infinite what lies beyond
_MOST_PADDING = 16
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def read_plain_mps(path: Path) -> LinearModel | None:
    """The model as HiGHS would read it, or None if the file is not plain."""
    try:
        return _model(_sections(path.read_bytes()))
    except (ValueError, KeyError):
        return None


def _require(condition: Any) -> None:
    if not np.all(condition):
        raise ValueError


def _sections(text: bytes) -> Mapping[bytes, bytes]:
    """The lines under each heading, without comments."""
    text, order, parts = b"\n" + text, list[bytes](), defaultdict(list)
    _require(not _KEYWORD.search(text) and not text.translate(None, _PRINTABLE))
    headings = list(_HEADING.finditer(text))
    for heading, following in zip_longest(headings, headings[1:]):
        if not heading[1].startswith(b"*"):
            order.append(name := heading[1])
            rest = heading[2].strip() * (name != b"NAME")
            _require(not rest or (name == b"OBJSENSE" and rest in (b"MIN", b"MAX")))
            parts[name].append(rest)
        parts[order[-1] if order else b"NAME"].append(text[heading.end() : following and following.start()])
    _require(_SECTIONS.fullmatch(b" ".join(order)) and not b"".join(parts[b"NAME"]).strip())
    return defaultdict(bytes, {name: b"".join([b"\n", *lines]) for name, lines in parts.items()})


def _fields(text: bytes, *lengths: int) -> list[Words]:
    """The lines' first words, their second ones and so on, empty where there is none. Lines have these `lengths`."""
    codes = np.frombuffer(text + b"\n" + b" " * 8, np.uint8)
    eights = sliding_window_view(codes, 8).view("<u8")[:, 0]  # the eight bytes from each place on
    is_word = codes > ord(" ")
    edges = np.flatnonzero(is_word[1:] != is_word[:-1])
    edges += 1
    firsts = np.searchsorted(edges, np.flatnonzero(codes == ord("\n")), side="right")
    counts = np.diff(firsts) // 2
    firsts, counts = firsts[:-1][counts > 0], counts[counts > 0]
    _require(np.isin(counts, lengths))
    fields = []
    for place in range(max(lengths)):
        words = firsts[has_it := counts > place] + 2 * place
        starts, ends = edges[words], edges[words + 1]
        width = math.ceil((ends - starts).max(initial=1) / 8)
        _require(8 * width * len(counts) <= _MOST_PADDING * len(codes))
        parts = np.zeros((len(counts), width), "<u8")
        for part in parts.T:
            part[has_it] = eights[starts] & _FIRST_BYTES[sizes := np.minimum(ends - starts, 8)]
            starts += sizes
        fields.append(parts.view(f"S{8 * width}").ravel())
    return fields


def _numbers(texts: Words) -> Floats:
    _require(texts.view(np.uint8) != ord("_"))  # which Python allows among digits
    return texts.astype(float)


class _Index:
    """Distinct names, found by their sorted hashes. A dictionary would spend most of its time on cache misses."""

    def __init__(self, names: Words) -> None:
        self.names, hashes = names, self._hashes(names)
        self._order = hashes.argsort()
        self._sorted = hashes[self._order]
        _require(len(names) and self._sorted[1:] > self._sorted[:-1])

    @staticmethod
    def _hashes(names: Words) -> NDArray[np.uint64]:
        parts = names.view(np.uint64).reshape(len(names), names.itemsize // 8)
        return np.asarray((parts ^ parts >> 32) @ np.full(parts.shape[1], _MULTIPLIER).cumprod())

    def find(self, names: Words, *, known: bool = True) -> Ints:
        """Their places. All must be `known`, or else none."""
        hashes, places = self._hashes(names), np.empty(len(names), np.intp)
        order = hashes.argsort()
        places[order] = self._order[np.searchsorted(self._sorted[:-1], hashes[order])]
        _require((self.names[places] == names) == known)
        return places


def _entries(fields: list[Words], rows: _Index) -> tuple[Ints, Ints, Floats]:
    """For each of the one or two entries on a line: the line, the row and the value."""
    has_two = fields[3] != b""
    lines = np.concatenate([np.arange(len(has_two)), np.flatnonzero(has_two)])
    names, texts = (np.concatenate([fields[place], fields[place + 2][has_two]]) for place in (1, 2))
    order, values = lines.argsort(kind="stable"), _numbers(texts)
    _require(np.abs(values) < _LARGEST)
    return lines[order], rows.find(names)[order], values[order]


def _model(sections: Mapping[bytes, bytes]) -> LinearModel:
    kinds, names = _fields(sections[b"ROWS"], 2)
    [objective] = names[kinds == b"N"]
    kinds, rows = kinds[kinds != b"N"], _Index(np.append(names[kinds != b"N"], objective))
    _require(np.isin(kinds, [b"L", b"G", b"E"]))
    columns, is_marked, (row_of, column_of, values) = _matrix(sections[b"COLUMNS"], rows)
    costs, is_cost = np.zeros(len(is_marked)), row_of == len(kinds)
    costs[column_of[is_cost]] = _SIGNS[sections[b"OBJSENSE"].strip()] * values[is_cost]
    kept = ~is_cost & (values != 0)
    _require(np.abs(values[kept]) > _SMALLEST)
    sides, ranges = np.nan_to_num(_by_row(sections[b"RHS"], rows)), _by_row(sections[b"RANGES"], rows)
    _require(np.isnan(ranges[-1]))
    sides, ranges = sides[:-1], ranges[:-1]
    widths = np.where(np.isnan(ranges), np.where(kinds == b"E", 0, np.inf), np.abs(ranges))
    is_upper = (kinds == b"L") | ((kinds == b"E") & (ranges < 0))
    return LinearModel(
        costs,
        *_bounds(sections[b"BOUNDS"], columns, is_marked),
        np.zeros(len(costs), bool),
        np.where(is_upper, sides - widths, sides),
        np.where(is_upper, sides, sides + widths),
        row_of[kept],
        column_of[kept],
        values[kept],
    )


def _matrix(text: bytes, rows: _Index) -> tuple[_Index, Bools, tuple[Ints, Ints, Floats]]:
    """The columns, which of them stand between markers, and each entry's row, column and value."""
    fields = _fields(text, 3, 5)
    is_marker = fields[1] == b"'MARKER'"
    _require(fields[2][is_marker] == np.resize([b"'INTORG'", b"'INTEND'"], is_marker.sum()))
    marks, fields = np.cumsum(is_marker)[~is_marker] % 2 == 1, [field[~is_marker] for field in fields]
    is_first = np.append(True, fields[0][1:] != fields[0][:-1])[: len(marks)]
    columns, numbers = _Index(fields[0][is_first]), np.cumsum(is_first) - 1
    _require(marks[is_first][numbers] == marks)
    lines, row_of, values = _entries(fields, rows)
    _require(np.diff(np.sort(numbers[lines] * len(rows.names) + row_of)) > 0)
    return columns, marks[is_first], (row_of, numbers[lines], values)


def _by_row(text: bytes, rows: _Index) -> Floats:
    """Each row's right-hand side or range, or NaN."""
    result, fields = np.full(len(rows.names), np.nan), _fields(text, 3, 5)
    rows.find(fields[0], known=False)  # or the name of the set is missing
    _, row_of, values = _entries(fields, rows)
    result[row_of] = values
    _require(np.count_nonzero(~np.isnan(result)) == len(values))
    return result


def _bounds(text: bytes, columns: _Index, is_marked: Bools) -> tuple[Floats, Floats, Bools]:
    """Lower and upper bounds, and the integers. A marked column with no bound at all is binary."""
    given, count, is_integer = np.full((2, len(is_marked)), np.nan), 0, is_marked.copy()
    kinds, sets, names, texts = _fields(text, 3, 4)
    columns.find(sets, known=False)
    for kind in set(kinds.tolist()):
        (*bounds, makes_integer), own = _BOUNDS[kind], kinds == kind
        is_integer[numbers := columns.find(names[own])] |= makes_integer
        for side, bound in zip(given, bounds, strict=True):
            if bound is not None:
                side[numbers], count = _numbers(texts[own]) if bound is _GIVEN else bound, count + len(numbers)
    _require(np.count_nonzero(~np.isnan(given)) == count)
    is_binary = is_marked & np.isnan(given).all(axis=0)
    given = np.where(np.abs(given) >= _INFINITE, np.copysign(np.inf, given), given)
    lower = np.where(np.isnan(given[0]), 0, given[0])
    upper = np.where(np.isnan(given[1]), np.where(is_binary, 1, np.inf), given[1])
    _require((lower <= upper) & (lower < np.inf) & (upper > -np.inf))
    return lower, upper, is_integer
