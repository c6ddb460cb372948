"""HiGHS, through highspy."""

import time
from collections.abc import Callable
from typing import Any, ClassVar

from gcsched.config import Config
from tuning.backends.backend import OFF, ON, Backend, Job, Option, Outcome, Status, as_text
from tuning.problems.mip import Mip

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible or unbounded",
}
_NO_SUB_MIPS: Config = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
_LEAN = _NO_SUB_MIPS | {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
_QUICK_NODES = {"mip_pscost_minreliable": 0, "mip_allow_cut_separation_at_nodes": False}


class Highs(Backend):
    """For MIPs and LPs."""

    name, label, install, options_suffix = "highs", "HiGHS", "pip install 'gcsched[highs]'", ".txt"
    reads: ClassVar = {Mip: (".mps", ".lp")}
    options: ClassVar = {
        "presolve": Option("choose", ("choose", "off")),
        "mip_root_presolve_only": OFF,
        "mip_allow_restart": ON,
        "mip_detect_symmetry": ON,
        "mip_lifting_for_probing": Option(-1, (-1, 0, 1)),
        "mip_heuristic_effort": Option(0.05, (0.0, 0.01, 0.05, 0.2)),
        "mip_heuristic_run_rins": ON,
        "mip_heuristic_run_rens": ON,
        "mip_heuristic_run_root_reduced_cost": ON,
        "mip_heuristic_run_feasibility_jump": ON,
        "mip_heuristic_run_zi_round": OFF,
        "mip_heuristic_run_shifting": OFF,
        "mip_find_analytic_centre": ON,
        "mip_pscost_minreliable": Option(8, (0, 1, 3, 8)),
        "mip_allow_cut_separation_at_nodes": ON,
        "mip_pool_soft_limit": Option(10000, (1, 10, 100, 1000, 10000)),
        "mip_pool_age_limit": Option(30, (1, 8, 30)),
        "mip_lp_age_limit": Option(10, (1, 3, 10, 30)),
        "simplex_scale_strategy": Option(2, (0, 2, 4), choices=True),
        "simplex_dual_edge_weight_strategy": Option(-1, (-1, 0, 1), choices=True),
    }
    presets: ClassVar = {
        "no-sub-mips": _NO_SUB_MIPS,
        "lean": _LEAN | {"mip_pscost_minreliable": 1},
        "quick-nodes": _LEAN | _QUICK_NODES,
        "few-cuts": _LEAN | _QUICK_NODES | {"mip_pool_soft_limit": 1},
    }

    def fixed_options(self, threads: int) -> Config:
        return {"threads": threads} | ({"parallel": "on"} if threads > 1 else {})

    def version(self) -> str:
        return str(_quiet_solver().version())

    def default_of(self, name: str) -> Any:
        status, value = _quiet_solver().getOptionValue(name)
        return value if status.name == "kOk" else None

    def accepts(self, name: str, value: Any) -> bool:
        return bool(_quiet_solver().setOptionValue(name, as_text(value)).name == "kOk")

    def solve(self, job: Job) -> Callable[[], Outcome]:
        started, highs, trace = time.monotonic(), _quiet_solver(), []
        for name, value in {"random_seed": job.seed, **job.options}.items():
            if highs.setOptionValue(name, as_text(value)).name != "kOk":
                raise ValueError(f"HiGHS refuses {name} = {value}")
        if highs.readModel(str(job.path)).name == "kError":
            raise ValueError("HiGHS cannot read the model")
        if job.time_limit is not None:
            highs.setOptionValue("time_limit", max(job.time_limit - (time.monotonic() - started), 0.0))
            highs.cbMipImprovingSolution.subscribe(
                lambda event: trace.append((time.monotonic() - started, event.data_out.objective_function_value))
            )
        highs.run()

        def outcome() -> Outcome:
            status = _STATUSES.get(highs.getModelStatus().name)
            if status not in (None, "optimal") or not (status or highs.getInfo().primal_solution_status == 2):
                return Outcome(status or "unknown")
            values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
            return Outcome(status or "feasible", values, trace)

        return outcome

    def options_text(self, options: Config) -> str:
        return "".join(f"{name} = {as_text(value)}\n" for name, value in options.items())

    def python_lines(self, options: Config, file: str) -> list[str]:
        settings = [f"highs.setOptionValue({name!r}, {value!r})" for name, value in options.items()]
        return ["import highspy", "highs = highspy.Highs()", *settings, f"highs.readModel({file!r})", "highs.run()"]


def _quiet_solver() -> Any:
    import highspy

    (highs := highspy.Highs()).setOptionValue("output_flag", False)
    return highs
