"""Memory, overshoot and the time to a first schedule on the largest days. Each run has a process of its own."""

import tempfile
import time
from pathlib import Path

from benchmarks.peak_memory import with_peak_memory
from gcsched import generate_days, read, solve, write_instance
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
                days = generate_days(4, jobs=jobs, machines=14)
                latest = max(days, key=lambda day: solve(day, iterations=1, first_plan=True).total_tardiness)
                write_instance(latest, path)
            (over, first), megabytes = with_peak_memory(_measure, path, config, seconds)
            print(f"| {jobs:,} | {label} | {megabytes:.0f} | {1000 * over:.0f} | {first:.1f} |", flush=True)


def _measure(path: Path, config: ConfigSource, seconds: float) -> tuple[float, float]:
    began, found_at = time.perf_counter(), []
    result = solve(read(path), config, time_limit=seconds, progress=lambda *_: found_at.append(time.perf_counter()))
    return result.schedule.stats["seconds"] - seconds, found_at[0] - began
