"""One run of a ready-made solver: what is asked, and what comes back."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from gcsched.config import Config
from gcsched.support.array_types import Floats
from tuning.problems.problem import Point

Status = Literal["optimal", "infeasible", "unbounded", "infeasible or unbounded", "sat", "unsat", "feasible", "unknown"]
ANSWERS = ("optimal", "infeasible", "unbounded", "sat", "unsat")
SOLVED = (*ANSWERS, "infeasible or unbounded")
TIME_LIMIT = "time limit"
_OVERRUN_SHARE = 0.05
_OVERRUN_SECONDS = 0.05


class SolverInput(NamedTuple):
    """A model in a solver's own form. The objective in that form times `objective_factor` is the user's."""

    path: Path
    objective_factor: float = 1.0


class Limits(NamedTuple):
    """A run stops by itself after so many `seconds`, on the CPU or else `by_clock`, and may not take more `memory`.

    A run that overruns is killed after the seconds of `grace`, which by default are a small share of the limit.
    """

    seconds: float = math.inf
    by_clock: bool = False
    memory: int | None = None
    grace: float | None = None

    @property
    def seconds_to_kill(self) -> float:
        """When a run that has not stopped is killed."""
        if self.grace is not None:
            return self.seconds + self.grace
        return (1 + _OVERRUN_SHARE) * self.seconds + _OVERRUN_SECONDS


class Job(NamedTuple):
    """One run, with all its options.

    Attributes:
        start: Values for the first variables, from which a search may begin. NaN stands for no value.
        wants_duals: Whether the model is an LP whose duals are asked for.
    """

    input: SolverInput
    options: Config
    seed: int
    limits: Limits = Limits()
    start: Point | None = None
    wants_duals: bool = False


class Outcome(NamedTuple):
    """What a solver says of a run. Objectives and the `bound` are the user's, not those of the solver's form.

    Attributes:
        point: The best solution, which has yet to be checked.
        trace: The (seconds, objective) of each improvement.
        seconds: The run's time with the loading of the model, as its limit counts time. Infinite if it was killed.
        limit: The limit that stopped an unsolved run, such as `TIME_LIMIT` or "node limit".
        failure: Why the solver failed, if it did. There may be a solution all the same.
        is_recovered: Whether the run ended without a word, so that this is what it had recorded by then.
        duals: Those of the rows of the solver's form, if the job wanted them. They have yet to be checked.
    """

    status: Status = "unknown"
    point: Point | None = None
    trace: Sequence[tuple[float, float]] = ()
    seconds: float = 0.0
    bound: float | None = None
    limit: str = ""
    failure: str = ""
    is_recovered: bool = False
    duals: Floats | None = None
