"""What tuning adds to the presets: presets alone, presets with SMAC, and the whole tuner, at equal solver time."""

import math
import re
import subprocess
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Annotated

import numpy as np
from typer import Argument, Option

from benchmarks.judge import Verdict, judge_once
from benchmarks.mechanisms import WITHOUT
from benchmarks.simulation import sharing_runs
from benchmarks.tables import header, ratio_interval, row
from benchmarks.tuning_tasks import Name, Task, make_task
from gcsched.config import Config
from gcsched.errors import InputError, suggest
from gcsched.support.command import run
from gcsched.support.files import read_json, write_json
from portfolio.solver_choice import Step
from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT
from tuning.objectives.gap import LARGEST_RATIO
from tuning.results import DEFAULT_GAP
from tuning.runs import RACE_SEEDS, RunRequest, config_id
from tuning.study.study import Study
from tuning.workers.runner import Runner

_JUDGING_SEED = 5001


def presets_alone(task: Task, seed: int, folder: Path) -> Config:
    """Successive halving on all training instances, with the whole budget and no confirmation."""
    with Study.open(folder, stage="tuning", target=task.target) as study:
        study.add_instances(task.keywords.get("instances", ()), listed=task.training)
        names = [entry.name for entry in study.instances()]
        Random(seed).shuffle(names)
        trials = ((name, run_seed) for run_seed in RACE_SEEDS for name in names)
        scores: dict[int, list[float]] = {place: [] for place in range(len(task.presets))}
        stages = math.ceil(math.log2(len(scores)))
        spent = 0.0
        with Runner(study, workers=1) as runner:
            for stage in range(1, stages + 1):
                while spent < task.budget * stage / stages:
                    name, run_seed = next(trials)
                    requests = [RunRequest(task.presets[place], name, run_seed, task.cutoff) for place in scores]
                    for place, made in zip(scores, runner.run_all(requests), strict=True):
                        assert made is not None
                        scores[place].append(math.log(made.cost) if task.target.rules.objective == "gap" else made.cost)
                        spent += made.cpu_seconds
                ranked = sorted(scores, key=lambda place: fmean(scores[place]))
                scores = {place: scores[place] for place in ranked[: math.ceil(len(ranked) / 2)]}
    return task.presets[next(iter(scores))]


def whole_tuner(task: Task, seed: int, folder: Path) -> Config:
    return task.tune(seed, folder).incumbent


def tuner_without(mechanism: str, task: Task, seed: int, folder: Path) -> Config:
    with WITHOUT[mechanism]():
        return whole_tuner(task, seed, folder)


TUNERS: dict[str, Callable[[Task, int, Path], Config]] = {
    "Presets alone": presets_alone,
    "Presets with SMAC": partial(tuner_without, "the regression"),
    "The whole tuner": whole_tuner,
}
_ABLATED_TUNERS = {f"Without {mechanism}": partial(tuner_without, mechanism) for mechanism in WITHOUT}


def advice_of(task: Task, tuner: str, seed: int, work: Path) -> Config:
    """A result that `work` holds is not made again, so the benchmark can be stopped and resumed."""
    name = re.sub(r"\W+", "_", tuner.lower().removeprefix("the "))
    folder = work / f"{name}-{seed}"
    result = folder.with_suffix(".json")
    if not result.exists():
        with sharing_runs(work / "runs"):
            advice = (TUNERS | _ABLATED_TUNERS)[tuner](task, seed, folder)
        write_json(result, task.target.canonical(advice))
    config: Config = read_json(result)
    return config


def judged(task: Task, config: Config, file: Path, work: Path) -> Verdict:
    """Run the configuration once on a test file, unless `work` holds that run."""
    solver = task.target.load()
    if setting := solver.setting(config):
        step = Step("advice", setting.solver, setting.config)
        return judge_once(task.script, file, [step], task.cutoff, _JUDGING_SEED, work)
    stored = work / "judged" / f"{file.name}-{config_id(config)}.json"
    if not stored.exists():
        words = [task.script, 1, 1, _JUDGING_SEED, file, task.cutoff, *(solver.arguments_of(config) or [])]
        write_json(stored, float(subprocess.check_output(list(map(str, words))).split()[0]))
    seconds = read_json(stored)
    return Verdict("solved" if seconds < task.cutoff else "unsolved", seconds)


def measures(task: Task, runs: list[Verdict], default_runs: list[Verdict]) -> dict[str, float]:
    """Return the logarithm of each measure over the test files, as a ratio to the default's."""
    both = (runs, default_runs)
    if task.target.rules.objective == "gap":
        scores = np.array([[max(made.gap, DEFAULT_GAP) * made.seconds for made in own] for own in both])
        ratios = (scores[0] / scores[1]).clip(1 / LARGEST_RATIO, LARGEST_RATIO)
        return {"Gap score": float(np.log(ratios).mean())}
    penalty = PENALTY_FACTOR * task.cutoff
    par10 = np.array([[made.seconds if made.is_solved else penalty for made in own] for own in both])
    logs = np.log(par10 + TIME_SHIFT)
    return {"PAR10": math.log(par10[0].mean() / par10[1].mean()), "Geometric mean": float((logs[0] - logs[1]).mean())}


def print_table(task: Task, advice: dict[str, list[Config]], work: Path, parallel: int) -> None:
    default = task.target.canonical(task.presets[0])
    configs = {config_id(config): config for own in [[default], *advice.values()] for config in own}
    with ThreadPoolExecutor(parallel) as pool:  # file by file, so that all configurations meet the same machine
        list(pool.map(lambda job: judged(task, job[1], job[0], work), product(task.test_files, configs.values())))
    runs = {key: [judged(task, config, file, work) for file in task.test_files] for key, config in configs.items()}
    logs = {
        tuner: [measures(task, runs[config_id(config)], runs[config_id(default)]) for config in own]
        for tuner, own in advice.items()
    }
    header("Measure", "Tuner", "Over the default", *(f"Over {tuner}" for tuner in list(advice)[:-1]))
    for measure in logs["Presets alone"][0]:
        by_tuner = {tuner: [seed[measure] for seed in seeds] for tuner, seeds in logs.items()}
        for place, (tuner, own) in enumerate(by_tuner.items()):
            others = [[0.0] * len(own), *list(by_tuner.values())[:place]]
            ratios = [ratio_interval(own, other, of_logs=True) for other in others]
            row(measure, tuner, *ratios, *[""] * (len(advice) - len(ratios)))


def main(
    name: Annotated[Name, Argument(help="The CaDiCaL scenario, HiGHS on the small MIPs, or SCIP on a hard family.")],
    work: Annotated[Path, Option(metavar="DIR", help="Keeps the studies and their results.")],
    seeds: Annotated[int, Option(min=2)] = 10,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many tuners to run at once.")] = 1,
    without: Annotated[
        list[str] | None, Option(metavar="MECHANISM", help=f"Also tune without one of: {', '.join(WITHOUT)}.")
    ] = None,
    shared: Annotated[Path, Option(metavar="DIR")] = Path("../shared"),
) -> None:
    """Tune on the training files, and judge each tuner's advice on the test files. Intervals are over the seeds."""
    tuners = list(TUNERS)
    for mechanism in without or ():
        if mechanism not in WITHOUT:
            raise InputError(f"--without: no mechanism {mechanism!r}; {suggest(mechanism, WITHOUT)}")
        tuners.append(f"Without {mechanism}")
    work = work.resolve() / name
    work.mkdir(parents=True, exist_ok=True)
    task = make_task(name, shared.resolve(), work)
    with ProcessPoolExecutor(parallel) as pool:
        jobs = {
            (tuner, seed): pool.submit(advice_of, task, tuner, seed, work)
            for seed, tuner in product(range(seeds), tuners)
        }
        advice = {tuner: [jobs[tuner, seed].result() for seed in range(seeds)] for tuner in tuners}
    print_table(task, advice, work, parallel)


if __name__ == "__main__":
    run(main, "python -m benchmarks.tuner_parts")
