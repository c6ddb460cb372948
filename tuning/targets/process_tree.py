"""A process with all its descendants: what they use, and how to stop them."""

import ctypes
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import psutil

_BUSY_SHARE = 0.05
_PR_SET_CHILD_SUBREAPER = 36


class Activity(NamedTuple):
    """What some processes are doing. They are `runnable` if any is known to use or await a core.

    `cpu` includes the children that they have waited for, and `own` is each one's time without those.
    """

    cpu: float
    runnable: bool
    own: dict[psutil.Process, float]

    def is_busy(self, gained: float, interval: float) -> bool:
        """Whether they work rather than sleep, having `gained` so much CPU time in the last `interval`."""
        return self.runnable or gained > _BUSY_SHARE * interval


def family(pid: int) -> list[psutil.Process]:
    """A process and its descendants."""
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


def has_children() -> bool:
    """Whether this process has any, alive or not yet waited for. It is far quicker than `family`."""
    try:
        if sys.platform == "linux":
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def descendants() -> list[psutil.Process]:
    """Return the descendants of this process."""
    return family(os.getpid())[1:] if has_children() else []


def adopt_orphans(wanted: bool = True) -> bool:
    """Become the parent of descendants whose own has gone, so that none escapes. Only Linux can; return if it does."""
    return sys.platform == "linux" and not ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(wanted), 0, 0, 0)


def activity(processes: Iterable[psutil.Process]) -> Activity:
    """On macOS every process is reported as running, so there only CPU time tells."""
    cpu = 0.0
    runnable = False
    own = {}
    for process in processes:
        with suppress(psutil.Error), process.oneshot():
            times = process.cpu_times()
            cpu = cpu + sum(times[:4])
            own[process] = sum(times[:2])
            runnable |= sys.platform != "darwin" and process.status() == psutil.STATUS_RUNNING
    return Activity(cpu, runnable, own)


def holds_more(processes: Sequence[psutil.Process], limit: int) -> bool:
    """Whether they hold over `limit` bytes, with shared pages counted once. That is slow, so it comes second."""
    resident = {}
    shares = 0
    for process in processes:
        with suppress(psutil.Error):
            resident[process] = process.memory_info().rss
    if len(resident) < 2 or sum(resident.values()) <= limit:
        return sum(resident.values()) > limit
    for process in resident:
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            shares += getattr(memory, "pss", memory.uss)
    return bool(max(shares, *resident.values()) > limit)


def kill_all(processes: Iterable[psutil.Process]) -> None:
    """Kill those that are left. psutil makes sure that an id has not passed to another process."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def end_descendants(spared: Iterable[psutil.Process] = ()) -> float:
    """Kill and wait for all descendants of this process but the `spared`, and return the CPU time that they used."""
    cpu = 0.0
    spared = set(spared)
    while left := [process for process in descendants() if process not in spared]:
        kill_all(left)
        spared.update(left)  # one that cannot be killed is not tried again
        for process in left:  # parents come first, so each has been adopted by the time that it is waited for
            with suppress(ChildProcessError, psutil.Error):
                process.send_signal(0)
                cpu += sum(os.wait4(process.pid, 0)[2][:2])
    return cpu
