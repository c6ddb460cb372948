"""SCIP, through PySCIPOpt."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gcsched.config import Config
from tuning.backends.backend import Backend
from tuning.backends.job import TIME_LIMIT, Job, Outcome, Status
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.scip import FORMER_DEFAULTS, LP_OPTIONS, LP_PRESETS, OPTIONS, PRESETS
from tuning.backends.scip_input import write_mps
from tuning.problems.linear_model import Floats
from tuning.problems.mip import Mip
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
        assert isinstance(problem, Mip)
        form = solver_form(problem.model)
        write_mps(form.model, path)
        return form.objective_factor

    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        model = _quiet_model()
        model.setParams({"randomization/randomseedshift": job.seed, **self.native_options(job.options)})
        model.readProblem(str(job.input.path))
        # SCIP sorts the variables by type, and adds some of its own for indicator constraints.
        variables = [variable for variable in model.getVars() if variable.name.startswith("x")]
        variables.sort(key=lambda variable: int(variable.name[1:]))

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
            return Outcome(status or "feasible", best_point(), limit=limit)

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
