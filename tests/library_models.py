"""One small model in each modelling library, and what each library says after a solve.

Each function builds the model of a `case`: "mip" and "infeasible" are a maximisation with a constant, and "lp-max" and
"lp-min" are its relaxation. It returns the model, the library's own solve, and a function that reads the result from
where that library's users do.
"""

import math
import warnings

CASES = ("mip", "infeasible", "lp-max", "lp-min")


def _data(case):
    """The objective's sign, and the least that x must be."""
    return -1 if case == "lp-min" else 1, 50 if case == "infeasible" else 1.25


def pulp_model(case):
    import pulp

    sign, least = _data(case)
    problem = pulp.LpProblem("plan", pulp.LpMaximize if sign > 0 else pulp.LpMinimize)
    kind = "Continuous" if case.startswith("lp") else "Integer"
    x, y, z = (problem.add_variable(name, 0, upper, kind) for name, upper in (("x", 9), ("y", 9), ("z", 1)))
    problem += sign * (x + 5 * y + 4 * z + 7)
    rows = {"room": 2 * x + 3 * y + z <= 12.5, "least": x >= least, "loose": x + y >= 1}
    for name, row in rows.items():
        problem += row, name

    def solve():
        with warnings.catch_warnings(action="ignore"):
            problem.solve(pulp.PULP_CBC_CMD(msg=False))

    def read():
        result = {"status": problem.status, "solution status": problem.sol_status}
        if case != "infeasible":
            result |= {"objective": problem.objective.value(), "x": x.value(), "y": y.value(), "z": z.value()}
            result |= {f"slack {name}": row.slack for name, row in rows.items()}
        if case.startswith("lp"):
            result |= {name: row.pi for name, row in rows.items()} | {"reduced z": z.dj}
        return result

    return problem, solve, read


def pyomo_model(case):
    import pyomo.environ as pyo

    sign, least = _data(case)
    model = pyo.ConcreteModel()
    domain = pyo.Reals if case.startswith("lp") else pyo.Integers
    model.v = pyo.Var(["x", "y", "z"], domain=domain, bounds=lambda _, name: (0, 1 if name == "z" else 9))
    model.fixed = pyo.Var(initialize=2)
    model.fixed.fix()
    x, y, z = model.v.values()
    sense = pyo.maximize if sign > 0 else pyo.minimize
    model.gain = pyo.Objective(expr=sign * (x + 5 * y + 4 * z + 5 + model.fixed), sense=sense)
    model.room = pyo.Constraint(expr=(3, model.fixed * x + 3 * y + z + 1, 13.5))
    model.least = pyo.Constraint(expr=x >= least)
    model.loose = pyo.Constraint(expr=x + y >= 1)
    if case.startswith("lp"):
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    def solve():
        pyo.SolverFactory("appsi_highs").solve(model, load_solutions=case != "infeasible")

    def read():
        result = {name: variable.value for name, variable in model.v.items()}
        if case != "infeasible":
            result |= {"objective": pyo.value(model.gain), "stale": x.stale}
        if case.startswith("lp"):
            result |= {row.name: dual for row, dual in model.dual.items()} | {"reduced z": model.rc[z]}
        return result

    return model, solve, read


def linopy_model(case):
    """linopy takes no constant in an objective, so a fixed variable stands for it."""
    import linopy
    import pandas as pd

    sign, least = _data(case)
    model = linopy.Model()
    names = pd.Index(["x", "masked", "y", "z"], name="name")
    upper = pd.Series([9, 9, 9, 1], names)
    mask = pd.Series(names != "masked", names)
    v = model.add_variables(0, upper, name="v", integer=not case.startswith("lp"), mask=mask)
    one = model.add_variables(1, 1, name="one", scaling=4)
    x, y, z = (v.sel(name=name, drop=True) for name in "xyz")
    model.add_objective(sign * (x + 5 * y + 4 * z + 7 * one), sense="max" if sign > 0 else "min", scaling=10)
    model.add_constraints(2 * x + 3 * y + z + one <= 13.5, name="room", scaling=0.5)
    model.add_constraints(x >= least, name="least", freeze=True)
    model.add_constraints(x + y >= 1, name="loose")

    def read():
        result = {"status": model.status, "condition": model.termination_condition}
        if case != "infeasible":
            result |= v.solution.to_series().fillna(math.inf).to_dict()
            result |= {"objective": model.objective.value, "one": float(one.solution)}
        if case.startswith("lp"):
            result |= {name: float(model.constraints[name].dual) for name in model.constraints}
        return result

    return model, lambda: model.solve("highs", output_flag=False), read


def pywraplp_model(case):
    from ortools.linear_solver import pywraplp

    sign, least = _data(case)
    solver = pywraplp.Solver.CreateSolver("GLOP" if case.startswith("lp") else "SCIP")
    x, y, z = (solver.Var(0, upper, not case.startswith("lp"), name) for name, upper in (("x", 9), ("y", 9), ("z", 1)))
    (solver.Maximize if sign > 0 else solver.Minimize)(sign * (x + 5 * y + 4 * z + 7))
    rows = [solver.Add(2 * x + 3 * y + z <= 12.5, "room"), solver.Add(x >= least, "least"), solver.Add(x + y >= 1)]

    def read():
        result = {variable.name(): variable.solution_value() for variable in (x, y, z)}
        result["objective"] = solver.Objective().Value()
        if case.startswith("lp"):
            result |= {row.name(): row.dual_value() for row in rows} | {"reduced z": z.reduced_cost()}
        return result

    return solver, solver.Solve, read


BUILDERS = {"pulp": pulp_model, "pyomo": pyomo_model, "linopy": linopy_model, "ortools": pywraplp_model}


def cp_sat_model(case):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    x, y = (model.new_int_var(0, 9, name) for name in "xy")
    z = model.new_bool_var("z")
    model.maximize(x + 5 * y + 4 * z + 7)
    model.add(2 * x + 3 * y + z <= 12)
    model.add(x >= (50 if case == "infeasible" else 2))
    return model, [x, y, z, ~z, 2 * x - y + 1, 0.5 * y, 3]
