"""What a ready-made solver must offer."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from gcsched.config import Config
from gcsched.support.array_types import Floats
from tuning.backends.job import Job, Outcome, SolverInput
from tuning.backends.monitor import RunMonitor
from tuning.backends.options.option import Option
from tuning.problems.model_file import ModelFile
from tuning.problems.problem import INDICATOR_CONSTRAINTS, SOS_CONSTRAINTS, Point, Problem


class Backend(ABC):
    """`version`, `default_of`, `accepts` and `solve` run in a helper process, and only they may import the solver."""

    name: ClassVar[str]
    label: ClassVar[str]
    install: ClassVar[str]
    """The command that installs it."""
    package: ClassVar[str]
    """The Python package that holds it."""
    reads: ClassVar[Sequence[type[Problem]]]
    """The kinds of model that it solves."""
    input_suffix: ClassVar[str]
    options: ClassVar[Mapping[str, Option]]
    """The space. No option may loosen the answer."""
    presets: ClassVar[Mapping[str, Config]]
    """Points of the space that are known to suit some models, and so are tried first."""
    lp_options: ClassVar[Mapping[str, Option]] = {}
    """The space for pure LPs, if it has one of its own."""
    lp_presets: ClassVar[Mapping[str, Config]] = {}
    former_defaults: ClassVar[Mapping[str, Any]] = {}
    """The defaults of options that an earlier release tuned, by which its stored trials are matched to their runs."""
    gap_option: ClassVar[str | None] = None
    """The option that sets the relative gap at which a model counts as solved."""
    options_suffix: ClassVar[str]
    gives_duals: ClassVar[bool] = False
    """Whether it can give an LP's duals."""
    file_options: ClassVar[str] = "file"
    """A regular expression that is found in the name of each option that makes it read or write a file."""
    comment_mark: ClassVar[str | None] = "#"
    """What opens a comment in its options file."""

    @cached_property
    def known_defaults(self) -> Config:
        """The default of each option that is tuned in either space, or once was."""
        tuned = {name: option.default for name, option in {**self.lp_options, **self.options}.items()}
        return {**self.former_defaults, **tuned}

    @abstractmethod
    def fixed_options(self, threads: int, gap: float) -> Config:
        """The options of every run here. In a user's own call of the solver, they are the user's to set.

        Every solver gets the same relative `gap`, and no absolute gap beside it, so that all do the same job.
        """

    @abstractmethod
    def version(self) -> str:
        """Raises `ImportError` if the solver is not installed."""

    @abstractmethod
    def default_of(self, name: str) -> Any:
        """An option's default in the installed solver, or None if it has no such option."""

    @abstractmethod
    def accepts(self, name: str, value: Any) -> bool:
        """Whether the installed solver takes this value."""

    @abstractmethod
    def write_input(self, problem: Problem, path: Path) -> float:
        """Write the problem in a form that the solver cannot misread, and return that form's objective factor."""

    @abstractmethod
    def solve(self, job: Job, monitor: RunMonitor) -> Callable[[], Outcome]:
        """Load the input and solve. What is returned fetches the result, once the clock has been stopped.

        The solver tells the `monitor` of its solutions and bounds, and stops by itself when that has no time left.
        """

    @abstractmethod
    def options_text(self, options: Config) -> str:
        """The solver's own options file."""

    @abstractmethod
    def python_lines(self, options: Config, file: str) -> list[str]:
        """A program that solves `file` with these options."""

    def native_options(self, options: Config) -> Config:
        """Return the options with each shorthand replaced by those that it stands for. It runs in the helper."""
        return options

    def describe_defaults(self, threads: int) -> str:
        """Return words for the solver's default settings, as a study runs them."""
        words = f"{self.label}'s defaults"
        return words if threads == 1 else f"{words} on {threads} threads"

    def is_installed(self) -> bool:
        """A quick answer, for which the solver is not loaded."""
        return find_spec(self.package) is not None

    def objection(self, features: Mapping[str, float]) -> str:
        """Why it cannot take a model with these features, or could be wrong on it. It is then never run there."""
        for feature, kind in ((SOS_CONSTRAINTS, "SOS"), (INDICATOR_CONSTRAINTS, "indicator")):
            if features.get(feature, 0) > 0:
                return f"it does not take {kind} constraints"
        return ""

    def names_a_file(self, option: str) -> bool:
        """Whether this option makes the solver read or write a file."""
        return re.search(self.file_options, option, re.IGNORECASE) is not None

    def input_for(self, model: ModelFile) -> SolverInput:
        """The solver's input, which is written when it is first asked for."""
        path = model.scratch / f"{self.name}{self.input_suffix}"
        if path not in model.objective_factors:
            model.objective_factors[path] = self.write_input(model.problem, path)
        return SolverInput(path, model.objective_factors[path])


def padded_start(start: Point, variable_count: int) -> Floats:
    """Return a job's start with a value for each variable of the solver's form, which is NaN where none is known."""
    values = np.full(variable_count, np.nan)
    values[: len(start)] = start
    return values


def as_text(value: Any) -> str:
    """A value as the solvers spell it."""
    return str(value).lower() if isinstance(value, bool) else str(value)
