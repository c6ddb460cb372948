"""CP-SAT, through the native module of OR-Tools. Its usual `cp_model` would load pandas, and so double the start."""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gcsched.config import Config
from gcsched.support.text import counted
from tuning.backends.backend import Backend, as_text
from tuning.backends.cpsat_input import write_cp_model
from tuning.backends.job import TIME_LIMIT, Job, Outcome, Status
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.cpsat import OPTIONS, PRESETS
from tuning.problems.cp import CpModel, cp_sat_model, cp_sat_solver
from tuning.problems.mip import Mip
from tuning.problems.problem import IS_INTEGRAL, Point, Problem
from tuning.problems.solver_form import solver_form
from tuning.results import relative_gap

_STATUSES: dict[str, Status] = {"OPTIMAL": "optimal", "FEASIBLE": "feasible", "INFEASIBLE": "infeasible"}
_LONGEST_WAIT = 0.05
_SHORTEST_WAIT = 0.002


class CpSat(Backend):
    """For its own models, and for the MIPs on which it is exact."""

    name = "cpsat"
    label = "CP-SAT"
    install = "pip install 'gcsched[cpsat]'"
    package = "ortools"
    reads = (Mip, CpModel)
    input_suffix = ".pbtxt"
    options_suffix = ".txt"
    options = OPTIONS
    presets = PRESETS
    gap_option = "relative_gap_limit"

    def fixed_options(self, threads: int, gap: float) -> Config:
        return {"num_workers": threads, "relative_gap_limit": gap, "absolute_gap_limit": 0.0}

    def describe_defaults(self, threads: int) -> str:
        """With one worker, CP-SAT is another algorithm than the one that its users know, which has many."""
        return f"CP-SAT's defaults with {counted(threads, 'worker')}"

    def objection(self, features: Mapping[str, float]) -> str:
        if (objection := super().objection(features)) or features.get(IS_INTEGRAL, 1):
            return objection
        return "it takes every variable for an integer within ±10⁷, which could change this model's optimum"

    def version(self) -> str:
        import ortools
        from ortools.sat.python import cp_model_helper

        if not hasattr(cp_model_helper, "CpModelProto"):
            raise ImportError(f"OR-Tools {ortools.__version__} is too old")
        return str(ortools.__version__)

    def default_of(self, name: str) -> Any:
        from ortools.sat.sat_parameters_pb2 import SatParameters

        if (field := SatParameters.DESCRIPTOR.fields_by_name.get(name)) is None:
            return None
        value = field.default_value
        return "" if value == [] else field.enum_type.values_by_number[value].name if field.enum_type else value

    def accepts(self, name: str, value: Any) -> bool:
        from ortools.sat.python import cp_model_helper

        try:
            solver = cp_sat_solver(self.options_text({name: value}))
        except ValueError:
            return False
        return bool(solver.solve(cp_model_helper.CpModelProto()).status.name != "MODEL_INVALID")

    def write_input(self, problem: Problem, path: Path) -> float:
        if isinstance(problem, CpModel):
            text, objective_factor = problem.solver_text()
            path.write_text(text, encoding="utf-8")
            return objective_factor
        assert isinstance(problem, Mip)
        form = solver_form(problem.model)
        write_cp_model(form.model, path)
        return form.objective_factor

    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        options = {"random_seed": job.seed, **job.options}
        if options.get("num_search_workers"):  # the older name of num_workers, which CP-SAT refuses beside that one
            del options["num_workers"]
        # CP-SAT divides its gap by max(1, |objective|), which makes it an absolute one for a small objective.
        gap_limit = options.pop("relative_gap_limit")
        solver = cp_sat_solver(self.options_text(options))
        model = cp_sat_model(job.input.path.read_text(encoding="utf-8"))
        if job.start is not None:
            _set_hint(model, job.start)
        search = _Search(solver, monitor, gap_limit)
        response = search.run(model)
        if response.status.name == "MODEL_INVALID":
            raise ValueError(f"CP-SAT refuses the model or its options: {response.solution_info[:200]}")
        return lambda: search.outcome(response)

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
            f"solver.parameters.merge_text_format({text!r})",
            "solver.solve(model)",
        ]


def _set_hint(model: Any, start: Point) -> None:
    values = np.asarray(start)
    variables = np.flatnonzero(~np.isnan(values))
    model.clear_solution_hint()
    model.solution_hint.vars.extend(variables.tolist())
    model.solution_hint.values.extend([round(value) for value in values[variables].tolist()])


class _Search:
    """One solve, which is stopped at the gap limit or when the monitor has no time left."""

    def __init__(self, solver: Any, monitor: RunMonitor, gap_limit: float) -> None:
        self._solver = solver
        self._monitor = monitor
        self._gap_limit = gap_limit
        self._objective: float | None = None
        self._bound: float | None = None
        self._has_objective = False
        self._has_ended = threading.Event()

    def run(self, model: Any) -> Any:
        from ortools.sat.python import cp_model_helper

        note_solution = self._note_solution

        class Callback(cp_model_helper.SolutionCallback):
            def OnSolutionCallback(self: Any) -> None:
                note_solution(self.Response())

        self._has_objective = model.has_objective() or model.has_floating_point_objective()
        callback = Callback()
        self._solver.add_solution_callback(callback)
        self._solver.add_best_bound_callback(self._note_bound)
        threading.Thread(target=self._stop_in_time, daemon=True).start()
        try:
            return self._solver.solve(model)
        finally:
            self._has_ended.set()

    def _stop_in_time(self) -> None:
        """CP-SAT's own limit knows only the clock. A stop before the search has begun is lost, so it is repeated."""
        while not self._has_ended.wait(min(max(self._monitor.seconds_left(), _SHORTEST_WAIT), _LONGEST_WAIT)):
            if not self._monitor.seconds_left():
                self._solver.stop_search()

    def _note_solution(self, response: Any) -> None:
        self._objective = response.objective_value
        self._monitor.note_solution(response.objective_value, np.array(response.solution))
        self._note_bound(response.best_objective_bound)

    def _note_bound(self, bound: float) -> None:
        if not self._has_objective:
            return
        self._bound = bound
        self._monitor.note_bound(bound)
        if relative_gap(self._objective, self._bound) <= self._gap_limit:
            self._solver.stop_search()

    def outcome(self, response: Any) -> Outcome:
        status = _STATUSES.get(response.status.name, "unknown")
        if status == "infeasible":
            return Outcome(status)
        limit = "own limit on time, memory or conflicts" if self._monitor.seconds_left() else TIME_LIMIT
        if status == "unknown":
            return Outcome(limit=limit)
        if self._has_objective:
            self._monitor.note_bound(response.best_objective_bound)
        if (
            status == "optimal"
            or relative_gap(response.objective_value, response.best_objective_bound) <= self._gap_limit
        ):
            return Outcome("optimal", np.array(response.solution))
        return Outcome(status, np.array(response.solution), limit=limit)
