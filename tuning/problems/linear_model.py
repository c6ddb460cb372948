"""A linear model as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


class LinearModel(NamedTuple):
    """Minimise `costs` · x, with `row_lower` ≤ Ax ≤ `row_upper` and `lower` ≤ x ≤ `upper`.

    A's nonzeros are `entries`, at `rows` and `columns`. A semi-continuous variable may also be 0.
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

    def by_row(self, values: Floats | Bools | None = None) -> Floats:
        """Each row's sum of a value for each nonzero, or else its length."""
        return np.bincount(self.rows, values, len(self.row_lower)).astype(float)

    def row_maximum(self, values: Floats) -> Floats:
        """Each row's largest of a value for each nonzero, and at least 0."""
        largest = np.zeros(len(self.row_lower))
        np.maximum.at(largest, self.rows, values)
        return largest
