"""A ready-made solver as it is installed here: asking about its options, and making timed runs in its helper."""

import math
import signal
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import psutil

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from tuning.backends.backend import Backend, Job, Outcome
from tuning.fork_server import DiedError, ForkServer

_WORDS = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}
_KILL_SHARE, _KILL_SECONDS = 1.2, 2.0
"""When a solver that overruns its own time limit is killed."""


class Limits(NamedTuple):
    """A run is killed after so many `seconds`, on the CPU or else `by_clock`, and may not take more `memory`."""

    seconds: float = math.inf
    by_clock: bool = False
    memory: int | None = None

    @classmethod
    def around(cls, time_limit: float | None, memory: int | None = None) -> "Limits":
        """For a solver that should stop by itself."""
        return cls(math.inf if time_limit is None else _KILL_SHARE * time_limit + _KILL_SECONDS, False, memory)


class Installed:
    """One helper process, which makes one run at a time.

    Raises:
        InputError: The solver is not installed.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend, self.server = backend, ForkServer()
        try:
            self.version: str = self.server.call(backend.version)
        except (ImportError, DiedError) as error:
            self.server.close()
            raise InputError(f"{backend.label} cannot be used: {error}. Install it with: {backend.install}") from None

    def defaults(self, names: Iterable[str]) -> Config:
        """Those of the options that this version has."""
        return self.server.call(_defaults, self.backend, list(names))

    def typed(self, name: str, value: Any, default: Any) -> Any:
        """A user's value for an option, with the type of its `default`, if the solver takes it."""
        try:
            if isinstance(default, bool):
                typed: Any = _WORDS[str(value).lower()]
            elif isinstance(default, int | float):
                typed = int(number) if (number := float(value)).is_integer() and isinstance(default, int) else number
            else:
                typed = str(value)
            if self.server.call(self.backend.accepts, name, typed, forked=True):
                return typed
        except (KeyError, ValueError, DiedError):
            pass
        raise InputError(f"{self.backend.label} does not take {value!r} for {name}, whose default is {default!r}")

    def submit(self, job: Job, limits: Limits) -> None:
        """Begin a run."""
        self.server.submit(_timed, self.backend, job, limits, forked=True)

    def result(self) -> Outcome:
        """Wait for the run. One that was killed at its limit took infinite `seconds`.

        Raises:
            RuntimeError: The solver failed.
        """
        try:
            outcome: Outcome = self.server.result()
        except DiedError as error:
            if error.status in (-signal.SIGPROF, -signal.SIGALRM):
                return Outcome(seconds=math.inf)
            raise RuntimeError(f"{self.backend.label} crashed: {error}") from None
        except (ValueError, MemoryError) as error:
            raise RuntimeError(str(error) or "out of memory") from None
        return outcome


@cache
def installed(backend: Backend) -> Installed:
    """This process's own helper for a solver."""
    return Installed(backend)


def options_by_solver(backends: Sequence[Backend], given: Mapping[str, Any], flag: str) -> dict[str, Config]:
    """A user's options, each for the solvers that have it, or for the one that is named as in `highs:presolve`."""
    options: dict[str, Config] = {backend.name: {} for backend in backends}
    for key, value in given.items():
        for solver, name, default in owners(backends, key, flag):
            try:
                options[solver.backend.name][name] = solver.typed(name, value, default)
            except InputError as error:
                raise InputError(f"{flag}: {error}") from None
    return options


def owners(backends: Sequence[Backend], key: str, flag: str) -> list[tuple[Installed, str, Any]]:
    """Each solver that has this option, with its name and its default."""
    only, _, name = key.rpartition(":")
    solvers = [installed(backend) for backend in backends if only.lower() in ("", backend.name)]
    if not solvers:
        raise InputError(f"{flag}: {only!r} is none of the solvers {', '.join(b.name for b in backends)}")
    if not (found := [(s, name, default) for s in solvers for default in s.defaults([name]).values()]):
        labels = " or ".join(f"{solver.backend.label} {solver.version}" for solver in solvers)
        known = [option for solver in solvers for option in solver.backend.options]
        raise InputError(f"{flag}: {name!r} is no option of {labels}; {suggest(name, known)}")
    return found


def _defaults(backend: Backend, names: list[str]) -> Config:
    return {name: default for name in names if (default := backend.default_of(name)) is not None}


def _timed(backend: Backend, job: Job, limits: Limits) -> Outcome:
    """In a fork, which the timer's signal ends."""
    import resource  # Windows lacks it, and may still read a study

    def now() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.monotonic() if limits.by_clock else time.process_time() + sum(children[:2])

    if limits.memory is not None:
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + limits.memory,) * 2)
    timer, started = signal.ITIMER_REAL if limits.by_clock else signal.ITIMER_PROF, now()
    signal.setitimer(timer, 0 if limits.seconds == math.inf else max(limits.seconds, 1e-4))
    fetch = backend.solve(job)
    seconds = now() - started
    signal.setitimer(timer, 0)
    return fetch()._replace(seconds=seconds)
