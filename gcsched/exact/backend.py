"""What a constraint solver must offer, and the check that one can take a day before any time is spent."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Protocol, cast

from gcsched.errors import InputError
from gcsched.exact.problem import Placements, Problem
from gcsched.model.instance import Instance

_PRODUCTS = {"cpsat": "OR-Tools", "cpoptimizer": "IBM CP Optimizer"}


class Model(Protocol):
    """One day, stated for one solver."""

    def __init__(self, problem: Problem, start: Placements | None, checkpoint: Callable[[], None]) -> None:
        """Build the model, calling `checkpoint` often: it raises once time is up."""

    @staticmethod
    def refusal(instance: Instance | None) -> str | None:
        """Why the solver cannot run, or cannot take this day."""

    def search(self, *, seconds: float, seed: int, workers: int, found: Callable[[Placements], None]) -> int:
        """Pass each improvement to `found`, and return a proven lower bound on the integer objective."""

    def stop(self) -> None:
        """Ask the search to end. Called from another thread, at any moment and any number of times."""

    def outside_cpu_seconds(self) -> float:
        """CPU time that the search has used in other processes."""


def install_advice(backend: str) -> str:
    """The message for a solver that is not there."""
    return (
        f"{backend} needs {_PRODUCTS[backend]}, which is not installed. "
        f'In a clone of gcsched, run: pip install ".[{backend}]"'
    )


def load(backend: str) -> type[Model]:
    """Import a solver's model."""
    if backend not in _PRODUCTS:
        raise InputError(f"unknown exact solver {backend!r}: choose {' or '.join(_PRODUCTS)}")
    try:
        module = importlib.import_module(f"gcsched.exact.{backend}")
    except ImportError as error:
        raise InputError(f"{install_advice(backend)} ({error})") from error
    return cast("type[Model]", module.DayModel)


def require(backend: str, instance: Instance | None = None) -> None:
    """Raise `InputError` if the solver is not installed, or if the day is too large for it."""
    if reason := load(backend).refusal(instance):
        raise InputError(reason)


def too_large(backend: str, instance: Instance, reason: str) -> str:
    """The message for a day that a solver cannot take."""
    day = f"{instance.name or 'this day'} (jobs: {len(instance.jobs):,}, machines: {len(instance.machines):,})"
    return f"{day} is too large for {backend}: {reason}. The default configuration takes a day of this size."
