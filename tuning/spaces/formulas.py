"""The meaning of a parsed expression: a formula over a space's parameters, worked out for many configurations at once.

Everything in a formula is a number. True is 1, false is 0, and NaN is R's NA, which an inactive parameter gives.
"""

import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from ConfigSpace.hyperparameters import OrdinalHyperparameter
from ConfigSpace.hyperparameters.hp_components import ROUND_PLACES

from gcsched.errors import suggest
from tuning.spaces.expressions import COMPARISONS, LineError, Node
from tuning.spaces.vectors import Parameter, Vectors, listed_values

Formula = list[Any]
"""As JSON: ["number", x], ["range", name], ["table", name, a number for each value], or [function, formulas...]."""
Parameters = Mapping[str, Parameter]

_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_SYNONYMS = {"all": "&", "any": "|"}
_LONGEST_SEQUENCE = 10_000


def _unless_na(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, compare(a, b))


def _not(a: Any) -> Any:
    return np.where(np.isnan(a), np.nan, a == 0)


def _and(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0))


_COMPARE = (np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal)
_UNARY: dict[str, Callable[..., Any]] = {
    **{"!": _not, "-": np.negative, "+": np.positive, "is.na": lambda a: np.isnan(a) * 1.0, "abs": np.abs},
    **{"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log2": np.log2, "log10": np.log10, "round": np.round},
    **{"floor": np.floor, "ceiling": np.ceil, "trunc": np.trunc, "as.integer": np.trunc, "as.numeric": np.positive},
}
_BINARY: dict[str, Callable[..., Any]] = {
    **{sign: _unless_na(compare) for sign, compare in zip(COMPARISONS, _COMPARE, strict=True)},
    **{"&": _and, "|": lambda a, b: _not(_and(_not(a), _not(b))), "min": np.minimum, "max": np.maximum},
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%/%": np.floor_divide},
}


def as_number(text: str) -> float | None:
    """The finite number that `text` spells."""
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text.strip(), re.ASCII)
    return float(text) if is_number and math.isfinite(float(text)) else None


def value_of(formula: Formula, parameters: Parameters, column: Callable[[str], Vectors]) -> Any:
    """The formula's value for each configuration. `column` gives a parameter's values in vector form."""
    head, *rest = formula
    if head == "number":
        return np.float64(rest[0])
    if head in ("range", "table"):
        vector = column(rest[0])
        known = np.nan_to_num(vector)
        if head == "table":
            values = np.array(rest[1], dtype=float)[known.astype(int) % len(rest[1])]
        else:
            values = np.round(parameters[rest[0]].to_value(known), ROUND_PLACES)  # as the solver gets it
        return np.where(np.isnan(vector), np.nan, values)
    values = [value_of(part, parameters, column) for part in rest]
    if head == "%in%":  # as in R, this is false for NA
        return np.isin(values[0], values[1:]) * 1.0
    with np.errstate(all="ignore"):
        return _UNARY[head](values[0]) if len(values) == 1 else reduce(_BINARY[head], values)


def names_in(formula: Formula) -> list[str]:
    """The parameters that a formula reads."""
    if formula[0] in ("number", "range", "table"):
        return formula[1:2] if formula[0] != "number" else []
    return list(dict.fromkeys(name for part in formula[1:] for name in names_in(part)))


def constant(node: Node) -> float:
    """The number that an expression with no parameter stands for, such as `2 * 3600`."""
    number = float(value_of(Binder({}, is_r=True).formula(node), {}, lambda name: np.empty(0)))
    if not math.isfinite(number):
        raise LineError("the number is not finite")
    return number


class Binder:
    """Turns trees into formulas over these parameters, by the rules of R or else of PCS."""

    def __init__(self, parameters: Parameters, *, is_r: bool) -> None:
        self._parameters = parameters
        self._is_r = is_r

    def test(self, node: Node) -> Formula:
        """A formula that says yes or no about some parameter."""
        if not names_in(formula := self.formula(node)):
            raise LineError("the expression names no parameter")
        if not self._is_r and formula[0] != "table" and formula[0] not in (*COMPARISONS, "&", "|", "!", "%in%"):
            raise LineError("expected a comparison, such as a == 1")
        return formula

    def formula(self, node: Node) -> Formula:
        """A formula for any tree whose value is a number or a truth."""
        if node.kind != "call":
            return self._leaf(node)
        name = _SYNONYMS.get(node.text, node.text) if len(node.parts) > 1 else node.text
        parts = node.parts
        if name in (*COMPARISONS, "%in%") and (formula := self._of_listed(name, *parts)):
            return formula
        if name == "%in%":
            return [name, self.formula(parts[0]), *(["number", constant(part)] for part in self._members(parts[1]))]
        if name in ("is.na", "as.numeric", "as.integer") and len(parts) == 1 and (values := self._listed(parts[0])):
            return [name, ["table", parts[0].text, [0] * len(values)] if name == "is.na" else self._numbers(parts[0])]
        is_known = name in _UNARY if len(parts) == 1 else name in _BINARY and len(parts) > 1
        if not is_known:
            raise LineError(f"{name!r} with {len(parts)} arguments is not among the functions that are read")
        return [name, *map(self.formula, parts)]

    def _leaf(self, node: Node) -> Formula:
        if self._listed(node):
            if self._is_r:
                raise LineError(f"{node.text!r} is text to R; write as.numeric({node.text}) to calculate with it")
            return self._numbers(node)
        if node.kind == "word" and node.text in self._parameters:
            return ["range", node.text]
        number = _CONSTANTS.get(node.text) if node.kind == "word" and node.text in _CONSTANTS else as_number(node.text)
        if number is None and node.kind == "word" and self._parameters:
            raise LineError(f"there is no parameter {node.text!r}; {suggest(node.text, self._parameters)}")
        if number is None:
            raise LineError(f"{node.text!r} is not a number")
        return ["number", number]

    def _listed(self, node: Node) -> list[str]:
        """The values of the categorical or ordinal parameter that `node` names, if it names one."""
        return list(map(str, listed_values(self._parameters.get(node.text)))) if node.kind == "word" else []

    def _numbers(self, node: Node) -> Formula:
        if None in (numbers := list(map(as_number, self._listed(node)))):
            raise LineError(f"not all values of {node.text!r} are numbers")
        return ["table", node.text, numbers]

    def _members(self, node: Node) -> list[Node]:
        if node.kind == "call" and node.text == "c":
            return [member for part in node.parts for member in self._members(part)]
        if node.kind == "call" and node.text == ":":
            low, high = sorted(map(constant, node.parts))
            if high - low > _LONGEST_SEQUENCE or low % 1 or high % 1:
                raise LineError("write this sequence as two comparisons")
            return [Node("number", str(number)) for number in range(int(low), int(high) + 1)]
        return [node]

    def _of_listed(self, sign: str, left: Node, right: Node) -> Formula | None:
        """A comparison that has a categorical or ordinal parameter on one side, as a table over its values."""
        if not self._listed(left) and self._listed(right) and sign != "%in%":
            sign = sign.translate(str.maketrans("<>", "><"))
            left, right = right, left
        if not (values := self._listed(left)):
            return None
        if sign == "%in%":
            chosen = {self._value(left.text, values, member) for member in self._members(right)}
            return [sign, ["table", left.text, [int(value in chosen) for value in values]], ["number", 1]]
        if right.kind == "word" and right.text in self._parameters and (self._is_r or right.text not in values):
            if sign not in ("==", "!=") or not (others := self._listed(right)):
                return None
            codes = [values.index(other) if other in values else -1 for other in others]
            return [sign, ["table", left.text, list(range(len(values)))], ["table", right.text, codes]]
        if sign not in ("==", "!="):
            return self._ordered(sign, left, values, right)
        wanted = self._value(left.text, values, right)
        return ["table", left.text, [int((value == wanted) == (sign == "==")) for value in values]]

    def _ordered(self, sign: str, left: Node, values: list[str], right: Node) -> Formula | None:
        compare = _COMPARE[COMPARISONS.index(sign)]
        if self._is_r:  # R compares these as text, in which "10" comes before "9"
            limit = constant(right)
            numbers = self._numbers(left)[2]
            if (truths := compare(numbers, limit).tolist()) != compare(values, f"{limit:.15g}").tolist():
                raise LineError(f"R would compare {left.text!r} as text; write as.numeric({left.text}), or use %in%")
        elif isinstance(self._parameters[left.text], OrdinalHyperparameter) and right.text in values:
            truths = compare(range(len(values)), values.index(right.text)).tolist()
        else:
            return None
        return ["table", left.text, list(map(int, truths))]

    def _value(self, name: str, values: list[str], node: Node) -> str:
        """The value that `node` stands for. In R it may be one that the parameter never takes."""
        if not self._is_r:
            number = as_number(node.text)
            equal = [value for value in values if number is not None and as_number(value) == number]
            if node.kind == "call" or (node.text not in values and len(equal) != 1):
                raise LineError(f"{node.text!r} is not a value of {name!r}; {suggest(node.text, values)}")
            return node.text if node.text in values else equal[0]
        if node.kind == "text":
            return node.text
        if node.kind == "word" and node.text in _CONSTANTS:
            return "TRUE" if _CONSTANTS[node.text] else "FALSE"
        if node.kind == "word":
            raise LineError(f'{node.text!r} is not a value; write it in quotes, as "{node.text}"')
        shortest = f"{(number := constant(node)):.15g}"
        return shortest if shortest in values else next((v for v in values if as_number(v) == number), shortest)
