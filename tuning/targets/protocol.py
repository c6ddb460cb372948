"""The one interface through which a study knows its solver."""

from __future__ import annotations

import gzip
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.runs import Attempt, thin_trace
from tuning.targets.instances import Arrival, StudyInstance, find_files, pack_file

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


Content = Callable[[str], bytes]
"""Fetches the study's packed copy of an instance, by its digest."""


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
    version: str
    """Changes whenever results could. It joins with "+" the versions of parts that change independently."""
    offset = 1.0
    """Costs are compared as (a + offset) / (b + offset)."""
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

    def count(self, paths: Sequence[Path], shop: str | Path | None) -> int:
        """How many instances these files hold."""
        return len(paths)

    def pack(self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None) -> list[Arrival]:
        """Read instance files for a study. Those that are certain to be `known` already may be left out."""
        return [pack_file(path) for path in paths]

    def open_instance(self, name: str, file_name: str, content: bytes, scratch: Path) -> Any:
        """Turn the study's copy of an instance into what `run` takes: a file in `scratch`, or else the name."""
        if not file_name:
            return name
        scratch.mkdir(exist_ok=True)
        path = scratch / file_name
        path.write_bytes(gzip.decompress(content))
        return path

    def survey(self, entry: StudyInstance, content: Content) -> tuple[dict[str, float], float | None]:
        """A few features for SMAC, and a cost to measure runs against.

        Tuning takes a spread of `n_jobs`, and of `capacity` for each of `n_machines`, where those are among them.
        """
        return {}, None

    def measure(self, entry: StudyInstance, content: Content) -> dict[str, Any]:
        """The selector's features: for each group, its `values` and the `seconds` that they took."""
        return {}


def plain(config: Mapping[str, Any]) -> Config:
    """`config` with sorted keys and Python's own types, since ConfigSpace gives numpy scalars."""
    return {str(key): value.item() if hasattr(value, "item") else value for key, value in sorted(config.items())}


def attempt_from(answer: Any, seconds: float) -> Attempt:
    """Check what a user's solver gave after `seconds`: a cost, or a sequence of (seconds, cost) pairs."""
    try:
        is_cost = not hasattr(answer, "__iter__") or getattr(answer, "ndim", None) == 0
        points = [(float(time), float(cost)) for time, cost in ([(seconds, answer)] if is_cost else answer)]
    except (TypeError, ValueError):
        points = []
    if not points:
        return Attempt("crashed", reason=f"expected a cost or (seconds, cost) pairs, but got {answer!r:.80}")
    if not all(0 <= number < math.inf for point in points for number in point):
        return Attempt("crashed", reason="costs and times must be finite and at least 0")
    improving: list[tuple[float, float]] = []
    for time, cost in sorted(points):
        if not improving or cost < improving[-1][1]:
            improving.append((time, cost))
    return Attempt(trace=thin_trace(improving))
