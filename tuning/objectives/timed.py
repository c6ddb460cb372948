"""What the objectives share that judge a solved run by its time. They store their runs in the same form."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from gcsched.errors import InputError
from tuning.objectives.objective import FinishedRun, Measurement, Objective
from tuning.results import Result
from tuning.runs import Answer, Attempt
from tuning.significance import steady_leads

_CAPPED_RUN_FACTOR = 2.0
"""Where a capped run needs an estimate of its time, the estimate is so many times its cap."""
_SHORTEST_RUN = 0.001


class TimedObjective(Objective):
    """A solved run is stored with its time as its trace, and an unsolved one with its gap if that is known."""

    runs_of = "runtime"
    has_anytime_traces = False
    optimistic_share = 0.05
    ignored_times_warning = (
        "The times that the solver reports are ignored, as each run is timed; --reported-time takes them."
    )

    @classmethod
    def check_options(cls, *, maximize: bool, offset: float | None, mean: str | None) -> None:
        if maximize or offset is not None:
            raise InputError(f"--maximize and --offset cannot go with --objective {cls.name}; they are for quality")

    def _judge(self, result: Result, answer: Answer, seconds: float, cutoff: float, cap: float) -> Attempt:
        if seconds == math.inf and cap < cutoff:
            return Attempt("capped", cpu_seconds=cap)
        if seconds > cutoff or not self._is_solved(result):
            return self._unsolved(result, seconds, cutoff)
        seconds = max(seconds, _SHORTEST_RUN)
        return Attempt(trace=((seconds, seconds),), bound=result.finite_bound, answer=answer, cpu_seconds=seconds)

    @abstractmethod
    def _is_solved(self, result: Result) -> bool:
        """Whether the solver's report says that it has solved the instance."""

    @abstractmethod
    def _unsolved(self, result: Result, seconds: float, cutoff: float) -> Attempt:
        """Return the attempt of a run that did not solve the instance by the cutoff."""

    def must_equal_optimum(self, cost: float, optimum: float) -> bool:
        """Only solved runs keep their cost, and a solved run must have reached the optimum."""
        return True

    @abstractmethod
    def cost_of_score(self, score: float) -> float:
        """Return the cost of a run that has this score."""

    def seconds_of_score(self, score: float, cutoff: float) -> float:
        """Return the time of a run that has this score. For an unsolved run, it lies beyond the cutoff."""
        return self.seconds_to_exceed(self.cost_of_score(score), cutoff)

    def estimate(self, cap: float, cutoff: float) -> float:
        """Return a guess at the score that a run would have had, had it not been stopped at this cap."""
        seconds = _CAPPED_RUN_FACTOR * cap
        cost = self.cost(Measurement("ok", seconds, None, seconds, cutoff))
        assert cost is not None
        return self.score(FinishedRun("ok", cost, seconds, False, cutoff), None, 0.0)

    def paired_gains(self, scores: Sequence[tuple[float, float]]) -> list[list[float]]:
        """Where the objective's own mean shows a gain, the steady leads are tested too."""
        gains = [self._gain(defender, challenger) for defender, challenger in scores]
        if sum(gains) <= 0:
            return [gains]
        log_gains = [self._log_cost(defender) - self._log_cost(challenger) for defender, challenger in scores]
        return [gains, steady_leads(np.array(log_gains)).tolist()]

    def _gain(self, defender: float, challenger: float) -> float:
        return defender - challenger

    def _log_cost(self, score: float) -> float:
        return score

    def overrun_limit(self, cutoff: float) -> float:
        """The toolkit stops these runs itself, and charges them their time."""
        return math.inf
