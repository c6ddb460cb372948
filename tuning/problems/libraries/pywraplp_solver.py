"""OR-Tools' `pywraplp.Solver`, which holds a linear model."""

import math
from typing import Any

from ortools.linear_solver import linear_solver_pb2

from tuning.problems.libraries.adapter import SolveResult
from tuning.problems.libraries.linear_adapter import Collector, LinearAdapter


class PywraplpSolver(LinearAdapter):
    """Only its model is used, not the solver that it was created for."""

    label = "the OR-Tools model"

    def __init__(self, source: Any) -> None:
        self._source = source
        proto = linear_solver_pb2.MPModelProto()
        source.ExportModelToProto(proto)
        if proto.general_constraint or proto.HasField("quadratic_objective"):
            raise ValueError("it has general constraints or a quadratic objective, and only linear models are taken")
        collector = Collector()
        for variable in proto.variable:
            collector.add_variable(
                variable.name, variable.lower_bound, variable.upper_bound, is_integer=variable.is_integer
            )
        for row in proto.constraint:
            collector.add_row(row.name, row.lower_bound, row.upper_bound, row.var_index, row.coefficient)
        columns = range(len(proto.variable))
        costs = [variable.objective_coefficient for variable in proto.variable]
        hints = dict(zip(proto.solution_hint.var_index, proto.solution_hint.var_value, strict=True))
        self.adopt(
            collector.model(columns, costs, proto.objective_offset, maximise=proto.maximize), map(hints.get, columns)
        )

    def store(self, result: SolveResult) -> None:
        if result.values is None:
            # Any change to the model withdraws its solution, and this one changes nothing else.
            objective = self._source.Objective()
            objective.SetOffset(objective.offset())
            return
        response = linear_solver_pb2.MPSolutionResponse(
            status="MPSOLVER_OPTIMAL" if result.status == "optimal" else "MPSOLVER_FEASIBLE",
            objective_value=result.objective,
            variable_value=result.values.tolist(),
        )
        if result.bound is not None:
            response.best_objective_bound = result.bound
        if result.duals is None:  # OR-Tools would keep those of an earlier solve.
            response.dual_value.extend([math.nan] * len(self.model.row_names))
            response.reduced_cost.extend([math.nan] * len(result.values))
        else:
            response.dual_value.extend(result.duals.tolist())
            response.reduced_cost.extend(self.model.reduced_costs(result.duals).tolist())
        # The solution has passed the checker, whose tolerance is relative where that of OR-Tools is absolute.
        self._source.LoadSolutionFromProto(response, math.inf)
