"""The paper's exact model, on OR-Tools CP-SAT and on IBM CP Optimizer. Neither is imported until it is used."""

from gcsched.exact.backend import require
from gcsched.exact.solve import solve_exact

__all__ = ["require", "solve_exact"]
