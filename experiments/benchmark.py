"""Measure the solvers beside the shared baselines, in one run."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gcsched.support.command import run
from gcsched.support.durations import parse_duration


class Part(StrEnum):
    ANTS = "ants"
    QUALITY = "quality"
    LIMITS = "limits"
    OPTIMA = "optima"


def main(
    parts: Annotated[list[Part] | None, Argument(help="What to measure; by default all, in about 25 minutes.")] = None,
    time_limit: Annotated[str, Option(metavar="T", help="CPU time for each run.")] = "10s",
    shared: Annotated[Path, Option(metavar="DIR", help="Holds the baselines in tools/, and data/.")] = Path(
        "../shared"
    ),
) -> None:
    """Measure the solvers beside the shared baselines. Run it on an otherwise idle machine.

    The other measurements are the modules of experiments.benchmarks; docs/benchmarks.md lists them.
    """
    from experiments.benchmarks import solvers
    from experiments.benchmarks.baselines import Baselines
    from experiments.benchmarks.limits import limits

    seconds = parse_duration(time_limit, "--time-limit")
    beside_baselines = {Part.ANTS: solvers.ants, Part.QUALITY: solvers.quality, Part.OPTIMA: solvers.optima}
    for part in parts or list(Part):
        print(f"\n## {part}\n")
        if part in beside_baselines:
            beside_baselines[part](Baselines(shared), seconds)
        else:
            limits(seconds)


if __name__ == "__main__":
    run(main, "python -m experiments.benchmark")
