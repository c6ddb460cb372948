"""Mixed-integer linear programs in MPS or LP files."""

from collections.abc import Mapping
from typing import ClassVar, Self

from gcsched.support.array_types import Floats
from tuning.problems.linear_model import LinearModel
from tuning.problems.lp_duals import checked_duals
from tuning.problems.mip_check import check_solution, checked_point
from tuning.problems.mip_features import mip_features
from tuning.problems.mip_files.lp import read_lp
from tuning.problems.mip_files.mps import read_mps
from tuning.problems.problem import Check, Point, Problem, Values
from tuning.problems.solver_form import require_scalable


class Mip(Problem):
    """Linear programs too."""

    label = "MPS or LP"
    suffixes = (".mps", ".lp")
    sample = "NAME\nROWS\n N c\n G r\n G s\nCOLUMNS\n x c 1 r 1\n x s 1\n y r -1 s 1\nBOUNDS\n UP b y 3\nENDATA\n"
    clustering_features = (
        "nonzeros",
        "rows_by_column",
        "binary",
        "continuous",
        "equality",
        "two_variables",
        "set_rows",
        "unit_entries",
        "row_length_mean",
        "objective_density",
    )
    structure_weights: ClassVar = {
        **dict.fromkeys(("binary", "general_integer", "continuous", "unbounded"), 1.0),
        **dict.fromkeys(("equality", "two_variables", "logical", "knapsack", "mixed", "all_continuous"), 1.0),
        **dict.fromkeys(("set_partitioning", "set_packing", "set_covering"), 1.0),
        **dict.fromkeys(("unit_entries", "positive_entries", "objective_density", "objective_on_continuous"), 1.0),
        **dict.fromkeys(("rows_by_column", "row_length_mean", "column_length_mean"), 0.25),
    }
    size_feature = "nonzeros"

    def __init__(self, content: bytes, suffix: str) -> None:
        self.model = read_mps(content) if suffix == ".mps" else read_lp(content)
        require_scalable(self.model)

    @classmethod
    def of(cls, model: LinearModel) -> Self:
        """A model that is in memory already."""
        require_scalable(model)
        mip = cls.__new__(cls)
        mip.model = model
        return mip

    @property
    def sense(self) -> int:
        return self.model.sense

    @property
    def has_duals(self) -> bool:
        return self.model.is_lp

    def features(self) -> dict[str, float]:
        return mip_features(self.model)

    def check(self, point: Point) -> Check:
        return check_solution(self.model, point)

    def values(self, point: Point) -> Values:
        return dict(zip(self.model.column_names, checked_point(self.model, point).tolist(), strict=True))

    def duals(self, point: Point, solver_duals: Floats) -> dict[str, float] | None:
        duals = checked_duals(self.model, checked_point(self.model, point), solver_duals)
        return None if duals is None else dict(zip(self.model.row_names, duals.tolist(), strict=True))

    @staticmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """MIPLIB's format, which SCIP reads."""
        if not isinstance(values, Mapping):
            return "=infeas=\n" if status == "infeasible" else f"# {status}\n"
        return "".join(f"{name} {value + 0.0:.17g}\n" for name, value in (("=obj=", objective or 0), *values.items()))
