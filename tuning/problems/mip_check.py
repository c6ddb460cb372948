"""The test of a solution against the model that its file states, with the tolerances of MIPLIB's checker."""

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import LinearModel
from tuning.problems.problem import Check, Point

_LINEAR_TOLERANCE = 1e-5
_INTEGER_TOLERANCE = 1e-4


def check_solution(model: LinearModel, point: Point) -> Check:
    """Values beyond the model's variables are those that a solver's form of the model has added."""
    if len(point) < len(model.costs):
        return Check(fault=f"it has {len(point)} values for {len(model.costs)} variables")
    given = _own_values(model, point)
    rounded = _rounded(model, given)
    for column in np.flatnonzero(~np.isfinite(given) | (np.abs(given - rounded) > _INTEGER_TOLERANCE))[:1]:
        return Check(fault=f"{model.column_names[column]} is {given[column]:.6g}")
    is_exact = not _violation(model, rounded)
    x = rounded if is_exact else given
    objective = model.sense * (float(model.costs @ x) + model.constant)
    fault = "" if is_exact else _violation(model, given)
    return Check(objective + 0.0, model.sense, fault, is_exact)


def checked_point(model: LinearModel, point: Point) -> Floats:
    """The values whose objective `check_solution` gives: integers are rounded, unless that would violate a row."""
    given = _own_values(model, point)
    rounded = _rounded(model, given)
    if np.array_equal(given, rounded) or not _violation(model, rounded):
        return rounded
    return given


def _own_values(model: LinearModel, point: Point) -> Floats:
    return np.asarray(point, dtype=float)[: len(model.costs)]


def _rounded(model: LinearModel, x: Floats) -> Floats:
    return np.where(model.is_integer, np.round(x), x) + 0.0


def _violation(model: LinearModel, x: Floats) -> str:
    return _violated_bound(model, x) or _violated_row(model, x) or _violated_set(model, x)


def _violated_bound(model: LinearModel, x: Floats) -> str:
    outside = np.maximum(model.lower - x, x - model.upper)
    outside = np.where(model.is_semi, np.minimum(outside, np.abs(x)), outside)
    for column in np.flatnonzero(outside > _LINEAR_TOLERANCE * np.maximum(np.abs(x), 1))[:1]:
        return f"{model.column_names[column]} is {outside[column]:.3g} beyond its bounds"
    return ""


def _violated_row(model: LinearModel, x: Floats) -> str:
    terms = model.entries * x[model.columns]
    positive_sum = model.by_row(terms.clip(0))
    negative_sum = model.by_row((-terms).clip(0))
    activity = positive_sum - negative_sum
    shortfall = model.row_lower - activity
    overshoot = activity - model.row_upper
    excess = np.maximum(shortfall, overshoot)
    for row, column, value in model.indicators:
        if round(x[column]) != value:
            excess[row] = 0
    for row in np.flatnonzero(excess > _LINEAR_TOLERANCE * np.maximum(positive_sum, negative_sum).clip(1))[:1]:
        return f"row {model.row_names[row]} is violated by {excess[row]:.3g}"
    return ""


def _violated_set(model: LinearModel, x: Floats) -> str:
    for name, size, columns in model.ordered_sets:
        places = np.flatnonzero(np.abs(x[list(columns)]) > _LINEAR_TOLERANCE)
        if len(places) and places[-1] - places[0] >= size:
            first = model.column_names[columns[places[0]]]
            last = model.column_names[columns[places[-1]]]
            return f"{first} and {last} are both nonzero in the SOS{size} {name}"
    return ""
