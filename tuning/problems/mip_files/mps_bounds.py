"""The plain lines of an MPS file's BOUNDS section, read many at a time. The reader takes all others one by one."""

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import Bools, Ints
from tuning.problems.mip_files.builder import ModelBuilder
from tuning.problems.mip_files.words import UNKNOWN, NameIndex, Words, chunks_of_lines

_LO, _UP, _FX, _MI, _PL, _FR, _BV = range(7)
_KINDS = {b"LO": _LO, b"UP": _UP, b"FX": _FX, b"MI": _MI, b"PL": _PL, b"FR": _FR, b"BV": _BV}


class PlainBoundsReader:
    """A plain line has a usual kind, the one `vector`, a known variable, and a number exactly if its kind takes one.

    It bounds no side that has a bound already, so it cannot be at fault.
    """

    def __init__(self, model: ModelBuilder, vector: bytes | None) -> None:
        self.vector = vector
        self._model = model
        self._kinds = NameIndex(_KINDS)
        self._columns = NameIndex(model.column_numbers)
        self._has_lower = model.flags(list(model.lower))
        self._has_upper = model.flags(list(model.upper))

    def read(self, text: bytes, start: int) -> int:
        """Read plain lines, and return the position of the first line that is left to read."""
        for offset, chunk in chunks_of_lines(text, start):
            words = Words(chunk)
            firsts, counts = words.lines()
            lines_read = self._read_lines(words, firsts, counts)
            if lines_read < len(firsts):
                return offset + words.position(firsts[lines_read])
        return len(text)

    def _read_lines(self, words: Words, firsts: Ints, counts: Ints) -> int:
        kinds = self._kinds.find(words, firsts)
        count = _leading((kinds != UNKNOWN) & (counts == np.where(kinds <= _FX, 4, 3)))
        if not count:
            return 0
        firsts = firsts[:count]
        kinds = kinds[:count]
        vector = self.vector or words[firsts[0] + 1]
        columns = self._columns.find(words, firsts + 2)
        values = np.zeros(count)
        values[kinds <= _FX] = words.numbers(firsts[kinds <= _FX] + 3)
        is_plain = (NameIndex({vector: 0}).find(words, firsts + 1) == 0) & (columns != UNKNOWN) & ~np.isnan(values)
        if not (count := _leading(is_plain)) or not self._add(kinds[:count], columns[:count], values[:count]):
            return 0
        self.vector = vector
        return count

    def _add(self, kinds: Ints, columns: Ints, values: Floats) -> bool:
        """Add all of these bounds, or none if one of them repeats another."""
        is_lower = np.isin(kinds, (_LO, _FX, _MI, _FR))
        is_upper = np.isin(kinds, (_UP, _FX, _PL, _FR))
        if _repeats(columns[is_lower], self._has_lower) or _repeats(columns[is_upper], self._has_upper):
            return False
        lower = np.where(kinds <= _FX, values, -np.inf)
        upper = np.where(kinds <= _FX, values, np.inf)
        self._model.lower.update(zip(columns[is_lower].tolist(), lower[is_lower].tolist(), strict=True))
        self._model.upper.update(zip(columns[is_upper].tolist(), upper[is_upper].tolist(), strict=True))
        self._model.binaries += columns[kinds == _BV].tolist()
        self._has_lower[columns[is_lower]] = True
        self._has_upper[columns[is_upper]] = True
        return True


def _leading(flags: Bools) -> int:
    """Return how many of the flags are true before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())


def _repeats(columns: Ints, has_bound: Bools) -> bool:
    return bool(has_bound[columns].any() or not np.diff(np.sort(columns)).all())
