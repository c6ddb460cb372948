"""HiGHS, through highspy."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gcsched.config import Config
from gcsched.support.array_types import Floats
from tuning.backends.backend import Backend, as_text, padded_start
from tuning.backends.job import TIME_LIMIT, Job, Outcome, Status
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.highs import LP_OPTIONS, LP_PRESETS, OPTIONS, PRESETS
from tuning.problems.linear_model import LinearModel
from tuning.problems.mip import Mip
from tuning.problems.problem import Problem
from tuning.problems.solver_form import SolverForm, solver_form

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible or unbounded",
}
_LIMITS = {
    "kTimeLimit": TIME_LIMIT,
    "kInterrupt": TIME_LIMIT,
    "kIterationLimit": "iteration limit",
    "kSolutionLimit": "limit on nodes or solutions",
    "kObjectiveBound": "objective bound",
    "kObjectiveTarget": "objective target",
}
_FEASIBLE_SOLUTION = 2
_TOLERANCE_FOR_COUNTERS = 1e-8
_NODES_TO_COMPLETE_A_START = 500
_SHARE_TO_COMPLETE_A_START = 0.25


class Highs(Backend):
    """For MIPs and LPs."""

    name = "highs"
    label = "HiGHS"
    install = "pip install 'gcsched[highs]'"
    package = "highspy"
    reads = (Mip,)
    input_suffix = ".pickle"
    options_suffix = ".txt"
    options = OPTIONS
    presets = PRESETS
    lp_options = LP_OPTIONS
    lp_presets = LP_PRESETS
    gap_option = "mip_rel_gap"
    gives_duals = True

    def fixed_options(self, threads: int, gap: float) -> Config:
        options: Config = {"threads": threads, "mip_rel_gap": gap, "mip_abs_gap": 0.0}
        if threads > 1:
            options["parallel"] = "on"
        return options

    def version(self) -> str:
        return str(_quiet_solver().version())

    def default_of(self, name: str) -> Any:
        status, value = _quiet_solver().getOptionValue(name)
        return value if status.name == "kOk" else None

    def accepts(self, name: str, value: Any) -> bool:
        return bool(_quiet_solver().setOptionValue(name, as_text(value)).name == "kOk")

    def write_input(self, problem: Problem, path: Path) -> float:
        assert isinstance(problem, Mip)
        form = solver_form(problem.model)
        path.write_bytes(pickle.dumps(form))
        return form.objective_factor

    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        form: SolverForm = pickle.loads(job.input.path.read_bytes())
        is_mip = bool(form.model.is_integer.any())
        start = _whole_start(form, job, monitor) if is_mip else None
        highs = _loaded_solver(form, job, monitor)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if is_mip:
            _report_to(monitor, highs)
        highs.run()
        return lambda: _outcome(highs, monitor, is_mip, job.wants_duals)

    def options_text(self, options: Config) -> str:
        return "".join(f"{name} = {as_text(value)}\n" for name, value in options.items())

    def python_lines(self, options: Config, file: str) -> list[str]:
        settings = [f"highs.setOptionValue({name!r}, {value!r})" for name, value in options.items()]
        return ["import highspy", "highs = highspy.Highs()", *settings, f"highs.readModel({file!r})", "highs.run()"]


def _quiet_solver() -> Any:
    import highspy

    (highs := highspy.Highs()).setOptionValue("output_flag", False)
    return highs


def _pass_model(highs: Any, model: LinearModel) -> None:
    import highspy

    sizes = len(model.costs), len(model.row_lower), len(model.entries)
    layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), model.constant
    vectors = model.costs, model.lower, model.upper, model.row_lower, model.row_upper
    matrix = model.column_starts().astype(np.int32), model.rows.astype(np.int32), model.entries
    status = highs.passModel(*sizes, *layout, *vectors, *matrix, model.is_integer.astype(np.int32))
    if status.name != "kOk":  # a warning here means that HiGHS has changed the model
        raise ValueError("HiGHS does not take the model as it is; look for numbers of extreme size in it")


def _loaded_solver(form: SolverForm, job: Job, monitor: RunMonitor) -> Any:
    highs = _quiet_solver()
    if form.has_counters:
        highs.setOptionValue("mip_feasibility_tolerance", _TOLERANCE_FOR_COUNTERS)
    for name, value in {"random_seed": job.seed, **job.options}.items():
        if highs.setOptionValue(name, as_text(value)).name != "kOk":
            raise ValueError(f"HiGHS refuses {name} = {value}")
    _pass_model(highs, form.model)
    if job.limits.by_clock:  # HiGHS's own limit knows only the clock, but it reaches further than the callback
        highs.setOptionValue("time_limit", min(monitor.seconds_left(), job.options.get("time_limit", np.inf)))
    return highs


def _whole_start(form: SolverForm, job: Job, monitor: RunMonitor) -> Floats | None:
    """Return the job's start with a value for every variable, if a short search can complete it.

    HiGHS would complete it too, but would report the bound of that restricted search as if it were the model's.
    """
    if job.start is None:
        return None
    model = form.model
    start = padded_start(job.start, len(model.costs))
    if not np.isnan(start).any():
        return np.where(model.is_integer, np.round(start), start)
    is_fixed = model.is_integer & ~np.isnan(start)
    if not is_fixed.any():
        return None
    lower = np.where(is_fixed, np.round(start), model.lower)
    upper = np.where(is_fixed, np.round(start), model.upper)
    highs = _loaded_solver(form._replace(model=model._replace(lower=lower, upper=upper)), job, monitor)
    highs.setOptionValue("mip_max_nodes", _NODES_TO_COMPLETE_A_START)
    highs.setOptionValue("time_limit", _SHARE_TO_COMPLETE_A_START * monitor.seconds_left())
    highs.run()
    if highs.getInfo().primal_solution_status != _FEASIBLE_SOLUTION:
        return None
    return np.array(highs.getSolution().col_value)


def _report_to(monitor: RunMonitor, highs: Any) -> None:
    def on_solution(event: Any) -> None:
        monitor.note_solution(event.data_out.objective_function_value, np.array(event.data_out.mip_solution))

    def on_progress(event: Any) -> None:
        monitor.note_bound(event.data_out.mip_dual_bound)
        if not monitor.seconds_left():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_progress)


def _outcome(highs: Any, monitor: RunMonitor, is_mip: bool, wants_duals: bool) -> Outcome:
    own_status = highs.getModelStatus()
    status = _STATUSES.get(own_status.name)
    if status not in (None, "optimal"):
        return Outcome(status or "unknown")
    info = highs.getInfo()
    limit = _LIMITS.get(own_status.name, "")
    if not status and not limit:
        raise ValueError(f"HiGHS ended with the status {highs.modelStatusToString(own_status)!r}")
    if is_mip or status:
        monitor.note_bound(info.mip_dual_bound if is_mip else info.objective_function_value)
    if not status and info.primal_solution_status != _FEASIBLE_SOLUTION:
        return Outcome(limit=limit)
    solution = highs.getSolution()
    duals = np.array(solution.row_dual) if wants_duals and status and solution.dual_valid else None
    return Outcome(status or "feasible", np.array(solution.col_value), limit=limit, duals=duals)
