"""Measure the solvers beside the shared baselines, in one run."""

import shutil
import tempfile
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcsched.errors import InputError
from gcsched.support.command import run
from gcsched.support.durations import parse_duration


class Part(StrEnum):
    ANTS = "ants"
    QUALITY = "quality"
    LIMITS = "limits"
    OPTIMA = "optima"
    SHOPS = "shops"
    WORKERS = "workers"
    COLONY = "colony"
    ORDERS = "orders"
    ALLOWED = "allowed"
    REPLAN = "replan"


def main(
    parts: Annotated[list[Part] | None, Argument(help="What to measure; by default all, in about two hours.")] = None,
    time_limit: Annotated[str, Option(metavar="T", help="CPU time for each run.")] = "10s",
    shared: Annotated[Path, Option(metavar="DIR", help="Holds the baselines in tools/, and data/.")] = Path(
        "../shared"
    ),
    days: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Days for shops, workers and colony; by default the shop set, or else generated ones. "
            "Also for orders, allowed and replan, whose default is the bench days.",
        ),
    ] = None,
    release: Annotated[
        str | None, Option(metavar="PYTHON", help="For shops: the interpreter of an environment with another release.")
    ] = None,
    seeds: Annotated[int, Option(min=1, metavar="N", help="For shops, workers, colony, optima and replan.")] = 3,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many of their runs to make at once.")] = 1,
) -> None:
    """Measure the solvers beside the shared baselines. Run it on an otherwise idle machine.

    shops, workers, colony and limits need no outside data. The other measurements are the modules of
    experiments.benchmarks; docs/benchmarks.md lists them.
    """
    from experiments.benchmarks import solvers
    from experiments.benchmarks.baselines import Baselines
    from experiments.benchmarks.contest import Contest
    from experiments.benchmarks.floor import Floor
    from experiments.benchmarks.limits import limits
    from experiments.benchmarks.shops import Shops, days_to_measure
    from gcsched.formats import find_instances

    seconds = parse_duration(time_limit, "--time-limit")
    if release and not shutil.which(release):
        raise InputError(f"--release {release}: there is no such interpreter")
    baselines = Baselines(shared) if shared.is_dir() else None
    check = baselines.checked if baselines else lambda _, schedule: schedule.total_tardiness
    contest = Contest(check, seeds, parallel)
    floor = cache(
        lambda: Floor(find_instances([days]) if days else Baselines(shared).bench_days(), check, seconds, seeds)
    )
    with tempfile.TemporaryDirectory() as folder:
        shops = cache(lambda: Shops(contest, *days_to_measure(days, baselines, Path(folder)), seconds))
        measure: dict[Part, Callable[[], None]] = {
            Part.ANTS: lambda: solvers.ants(Baselines(shared), seconds),
            Part.QUALITY: lambda: solvers.quality(Baselines(shared), seconds),
            Part.LIMITS: lambda: limits(seconds),
            Part.OPTIMA: lambda: solvers.optima(Baselines(shared), contest, seconds),
            Part.SHOPS: lambda: shops().quality(release),
            Part.WORKERS: lambda: shops().workers(),
            Part.COLONY: lambda: shops().colony(),
            Part.ORDERS: lambda: floor().orders(),
            Part.ALLOWED: lambda: floor().allowed(),
            Part.REPLAN: lambda: floor().replans(),
        }
        for part in parts or list(Part):
            print(f"\n## {part}\n", flush=True)
            measure[part]()


if __name__ == "__main__":
    run(main, "python -m experiments.benchmark")
