"""How many trials a second the driver handles, and how soon a long study resumes after `kill -9`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated, NamedTuple

import psutil
from typer import Option

from benchmarks.kill import query
from gcsched.errors import RunError
from gcsched.support.command import run
from tuning.options import SchedulerOption


class Sample(NamedTuple):
    """The driver at one moment. Its CPU time and memory leave out its workers'."""

    runs: int
    wall: float
    cpu: float
    megabytes: float


def watch(study: Path, runs: int, scheduler: str | None) -> list[Sample]:
    """Tune an instant target until the store holds `runs` runs, then kill the driver."""
    command = [sys.executable, "-m", "tuning.run", "--budget", "1week", "--cutoff", "10s", "--study", str(study)]
    command += ["--target", "benchmarks.tuner:Synthetic"]
    command += ["--scheduler", scheduler] if scheduler else ["--workers", "2"]
    samples: list[Sample] = []
    started = time.monotonic()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as driver:
        try:
            process = psutil.Process(driver.pid)
            while not samples or samples[-1].runs < runs:
                time.sleep(0.25)
                if driver.poll() is not None:
                    raise RunError(f"the driver ended early; run it to see why: {' '.join(command)}")
                for (stored,) in query(study, "SELECT COUNT(*) FROM trials"):
                    cpu, megabytes = sum(process.cpu_times()[:2]), process.memory_info().rss / 2**20
                    samples.append(Sample(stored, time.monotonic() - started, cpu, megabytes))
        finally:
            driver.kill()
    return samples


def main(trials: Annotated[int, Option(min=1000)] = 20000, scheduler: SchedulerOption = None) -> None:
    """Run a study of instant trials through the real store and workers, kill it, and resume it."""
    with tempfile.TemporaryDirectory() as folder:
        first = watch(Path(folder), trials, scheduler)
        # A margin over the last count, so that runs stored just before the kill are not taken for new ones.
        resumed = watch(Path(folder), first[-1].runs + 50, scheduler)
    start, end = next(sample for sample in first if sample.runs >= 0.75 * trials), first[-1]
    rate, cpu_rate = ((end.runs - start.runs) / seconds for seconds in (end.wall - start.wall, end.cpu - start.cpu))
    print(f"| After {end.runs:,} trials | Measured |\n|---|---|")
    print(f"| Trials a second, over the last quarter | {rate:.0f} ({cpu_rate:.0f} for each second of driver CPU) |")
    print(f"| Workers that this rate feeds at a cutoff of 10 s | {rate * 10:,.0f} |")
    print(f"| Workers that this rate feeds at a cutoff of 1 h | {rate * 3600:,.0f} |")
    print(f"| From the restart to new trials | {resumed[-1].wall:.1f} s ({resumed[-1].cpu:.1f} s of driver CPU) |")
    print(f"| The driver's peak memory | {max(sample.megabytes for sample in first + resumed):.0f} MB |")


if __name__ == "__main__":
    run(main, "python -m benchmarks.driver")
