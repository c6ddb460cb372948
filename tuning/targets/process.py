"""Running one program to its end, or to a limit of time or memory, and timing it with all that it starts."""

import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Literal, NamedTuple

import psutil

from tuning.targets.environment import user_environment
from tuning.targets.process_tree import activity, adopt_orphans, descendants, end_descendants, holds_more, kill_all

_FIRST_LOOK = 0.004
_LONGEST_PAUSE = 1.0
_LONGEST_PAUSE_FOR_MEMORY = 0.05


class Ending(NamedTuple):
    """How a program ended. Its `seconds` are the time that it computed or slept, without any wait for a core."""

    status: int
    seconds: float
    stopped_for: Literal["time", "memory", None]


def run_program(
    arguments: Sequence[str],
    folder: Path,
    output: IO[bytes],
    errors: IO[bytes],
    *,
    seconds: float = math.inf,
    memory: int | None = None,
) -> Ending:
    """Stop it once it has taken `seconds` or holds more than `memory` bytes. Nothing that it started outlives it.

    Every process that the caller gains meanwhile counts as the program's, so it runs one program at a time.
    """
    others = set(descendants())
    adopts = adopt_orphans()
    try:
        program = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, env=user_environment()
        )
        watch = _Watch(program.pid, others, adopts)
        try:
            stopped_for = watch.until_limit(seconds, memory)
        finally:
            if watch.waiter.is_alive():
                kill_all(watch.members())
            watch.waiter.join()
            kill_all(watch.seen)
            cpu = max(watch.waited_cpu + end_descendants(others), sum(watch.seen.values()))
    finally:
        adopt_orphans(False)
    program.returncode = status = os.waitstatus_to_exitcode(watch.status)
    # The peak catches what falls between two looks. A new process starts with that of its parent.
    if memory and watch.peak > _own_peak() and watch.peak * (1 if sys.platform == "darwin" else 1024) > memory:
        stopped_for = "memory"
    return Ending(status, watch.seconds(cpu, watch.ended), stopped_for)


class _Watch:
    """CPU time alone would make a run that sleeps look free, and the clock alone would charge it for others' load.

    So the time off the CPU counts in the share in which the program was seen asleep. `seen` has each process's own
    time at the last look, which is all that is known of one whose parent ignores its end.
    """

    def __init__(self, pid: int, others: set[psutil.Process], adopts: bool) -> None:
        self._pid = pid
        self._others = others
        self._started = time.monotonic()
        self._off_cpu = self._asleep = self.ended = self.waited_cpu = 0.0
        self.seen: dict[psutil.Process, float] = {}
        self.status = self.peak = 0
        self.waiter = threading.Thread(target=self._wait, args=[adopts], daemon=True)
        self.waiter.start()

    def members(self) -> list[psutil.Process]:
        return [process for process in descendants() if process not in self._others]

    def _wait(self, adopts: bool) -> None:
        """Orphans are waited for as they end, since a wrapper may be polling for that."""
        pid = 0
        others = {process.pid for process in self._others}
        while pid != self._pid:
            ended = os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOWAIT) if adopts else None
            pid, self.status, usage = os.wait4(ended.si_pid if ended and ended.si_pid not in others else self._pid, 0)
            self.waited_cpu += sum(usage[:2])
            self.peak = max(self.peak, usage.ru_maxrss)
        self.ended = time.monotonic()

    def seconds(self, cpu: float, now: float) -> float:
        share = self._asleep / max(self._off_cpu, self._asleep) if self._asleep else 0.0
        return cpu + share * max(now - self._started - cpu, 0.0)

    def until_limit(self, limit: float, memory: int | None) -> Literal["time", "memory", None]:
        pause = _FIRST_LOOK
        cpu = 0.0
        looked = self._started
        while True:
            self.waiter.join(pause)
            if not self.waiter.is_alive():
                return None
            waited = self.waited_cpu
            members = self.members()
            state = activity(members)
            now = time.monotonic()
            self.seen |= state.own
            gained = max(waited + state.cpu, sum(self.seen.values()), cpu) - cpu
            if members:
                self._off_cpu += now - looked - gained
                if not state.is_busy(gained, now - looked):
                    self._asleep += now - looked
            cpu += gained
            looked = now
            if memory and holds_more(members, memory):
                return "memory"
            if (used := self.seconds(cpu, now)) >= limit:
                return "time"
            left = (limit - used) / max(used / (now - self._started), 1.0)  # several threads use it up faster
            longest = _LONGEST_PAUSE_FOR_MEMORY if memory else _LONGEST_PAUSE
            pause = max(min((now - self._started) / 2, left, longest), _FIRST_LOOK)


def _own_peak() -> int:
    import resource  # Windows lacks it, and may still read a study

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
