"""The project's own solver as a target."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsched.algorithms import EXACT
from gcsched.config import NAMED, TABLE2, Config, canonical
from gcsched.errors import InputError, RunError, suggest
from gcsched.model.instance import Instance
from gcsched.model.result import TARDINESS_OFFSET
from gcsched.version import solver_version
from tuning.runs import Attempt, thin_trace
from tuning.targets.instances import unpack_day
from tuning.targets.protocol import Target, plain

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_SPACES = {"paper": ("aco",), "extended": ("aco", "search")}
"""Each space, with the algorithms that its configurations can run."""


class BuiltinTarget(Target):
    """Minimises total tardiness with `gcsched.solver.solve`."""

    builtin = True
    offset = TARDINESS_OFFSET
    grace = 30.0

    def __init__(self) -> None:
        self.version = solver_version()

    def space(self, name: str | None = None) -> ConfigurationSpace:
        from tuning.spaces.extended import extended_space
        from tuning.spaces.paper import paper_space

        return extended_space() if self.space_name(name) == "extended" else paper_space()

    def space_name(self, wanted: str | None) -> str:
        if wanted and wanted not in _SPACES:
            hint = suggest(wanted, _SPACES)
            raise InputError(f"--space: unknown space {wanted!r}; {hint} (a file needs --target-command)")
        return wanted or "paper"

    def prepare(self) -> None:
        from gcsched.solver import warm_up

        warm_up()

    def open_instance(self, name: str, file_name: str, content: bytes, scratch: Path) -> Instance:
        return unpack_day(content, name)

    def run(self, config: Config, instance: Instance, seed: int, cutoff: float) -> Attempt:
        from gcsched.solver import solve

        try:
            result = solve(instance, config, time_limit=cutoff, seed=seed)
        except (InputError, RunError) as error:  # a day too large for an exact model, or no schedule within the cutoff
            return Attempt("refused" if config.get("algorithm") in EXACT else "crashed", reason=str(error))
        if result.interrupted:
            return Attempt("killed", reason="the solver was interrupted by a signal")
        trace = thin_trace(result.trace or [(cutoff, result.total_tardiness)])
        return Attempt(trace=trace, bound=result.bound, optimal=bool(result.optimal))

    def canonical(self, config: Mapping[str, Any]) -> Config:
        return canonical(plain(config))

    def named(self) -> dict[str, Config]:
        return {name: canonical(NAMED[name]) for name in TABLE2}
