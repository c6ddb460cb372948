"""What every kind of model offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Point: TypeAlias = NDArray[Any] | Sequence[float]
"""A solution as a solver gives it: a model's values in the order of its variables, or a formula's true literals."""
Values: TypeAlias = Mapping[str, float] | Sequence[int]
"""A solution as a user gets it: a MIP's values by name, and otherwise as the solver gave it."""
IS_INTEGRAL = "is_integral"
"""The feature that is 0 for a model which may have no optimum on CP-SAT's grid."""
SOS_CONSTRAINTS = "sos_constraints"
INDICATOR_CONSTRAINTS = "indicator_constraints"
"""The features that are above 0 for a model with such constraints."""


class Check(NamedTuple):
    """What a solution is worth: its `objective`, to minimise if the `sense` is 1 or else -1, and any `fault`.

    One that `is_exact` owes nothing to the tolerance for integers, so it refutes any claim of a worse optimum.
    """

    objective: float = 0.0
    sense: int = 1
    fault: str = ""
    is_exact: bool = True


class Problem(ABC):
    """The model that a file's `content` states. A bad file raises `ValueError` with the cause."""

    label: ClassVar[str]
    suffixes: ClassVar[Sequence[str]]
    sample: ClassVar[str]
    """A tiny model, in the format of the first suffix, whose reading loads all the libraries that any other needs."""
    clustering_features: ClassVar[Sequence[str]]
    """The few features that tell families of models apart."""
    structure_weights: ClassVar[Mapping[str, float]]
    """The features that stay alike as a formulation gets other data or sizes, with their weights in a distance."""
    size_feature: ClassVar[str]
    """The feature that is the logarithm of a model's size."""

    @abstractmethod
    def __init__(self, content: bytes, suffix: str) -> None: ...

    @property
    def sense(self) -> int:
        """1 if a lower objective is better, and otherwise -1."""
        return 1

    @property
    def has_duals(self) -> bool:
        """Whether an optimum comes with duals, as an LP's does."""
        return False

    @abstractmethod
    def features(self) -> dict[str, float]:
        """Finite numbers, in time linear in the model's size."""

    @abstractmethod
    def check(self, point: Point) -> Check:
        """Test a solution against the model, without the solver that found it."""

    def values(self, point: Point) -> Values:
        """A solution that has passed the check, for the user."""
        return [int(value) for value in point]

    def duals(self, point: Point, solver_duals: NDArray[np.float64]) -> dict[str, float] | None:
        """The duals by row name, for the user. None unless they prove the solution `point` to be optimal."""
        return None

    @staticmethod
    @abstractmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """The field's usual solution file."""


def spread(name: str, sizes: ArrayLike) -> dict[str, float]:
    """The mean and the largest of some sizes, on a log scale, and their coefficient of variation."""
    values = np.asarray(sizes, dtype=float)
    if not values.size or not (mean := values.mean()):
        return dict.fromkeys((f"{name}_mean", f"{name}_max", f"{name}_variation"), 0.0)
    return {
        f"{name}_mean": float(np.log1p(mean)),
        f"{name}_max": float(np.log1p(values.max())),
        f"{name}_variation": float(values.std() / mean),
    }


def share(flags: ArrayLike) -> float:
    """The share of the flags that are true, or 0 if there are no flags."""
    return int(np.count_nonzero(flags)) / max(int(np.size(flags)), 1)
