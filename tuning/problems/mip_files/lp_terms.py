"""The sums of terms in an LP file, such as `3 x - y + 2`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import Ints
from tuning.problems.mip_files.builder import ModelBuilder, shown
from tuning.problems.mip_files.lp_syntax import NAME, NUMBER, first_that_is_no_name
from tuning.problems.mip_files.words import UNKNOWN, NameIndex, Words

_SEPARATOR = b" \0 "
"""It follows each sum. A file with a zero byte has been refused."""
_TOKEN = re.compile(NUMBER + rb"|" + NAME + rb"|\S")
_NUMBER_BEFORE_NAME = re.compile(rb"(?<!\S)(?>" + NUMBER + rb")" + NAME)
_BATCH_BYTES = 2**18

_NAME = 0
_NUMBER = 1
_SIGN = 2
_END = 3
_KIND_BY_INITIAL = np.full(256, _NAME, np.int8)
_KIND_BY_INITIAL[list(b"0123456789.+-")] = _NUMBER
_KIND_BY_INITIAL[0] = _END


class SumError(ValueError):
    """A fault in the sum with this `index`."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def add_sums(model: ModelBuilder, sums: Sequence[bytes], first_row: int, *, separates_words: bool) -> Floats:
    """Add the coefficients of each sum to a row of its own, and return the sums' constants.

    A file whose writer `separates_words` has no product such as `2x`, so there that word could be a name.
    """
    try:
        return _SumsReader(model, len(sums)).read(sums, first_row)
    except SumError:
        pass  # Most writers put spaces between all words, and finding the words without those takes much longer.
    for index, terms in enumerate(sums):
        if separates_words and (word := _NUMBER_BEFORE_NAME.search(terms)):
            raise SumError(index, f"{shown(word[0])} could be a name or a product; begin each name with a letter")
    spaced_sums = [b" ".join(_TOKEN.findall(terms)) for terms in sums]
    return _SumsReader(model, len(sums)).read(spaced_sums, first_row)


class _SumsReader:
    """Reads sums in which every sign, number and name is a word. It adds entries only if all are sound."""

    def __init__(self, model: ModelBuilder, count: int) -> None:
        self._model = model
        self._constants = np.zeros(count)
        self._variables = NameIndex(model.column_numbers)
        self._columns: list[Ints] = [np.zeros(0, np.intp)]
        self._indices: list[Ints] = [np.zeros(0, np.intp)]
        self._entries: list[Floats] = [np.zeros(0)]

    def read(self, sums: Sequence[bytes], first_row: int) -> Floats:
        for first_index, batch in _batches(sums):
            self._read_batch(Words(_SEPARATOR.join(batch) + _SEPARATOR), first_index)
        rows = first_row + np.concatenate(self._indices)
        self._model.add_entries(rows, np.concatenate(self._columns), np.concatenate(self._entries))
        return self._constants

    def _read_batch(self, words: Words, first_index: int) -> None:
        initials = words.codes[words.starts]
        has_sign = (initials == ord("+")) | (initials == ord("-"))
        kinds = np.where(has_sign & (words.ends - words.starts == 1), _SIGN, _KIND_BY_INITIAL[initials])
        previous_kinds = np.append(_END, kinds[:-1])
        indices = first_index + np.cumsum(previous_kinds == _END) - 1

        factors = np.where((kinds == _SIGN) & (initials == ord("-")), -1.0, 1.0)
        factors[kinds == _NUMBER] = words.numbers(np.flatnonzero(kinds == _NUMBER))
        ends_a_term = (previous_kinds == _NAME) | ((previous_kinds == _NUMBER) & (kinds != _NAME))
        lacks_a_sign = ends_a_term & ~has_sign & (kinds != _END)
        lacks_a_term = (previous_kinds == _SIGN) & (kinds == _END)
        for word in np.flatnonzero(lacks_a_sign | lacks_a_term | np.isnan(factors))[:1]:
            raise SumError(int(indices[word]), _cause(words, word, lacks_a_sign=lacks_a_sign[word]))

        firsts = np.flatnonzero(ends_a_term | (previous_kinds == _END))
        lasts = np.append(firsts[1:], len(kinds)) - 1
        coefficients = np.multiply.reduceat(factors, firsts)
        is_constant = kinds[lasts] == _NUMBER
        np.add.at(self._constants, indices[lasts[is_constant]], coefficients[is_constant])
        has_variable = kinds[lasts] == _NAME
        variable_words = lasts[has_variable]
        self._columns.append(self._columns_of(words, variable_words, indices[variable_words]))
        self._indices.append(indices[variable_words])
        self._entries.append(coefficients[has_variable])

    def _columns_of(self, words: Words, names: Ints, indices: Ints) -> Ints:
        columns = self._variables.find(words, names)
        is_new = columns == UNKNOWN
        new_names = words.texts(names[is_new])
        if (word := first_that_is_no_name(new_names)) is not None:
            index = indices[is_new][new_names.index(word)]
            raise SumError(int(index), _unsupported(word) or f"expected a term, but found {shown(word)}")
        columns[is_new] = self._model.columns(new_names)
        return columns


def _batches(sums: Sequence[bytes]) -> Iterator[tuple[int, Sequence[bytes]]]:
    """Runs of sums that fit a processor's cache, each with the index of its first."""
    batch_numbers = np.cumsum(np.fromiter(map(len, sums), np.intp, len(sums))) // _BATCH_BYTES
    starts = np.flatnonzero(np.diff(batch_numbers, prepend=-1)).tolist()
    for start, end in zip(starts, [*starts[1:], len(sums)], strict=False):
        yield start, sums[start:end]


def _cause(words: Words, word: int, *, lacks_a_sign: bool) -> str:
    if unsupported := _unsupported(words[word - 1]) or _unsupported(words[word]):
        return unsupported
    if words[word] == _SEPARATOR.strip():
        return "expected a term after the last sign"
    if lacks_a_sign:
        return f"expected + or - before {shown(words[word])}"
    return f"expected a number, but found {shown(words[word])}"


def _unsupported(word: bytes) -> str:
    if word in (b"[", b"^"):
        return "it has quadratic terms, and only linear models are taken"
    if word == b"*":
        return "it has a product with *; quadratic terms are not taken, and 2 * x is written 2 x"
    return ""
