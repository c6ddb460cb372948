"""The first solve's compilation, beside a release's."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

from benchmarks.tables import header, row

_PAIRS = 6
_FIRST_SOLVE = """
import time
from gcsched import Instance, Job, Machine, solve
day = Instance([Machine("m")], [Job(f"j{k}", f"o{k // 3}", 5 + k, 0) for k in range(30)])
began = time.process_time()
solve(day, iterations=1)
print(time.process_time() - began)
"""


def compilation(release: str) -> None:
    """Each pair runs at the same time, so that a change in the machine's speed meets both."""
    with ThreadPoolExecutor(2) as threads:
        pairs = [list(threads.map(_seconds, ([sys.executable, "-P"], [release, "-I"]))) for _ in range(_PAIRS)]
    ratios = [ours / theirs for ours, theirs in pairs]
    header("CPU seconds", "The release's", "Ratio", f"Range of {_PAIRS} pairs")
    seconds = (f"{geometric_mean(column):.1f}" for column in zip(*pairs, strict=True))
    row(*seconds, f"{geometric_mean(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}")


def _seconds(python: list[str]) -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        return float(subprocess.check_output([*python, "-c", _FIRST_SOLVE], env=environment))
