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
    SPEED = "speed"
    COMPILATION = "compilation"
    ORDERS = "orders"
    ALLOWED = "allowed"
    REPLAN = "replan"
    MODEL = "model"
    SPENDING = "spending"


_BESIDE_RELEASE = (Part.SPEED, Part.COMPILATION)
_ON_REQUEST = (*_BESIDE_RELEASE, Part.MODEL, Part.SPENDING)


def main(
    parts: Annotated[
        list[Part] | None, Argument(help="What to measure; by default all of the solvers, in about two hours.")
    ] = None,
    time_limit: Annotated[
        str | None, Option(metavar="T", help="CPU time for each run. Default: 10s, or for model the study's cutoff.")
    ] = None,
    shared: Annotated[Path, Option(metavar="DIR", help="Holds the baselines in tools/, and data/.")] = Path(
        "../shared"
    ),
    days: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Days for shops, workers, colony and model; by default the shop set, or else generated ones. "
            "Also for orders, allowed and replan, whose default is the bench days.",
        ),
    ] = None,
    release: Annotated[
        str | None,
        Option(
            metavar="PYTHON",
            help="For shops, speed, compilation and model: the interpreter of an environment with another release.",
        ),
    ] = None,
    seeds: Annotated[int, Option(min=1, metavar="N", help="For shops, workers, colony, optima, replan and model.")] = 3,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many of their runs to make at once.")] = 1,
    study: Annotated[Path, Option(metavar="DIR", help="For model and spending: a finished study.")] = Path("study"),
) -> None:
    """Measure the solvers beside the shared baselines. Run it on an otherwise idle machine.

    shops, workers, colony and limits need no outside data. The other measurements are the modules of
    benchmarks; docs/benchmarks.md lists them.
    """
    from benchmarks import solvers
    from benchmarks.advice import Advice, ModelContest
    from benchmarks.baselines import Baselines
    from benchmarks.compilation import compilation
    from benchmarks.contest import Contest
    from benchmarks.floor import Floor
    from benchmarks.limits import limits
    from benchmarks.shops import Shops, days_to_measure
    from benchmarks.spending import spending
    from gcsched.formats import find_instances

    given = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    seconds = given or 10.0
    if release is None and set(parts or ()).intersection(_BESIDE_RELEASE):
        raise InputError("speed and compilation compare with another release, so give its interpreter with --release")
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
            Part.SPEED: lambda: shops().speed(str(release)),
            Part.COMPILATION: lambda: compilation(str(release)),
            Part.ORDERS: lambda: floor().orders(),
            Part.ALLOWED: lambda: floor().allowed(),
            Part.REPLAN: lambda: floor().replans(),
            Part.MODEL: lambda: Advice(
                ModelContest(study, check, seeds, parallel),
                study,
                *days_to_measure(days, baselines, Path(folder)),
                given,
            ).model(release),
            Part.SPENDING: lambda: spending(study),
        }
        for part in parts or [part for part in Part if part not in _ON_REQUEST]:
            print(f"\n## {part}\n", flush=True)
            measure[part]()


if __name__ == "__main__":
    run(main, "python -m benchmarks")
