"""A plain function as the solver: what it is charged, how a budget is used, and whether wrong answers are caught."""

import csv
import tempfile
import time
from enum import StrEnum
from pathlib import Path
from random import Random
from typing import Annotated, Any

from ConfigSpace import ConfigurationSpace, Float
from typer import Option

from benchmarks.ready_solvers import is_wrong
from benchmarks.tables import header, row
from experiments import run_study
from gcsched.config import Config
from gcsched.support.command import run
from gcsched.support.durations import parse_duration
from gcsched.support.files import read_json
from tuning import load_runs, tune

_TOLERANCES = {"mip_rel_gap": (1e-4, 0.5), "mip_abs_gap": (1e-6, 100.0), "mip_feasibility_tolerance": (1e-6, 0.1)}
_SWITCHES = ("mip_allow_restart", "mip_detect_symmetry", "mip_heuristic_run_rins", "mip_heuristic_run_rens")


class Part(StrEnum):
    CHARGE = "charge"
    BUDGET = "budget"
    ANSWERS = "answers"


def spin(seconds: float) -> None:
    """Compute for so much CPU time."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def charge(folder: Path, seconds: float) -> None:
    """A function of 10 ms, on one worker."""
    options: dict[str, Any] = {"space": {"x": (0.0, 1.0)}, "instances": range(20), "objective": "runtime", "cutoff": 1}
    header("The function", "Median charge, ms", "99th percentile", "Runs a second")
    for name, work in (("computes", spin), ("sleeps", time.sleep)):
        tune(seconds, target=lambda *_, work=work: work(0.01), workers=1, capping=False, study=folder / name, **options)
        runs = load_runs(folder / name)
        rate = (len(runs) - 1) / (runs["finished_at"].max() - runs["finished_at"].min())
        row(name, *(f"{1000 * runs['cost'].quantile(share):.2f}" for share in (0.5, 0.99)), f"{rate:.0f}")


def budget(folder: Path, seconds: float) -> None:
    """A whole study whose runs end after a few hundredths of their cutoff."""

    def solve(config: Config, size: int, seed: int, cutoff: float) -> None:
        spin((0.02 + (config["x"] - size / 40) ** 2 / 4) * Random(seed + size).lognormvariate(0, 0.5))

    started = time.monotonic()
    options: dict[str, Any] = {"instances": range(40), "features": lambda size: {"size": size}, "objective": "runtime"}
    run_study(seconds, target=solve, space={"x": (0.0, 1.0)}, cutoff=2, study=folder, **options)
    print(f"It used {(time.monotonic() - started) / seconds:.1%} of its budget, in {len(load_runs(folder)):,} runs.")


def highs(config: Config, file: Path, seed: int, cutoff: float) -> dict[str, Any]:
    """HiGHS as a user would wrap it."""
    import highspy

    solver = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "threads": 1,
        "random_seed": seed,
        "time_limit": cutoff,
        **config,
    }.items():
        solver.setOptionValue(name, value)
    solver.readModel(str(file))
    solver.run()
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {"answer": solver.getInfo().objective_function_value} if is_solved else {"status": "timeout"}


def answers(folder: Path, seconds: float, models: Path) -> None:
    """With tolerances in the space, that speed it up by making it wrong."""
    space = ConfigurationSpace({name: [True, False] for name in _SWITCHES})
    space.add([Float(name, bounds, default=bounds[0], log=True) for name, bounds in _TOLERANCES.items()])
    optima = dict(list(csv.reader((models / "optima.csv").read_text().splitlines()))[1:])
    options: dict[str, Any] = {"target": highs, "space": space, "instances": [models / "train"], "objective": "runtime"}
    header("Known answers", "Wrong configurations", "The report names them", "Test models solved", "Wrong there")
    for known in (None, models / "optima.csv"):
        study = folder / str(bool(known))
        report = run_study(seconds, cutoff=1, answers=known, study=study, **options).report.read_text("utf-8")
        config, runs = read_json(study / "incumbent.json")["config"], load_runs(study)
        tests = {file: highs(config, file, 0, 10).get("answer") for file in sorted((models / "test").iterdir())}
        wrong = sum(is_wrong(found, float(optima[file.name.removesuffix(".mps.gz")])) for file, found in tests.items())
        solved = f"{sum(found is not None for found in tests.values())} of {len(tests)}"
        row(
            bool(known),
            runs[runs["status"] == "wrong"]["config_id"].nunique(),
            "The default with" in report,
            solved,
            wrong,
        )


def main(
    part: Part,
    seconds: Annotated[str, Option("--budget", metavar="T", help="For each study.")] = "1min",
    models: Annotated[Path, Option(metavar="DIR", help="Has train/, test/ and optima.csv.")] = Path(
        "../shared/data/solvers/mip"
    ),
) -> None:
    """Print one part's figures."""
    with tempfile.TemporaryDirectory() as folder:
        if part == Part.ANSWERS:
            answers(Path(folder), parse_duration(seconds), models)
        else:
            (charge if part == Part.CHARGE else budget)(Path(folder), parse_duration(seconds))


if __name__ == "__main__":
    run(main, "python -m benchmarks.plain_function")
