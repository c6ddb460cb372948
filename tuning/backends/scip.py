"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gcsched.config import Config
from gcsched.support.array_types import Floats
from tuning.backends.backend import Backend, padded_start
from tuning.backends.job import TIME_LIMIT, Job, Outcome, Status
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.scip import FORMER_DEFAULTS, LP_OPTIONS, LP_PRESETS, OPTIONS, PRESETS
from tuning.problems.mip import Mip
from tuning.problems.mip_files.mps_writer import mps_lines
from tuning.problems.problem import Problem
from tuning.problems.solver_form import solver_form

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible or unbounded",
}
_LIMITS = {"timelimit": TIME_LIMIT, "memlimit": "memory limit", "sollimit": "solution limit"}
_CPU_CLOCK = 1
_WALL_CLOCK = 2
_EMPHASIS_SETTERS = {
    "heuristics/emphasis": "setHeuristics",
    "presolving/emphasis": "setPresolve",
    "separating/emphasis": "setSeparating",
}


class Scip(Backend):
    """For MIPs and LPs. Its search has one thread, however many are asked for."""

    name = "scip"
    label = "SCIP"
    install = "pip install 'gcsched[scip]'"
    package = "pyscipopt"
    reads = (Mip,)
    input_suffix = ".mps"
    options_suffix = ".set"
    file_options = r"(filename|optfile|setname|prefix|lib|path|dir)$"
    options = OPTIONS
    presets = PRESETS
    lp_options = LP_OPTIONS
    lp_presets = LP_PRESETS
    former_defaults = FORMER_DEFAULTS
    gap_option = "limits/gap"
    gives_duals = True

    def fixed_options(self, threads: int, gap: float) -> Config:
        return {"limits/gap": gap}

    def objection(self, features: Mapping[str, float]) -> str:
        return ""

    def describe_defaults(self, threads: int) -> str:
        return "SCIP's defaults"

    def native_options(self, options: Config) -> Config:
        """An emphasis is a command of SCIP's shell, which sets many parameters. Any other option overrides it."""
        emphases = {name: value for name, value in options.items() if name in _EMPHASIS_SETTERS}
        if not emphases:
            return options
        from pyscipopt import SCIP_PARAMSETTING

        model = _quiet_model()
        defaults = model.getParams()
        for name, value in sorted(emphases.items()):
            if value != "default":  # Setting the default would undo a part of another emphasis.
                getattr(model, _EMPHASIS_SETTERS[name])(getattr(SCIP_PARAMSETTING, value.upper()))
        changed = {name: value for name, value in model.getParams().items() if value != defaults[name]}
        return changed | {name: value for name, value in options.items() if name not in emphases}

    def version(self) -> str:
        model = _quiet_model()
        return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"

    def default_of(self, name: str) -> Any:
        return "default" if name in _EMPHASIS_SETTERS else _defaults().get(name)

    def accepts(self, name: str, value: Any) -> bool:
        if name in _EMPHASIS_SETTERS:
            return value in ("default", "off", "fast", "aggressive")
        try:
            (model := _quiet_model()).setParam(name, value)
        except Exception:
            return False
        return bool(model.getParam(name) == value)

    def write_input(self, problem: Problem, path: Path) -> float:
        """The variables are called x0, x1 and so on, and the rows r0, r1, so that no name can be misread."""
        assert isinstance(problem, Mip)
        form = solver_form(problem.model)
        numbered = form.model._replace(
            sense=1,
            column_names=[f"x{column}" for column in range(len(form.model.costs))],
            row_names=[f"r{row}" for row in range(len(form.model.row_lower))],
        )
        with path.open("w") as file:
            file.writelines(mps_lines(numbered))
        return form.objective_factor

    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        model = _quiet_model()
        model.setParams({"randomization/randomseedshift": job.seed, **self.native_options(job.options)})
        model.readProblem(str(job.input.path))
        # SCIP sorts the variables by type, and adds some of its own for indicator constraints.
        variables = [variable for variable in model.getVars() if variable.name.startswith("x")]
        variables.sort(key=lambda variable: int(variable.name[1:]))
        rows = sorted(model.getConss(), key=lambda row: int(row.name[1:])) if job.wants_duals else []
        if job.wants_duals:
            _keep_the_rows(model)
        if job.start is not None:
            _set_start(model, variables, padded_start(job.start, len(variables)))

        def best_point() -> Floats:
            best = model.getBestSol()
            return np.array([model.getSolVal(best, variable) for variable in variables])

        _report_to(monitor, model, best_point)
        if monitor.seconds_left() < math.inf:
            model.setParam("timing/clocktype", _WALL_CLOCK if job.limits.by_clock else _CPU_CLOCK)
            model.setParam("limits/time", min(monitor.seconds_left(), model.getParam("limits/time")))
        model.optimize()

        def outcome() -> Outcome:
            own_status = model.getStatus()
            status = _STATUSES.get(own_status)
            if status not in (None, "optimal"):
                return Outcome(status or "unknown")
            if not status and not own_status.endswith("limit"):
                raise ValueError(f"SCIP ended with the status {own_status!r}")
            limit = "" if status else _LIMITS.get(own_status, own_status.replace("limit", " limit"))
            monitor.note_bound(model.getDualbound())
            if not model.getNSols():
                return Outcome(limit=limit)
            duals = _duals(model, rows) if job.wants_duals and status else None
            return Outcome(status or "feasible", best_point(), limit=limit, duals=duals)

        return outcome

    def options_text(self, options: Config) -> str:
        def text(value: Any) -> str:
            if isinstance(value, str) and len(value) != 1:
                return f'"{value}"'
            return str(value).upper() if isinstance(value, bool) else str(value)

        return "".join(f"{name} = {text(value)}\n" for name, value in options.items())

    def python_lines(self, options: Config, file: str) -> list[str]:
        settings = [f"model.setParam({name!r}, {value!r})" for name, value in options.items()]
        ending = [f"model.readProblem({file!r})", "model.optimize()"]
        return ["import pyscipopt", "model = pyscipopt.Model()", *settings, *ending]


def _quiet_model() -> Any:
    import pyscipopt

    (model := pyscipopt.Model()).hideOutput()
    return model


def _set_start(model: Any, variables: list[Any], start: Floats) -> None:
    """SCIP completes a partial solution with a heuristic."""
    is_whole = len(variables) == model.getNVars() and not np.isnan(start).any()
    solution = model.createSol() if is_whole else model.createPartialSol()
    for column in np.flatnonzero(~np.isnan(start)).tolist():
        model.setSolVal(solution, variables[column], start[column])
    model.addSol(solution)


def _keep_the_rows(model: Any) -> None:
    """SCIP has duals only if its LP solver gets the model unchanged. That solver still presolves by itself."""
    from pyscipopt import SCIP_PARAMSETTING

    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.disablePropagation()


def _duals(model: Any, rows: list[Any]) -> Floats:
    """SCIP makes a bound of a row with one variable, so `checked_duals` has to give such a row its dual."""
    return np.array([model.getDualsolLinear(row) for row in rows])


def _report_to(monitor: RunMonitor, model: Any, best_point: Callable[[], Floats]) -> None:
    from pyscipopt import SCIP_EVENTTYPE

    def on_solution(*_: object) -> None:
        monitor.note_solution(model.getSolObjVal(model.getBestSol()), best_point())

    def on_bound(*_: object) -> None:
        monitor.note_bound(model.getDualbound())

    model.attachEventHandlerCallback(on_solution, [SCIP_EVENTTYPE.BESTSOLFOUND], name="solutions")
    model.attachEventHandlerCallback(on_bound, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED], name="bounds")


@cache
def _defaults() -> dict[str, Any]:
    return dict(_quiet_model().getParams())
