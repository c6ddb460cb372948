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

Status = Literal["ok", "unsolved", "capped", "crashed", "timeout", "killed", "refused", "wrong"]
ANSWERED = ("ok", "unsolved", "capped")
"""The statuses that are no failure. A timed run that is stopped is `unsolved` at the cutoff, and `capped` before it."""

NO_CUTOFF = 86400.0
"""The cutoff of a solver that decides for itself when to stop. It serves only to notice a hung run."""

TEST_SEEDS = range(100)
"""The seeds of the cost matrix and of the confirmation. They have no part in choosing a configuration."""
RACE_SEEDS = range(100, 200)
FIRST_SEED = 1000
"""SMAC's runs take seeds from here on."""

SLOWDOWN = 1.02
SECONDS_AROUND_A_RUN = 0.05
BACKEND = "backend"
"""The parameter that names a ready-made solver. HiGHS has an option of its own called `solver`."""
MODEL_CALL = "model, from Python"
"""Among the commands that a report may name, the key of the Python call that runs a study's model."""
_TRACE_RESOLUTION = 1.1


@dataclass(frozen=True, eq=False)
class RunRequest:
    """One run to make: a configuration on the instance of this name, for `cutoff` CPU seconds.

    If `search` names a search, the run is logged as its trial, in the same write. If there is a `cap`, the run may be
    stopped after so many seconds, and a stored run that was stopped no sooner answers the request.
    """

    config: Mapping[str, Any]
    instance: str
    seed: int
    cutoff: float
    search: str | None = None
    cap: float | None = None


class RunKey(NamedTuple):
    """What decides a run's result. The store holds at most one live run for each key, capped ones apart."""

    digest: str
    config_id: str
    seed: int
    cutoff: float
    version: str


class Task(NamedTuple):
    """All that a worker needs for a run but the instance's content, which it asks for when it lacks it."""

    key: RunKey
    config: Config
    name: str
    file_name: str
    cap: float | None = None


AnswerValue = str | float | None


class Answer(NamedTuple):
    """What every solved run of one instance must share: a `value`, and a program's exit `status` among several.

    The `cost` and the `seconds` that the solver reported are kept beside them. Where a solution was checked against
    the model, it has a `fault`, or else that cost is proven to be within reach, and `sense` is 1 if less is better.
    No checked solution may be better than a run's `bound`.
    """

    value: AnswerValue = None
    status: int | None = None
    cost: float | None = None
    seconds: float | None = None
    sense: int = 0
    fault: str = ""
    bound: float | None = None

    def __str__(self) -> str:
        if self.fault:
            return f"with a solution in which {self.fault}"
        value = f"{self.value:.10g}" if isinstance(self.value, float) else self.value
        parts = [value] if value else []
        if self.status is not None:
            parts.append(f"exit status {self.status}")
        if not parts and self.bound is not None:
            return f"with the bound {self.bound:.10g}"
        return " with ".join(parts)


@dataclass(frozen=True)
class Attempt:
    """What one attempt at a run gave. A failure has a reason and no trace.

    A target may state `cpu_seconds` itself. Those of a capped run are the time that it is known to need at least.
    """

    status: Status = "ok"
    trace: Trace = ()
    bound: float | None = None
    optimal: bool = False
    reason: str = ""
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    answer: Answer | None = None
    gap: float | None = None
    """The relative optimality gap of an unsolved run, if it is known."""


@dataclass(frozen=True)
class Run:
    """A stored run, whose `finished_at` is read off the study's clock.

    Its `cost` is the objective's: a finite penalty if the run gave no result, and a lower bound if it was capped.
    """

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
    answer: AnswerValue = None
    gap: float | None = None

    @property
    def ok(self) -> bool:
        """Whether the solver gave a result."""
        return self.status == "ok"


def run_seconds(solver_seconds: float, around: float = SECONDS_AROUND_A_RUN) -> float:
    """The wall time to plan for one run."""
    return SLOWDOWN * solver_seconds + around


def restart_seed(seed: int, runs: int) -> int:
    """The seed for a search that has made so many `runs`, so that a restart does not repeat its random draws."""
    return (seed + 7919 * runs) % 2**32


def digest_of(data: object, length: int = 12) -> str:
    """A hash of JSON data that is the same in every process."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:length]


def plain(config: Mapping[str, Any]) -> Config:
    """`config` with sorted keys and Python's own types, since ConfigSpace gives numpy scalars."""
    return {str(key): value.item() if hasattr(value, "item") else value for key, value in sorted(config.items())}


def config_id(config: Mapping[str, Any]) -> str:
    """The identifier of a canonical configuration."""
    return digest_of(dict(config))


@cache
def holds(version: str, solver: str) -> bool:
    """Whether runs of `version`, such as `aco-1`, are still valid for a `solver` such as `aco-1+search-2`."""
    return set(version.split("+")) <= set(solver.split("+"))


def thin_trace(trace: Sequence[tuple[float, float]]) -> Trace:
    """Keep the first result, and the last improvement each time that the time has grown by 10%."""
    last_in_step = {
        math.floor(math.log(max(seconds, 1e-4), _TRACE_RESOLUTION)): (float(seconds), float(cost))
        for seconds, cost in trace[1:]
    }
    return ((float(trace[0][0]), float(trace[0][1])), *last_in_step.values())


def show_value(value: object) -> str:
    """A parameter's value, without the digits that nobody reads."""
    return f"{value:.4g}" if isinstance(value, float) and abs(value) < 1e4 else str(value)


def describe_point(point: Mapping[str, Any]) -> str:
    """A configuration on one line."""
    return " ".join(f"{name}={show_value(value)}" for name, value in point.items())
