"""The COLUMNS section of an MPS file, which holds nearly all of its text."""

from collections.abc import Mapping

import numpy as np

from tuning.problems.linear_model import Bools, Ints
from tuning.problems.mip_files.builder import ModelBuilder, PositionError, shown
from tuning.problems.mip_files.words import UNKNOWN, NameIndex, Words, chunks_of_lines

FREE_ROW = -2
"""The row number of any N row but the objective. Such a row constrains nothing."""
_OPENS_INTEGERS = {b"INTORG": True, b"INTEND": False}


class ColumnsReader:
    """A line has a variable and one or two rows, each with a coefficient, or else a marker."""

    def __init__(self, model: ModelBuilder, row_numbers: Mapping[bytes, int]) -> None:
        self._model = model
        self._rows = NameIndex(row_numbers)
        self.marked_integers: list[int] = []
        self._is_between_markers = False
        self._last_name = b""

    def read(self, text: bytes, start: int) -> int:
        """Read up to the first line that has neither three words nor five, and return that line's position."""
        for offset, chunk in chunks_of_lines(text, start):
            words = Words(chunk)
            firsts, counts = words.lines()
            other_lines = np.flatnonzero((counts != 3) & (counts != 5))
            taken = slice(other_lines[0] if len(other_lines) else None)
            self._read_lines(words, firsts[taken], counts[taken] == 5, offset)
            if len(other_lines):
                return offset + words.position(firsts[other_lines[0]])
        return len(text)

    def _read_lines(self, words: Words, firsts: Ints, has_two_entries: Bools, offset: int) -> None:
        is_marker, is_integer = self._read_markers(words, firsts, offset)
        firsts = firsts[~is_marker]
        has_two_entries = has_two_entries[~is_marker]
        if not len(firsts):
            return
        columns = self._number_columns(words, firsts, is_integer[~is_marker], offset)
        row_words = np.sort(np.concatenate([firsts + 1, firsts[has_two_entries] + 3]))
        rows = self._rows.find(words, row_words)
        for word in row_words[rows == UNKNOWN][:1]:
            cause = f"the row {shown(words[word])} is not listed under ROWS"
            raise PositionError(offset + words.position(word), cause)
        entries = words.numbers(row_words + 1)
        for word in row_words[np.isnan(entries)][:1] + 1:
            cause = f"expected a number, but found {shown(words[word])}"
            raise PositionError(offset + words.position(word), cause)
        is_kept = rows != FREE_ROW
        self._model.add_entries(rows[is_kept], np.repeat(columns, 1 + has_two_entries)[is_kept], entries[is_kept])

    def _read_markers(self, words: Words, firsts: Ints, offset: int) -> tuple[Bools, Bools]:
        """Which lines are markers, and which stand between those that enclose integer variables."""
        initials = words.codes[words.starts[firsts + 2]]
        is_marker: Bools = np.isin(initials, list(b"'\"Ii"))  # which no coefficient begins with
        states = [self._is_between_markers]
        for word in firsts[is_marker] + 2:
            opens_integers = _OPENS_INTEGERS.get(words[word].strip(b"'\"").upper())
            if opens_integers is None:
                raise PositionError(offset + words.position(word), _no_marker(words[word]))
            states.append(opens_integers)
        self._is_between_markers = states[-1]
        return is_marker, np.array(states)[np.cumsum(is_marker)]

    def _number_columns(self, words: Words, firsts: Ints, is_integer: Bools, offset: int) -> Ints:
        hashes = words.hashes(firsts)
        is_new = np.append(words[firsts[0]] != self._last_name, hashes[1:] != hashes[:-1])
        self._last_name = words[firsts[-1]]
        column_numbers = self._model.column_numbers
        columns: Ints = len(column_numbers) - 1 + np.cumsum(is_new)
        for name, column in zip(words.texts(firsts[is_new]), columns[is_new].tolist(), strict=True):
            if column_numbers.setdefault(name, column) != column:
                position = offset + words.position(firsts[np.searchsorted(columns, column)])
                raise PositionError(position, f"the lines of {shown(name)} are not together, or two variables share it")
        self.marked_integers += columns[is_new & is_integer].tolist()
        return columns


def _no_marker(word: bytes) -> str:
    if b"SOS" in word:
        return "it states an SOS by markers; write the set in an SOS section"
    return f"expected a number, 'INTORG' or 'INTEND', but found {shown(word)}"
