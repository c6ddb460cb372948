"""Counts and positions in a model's text, found without taking it apart, which would be slow on a large file."""

import numpy as np

_CHUNK_BYTES = 2**20
_SPACE = ord(" ")


def count_words(text: bytes | memoryview) -> int:
    """The number of runs of characters between white space."""
    codes = np.frombuffer(text, np.uint8)
    words = int(len(codes) > 0 and codes[0] > _SPACE)
    for start in range(0, len(codes), _CHUNK_BYTES):
        is_visible = codes[start : start + _CHUNK_BYTES + 1] > _SPACE
        words += int(np.count_nonzero(is_visible[1:] > is_visible[:-1]))
    return words


def count_characters(text: bytes | memoryview, characters: bytes) -> int:
    """How often any of these characters occurs."""
    codes = np.frombuffer(text, np.uint8)
    count = 0
    for start in range(0, len(codes), _CHUNK_BYTES):
        chunk = codes[start : start + _CHUNK_BYTES]
        count += sum(int(np.count_nonzero(chunk == character)) for character in characters)
    return count


def line_number(text: bytes, position: int) -> int:
    """The line on which this position lies, counted from 1."""
    return text.count(b"\n", 0, position) + 1


def end_of_last_word(text: bytes, start: int, end: int) -> int:
    """Where the text from `start` to `end` ends, without the white space that closes it."""
    while end > start and text[end - 1 : end].isspace():
        end -= 1
    return end
