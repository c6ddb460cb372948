"""Writing a linear model as free-form MPS that leaves nothing to a reader's defaults."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tuning.problems.linear_model import Bools, LinearModel, distinct

_NO_BOUND = 1e30
_MISREAD_IN_A_NAME = re.compile(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]|\A[*$]|\A\Z")
"""White space ends a name, and an asterisk or a dollar sign may open a comment."""


def mps_lines(model: LinearModel) -> Iterator[str]:
    """Return the file's lines. Every variable has a cost and both its bounds, and names must be single words."""
    objective = distinct([*model.row_names, "objective"])[-1]
    yield "NAME model\n"
    if model.sense < 0:
        yield "OBJSENSE\n    MAX\n"
    yield from _rows(model, objective)
    yield from _columns(model, objective)
    yield from _sides(model, objective)
    yield from _bounds(model)
    yield from _ordered_sets(model)
    yield from _indicators(model)
    yield "ENDATA\n"


def with_writable_names(model: LinearModel) -> LinearModel:
    """Return the model with an underscore for each character of a name that an MPS file cannot hold."""
    return model._replace(column_names=_writable(model.column_names), row_names=_writable(model.row_names))


def _writable(names: Sequence[str]) -> list[str]:
    return distinct([_MISREAD_IN_A_NAME.sub("_", name) for name in names])


def _states_lower(model: LinearModel) -> Bools:
    """A ranged row states its side that is nearer to 0, because adding the range to a huge side would lose digits."""
    return np.isfinite(model.row_lower) & (np.abs(model.row_lower) <= np.abs(model.row_upper))


def _rows(model: LinearModel, objective: str) -> Iterator[str]:
    """A row with no side at all gets the infinite right-hand side of `_sides`."""
    kinds = np.where(model.row_lower == model.row_upper, "E", np.where(_states_lower(model), "G", "L"))
    yield f"ROWS\n N  {objective}\n"
    yield from (f" {kind}  {name}\n" for name, kind in zip(model.row_names, kinds.tolist(), strict=True))


def _columns(model: LinearModel, objective: str) -> Iterator[str]:
    starts = model.column_starts().tolist()
    rows = model.rows.tolist()
    row_names = model.row_names
    entries = model.entries.tolist()
    costs = (model.sense * model.costs + 0.0).tolist()
    is_between_markers = False
    yield "COLUMNS\n"
    for column, (name, is_integer) in enumerate(zip(model.column_names, model.is_integer.tolist(), strict=True)):
        if is_integer != is_between_markers:
            yield " marker 'MARKER' 'INTORG'\n" if is_integer else " marker 'MARKER' 'INTEND'\n"
            is_between_markers = is_integer
        yield f" {name} {objective} {costs[column]!r}\n"
        for entry in range(starts[column], starts[column + 1]):
            yield f" {name} {row_names[rows[entry]]} {entries[entry]!r}\n"
    if is_between_markers:
        yield " marker 'MARKER' 'INTEND'\n"


def _sides(model: LinearModel, objective: str) -> Iterator[str]:
    sides = np.where(_states_lower(model), model.row_lower, np.minimum(model.row_upper, _NO_BOUND))
    yield f"RHS\n RHS1 {objective} {-model.sense * model.constant + 0.0!r}\n"
    yield from (f" RHS1 {name} {side!r}\n" for name, side in zip(model.row_names, sides.tolist(), strict=True) if side)
    yield "RANGES\n"
    is_ranged = np.isfinite(model.row_lower) & np.isfinite(model.row_upper) & (model.row_lower != model.row_upper)
    for row in np.flatnonzero(is_ranged).tolist():
        lower = float(model.row_lower[row])
        upper = float(model.row_upper[row])
        if lower > upper:
            name = model.row_names[row]
            raise ValueError(f"{name!r} must lie between {lower:g} and {upper:g}, which an MPS file cannot state")
        yield f" RANGE1 {model.row_names[row]} {upper - lower!r}\n"


def _bounds(model: LinearModel) -> Iterator[str]:
    is_binary = (model.is_integer & ~model.is_semi & (model.lower == 0) & (model.upper == 1)).tolist()
    is_semi = model.is_semi.tolist()
    lowers = model.lower.tolist()
    uppers = model.upper.tolist()
    yield "BOUNDS\n"
    for column, (name, lower, upper) in enumerate(zip(model.column_names, lowers, uppers, strict=True)):
        if is_binary[column]:
            yield f" BV BOUND1 {name}\n"
            continue
        yield f" MI BOUND1 {name}\n" if lower == -np.inf else f" LO BOUND1 {name} {lower!r}\n"
        if is_semi[column]:
            yield f" SC BOUND1 {name} {min(upper, _NO_BOUND)!r}\n"
        else:
            yield f" PL BOUND1 {name}\n" if upper == np.inf else f" UP BOUND1 {name} {upper!r}\n"


def _ordered_sets(model: LinearModel) -> Iterator[str]:
    if model.ordered_sets:
        yield "SOS\n"
    for number, (_, size, columns) in enumerate(model.ordered_sets):
        yield f" S{size} s{number}\n"
        yield from (f"    {model.column_names[column]} {weight}\n" for weight, column in enumerate(columns, 1))


def _indicators(model: LinearModel) -> Iterator[str]:
    if model.indicators:
        yield "INDICATORS\n"
    for row, column, value in model.indicators:
        yield f" IF {model.row_names[row]} {model.column_names[column]} {value}\n"
