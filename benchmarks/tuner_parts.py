"""What tuning adds to the presets: presets alone, presets with SMAC, and the whole tuner, at equal solver time."""

import json
import math
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count, product
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from benchmarks.mechanisms import WITHOUT
from benchmarks.tables import header, ratio_interval, row
from gcsched.config import Config
from gcsched.support.command import run
from gcsched.support.files import read_json, write_json
from tuning import TargetSpec, tune
from tuning.backends.cadical import Cadical
from tuning.budget import SOLVER_TIME, Quota
from tuning.cost_scale import PENALTY_FACTOR, TIME_SHIFT
from tuning.formats.packing import PackedInstance
from tuning.run_rules import RunRules
from tuning.runs import BACKEND, RunRequest, config_id
from tuning.scenario.irace_scenario import read_scenario
from tuning.spaces.resetting import as_point
from tuning.study.study import Study
from tuning.workers.runner import Runner

_JUDGING_SEED = 101
_SOLVED_GAP = 1e-4
_LARGEST_GAP_RATIO = 10.0


class Name(StrEnum):
    CADICAL = "cadical"
    HIGHS = "highs"
    RHS_2 = "rhs-2"


@dataclass(frozen=True)
class Task:
    """A solver with its presets, the first of which is its default, and a budget in seconds of its own time."""

    target: TargetSpec
    presets: list[Config]
    cutoff: float
    budget: float
    test_files: list[Path]
    judge: Path
    """The independent script that runs a configuration on a test file."""
    keywords: dict[str, Any]
    """What tells `tune` the solver and its instances."""
    training: Sequence[PackedInstance] = field(default=())
    """The instances of an irace scenario."""


def make_task(name: Name, shared: Path, work: Path) -> Task:
    if name == Name.CADICAL:
        return _cadical_task(shared, work)
    is_hard = name == Name.RHS_2
    models = shared / "data" / ("hard/families/rhs-2" if is_hard else "solvers/mip")
    target = TargetSpec.of_solvers("highs", objective="gap" if is_hard else "runtime")
    profile = target.load().narrowed_to([{"integers": 1}]).profile(None)
    cutoff = 10.0 if is_hard else 2.0
    return Task(
        target=target,
        presets=[*profile.fixed.values(), *profile.low_priority_presets.values()],
        cutoff=cutoff,
        budget=1200.0 if is_hard else 240.0,
        test_files=sorted((models / "test").iterdir()),
        judge=shared / "tools" / "plain_solvers.py",
        keywords={"target": target, "instances": [models / "train"], "cutoff": cutoff},
    )


def _cadical_task(shared: Path, work: Path) -> Task:
    """The scenario has no presets, so it gets those of the ready-made CaDiCaL, cut to its own parameters."""
    folder = work / "cadical"
    if not folder.exists():
        subprocess.run([sys.executable, shared / "tools" / "tuning_scenarios.py", "make", work], check=True)
    scenario = read_scenario(folder / "scenario.txt", RunRules())
    assert scenario.budget is not None and scenario.cutoff is not None
    space = scenario.target.load().space()
    points = {}
    for preset in [{}, *Cadical.presets.values()]:
        values = {name: _as_in_space(space[name].default_value, v) for name, v in preset.items() if name in space}
        if point := as_point(space, values):
            points[config_id(point)] = point
    write_json(work / "presets.json", list(points.values()))
    return Task(
        target=scenario.target,
        presets=list(points.values()),
        cutoff=scenario.cutoff,
        budget=scenario.budget.amount,
        test_files=sorted((folder / "test").iterdir()),
        judge=folder / "target-runner",
        keywords={"scenario": folder / "scenario.txt", "initial": work / "presets.json"},
        training=scenario.training,
    )


def _as_in_space(default: Any, value: int) -> Any:
    return str(int(value)) if isinstance(default, str) else int(value)


def presets_alone(task: Task, seed: int, folder: Path) -> Config:
    """Successive halving. All seeds share one store, but each is charged for every run that it uses."""
    with Study.open(folder.with_name("presets"), stage="tuning", target=task.target) as study:
        study.add_instances(task.keywords.get("instances", ()), listed=task.training)
        names = [entry.name for entry in study.instances()]
        Random(seed).shuffle(names)
        trials = ((name, run_seed) for run_seed in count() for name in names)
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
    budget: Any = Quota(task.budget, SOLVER_TIME)
    return tune(budget, study=folder, seed=seed, workers=1, **task.keywords).incumbent


def presets_with_smac(task: Task, seed: int, folder: Path) -> Config:
    """Screening, SMAC with adaptive capping, and the final race: no regression, and no exploratory runs."""
    with WITHOUT["the regression"]():
        return whole_tuner(task, seed, folder)


TUNERS: dict[str, Callable[[Task, int, Path], Config]] = {
    "Presets alone": presets_alone,
    "Presets with SMAC": presets_with_smac,
    "The whole tuner": whole_tuner,
}


def advice_of(task: Task, tuner: str, seed: int, work: Path) -> Config:
    """A result that `work` holds is not made again, so the benchmark can be stopped and resumed."""
    folder = work / f"{TUNERS[tuner].__name__}-{seed}"
    result = folder.with_suffix(".json")
    if not result.exists():
        write_json(result, task.target.canonical(TUNERS[tuner](task, seed, folder)))
    config: Config = read_json(result)
    return config


def judged(task: Task, config: Config, file: Path, work: Path) -> dict[str, float]:
    """The seconds of one run on a test file, which are infinite if it is unsolved, and its gap."""
    result = work / "judged" / f"{config_id(config)}-{file.name}.json"
    if not result.exists():
        if task.target.kind == "ready":
            options = json.dumps({name: value for name, value in config.items() if name != BACKEND})
            words = [sys.executable, task.judge, config[BACKEND], file, task.cutoff, _JUDGING_SEED, options]
            said = json.loads(subprocess.check_output(list(map(str, words))).splitlines()[-1])
        else:
            switches = task.target.load().arguments_of(config) or []
            words = [task.judge, 1, 1, _JUDGING_SEED, file, task.cutoff, *switches]
            seconds = float(subprocess.check_output(list(map(str, words))).split()[0])
            said = {"status": "solved" if seconds < task.cutoff else "unsolved", "seconds": seconds, "gap": 0.0}
        write_json(result, said)
    said = read_json(result)
    return {"seconds": math.inf if said["status"] == "unsolved" else said["seconds"], "gap": said["gap"]}


def measures(task: Task, runs: list[dict[str, float]], default_runs: list[dict[str, float]]) -> dict[str, float]:
    """The logarithm of each measure over the test files, as a ratio to the default's."""
    seconds = np.array([[made["seconds"] for made in own] for own in (runs, default_runs)])
    if task.target.rules.objective == "gap":
        gaps = np.array([[made["gap"] for made in own] for own in (runs, default_runs)])
        scores = gaps.clip(_SOLVED_GAP) * seconds.clip(max=task.cutoff) / task.cutoff
        ratios = (scores[0] / scores[1]).clip(1 / _LARGEST_GAP_RATIO, _LARGEST_GAP_RATIO)
        return {"Gap score": float(np.log(ratios).mean())}
    par10 = seconds.clip(max=PENALTY_FACTOR * task.cutoff)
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
    header("Measure", "Tuner", "Over the default", "Over presets alone", "Over presets with SMAC")
    for measure in logs["Presets alone"][0]:
        by_tuner = {tuner: [seed[measure] for seed in seeds] for tuner, seeds in logs.items()}
        for place, (tuner, own) in enumerate(by_tuner.items()):
            others = [[0.0] * len(own), *list(by_tuner.values())[:place]]
            ratios = [ratio_interval(own, other, of_logs=True) for other in others]
            row(measure, tuner, *ratios, *[""] * (len(TUNERS) - len(ratios)))


def main(
    name: Annotated[Name, Argument(help="The CaDiCaL scenario, HiGHS on the small MIPs, or HiGHS on a hard family.")],
    work: Annotated[Path, Option(metavar="DIR", help="Keeps the studies and their results.")],
    seeds: Annotated[int, Option(min=2)] = 10,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many tuners to run at once.")] = 1,
    shared: Annotated[Path, Option(metavar="DIR")] = Path("../shared"),
) -> None:
    """Tune on the training files, and judge each tuner's advice on the test files. Intervals are over the seeds."""
    work = work.resolve() / name
    work.mkdir(parents=True, exist_ok=True)
    task = make_task(name, shared.resolve(), work)
    tuners = list(TUNERS)
    with ProcessPoolExecutor(parallel) as pool:
        jobs = {key: pool.submit(advice_of, task, *key[::-1], work) for key in product(range(seeds), tuners[1:])}
        searched = {tuner: [jobs[seed, tuner].result() for seed in range(seeds)] for tuner in tuners[1:]}
    raced = {tuners[0]: [advice_of(task, tuners[0], seed, work) for seed in range(seeds)]}
    print_table(task, raced | searched, work, parallel)


if __name__ == "__main__":
    run(main, "python -m benchmarks.tuner_parts")
