"""Array operations on the words of a text. A Python object for each word would take twice as long as a solver's reader.

Words are compared by 64-bit hashes. The chance that two of a million names share one is 3 in 100,000,000, and the
hashes differ in each process.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import Bools, Ints

Hashes = NDArray[np.uint64]

UNKNOWN = -3
"""The number of a name that an index lacks."""
_CHUNK_BYTES = 2**18
_GROWTH_BEFORE_REBUILDING = 1.5
_BLOCK_BYTES = 8
_LONGEST_HASHED_BY_BLOCKS = 256
_BLOCK_MASKS = np.array([2 ** (8 * length) - 1 for length in range(_BLOCK_BYTES + 1)], np.uint64)
_HASH_SEED = np.uint64(hash(b"seed") % 2**64)


class Words:
    """The words of a text, with the position at which each `starts` and `ends` among the text's `codes`.

    Methods take the `indices` of the words that they are asked about.
    """

    def __init__(self, text: bytes) -> None:
        self._padded = b"".join([b" ", text, b" " * _BLOCK_BYTES])
        self.codes = np.frombuffer(self._padded, np.uint8)
        # White space is the space itself, and the five codes from the tab to the carriage return.
        is_visible = (self.codes != ord(" ")) & (self.codes - np.uint8(ord("\t")) > 4)
        edges = np.flatnonzero(is_visible[1:] != is_visible[:-1]) + 1
        self.starts: Ints = edges[0::2].copy()
        self.ends: Ints = edges[1::2].copy()

    def __getitem__(self, index: int | np.intp) -> bytes:
        return self._padded[self.starts[index] : self.ends[index]]

    def texts(self, indices: Ints) -> list[bytes]:
        """The words themselves."""
        padded = self._padded
        spans = zip(self.starts[indices].tolist(), self.ends[indices].tolist(), strict=True)
        return [padded[start:end] for start, end in spans]

    def hashes(self, indices: Ints) -> Hashes:
        """The words' hashes."""
        starts = self.starts[indices]
        return _hashes(self._padded, starts, self.ends[indices] - starts)

    def numbers(self, indices: Ints) -> Floats:
        """The words' values, with NaN for one that is no number. Most models have few distinct coefficients."""
        hashes = self.hashes(indices)
        places = np.arange(len(indices))
        table = np.empty(_table_size(len(indices)), np.intp)
        slots = _slots(hashes, len(table))
        table[slots] = places
        # A word takes its value from the one that holds its slot, unless that is another word.
        examples = table[slots]
        examples = np.where(hashes[examples] == hashes, examples, places)
        is_example = examples == places
        texts = self.texts(indices[is_example])
        values = np.empty(len(indices))
        try:
            values[is_example] = np.fromiter(map(float, texts), float, len(texts))
        except ValueError:
            values[is_example] = np.fromiter(map(number_or_nan, texts), float, len(texts))
        return values[examples]

    def lines(self) -> tuple[Ints, Ints]:
        """For each line that is not blank, the index of its first word and its number of words."""
        line_ends = np.flatnonzero(self.codes == ord("\n"))
        boundaries = np.concatenate([[0], np.searchsorted(self.starts, line_ends), [len(self.starts)]])
        counts = np.diff(boundaries)
        return boundaries[:-1][counts > 0], counts[counts > 0]

    def position(self, word: int) -> int:
        """Where this word begins in the text."""
        return int(self.starts[word]) - 1


def _hashes(padded: bytes, starts: Ints, lengths: Ints) -> Hashes:
    """Hash words eight bytes at a time. The text must go on for that many bytes after its last word."""
    blocks = np.ndarray(len(padded) - _BLOCK_BYTES + 1, "<u8", padded, strides=(1,))
    hashes = _mixed(lengths.astype(np.uint64) + _HASH_SEED)
    hashes = _mixed(hashes ^ (blocks[starts] & _BLOCK_MASKS[np.minimum(lengths, _BLOCK_BYTES)]))
    unfinished = np.flatnonzero(lengths > _BLOCK_BYTES)
    offset = _BLOCK_BYTES
    while len(unfinished) and offset < _LONGEST_HASHED_BY_BLOCKS:
        left = lengths[unfinished] - offset
        block = blocks[starts[unfinished] + offset] & _BLOCK_MASKS[np.minimum(left, _BLOCK_BYTES)]
        hashes[unfinished] = _mixed(hashes[unfinished] ^ block)
        unfinished = unfinished[left > _BLOCK_BYTES]
        offset += _BLOCK_BYTES
    for word in unfinished:
        hashes[word] = hash(padded[starts[word] : starts[word] + lengths[word]]) % 2**64
    return hashes


def _mixed(numbers: Hashes) -> Hashes:
    """The finaliser of SplitMix64, in place. Each bit of its input changes about half of the bits of its output."""
    numbers ^= numbers >> np.uint64(30)
    numbers *= np.uint64(0xBF58476D1CE4E5B9)
    numbers ^= numbers >> np.uint64(27)
    numbers *= np.uint64(0x94D049BB133111EB)
    numbers ^= numbers >> np.uint64(31)
    return numbers


def _table_size(count: int) -> int:
    """Return a power of two that leaves over half of a table's slots empty."""
    return 2 << count.bit_length()


def _slots(hashes: Hashes, table_size: int) -> Ints:
    return (hashes & np.uint64(table_size - 1)).astype(np.intp)


def chunks_of_lines(text: bytes, start: int) -> Iterator[tuple[int, bytes]]:
    """Pieces of whole lines that fit a processor's cache, each with its position."""
    while start < len(text):
        end = text.find(b"\n", start + _CHUNK_BYTES) + 1 or len(text)
        yield start, text[start:end]
        start = end


def number_or_nan(word: bytes) -> float:
    """The word's value."""
    try:
        return float(word)
    except ValueError:
        return np.nan


class NameIndex:
    """A hash table with linear probing, which looks up many names at once."""

    def __init__(self, numbers: Mapping[bytes, int]) -> None:
        self._numbers = numbers
        self._count = 0
        self._slot_hashes = np.zeros(1, np.uint64)
        self._slot_numbers = np.full(1, UNKNOWN, np.intp)

    def find(self, words: Words, indices: Ints) -> Ints:
        """Each word's number, or `UNKNOWN`. A name that was added since the first call may be unknown too."""
        if len(self._numbers) > _GROWTH_BEFORE_REBUILDING * self._count:
            self._rebuild()
        size = len(self._slot_hashes)
        hashes = words.hashes(indices)
        slots = _slots(hashes, size)
        probing = np.flatnonzero(self._holds_another(slots, hashes))
        while len(probing):
            slots[probing] = (slots[probing] + 1) & (size - 1)
            probing = probing[self._holds_another(slots[probing], hashes[probing])]
        return self._slot_numbers[slots]

    def _holds_another(self, slots: Ints, hashes: Hashes) -> Bools:
        holds_another: Bools = (self._slot_hashes[slots] != hashes) & (self._slot_numbers[slots] != UNKNOWN)
        return holds_another

    def _rebuild(self) -> None:
        self._count = len(self._numbers)
        lengths = np.fromiter(map(len, self._numbers), np.intp, self._count)
        hashes = _hashes(b"".join([*self._numbers, b" " * _BLOCK_BYTES]), np.cumsum(lengths) - lengths, lengths)
        size = _table_size(self._count)
        holders = np.full(size, -1, np.intp)
        slots = _slots(hashes, size)
        waiting = np.arange(self._count)
        while len(waiting):
            at_free_slots = waiting[holders[slots[waiting]] < 0]
            holders[slots[at_free_slots]] = at_free_slots
            waiting = waiting[holders[slots[waiting]] != waiting]
            slots[waiting] = (slots[waiting] + 1) & (size - 1)
        self._slot_hashes = np.zeros(size, np.uint64)
        self._slot_hashes[slots] = hashes
        self._slot_numbers = np.full(size, UNKNOWN, np.intp)
        self._slot_numbers[slots] = np.fromiter(self._numbers.values(), np.intp, self._count)
