"""CP-SAT's own models: a `CpModelProto`, in binary or as text."""

import copy
import math
from collections import Counter
from functools import cache
from typing import Any, ClassVar

import numpy as np

from gcsched.errors import InputError
from tuning.fork_server import ForkServer
from tuning.problems import limits
from tuning.problems.problem import Check, Point, Problem, Values, share, spread
from tuning.problems.solver_form import objective_scale

_KINDS = {
    "boolean": ("bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor"),
    "linear": ("linear",),
    "arithmetic": ("int_div", "int_mod", "int_prod", "lin_max"),
    "all_different": ("all_diff", "inverse"),
    "table": ("element", "table", "automaton"),
    "routing": ("circuit", "routes"),
    "interval": ("interval",),
    "no_overlap": ("no_overlap",),
    "cumulative": ("cumulative", "reservoir", "no_overlap_2d"),
}


class CpModel(Problem):
    """As `CpModel.export_to_file` writes it."""

    label = "CP-SAT"
    suffixes = (".pbtxt", ".pb", ".pb.txt", ".textproto")
    sample = "variables { domain: [0, 1] } constraints { linear { vars: 0 coeffs: 1 domain: [1, 1] } }"
    clustering_features = ("constraints", "constraints_by_variable", "binary", "enforced", "interval", "scope_mean")
    structure_weights: ClassVar = {
        **dict.fromkeys(("binary", "enforced", *_KINDS), 1.0),
        **dict.fromkeys(("constraints_by_variable", "linear_length_mean"), 0.25),
    }
    size_feature = "constraints"

    def __init__(self, content: bytes, suffix: str) -> None:
        try:
            from google.protobuf import message, text_format
            from ortools.sat import cp_model_pb2
        except ImportError as error:
            raise InputError(
                f"CP-SAT files cannot be read: {error}. Install the reader with: pip install 'gcsched[cpsat]'"
            ) from None

        self._proto = proto = cp_model_pb2.CpModelProto()
        try:
            if suffix == ".pb":
                proto.ParseFromString(content)
            else:
                text_format.Parse(content, proto)
        except (message.DecodeError, text_format.ParseError, UnicodeDecodeError) as error:
            raise ValueError(f"it is no CpModelProto: {str(error)[:120]}") from None
        if not proto.variables or not all(variable.domain for variable in proto.variables):
            raise ValueError("it is no CpModelProto, or has no variable with a domain")
        limits.require_within(len(proto.variables), limits.MAX_VARIABLES, "variables")

    @property
    def sense(self) -> int:
        if self._proto.HasField("floating_point_objective"):
            return -1 if self._proto.floating_point_objective.maximize else 1
        return -1 if self._proto.objective.scaling_factor < 0 else 1

    def solver_text(self) -> tuple[str, float]:
        """The model as text, and the factor from that objective to the file's. CP-SAT would round tiny costs away."""
        objective = self._proto.floating_point_objective
        scale = objective_scale(np.array(objective.coeffs, dtype=float), objective.offset)
        if scale == 1:
            return str(self._proto), 1.0
        scaled = copy.deepcopy(self._proto)
        scaled.floating_point_objective.coeffs[:] = [scale * coefficient for coefficient in objective.coeffs]
        scaled.floating_point_objective.offset = scale * objective.offset
        return str(scaled), 1 / scale

    def features(self) -> dict[str, float]:
        proto = self._proto
        counts = Counter[str]()
        enforced = 0
        lengths = []
        scopes = []
        for constraint in proto.constraints:
            counts[kind := constraint.WhichOneof("constraint")] += 1
            enforced += bool(constraint.enforcement_literal)
            if kind == "linear":
                lengths.append(len(constraint.linear.vars))
            elif kind in ("no_overlap", "cumulative"):
                scopes.append(len(getattr(constraint, kind).intervals))
        widths = [(domain := variable.domain)[-1] - domain[0] for variable in proto.variables]
        total = max(len(proto.constraints), 1)
        return {
            "variables": math.log1p(len(widths)),
            "constraints": math.log1p(total),
            "constraints_by_variable": math.log(total / len(widths)),
            "binary": share([width == 1 for width in widths]),
            "fixed": share([width == 0 for width in widths]),
            **spread("domain", [math.log2(width) for width in widths if width > 1]),
            "enforced": enforced / total,
            **{name: sum(counts[kind] for kind in kinds) / total for name, kinds in _KINDS.items()},
            **spread("linear_length", lengths),
            **spread("scope", scopes),
            "objective_terms": math.log1p(len(proto.objective.vars) + len(proto.floating_point_objective.vars)),
            "has_strategy": float(bool(proto.search_strategy)),
            "has_hint": float(bool(proto.solution_hint.vars)),
        }

    def check(self, point: Point) -> Check:
        """With every variable fixed there is nothing to search, and CP-SAT only tests each constraint."""
        proto = self._proto
        x = [int(value) for value in point]
        if len(x) != len(proto.variables):
            return Check(fault=f"it has {len(x)} values for {len(proto.variables)} variables")
        fixed = type(proto)(constraints=proto.constraints)
        for index, (variable, value) in enumerate(zip(proto.variables, x, strict=True)):
            if not any(low <= value <= high for low, high in zip(*[iter(variable.domain)] * 2, strict=True)):
                return Check(fault=f"variable {variable.name or index} is {value}, which is not in its domain")
            fixed.variables.add(domain=[value, value])
        if not _checking_helper().call(_is_feasible, str(fixed)):
            return Check(fault="it breaks a constraint")
        is_floating = proto.HasField("floating_point_objective")
        goal = proto.floating_point_objective if is_floating else proto.objective
        terms = (c * (x[v] if v >= 0 else -x[~v]) for v, c in zip(goal.vars, goal.coeffs, strict=True))
        objective = (sum(terms) + goal.offset) * (1 if is_floating else goal.scaling_factor or 1)
        return Check(objective + 0.0, self.sense)

    @staticmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """A `CpSolverResponse` as text."""
        word = status.upper() if status in ("optimal", "feasible", "infeasible") else "UNKNOWN"
        rest = "" if values is None else f"objective_value: {objective!r}\nsolution: {list(values)}\n"
        return f"status: {word}\n{rest}"


@cache
def _checking_helper() -> ForkServer:
    """CP-SAT's native library may not load beside another solver's, so it gets a process of its own."""
    return ForkServer()


def _is_feasible(model_text: str) -> bool:
    return bool(cp_sat_solver("num_workers: 1").solve(cp_sat_model(model_text)).status.name == "OPTIMAL")


def cp_sat_solver(options_text: str) -> Any:
    """Return CP-SAT's native solver with these options. Only a helper process may call this."""
    from ortools.sat.python import cp_model_helper

    parameters = cp_model_helper.SatParameters()
    if not parameters.parse_text_format(options_text):
        raise ValueError("CP-SAT cannot read its options")
    solver = cp_model_helper.SolveWrapper()
    solver.set_parameters(parameters)
    return solver


def cp_sat_model(model_text: str) -> Any:
    """Return the model as CP-SAT's native solver takes it. Only a helper process may call this."""
    from ortools.sat.python import cp_model_helper

    model = cp_model_helper.CpModelProto()
    if not model.parse_text_format(model_text):
        raise ValueError("CP-SAT cannot read the model")
    return model
