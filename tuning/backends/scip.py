"""SCIP, through PySCIPOpt."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

from gcsched.config import Config
from tuning.backends.backend import OFF, ON, RELATIVE_GAP, Backend, Job, Option, Outcome, Status
from tuning.problems.mip import Mip

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible or unbounded",
}
_HEURISTICS = {"alns": 20, "rens": 0, "rins": 15, "gins": 10, "crossover": 15, "feaspump": 20, "adaptivediving": 5}
_SEPARATORS = {"aggregation": 10, "gomory": 10, "zerohalf": 10, "rapidlearning": 5}
_FREQUENCIES = {
    f"{kind}/{name}/freq": Option(usual, (-1, usual))
    for kind, plugins in (("heuristics", _HEURISTICS), ("separating", _SEPARATORS))
    for name, usual in plugins.items()
}
_LEAN = {f"heuristics/{name}/freq": -1 for name in _HEURISTICS} | {"presolving/maxrestarts": 0}
_QUICK_NODES = {"separating/maxrounds": 0, "branching/relpscost/maxreliable": 1.0, "branching/relpscost/initcand": 10}


class Scip(Backend):
    """For MIPs and LPs. Its search has one thread, however many are asked for."""

    name, label, install, options_suffix = "scip", "SCIP", "pip install 'gcsched[scip]'", ".set"
    reads: ClassVar = {Mip: (".mps", ".lp")}
    options: ClassVar = {
        "presolving/maxrounds": Option(-1, (0, 2, -1)),
        "presolving/maxrestarts": Option(-1, (0, -1)),
        "propagating/probing/maxprerounds": Option(-1, (0, -1)),
        "misc/usesymmetry": Option(7, (0, 7)),
        "conflict/enable": ON,
        "separating/maxroundsroot": Option(-1, (0, 2, 5, 15, -1)),
        "separating/maxrounds": Option(-1, (0, 1, -1)),
        "separating/maxcutsroot": Option(2000, (50, 2000)),
        "branching/relpscost/maxreliable": Option(5.0, (0.0, 1.0, 5.0)),
        "branching/relpscost/initcand": Option(100, (3, 10, 100)),
        "branching/pscost/priority": Option(2000, (2000, 20000)),
        "branching/inference/priority": Option(1000, (1000, 15000)),
        "branching/preferbinary": OFF,
        "nodeselection/dfs/stdpriority": Option(0, (0, 300000)),
        "lp/pricing": Option("l", ("l", "q", "d")),
        **_FREQUENCIES,
    }
    presets: ClassVar = {
        "lean": _LEAN | {"separating/maxroundsroot": 5, "branching/relpscost/maxreliable": 1.0},
        "no-cuts": _LEAN | _QUICK_NODES | {"separating/maxroundsroot": 0, "propagating/probing/maxprerounds": 0},
    }

    def fixed_options(self, threads: int) -> Config:
        return {"limits/gap": RELATIVE_GAP}

    def version(self) -> str:
        model = _quiet_model()
        return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"

    def default_of(self, name: str) -> Any:
        return _defaults().get(name)

    def accepts(self, name: str, value: Any) -> bool:
        try:
            (model := _quiet_model()).setParam(name, value)
        except Exception:
            return False
        return bool(model.getParam(name) == value)

    def solve(self, job: Job) -> Callable[[], Outcome]:
        started, model = time.monotonic(), _quiet_model()
        model.setParams({"randomization/randomseedshift": job.seed, **job.options})
        model.readProblem(str(job.path))
        reading = time.monotonic() - started
        if job.time_limit is not None:
            model.setParam("limits/time", max(job.time_limit - reading, 0.0))
        model.optimize()

        def outcome() -> Outcome:
            status = _STATUSES.get(model.getStatus())
            if status not in (None, "optimal") or not model.getNSols():
                return Outcome(status or "unknown")
            best = model.getBestSol()
            values = {variable.name: model.getSolVal(best, variable) for variable in model.getVars()}
            trace = [(reading + model.getSolTime(found), model.getSolObjVal(found)) for found in model.getSols()]
            return Outcome(status or "feasible", values, trace)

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


@cache
def _defaults() -> dict[str, Any]:
    return dict(_quiet_model().getParams())
