"""The one interface through which a study knows its solver."""

from __future__ import annotations

import gzip
import math
import shlex
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.runs import Outcome, thin_trace

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


class Target(ABC):
    """A space, and a function from (configuration, instance, seed, cutoff) to a trace of costs to minimise."""

    builtin = False
    version: str
    """Changes whenever results could. Runs of different versions are never mixed."""
    offset = 1.0
    """Costs are compared as (a + offset) / (b + offset)."""
    grace = 5.0
    """Seconds that a run may take beyond one and a half times its cutoff before it counts as hung."""
    instances: Sequence[str] = ()
    """The names of instances that need no file."""

    @abstractmethod
    def space(self, name: str | None = None) -> ConfigurationSpace:
        """The space to tune in. Only the built-in solver has several."""

    @abstractmethod
    def run(self, config: Config, instance: Any, seed: int, cutoff: float) -> Outcome:
        """Make one run on what `open_instance` returned."""

    def prepare(self) -> None:  # noqa: B027
        """Do slow one-off work, outside any run's time."""

    def open_instance(self, name: str, file_name: str, content: bytes, scratch: Path) -> Any:
        """Turn the study's copy of an instance into what `run` takes: a file in `scratch`, or else the name."""
        if not file_name:
            return name
        scratch.mkdir(exist_ok=True)
        path = scratch / file_name
        path.write_bytes(gzip.decompress(content))
        return path

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """The one form of `config` under which its runs are stored."""
        return plain(config)

    def named(self) -> dict[str, Config]:
        """The configurations that are portfolio candidates without any tuning."""
        return {"default": plain(self.space().get_default_configuration())}


@dataclass(frozen=True)
class TargetSpec:
    """How to load a target in any process. `folder` is where the user named it, and `space` a command's, as JSON."""

    kind: Literal["builtin", "python", "command"] = "builtin"
    name: str = ""
    folder: str = ""
    space: str = ""

    @classmethod
    def from_options(cls, target: str | None, command: str | None, space: str | None) -> TargetSpec | None:
        """The target that --target, or --target-command with --space, names. None if neither is given."""
        if target is not None and command is not None:
            raise InputError("give --target or --target-command, not both")
        if target is not None:
            if space is not None:
                raise InputError("--space cannot go with --target, which brings its own space")
            return cls("python", target, str(Path.cwd()))
        if command is None:
            return None
        if space is None:
            raise InputError("--target-command needs --space FILE, a ConfigSpace file in JSON, YAML or PCS")
        from tuning.spaces.paper import read_space, space_to_json

        return cls("command", command, str(Path.cwd()), space_to_json(read_space(Path(space))))

    def load(self) -> Target:
        """Import or build the target."""
        if self.kind == "python":
            from tuning.targets.python import PythonTarget

            return PythonTarget(self.name, Path(self.folder))
        if self.kind == "command":
            from tuning.targets.command import CommandTarget

            return CommandTarget(self.name, Path(self.folder), self.space)
        from tuning.targets.builtin import BuiltinTarget

        return BuiltinTarget()

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """As `Target.canonical`, without running any of the user's code."""
        return self.load().canonical(config) if self.kind == "builtin" else plain(config)

    def __str__(self) -> str:
        return "the built-in solver" if self.kind == "builtin" else f"the target {shlex.quote(self.name)}"


def plain(config: Mapping[str, Any]) -> Config:
    """`config` with sorted keys and Python's own types, since ConfigSpace gives numpy scalars."""
    return {str(key): value.item() if hasattr(value, "item") else value for key, value in sorted(config.items())}


def outcome_from(answer: Any, seconds: float) -> Outcome:
    """Check what a user's solver gave after `seconds`: a cost, or a sequence of (seconds, cost) pairs."""
    try:
        is_cost = not hasattr(answer, "__iter__") or getattr(answer, "ndim", None) == 0
        points = [(float(time), float(cost)) for time, cost in ([(seconds, answer)] if is_cost else answer)]
    except (TypeError, ValueError):
        points = []
    if not points:
        return Outcome("crashed", reason=f"expected a cost or (seconds, cost) pairs, but got {answer!r:.80}")
    if not all(0 <= number < math.inf for point in points for number in point):
        return Outcome("crashed", reason="costs and times must be finite and at least 0")
    improving: list[tuple[float, float]] = []
    for time, cost in sorted(points):
        if not improving or cost < improving[-1][1]:
            improving.append((time, cost))
    return Outcome(trace=thin_trace(improving))
