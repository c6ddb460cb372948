"""Each solver as its own users call it: read an MPS file, solve it, and fetch the values. True means solved."""

from collections.abc import Callable

from gcsched.config import Config
from tuning.backends import BACKENDS


def highs(file: str, options: Config, seconds: float) -> bool:
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": float(seconds), **options}.items():
        solver.setOptionValue(name, value)
    solver.readModel(file)
    solver.run()
    return bool(solver.getSolution().col_value and solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def scip(file: str, options: Config, seconds: float) -> bool:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, **options})
    model.readProblem(file)
    model.optimize()
    return model.getStatus() in ("optimal", "gaplimit") and bool([model.getVal(x) for x in model.getVars()])


def cpsat(file: str, options: Config, seconds: float) -> bool:
    from ortools.linear_solver.python import model_builder

    model = model_builder.Model()
    model.import_from_mps_file(file)
    solver = model_builder.Solver("sat")
    text = BACKENDS["cpsat"].options_text({"max_time_in_seconds": seconds, "random_seed": 0, **options})
    solver.set_solver_specific_parameters(text)
    return bool(solver.solve(model) == model_builder.SolveStatus.OPTIMAL)


SOLVERS: dict[str, Callable[[str, Config, float], bool]] = {"highs": highs, "scip": scip, "cpsat": cpsat}
