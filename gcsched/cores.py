"""What worker processes need to know about the machine and their parent."""

import math
import multiprocessing
import os
import threading
from pathlib import Path


def usable_cores() -> int:
    """The cores that this process may use, given its affinity mask and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(cores, math.ceil(int(quota) / int(period))))
    except (OSError, ValueError):  # no control group, or the quota is "max"
        return cores


def exit_with_parent() -> None:
    """End this `multiprocessing` worker as soon as its parent dies, even by `kill -9`."""
    parent = multiprocessing.parent_process()
    if parent is None:
        return

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
