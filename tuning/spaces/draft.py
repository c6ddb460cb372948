"""A space as a file states it, line by line. Building it checks everything, and names the line of each fault."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ConfigSpace import (
    CategoricalHyperparameter,
    Configuration,
    ConfigurationSpace,
    Constant,
    EqualsCondition,
    InCondition,
    OrdinalHyperparameter,
    UniformFloatHyperparameter,
    UniformIntegerHyperparameter,
)
from ConfigSpace.conditions import ConditionLike

from gcsched.errors import suggest
from gcsched.formats.faults import Faults
from tuning.spaces.constraints import ForbiddenFormula, FormulaCondition
from tuning.spaces.expressions import LineError, Node
from tuning.spaces.formulas import Binder, Formula, as_number, names_in
from tuning.spaces.vectors import Parameter, VectorSpace, listed_values

_TRIES_FOR_A_DEFAULT = 20_000
_LARGEST_WHOLE_NUMBER = 2**53

Place = tuple[Faults, int]
"""A file and a line in it."""


@contextmanager
def at(faults: Faults, line: int) -> Iterator[None]:
    """Record a fault of the block as one of this line, and go on after it."""
    try:
        yield
    except LineError as error:
        faults.add(f"line {line}", str(error))


def number_in(text: str, *, whole: bool = False) -> float:
    """A bound or a value of a numerical parameter."""
    if (number := as_number(text)) is None:
        raise LineError(f"{text.strip()!r} is not a number")
    if whole and (number % 1 or abs(number) > _LARGEST_WHOLE_NUMBER):
        raise LineError(f"{text.strip()!r} is not a whole number of at most 15 digits")
    return int(number) if whole else number


class Draft:
    """Takes parameters, conditions and forbidden rules in any order. R's files give no defaults; PCS files do."""

    def __init__(self, faults: Faults, *, is_r: bool) -> None:
        self._faults = faults
        self._is_r = is_r
        self._parameters: dict[str, Parameter] = {}
        self.conditions: list[tuple[int, str, Node]] = []
        """The line, the child and the test. Several for one child must all hold."""
        self.forbidden: list[tuple[Place, Node]] = []

    def add_listed(self, name: str, values: Sequence[str], default: str, *, ordered: bool, meta: Any = None) -> None:
        """A categorical or ordinal parameter. Its values stay the text that they are."""
        if repeated := [value for value in values if values.count(value) > 1]:
            raise LineError(f"the value {repeated[0]!r} is listed twice")
        if default not in values:
            equal = [
                value for value in values if as_number(value) is not None and as_number(value) == as_number(default)
            ]
            if len(equal) != 1:
                raise LineError(f"the default {default!r} is not among the values")
            default = equal[0]
        kind = OrdinalHyperparameter if ordered else CategoricalHyperparameter
        self._add(kind(name, list(values), default_value=default, meta=meta))

    def add_range(
        self, name: str, bounds: Sequence[str], default: str | None, *, whole: bool, log: bool, meta: Any = None
    ) -> None:
        """An integer or a real parameter."""
        if len(bounds) != 2:
            raise LineError("a range has two bounds")
        low, high = (number_in(bound, whole=whole) for bound in bounds)
        value: Any = None if default is None else number_in(default, whole=whole)
        if low > high:
            raise LineError(f"the lower bound {low:g} is above the upper bound {high:g}")
        if log and low <= 0:
            raise LineError("a logarithmic range must lie above 0")
        if value is not None and not low <= value <= high:
            raise LineError(f"the default {value:g} is outside the range")
        if low == high:
            self._add(Constant(name, low, meta=meta))
            return
        if value is None and meta and "digits" in meta:
            value = round(math.sqrt(low * high) if log else (low + high) / 2, meta["digits"])
        kind: Any = UniformIntegerHyperparameter if whole else UniformFloatHyperparameter
        if not all(math.isclose(round(bound, 13), bound, rel_tol=1e-9) for bound in (low, high, value or 0)):
            raise LineError("numbers are kept to 13 decimal places, and these need more; tune their exponent instead")
        try:
            self._add(kind(name, low, high, default_value=value, log=log, meta=meta))
        except (ValueError, OverflowError) as error:
            raise LineError(f"the range cannot be used: {error}") from error

    def _add(self, parameter: Parameter) -> None:
        if self._parameters.setdefault(parameter.name, parameter) is not parameter:
            raise LineError(f"the parameter {parameter.name!r} is defined twice")

    def build(self) -> ConfigurationSpace:
        """The space, or one error with the faults of its file."""
        self._faults.raise_if_any()
        if not self._parameters:
            self._faults.stop("", "the space has no parameters")
        binder = Binder(self._parameters, is_r=self._is_r)
        tests = dict[str, list[Formula]]()
        banned = []
        for line, child, node in self.conditions:
            with at(self._faults, line):
                if child not in self._parameters:
                    raise LineError(f"there is no parameter {child!r}; {suggest(child, self._parameters)}")
                if not (self._is_r and node == Node("word", "TRUE")):
                    tests.setdefault(child, []).append(binder.test(node))
        for place, node in self.forbidden:
            with at(*place):
                banned.append((place, binder.test(node)))
        for faults in (self._faults, *(faults for (faults, _), _ in self.forbidden)):
            faults.raise_if_any()
        formulas = {child: parts[0] if len(parts) == 1 else ["&", *parts] for child, parts in tests.items()}
        self._refuse_circles(formulas)
        return self._with_forbidden(formulas, banned)

    def _refuse_circles(self, formulas: dict[str, Formula]) -> None:
        try:
            TopologicalSorter({child: names_in(formula) for child, formula in formulas.items()}).prepare()
        except CycleError as error:
            line = max(line for line, child, _ in self.conditions if child in error.args[1])
            self._faults.stop(f"line {line}", f"the conditions go round in a circle: {', '.join(error.args[1])}")

    def _with_forbidden(self, formulas: dict[str, Formula], banned: list[tuple[Place, Formula]]) -> ConfigurationSpace:
        """Where the file gives no defaults, they move to an allowed configuration if they have to."""
        space = ConfigurationSpace()
        space.add(self._parameters.values(), [self._condition(child, formula) for child, formula in formulas.items()])
        rules = [ForbiddenFormula(formula, space) for _, formula in banned]
        default = dict(space.get_default_configuration())
        if broken := [
            place for (place, _), rule in zip(banned, rules, strict=True) if rule.is_forbidden_value(default)
        ]:
            faults, line = broken[0]
            if not self._is_r:
                faults.stop(f"line {line}", "this forbids the default configuration")
            vectors = VectorSpace(space, seed=0)
            rows = vectors.deactivate(vectors.sample(_TRIES_FOR_A_DEFAULT))
            for rule in rules:
                rule.set_vector_idx(space.index_of)
                rows = rows[~rule.is_forbidden_vector_array(rows.T)]
            if not len(rows):
                faults.stop(f"line {line}", "the forbidden rules leave no configuration that could be found")
            for name, value in Configuration(space, vector=rows[0]).items():
                self._parameters[name] = copy.copy(self._parameters[name])
                self._parameters[name].default_value = value
            return self._with_forbidden(formulas, banned)
        space.add(rules)
        return space

    def _condition(self, name: str, formula: Formula) -> ConditionLike:
        """ConfigSpace's own kinds where they say the same, as they are quicker."""
        child = self._parameters[name]
        table = formula[1] if formula[0] == "%in%" else formula
        is_table = table[0] == "table" and (table is formula or formula[2:] == [["number", 1]])
        if is_table and set(table[2]) in ({1}, {0, 1}):
            parent = self._parameters[table[1]]
            values = [value for value, chosen in zip(listed_values(parent), table[2], strict=True) if chosen]
            return EqualsCondition(child, parent, values[0]) if len(values) == 1 else InCondition(child, parent, values)
        return FormulaCondition(child, formula, self._parameters)
