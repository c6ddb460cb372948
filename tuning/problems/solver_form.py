"""A linear model in a form that no solver changes on its way in. It has the same optima as the model itself.

Solvers drop entries up to 1e-9, measure small objectives against absolute tolerances, cap semi-continuous variables,
and refuse bounds that cross. An ordinary model passes through unchanged, so options that were tuned here carry over to
a user's own call of the solver. Variables that are added come after the model's own.
"""

from typing import NamedTuple

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import Bools, Indicator, Ints, LinearModel

_DROPPED_BY_SOLVERS = 1e-9
_SMALLEST_SCALED_ENTRY = 1e-7
_LARGEST_SCALED_ENTRY = 1e12
_SMALL_ROW = 1e-4
"""With no larger entry, a row could be violated by whole units within a solver's absolute tolerance."""
_NEGLIGIBLE_TERM = 1e-7
"""A share of the row's largest entry, or of 1 if that is less. It is below every solver's tolerance."""
_ROUNDING_NOISE = 1e-15
"""A share of the row's largest entry at which an entry is lost in that one's last digits."""
_SMALL_LARGEST_COST = 1e-2
_SMALL_LEAST_COST = 1e-5
"""Below these, the solvers' absolute tolerance of 1e-6 can amount to more than the relative gap."""
_LARGEST_SCALED_COST = 1e8
_LARGEST_CONSTANT = 1e18
_WIDEST_STEP = 10.0
_INTEGER_BOUND_TOLERANCE = 1e-6


class SolverForm(NamedTuple):
    """A `model` to minimise. Its objective times `objective_factor` is the file's.

    Where it `has_counters` for semi-continuous variables, a counter that is nearly 0 must not pass for 0.
    """

    model: LinearModel
    objective_factor: float
    has_counters: bool


def solver_form(model: LinearModel) -> SolverForm:
    """The form that every solver gets."""
    has_counters = bool(model.is_semi.any())
    model = _with_rows_scaled(model)
    model = _with_whole_bounds_for_integers(model)
    model = _without_semi_continuous_variables(model)
    model = _without_fixed_indicators(model)
    model = _without_crossed_bounds(model)
    model = _without_ranged_indicator_rows(model)
    scale = objective_scale(model.costs, model.constant)
    model = model._replace(costs=scale * model.costs, constant=scale * model.constant, column_names=(), row_names=())
    return SolverForm(model, model.sense / scale, has_counters)


def require_scalable(model: LinearModel) -> None:
    """Raise `ValueError` if a row's entries that matter span more than a solver can hold."""
    if np.abs(model.entries).min(initial=1) > _DROPPED_BY_SOLVERS:
        return
    scales = _row_scales(model, _matters(model))
    largest = scales * model.row_maximum(np.abs(model.entries))
    for row in np.flatnonzero((scales > 1) & (largest > _LARGEST_SCALED_ENTRY)).tolist():
        sizes = np.abs(model.entries[model.rows == row])
        raise ValueError(
            f"the coefficients of row {model.row_names[row]!r} range from {sizes.min():g} to {sizes.max():g}, "
            "and the solvers would drop the smallest; change the units of its variables"
        )


def _matters(model: LinearModel) -> Bools:
    """Which entries must reach the solver. The check of a solution has the others too."""
    sizes = np.abs(model.entries)
    largest_in_row = model.row_maximum(sizes)[model.rows]
    reach = np.maximum(np.abs(model.lower), np.abs(model.upper))[model.columns]
    is_negligible = sizes * reach <= _NEGLIGIBLE_TERM * np.minimum(largest_in_row, 1)
    has_other_entries = np.bincount(model.columns, sizes > _DROPPED_BY_SOLVERS)[model.columns] > 0
    is_noise = np.isinf(reach) & has_other_entries & (sizes <= _ROUNDING_NOISE * largest_in_row)
    matters: Bools = (sizes > _DROPPED_BY_SOLVERS) | ~(is_negligible | is_noise)
    return matters


def _row_scales(model: LinearModel, matters: Bools) -> Floats:
    """Powers of two, which change no digit of an entry."""
    sizes = np.abs(model.entries)
    largest = model.row_maximum(sizes * matters)
    is_small_row = (largest > 0) & (largest < _SMALL_ROW)
    to_lift_the_row = np.where(is_small_row, 1 / np.where(is_small_row, largest, 1), 1)
    would_be_dropped = matters & (sizes <= _DROPPED_BY_SOLVERS)
    to_lift_an_entry = model.row_maximum(np.where(would_be_dropped, _SMALLEST_SCALED_ENTRY / sizes.clip(1e-300), 0))
    return np.asarray(2 ** np.ceil(np.log2(np.maximum(to_lift_the_row, to_lift_an_entry))))


def scales_of_rows(model: LinearModel) -> Floats:
    """What each of the model's rows is multiplied by in the solver's form."""
    return _row_scales(model, _matters(model)) if _has_small_entries(model) else np.ones(len(model.row_lower))


def _has_small_entries(model: LinearModel) -> bool:
    return bool(np.abs(model.entries).min(initial=1) < _SMALL_ROW)


def _with_rows_scaled(model: LinearModel) -> LinearModel:
    if not _has_small_entries(model):
        return model
    matters = _matters(model)
    scales = _row_scales(model, matters)
    return model._replace(
        row_lower=scales * model.row_lower,
        row_upper=scales * model.row_upper,
        rows=model.rows[matters],
        columns=model.columns[matters],
        entries=(scales[model.rows] * model.entries)[matters],
    )


def objective_scale(costs: Floats, constant: float) -> float:
    """A power of two that lifts tiny costs towards 1, as far as the largest allows."""
    sizes = np.abs(costs[costs != 0])
    if not len(sizes) or (sizes.max() >= _SMALL_LARGEST_COST and sizes.min() >= _SMALL_LEAST_COST):
        return 1.0
    logarithms = np.log2([sizes.min(), sizes.max() / _LARGEST_SCALED_COST, max(abs(constant), 1) / _LARGEST_CONSTANT])
    return float(2 ** max(np.floor(-logarithms.max()), 0))


def _with_whole_bounds_for_integers(model: LinearModel) -> LinearModel:
    return model._replace(
        lower=np.where(model.is_integer, np.ceil(model.lower - _INTEGER_BOUND_TOLERANCE) + 0.0, model.lower),
        upper=np.where(model.is_integer, np.floor(model.upper + _INTEGER_BOUND_TOLERANCE), model.upper),
    )


def _without_semi_continuous_variables(model: LinearModel) -> LinearModel:
    """For x = 0 or x ≥ l, a new integer n ≥ 0 has l·n ≤ x ≤ m·n.

    With m = 10·l, the ranges of n = 1, 2, … overlap, so no large constant is needed even where x has no upper bound.
    """
    if not model.is_semi.any():
        return model
    is_only_zero = model.is_semi & (model.lower > model.upper)
    columns = np.flatnonzero(model.is_semi & ~is_only_zero & ((model.lower > 0) | (model.upper < 0)))
    signs = np.sign(model.upper[columns])
    nearest = np.minimum(np.abs(model.lower[columns]), np.abs(model.upper[columns]))
    farthest = np.maximum(np.abs(model.lower[columns]), np.abs(model.upper[columns]))
    step = np.minimum(farthest, _WIDEST_STEP * nearest)
    count = len(columns)
    counters = len(model.costs) + np.arange(count)
    lower = np.where(model.is_semi, np.minimum(model.lower, 0), model.lower)
    upper = np.where(model.is_semi, np.maximum(model.upper, 0), model.upper)
    model = model._replace(
        costs=np.append(model.costs, np.zeros(count)),
        lower=np.append(np.where(is_only_zero, 0, lower), np.zeros(count)),
        upper=np.append(np.where(is_only_zero, 0, upper), np.ceil(farthest / step)),
        is_integer=np.append(model.is_integer, np.ones(count, bool)),
        is_semi=np.zeros(len(model.costs) + count, bool),
    )
    rows = np.tile(np.arange(count), 2)
    pairs = np.append(columns, counters)
    zeros = np.zeros(count)
    model = _with_rows(model, zeros, zeros + np.inf, rows, pairs, np.append(signs, -nearest))
    return _with_rows(model, zeros - np.inf, zeros, rows, pairs, np.append(signs, -step))


def _without_fixed_indicators(model: LinearModel) -> LinearModel:
    """The row of an indicator that is fixed either always holds or never does."""
    row_lower = model.row_lower.copy()
    row_upper = model.row_upper.copy()
    indicators = []
    for indicator in model.indicators:
        if model.lower[indicator.column] < model.upper[indicator.column]:
            indicators.append(indicator)
        elif model.lower[indicator.column] != indicator.value:
            row_lower[indicator.row] = -np.inf
            row_upper[indicator.row] = np.inf
    return model._replace(row_lower=row_lower, row_upper=row_upper, indicators=indicators)


def _without_crossed_bounds(model: LinearModel) -> LinearModel:
    """A model with such bounds is infeasible, which an empty row 0 ≥ 1 says in a way that each solver takes."""
    is_crossed_row = model.row_lower > model.row_upper
    is_crossed_row[[indicator.row for indicator in model.indicators]] = False
    if not is_crossed_row.any() and np.all(model.lower <= model.upper):
        return model
    model = model._replace(
        upper=np.maximum(model.lower, model.upper),
        row_upper=np.where(is_crossed_row, model.row_lower, model.row_upper),
    )
    nowhere = np.zeros(0, np.intp)
    return _with_rows(model, np.ones(1), np.full(1, np.inf), nowhere, nowhere, np.zeros(0))


def _without_ranged_indicator_rows(model: LinearModel) -> LinearModel:
    """An indicator's row with two sides becomes two rows, and one with no side loses its indicator."""
    has_lower = np.isfinite(model.row_lower)
    has_upper = np.isfinite(model.row_upper)
    indicators = [indicator for indicator in model.indicators if has_lower[indicator.row] or has_upper[indicator.row]]
    two_sided = sorted(indicator for indicator in indicators if has_lower[indicator.row] and has_upper[indicator.row])
    if not two_sided:
        return model._replace(indicators=indicators)
    rows = np.array([indicator.row for indicator in two_sided])
    for new_row, (_, column, value) in enumerate(two_sided, len(model.row_lower)):
        indicators.append(Indicator(new_row, column, value))
    upper_sides = model.row_upper[rows]
    row_upper = model.row_upper.copy()
    row_upper[rows] = np.inf
    is_copied = np.isin(model.rows, rows)
    copies = np.searchsorted(rows, model.rows[is_copied]), model.columns[is_copied], model.entries[is_copied]
    model = model._replace(row_upper=row_upper, indicators=indicators)
    return _with_rows(model, np.full(len(rows), -np.inf), upper_sides, *copies)


def _with_rows(
    model: LinearModel, lower: Floats, upper: Floats, rows: Ints, columns: Ints, entries: Floats
) -> LinearModel:
    """The model with further rows, which are numbered from 0 here."""
    all_columns = np.append(model.columns, columns)
    order = np.argsort(all_columns, kind="stable")
    return model._replace(
        row_lower=np.append(model.row_lower, lower),
        row_upper=np.append(model.row_upper, upper),
        rows=np.append(model.rows, len(model.row_lower) + rows)[order],
        columns=all_columns[order],
        entries=np.append(model.entries, entries)[order],
    )
