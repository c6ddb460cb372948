"""A linear model as named numbers: its size, its kinds of variable and row, and its coefficients."""

import math

import numpy as np

from tuning.problems.integrality import has_integral_optimum
from tuning.problems.linear_model import LinearModel
from tuning.problems.problem import INDICATOR_CONSTRAINTS, IS_INTEGRAL, SOS_CONSTRAINTS, share, spread


def mip_features(model: LinearModel) -> dict[str, float]:
    """Counts are logarithms, and kinds are shares. The kinds of row follow MIPLIB's classes."""
    columns = len(model.costs)
    rows = len(model.row_lower)
    sizes = np.abs(model.entries)
    is_binary = model.is_integer & (model.lower >= 0) & (model.upper <= 1)
    lengths = model.by_row()
    binaries = model.by_row(is_binary[model.columns])
    continuous = model.by_row(~model.is_integer[model.columns])
    units = model.by_row(sizes == 1)
    positives = model.by_row(model.entries > 0)
    is_equality = model.row_lower == model.row_upper
    is_pure = binaries == lengths
    side = np.where(np.isfinite(model.row_upper), model.row_upper, np.nan_to_num(model.row_lower, neginf=0))
    one_sign = (positives == lengths) | (positives == 0)
    is_set = is_pure & (units == lengths) & one_sign & (np.abs(side) == 1)
    is_packing = np.where(positives > 0, np.isfinite(model.row_upper), np.isfinite(model.row_lower)) & ~is_equality
    largest = model.row_maximum(sizes)
    costs = np.abs(model.costs[model.costs != 0])
    row_range = np.log((largest * model.row_maximum(1 / sizes)).clip(1))
    return {
        "columns": math.log1p(columns),
        "rows": math.log1p(rows),
        "nonzeros": math.log1p(len(sizes)),
        "rows_by_column": math.log((rows + 1) / (columns + 1)),
        "density": math.log((len(sizes) + 1) / (rows * columns + 1)),
        "integers": math.log1p(np.count_nonzero(model.is_integer)),
        "binary": share(is_binary),
        "general_integer": share(model.is_integer & ~is_binary),
        "continuous": share(~model.is_integer),
        "unbounded": share(np.isinf(model.upper - model.lower)),
        "equality": share(is_equality),
        "two_variables": share(lengths == 2),
        "three_variables": share(lengths == 3),
        "set_rows": share(is_set),
        "set_partitioning": share(is_set & is_equality),
        "set_packing": share(is_set & is_packing),
        "set_covering": share(is_set & ~is_packing & ~is_equality),
        "logical": share(is_pure & (units == lengths) & ~is_set),
        "knapsack": share(is_pure & (units < lengths)),
        "mixed": share((continuous > 0) & (continuous < lengths)),
        "all_continuous": share(continuous == lengths),
        "zero_side": share(side == 0),
        **spread("row_length", lengths),
        **spread("column_length", np.bincount(model.columns, minlength=columns)),
        "unit_entries": share(sizes == 1),
        "whole_entries": share(sizes == np.round(sizes)),
        "positive_entries": share(model.entries > 0),
        **spread("row_range", row_range),
        "objective_density": share(model.costs),
        "objective_on_continuous": share(~model.is_integer[model.costs != 0]),
        "objective_negative": share(model.costs[model.costs != 0] < 0),
        "objective_whole": share(costs == np.round(costs)),
        **spread("objective", costs),
        SOS_CONSTRAINTS: math.log1p(len(model.ordered_sets)),
        INDICATOR_CONSTRAINTS: math.log1p(len(model.indicators)),
        IS_INTEGRAL: float(has_integral_optimum(model)),
    }
