"""A ready-made solver as it is installed here: asking about its options, and making timed runs in its helper."""

import math
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import psutil

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from tuning.backends.backend import Backend
from tuning.backends.job import TIME_LIMIT, Job, Outcome
from tuning.backends.monitor import RunMonitor, recorded_outcome, recorded_standing
from tuning.fork_server import DiedError, ForkServer

_WORDS = {"true": True, "on": True, "yes": True, "1": True, "false": False, "off": False, "no": False, "0": False}


class Installed:
    """One helper process, which makes one run at a time.

    Raises:
        InputError: The solver is not installed.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.server = ForkServer()
        self._refusals: dict[str, list[str]] = {}
        try:
            self.version: str = self.server.call(backend.version)
        except (ImportError, DiedError) as error:
            self.server.close()
            raise InputError(f"{backend.label} cannot be used: {error}. Install it with: {backend.install}") from None
        self.version_tag = f"{backend.name}-{re.sub(r'[^A-Za-z0-9.]', '.', self.version)}"
        """The solver and its version, as a study's runs carry them."""

    def defaults(self, names: Iterable[str]) -> Config:
        """The default of each of these options that the installed version has."""
        return self.server.call(_defaults, self.backend, list(names))

    def typed(self, name: str, value: Any, default: Any) -> Any:
        """A user's value for an option, with the type of its `default`, if the solver takes it."""
        try:
            if isinstance(default, bool):
                typed: Any = _WORDS[str(value).lower()]
            elif isinstance(default, int | float):
                typed = float(value)
                if isinstance(default, int) and typed.is_integer():
                    typed = int(typed)
            else:
                typed = str(value)
            if self.server.call(self.backend.accepts, name, typed, forked=True):
                return typed
        except (KeyError, ValueError, DiedError):
            pass
        raise InputError(f"{self.backend.label} does not take {value!r} for {name}, whose default is {default!r}")

    def refused(self, options: Config) -> list[str]:
        """The options that the installed version lacks, or whose value it does not take."""
        key = repr(options)
        if key not in self._refusals:
            self._refusals[key] = self.server.call(_refused, self.backend, options, forked=True)
        return self._refusals[key]

    def native_options(self, options: Config) -> Config:
        """The options with each shorthand replaced by those that it stands for in the installed version."""
        return self.server.call(self.backend.native_options, options)

    def submit(self, job: Job) -> None:
        """Begin a run."""
        self._record = Path(tempfile.mkdtemp(prefix="run-", dir=job.input.path.parent))
        self.server.submit(_timed, self.backend, job, self._record, forked=True)

    def standing(self) -> tuple[float | None, float | None]:
        """The objective and the bound that the present run has reported."""
        return recorded_standing(self._record)

    def result(self) -> Outcome:
        """Wait for the run. If it overruns or fails, the outcome still has the best solution that it had found."""
        try:
            outcome: Outcome = self.server.result()
        except DiedError as error:
            if error.status in (-signal.SIGPROF, -signal.SIGALRM):
                return self._recovered()._replace(limit=TIME_LIMIT)
            return self._recovered()._replace(failure=f"{self.backend.label} crashed: {error}")
        except MemoryError:
            return self._recovered()._replace(failure=f"{self.backend.label} ran out of memory")
        except (ValueError, RuntimeError, ImportError) as error:
            return self._recovered()._replace(failure=str(error))
        if outcome.point is None and outcome.limit:  # at a limit, a solver may forget a solution that it has reported
            recovered = self._recovered()
            return recovered._replace(seconds=outcome.seconds, limit=outcome.limit)
        shutil.rmtree(self._record, ignore_errors=True)
        return outcome

    def stop(self) -> Outcome:
        """End the run now, and return the best that it had found. The helper stays warm."""
        self.server.cancel()
        return self._recovered()

    def _recovered(self) -> Outcome:
        outcome = recorded_outcome(self._record)
        shutil.rmtree(self._record, ignore_errors=True)
        return outcome


_of_this_thread = threading.local()


def installed(backend: Backend, place: int = 0) -> Installed:
    """This thread's helper for a solver, which stays warm between calls. Runs side by side take a `place` each.

    A solve that is begun in another's callback gets a further helper, so that neither can take the other's result.
    """
    helpers: dict[tuple[int, str, int, int], Installed] = vars(_of_this_thread).setdefault("helpers", {})
    process = os.getpid()  # A forked process must not share its parent's helpers.
    keys = ((process, backend.name, place, depth) for depth in count())
    key = next(key for key in keys if key not in helpers or not helpers[key].server.is_busy)
    if key not in helpers or not helpers[key].server.is_running:
        helpers[key] = Installed(backend)
    return helpers[key]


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


def _refused(backend: Backend, options: Config) -> list[str]:
    return [
        name for name, value in options.items() if backend.default_of(name) is None or not backend.accepts(name, value)
    ]


def _timed(backend: Backend, job: Job, record: Path) -> Outcome:
    """In a fork, which the timer's signal ends."""
    import resource  # Windows lacks it, and may still read a study

    limits = job.limits
    if limits.memory is not None:
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + limits.memory,) * 2)
    timer = signal.ITIMER_REAL if limits.by_clock else signal.ITIMER_PROF
    monitor = RunMonitor(job, record)
    if limits.seconds < math.inf:
        signal.setitimer(timer, max(limits.seconds_to_kill, 1e-4))
    fetch = backend.solve(job, monitor)
    seconds = monitor.seconds()
    signal.setitimer(timer, 0)
    outcome = fetch()
    has_a_bound = outcome.status in ("optimal", "feasible", "unknown")
    return outcome._replace(seconds=seconds, trace=monitor.trace, bound=monitor.bound if has_a_bound else None)
