"""Models with parts that their libraries drop, hide or reuse. `test_libraries.py` runs these like `library_checks`."""

import math
import signal
import sys

import numpy as np
import pytest

from gcsched.errors import InputError
from portfolio import solve_file, solve_problem, write_problem
from tuning.call_arguments import with_target
from tuning.lifecycle import Setup


def linopy_rows_without_a_live_variable_are_dropped(folder):
    import linopy
    import pandas as pd
    import xarray as xr

    for mask, objective, duals in [([True, False, True], 4, [1, math.nan, 1]), ([False, True], 2, [math.nan, 1])]:
        model = linopy.Model()
        hours = pd.RangeIndex(len(mask), name="hour")
        x = model.add_variables(0, coords=[hours], name="x", mask=xr.DataArray(mask, [hours]))
        limit = model.add_constraints(x <= xr.DataArray(hours + 1, [hours]), name="limit")
        model.add_objective(x.sum(), sense="max")
        assert solve_problem(model, solver="highs").objective == objective
        np.testing.assert_array_equal(limit.dual, duals)

    model = linopy.Model()
    x = model.add_variables(0, 10, coords=[pd.RangeIndex(2, name="hour")], name="x")
    model.add_constraints(x.shift(hour=1) >= 4)
    model.add_objective(x.sum())
    assert solve_problem(model, solver="highs").objective == 4


def linopy_takes_a_partial_start_before_any_solve(folder):
    import linopy
    import xarray as xr

    from tuning.problems.libraries import adapter_for

    model = linopy.Model()
    is_open = model.add_variables(binary=True, name="open")
    flow = model.add_variables(0, 5, name="flow")
    model.add_objective(is_open + flow)
    is_open.solution = xr.DataArray(1.0)
    np.testing.assert_array_equal(adapter_for(model).start, [1, math.nan])


def pyomo_variables_with_no_effect_get_values(folder):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.price = pyo.Param(initialize=-1, mutable=True)
    model.x = pyo.Var(bounds=(1, 9))
    model.y = pyo.Var(bounds=(2, 5))
    model.unused = pyo.Var()
    model.cost = pyo.Objective(expr=model.x + model.price * model.y)
    model.room = pyo.Constraint(expr=model.x <= 4)
    solve_problem(model, solver="highs")
    model.price = 0
    model.y.setub(3)
    solve_problem(model, solver="highs")
    assert 2 <= model.y.value <= 3
    assert model.unused.value is None

    model.y.fix(2)
    for value, status, objective in [(4, "optimal", 4), (5, "infeasible", None)]:
        model.x.fix(value)
        for solver in ("highs", "scip"):
            found = solve_problem(model, solver=solver)
            assert (found.status, found.objective, model.x.value) == (status, objective, value)
    model.x.fix(None)
    with pytest.raises(InputError, match="'x' is fixed, but has no value"):
        solve_problem(model, solver="highs")


def a_range_with_one_huge_side_keeps_the_other(folder):
    import pyomo.environ as pyo

    for lower, upper, sense, optimum in [(-sys.maxsize, 5.3, pyo.maximize, 5.3), (-5.3, 1e15, pyo.minimize, -5.3)]:
        model = pyo.ConcreteModel()
        model.x = pyo.Var()
        model.ranges = pyo.Constraint(expr=(lower, model.x, upper))
        model.goal = pyo.Objective(expr=model.x, sense=sense)
        write_problem(model, folder / "range.mps")
        assert solve_file(folder / "range.mps", solver="highs").objective == optimum
        assert solve_problem(model, solver="scip").objective == pytest.approx(optimum)


def one_model_with_changing_data_gives_several_instances(folder):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.demand = pyo.Param(initialize=0, mutable=True)
    model.x = pyo.Var()
    model.served = pyo.Constraint(expr=model.x >= model.demand)

    def on_day(demand):
        model.demand = demand
        return model

    setup, _ = with_target(Setup(folder, map(on_day, [1, 2, 3])), None, None, {"solver": "highs"})
    assert len({entry.digest for entry, _ in setup.listed}) == 3
    with pytest.raises(InputError, match=r"instances\[0\] and instances\[1\] are one object"):
        with_target(Setup(folder, [on_day(1), on_day(2)]), None, None, {"solver": "highs"})


def pulp_tells_unbounded_from_infeasible(folder):
    import pulp

    for parity, status in [(0, "Unbounded"), (1, "Infeasible")]:
        problem = pulp.LpProblem("open", pulp.LpMaximize)
        x = problem.add_variable("x", 0, cat="Integer")
        y = problem.add_variable("y", 0)
        z = problem.add_variable("z", 0, 9, cat="Integer")
        problem += x + y
        problem += x - y <= 2
        problem += 2 * z == 4 + parity
        solve_problem(problem, solver="highs")
        assert pulp.LpStatus[problem.status] == status


def ctrl_c_at_the_end_of_a_solve_reaches_the_caller(folder):
    import pulp

    problem = pulp.LpProblem("small")
    x = problem.add_variable("x", 3)
    problem += x

    def interrupt_at_the_end(progress):
        if progress.gap == 0:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve_problem(problem, solver="highs", on_progress=interrupt_at_the_end, workers=None, seed=None)
    assert x.value() == 3
    with pytest.raises(ZeroDivisionError):
        solve_problem(problem, solver="highs", on_progress=lambda _: 1 / 0)
    assert x.value() is None


def pywraplp_shows_nothing_of_an_earlier_solve(folder):
    from ortools.linear_solver import pywraplp

    model = pywraplp.Solver.CreateSolver("GLOP")
    first = model.NumVar(0, 9, "x")
    second = model.NumVar(0, 9, "x")
    room = model.Add(first + second <= 4)
    model.Maximize(3 * first + second)
    found = solve_problem(model, solver="highs")
    assert (found.value(first), found.value(second), room.dual_value()) == (4, 0, 3)
    model.Maximize(7 * first + second)
    solve_problem(model, solver="highs", duals=False)
    assert math.isnan(room.dual_value())

    model = pywraplp.Solver.CreateSolver("SAT")
    model.Maximize(7 * model.IntVar(0, 4, "x"))
    solve_problem(model, solver="highs")
    assert model.Objective().BestBound() == 28
