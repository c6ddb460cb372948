"""Array operations on the words of a text. A loop over the nonzeros would take twice as long as a solver's reader."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tuning.problems.linear_model import Floats, Ints

UNKNOWN = -3
"""The number of a name that an index lacks."""
_CHUNK_BYTES = 2**18
_REPEATS_FOR_A_TABLE = 4
_GROWTH_BEFORE_SORTING = 1.5
_IS_VISIBLE = np.array([not bytes([code]).isspace() for code in range(256)])


class Words:
    """The `words` of a text, with the position at which each `starts` and `ends` among the text's `codes`."""

    def __init__(self, text: bytes) -> None:
        self.words: NDArray[np.object_] = np.fromiter(text.split(), object)
        self.codes = np.frombuffer(b" " + text + b" ", np.uint8)
        is_visible = _IS_VISIBLE.take(self.codes)
        edges = np.flatnonzero(is_visible[1:] != is_visible[:-1]) + 1
        self.starts: Ints = edges[0::2]
        self.ends: Ints = edges[1::2]

    def lines(self) -> tuple[Ints, Ints]:
        """For each line that is not blank, the index of its first word and its number of words."""
        line_ends = np.flatnonzero(self.codes == ord("\n"))
        boundaries = np.concatenate([[0], np.searchsorted(self.starts, line_ends), [len(self.starts)]])
        counts = np.diff(boundaries)
        return boundaries[:-1][counts > 0], counts[counts > 0]

    def position(self, word: int) -> int:
        """Where this word begins in the text."""
        return int(self.starts[word]) - 1


def chunks_of_lines(text: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Pieces of whole lines that fit a processor's cache, each with its position."""
    while start < len(text):
        end = text.find(b"\n", start + _CHUNK_BYTES) + 1 or len(text)
        yield start, text[start:end]
        start = end


def as_numbers(words: NDArray[np.object_]) -> Floats:
    """The words' values, with NaN for one that is no number. Most models have few distinct coefficients."""
    listed = words.tolist()
    distinct = set(listed)
    if _REPEATS_FOR_A_TABLE * len(distinct) < len(listed):
        values = {word: number_or_nan(word) for word in distinct}
        return np.fromiter(map(values.__getitem__, listed), float, len(listed))
    try:
        return words.astype(float)
    except ValueError:
        return np.array([number_or_nan(word) for word in listed])


def number_or_nan(word: bytes) -> float:
    """The word's value."""
    try:
        return float(word)
    except ValueError:
        return np.nan


class NameIndex:
    """Looks up many names at once among sorted 64-bit hashes, as a dictionary spends most of its time on cache misses.

    The chance that two of a million names share a hash is 3 in 100,000,000, and the hashes differ in each process.
    """

    def __init__(self, numbers: Mapping[bytes, int]) -> None:
        self._numbers = numbers
        self._sorted_hashes = np.zeros(0, np.int64)
        self._sorted_numbers = np.zeros(0, np.intp)

    def find(self, names: NDArray[np.object_]) -> Ints:
        """Each name's number, or `UNKNOWN`. A name that was added since the first call may be unknown too."""
        if len(self._numbers) > _GROWTH_BEFORE_SORTING * len(self._sorted_hashes):
            self._sort()
        numbers = np.full(len(names), UNKNOWN, np.intp)
        if len(self._sorted_hashes):
            hashes = np.fromiter(map(hash, names.tolist()), np.int64, len(names))
            order = hashes.argsort()
            places = np.searchsorted(self._sorted_hashes[:-1], hashes[order])
            is_known = self._sorted_hashes[places] == hashes[order]
            numbers[order[is_known]] = self._sorted_numbers[places[is_known]]
        return numbers

    def _sort(self) -> None:
        hashes = np.fromiter(map(hash, self._numbers), np.int64, len(self._numbers))
        order = hashes.argsort()
        self._sorted_hashes = hashes[order]
        self._sorted_numbers = np.fromiter(self._numbers.values(), np.intp, len(hashes))[order]
