"""What a run is: the request, what the solver answered, and the stored record."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple

from gcsched.config import Config
from gcsched.model.result import Trace

Status = Literal["ok", "crashed", "timeout", "killed", "refused"]

TIME_WEIGHT = 0.01
"""Among runs that reach an optimum, needing the whole cutoff weighs as much as about 1% more cost."""

_TRACE_RESOLUTION = 1.1


@dataclass(frozen=True, eq=False)
class RunRequest:
    """One run to make: a configuration on the instance of this name, for `cutoff` CPU seconds.

    One with a `search` is logged as a trial of it, in the same write as its run.
    """

    config: Mapping[str, Any]
    instance: str
    seed: int
    cutoff: float
    search: str | None = None


class RunKey(NamedTuple):
    """What decides a run's result. The store holds at most one live run for each key."""

    digest: str
    config_id: str
    seed: int
    cutoff: float
    version: str


class Errand(NamedTuple):
    """All that a worker needs for a run but the instance's content, which it asks for when it lacks it."""

    key: RunKey
    config: Config
    name: str
    file_name: str


@dataclass(frozen=True)
class Attempt:
    """What one attempt at a run gave. A failure has a reason and no trace."""

    status: Status = "ok"
    trace: Trace = ()
    bound: float | None = None
    optimal: bool = False
    reason: str = ""
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0


@dataclass(frozen=True)
class Run:
    """A stored run. The `cost` of a failed one is a finite penalty, and `finished_at` is read off the study's clock."""

    config_id: str
    config: Config
    instance: str
    seed: int
    cutoff: float
    status: Status
    cost: float
    trace: Trace
    bound: float | None
    optimal: bool
    reason: str
    attempts: int
    cpu_seconds: float
    wall_seconds: float
    stage: str
    finished_at: float

    @property
    def ok(self) -> bool:
        """Whether the solver gave a result."""
        return self.status == "ok"


def digest_of(data: object, length: int = 12) -> str:
    """A hash of JSON data that is the same in every process."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:length]


def config_id(config: Mapping[str, Any]) -> str:
    """The identifier of a canonical configuration."""
    return digest_of(dict(config))


@cache
def holds(version: str, solver: str) -> bool:
    """Whether results of `version`, such as `aco-1`, stand under a `solver` such as `aco-1+search-2`."""
    return set(version.split("+")) <= set(solver.split("+"))


def thin_trace(trace: Sequence[tuple[float, float]]) -> Trace:
    """Keep the first result and the last improvement in each tenth more of time, so that long runs stay small."""
    last_in_step = {
        math.floor(math.log(max(seconds, 1e-4), _TRACE_RESOLUTION)): (float(seconds), float(cost))
        for seconds, cost in trace[1:]
    }
    return ((float(trace[0][0]), float(trace[0][1])), *last_in_step.values())
