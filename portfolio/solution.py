"""The result of solving a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from gcsched.errors import InputError, RunError
from gcsched.support.files import write_atomic
from tuning.problems.problem import Problem, Values


@dataclass(frozen=True)
class Solution:
    """What a solve gave. Its `values` have been checked against the model.

    Attributes:
        status: "optimal", "infeasible", "unbounded", "infeasible or unbounded", "sat" or "unsat". If the solve ended
            early, "feasible" or "unknown".
        values: A MIP's by name, a CP model's in the variables' order, or a formula's true literals.
        member: The configuration that gave the result.
        seconds: By the clock, from the first run's start.
        failures: A sentence for each run that failed or was wrong.
        bound: The best objective that the solvers have not ruled out.
        gap: |objective − bound| / max(|objective|, |bound|), at most 1, and 1 where either is missing.
        limit: The limit that ended the solve early, such as "time limit".
        interrupted: Whether Ctrl-C came while it ran.
        duals: For an LP that was solved, by row name: how the objective changes for each unit that the row's
            right-hand side rises. They have been checked to prove the optimum.
        warnings: Sentences on what went otherwise than the study advised, as when the model is unlike its own.
    """

    status: str
    objective: float | None
    values: Values | None = field(repr=False)
    member: str
    seconds: float
    failures: tuple[str, ...]
    _kind: type[Problem] = field(repr=False)
    bound: float | None = None
    gap: float = 1.0
    limit: str = ""
    interrupted: bool = False
    duals: dict[str, float] | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()

    def value(self, variable: Any) -> float:
        """Return the value of a `CpModel`'s variable or linear expression, or of a MIP's variable or its name."""
        if self.values is None:
            raise RunError(f"there are no values, because the status is {self.status!r}")
        if not isinstance(self.values, Mapping):
            from tuning.problems.libraries.cp_sat_model import evaluate

            return evaluate(variable, self.values)
        name = getattr(variable, "name", variable)
        if callable(name):  # In OR-Tools' linear models, several variables may have one name.
            return self._in_order[int(variable.index())]
        if not isinstance(name, str):
            raise InputError(f"expected one variable or its name, not {variable!r:.60}; the library evaluates the rest")
        if name not in self.values:
            raise InputError(f"the model has no variable {name!r}")
        return self.values[name]

    @cached_property
    def _in_order(self) -> list[float]:
        assert isinstance(self.values, Mapping)
        return list(self.values.values())

    def write(self, path: str | Path) -> None:
        """Write it in MIPLIB's format, as CP-SAT's response, or as in the SAT competitions."""
        write_atomic(path, self._kind.solution_text(self.status, self.objective, self.values))
