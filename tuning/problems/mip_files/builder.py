"""What both readers collect, and the tests that a model must pass whatever its format."""

import math
from collections.abc import Sequence

import numpy as np

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from tuning.problems import limits
from tuning.problems.linear_model import Bools, Indicator, Ints, LinearModel, OrderedSet

INFINITE = 1e20
"""From this size on, a bound or a right-hand side means none, as writers put 1e20, 10E20 or 1e30 for infinity."""
OBJECTIVE = -1
"""The row number of an entry in the objective."""
_LARGEST_ENTRY = 1e15


class PositionError(ValueError):
    """A fault at this `position` in the text."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def shown(word: bytes) -> str:
    """A word of the file, for a message."""
    return repr(word[:60].decode(errors="replace").replace("\0", " "))


def plain_text(content: bytes) -> bytes:
    """The content with plain spaces and line ends, where it was pasted from a page or saved with lone returns."""
    if b"\0" in content:
        raise ValueError("it is not plain text; if it is UTF-16, save it as UTF-8")
    text = content if b"\n" in content else content.replace(b"\r", b"\n")
    return text if text.isascii() else text.replace("\N{NO-BREAK SPACE}".encode(), b" ")


class ModelBuilder:
    """Readers fill its lists directly. `lower` and `upper` hold only the bounds that the file gives, by column."""

    def __init__(self) -> None:
        self.sense = 1
        self.constant = 0.0
        self.column_numbers: dict[bytes, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: list[int] = []
        self.binaries: list[int] = []
        self.semi_continuous: list[int] = []
        self.row_names: list[bytes] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.entry_count = 0
        self._entry_blocks = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        self.indicators: list[Indicator] = []
        self.ordered_sets: list[tuple[bytes, int, list[tuple[float, int]]]] = []
        """Each has its name, its size, and its members as (weight, column)."""

    def column(self, name: bytes) -> int:
        """The number of this variable, which is added if it is new."""
        return self.column_numbers.setdefault(name, len(self.column_numbers))

    def columns(self, names: Sequence[bytes]) -> list[int]:
        """As `column`, for many."""
        numbers = self.column_numbers
        return [numbers.setdefault(name, len(numbers)) for name in names]

    def add_entries(self, rows: Ints, columns: Ints, entries: Floats) -> None:
        """Add coefficients of rows, or of the `OBJECTIVE`."""
        self.entry_count += len(entries)
        limits.require_within(self.entry_count, limits.MAX_NONZEROS, "nonzeros")
        self._entry_blocks.append((rows, columns, entries))

    def build(self, *, sums_repeated_entries: bool) -> LinearModel:
        """The finished model."""
        if not self.column_numbers:
            raise ValueError("it holds no model: there is no variable")
        limits.require_within(len(self.column_numbers), limits.MAX_VARIABLES, "variables")
        rows, columns, entries = self._sorted_entries(sums_repeated_entries)
        is_cost = rows == OBJECTIVE
        costs = np.zeros(len(self.column_numbers))
        costs[columns[is_cost]] = self.sense * entries[is_cost]
        is_kept = ~is_cost & (entries != 0)
        is_binary = self.flags(self.binaries)
        lower = self._bounds(self.lower, 0.0)
        upper = self._bounds(self.upper, math.inf)
        model = LinearModel(
            costs=costs,
            lower=np.where(is_binary, np.maximum(lower, 0), lower),
            upper=np.where(is_binary, np.minimum(upper, 1), upper),
            is_integer=is_binary | self.flags(self.integers),
            is_semi=self.flags(self.semi_continuous),
            row_lower=with_infinities(np.array(self.row_lower, dtype=float)),
            row_upper=with_infinities(np.array(self.row_upper, dtype=float)),
            rows=rows[is_kept],
            columns=columns[is_kept],
            entries=entries[is_kept],
            constant=self.sense * self.constant,
            sense=self.sense,
            indicators=self.indicators,
            ordered_sets=[_ordered_set(*given) for given in self.ordered_sets if given[2]],
            column_names=_decoded(list(self.column_numbers)),
            row_names=_decoded(self.row_names),
        )
        require_usable_numbers(model)
        require_binary_indicators(model)
        return model

    def _sorted_entries(self, sums_repeated_entries: bool) -> tuple[Ints, Ints, Floats]:
        rows, columns, entries = (np.concatenate(blocks) for blocks in zip(*self._entry_blocks, strict=True))
        if np.any(columns[1:] < columns[:-1]):
            # Within a column the entries keep the file's order. Sorting numbers is quicker than sorting their indices.
            order = np.sort(columns * len(columns) + np.arange(len(columns))) % len(columns)
            rows = rows[order]
            columns = columns[order]
            entries = entries[order]
        places = columns * (len(self.row_names) + 1) + rows
        sorted_places = np.sort(places, kind="stable")  # which is quick on what is nearly sorted
        repeated_places = sorted_places[1:][sorted_places[1:] == sorted_places[:-1]]
        if not len(repeated_places):
            return rows, columns, entries
        if not sums_repeated_entries:
            repeated = np.argmax(places == repeated_places[0])
            row = "the objective" if rows[repeated] == OBJECTIVE else f"row {shown(self.row_names[rows[repeated]])}"
            raise ValueError(f"{shown(list(self.column_numbers)[columns[repeated]])} has two coefficients in {row}")
        _, firsts, groups = np.unique(places, return_index=True, return_inverse=True)
        return rows[firsts], columns[firsts], np.bincount(groups, entries).astype(float)

    def flags(self, columns: list[int]) -> Bools:
        """For each variable, whether it is among these."""
        flags = np.zeros(len(self.column_numbers), bool)
        flags[columns] = True
        return flags

    def _bounds(self, given: dict[int, float], default: float) -> Floats:
        bounds = np.full(len(self.column_numbers), default)
        bounds[list(given)] = list(given.values())
        return with_infinities(bounds)


def with_infinities(numbers: Floats) -> Floats:
    """Return the bounds or sides with infinity for each that is so large as to mean none."""
    return np.where(np.abs(numbers) >= INFINITE, np.copysign(np.inf, numbers), numbers)


def _decoded(names: Sequence[bytes]) -> list[str]:
    """Only names are decoded, so a comment may be in any encoding. A zero byte stands for a space in a name."""
    if not names:
        return []
    lines = b"\n".join(names).replace(b"\0", b" ")
    if lines.isascii():
        return lines.decode().split("\n")
    from gcsched.formats.text import decode  # Its package takes a tenth of a second to load.

    try:
        return decode(lines, "the model's names").split("\n")
    except InputError as error:
        raise ValueError(str(error)) from None


def _ordered_set(name: bytes, size: int, members: list[tuple[float, int]]) -> OrderedSet:
    weights = {weight for weight, _ in members}
    columns = [column for _, column in sorted(members)]
    if len(set(columns)) < len(columns):
        raise ValueError(f"the SOS {shown(name)} lists a variable twice")
    if size == 2 and len(weights) < len(members):
        raise ValueError(f"two members of the SOS {shown(name)} have the same weight, so their order is not stated")
    return OrderedSet(name.decode(errors="replace"), size, columns)


def require_usable_numbers(model: LinearModel) -> None:
    """Raise `ValueError` for a number that no solver takes. Each test is written so that NaN fails it."""
    if not abs(model.constant) < INFINITE:
        raise ValueError(f"the objective's constant is {model.sense * model.constant:g}")
    for column in np.flatnonzero(~(np.abs(model.costs) < INFINITE))[:1]:
        cost = model.sense * model.costs[column]
        raise ValueError(f"{model.column_names[column]!r} has the coefficient {cost:g} in the objective")
    for entry in np.flatnonzero(~(np.abs(model.entries) < _LARGEST_ENTRY))[:1]:
        raise ValueError(
            f"{model.column_names[model.columns[entry]]!r} has the coefficient {model.entries[entry]:g} in row "
            f"{model.row_names[model.rows[entry]]!r}, and the solvers take none of {_LARGEST_ENTRY:g} or more"
        )
    for names, lower, upper in (
        (model.column_names, model.lower, model.upper),
        (model.row_names, model.row_lower, model.row_upper),
    ):
        for place in np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))[:1]:
            raise ValueError(f"{names[place]!r} must lie between {lower[place]:g} and {upper[place]:g}")


def require_binary_indicators(model: LinearModel) -> None:
    """Raise `ValueError` unless each indicator is a binary variable."""
    for row, column, _ in model.indicators:
        if not (model.is_integer[column] and model.lower[column] >= 0 and model.upper[column] <= 1):
            raise ValueError(
                f"{model.column_names[column]!r} is the indicator of row {model.row_names[row]!r}, but is not binary"
            )
