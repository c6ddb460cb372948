"""The first solve's compilation, beside a release's."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

from benchmarks.tables import header, row

_PAIRS = 6
_FIRST_SOLVE = """
import json, sys, time
from gcsched import Instance, Job, Machine, solve
capacity = json.loads(sys.argv[1])
day = Instance([Machine("m")], [Job(f"j{k}", f"o{k // 3}", 5 + k, 0) for k in range(30)], capacity=capacity)
began = time.process_time()
solve(day, iterations=1)
print(time.process_time() - began)
"""


def compilation(release: str) -> None:
    """Each pair runs at the same time, so that a change in the machine's speed meets both."""
    header("Pallet limit", "CPU seconds", "The release's", "Ratio", f"Range of {_PAIRS} pairs")
    pythons = ([sys.executable, "-P"], [release, "-I"])
    for label, capacity in (("Binds", 2), ("None", None)):
        with ThreadPoolExecutor(2) as threads:
            pairs = [list(threads.map(_seconds, pythons, [capacity] * 2)) for _ in range(_PAIRS)]
        ratios = [ours / theirs for ours, theirs in pairs]
        seconds = (f"{geometric_mean(column):.1f}" for column in zip(*pairs, strict=True))
        row(label, *seconds, f"{geometric_mean(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}")


def _seconds(python: list[str], capacity: int | None) -> float:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        return float(subprocess.check_output([*python, "-c", _FIRST_SOLVE, json.dumps(capacity)], env=environment))
