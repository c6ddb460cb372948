"""Measure the solvers beside the shared baselines, in one run."""

import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcsched.errors import InputError, suggest
from gcsched.support.command import run
from gcsched.support.durations import parse_duration

_USUAL = ("ants", "quality", "limits", "optima", "shops", "workers", "colony", "orders", "allowed", "replan")
_BESIDE_RELEASE = ("speed", "compilation", "setups", "freeze")
_PARTS = (*_USUAL, *_BESIDE_RELEASE, "literature", "more-time", "late", "model", "spending")
_SMALL_DAYS = 30


def main(
    parts: Annotated[list[str] | None, Argument(help=f"Of {', '.join(_PARTS)}. Default: the first ten.")] = None,
    time_limit: Annotated[
        str | None, Option(metavar="T", help="CPU time for each run. Default: 10s; setups, late: 3s; model: cutoff.")
    ] = None,
    shared: Annotated[Path, Option(metavar="DIR", help="Holds the baselines, and data/.")] = Path("../shared"),
    days: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Days for shops, workers, colony, setups, late and model; by default the shop set, or else "
            "generated ones. Also for orders, allowed, replan and freeze, whose default is the bench days.",
        ),
    ] = None,
    release: Annotated[
        str | None, Option(metavar="PYTHON", help="Another release's Python, for the parts that compare with one.")
    ] = None,
    seeds: Annotated[int, Option(min=1, metavar="N", help="For the parts that repeat their runs.")] = 3,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many of their runs to make at once.")] = 1,
    study: Annotated[Path, Option(metavar="DIR", help="For model and spending: a finished study.")] = Path("study"),
) -> None:
    """Measure the solvers beside the shared baselines. The default parts take about two hours of an idle machine.

    shops, workers, colony and limits need no outside data. The other measurements are the modules of
    benchmarks; docs/benchmarks.md lists them.
    """
    from benchmarks import solver_quality
    from benchmarks.baselines import Baselines
    from benchmarks.budget_use import spending
    from benchmarks.compilation import compilation
    from benchmarks.floor_plans import frozen_replan, late_days, setup_times
    from benchmarks.large_days import limits
    from benchmarks.literature_days import small_days
    from benchmarks.model_quality import model_quality
    from benchmarks.shop_comparison import ShopComparison, days_to_measure
    from benchmarks.shop_rules import ShopRules
    from benchmarks.solver_runs import SolverRuns
    from gcsched.formats import find_instances

    if unknown := [part for part in parts or () if part not in _PARTS]:
        raise InputError(f"there is no part {unknown[0]!r}; {suggest(unknown[0], _PARTS)}")
    given = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    seconds = given or 10.0
    if release is None and set(parts or ()).intersection(_BESIDE_RELEASE):
        raise InputError(f"{', '.join(_BESIDE_RELEASE)} compare with another release; give its Python with --release")
    if release and not shutil.which(release):
        raise InputError(f"--release {release}: there is no such interpreter")
    baselines = Baselines(shared) if shared.is_dir() else None
    check = baselines.checked if baselines else lambda _, schedule: schedule.total_tardiness
    runs = SolverRuns(check, seeds, parallel)
    bench = cache(lambda: find_instances([days]) if days else Baselines(shared).bench_days())
    rules = cache(lambda: ShopRules(bench(), check, seconds))
    with tempfile.TemporaryDirectory() as folder:
        shop_days = cache(lambda: days_to_measure(days, baselines, Path(folder)))
        shops = cache(lambda: ShopComparison(runs, *shop_days(), seconds))

        def more_time() -> None:
            (small := Path(folder, "small")).mkdir(exist_ok=True)
            published = {name: list(known) for name, known in baselines.best_known().items()} if baselines else {}
            solver_quality.more_time(published | {"generated": small_days(small, _SMALL_DAYS)}, runs, seconds)

        measure: dict[str, Callable[[], None]] = {
            "ants": lambda: solver_quality.ants(Baselines(shared), seconds),
            "quality": lambda: solver_quality.quality(Baselines(shared), seconds),
            "limits": lambda: limits(seconds),
            "optima": lambda: solver_quality.optima(Baselines(shared), runs, seconds),
            "literature": lambda: solver_quality.literature(Baselines(shared), runs, seconds),
            "more-time": more_time,
            "shops": lambda: shops().quality(release),
            "workers": lambda: shops().workers(),
            "colony": lambda: shops().colony(),
            "speed": lambda: shops().speed(str(release)),
            "compilation": lambda: compilation(str(release)),
            "orders": lambda: rules().orders(),
            "allowed": lambda: rules().allowed(),
            "replan": lambda: rules().replans(seeds),
            "setups": lambda: setup_times(runs, shop_days()[0], given or 3.0, str(release)),
            "late": lambda: late_days(runs, shop_days()[0], given or 3.0),
            "freeze": lambda: frozen_replan(runs, bench(), seconds, str(release)),
            "model": lambda: model_quality(shops(), study, given, release),
            "spending": lambda: spending(study),
        }
        for part in parts or _USUAL:
            print(f"\n## {part}\n", flush=True)
            measure[part]()


if __name__ == "__main__":
    run(main, "python -m benchmarks")
