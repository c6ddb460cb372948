"""Time that is not search: `--help`, a solve's overhead beyond its limit, and how reading grows with a day's size."""

import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.exports import write_table
from benchmarks.features import repeated
from gcsched.formats import read, read_schedule, write_instance
from gcsched.formats.times import format_clock
from gcsched.generate import generate_days
from gcsched.model.instance import Instance
from gcsched.support.command import run

LARGEST_BENCH_DAY = Path(__file__).resolve().parents[2] / "shared/data/retail/2011-11-06-tight.json.gz"
COMMANDS = (
    "gcsched",
    "features.extract",
    "tuning.run",
    "portfolio.build",
    "portfolio.solve",
    "experiments.cross_validate",
    "experiments.study",
)
REPEATS = 3


def median_seconds(work: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(work, "gc.enable()", repeat=REPEATS, number=1))


def run_module(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True, capture_output=True)


def solve_overhead(day: Path, outputs: list[Path]) -> float:
    """The wall-clock time of a whole command, less the search time that it reports."""
    options = [word for output in outputs for word in ("--out", output)]
    elapsed = median_seconds(partial(run_module, "gcsched", "solve", day, "--time-limit", "0.5", *options))
    return elapsed - min(0.5, float(read_schedule(outputs[0]).stats["seconds"]))


def write_copies(day: Instance, copies: int, folder: Path) -> Path:
    """`copies` times the day's jobs as JSON, CSV and a workbook, with a shop file. Returns the name without suffix."""
    day, stem = repeated(day, copies, new_attributes=False), folder / f"times-{copies}"
    attributes = [rule.attribute for rule in day.setups]
    write_instance(day, stem.with_suffix(".json"))
    rows = []
    for job in day.jobs:
        values = [job.attributes[name] for name in attributes]
        rows.append([job.id, job.order, format_clock(job.release), format_clock(job.due), job.duration, *values])
    for suffix in (".csv", ".xlsx"):
        write_table(stem.with_suffix(suffix), ["job", "order", "release", "due", "duration", *attributes], rows)
    setups = "".join(f'[[setups]]\nattribute = "{name}"\n' for name in attributes)
    (folder / "shop.toml").write_text(f'[[machines]]\nid = "m"\n{setups}', encoding="utf-8")
    return stem


def main() -> None:
    day = read(LARGEST_BENCH_DAY) if LARGEST_BENCH_DAY.exists() else generate_days(1, jobs=3419, machines=6)[0]
    print(f"Wall-clock seconds, median of {REPEATS}, on {day.name} ({len(day.jobs):,} jobs).\n")
    print("| What | Seconds |\n|---|---:|")
    for command in COMMANDS:
        print(f"| `{command} --help` | {median_seconds(partial(run_module, command, '--help')):.2f} |", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = write_copies(day, 1, folder), write_copies(day, 10, folder)
        run_module("gcsched", "solve", small.with_suffix(".json"), "--time-limit", "0.1")  # compiles, if need be
        for others in ((), (".html",), (".xlsx",), (".png",)):
            suffixes = (".json", *others)
            seconds = solve_overhead(small.with_suffix(".json"), [folder / f"plan{suffix}" for suffix in suffixes])
            print(f"| `solve` outside its limit, writing {' and '.join(suffixes)} | {seconds:.2f} |", flush=True)
        print("\n| Reading | The day | Ten times the day | Ratio |\n|---|---:|---:|---:|")
        for suffix in (".json", ".csv", ".xlsx"):
            once, tenfold = (median_seconds(partial(read, stem.with_suffix(suffix))) for stem in (small, large))
            print(f"| {suffix} | {once:.3f} | {tenfold:.3f} | {tenfold / once:.1f} |", flush=True)


if __name__ == "__main__":
    run(main, "python -m benchmarks.startup")
