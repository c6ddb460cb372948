"""The models of modelling libraries. Each adapter knows one class, and is loaded only for an object of that class."""

from importlib import import_module
from typing import Any

from gcsched.errors import InputError
from tuning.problems.libraries.adapter import Adapter

_ADAPTERS = {
    "pulp.pulp.LpProblem": ("pulp_problem", "PulpProblem"),
    "pyomo.core.base.block.BlockData": ("pyomo_model", "PyomoModel"),
    "linopy.model.Model": ("linopy_model", "LinopyModel"),
    "ortools.sat.python.cp_model.CpModel": ("cp_sat_model", "CpSatModel"),
    "ortools.linear_solver.pywraplp.Solver": ("pywraplp_solver", "PywraplpSolver"),
}
"""For a library's class, the adapter's module and class."""


def is_library_model(problem: object) -> bool:
    """Whether an adapter takes this object."""
    return _adapter_names(problem) is not None


def adapter_for(problem: Any) -> Adapter:
    """Read a library's model.

    Raises:
        InputError: The object is no such model, or holds something that the solvers cannot be given.
    """
    names = _adapter_names(problem)
    if names is None:
        raise InputError(
            "expected a PuLP LpProblem, a Pyomo ConcreteModel, a linopy Model, or an OR-Tools CpModel or "
            f"pywraplp.Solver, not a {type(problem).__name__}; for any other library, write a file and use solve_file"
        )
    module, name = names
    kind: type[Adapter] = getattr(import_module(f"{__name__}.{module}"), name)
    try:
        return kind(problem)
    except (ValueError, InputError) as error:
        raise InputError(f"{kind.label}: {error}") from None


def _adapter_names(problem: object) -> tuple[str, str] | None:
    """Go by names, so that no library is imported which the user has not imported."""
    for kind in type(problem).__mro__:
        if names := _ADAPTERS.get(f"{kind.__module__}.{kind.__name__}"):
            return names
    return None
