"""OR-Tools' `CpModel`."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from gcsched.errors import InputError
from tuning.problems.cp import CpModel
from tuning.problems.libraries.adapter import Adapter, SolveResult


class CpSatModel(Adapter):
    """Its hints are a part of the model, and so serve as its start."""

    label = "the CP-SAT model"
    suffixes = (".pb", ".pbtxt", ".pb.txt", ".textproto")

    def __init__(self, source: Any) -> None:
        if fault := source.validate():
            raise ValueError(fault[:300])
        self._source = source
        with TemporaryDirectory(prefix="gcsched-") as scratch:  # Only a file gives the binary form, which reads fast.
            path = Path(scratch, "model.pb")
            if not source.export_to_file(str(path)):
                raise ValueError(f"it cannot be written to the temporary folder {scratch}")
            self._binary = path.read_bytes()
        self.problem = CpModel(self._binary, ".pb")

    def content(self, suffix: str) -> bytes:
        return self._binary if suffix == ".pb" else str(self._source.proto).encode()

    def store(self, result: SolveResult) -> None:
        """A `CpModel` holds no result. Its users ask the solver, and here `Solution.value`."""


def evaluate(expression: Any, values: Sequence[int]) -> float:
    """Return the value of a variable, a negated literal or a linear expression in a solution."""
    if isinstance(expression, int | float):
        return expression
    if not isinstance(expression, cp_model.LinearExpr):
        raise InputError(f"expected a variable or a linear expression of the CpModel, not {expression!r:.60}")
    flattened = cp_model_helper.FlatIntExpr if expression.is_integer() else cp_model_helper.FlatFloatExpr
    terms = flattened(expression)
    total: float = terms.offset
    for variable, coefficient in zip(terms.vars, terms.coeffs, strict=True):
        if variable.index >= len(values):
            raise InputError(f"the variable {variable} was not in the model that was solved")
        total += coefficient * values[variable.index]
    return total
