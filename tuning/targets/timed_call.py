"""Timing a Python call in its own warm process, and stopping it there."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tuning.targets.process_tree import activity, descendants

_SHORTEST_PAUSE = 0.002
_KILL_DELAY = 0.03
_KILL_SHARE = 1.05
_MOST_SLOWDOWN = 3.0


class _Stopped(BaseException):
    """Raised inside the call, past any `except Exception`."""


class _Charge:
    """The CPU time of this process and its descendants, and the time for which they all slept.

    The calling thread's sleep is exact where the system tells its wait for a core. While other threads or processes
    compute it may be waiting for them, on a busy machine for several times their CPU time, so that much is no sleep.
    """

    def __init__(self) -> None:
        self._start = self._read()

    @staticmethod
    def _read() -> tuple[float, float, float]:
        import resource  # Windows lacks it, and may still read a study

        others = activity(descendants()).cpu + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        queued = 0.0
        with suppress(OSError, IndexError):
            queued = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) / 1e9
        return time.process_time() + others, time.thread_time(), time.monotonic() - queued

    def seconds(self) -> float:
        cpu, own, awake = (now - start for now, start in zip(self._read(), self._start, strict=True))
        return cpu + max(awake - own - _MOST_SLOWDOWN * max(cpu - own, 0.0), 0.0)


def timed_call(call: Callable[[], Any], limit: float) -> tuple[Any, float]:
    """The call's result and its time, which is infinite if it was stopped at `limit`.

    Python code is stopped by an exception. Compiled code cannot be, so soon after that SIGVTALRM kills the process.
    """
    stopped = False

    def look(*_: object) -> None:
        nonlocal stopped
        left = limit - charge.seconds()
        signal.setitimer(signal.ITIMER_REAL, max(left, _SHORTEST_PAUSE))
        if stopped := stopped or left <= 0:
            signal.setitimer(signal.ITIMER_REAL, _KILL_DELAY)  # in case the call swallows it
            raise _Stopped

    if limit == math.inf or threading.current_thread() is not threading.main_thread():
        charge = _Charge()
        return call(), charge.seconds()
    earlier = signal.signal(signal.SIGALRM, look)
    result = None
    seconds = math.inf
    try:
        try:
            charge = _Charge()
            signal.setitimer(signal.ITIMER_VIRTUAL, _KILL_SHARE * limit + _KILL_DELAY)
            signal.setitimer(signal.ITIMER_REAL, limit)
            result = call()
            seconds = charge.seconds()
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_IGN)
    except BaseException:  # a library may have turned the stop into an error of its own
        if not stopped:
            raise
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGALRM, earlier)
    return result, math.inf if stopped else seconds


def was_stopped(status: int) -> bool:
    """Whether a process with this exit status was killed by `timed_call`."""
    return os.name == "posix" and status == -signal.SIGVTALRM
