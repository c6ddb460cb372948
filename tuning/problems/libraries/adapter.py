"""What the adapter of a modelling library offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from gcsched.support.array_types import Floats
from tuning.problems.problem import Point, Problem


class SolveResult(NamedTuple):
    """A solve's result, with `values` in the order of the problem's variables and `duals` in that of its rows."""

    status: str
    objective: float | None
    values: Floats | None
    duals: Floats | None
    is_timeout: bool
    bound: float | None = None


class Adapter(ABC):
    """A library's model as a `problem`. Making one raises `ValueError` for what the solvers cannot be given."""

    label: ClassVar[str]
    """Words for the model in a message."""
    suffixes: ClassVar[Sequence[str]]
    """The kinds of file that it can be written as. A study keeps the first."""
    problem: Problem
    start: Point | None = None
    """The variables' initial values, with NaN for each that has none."""

    @abstractmethod
    def __init__(self, source: Any) -> None: ...

    def __str__(self) -> str:
        return self.label

    @abstractmethod
    def content(self, suffix: str) -> bytes:
        """Return the model as a file with one of the `suffixes`. The same model always gives the same bytes."""

    @abstractmethod
    def store(self, result: SolveResult) -> None:
        """Put the result where the library's users look for it, and clear what an earlier solve has left there."""
