"""Formulas as ConfigSpace's conditions and forbidden clauses, whose own know neither arithmetic nor R's NA."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from ConfigSpace import AndConjunction, EqualsCondition, ForbiddenEqualsClause, OrConjunction
from ConfigSpace.conditions import Conjunction
from ConfigSpace.forbidden import ForbiddenConjunction
from ConfigSpace.read_and_write.dictionary import CONDITION_ENCODERS
from ConfigSpace.types import NotSet
from numpy.typing import NDArray

from tuning.spaces.formulas import Formula, Parameters, names_in, value_of
from tuning.spaces.vectors import Parameter, Vectors

_TYPE = "FORMULA"


class _Rule:
    """A formula that holds or not. ConfigSpace learns what it reads from stand-in clauses, which are never asked."""

    def __init__(self, formula: Formula, parameters: Parameters, label: str) -> None:
        self.formula = formula
        self._label = label
        self._read = {name: parameters[name] for name in names_in(formula)}
        self._index: Mapping[str, int] = {}

    def set_vector_idx(self, hyperparameter_to_idx: Mapping[str, int]) -> None:
        self._index = hyperparameter_to_idx

    def _of_columns(self, arr: Vectors) -> NDArray[np.bool_]:
        return np.asarray(np.nan_to_num(value_of(self.formula, self._read, lambda name: arr[self._index[name]])) != 0)

    def _of_vector(self, vector: Vectors) -> bool:
        return bool(self._of_columns(vector[:, None])[0])

    def _of_values(self, values: dict[str, Any]) -> bool:
        def column(name: str) -> Vectors:
            value = values.get(name, NotSet)
            return np.array([np.nan if value is NotSet else self._read[name].to_vector(value)], dtype=float)

        return bool(np.nan_to_num(value_of(self.formula, self._read, column))[0])

    def __repr__(self) -> str:
        return f"{self._label}{self.formula}"

    def __eq__(self, other: object) -> bool:
        return repr(self) == repr(other)


class FormulaCondition(_Rule, Conjunction):
    """The child is active where the formula is true."""

    def __init__(self, child: Parameter, formula: Formula, parameters: Parameters) -> None:
        _Rule.__init__(self, formula, parameters, f"{child.name} | ")
        Conjunction.__init__(self, *(EqualsCondition(child, p, p.default_value) for p in self._read.values()))

    def set_vector_idx(self, hyperparameter_to_idx: Mapping[str, int]) -> None:
        _Rule.set_vector_idx(self, hyperparameter_to_idx)
        Conjunction.set_vector_idx(self, hyperparameter_to_idx)

    def equivalent_condition_on_parent(self, other: object) -> bool:
        return isinstance(other, FormulaCondition) and self.formula == other.formula

    def to_dict(self) -> dict[str, Any]:
        return {"type": _TYPE, "child": self.child.name, "formula": self.formula}

    satisfied_by_value = _Rule._of_values
    satisfied_by_vector = _Rule._of_vector
    satisfied_by_vector_array = _Rule._of_columns


class ForbiddenFormula(_Rule, ForbiddenConjunction):
    """A configuration is forbidden where the formula is true."""

    def __init__(self, formula: Formula, parameters: Parameters) -> None:
        _Rule.__init__(self, formula, parameters, "Forbidden: ")
        ForbiddenConjunction.__init__(self, *(ForbiddenEqualsClause(p, p.default_value) for p in self._read.values()))

    def to_dict(self) -> dict[str, Any]:
        return {"type": _TYPE, "formula": self.formula}

    is_forbidden_value = _Rule._of_values
    is_forbidden_vector = _Rule._of_vector
    is_forbidden_vector_array = _Rule._of_columns


class _And(AndConjunction):
    """ConfigSpace takes `a && b` for the same condition as `a || b`, and then rejects valid configurations."""

    def equivalent_condition_on_parent(self, other: Any) -> bool:
        return type(other) is type(self) and super().equivalent_condition_on_parent(other)


class _Or(OrConjunction):
    def equivalent_condition_on_parent(self, other: Any) -> bool:
        return type(other) is type(self) and super().equivalent_condition_on_parent(other)


def _decoder(kind: Callable[..., Conjunction]) -> Callable[..., Conjunction]:
    return lambda item, space, decode: kind(*(decode(part, space, decode) for part in item["conditions"]))


ENCODERS: dict[type, Any] = {
    **dict.fromkeys((FormulaCondition, ForbiddenFormula), (_TYPE, lambda rule, _: rule.to_dict())),
    _And: CONDITION_ENCODERS[AndConjunction],
    _Or: CONDITION_ENCODERS[OrConjunction],
}
DECODERS: dict[Any, Any] = {
    "conditions": {
        _TYPE: lambda item, space, _: FormulaCondition(space[item["child"]], item["formula"], space),
        "AND": _decoder(_And),
        "OR": _decoder(_Or),
    },
    "forbiddens": {_TYPE: lambda item, space, _: ForbiddenFormula(item["formula"], space)},
}
