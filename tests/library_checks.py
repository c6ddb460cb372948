"""The checks of `test_libraries.py`, which run in processes of their own: HiGHS and OR-Tools may not share one."""

import contextlib
import io
import runpy

import numpy as np
import pytest

import portfolio
import tuning
from gcsched.errors import InputError, RunError
from portfolio import solve_file, solve_problem, write_problem
from tests.library_models import BUILDERS, CASES, cp_sat_model
from tests.studies import FakeClock, count_executions
from tests.support import ROOT
from tuning.backends.installed import Installed
from tuning.runs import Attempt


def run(check, *arguments):
    """Run a check. A failure of `pytest.raises` cannot be sent to another process, so it becomes one that can."""
    try:
        return check(*arguments)
    except pytest.fail.Exception as failure:
        raise AssertionError(str(failure)) from failure


def agrees_with_its_own_solve(folder, library):
    for case in CASES:
        _, own_solve, read = BUILDERS[library](case)
        own_solve()
        expected = read()
        for solver in ("highs", "scip"):
            problem, _, read = BUILDERS[library](case)
            found = solve_problem(problem, solver=solver)
            assert read() == pytest.approx(expected), (case, solver, read(), expected)
            assert found.status == ("infeasible" if case == "infeasible" else "optimal")
            assert found.objective == pytest.approx(expected.get("objective") if case != "infeasible" else None)
        write_problem(problem, folder / "written.mps.gz")
        from_file = solve_file(folder / "written.mps.gz", solver="scip")
        assert (from_file.objective, from_file.values, from_file.duals) == (found.objective, found.values, found.duals)


def cp_sat_agrees_with_its_own_solve(folder):
    from ortools.sat.python import cp_model

    model, expressions = cp_sat_model("mip")
    solver = cp_model.CpSolver()
    solver.solve(model)
    found = solve_problem(model, solver="cpsat")
    assert (found.status, found.objective) == ("optimal", solver.objective_value)
    assert list(map(found.value, expressions)) == list(map(solver.float_value, expressions))
    for name in ("a.pb", "a.pbtxt.xz"):
        write_problem(model, folder / name)
        assert solve_file(folder / name, solver="cpsat").objective == found.objective
    with pytest.raises(InputError, match=r"a\.mps: give the CP-SAT model a file that ends in \.pb"):
        write_problem(model, folder / "a.mps")
    with pytest.raises(InputError, match="the CP-SAT model: this study or solver takes only MPS or LP"):
        solve_problem(model, solver="highs")
    infeasible = solve_problem(cp_sat_model("infeasible")[0], solver="cpsat")
    assert infeasible.status == "infeasible"
    with pytest.raises(RunError, match="no values, because the status is 'infeasible'"):
        infeasible.value(expressions[0])


def starts_from_its_values_and_clears_them_when_infeasible(folder, library):
    problem, _, read = BUILDERS[library]("mip")
    starts = []

    def submit(solver, job, real=Installed.submit):
        starts.append(job.start)
        real(solver, job)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Installed, "submit", submit)
        first = solve_problem(problem, solver="highs")
        solve_problem(problem, solver="highs")
    assert starts[0] is None
    assert starts[1].tolist() == list(first.values.values())

    problem, _, read = BUILDERS[library]("lp-max")
    solve_problem(problem, solver="highs")
    if library == "pulp":
        problem += problem.variables()[0] >= 50
        solve_problem(problem, solver="highs")
        assert {value for key, value in read().items() if "status" not in key} == {None}
    elif library == "pyomo":
        problem.least.set_value(problem.v["x"] >= 50)
        solve_problem(problem, solver="highs")
        assert ([x.value for x in problem.v.values()], len(problem.dual), problem.fixed.value) == ([None] * 3, 0, 2)
    else:
        problem.add_constraints(problem.variables["one"] >= 50)
        solve_problem(problem, solver="highs")
        assert problem.objective.value is None
        assert "solution" not in problem.variables["v"].data and "dual" not in problem.constraints["room"].data


def refuses_what_is_not_linear(folder):
    import linopy
    import pulp
    import pyomo.environ as pyo
    from pyomo.gdp import Disjunction

    def pyomo_with(name, component):
        model = BUILDERS["pyomo"]("mip")[0]
        model.add_component(name, component(model.v["x"]))
        return model

    quadratic = linopy.Model()
    x = quadratic.add_variables(0, 1, name="x")
    quadratic.add_objective(x * x)
    twins = pulp.LpProblem()
    twins += twins.add_variable("x") + twins.add_variable("x")
    not_a_number = pyomo_with("odd", lambda x: pyo.Constraint(expr=np.nan * x <= 1))
    for problem, words in (
        (pyomo_with("square", lambda x: pyo.Constraint(expr=x * x <= 4)), "'square' is quadratic or nonlinear"),
        (pyomo_with("second", lambda x: pyo.Objective(expr=x)), "'gain' and 'second' are both active objectives"),
        (pyomo_with("either", lambda x: Disjunction(expr=[[x <= 1], [x >= 3]])), "either.* is a Disjunct"),
        (not_a_number, r"'v\[x\]' has the coefficient nan in row 'odd'"),
        (pyo.AbstractModel(), "it is abstract"),
        (quadratic, "the linopy model: its objective is quadratic"),
        (twins, "2 variables have the name 'x'"),
        (pulp.LpProblem(), "it has no variable"),
        ("a.mps", "expected a PuLP LpProblem, .* not a str"),
    ):
        with pytest.raises(InputError, match=words):
            solve_problem(problem, solver="highs")


def keeps_ordered_sets_indicators_and_odd_names(folder):
    import linopy
    import pulp
    import pyomo.environ as pyo

    gains = [3, 1, 2]
    in_pulp = pulp.LpProblem(sense=pulp.LpMaximize)
    members = [in_pulp.add_variable(f"x{place}", 0, 1) for place in range(3)]
    in_pulp += pulp.lpDot(gains, members)
    in_pulp.sos2["neighbours"] = {members[2]: 3, members[0]: 1, members[1]: 2}

    in_pyomo = pyo.ConcreteModel()
    places = ["New York", "New_York", "Köln\n"]
    in_pyomo.x = pyo.Var(places, bounds=(0, 1))
    in_pyomo.gain = pyo.Objective(expr=np.dot(gains, list(in_pyomo.x.values())), sense=pyo.maximize)
    in_pyomo.objective = pyo.Constraint(expr=in_pyomo.x["New York"] <= 1)
    in_pyomo.neighbours = pyo.SOSConstraint(var=in_pyomo.x, sos=2)

    in_linopy = linopy.Model()
    x = in_linopy.add_variables(0, 1, coords={"place": range(3)}, name="*")
    in_linopy.add_sos_constraints(x, 2, "place")
    is_open = in_linopy.add_variables(binary=True, name="is open")
    batch = in_linopy.add_variables(5, 9, semi_continuous=True, name="is_open")
    in_linopy.add_indicator_constraints(is_open, 1, x.sum() <= 0)
    in_linopy.add_constraints(batch <= 4)
    in_linopy.add_objective((x * np.array(gains)).sum() + is_open + batch, sense="max")

    for problem in (in_pulp, in_pyomo, in_linopy):
        found = solve_problem(problem, solver="highs,scip")
        write_problem(problem, folder / "written.mps")
        from_file = solve_file(folder / "written.mps", solver="scip")
        assert (found.objective, from_file.objective, len(from_file.values)) == (4, 4, len(found.values))
    assert list(found.values)[3:] == ["is open", "is_open"]


def a_study_knows_its_models_again(folder):
    def tuned(instances):
        with pytest.MonkeyPatch.context() as patch:
            tasks = count_executions(patch)
            tuning.tune("40runs", solver="highs", instances=instances, cutoff=60, workers=1, study=folder)
        return len(tasks)

    def models():
        return {"Mon/1": BUILDERS["pulp"]("mip")[0], 2: BUILDERS["pyomo"]("lp-max")[0]}

    assert tuned(models()) > 0
    assert tuned(models()) == 0
    assert tuned(list(models().values())[::-1]) == 0
    answers = tuning.load_runs(folder).dropna(subset="answer").groupby("instance")["answer"].max().to_dict()
    assert answers == pytest.approx({"Mon/1": 23, "2": 27.25})
    with pytest.raises(InputError, match=r"instances\[1\]: expected a PuLP LpProblem"):
        tuned([models()[2], "a.mps"])


def pretend(task):
    """Every run takes half of the cutoff."""
    seconds = task.key.cutoff / 2
    if task.cap and task.cap < seconds:
        return Attempt("capped", cpu_seconds=task.cap)
    return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds)


def the_example_runs(folder, name):
    """Return what it prints. The study's runs are made up, and the last solve is real."""
    script = ROOT / "examples" / f"with_{name}.py"
    assert len(script.read_text().splitlines()) <= 20
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as printed:
        patch.chdir(folder)
        patch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
        FakeClock(patch)
        count_executions(patch, pretend=pretend)
        names = runpy.run_path(str(script))
    assert not portfolio.choose_solver(names["today"], folder / "study").is_stranger
    return printed.getvalue().splitlines()[-1]
