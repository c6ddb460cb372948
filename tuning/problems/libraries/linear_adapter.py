"""What the adapters of linear models share: collecting a model, testing it, and writing it."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Self

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems import limits
from tuning.problems.libraries.adapter import Adapter
from tuning.problems.linear_model import LinearModel, OrderedSet, distinct
from tuning.problems.mip import Mip
from tuning.problems.mip_files.builder import require_binary_indicators, require_usable_numbers, with_infinities
from tuning.problems.mip_files.mps_writer import mps_lines, with_writable_names


class LinearAdapter(Adapter):
    """A subclass calls `adopt` with the model that it has read."""

    suffixes = (".mps",)
    model: LinearModel

    def adopt(self, model: LinearModel, start: Iterable[float | None] = ()) -> None:
        """Take a model whose nonzeros are in any order, after the tests that a file's model has to pass."""
        if not len(model.costs):
            raise ValueError("it has no variable to solve for")
        limits.require_within(len(model.costs), limits.MAX_VARIABLES, "variables")
        limits.require_within(len(model.entries), limits.MAX_NONZEROS, "nonzeros")
        kept = np.flatnonzero(model.entries)
        order = kept[np.lexsort((model.rows[kept], model.columns[kept]))]
        self.model = model._replace(
            lower=with_infinities(model.lower),
            upper=with_infinities(model.upper),
            row_lower=with_infinities(model.row_lower),
            row_upper=with_infinities(model.row_upper),
            rows=model.rows[order],
            columns=model.columns[order],
            entries=model.entries[order],
            column_names=distinct(list(model.column_names)),
            row_names=distinct(list(model.row_names)),
        )
        require_usable_numbers(self.model)
        require_binary_indicators(self.model)
        self.problem = Mip.of(self.model)
        self._set_start(np.array([math.nan if value is None else value for value in start], dtype=float))

    def _set_start(self, values: Floats) -> None:
        """A value from an earlier solve may lie outside bounds that have changed since, and is then moved inside."""
        if not np.isfinite(values).any():
            return
        model = self.model
        values = np.where(np.isfinite(values), values, math.nan)
        values = np.where(model.is_integer, np.round(values), values)
        self.start = np.where(model.is_semi & (values == 0), 0.0, values.clip(model.lower, model.upper))

    def without_objective(self) -> Self:
        """Return a copy that asks only for a feasible solution. Its result is not for storing."""
        other = copy(self)
        other.model = self.model._replace(costs=np.zeros_like(self.model.costs))
        other.problem = Mip.of(other.model)
        return other

    def content(self, suffix: str) -> bytes:
        return "".join(mps_lines(with_writable_names(self.model))).encode()


class Collector:
    """Collects a model one variable and one row at a time. A bound of None means none."""

    def __init__(self) -> None:
        self.ordered_sets: list[OrderedSet] = []
        self._column_names: list[str] = []
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._is_integer: list[bool] = []
        self._row_names: list[str] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._row_lengths: list[int] = []
        self._columns: list[int] = []
        self._entries: list[float] = []

    def add_variable(self, name: str, lower: float | None, upper: float | None, *, is_integer: bool) -> None:
        """Add the next column."""
        self._column_names.append(name)
        self._lower.append(-math.inf if lower is None else lower)
        self._upper.append(math.inf if upper is None else upper)
        self._is_integer.append(is_integer)

    def add_row(
        self, name: str, lower: float | None, upper: float | None, columns: Sequence[int], entries: Iterable[float]
    ) -> None:
        """Add the next row, in which no column may come twice."""
        self._row_names.append(name)
        self._row_lower.append(-math.inf if lower is None else lower)
        self._row_upper.append(math.inf if upper is None else upper)
        self._row_lengths.append(len(columns))
        self._columns.extend(columns)
        self._entries.extend(entries)

    def model(self, columns: Sequence[int], costs: Iterable[float], constant: float, *, maximise: bool) -> LinearModel:
        """Return the model with this objective."""
        sense = -1 if maximise else 1
        all_costs = np.zeros(len(self._column_names))
        all_costs[list(columns)] = list(costs)
        return LinearModel(
            costs=sense * all_costs + 0.0,
            lower=np.array(self._lower, dtype=float),
            upper=np.array(self._upper, dtype=float),
            is_integer=np.array(self._is_integer, dtype=bool),
            is_semi=np.zeros(len(all_costs), bool),
            row_lower=np.array(self._row_lower, dtype=float),
            row_upper=np.array(self._row_upper, dtype=float),
            rows=np.repeat(np.arange(len(self._row_names)), np.array(self._row_lengths, dtype=np.intp)),
            columns=np.array(self._columns, dtype=np.intp),
            entries=np.array(self._entries, dtype=float),
            constant=sense * float(constant),
            sense=sense,
            ordered_sets=self.ordered_sets,
            column_names=self._column_names,
            row_names=self._row_names,
        )


def listed(numbers: Floats | None, count: int) -> list[float] | list[None]:
    """Return the numbers as plain floats, or None for each of `count` that are missing."""
    return [None] * count if numbers is None else numbers.tolist()
