"""Run a constraint solver within a time limit, keeping the best schedule and what was proven about it."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from fractions import Fraction

from gcsched.errors import InputError
from gcsched.exact.backend import Model, load, require
from gcsched.exact.problem import Placements, Problem
from gcsched.model.check import total_tardiness
from gcsched.model.instance import Instance
from gcsched.model.request import Request, Underway
from gcsched.model.result import Result
from gcsched.model.schedule import Assignment, Schedule
from gcsched.support.interrupts import deferred_interrupts
from gcsched.support.parameters import Parameters

_POLL_SECONDS = 0.01
_SEED_RANGE = 2**30  # both solvers take less than a 32-bit integer


@dataclass(frozen=True)
class Findings:
    """What an exact solver found and proved. Tardiness and times are in seconds."""

    jobs: tuple[Assignment, ...] | None
    """The best schedule, which may be the start. None if there was no start and nothing was found in time."""
    bound: float
    """No schedule has less tardiness."""
    optimal: bool
    """Whether the bound proves `jobs` optimal."""
    trace: tuple[tuple[float, float], ...]
    """(seconds, tardiness) at each improvement."""
    seconds: float
    interrupted: bool


class _StoppedError(Exception):
    """The limit passed, or Ctrl-C came, while the model was being built."""


class _Run:
    """One solve: its clock, its best schedule and its bound."""

    def __init__(
        self,
        instance: Instance,
        start: Schedule | None,
        time_limit: float,
        workers: int,
        progress: Callable[[float, float], None] | None,
        underway: Underway | None,
    ) -> None:
        # With one worker the limit is CPU time, so that a busy machine bends no comparison.
        self._clock = time.process_time if workers == 1 else time.perf_counter
        self._began = self._clock()
        self._start, self._time_limit, self._workers, self._progress = start, time_limit, workers, progress
        self._problem = Problem(instance, start.jobs if start else (), underway)
        self._model: Model | None = None
        self._best: tuple[Fraction, tuple[Assignment, ...]] | None = None
        self._trace: list[tuple[float, float]] = []
        self._bound = 0
        self.interrupted = threading.Event()

    def _seconds(self) -> float:
        outside = self._model.outside_cpu_seconds() if self._model and self._workers == 1 else 0.0
        return self._clock() - self._began + outside

    def _must_stop(self) -> bool:
        return self.interrupted.is_set() or self._seconds() >= self._time_limit

    def _checkpoint(self) -> None:
        if self._must_stop():
            raise _StoppedError

    def _offer(self, seconds: float, jobs: tuple[Assignment, ...]) -> None:
        tardiness = self._problem.tardiness(jobs)
        if self._best is None or tardiness < self._best[0]:
            self._best = tardiness, jobs
            self._trace.append((seconds, float(tardiness)))
            if self._progress:
                self._progress(seconds, float(tardiness))

    def _proven(self) -> bool:
        return self._best is not None and self._problem.objective.proves(self._bound, self._best[0])

    def solve(self, model_type: type[Model], seed: int) -> None:
        """Build the model and search, unless the start is already as good as can be."""
        if self._start:
            self._offer(self._seconds(), tuple(self._start.jobs))
        if not self._proven():
            placements = self._problem.placements(self._start.jobs) if self._start else None
            with contextlib.suppress(_StoppedError):
                self._model = model_type(self._problem, placements, self._checkpoint)
                self._checkpoint()
                self._search(self._model, seed)

    def _search(self, model: Model, seed: int) -> None:
        """Search in a thread, because only a main thread that is running Python sees Ctrl-C."""
        found: queue.SimpleQueue[tuple[float, Placements]] = queue.SimpleQueue()

        def collect() -> None:
            while not found.empty():
                seconds, placements = found.get()
                self._offer(seconds, self._problem.assignments(placements))

        with ThreadPoolExecutor(1) as thread:
            search = thread.submit(
                model.search,
                seconds=max(0.0, self._time_limit - self._seconds()),
                seed=seed % _SEED_RANGE,
                workers=self._workers,
                found=lambda placements: found.put((self._seconds(), placements)),
            )
            try:
                while not wait([search], _POLL_SECONDS).done and not self._must_stop():
                    collect()
            finally:
                while not search.done():
                    model.stop()
                    wait([search], _POLL_SECONDS)
        collect()
        # Ctrl-C in a terminal also reaches a solver's own process, which may die of it.
        if not (self.interrupted.is_set() and search.exception()):
            self._bound = search.result()

    def outcome(self) -> Findings:
        """The state of the run."""
        bound, optimal = self._problem.objective.seconds(self._bound), self._proven()
        if self._best and optimal:
            bound = self._best[0]
        jobs = self._best[1] if self._best else None
        return Findings(jobs, float(bound), optimal, tuple(self._trace), self._seconds(), self.interrupted.is_set())


def solve_exact(
    instance: Instance,
    backend: str,
    *,
    time_limit: float,
    seed: int = 0,
    workers: int = 1,
    start: Schedule | None = None,
    progress: Callable[[float, float], None] | None = None,
    underway: Underway | None = None,
) -> Findings:
    """Solve a day with `"cpsat"` or `"cpoptimizer"`, from a valid schedule `start` if there is one.

    `time_limit` includes building the model. It is CPU time with one worker and wall-clock time with more.
    `progress` gets (seconds, tardiness) at each improvement. Ctrl-C returns the best so far.
    """
    require(backend, instance)
    if not instance.jobs:
        return Findings((), 0.0, True, ((0.0, 0.0),), 0.0, False)
    run = _Run(instance, start, time_limit, workers, progress, underway)
    with deferred_interrupts(run.interrupted):
        run.solve(load(backend), seed)
        return run.outcome()


@dataclass(frozen=True)
class _ExactSolver:
    backend: str

    def prepare(self) -> None:
        """Nothing: the library is imported only for a day that needs it."""

    def solve(self, instance: Instance, parameters: Parameters, request: Request) -> Result:
        seconds, iterations, seed, workers, start, progress, underway = request
        if seconds is None or iterations is not None:
            raise InputError(f"{self.backend} takes a time limit, not a number of iterations")
        assert start is not None
        found = solve_exact(
            instance,
            self.backend,
            time_limit=seconds,
            seed=seed,
            workers=workers,
            start=start,
            progress=progress,
            underway=underway,
        )
        jobs = found.jobs or start.jobs
        stats = {"seconds": found.seconds, "bound": found.bound, "optimal": found.optimal}
        schedule = Schedule(jobs, total_tardiness(instance, jobs), stats=stats)
        return Result(schedule, found.trace, found.bound, found.optimal, found.interrupted)


CPSAT, CPOPTIMIZER = _ExactSolver("cpsat"), _ExactSolver("cpoptimizer")
