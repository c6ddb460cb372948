"""The memory that a piece of work takes in a process of its own, on Linux."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

_STATUS = Path("/proc/self/status")


def with_peak_memory(work: Callable[..., Any], *arguments: object) -> tuple[Any, float]:
    """Its result, and the process's peak in megabytes. The peak that getrusage reports would include the parent's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result, status = pool.submit(work, *arguments).result(), pool.submit(_STATUS.read_text).result()
    return result, int(status.partition("VmHWM:")[2].split()[0]) / 1024
