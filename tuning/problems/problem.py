"""What every kind of model offers. Its methods run in a helper process, as they may load a native library."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Values: TypeAlias = Mapping[str, float] | Sequence[int]
"""A solution: a MIP's values by name, a CP model's in the variables' order, or a formula's true literals."""
IS_INTEGRAL = "is_integral"
"""The feature that is 0 for a model which may have no optimum on CP-SAT's grid."""


class Check(NamedTuple):
    """What a solution is worth: its `objective`, to minimise if the `sense` is 1 or else -1, and any `fault`.

    One that `is_exact` owes nothing to the tolerance for integers, so it refutes any claim of a worse optimum.
    """

    objective: float = 0.0
    sense: int = 1
    fault: str = ""
    is_exact: bool = True


class Problem(ABC):
    """A model that was read from a private, uncompressed copy. A bad file raises `ValueError` with the cause."""

    label: ClassVar[str]
    install: ClassVar[str] = ""
    """The command that installs its reader."""
    suffixes: ClassVar[Sequence[str]]
    """The first is the one that `convert` writes."""
    sample: ClassVar[str]
    """A tiny model in that format, on which a helper warms up."""
    clustering_features: ClassVar[Sequence[str]]
    """The few that tell families of models apart."""

    @abstractmethod
    def __init__(self, path: Path) -> None: ...

    @abstractmethod
    def features(self) -> dict[str, float]:
        """Finite numbers, in time linear in the model's size."""

    @staticmethod  # noqa: B027
    def normalise(copy: Path) -> None:
        """Rewrite in place what a solver would misread. Every reader and solver then gets this copy."""

    @classmethod
    def features_of(cls, path: Path) -> dict[str, float]:
        """For a model of which nothing else is wanted, so that it may be read in a quicker way."""
        return cls(path).features()

    @abstractmethod
    def check(self, values: Values) -> Check:
        """Test a solution against the model, without the solver that found it."""

    @staticmethod
    @abstractmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """The field's usual solution file."""

    def convert(self, target: Path) -> None:
        """Write the model in the format of the first of the `suffixes`."""
        raise NotImplementedError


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
    """Of those that are true; 0 if there are none."""
    return int(np.count_nonzero(flags)) / max(int(np.size(flags)), 1)
