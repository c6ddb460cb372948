"""The one interface through which a study knows its solver."""

from __future__ import annotations

import gzip
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsched.config import Config
from tuning.runs import Attempt, thin_trace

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
    def run(self, config: Config, instance: Any, seed: int, cutoff: float) -> Attempt:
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
