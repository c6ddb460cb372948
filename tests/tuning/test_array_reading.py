"""The readers' array operations agree with the obvious loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tuning.problems.integrality import _components
from tuning.problems.mip_files.mps import read_mps
from tuning.problems.mip_files.mps_bounds import PlainBoundsReader
from tuning.problems.mip_files.words import UNKNOWN, NameIndex, Words, number_or_nan

NAMES = st.builds(lambda length, end: b"x" * length + end, st.sampled_from([0, 6, 7, 15, 255, 300]), st.binary())
BOUND_LINES = st.tuples(
    st.sampled_from(["LO", "UP", "FX", "MI", "PL", "FR", "BV", "up", "LI"]),
    st.sampled_from(["b"] * 9 + ["other", ""]),
    st.sampled_from("wxyz?"),
    st.sampled_from(["", "", "1", "2.5", "1e30", "nan"]),
)


@given(st.lists(NAMES | st.sampled_from([b"1", b"-2.5", b"1e3", b"\0"])))
def test_words_names_and_numbers_are_those_of_split_a_dictionary_and_float(parts):
    text = b" ".join(parts)
    expected = text.split()
    words, indices = Words(text), np.arange(len(expected))
    numbers = {name: number for number, name in enumerate(expected[::2])}
    assert words.texts(indices) == expected
    assert NameIndex(numbers).find(words, indices).tolist() == [numbers.get(word, UNKNOWN) for word in expected]
    np.testing.assert_array_equal(words.numbers(indices), list(map(number_or_nan, expected)))


@given(
    st.lists(BOUND_LINES, max_size=6), st.permutations([" LO b w 1", " UP b w 4", " MI b x", " BV b y", " FX b z 2"])
)
def test_bounds_read_the_same_many_at_a_time_as_one_by_one(odd_lines, plain_lines):
    lines = [*plain_lines[: 5 - len(odd_lines)], *(" " + " ".join(line) for line in odd_lines[:2])]
    columns = "".join(f" {name} c 1\n" for name in "wxyz")
    text = f"ROWS\n N c\nCOLUMNS\n{columns}BOUNDS\n" + "\n".join([*lines, "ENDATA\n"])

    def reading():
        try:
            model = read_mps(text.encode())
        except ValueError as error:
            return str(error)
        return model.lower.tolist(), model.upper.tolist(), model.is_integer.tolist()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PlainBoundsReader, "read", lambda _, text, start: start)
        one_by_one = reading()
    assert reading() == one_by_one


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 29)), min_size=1, max_size=40))
def test_components_are_those_of_scipy(edges):
    starts, finishes = np.array(edges).T
    theirs = connected_components(coo_array((np.ones(len(edges)), (starts, finishes)), (30, 30)), directed=False)[1]
    ours = _components(starts, finishes, 30)
    np.testing.assert_array_equal(ours[:, None] == ours, theirs[:, None] == theirs)
