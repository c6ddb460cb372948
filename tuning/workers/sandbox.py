"""One worker process seen from outside: start it, hand it runs, and survive whatever they do."""

import math
import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gcsched.support.durations import format_duration
from tuning.fork_server import start_python
from tuning.results import Result
from tuning.runs import Attempt, Task
from tuning.targets.environment import worker_environment
from tuning.targets.process_tree import activity, family, kill_all
from tuning.targets.spec import TargetSpec
from tuning.targets.timed_call import was_stopped

_TICK = 0.25
_LOOKS = 40
_LONGEST_START = 900.0
_LONGEST_WAIT_FOR_A_CORE = 10.0


class UnfitWorkerError(Exception):
    """This worker cannot make the study's runs at all."""


class AbandonedError(Exception):
    """Nobody wants the run's result any more."""


class _HungError(Exception):
    pass


class Sandbox:
    """A warm process for one run at a time. After a crash, a hang or a kill, the next run gets a new one."""

    def __init__(self, spec: TargetSpec, version: str) -> None:
        self._spec = spec
        self._version = version
        self._grace = 0.0
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, task: Task, content: Callable[[], bytes], abandoned: Callable[[], bool]) -> Attempt:
        """Make one attempt at `task`. `content` gives the packed instance, and `abandoned` is polled meanwhile."""
        self.start(abandoned)
        started = time.monotonic()
        allowance = 1.5 * task.key.cutoff + self._grace
        try:
            self._connection.send(task)
            answer: Attempt | int | None = self._receive(allowance, abandoned)
            while answer is None:
                self._connection.send_bytes(content())
                answer = self._receive(allowance, abandoned)
        except _HungError:
            self.stop()
            answer = Attempt("timeout", reason=f"no result after {format_duration(allowance)}")
        except (EOFError, ConnectionError):
            answer = self.stop()
        except BaseException:
            self.stop()
            raise
        if isinstance(answer, int):
            stopped = self._spec.rules.make_objective().attempt(Result(), math.inf, task.key.cutoff, task.cap)
            answer = stopped if was_stopped(answer) else _death(answer)
        if answer.status == "crashed" and self._spec.implementation.in_process:
            self.stop()  # an exception may have left the target in any state
        return answer if answer.status == "ok" else replace(answer, wall_seconds=time.monotonic() - started)

    def start(self, abandoned: Callable[[], bool]) -> None:
        """Have a process ready, with the right version of the target loaded."""
        if self._process is not None and self._process.poll() is None:
            return
        for _ in range(3):  # a kill while it starts says nothing about the target
            self.stop()
            self._spawn()
            try:
                self._connection.send(self._spec)
                answer = self._receive(_LONGEST_START, abandoned)
                break
            except (EOFError, ConnectionError, _HungError):
                answer = _death(self.stop()).reason
        if isinstance(answer, str):
            self.stop()
            raise UnfitWorkerError(f"it could not load {self._spec}: {answer}")
        version, self._grace = answer
        if version != self._version:
            self.stop()
            raise UnfitWorkerError(f"it has solver version {version}, but the study runs {self._version}")

    def stop(self) -> int:
        """End the process and all that it started. Return its exit status."""
        process = self._process
        self._process = None
        if process is None:
            return 0
        if process.returncode is None:  # a program may have left the group, as `timeout` does
            kill_all(family(process.pid)[1:])
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        self._connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return process.returncode

    def _spawn(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="gcsched-")
        self._process, self._connection = start_python(
            "tuning.workers.worker",
            self._scratch,
            stdin=subprocess.PIPE,
            env=worker_environment(),
            start_new_session=True,  # Ctrl-C is for the driver, and the group can be killed as one
        )

    def _receive(self, allowance: float, abandoned: Callable[[], bool]) -> Any:
        """Wait for the next message. Time spent waiting for a core does not count, so load never looks like a hang.

        A process that is said to wait for one, but never gets any, is not believed for long.
        """
        assert self._process is not None
        ticks_a_look = math.ceil(allowance / _LOOKS / _TICK)
        interval = ticks_a_look * _TICK
        used = 0.0
        stalled = 0.0
        cpu_before = None
        ticks = 0
        while not self._connection.poll(_TICK):
            if abandoned():
                raise AbandonedError
            if self._process.poll() is not None and not self._connection.poll():
                raise EOFError  # a child of the dead process may still hold the socket open
            if (ticks := ticks + 1) % ticks_a_look:
                continue
            state = activity(family(self._process.pid))
            gained = 0.0 if cpu_before is None else max(state.cpu - cpu_before, 0.0)
            stalled = 0.0 if gained else stalled + interval
            cpu_before = state.cpu
            is_busy = state.is_busy(gained, interval) and stalled < _LONGEST_WAIT_FOR_A_CORE
            used += min(gained, interval * 1.1) if is_busy else interval
            if used > allowance:
                raise _HungError
        return self._connection.recv()


def _death(status: int) -> Attempt:
    if status == -signal.SIGKILL:
        return Attempt("killed", reason="the worker was killed, perhaps for lack of memory")
    cause = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
    return Attempt("crashed", reason=f"the worker ended with {cause}")
