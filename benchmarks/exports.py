"""The time and memory in which one large export becomes a study's days. Each run has a process of its own."""

import csv
import datetime as dt
import logging
import random
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from benchmarks.peak_memory import with_peak_memory
from gcsched import limits
from gcsched.errors import InputError
from gcsched.support.command import run

_HEADER = ["date", "job", "order", "customer", "article", "release", "due", "pieces"]
_SHOP = """capacity = 12
seconds_per_piece = 3
machines = [{id = "A", available_from = "06:00"}, {id = "B", available_from = "06:00"}]
setups = [{attribute = "article", on_change = 16}]
table = {skip_returns = true}
"""


def lines_of(count: int, days: int) -> Iterator[list[object]]:
    """Orders of eight lines, each released at a second of its own. One line in a hundred is a return."""
    rng = random.Random(0)
    for first in range(0, count, 8):
        midnight = dt.datetime(2025, 1, 1) + dt.timedelta(first * days // count)
        release = midnight + dt.timedelta(seconds=rng.randrange(5 * 3600, 14 * 3600))
        due, customer = midnight + dt.timedelta(hours=release.hour + 4), f"Customer {rng.randrange(900)}"
        for line in range(first, min(first + 8, count)):
            labels = [f"L{line}", f"SO-{first // 8}", customer, f"A{rng.randrange(4000):05}"]
            yield [midnight.date(), *labels, release, due, rng.randint(1, 24) if line % 100 else -2]


def write_table(path: Path, head: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    """As CSV or as a workbook, by the suffix."""
    import xlsxwriter

    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([head, *lines])
        return
    with xlsxwriter.Workbook(path, {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate([head, *lines]):
            sheet.write_row(number, 0, line)


def measure(path: Path) -> tuple[str, float, float]:
    """The days that a new study gets, and the wall-clock and CPU seconds that this takes."""
    from tuning.study.study import Study

    logging.disable()
    began, cpu_began = time.perf_counter(), time.process_time()
    with tempfile.TemporaryDirectory() as folder, Study.open(folder, stage="tuning") as study:
        try:
            outcome = str(len(study.add_instances([path])))
        except InputError:
            outcome = "refused"
    return outcome, time.perf_counter() - began, time.process_time() - cpu_began


def main(
    lines: Annotated[int, Option(min=1000)] = 500_000,
    days: Annotated[int, Option(min=10)] = 300,
    keep: Annotated[Path | None, Option(metavar="DIR", help="Keep the exports here, and use those it has.")] = None,
) -> None:
    """Read a generated export and a fifth of it, as CSV and as a workbook, and one that is past the limit."""
    runs = [(suffix, lines // part, days // part) for suffix in (".csv", ".xlsx") for part in (5, 1)]
    print("| Export | Lines | Days | Seconds | CPU seconds | Peak memory (MB) |\n|---|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "shop.toml").write_text(_SHOP, encoding="utf-8")
        for suffix, count, span in [*runs, (".csv", limits.MAX_ROWS + 1, days)]:
            if not (path := folder / f"{count}-{span}{suffix}").exists():
                write_table(path, _HEADER, lines_of(count, span))
            (outcome, wall, cpu), megabytes = with_peak_memory(measure, path)
            print(f"| {suffix} | {count:,} | {outcome} | {wall:.1f} | {cpu:.1f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    run(main, "python -m benchmarks.exports")
