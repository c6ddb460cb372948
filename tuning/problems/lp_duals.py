"""An LP's duals: from a solver's form of the model to the user's, and the test that they prove the optimum."""

import numpy as np

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import LinearModel
from tuning.problems.solver_form import objective_scale, scales_of_rows

_TOLERANCE = 1e-5
_ABSOLUTE_TOLERANCE = 1e-6
"""In the solver's form of the objective. The solvers themselves allow a tenth of it."""


def checked_duals(model: LinearModel, x: Floats, solver_duals: Floats) -> Floats | None:
    """Return how the objective changes with each row's side, or None unless that proves `x` to be optimal.

    The proof is that the bound which these multipliers give, by Lagrangian duality, meets the objective at `x`.
    """
    if len(solver_duals) != len(model.row_lower) or not np.isfinite(solver_duals).all():
        return None
    scale = objective_scale(model.costs, model.constant)
    row_scales = scales_of_rows(model)
    duals = row_scales * solver_duals / scale
    noise = _ABSOLUTE_TOLERANCE / scale
    duals += _duals_of_bound_rows(model, x, duals)
    terms = model.entries * duals[model.rows]
    reduced_costs = model.costs - model.by_column(terms)
    column_noise = noise + _TOLERANCE * (np.abs(model.costs) + model.by_column(np.abs(terms)))
    activity = model.by_row(model.entries * x[model.columns])
    duality_gap = _slackness(duals, activity, model.row_lower, model.row_upper, row_scales * noise)
    duality_gap += _slackness(reduced_costs, x, model.lower, model.upper, column_noise)
    size = np.abs(model.costs) @ np.abs(x) + np.abs(duals) @ np.abs(activity)
    if duality_gap > noise + _TOLERANCE * size:
        return None
    return model.sense * duals + 0.0


def _duals_of_bound_rows(model: LinearModel, x: Floats, duals: Floats) -> Floats:
    """Return the duals that rows with one variable lack where a solver, such as SCIP, has made bounds of them."""
    missing = np.zeros(len(duals))
    is_alone = model.by_row()[model.rows] == 1
    if not is_alone.any():
        return missing
    rows = model.rows[is_alone]
    columns = model.columns[is_alone]
    entries = model.entries[is_alone]
    reduced_costs = (model.costs - model.by_column(model.entries * duals[model.rows]))[columns]
    own_bounds = np.where(reduced_costs > 0, model.lower[columns], model.upper[columns])
    sides = np.where(reduced_costs * entries > 0, model.row_lower[rows], model.row_upper[rows])
    binds = np.flatnonzero(np.isclose(x[columns], sides / entries) & ~np.isclose(x[columns], own_bounds))
    _, firsts = np.unique(columns[binds], return_index=True)
    chosen = binds[firsts]
    missing[rows[chosen]] = reduced_costs[chosen] / entries[chosen]
    return missing


def _slackness(multipliers: Floats, values: Floats, lower: Floats, upper: Floats, noise: Floats) -> float:
    """Return the sum of each multiplier times the distance from its value to the side that it presses on."""
    presses = np.abs(multipliers) > noise
    distances = np.where(multipliers > 0, values - lower, upper - values)
    return float(np.abs(multipliers[presses]) @ distances[presses].clip(0))
