"""A warm helper process for one native library.

Two such libraries may not load into one process, and a bad file may crash one. A call may run in a fork of the helper,
which can be killed at any moment and costs no start.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, TypeVar

Value = TypeVar("Value")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CANCEL = None
"""Any message ends a fork. This one asks for nothing else."""
_SECONDS_TO_END = 0.2
_SECONDS_TO_END_A_FORK = 30.0


class DiedError(Exception):
    """The process that made a call ended with this exit `status` before it answered."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return f"it ended with {signal.strsignal(-self.status) if self.status < 0 else f'status {self.status}'}"


def start_python(entry: str, *arguments: str, **options: Any) -> tuple[subprocess.Popen[bytes], Connection]:
    """Run `main` of the module `entry` in a new interpreter, whose first argument is a socket to this process."""
    ours, theirs = socket.socketpair()
    search_path = [str(Path(place).absolute()) for place in sys.path]  # not PYTHONPATH, which a program would inherit
    program = f"import sys; sys.path[:] = {search_path!a}; from {entry} import main; main()"
    with theirs:
        command = [sys.executable, "-P", "-c", program, str(theirs.fileno()), *arguments]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, pass_fds=[theirs.fileno()], **options)
    return process, Connection(ours.detach())


class ForkServer:
    """Calls functions, which are named by their module, one at a time. It starts again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._has_fork = False
        self.is_busy = False
        """Whether a call has been submitted, and its result has been neither taken nor dropped."""

    @property
    def is_running(self) -> bool:
        """Whether the helper has been started, and has not ended since."""
        return self._process is not None and self._process.poll() is None

    def call(self, function: Callable[..., Value], *arguments: Any, forked: bool = False) -> Value:
        """Return or raise what the function does."""
        with self._lock:
            self.submit(function, *arguments, forked=forked)
            value: Value = self.result()
            return value

    def submit(self, function: Callable[..., Any], *arguments: Any, forked: bool = False) -> None:
        """Begin a call. `connection` is readable once its `result` is there."""
        if not self.is_running:
            self.close()
            quiet = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            # In a session of its own, the helper outlasts a signal to the caller's group, and can then end its fork.
            self._process, self.connection = start_python(
                __name__, env=_ONE_THREAD | os.environ, start_new_session=True, **quiet
            )
        self._has_fork = forked
        self.is_busy = True
        self.connection.send((function, arguments, forked))

    def result(self) -> Any:
        """Wait for the call that was submitted."""
        try:
            has_failed, value = self.connection.recv()
        except (EOFError, ConnectionError):
            raise DiedError(self.close()) from None
        except BaseException:
            self.close()
            raise
        self.is_busy = False
        if has_failed:
            raise value
        return value

    def cancel(self) -> None:
        """End the forked call that was submitted, and drop its result."""
        if self._process is None:
            return
        with suppress(OSError, EOFError):
            self.connection.send(_CANCEL)
            if self.connection.poll(_SECONDS_TO_END_A_FORK):
                self.connection.recv()
                self.is_busy = False
                return
        self.close()

    def close(self) -> int:
        """End the helper with any call that it is making, and return its exit status."""
        process = self._process
        self._process = None
        self.is_busy = False
        if process is None:
            return 0
        self.connection.close()
        with suppress(subprocess.TimeoutExpired):  # a helper that is killed cannot end its fork
            return process.wait(_SECONDS_TO_END_A_FORK if self._has_fork else _SECONDS_TO_END)
        process.kill()
        return process.wait()


def main() -> None:
    """Serve until the other end of the socket closes."""
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    with suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv()
            if request is _CANCEL:
                continue
            function, arguments, forked = request
            connection.send(_in_fork(function, arguments, connection) if forked else _outcome(function, arguments))
    os._exit(0)


def _outcome(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
    """A library's own exception could not be unpickled without loading the library."""
    try:
        return False, function(*arguments)
    except Exception as error:
        kind = next(kind for kind in (MemoryError, ImportError, ValueError, Exception) if isinstance(error, kind))
        return True, (RuntimeError if kind is Exception else kind)(str(error))


def _in_fork(function: Callable[..., Any], arguments: tuple[Any, ...], caller: Connection) -> tuple[bool, Any]:
    """The fork leads a process group, which is killed if the caller goes or cancels the call."""
    reading, writing = Pipe(duplex=False)
    lifeline, held_end = Pipe(duplex=False)
    if (pid := os.fork()) == 0:
        try:
            caller.close()
            held_end.close()
            os.setpgid(0, 0)
            _end_group_when_closed(lifeline)
            writing.send(_outcome(function, arguments))
        finally:
            os._exit(0)
    writing.close()
    lifeline.close()
    outcome: tuple[bool, Any] | None = None
    with suppress(OSError):  # whichever of the two comes first
        os.setpgid(pid, pid)
    with reading, suppress(EOFError, OSError):
        if reading in wait([reading, caller]):
            outcome = reading.recv()
    with suppress(OSError):
        os.killpg(pid, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    held_end.close()
    return outcome or (True, DiedError(status))


def _end_group_when_closed(lifeline: Connection) -> None:
    """For the case that the helper itself is killed. Linux then sends the group SIGIO, which ends it."""
    import fcntl  # Windows lacks it, and may still read a study

    fcntl.fcntl(lifeline.fileno(), fcntl.F_SETOWN, -os.getpgrp())
    fcntl.fcntl(lifeline.fileno(), fcntl.F_SETFL, os.O_ASYNC)
