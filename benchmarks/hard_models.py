"""Studies of hard models, judged by an independent script: five families by the gap, and single models by time."""

import csv
import math
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from benchmarks.judge import Verdict, judge_once
from benchmarks.rival_tuners import rival_advice
from benchmarks.tables import header, ratio_interval, row
from experiments import run_study
from gcsched.support.command import run
from gcsched.support.files import read_json, write_json
from portfolio import choose_solver
from portfolio.solver_choice import Step
from tuning import TargetSpec
from tuning.results import DEFAULT_GAP

_SOLVERS = "highs,scip,cpsat"
_FIRST_JUDGING_SEED = 5001
_LARGEST_RATIO = 10.0
_TOLERANCE = 2e-4
_OURS = "gcsched"
_DESIGN_MODELS = 7
"""The first MIPLIB models helped to choose the presets. The others have had no part in any design."""

Advice = list[tuple[list[Step], float]]
"""For each test file, the steps to run and the seconds for its features."""
Verdicts = dict[tuple[str, int, int], Verdict]
"""By contender, the test file's place, and the seed's."""


class Part(StrEnum):
    FAMILIES = "families"
    MIPLIB = "miplib"


@dataclass(frozen=True)
class Task:
    """What one study is trained on and judged on. The `defaults` are the solvers whose best default it must beat."""

    name: str
    training: Path
    test_files: list[Path]
    cutoff: float
    budget: float
    seeds: int
    defaults: tuple[str, ...]
    optimum: float | None = None
    group: str = ""
    """The tasks of a group have a mean of their own."""


def tasks_of(part: Part, hard: Path, seeds: int | None) -> list[Task]:
    if part == Part.FAMILIES:
        return [
            Task(
                family.name,
                family / "train",
                sorted((family / "test").iterdir()),
                10,
                1200,
                seeds or 2,
                ("highs", "scip"),
            )
            for family in sorted((hard / "families").iterdir())
        ]
    tasks = []
    for place, line in enumerate(csv.DictReader((hard / "miplib.csv").read_text().splitlines())):
        name = line["instance"]
        (file,) = (hard / "miplib").glob(f"{name}.*")
        group = "Design models" if place < _DESIGN_MODELS else "Held-out models"
        tasks.append(Task(name, file, [file], 30, 900, seeds or 5, ("highs",), float(line["optimum"]), group))
    return tasks


def advice_of(task: Task, tuner: str, work: Path) -> Advice:
    """Run the tuner, unless `work` holds its advice. A stopped study goes on."""
    folder = work / f"{task.name}-{tuner}"
    result = work / f"{task.name}-{tuner}.json"
    if not result.exists():
        if tuner == _OURS:
            run_study(
                task.budget, solver=_SOLVERS, instances=[task.training], cutoff=task.cutoff, study=folder, workers=1
            )
            choices = [choose_solver(file, folder) for file in task.test_files]
            write_json(result, [(choice.steps, choice.feature_seconds) for choice in choices])
        else:
            config = rival_advice(tuner, _SOLVERS, task.training, task.cutoff, task.budget, folder)
            setting = TargetSpec.of_solvers(_SOLVERS).load().setting(config)
            assert setting is not None
            write_json(result, [([Step(tuner, setting.solver, setting.config)], 0.0)] * len(task.test_files))
    return [([Step(*step) for step in steps], seconds) for steps, seconds in read_json(result)]


def judge_task(task: Task, advice: dict[str, Advice], script: Path, work: Path, parallel: int) -> Verdicts:
    """Run the defaults and each tuner's advice, file by file and seed by seed, so that all meet the same machine."""
    plans = {name: [[Step(name, name, {})]] * len(task.test_files) for name in task.defaults}
    plans |= {tuner: [steps for steps, _ in own] for tuner, own in advice.items()}
    jobs = {}
    with ThreadPoolExecutor(parallel) as threads:
        for (place, file), seed, name in product(enumerate(task.test_files), range(task.seeds), plans):
            arguments = (file, plans[name][place], task.cutoff, _FIRST_JUDGING_SEED + seed, work)
            jobs[name, place, seed] = threads.submit(judge_once, script, *arguments)
    return {key: job.result() for key, job in jobs.items()}


def log_cost(part: Part, task: Task, verdict: Verdict, feature_seconds: float) -> float:
    """Return the logarithm of the gap score, or for one model of the time, with an unsolved run at two cutoffs."""
    seconds = verdict.seconds + feature_seconds
    if part == Part.FAMILIES:
        return math.log(max(verdict.gap, DEFAULT_GAP) * seconds / task.cutoff)
    return math.log(seconds if verdict.is_solved else 2 * task.cutoff)


def count_wrong(task: Task, verdicts: Sequence[Verdict]) -> int:
    """Count the runs on one file that miss a known optimum, or whose bound excludes another run's solution."""
    objectives = [verdict.objective for verdict in verdicts if verdict.objective is not None]
    wrong = sum(verdict.status == "infeasible" for verdict in verdicts)
    for verdict in verdicts:
        if verdict.objective is None or verdict.bound is None:
            continue
        if task.optimum is not None and verdict.status == "optimal":
            wrong += not math.isclose(verdict.objective, task.optimum, rel_tol=_TOLERANCE, abs_tol=1e-6)
        elif sense := np.sign(verdict.objective - verdict.bound):
            margin = _TOLERANCE * abs(verdict.bound)
            wrong += any(sense * (verdict.bound - objective) > margin for objective in objectives)
    return wrong


def print_row(part: Part, task: Task, advice: dict[str, Advice], verdicts: Verdicts) -> list[float]:
    """Print each tuner's cost over the best default's, and return the logarithms of those ratios."""
    logs = {name: np.zeros((len(task.test_files), task.seeds)) for name in (*task.defaults, *advice)}
    for (name, place, seed), verdict in verdicts.items():
        feature_seconds = advice[name][place][1] if name in advice else 0.0
        logs[name][place, seed] = log_cost(part, task, verdict, feature_seconds)
    limit = math.log(_LARGEST_RATIO) if part == Part.FAMILIES else math.inf
    best = min(task.defaults, key=lambda name: np.clip(logs[name] - logs[task.defaults[0]], -limit, limit).mean())
    means = []
    cells = []
    for tuner in advice:
        ratios = np.clip(logs[tuner] - logs[best], -limit, limit)
        samples = ratios.mean(axis=1) if part == Part.FAMILIES else ratios.ravel()
        means.append(float(samples.mean()))
        cells.append(ratio_interval(samples, np.zeros(len(samples)), of_logs=True))
    wrong = 0
    for place in range(len(task.test_files)):
        wrong += count_wrong(task, [verdict for key, verdict in verdicts.items() if key[1] == place])
    members = sorted({steps[-1].member for steps, _ in advice[_OURS]})
    row(task.name, best, ", ".join(members), *cells, wrong)
    return means


def print_mean(label: str, logs_by_task: Sequence[list[float]]) -> None:
    by_tuner = np.transpose(logs_by_task)
    row(label, "", "", *(ratio_interval(own, np.zeros(len(own)), of_logs=True) for own in by_tuner), "")


def main(
    part: Annotated[Part, Argument()],
    work: Annotated[Path, Option(metavar="DIR", help="Keeps the studies and the judged runs, so that it can resume.")],
    only: Annotated[list[str] | None, Option(metavar="NAME", help="A family or a model. May be repeated.")] = None,
    rivals: Annotated[bool, Option(help="Also tune with random search and with Optuna.")] = False,
    seeds: Annotated[int | None, Option(min=1, help="Seeds to judge on. Default: 2, or 5 for one model.")] = None,
    parallel: Annotated[int, Option(min=1, metavar="N", help="Studies at once. Each has one worker.")] = 1,
    shared: Annotated[Path, Option(metavar="DIR")] = Path("../shared"),
) -> None:
    """Print each study's cost over its best default's. Intervals are over the test files, or the seeds of one model."""
    work = work.resolve()
    script = shared / "tools" / "plain_solvers.py"
    tasks = [task for task in tasks_of(part, shared / "data" / "hard", seeds) if not only or task.name in only]
    tuners = [_OURS, "random", "optuna"] if rivals else [_OURS]
    with ProcessPoolExecutor(parallel) as processes:
        studies = {
            (task.name, tuner): processes.submit(advice_of, task, tuner, work) for task, tuner in product(tasks, tuners)
        }

    header("Models", "Best default", "Advice", *tuners, "Wrong answers")
    logs = {}
    for task in tasks:
        advice = {tuner: studies[task.name, tuner].result() for tuner in tuners}
        verdicts = judge_task(task, advice, script, work, parallel)
        logs[task.name] = print_row(part, task, advice, verdicts)
    for group in dict.fromkeys(task.group for task in tasks if task.group):
        print_mean(group, [logs[task.name] for task in tasks if task.group == group])
    print_mean("All", list(logs.values()))


if __name__ == "__main__":
    run(main, "python -m benchmarks.hard_models")
