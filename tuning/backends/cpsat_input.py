"""A MIP as a model of CP-SAT's own, whose interface tells of each new solution, unlike the one for MIPs.

CP-SAT takes only whole numbers. Each row is multiplied by a power of ten and rounded, and its sides are widened by what
the rounding can amount to. No solution is therefore lost, and one that only the widening allows fails the check.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.integrality import LARGEST_VALUE
from tuning.problems.linear_model import Ints, LinearModel

_WANTED_PRECISION = 1e-8
"""What rounding may add to a sum, as a share of its largest coefficient or of 1 if that is less."""
_SIDE_TOLERANCE = 1e-9
_LARGEST_SUM = 2.0**58
"""CP-SAT refuses a sum that could overflow 64 bits."""
_MOST_DIGITS = 18


def write_cp_model(model: LinearModel, path: Path) -> None:
    """In text form. The model must have passed `has_integral_optimum`, which proves that the bounds here are safe."""
    with path.open("w") as file:
        file.writelines(_lines(model))


def _lines(model: LinearModel) -> Iterator[str]:
    lower = model.lower.clip(-LARGEST_VALUE, LARGEST_VALUE)
    upper = model.upper.clip(-LARGEST_VALUE, LARGEST_VALUE)
    reach = np.maximum(np.abs(lower), np.abs(upper)).clip(1)
    for low, high in zip(_whole(lower), _whole(upper), strict=True):
        yield f"variables {{ domain: [{low}, {high}] }}\n"
    yield from _constraints(model, reach)
    columns = np.flatnonzero(model.costs)
    if len(columns):
        scales, _ = _scales(np.zeros(len(columns), np.intp), model.costs[columns], reach[columns], 1)
        scale = float(scales[0])
        terms = f"vars: {columns.tolist()} coeffs: {_whole(scale * model.costs[columns])}"
        yield f"objective {{ {terms} offset: {scale * model.constant!r} scaling_factor: {1 / scale!r} }}\n"
    else:
        yield f"objective {{ offset: {model.constant!r} }}\n"


def _constraints(model: LinearModel, reach: Floats) -> Iterator[str]:
    count = len(model.row_lower)
    scales, errors = _scales(model.rows, model.entries, reach[model.columns], count)
    largest_sum = 2 * scales * model.by_row(np.abs(model.entries) * reach[model.columns]) + errors + 1
    slack = errors + _SIDE_TOLERANCE * scales * model.row_maximum(np.abs(model.entries)).clip(max=1)
    lows = _whole(np.ceil(_widened(scales * model.row_lower, -slack)).clip(-largest_sum, largest_sum))
    highs = _whole(np.floor(_widened(scales * model.row_upper, slack)).clip(-largest_sum, largest_sum))
    order = np.argsort(model.rows, kind="stable")
    starts = np.searchsorted(model.rows[order], np.arange(count + 1)).tolist()
    columns = model.columns[order].tolist()
    coefficients = _whole((scales[model.rows] * model.entries)[order])
    for row in range(count):
        own = slice(starts[row], starts[row + 1])
        domain = [lows[row], highs[row]] if lows[row] <= highs[row] else []
        yield f"constraints {{ linear {{ vars: {columns[own]} coeffs: {coefficients[own]} domain: {domain} }} }}\n"


def _widened(sides: Floats, slack: Floats) -> Floats:
    """Also by the last digits of a side, as 0.29 times 100 falls just short of 29."""
    return np.asarray(sides + slack + np.sign(slack) * 1e-13 * np.abs(np.nan_to_num(sides, posinf=0, neginf=0)))


def _scales(sums: Ints, coefficients: Floats, reach: Floats, count: int) -> tuple[Floats, Floats]:
    """For each of `count` sums, the least power of ten that is precise enough, and the scaled error that it leaves."""
    sizes = np.abs(coefficients)
    largest = np.zeros(count)
    np.maximum.at(largest, sums, sizes)
    allowed_error = _WANTED_PRECISION * largest.clip(max=1)
    largest_sum = np.bincount(sums, sizes * reach, count)
    scales = np.ones(count)
    for _ in range(_MOST_DIGITS):
        needs_a_digit = _errors(sums, coefficients, reach, scales) > scales * allowed_error
        needs_a_digit &= 10 * scales * largest_sum <= _LARGEST_SUM
        if not needs_a_digit.any():
            break
        scales[needs_a_digit] *= 10
    return scales, _errors(sums, coefficients, reach, scales)


def _errors(sums: Ints, coefficients: Floats, reach: Floats, scales: Floats) -> Floats:
    """A difference in the last digit is none: it is only the binary spelling of a decimal number."""
    scaled = scales[sums] * coefficients
    differences = np.abs(scaled - np.round(scaled))
    differences[differences <= 2 * np.spacing(np.abs(scaled))] = 0
    return np.bincount(sums, differences * reach, len(scales)).astype(float)


def _whole(values: Floats) -> list[int]:
    return [int(value) for value in np.round(values).tolist()]
