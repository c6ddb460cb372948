"""Sampling and mutating many configurations at once, in ConfigSpace's vector form.

A row here is *full*: it has a value even for an inactive parameter, ready for when a parent switches that on.
"""

from typing import Any

import numpy as np
from ConfigSpace import CategoricalHyperparameter, ConfigurationSpace, Constant, OrdinalHyperparameter
from ConfigSpace.hyperparameters import Hyperparameter, IntegerHyperparameter, NumericalHyperparameter
from numpy.typing import NDArray

Vectors = NDArray[np.float64]
Parameter = Hyperparameter[Any, Any]
_LARGEST_STEP = 0.3


def listed_values(parameter: object) -> list[object]:
    """The values of a categorical, ordinal or constant parameter; none for a range."""
    if isinstance(parameter, CategoricalHyperparameter):
        return list(parameter.choices)
    if isinstance(parameter, OrdinalHyperparameter):
        return list(parameter.sequence)
    return [parameter.value] if isinstance(parameter, Constant) else []


def _rounded(parameter: Parameter, column: Vectors) -> Vectors:
    """On the grid of a real parameter that has so many `digits`, so that rules see what the solver will."""
    if (digits := (parameter.meta or {}).get("digits")) is None or listed_values(parameter):
        return column
    return np.asarray(np.clip(parameter.to_vector(np.round(parameter.to_value(column), digits)), 0, 1))


class VectorSpace:
    """A configuration space as a matrix with one column for each parameter, parents before their children."""

    def __init__(self, space: ConfigurationSpace, seed: int) -> None:
        self._space = space
        self._parameters = list(space.values())
        self._random = np.random.RandomState(seed)  # ConfigSpace takes no newer generator

    def sample(self, count: int) -> Vectors:
        """Random full rows."""
        columns = [_rounded(p, p.sample_vector(count, seed=self._random)) for p in self._parameters]
        return np.column_stack(columns).astype(np.float64)

    def fill(self, rows: Vectors) -> Vectors:
        """Full rows, with random values for inactive parameters."""
        return np.where(np.isnan(rows), self.sample(len(rows)), rows)

    def deactivate(self, rows: Vectors) -> Vectors:
        """The configurations that full rows stand for, with NaN for inactive parameters."""
        columns = rows.T.copy()
        for index, name in enumerate(self._space):
            for condition in self._space.parent_conditions_of[name]:
                columns[index, ~condition.satisfied_by_vector_array(columns)] = np.nan
        return columns.T

    def allowed(self, configurations: Vectors) -> NDArray[np.bool_]:
        """Which configurations break no forbidden clause."""
        allowed = np.ones(len(configurations), dtype=np.bool_)
        for clause in self._space.forbidden_clauses:
            allowed &= ~clause.is_forbidden_vector_array(configurations.T)
        return allowed

    def neighbours(self, rows: Vectors, each: int) -> Vectors:
        """For each full row, `each` copies with one parameter changed, for every parameter: (row, copy, column)."""
        result = np.repeat(rows[:, None, :], each * len(self._parameters), axis=1)
        for index, parameter in enumerate(self._parameters):
            changed = result[:, index * each : (index + 1) * each, index]
            if isinstance(parameter, NumericalHyperparameter):
                low = parameter.lower_vectorized
                high = parameter.upper_vectorized
                step = _LARGEST_STEP * (high - low) * self._random.uniform(0.1, 1, changed.shape)
                values = np.clip(self._random.normal(changed, step), low, high).ravel()
                if isinstance(parameter, IntegerHyperparameter):
                    values = parameter.to_vector(parameter.to_value(values))
            else:
                values = parameter.sample_vector(changed.size, seed=self._random)
            changed[:] = _rounded(parameter, values).reshape(changed.shape)
        return result
