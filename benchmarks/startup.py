"""Time that is not search: `--help`, a solve's overhead beyond its limit, and how reading grows with a day's size."""

from __future__ import annotations

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import xlsxwriter

from gcsched.formats import read, read_schedule, write_instance
from gcsched.formats.times import format_clock
from gcsched.generate import generate_days
from gcsched.model.instance import Instance

LARGEST_BENCH_DAY = Path(__file__).resolve().parents[3] / "shared/data/retail/2011-11-06-tight.json.gz"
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
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(REPEATS))


def run(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True, capture_output=True)


def solve_overhead(day: Path, outputs: list[Path]) -> float:
    """The wall-clock time of a whole command, less the search time that it reports."""
    options = [word for output in outputs for word in ("--out", output)]
    elapsed = median_seconds(partial(run, "gcsched", "solve", day, "--time-limit", "0.5", *options))
    return elapsed - min(0.5, float(read_schedule(outputs[0]).stats["seconds"]))


def write_copies(day: Instance, copies: int, folder: Path) -> Path:
    """`copies` times the day's jobs as JSON, CSV and a workbook, with a shop file. Returns the name without suffix."""
    jobs = [replace(job, id=f"{job.id}-{k}", order=f"{job.order}-{k}") for k in range(copies) for job in day.jobs]
    stem, attributes = folder / f"times-{copies}", [rule.attribute for rule in day.setups]
    write_instance(replace(day, jobs=tuple(jobs)), stem.with_suffix(".json"))
    rows: list[list[object]] = [["job", "order", "release", "due", "duration", *attributes]]
    for job in jobs:
        values = [job.attributes[name] for name in attributes]
        rows.append([job.id, job.order, format_clock(job.release), format_clock(job.due), job.duration, *values])
    with stem.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    with xlsxwriter.Workbook(stem.with_suffix(".xlsx")) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    setups = "".join(f'[[setups]]\nattribute = "{name}"\n' for name in attributes)
    (folder / "shop.toml").write_text(f'[[machines]]\nid = "m"\n{setups}', encoding="utf-8")
    return stem


def main() -> None:
    day = read(LARGEST_BENCH_DAY) if LARGEST_BENCH_DAY.exists() else generate_days(1, jobs=3419, machines=6)[0]
    print(f"Wall-clock seconds, median of {REPEATS}, on {day.name} ({len(day.jobs):,} jobs).\n")
    print("| What | Seconds |\n|---|---:|")
    for command in COMMANDS:
        print(f"| `{command} --help` | {median_seconds(partial(run, command, '--help')):.2f} |", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = write_copies(day, 1, folder), write_copies(day, 10, folder)
        run("gcsched", "solve", small.with_suffix(".json"), "--time-limit", "0.1")  # Compiles, if that is still to do.
        for others in ((), (".html",), (".xlsx",), (".png",)):
            suffixes = (".json", *others)
            seconds = solve_overhead(small.with_suffix(".json"), [folder / f"plan{suffix}" for suffix in suffixes])
            print(f"| `solve` outside its limit, writing {' and '.join(suffixes)} | {seconds:.2f} |", flush=True)
        print("\n| Reading | The day | Ten times the day | Ratio |\n|---|---:|---:|---:|")
        for suffix in (".json", ".csv", ".xlsx"):
            once, tenfold = (median_seconds(partial(read, stem.with_suffix(suffix))) for stem in (small, large))
            print(f"| {suffix} | {once:.3f} | {tenfold:.3f} | {tenfold / once:.1f} |", flush=True)


if __name__ == "__main__":
    main()
