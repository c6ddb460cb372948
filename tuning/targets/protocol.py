"""The one interface through which a study knows its solver."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.runs import Attempt, plain, thin_trace
from tuning.targets.finding import doubts_about, find_files
from tuning.targets.instances import Arrival, StudyInstance, pack_files, unpack
from tuning.targets.rules import RunRules

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


Content = Callable[[str], bytes]
"""Fetches the study's packed copy of an instance, by its digest."""

NO_CUTOFF = 86400.0
"""The cutoff of a solver that decides for itself when to stop. It serves only to notice a hung run."""
_LATE_SHARE, _LATE_SECONDS = 0.1, 0.05
_HOPED_SHARE, _HOPED_SECONDS = 0.05, 0.1


class Target(ABC):
    """A space, and a function from (configuration, instance, seed, cutoff) to a trace of costs to minimise.

    The defaults suit a solver whose instances only it can read. A study's reader uses only the class itself, so that
    it runs none of a user's code.
    """

    solves_days: ClassVar[bool] = False
    """Whether instances are kept as days, and `gcsched.solve` takes the configurations."""
    feature_sets: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The groups of features that `measure` gives, by set. With none, features come from the user's table."""
    measuring_seconds: ClassVar[float] = 0.0
    """The time to plan for `measure`."""
    in_process: ClassVar[bool] = True
    """Whether runs happen inside the worker, which a failed one may therefore have left in any state."""
    rules = RunRules()
    takes_cutoff = True
    """Whether the solver is told the cutoff, or is stopped at it."""
    version: str
    """Changes whenever results could. It joins with "+" the versions of parts that change independently."""
    offset: float | None = None
    """Costs are compared as (a + offset) / (b + offset). With None, the study takes one from the costs."""
    grace = 5.0
    """Seconds that a run may take beyond one and a half times its cutoff before it counts as hung."""
    instances: Sequence[str] = ()
    """The names of instances that need no file."""

    @abstractmethod
    def space(self, name: str | None = None) -> ConfigurationSpace:
        """The space to tune in. A solver may have several."""

    @abstractmethod
    def run(self, config: Config, instance: Any, seed: int, cutoff: float) -> Attempt:
        """Make one run on what `open_instance` returned."""

    def run_capped(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float) -> Attempt:
        """The same, but it may give up after `cap` seconds."""
        return self.run(config, instance, seed, cutoff)

    def arguments_of(self, config: Config) -> list[str] | None:
        """For a program, the words that a configuration becomes on its command line."""
        return None

    def hoped_seconds(self, cutoff: float) -> float:
        """The time of a run, before any is measured, for work that will adapt to the truth."""
        if cutoff == NO_CUTOFF:
            return _HOPED_SECONDS
        return _HOPED_SHARE * cutoff if self.rules.is_runtime else cutoff

    def compile(self) -> None:  # noqa: B027
        """Do slow work once, in the driver, that all workers would otherwise do."""

    def prepare(self) -> None:  # noqa: B027
        """Do slow one-off work in a worker, outside any run's time."""

    @classmethod
    def canonical(cls, config: Mapping[str, Any]) -> Config:
        """The one form of `config` under which its runs are stored."""
        return plain(config)

    @classmethod
    def installed_version(cls) -> str | None:
        """The `version`, if that is known without loading the solver."""
        return None

    @classmethod
    def version_of(cls, config: Config, version: str) -> str:
        """The parts of the solver's `version` that decide this configuration's results."""
        return version

    def space_name(self, wanted: str | None) -> str:
        """The name of the space that --space stands for."""
        return "custom"

    def remark_on(self, space: str) -> str:
        """What a user should know before time is spent on this space."""
        return ""

    def space_version(self, name: str) -> str:
        """The parts of the version that decide any result in this space."""
        return self.version

    def named(self) -> dict[str, Config]:
        """The configurations that are portfolio candidates without any tuning."""
        return {"default": plain(self.space().get_default_configuration())}

    def resolve(self, source: str | Path) -> tuple[str, Config]:
        """The name and the configuration that --candidate or --baseline gives."""
        raise InputError("--candidate and --baseline are for the built-in solver, not for your own")

    def find(self, patterns: Sequence[str | Path]) -> list[Path]:
        """The instance files that these paths, folders and globs name."""
        return find_files(patterns)

    def doubts(self, patterns: Sequence[str | Path], paths: Sequence[Path]) -> list[str]:
        """What the user should check about the `paths` that were found. Days are checked when they are read."""
        return [] if self.solves_days else doubts_about(patterns, paths)

    def origins(self, paths: Sequence[Path], shop: str | Path | None) -> list[str]:
        """One for each instance that these files hold, as far as a quick look tells."""
        return list(map(str, paths))

    def pack(self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None) -> list[Arrival]:
        """Read instance files for a study. Those that are certain to be `known` already may be left out."""
        return pack_files(paths, known, in_place=self.rules.in_place)

    def open_instance(self, name: str, file_name: str, content: bytes, scratch: Path) -> Any:
        """Turn the study's copy of an instance into what `run` takes: a file, or else the name."""
        return unpack(name, file_name, content, scratch)

    def survey(self, entry: StudyInstance, content: Content) -> tuple[dict[str, float], float | None]:
        """A few features for SMAC, and a cost to measure runs against.

        Tuning takes a spread of `n_jobs`, and of `capacity` for each of `n_machines`, where those are among them.
        """
        return {}, None

    def offset_of(self, entry: StudyInstance, content: Content) -> float | None:
        """An `offset` for this instance alone."""
        return None

    def measure(self, entry: StudyInstance, content: Content) -> dict[str, Any]:
        """The selector's features: for each group, its `values` and the `seconds` that they took."""
        return {}


def attempt_from(answer: Any, seconds: float, cutoff: float = math.inf, sign: float = 1.0) -> Attempt:
    """Check what a user's solver gave after `seconds`: a cost, or a sequence of (seconds, cost) pairs.

    What it found after the cutoff does not count, but for a first result that is barely late. Costs are stored
    times `sign`, so that lower is always better.
    """
    try:
        is_cost = not hasattr(answer, "__iter__") or getattr(answer, "ndim", None) == 0
        pairs = [(min(seconds, cutoff), answer)] if is_cost else answer
        points = sorted((float(time), sign * float(cost) + 0.0) for time, cost in pairs)
    except (TypeError, ValueError, OverflowError):
        points = []
    if not points:
        return Attempt("crashed", reason=f"expected a cost or (seconds, cost) pairs, but got {answer!r:.80}")
    if not all(0 <= time < math.inf and math.isfinite(cost) for time, cost in points):
        return Attempt("crashed", reason="costs and times must be finite, and times at least 0")
    if points[0][0] > (1 + _LATE_SHARE) * cutoff + _LATE_SECONDS:
        return Attempt("timeout", reason="its first result came after the cutoff")
    improving = [(min(points[0][0], cutoff), points[0][1])]
    for time, cost in points:
        if time <= cutoff and cost < improving[-1][1]:
            improving.append((time, cost))
    return Attempt(trace=thin_trace(improving))
