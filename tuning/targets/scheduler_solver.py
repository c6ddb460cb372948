"""The project's own solver as a target."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsched.algorithms import ALGORITHMS, EXACT
from gcsched.config import ALIASES, NAMED, TABLE2, Config, canonical, resolve, version_of
from gcsched.errors import InputError, RunError, suggest
from gcsched.model.instance import Instance
from tuning.formats.days import Days
from tuning.runs import Attempt, plain, thin_trace
from tuning.targets.solver import Solver, SpaceProfile

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_SPACES = {"paper": ("aco",), "extended": ("aco", "search", "coarse-aco")}
"""Each space, with the algorithms that its configurations can run."""
_PAPER_WARNING = (
    "This study is of the paper's ant colony; tuning with --space extended adds the default solver's searches, "
    "which are far stronger."
)


class SchedulerSolver(Solver):
    """Minimises total tardiness with `gcsched.solver.solve`. Its version has a part for each algorithm."""

    format = Days()
    keeps_cutoff = True
    grace = 30.0

    def __init__(self) -> None:
        self.version = self.installed_version()

    def space(self, name: str | None = None) -> ConfigurationSpace:
        from tuning.spaces.extended import extended_space
        from tuning.spaces.paper import paper_space

        return extended_space() if self.profile(name).name == "extended" else paper_space()

    def run(self, config: Config, instance: Instance, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        from gcsched.solver import solve

        try:
            result = solve(instance, config, time_limit=cutoff, seed=seed, first_plan=True)
        except (InputError, RunError) as error:  # a day too large for an exact model, or no schedule within the cutoff
            return Attempt("refused" if config.get("algorithm") in EXACT else "crashed", reason=str(error))
        if result.interrupted:
            return Attempt("killed", reason="the solver was interrupted by a signal")
        trace = thin_trace(result.trace or [(cutoff, result.total_tardiness)])
        return Attempt(trace=trace, bound=result.bound, optimal=bool(result.optimal))

    def prepare(self) -> None:
        from gcsched.solver import warm_up

        warm_up()

    compile = prepare

    @classmethod
    def canonical(cls, config: Mapping[str, Any]) -> Config:
        return canonical(plain(config))

    @classmethod
    def installed_version(cls) -> str:
        return "+".join(version_of({"algorithm": name}) for name in ALGORITHMS)

    @classmethod
    def version_of(cls, config: Config, version: str) -> str:
        parts = {part.rpartition("-")[0]: part for part in version.split("+")}
        return "+".join(parts.get(part.rpartition("-")[0], version) for part in version_of(config).split("+"))

    def profile(self, space: str | None) -> SpaceProfile:
        if space and space not in _SPACES:
            raise InputError(
                f"--space: unknown space {space!r}; {suggest(space, _SPACES)} (a file needs --target-command)"
            )
        table2 = _named(*TABLE2)
        baselines = {alias: ALIASES[alias] for alias in ("paramils", "tabu")}
        if space == "extended":
            return SpaceProfile(space, _named("default"), _named("colony"), table2, baselines, is_mixed=True)
        return SpaceProfile("paper", table2, baselines=baselines, warning=_PAPER_WARNING)

    @classmethod
    def commands(cls, model: str, objective: str | None) -> dict[str, str]:
        day = "DAY --objective orders" if objective == "orders" else "DAY"
        return {"default": f"gcsched solve {day}", "model": f"python -m portfolio.solve {day} --model {model}"}

    def space_version(self, name: str) -> str:
        return "+".join(version_of({"algorithm": algorithm}) for algorithm in _SPACES[name])

    def default(self) -> Config:
        return canonical(NAMED["default"])

    def resolve(self, source: str | Path) -> tuple[str, Config]:
        name, config = resolve(source)
        if config["algorithm"] in EXACT:
            from gcsched.exact import require

            require(config["algorithm"])
        return name, config


def _named(*names: str) -> dict[str, Config]:
    return {name: canonical(NAMED[name]) for name in names}
