"""The file in which SCIP gets a MIP. Its variables are x0, x1, and so on, so that no name can be misread."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tuning.problems.linear_model import LinearModel


def write_mps(model: LinearModel, path: Path) -> None:
    """Free-form MPS that leaves nothing to a reader's defaults: every variable has a cost and both its bounds."""
    with path.open("w") as file:
        for section in (_rows, _columns, _sides, _bounds, _ordered_sets, _indicators):
            file.writelines(section(model))
        file.write("ENDATA\n")


def _rows(model: LinearModel) -> Iterator[str]:
    """A row with no side at all gets the infinite right-hand side of `_sides`."""
    kinds = np.where(model.row_lower == model.row_upper, "E", np.where(np.isfinite(model.row_lower), "G", "L"))
    yield "NAME model\nROWS\n N  objective\n"
    yield from (f" {kind}  r{row}\n" for row, kind in enumerate(kinds.tolist()))


def _columns(model: LinearModel) -> Iterator[str]:
    starts = model.column_starts().tolist()
    rows = model.rows.tolist()
    entries = model.entries.tolist()
    is_between_markers = False
    yield "COLUMNS\n"
    for column, (cost, is_integer) in enumerate(zip(model.costs.tolist(), model.is_integer.tolist(), strict=True)):
        if is_integer != is_between_markers:
            yield " marker 'MARKER' 'INTORG'\n" if is_integer else " marker 'MARKER' 'INTEND'\n"
            is_between_markers = is_integer
        yield f" x{column} objective {cost!r}\n"
        for entry in range(starts[column], starts[column + 1]):
            yield f" x{column} r{rows[entry]} {entries[entry]!r}\n"
    if is_between_markers:
        yield " marker 'MARKER' 'INTEND'\n"


def _sides(model: LinearModel) -> Iterator[str]:
    has_lower = np.isfinite(model.row_lower)
    sides = np.where(has_lower, model.row_lower, np.minimum(model.row_upper, 1e30))
    yield f"RHS\n sides objective {-model.constant!r}\n"
    yield from (f" sides r{row} {side!r}\n" for row, side in enumerate(sides.tolist()) if side)
    yield "RANGES\n"
    for row in np.flatnonzero(has_lower & np.isfinite(model.row_upper) & (model.row_lower < model.row_upper)):
        yield f" ranges r{row} {float(model.row_upper[row] - model.row_lower[row])!r}\n"


def _bounds(model: LinearModel) -> Iterator[str]:
    is_binary = (model.is_integer & (model.lower == 0) & (model.upper == 1)).tolist()
    yield "BOUNDS\n"
    for column, (lower, upper) in enumerate(zip(model.lower.tolist(), model.upper.tolist(), strict=True)):
        if is_binary[column]:
            yield f" BV bounds x{column}\n"
            continue
        yield f" MI bounds x{column}\n" if lower == -np.inf else f" LO bounds x{column} {lower!r}\n"
        yield f" PL bounds x{column}\n" if upper == np.inf else f" UP bounds x{column} {upper!r}\n"


def _ordered_sets(model: LinearModel) -> Iterator[str]:
    if model.ordered_sets:
        yield "SOS\n"
    for number, (_, size, columns) in enumerate(model.ordered_sets):
        yield f" S{size} s{number}\n"
        yield from (f"    x{column} {weight}\n" for weight, column in enumerate(columns, 1))


def _indicators(model: LinearModel) -> Iterator[str]:
    if model.indicators:
        yield "INDICATORS\n"
    yield from (f" IF r{row} x{column} {value}\n" for row, column, value in model.indicators)
