"""Memory, overshoot and the time to a first schedule on the largest days. Each run has a process of its own."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gcsched
from gcsched.config import NAMED, ConfigSource

_DENSEST_TIME = NAMED["table2-7"] | {"step_size": 10, "std_dev": 10, "rho": 0.02, "q_ls": 0, "n_ants": 10}
_RUNS: tuple[tuple[int, str, ConfigSource], ...] = (
    (3460, "Jobs trails (`table2-3`)", "table2-3"),
    (3460, "Position trails (`table2-5`)", "table2-5"),
    (3460, "Time trails, the densest of Table 1", _DENSEST_TIME),
    (3460, "Time trails and tabu search (`table2-1`)", "table2-1"),
    (3460, "default", "default"),
    (35000, "default", "default"),
)


def limits(seconds: float) -> None:
    """Generated days on 14 machines."""
    print("| Jobs | Configuration | Peak memory (MB) | Overshoot (ms) | From reading to a first schedule (s) |")
    print("|---:|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for jobs, label, config in _RUNS:
            path = Path(folder, f"{jobs}.json")
            if not path.exists():  # the latest of a few days, so that no run ends early at zero tardiness
                days = gcsched.generate_days(4, jobs=jobs, machines=14)
                gcsched.write_instance(
                    max(days, key=lambda day: gcsched.solve(day, iterations=1).total_tardiness), path
                )
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                megabytes, over, first = pool.submit(_measure, path, config, seconds).result()
            print(f"| {jobs:,} | {label} | {megabytes:.0f} | {1000 * over:.0f} | {first:.1f} |", flush=True)


def _measure(path: Path, config: ConfigSource, seconds: float) -> tuple[float, float, float]:
    began, found_at = time.perf_counter(), []
    day = gcsched.read(path)
    result = gcsched.solve(day, config, time_limit=seconds, progress=lambda *_: found_at.append(time.perf_counter()))
    # Linux only. The peak that getrusage reports would include the parent's.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(peak.split()[1]) / 1024, result.schedule.stats["seconds"] - seconds, found_at[0] - began
