"""PuLP's `LpProblem`."""

from collections import Counter
from typing import Any

import numpy as np
import pulp

from tuning.problems.libraries.adapter import SolveResult
from tuning.problems.libraries.linear_adapter import Collector, LinearAdapter, listed
from tuning.problems.linear_model import OrderedSet

_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "feasible": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "infeasible or unbounded": (pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound),
    "unknown": (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
}
"""The `status` and the `sol_status`."""


class PulpProblem(LinearAdapter):
    """`pi`, `dj` and `slack` have the signs that PuLP's default solver, CBC, gives them."""

    label = "the PuLP problem"

    def __init__(self, source: Any) -> None:
        self._source = source
        self._variables = list(source.variables())
        # From PuLP 3.3 on, the public mapping warns of its end, and the list that replaces it lacks the names.
        self._constraints = dict(source._constraints if hasattr(source, "_constraints") else source.constraints)
        for name, count in Counter(variable.name for variable in self._variables).most_common(1):
            if count > 1:
                raise ValueError(f"{count} variables have the name {name!r}")
        collector = Collector()
        self._columns = {}
        for column, variable in enumerate(self._variables):
            self._columns[variable.name] = column
            is_integer = variable.cat == pulp.LpInteger
            collector.add_variable(variable.name, variable.lowBound, variable.upBound, is_integer=is_integer)
        for name, constraint in self._constraints.items():
            columns = self._columns_of(constraint.keys())
            collector.add_row(name, constraint.getLb(), constraint.getUb(), columns, constraint.values())
        for size, sets in ((1, source.sos1), (2, source.sos2)):
            for name, weights in sets.items():
                members = self._columns_of(sorted(weights, key=weights.get))
                collector.ordered_sets.append(OrderedSet(str(name), size, members))
        objective = pulp.LpAffineExpression(source.objective)
        maximise = source.sense == pulp.LpMaximize
        model = collector.model(self._columns_of(objective), objective.values(), objective.constant, maximise=maximise)
        self.adopt(model, [variable.varValue for variable in self._variables])

    def _columns_of(self, variables: Any) -> list[int]:
        try:
            return [self._columns[variable.name] for variable in variables]
        except KeyError as error:
            raise ValueError(f"the variable {error} of an SOS is in no constraint and not in the objective") from None

    def store(self, result: SolveResult) -> None:
        model = self.model
        self._source.assignStatus(*_STATUSES[result.status])
        reduced_costs = None if result.duals is None else model.reduced_costs(result.duals)
        count = len(self._variables)
        for variable, value, reduced_cost in zip(
            self._variables, listed(result.values, count), listed(reduced_costs, count), strict=True
        ):
            variable.varValue = value
            variable.dj = reduced_cost
        slacks = None
        if result.values is not None:
            sides = np.array([-constraint.constant for constraint in self._constraints.values()], dtype=float)
            slacks = sides - model.by_row(model.entries * result.values[model.columns])
        count = len(self._constraints)
        for constraint, dual, slack in zip(
            self._constraints.values(), listed(result.duals, count), listed(slacks, count), strict=True
        ):
            constraint.pi = dual
            constraint.slack = slack
