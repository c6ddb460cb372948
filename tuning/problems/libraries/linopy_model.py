"""linopy's `Model`."""

from itertools import product
from typing import Any

import numpy as np
from linopy.constants import Result, Solution, Status
from linopy.constraints import Constraint
from scipy.sparse import csr_array, vstack

from gcsched.support.array_types import Floats
from tuning.problems.libraries.adapter import SolveResult
from tuning.problems.libraries.linear_adapter import LinearAdapter
from tuning.problems.linear_model import Indicator, Ints, LinearModel, OrderedSet

_MASKED = -1


class LinopyModel(LinearAdapter):
    """A variable or a row is named with its coordinates, as in `flow[north,3]`.

    linopy's matrices carry any scaling that the user has set. It is taken out, so that results are in the user's units.
    """

    label = "the linopy model"

    def __init__(self, source: Any) -> None:
        if not hasattr(source.objective, "scaling"):
            raise ValueError("this linopy is too old; install version 0.10 or later")
        if source.is_quadratic:
            raise ValueError("its objective is quadratic, and only linear models are taken")
        if not len(source.variables):
            raise ValueError("it has no variable to solve for")
        self._source = source
        matrices = source.matrices
        variables = [variable for _, variable in source.variables.items()]
        constraints = sorted((group for _, group in source.constraints.items()), key=lambda group: group.is_indicator)
        self._column_labels = matrices.vlabels
        self._column_scales = matrices.var_scaling
        self._row_labels = _unmasked(constraints, "labels").astype(np.intp)
        self._row_scales = _unmasked(constraints, "scaling")
        blocks = [block for block in (matrices.A, matrices.indicator_A) if block is not None]
        matrix = vstack([csr_array((0, len(self._column_labels))), *blocks], format="csr")
        matrix.sum_duplicates()
        nonzeros = matrix.tocoo()
        sides = np.append(matrices.b, matrices.indicator_b) / self._row_scales
        signs = np.append(matrices.sense, matrices.indicator_sense)
        indicators = zip(matrices.indicator_binvar.tolist(), matrices.indicator_binval.tolist(), strict=True)
        sense = -1 if source.objective.sense == "max" else 1
        model = LinearModel(
            costs=sense * matrices.c * self._column_scales / source.objective.scaling + 0.0,
            lower=matrices.lb / self._column_scales,
            upper=matrices.ub / self._column_scales,
            is_integer=np.isin(matrices.vtypes, ["B", "I"]),
            is_semi=matrices.vtypes == "S",
            row_lower=np.where(signs == "<", -np.inf, sides),
            row_upper=np.where(signs == ">", np.inf, sides),
            rows=nonzeros.row.astype(np.intp),
            columns=nonzeros.col.astype(np.intp),
            entries=nonzeros.data * self._column_scales[nonzeros.col] / self._row_scales[nonzeros.row],
            sense=sense,
            indicators=[Indicator(row, *indicator) for row, indicator in enumerate(indicators, len(matrices.b))],
            ordered_sets=self._ordered_sets(variables),
            column_names=_names(variables),
            row_names=_names(constraints),
        )
        self.adopt(model, np.concatenate([_initial_values(variable) for variable in variables]))

    def _ordered_sets(self, variables: list[Any]) -> list[OrderedSet]:
        sets = []
        for variable in variables:
            if "sos_type" not in variable.attrs:
                continue
            labels = variable.labels.transpose(..., variable.attrs["sos_dim"]).values
            for members in labels.reshape(-1, labels.shape[-1]):
                columns = np.searchsorted(self._column_labels, members[members != _MASKED]).tolist()
                if columns:
                    sets.append(OrderedSet(variable.name, int(variable.attrs["sos_type"]), columns))
        return sets

    def store(self, result: SolveResult) -> None:
        source = self._source
        source.reset_solution()
        source.solver = None
        source.objective._value = None  # linopy has no call that clears it
        status = Status.from_termination_condition(result.status.replace(" ", "_"))
        if result.status == "feasible":
            status = Status.from_termination_condition("time_limit" if result.is_timeout else "suboptimal")
        elif result.status == "unknown" and result.is_timeout:
            status = Status.process("warning", "time_limit")
        solution = None
        if result.values is not None:
            primal = _by_label(source.variables, self._column_labels, result.values * self._column_scales)
            solution = Solution(primal, objective=result.objective * source.objective.scaling)
            if result.duals is not None:
                duals = result.duals * source.objective.scaling / self._row_scales
                solution.dual = _by_label(source.constraints, self._row_labels, duals)
        source.assign_result(Result(status, solution))


def _unmasked(groups: list[Any], field: str) -> Floats:
    """Return one field of all these variables or constraints, in the order of linopy's matrices."""
    parts = [getattr(group, field).values.ravel()[_is_active(group)] for group in groups]
    return np.concatenate([np.zeros(0), *parts])


def _initial_values(variable: Any) -> Floats:
    """`variable.solution` would refuse to show the values of a model that has not been solved."""
    labels = variable.labels
    values = np.full(labels.size, np.nan)
    if "solution" in variable.data:
        values = variable.data["solution"].broadcast_like(labels).transpose(*labels.dims).values.ravel()
    return np.asarray(values[_is_active(variable)], dtype=float)


def _is_active(group: Any) -> Any:
    """linopy also drops a row whose variables are all masked, as the first one is after a `shift`."""
    if isinstance(group, Constraint):
        return group.active_row_mask()
    return group.labels.values.ravel() != _MASKED


def _names(groups: list[Any]) -> list[str]:
    names = []
    for group in groups:
        labels = group.labels
        axes = [[_spelled(key) for key in labels.get_index(dimension)] for dimension in labels.dims]
        for keys, is_active in zip(product(*axes), _is_active(group).tolist(), strict=True):
            if is_active:
                names.append(f"{group.name}[{','.join(keys)}]" if keys else str(group.name))
    return names


def _spelled(key: Any) -> str:
    return ",".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _by_label(groups: Any, labels: Ints, numbers: Floats) -> Floats:
    by_label = np.full(max((group.range[1] for _, group in groups.items()), default=0), np.nan)
    by_label[labels] = numbers
    return by_label
