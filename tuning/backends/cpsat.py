"""CP-SAT, through OR-Tools."""

import os
import re
import time
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from gcsched.config import Config
from tuning.backends.backend import OFF, ON, RELATIVE_GAP, Backend, Job, Option, Outcome, Status, as_text
from tuning.problems.cp import CpModel
from tuning.problems.mip import Mip
from tuning.problems.problem import IS_INTEGRAL

_STATUSES: dict[str, Status] = {"OPTIMAL": "optimal", "FEASIBLE": "feasible", "INFEASIBLE": "infeasible"}
_REFUSALS = ("MODEL_INVALID", "INVALID_SOLVER_PARAMETERS", "ABNORMAL")
_SEARCHES = ("AUTOMATIC", "FIXED", "PORTFOLIO", "LP", "PSEUDO_COST", "PORTFOLIO_WITH_QUICK_RESTART")
_IMPROVEMENT = re.compile(r"(?m)^#\d+ +([\d.]+)s best:(\S+)")
_LIGHT_PRESOLVE = {"max_presolve_iterations": 1, "cp_model_probing_level": 0}


class CpSat(Backend):
    """For its own models, and for the MIPs on which it is exact."""

    name, label, install, options_suffix = "cpsat", "CP-SAT", "pip install 'gcsched[cpsat]'", ".txt"
    reads: ClassVar = {Mip: (".mps",), CpModel: tuple(CpModel.suffixes)}
    options: ClassVar = {
        "cp_model_presolve": ON,
        "max_presolve_iterations": Option(3, (1, 3)),
        "cp_model_probing_level": Option(2, (0, 1, 2)),
        "symmetry_level": Option(2, (0, 1, 2, 3)),
        "linearization_level": Option(1, (0, 1, 2), choices=True),
        "cut_level": Option(1, (0, 1)),
        "only_add_cuts_at_level_zero": OFF,
        "add_lp_constraints_lazily": ON,
        "max_cut_rounds_at_level_zero": Option(1, (1, 5)),
        "optimize_with_core": OFF,
        "search_branching": Option("AUTOMATIC_SEARCH", tuple(f"{name}_SEARCH" for name in _SEARCHES)),
        "exploit_all_lp_solution": ON,
        "exploit_best_solution": OFF,
        "use_phase_saving": ON,
        "use_erwa_heuristic": OFF,
        "initial_polarity": Option("POLARITY_FALSE", ("POLARITY_FALSE", "POLARITY_TRUE")),
        "use_sat_inprocessing": ON,
        "new_linear_propagation": ON,  # off, it aborts with use_dynamic_precedence_in_disjunctive, so that is left out
        "use_precedences_in_disjunctive_constraint": ON,
        "max_size_to_create_precedence_literals_in_disjunctive": Option(60, (0, 60)),
    }
    presets: ClassVar = {
        "no-lp": _LIGHT_PRESOLVE | {"linearization_level": 0},
        "max-lp": _LIGHT_PRESOLVE | {"linearization_level": 2},
        "no-cuts": _LIGHT_PRESOLVE | {"linearization_level": 2, "cut_level": 0, "add_lp_constraints_lazily": False},
        "core": _LIGHT_PRESOLVE | {"linearization_level": 0, "optimize_with_core": True},
    }

    def fixed_options(self, threads: int) -> Config:
        return {"num_workers": threads, "relative_gap_limit": RELATIVE_GAP, "absolute_gap_limit": 1e-6}

    def objection(self, features: Mapping[str, float]) -> str:
        if features.get(IS_INTEGRAL, 1):
            return ""
        return "it takes every variable for an integer within ±10⁷, which could change this model's optimum"

    def version(self) -> str:
        import ortools
        from ortools.linear_solver.python import model_builder  # noqa: F401 (so that no run is charged for it)
        from ortools.sat.python import cp_model

        if not hasattr(cp_model.CpModel().proto, "parse_text_format"):
            raise ImportError(f"OR-Tools {ortools.__version__} is too old")
        return str(ortools.__version__)

    def default_of(self, name: str) -> Any:
        from ortools.sat.sat_parameters_pb2 import SatParameters

        if (field := SatParameters.DESCRIPTOR.fields_by_name.get(name)) is None:
            return None
        value = field.default_value
        return "" if value == [] else field.enum_type.values_by_number[value].name if field.enum_type else value

    def accepts(self, name: str, value: Any) -> bool:
        from ortools.sat.python import cp_model

        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        is_read = solver.parameters.parse_text_format(self.options_text({name: value}))
        return bool(is_read and solver.solve(model) != cp_model.MODEL_INVALID)

    def solve(self, job: Job) -> Callable[[], Outcome]:
        started, reading, log = time.monotonic(), 0.0, job.path.with_name(f"{os.getpid()}.log")

        def parameters() -> str:
            nonlocal reading
            options, reading = {"random_seed": job.seed, **job.options}, time.monotonic() - started
            if job.time_limit is not None:
                options |= {"max_time_in_seconds": max(job.time_limit - reading, 0.0), "log_search_progress": True}
                os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)  # its wrapper for MIPs has no callback
            return self.options_text(options)

        name, values = (_solve_mip if job.path.suffix == ".mps" else _solve_cp)(job, parameters)
        if name in _REFUSALS:
            raise ValueError(f"CP-SAT refuses the model or its options: {name}")

        def outcome() -> Outcome:
            status, text = _STATUSES.get(name, "unknown"), log.read_text(errors="replace") if log.exists() else ""
            log.unlink(missing_ok=True)
            trace = [(reading + float(seconds), float(objective)) for seconds, objective in _IMPROVEMENT.findall(text)]
            return Outcome(status, values() if status in ("optimal", "feasible") else None, trace)

        return outcome

    def options_text(self, options: Config) -> str:
        return "".join(f"{name}: {as_text(value)}\n" for name, value in options.items())

    def python_lines(self, options: Config, file: str) -> list[str]:
        text = " ".join(self.options_text(options).splitlines())
        if file.endswith(Mip.suffixes):
            return [
                "from ortools.linear_solver.python import model_builder",
                "model, solver = model_builder.Model(), model_builder.Solver('sat')",
                f"model.import_from_mps_file({file!r})",
                f"solver.set_solver_specific_parameters({text!r})",
                "solver.solve(model)",
            ]
        return [
            "from ortools.sat.python import cp_model",
            "model, solver = cp_model.CpModel(), cp_model.CpSolver()",
            f"model.proto.parse_text_format(open({file!r}).read())",
            f"solver.parameters.parse_text_format({text!r})",
            "solver.solve(model)",
        ]


def _solve_mip(job: Job, parameters: Callable[[], str]) -> tuple[str, Callable[[], Any]]:
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    if not model.import_from_mps_string(job.path.read_text("latin-1")):  # the empty model would be optimal at 0
        raise ValueError("CP-SAT cannot read the model")
    solver.set_solver_specific_parameters(parameters())
    status = solver.solve(model).name
    variables = map(model.var_from_index, range(model.num_variables))
    return status, lambda: {variable.name: float(solver.value(variable)) for variable in variables}


def _solve_cp(job: Job, parameters: Callable[[], str]) -> tuple[str, Callable[[], Any]]:
    from ortools.sat import cp_model_pb2
    from ortools.sat.python import cp_model

    model, solver, content = cp_model.CpModel(), cp_model.CpSolver(), job.path.read_bytes()
    text = str(cp_model_pb2.CpModelProto.FromString(content)) if job.path.suffix == ".pb" else content.decode()
    if not (model.proto.parse_text_format(text) and solver.parameters.parse_text_format(parameters())):
        raise ValueError("CP-SAT cannot read the model or its options")
    return solver.status_name(solver.solve(model)), lambda: list(solver.response_proto.solution)
