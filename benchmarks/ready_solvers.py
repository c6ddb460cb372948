"""A study's advice beside its solvers' defaults, on files that it has not seen, timed by an independent judge."""

import csv
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from typer import Argument, Option

from benchmarks.judge import judge
from benchmarks.tables import header, ratio_interval, row
from gcsched.support.command import run
from portfolio import choose_solver, solve_file
from portfolio.solver_choice import SolverSelector, Step
from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT
from tuning.formats.model_files import ModelFiles
from tuning.formats.packing import distinct_names
from tuning.run_rules import RunRules
from tuning.study.study import Study


class Judged(NamedTuple):
    """One run. `seconds` are ten cutoffs if it did not finish."""

    seconds: float
    answer: float | str | None


def timed(script: Path, file: Path, steps: Sequence[Step], spent: float, cutoff: float, seed: int) -> Judged:
    """Run the steps in turn, after so many seconds have been `spent` on features."""
    verdict = judge(script, file, steps, cutoff - spent, seed)
    if not verdict.is_solved:
        return Judged(PENALTY_FACTOR * cutoff, None)
    return Judged(spent + verdict.seconds, verdict.objective if verdict.status == "optimal" else verdict.status)


def best_found(file: Path, steps: Sequence[Step], spent: float, cutoff: float, seed: int) -> Judged:
    """For quality. The judge reads no CP-SAT model, so the solver is run through `solve_file`."""
    found = solve_file(file, solver=steps[-1].solver, options=steps[-1].config, time_limit=cutoff - spent, seed=seed)
    return Judged(spent + found.seconds if found.status == "optimal" else PENALTY_FACTOR * cutoff, found.objective)


def is_wrong(answer: float | str | None, known: float | str | None) -> bool:
    """An unsolved run is not."""
    if isinstance(answer, float) and isinstance(known, float):
        return not math.isclose(answer, known, rel_tol=RunRules.tolerance, abs_tol=1e-6)
    return None not in (answer, known) and answer != known


def main(
    instances: Annotated[Path, Argument(help="The folder of files to judge on.")],
    studies: Annotated[list[Path], Argument(help="Finished studies with one cutoff and objective.")],
    answers: Annotated[Path | None, Option(metavar="CSV", help="Known optima. Default: the defaults' answers.")] = None,
    seeds: Annotated[int, Option(min=1, metavar="N")] = 3,
    parallel: Annotated[int, Option(min=1, metavar="N", help="Runs at once.")] = 1,
    script: Annotated[Path, Option(metavar="FILE", help="The judge.")] = Path("../shared/tools/plain_solvers.py"),
) -> None:
    """Print each contender's times, and each study's over its best default's. A wrong answer still counts as solved."""
    files = ModelFiles().find([instances])
    trained = SolverSelector.open(studies[0]).trained
    solvers = {}
    plans: dict[str, list[tuple[Sequence[Step], float]]] = {}
    for folder in studies:
        with Study.read(folder) as study:
            solvers[str(folder)] = study.spec.name.split(",")
        plans |= {name: [([Step(name, name, {})], 0.0)] * len(files) for name in solvers[str(folder)]}
        choices = [choose_solver(file, folder) for file in files]
        plans[str(folder)] = [(choice.steps, choice.feature_seconds) for choice in choices]

    def one(place: int, seed: int, name: str) -> Judged:
        arguments = (files[place], *plans[name][place], trained.cutoff, seed)
        return timed(script, *arguments) if trained.time_limit is None else best_found(*arguments)

    keys = list(product(range(len(files)), range(seeds), plans))
    with ThreadPoolExecutor(parallel) as threads:
        results = dict(zip(keys, threads.map(lambda key: one(*key), keys), strict=True))
    known = {
        key[0]: found.answer for key, found in results.items() if key[2] not in solvers and found.answer is not None
    }
    if answers:
        optima = dict(list(csv.reader(answers.read_text().splitlines()))[1:])
        known = {place: float(optima[name]) for place, name in enumerate(distinct_names(files))}
    shape = (len(files), seeds, len(plans))
    seconds = dict(zip(plans, np.reshape([r.seconds for r in results.values()], shape).transpose(2, 0, 1), strict=True))

    header("Contender", "PAR10", "Geometric mean", "Unsolved runs", *["Wrong answers"] * (trained.time_limit is None))
    for name, own in seconds.items():
        wrong = sum(
            is_wrong(found.answer, known.get(place)) for (place, _, who), found in results.items() if who == name
        )
        means = f"{own.mean():.3f}", f"{np.exp(np.log(own).mean()):.3f}"
        row(name, *means, (own > trained.cutoff).sum(), *[wrong] * (trained.time_limit is None))
    print()
    shifted = f"The same, shifted by {TIME_SHIFT} s"
    header("Study", "PAR10 ÷ the best default's", "Geometric mean ÷ its", shifted, "Features ÷ its mean time")
    for name, defaults in solvers.items():
        plain = min((seconds[default] for default in defaults), key=np.mean)
        ratios = [ratio_interval(seconds[name].mean(axis=1), plain.mean(axis=1))]
        for shift in (0.0, TIME_SHIFT):
            logs = {contender: np.log(own + shift).mean(axis=1) for contender, own in seconds.items()}
            best_logs = min((logs[default] for default in defaults), key=np.mean)
            ratios.append(ratio_interval(logs[name], best_logs, of_logs=True))
        share = np.mean([spent for _, spent in plans[name]]) / np.minimum(plain, trained.cutoff).mean()
        row(name, *ratios, f"{share:.1%}")
    if trained.time_limit is not None:
        objectives = np.reshape([float(result.answer or "nan") for result in results.values()], shape)
        compare_objectives(dict(zip(plans, np.log(objectives).mean(axis=1).T, strict=True)), solvers)


def compare_objectives(logs: dict[str, np.ndarray], solvers: dict[str, list[str]]) -> None:
    """From each contender's log objective by instance. Objectives must be positive, and minimised."""
    print()
    header("Study", "Objective ÷ the best default's", "Instances: better", "Worse")
    for name, defaults in solvers.items():
        own = logs[name]
        plain = min((logs[default] for default in defaults), key=np.mean)
        row(
            name,
            ratio_interval(own, plain, of_logs=True, digits=4),
            (own < plain - 1e-9).sum(),
            (own > plain + 1e-9).sum(),
        )


if __name__ == "__main__":
    run(main, "python -m benchmarks.ready_solvers")
