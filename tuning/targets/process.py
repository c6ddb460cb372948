"""Running one program to its end, or to a limit of time or memory, and timing it."""

import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import psutil

_FIRST_LOOK, _LONGEST_PAUSE, _LONGEST_PAUSE_FOR_MEMORY = 0.004, 1.0, 0.05
_BUSY_SHARE = 0.05


class Activity(NamedTuple):
    """What a process and its descendants are doing. They are `runnable` if any is known to use or await a core."""

    cpu: float
    runnable: bool
    memory: int = 0
    members: Sequence[psutil.Process] = ()

    def is_busy(self, gained: float, interval: float) -> bool:
        """Whether they work rather than sleep, having `gained` so much CPU time in the last `interval`."""
        return self.runnable or gained > _BUSY_SHARE * interval


class Ending(NamedTuple):
    """How a program ended. Its `seconds` are the time that it computed or slept, without any wait for a core."""

    status: int
    seconds: float
    stopped_for: Literal["time", "memory", None]


def family(pid: int) -> list[psutil.Process]:
    """A process and its descendants."""
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


def activity(pid: int) -> Activity:
    """On macOS every process is reported as running, so there only CPU time tells."""
    cpu, runnable, memory, members = 0.0, False, 0, family(pid)
    for process in members:
        with suppress(psutil.Error), process.oneshot():
            cpu += sum(process.cpu_times()[:4])
            runnable |= sys.platform != "darwin" and process.status() == psutil.STATUS_RUNNING
            memory += process.memory_info().rss
    return Activity(cpu, runnable, memory, members)


def kill_all(processes: Iterable[psutil.Process]) -> None:
    """Kill those that are left. psutil makes sure that an id has not passed to another process."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def run_program(
    arguments: Sequence[str],
    folder: Path,
    output: IO[bytes],
    errors: IO[bytes],
    *,
    seconds: float = math.inf,
    memory: int | None = None,
) -> Ending:
    """Stop it, with all that it started, once it has taken `seconds` or holds more than `memory` bytes."""
    program = subprocess.Popen(arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
    watch = _Watch(program.pid)
    stopped_for = watch.until_limit(seconds, memory) if seconds < math.inf or memory else None
    if stopped_for:
        kill_all(family(program.pid))
    watch.waiter.join()
    kill_all(watch.seen)
    program.returncode = status = os.waitstatus_to_exitcode(watch.status)
    # The peak catches what falls between two looks. A new process starts with that of its parent.
    if memory and watch.usage.ru_maxrss > _own_peak() and _in_bytes(watch.usage.ru_maxrss) > memory:
        stopped_for = "memory"
    return Ending(status, watch.seconds(watch.usage.ru_utime + watch.usage.ru_stime, watch.ended), stopped_for)


class _Watch:
    """CPU time alone would make a run that sleeps look free, and the clock alone would charge it for others' load.

    So the time off the CPU counts in the share in which the program was seen asleep.
    """

    def __init__(self, pid: int) -> None:
        self._pid, self._started = pid, time.monotonic()
        self._off_cpu = self._asleep = self.ended = 0.0
        self.seen: set[psutil.Process] = set()
        self.status = 0
        self.usage: Any = None
        self.waiter = threading.Thread(target=self._wait, daemon=True)
        self.waiter.start()

    def _wait(self) -> None:
        _, self.status, self.usage = os.wait4(self._pid, 0)
        self.ended = time.monotonic()

    def seconds(self, cpu: float, now: float) -> float:
        share = self._asleep / max(self._off_cpu, self._asleep) if self._asleep else 0.0
        return cpu + share * max(now - self._started - cpu, 0.0)

    def until_limit(self, limit: float, memory: int | None) -> Literal["time", "memory", None]:
        pause, cpu, looked = _FIRST_LOOK, 0.0, self._started
        while True:
            self.waiter.join(pause)
            if not self.waiter.is_alive():
                return None
            state, now = activity(self._pid), time.monotonic()
            self.seen.update(state.members)
            if state.members:
                self._off_cpu += now - looked - max(state.cpu - cpu, 0.0)
                self._asleep += (now - looked) * (not state.is_busy(state.cpu - cpu, now - looked))
            cpu, looked = max(state.cpu, cpu), now
            if memory and state.memory > memory:
                return "memory"
            if (used := self.seconds(cpu, now)) >= limit:
                return "time"
            left = (limit - used) / max(used / (now - self._started), 1.0)  # several threads use it up faster
            longest = _LONGEST_PAUSE_FOR_MEMORY if memory else _LONGEST_PAUSE
            pause = max(min((now - self._started) / 2, left, longest), _FIRST_LOOK)


def _own_peak() -> int:
    import resource  # Windows lacks it, and may still read a study

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _in_bytes(peak: int) -> int:
    return peak * (1 if sys.platform == "darwin" else 1024)
