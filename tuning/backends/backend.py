"""What a ready-made solver must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

from gcsched.config import Config
from tuning.problems.problem import Problem, Values

Status = Literal["optimal", "infeasible", "unbounded", "infeasible or unbounded", "sat", "unsat", "feasible", "unknown"]
ANSWERS = ("optimal", "infeasible", "unbounded", "sat", "unsat")
SOLVED = (*ANSWERS, "infeasible or unbounded")
RELATIVE_GAP = 1e-4
"""HiGHS's default, which every solver gets, so that all do the same job."""


class Option(NamedTuple):
    """An option's default, and the values to try. Numbers are given in order, unless they only name `choices`."""

    default: Any
    values: Sequence[Any] = (False, True)
    choices: bool = False


ON, OFF = Option(True), Option(False)


class Job(NamedTuple):
    """One run, with all its options. With a `time_limit`, the solver stops by itself and tells when it improved."""

    path: Path
    options: Config
    seed: int
    time_limit: float | None = None


class Outcome(NamedTuple):
    """What a solver says of a run. `trace` has (seconds, objective) pairs, and `seconds` are CPU time with reading."""

    status: Status = "unknown"
    values: Values | None = None
    trace: Sequence[tuple[float, float]] = ()
    seconds: float = 0.0


class Backend(ABC):
    """`version`, `default_of`, `accepts` and `solve` run in a helper process, and only they may import the solver."""

    name: ClassVar[str]
    label: ClassVar[str]
    install: ClassVar[str]
    """The command that installs it."""
    reads: ClassVar[Mapping[type[Problem], tuple[str, ...]]]
    """The kinds of model that it solves, each with the suffixes that it reads itself."""
    options: ClassVar[Mapping[str, Option]]
    """The space. No option may loosen the answer."""
    presets: ClassVar[Mapping[str, Config]]
    """Points of the space that are known to suit some models, and so are tried first."""
    options_suffix: ClassVar[str]

    @abstractmethod
    def fixed_options(self, threads: int) -> Config:
        """Those of every run."""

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
    def solve(self, job: Job) -> Callable[[], Outcome]:
        """Read and solve. What is returned fetches the result, once the clock has been stopped."""

    @abstractmethod
    def options_text(self, options: Config) -> str:
        """The solver's own options file."""

    @abstractmethod
    def python_lines(self, options: Config, file: str) -> list[str]:
        """A program that solves `file` with these options."""

    def objection(self, features: Mapping[str, float]) -> str:
        """Why its answer could be wrong on a model with these features, if it could. It is then never run there."""
        return ""


def as_text(value: Any) -> str:
    """A value as the solvers spell it."""
    return str(value).lower() if isinstance(value, bool) else str(value)
