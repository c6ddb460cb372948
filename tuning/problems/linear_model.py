"""A linear model as arrays: the one reading of a file that the features, the checker and every solver use."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsched.support.array_types import Floats

Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


class Indicator(NamedTuple):
    """The `row` need hold only where the binary variable in this `column` has this `value`."""

    row: int
    column: int
    value: int


class OrderedSet(NamedTuple):
    """A special ordered set (SOS): at most `size` of its `columns` are nonzero, and those are neighbours."""

    name: str
    size: int
    columns: Sequence[int]


class LinearModel(NamedTuple):
    """Minimise `costs` · x + `constant`, with `row_lower` ≤ Ax ≤ `row_upper` and `lower` ≤ x ≤ `upper`.

    A's nonzeros are `entries`, at `rows` and `columns`, sorted by column. A semi-continuous variable may also be 0.
    The file's own objective is `sense` times the one that is minimised here, so `sense` is -1 for a maximisation.
    """

    costs: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    is_semi: Bools
    row_lower: Floats
    row_upper: Floats
    rows: Ints
    columns: Ints
    entries: Floats
    constant: float = 0.0
    sense: int = 1
    indicators: Sequence[Indicator] = ()
    ordered_sets: Sequence[OrderedSet] = ()
    column_names: Sequence[str] = ()
    row_names: Sequence[str] = ()

    @property
    def is_lp(self) -> bool:
        """Whether nothing in the model is discrete, so that it has duals."""
        return not (self.is_integer.any() or self.is_semi.any() or self.indicators or self.ordered_sets)

    def by_column(self, values: Floats) -> Floats:
        """Each column's sum of a value for each nonzero."""
        return np.bincount(self.columns, values, len(self.costs)).astype(float, copy=False)

    def reduced_costs(self, duals: Floats) -> Floats:
        """How the user's objective changes with each variable's bound, given how it does with each row's side."""
        return self.sense * self.costs - self.by_column(self.entries * duals[self.rows]) + 0.0

    def by_row(self, values: Floats | Bools | None = None) -> Floats:
        """Each row's sum of a value for each nonzero, or else its length."""
        return np.bincount(self.rows, values, len(self.row_lower)).astype(float)

    def row_maximum(self, values: Floats) -> Floats:
        """Each row's largest of a value for each nonzero, and at least 0."""
        largest = np.zeros(len(self.row_lower))
        np.maximum.at(largest, self.rows, values)
        return largest

    def column_starts(self) -> Ints:
        """Where each column's nonzeros begin, and at last where they all end."""
        return np.searchsorted(self.columns, np.arange(len(self.costs) + 1))


def distinct(names: list[str]) -> list[str]:
    """Return the names, with a number after each that repeats an earlier one."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    last_numbers: dict[str, int] = {}
    result = []
    for name in names:
        own = name
        if name in last_numbers:
            while own in taken:
                last_numbers[name] += 1
                own = f"{name}_{last_numbers[name]}"
            taken.add(own)
        last_numbers.setdefault(name, 1)
        result.append(own)
    return result
