"""Ways to tune a portfolio at equal budget, judged on instances that none of them tuned on."""

import tempfile
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Option

from benchmarks.tables import header, ratio_interval, row
from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.command import run
from gcsched.support.durations import format_duration, parse_duration
from tuning import TuningResult, options
from tuning.lifecycle import Workload
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import TuningOptions
from tuning.workers.runner import Runner


def log_costs(study: Study, runner: Runner, configs: list[Config], days: list[str], seed: int) -> pd.DataFrame:
    """Log costs with a row for each day and a column for each configuration."""
    runs = runner.run_all(RunRequest(config, day, seed, study.cutoff or 0) for day in days for config in configs)
    costs = np.array([run.cost for run in runs if run]).reshape(len(days), len(configs))
    return pd.DataFrame(np.log(costs + study.offset), index=days)


def greedy_portfolio(study: Study, runner: Runner, result: TuningResult, size: int) -> list[Config]:
    """The incumbent, then the candidates that add most on the tuning days. These runs come on top of its budget."""
    candidates = result.candidates[: 3 * size]
    costs, chosen = log_costs(study, runner, candidates, result.days, seed=0), [0]
    while len(chosen) < min(size, len(candidates)):
        others = [column for column in range(len(candidates)) if column not in chosen]
        chosen.append(min(others, key=lambda c: costs[[*chosen, c]].min(axis=1).mean()))
    return [candidates[column] for column in chosen]


def unseen_instances(study: Study, result: TuningResult, count: int) -> list[str]:
    """One each of up to `count` origins that were not tuned on, spread over the study's."""
    entries, seen = study.instances(), {study.instance(name).origin for name in result.days}
    unseen = list({entry.origin: None for entry in entries if entry.origin not in seen})
    if len(unseen) < 2:
        raise InputError(f"--instances: too few origins are left beside the {len(seen)} that tuning uses")
    origins = unseen[:: max(1, len(unseen) // count)][:count]
    twins = [[entry.name for entry in entries if entry.origin == origin] for origin in origins]
    return [names[number % len(names)] for number, names in enumerate(twins)]


def main(
    budget: Annotated[str, Option(metavar="T", help="Tuning time for each method.")] = "2min",
    instances: options.InstancesOption = None,
    solver: options.SolverOption = None,
    rounds: Annotated[int, Option(min=2, help="The rounds, and the members of every portfolio.")] = 3,
    subset: Annotated[int, Option(min=2, help="Instances to tune on.")] = 10,
    held_out: Annotated[int, Option(min=2, help="Instances to judge on.")] = 20,
    cutoff: options.CutoffOption = "0.2s",
    space: options.SpaceOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
) -> None:
    """Print each portfolio's cost against the default's on held-out instances."""
    seconds, limit = parse_duration(budget, "--budget"), parse_duration(cutoff or 0, "--cutoff")
    target = TargetSpec.of_solvers(solver, None, None, None) if solver else None
    methods = {"One round, and its other finds": 1, f"{rounds} rounds": rounds}
    header("Method", "Trials", "First member", "Virtual best", "Picked on one seed, scored on the other", "÷ first row")
    corrected, default = [], None
    for name, count in methods.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            Study.open(Path(folder), stage="instances", target=target) as study,
        ):
            entries = study.add_instances(instances or (), generated=2 * (held_out + subset))
            load = Workload(study, study.solver, len(entries))
            settings = TuningOptions(space, seed, subset, count).settled(load)
            with Runner(study, workers) as runner:
                result = tune_study(study, runner, settings, budget=seconds, cutoff=limit, confirms=False)
                names = unseen_instances(study, result, held_out)
                members = result.winners if count > 1 else greedy_portfolio(study, runner, result, rounds)
                first, second = (log_costs(study, runner, members, names, s).to_numpy() for s in (0, 1))
                if default is None:
                    default = np.mean([log_costs(study, runner, [result.default], names, s) for s in (0, 1)])
        place = np.arange(len(names))
        corrected.append((second[place, first.argmin(axis=1)] + first[place, second.argmin(axis=1)]) / 2)
        alone, best = (first[:, 0] + second[:, 0]) / 2, (first.min(axis=1) + second.min(axis=1)) / 2
        ratios = (f"{np.exp(logs.mean() - default):.3f}" for logs in (alone, best, corrected[-1]))
        row(name, result.trials, *ratios, ratio_interval(corrected[-1], corrected[0], of_logs=True))
    print(f"\nRatios to the default on {len(names)} held-out instances, after {format_duration(seconds)} of tuning.")


if __name__ == "__main__":
    run(main, "python -m benchmarks.rounds")
