"""A run's clock, and its record of the best solution and bound, which outlasts a kill or a crash of the solver."""

import math
import os
import pickle
import struct
import time
from contextlib import suppress
from pathlib import Path

from tuning.backends.job import Job, Outcome
from tuning.problems.problem import Point

_SOLUTION_PREFIX = "solution-"
_STANDING_FILE = "standing"
_STANDING_FORMAT = struct.Struct("dd")
"""The objective and the bound, with NaN for one that is missing."""
_NO_BOUND = 1e20


class RunMonitor:
    """A backend tells it of each improvement, in the terms of the solver's form. It writes into the folder `record`."""

    def __init__(self, job: Job, record: Path) -> None:
        self._limits = job.limits
        self._objective_factor = job.input.objective_factor
        self._record = record
        self._standing_file = os.open(record / _STANDING_FILE, os.O_WRONLY | os.O_CREAT)
        self._started = self._now()
        self.trace: list[tuple[float, float]] = []
        self.bound: float | None = None

    def _now(self) -> float:
        """A solver that is a program counts too."""
        if self._limits.by_clock:
            return time.monotonic()
        import resource  # Windows lacks it, and may still read a study

        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def seconds(self) -> float:
        """The time since the run began."""
        return self._now() - self._started

    def seconds_left(self) -> float:
        """The time until the run must stop, which may be infinite."""
        return max(self._limits.seconds - self.seconds(), 0.0)

    def note_solution(self, objective: float, point: Point) -> None:
        """Record a solution that is better than all before it."""
        self.trace.append((self.seconds(), self._objective_factor * objective))
        draft = self._record / "draft"
        with suppress(OSError, MemoryError):  # the run itself may still end well
            draft.write_bytes(pickle.dumps((point, self.trace)))
            # Each solution gets a new name, because ext4 writes a file to the disk at once if it replaces another.
            draft.rename(self._record / f"{_SOLUTION_PREFIX}{len(self.trace):09}")
            (self._record / f"{_SOLUTION_PREFIX}{len(self.trace) - 1:09}").unlink(missing_ok=True)
        self._write_standing()

    def note_bound(self, solver_bound: float) -> None:
        """Record the solver's present dual bound."""
        bound = self._objective_factor * solver_bound + 0.0
        if bound != self.bound and math.isfinite(bound) and abs(solver_bound) < _NO_BOUND:
            self.bound = bound
            self._write_standing()

    def _write_standing(self) -> None:
        objective = self.trace[-1][1] if self.trace else math.nan
        bound = math.nan if self.bound is None else self.bound
        with suppress(OSError):
            os.pwrite(self._standing_file, _STANDING_FORMAT.pack(objective, bound), 0)


def recorded_standing(record: Path) -> tuple[float | None, float | None]:
    """The objective and the bound that a run has reported so far."""
    try:
        objective, bound = _STANDING_FORMAT.unpack((record / _STANDING_FILE).read_bytes())
    except (FileNotFoundError, struct.error):
        return None, None
    return None if math.isnan(objective) else objective, None if math.isnan(bound) else bound


def recorded_outcome(record: Path) -> Outcome:
    """What a run had found when it was ended from outside or failed."""
    _, bound = recorded_standing(record)
    outcome = Outcome(seconds=math.inf, bound=bound, is_recovered=True)
    while latest := max(record.glob(f"{_SOLUTION_PREFIX}*"), default=None):
        with suppress(FileNotFoundError):  # A run that is just being killed may have put a better one in its place.
            point, trace = pickle.loads(latest.read_bytes())
            return outcome._replace(status="feasible", point=point, trace=trace)
    return outcome
