"""What a study knows of its solver, the target algorithm."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.backends.setting import SolverSetting
from tuning.formats.instance_format import InstanceFormat
from tuning.formats.opaque_files import OpaqueFiles
from tuning.objectives.objective import Objective
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF, Attempt, plain

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


@dataclass(frozen=True)
class SpaceProfile:
    """What a study of one of a solver's spaces needs beside the space itself. The configurations are by name."""

    name: str = "custom"
    fixed: Mapping[str, Config] = field(default_factory=dict)
    """Candidates that are always in the matrix, in place of the solver's default."""
    high_priority_presets: Mapping[str, Config] = field(default_factory=dict)
    """Candidates that race for a place, ahead of those that tuning finds."""
    low_priority_presets: Mapping[str, Config] = field(default_factory=dict)
    """Candidates that race for a place behind those that tuning finds."""
    baselines: Mapping[str, str] = field(default_factory=dict)
    """By label, the candidates that a report shows beside the selector if they are in the matrix."""
    is_mixed: bool = False
    """Whether it is meant for instances of unlike kinds."""
    warning: str = ""
    """What a user should know before time is spent on it."""
    is_ready_made: bool = False
    """Whether it is that of ready-made solvers, whose presets are screened first and whose runs may be few."""
    defaults: Sequence[str] = ()
    """The `fixed` candidates that need no study, where there are several. The best of them is the one to beat."""

    @property
    def has_presets(self) -> bool:
        """Whether known configurations give a portfolio its variety, so that tuning's finds must earn their places."""
        return bool(self.fixed or self.low_priority_presets)


class Solver(ABC):
    """A space, a version, and a function from (configuration, instance, seed, cutoff) to costs to minimise.

    A study's reader uses only the class itself, so that it runs none of a user's code.
    """

    format: InstanceFormat = OpaqueFiles()
    rules = RunRules()
    version: str
    """Changes whenever results could. It joins with "+" the versions of parts that change independently."""
    in_process: ClassVar[bool] = True
    """Whether runs happen inside the worker, which a failed one may therefore have left in any state."""
    is_timed_here = False
    """Whether `timed_call` stops its runs inside the worker. That may kill the worker."""
    takes_cutoff = True
    """Whether the solver is told the cutoff, or is stopped at it."""
    keeps_cutoff = False
    """Whether runs are known to take about their cutoff and no more, so that a plan need not measure them."""
    offset: float | None = None
    """What is added to costs before their ratio is taken. By default the format's, or else one from the costs."""
    grace = 5.0
    """Seconds that a run may take beyond one and a half times its cutoff before it counts as hung."""
    instances: Sequence[str] = ()
    """The names of instances that need no file."""

    @cached_property
    def objective(self) -> Objective:
        """The objective that judges this solver's runs."""
        return self.rules.make_objective()

    @property
    def has_time_limit(self) -> bool:
        """Whether the toolkit stops a run that goes on for too long, rather than leave that to the solver."""
        return math.isfinite(self.objective.time_limit(NO_CUTOFF))

    @abstractmethod
    def space(self, name: str | None = None) -> ConfigurationSpace:
        """The space to tune in. A solver may have several."""

    @abstractmethod
    def run(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        """Make one run on what the format has opened. It may give up after `cap` seconds."""

    def subspaces(self) -> dict[str, ConfigurationSpace]:
        """By name, parts of the space that have so little in common that a search should keep to one of them."""
        return {}

    def narrowed_to(self, features: Sequence[Mapping[str, Any]]) -> Solver:
        """Return this solver with only the options and presets that can matter on instances with these features."""
        return self

    def default(self) -> Config:
        """What a user runs without any study."""
        return plain(self.space().get_default_configuration())

    def name_of(self, config: Config, source: str) -> str | None:
        """For a ready-made solver, a name that tells the solver, the configuration's `source` and what it changes."""
        return None

    def arguments_of(self, config: Config) -> list[str] | None:
        """For a program, the words that a configuration becomes on its command line."""
        return None

    def setting(self, config: Mapping[str, Any]) -> SolverSetting | None:
        """For a ready-made solver, which one a configuration runs, and with which options."""
        return None

    def invocation(self, config: Config, instance: str, seed: int, cutoff: float) -> str:
        """For a solver that is not a user's Python code, the command that makes this run."""
        raise NotImplementedError

    def resolve(self, source: str | Path) -> tuple[str, Config]:
        """The name and the configuration that --candidate or --baseline gives."""
        raise InputError("--candidate and --baseline are for the built-in solver, not for your own")

    def compile(self) -> None:  # noqa: B027
        """Do slow work once, in the driver, that all workers would otherwise do."""

    def prepare(self) -> None:  # noqa: B027
        """Do slow one-off work in a worker, outside any run's time."""

    def space_version(self, name: str) -> str:
        """The parts of the version that decide any result in this space."""
        return self.version

    def profile(self, space: str | None) -> SpaceProfile:
        """Return the profile of the space that --space names, or else of the solver's usual space."""
        return SpaceProfile()

    @classmethod
    def canonical(cls, config: Mapping[str, Any]) -> Config:
        """The one form of `config` under which its runs are stored."""
        return plain(config)

    @classmethod
    def may_run(cls, config: Config, features: Mapping[str, float]) -> bool:
        """False where a rule bars a configuration from an instance with these features."""
        return True

    @classmethod
    def installed_version(cls) -> str | None:
        """The `version`, if that is known without loading the solver."""
        return None

    @classmethod
    def version_of(cls, config: Config, version: str) -> str:
        """The parts of the solver's `version` that decide this configuration's results."""
        return version

    @classmethod
    def commands(cls, model: str, objective: str | None) -> dict[str, str]:
        """For a report to name: how to run the "default", and how the "model" at this quoted path."""
        return {"model": f"python -m portfolio.choose --model {model} --features FILE"}
