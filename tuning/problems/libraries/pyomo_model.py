"""Pyomo's `ConcreteModel`, or a block of one."""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.visitor import identify_variables
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn

from gcsched.support.array_types import Floats
from tuning.problems.libraries.adapter import SolveResult
from tuning.problems.libraries.linear_adapter import Collector, LinearAdapter, listed
from tuning.problems.linear_model import OrderedSet

_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Suffix)


class PyomoModel(LinearAdapter):
    """As in Pyomo's own solves, a fixed variable is a constant, and one that nothing uses is left as it is."""

    label = "the Pyomo model"

    def __init__(self, source: Any) -> None:
        if not source.is_constructed():
            raise ValueError("it is abstract; give the model that its create_instance returns")
        _refuse_other_components(source)
        self._source = source
        self._collector = Collector()
        self._columns = ComponentMap()
        objectives = list(source.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ValueError(f"{objectives[0].name!r} and {objectives[1].name!r} are both active objectives")
        columns, costs, constant = self._terms(objectives[0], objectives[0].expr) if objectives else ([], [], 0.0)
        self._constraints = list(source.component_data_objects(pyo.Constraint, active=True))
        for constraint in self._constraints:
            self._add_row(constraint)
        for ordered_set in source.component_data_objects(pyo.SOSConstraint, active=True):
            members = sorted(ordered_set.get_items(), key=lambda member: member[1])
            own_columns = [self._column(variable) for variable, _ in members]
            if ordered_set.level not in (1, 2):
                raise ValueError(f"{ordered_set.name!r} is an SOS of type {ordered_set.level}, not of type 1 or 2")
            self._collector.ordered_sets.append(OrderedSet(ordered_set.name, ordered_set.level, own_columns))
        self._add_idle_variables([*objectives, *self._constraints])
        maximise = bool(objectives) and not objectives[0].is_minimizing()
        model = self._collector.model(columns, costs, constant, maximise=maximise)
        self.adopt(model, [variable.value for variable in self._columns])

    def _add_idle_variables(self, components: list[Any]) -> None:
        """A variable whose coefficients are all 0 still needs a value, or the objective could not be evaluated.

        A model in which everything is fixed keeps its variables, so that a solve can tell whether they are feasible.
        """
        variables = list(self._source.component_data_objects(pyo.Var))
        if any(not variable.fixed and variable not in self._columns for variable in variables):
            for component in components:
                for variable in identify_variables(component.expr, include_fixed=False):
                    self._column(variable)
        if not self._columns:
            for variable in variables:
                if variable.fixed:
                    self._column(variable)

    def _add_row(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        columns, entries, constant = self._terms(constraint, body)
        lower = None if lower is None else lower - constant
        upper = None if upper is None else upper - constant
        self._collector.add_row(constraint.name, lower, upper, columns, entries)

    def _terms(self, owner: Any, expression: Any) -> tuple[list[int], list[float], float]:
        try:
            terms = generate_standard_repn(expression, quadratic=False)
        except TypeError:
            for variable in identify_variables(expression):
                if variable.fixed and variable.value is None:
                    raise ValueError(f"{variable.name!r} is fixed, but has no value") from None
            raise
        if not terms.is_linear():
            raise ValueError(f"{owner.name!r} is quadratic or nonlinear, and only linear models are taken")
        return [self._column(variable) for variable in terms.linear_vars], terms.linear_coefs, terms.constant

    def _column(self, variable: Any) -> int:
        column: int | None = self._columns.get(variable)
        if column is not None:
            return column
        is_integer = variable.is_integer()
        if not is_integer and not variable.is_continuous():
            raise ValueError(f"the domain of {variable.name!r} is no range of real or whole numbers")
        lower, upper = (variable.value, variable.value) if variable.fixed else variable.bounds
        self._collector.add_variable(variable.name, lower, upper, is_integer=is_integer)
        column = len(self._columns)
        self._columns[variable] = column
        return column

    def store(self, result: SolveResult) -> None:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in zip(self._columns, listed(result.values, len(self._columns)), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        reduced_costs = None if result.duals is None else self.model.reduced_costs(result.duals)
        self._fill_suffix("dual", self._constraints, result.duals)
        self._fill_suffix("rc", list(self._columns), reduced_costs)

    def _fill_suffix(self, name: str, components: list[Any], numbers: Floats | None) -> None:
        suffix = self._source.component(name)
        if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
            suffix.clear()
            if numbers is not None:
                suffix.update(zip(components, numbers.tolist(), strict=True))


def _refuse_other_components(source: Any) -> None:
    """A disjunction or a logical constraint would otherwise be left out without a word."""
    for kind in sorted(source.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind not in _UNDERSTOOD and issubclass(kind, ActiveComponent):
            for component in source.component_data_objects(kind, active=True):
                raise ValueError(
                    f"{component.name!r} is a {kind.__name__}; turn it into linear constraints with a transformation"
                )
