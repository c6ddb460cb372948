"""Tuning in rounds, as Hydra does, against plain tuning at equal budget, judged on days that neither tuned on."""

import tempfile
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Option

from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.command import run
from gcsched.support.durations import format_duration, parse_duration
from tuning import TuningResult, options
from tuning.lifecycle import Workload
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import TuningOptions
from tuning.workers.runner import Runner


def log_costs(study: Study, runner: Runner, configs: list[Config], days: list[str], seed: int) -> pd.DataFrame:
    """Log costs with a row for each day and a column for each configuration."""
    runs = runner.run_all(RunRequest(config, day, seed, study.cutoff or 0) for day in days for config in configs)
    costs = np.array([run.cost for run in runs if run]).reshape(len(days), len(configs))
    return pd.DataFrame(np.log(costs + study.offset), index=days)


def plain_portfolio(study: Study, runner: Runner, result: TuningResult, size: int) -> list[Config]:
    """The incumbent, then the candidates that add most on the tuning days. These runs come on top of its budget."""
    candidates = result.candidates[: 3 * size]
    costs, chosen = log_costs(study, runner, candidates, result.days, seed=0), [0]
    while len(chosen) < min(size, len(candidates)):
        others = [column for column in range(len(candidates)) if column not in chosen]
        chosen.append(min(others, key=lambda c: costs[[*chosen, c]].min(axis=1).mean()))
    return [candidates[column] for column in chosen]


def main(
    budget: Annotated[str, Option(metavar="T", help="Tuning time for each of the two methods.")] = "2min",
    instances: options.InstancesOption = None,
    rounds: Annotated[int, Option(min=2, help="Rounds, and members of both portfolios.")] = 3,
    held_out: Annotated[int, Option(min=2, help="Days to judge on.")] = 20,
    cutoff: options.CutoffOption = "0.2s",
    space: options.SpaceOption = None,
    workers: options.WorkersOption = None,
    seed: options.SeedOption = None,
) -> None:
    """Print each portfolio's cost against the default's on held-out days."""
    seconds, limit = parse_duration(budget, "--budget"), parse_duration(cutoff or 0, "--cutoff")
    rows, corrected = [], []
    for name, count in (("Plain tuning", 1), (f"{rounds} rounds", rounds)):
        with tempfile.TemporaryDirectory() as folder, Study.open(Path(folder), stage="instances") as study:
            entries = study.add_instances(instances or (), generated=2 * held_out + 20)
            settings = TuningOptions(space, seed, rounds=count).settled(Workload(study, study.solver, len(entries)))
            with Runner(study, workers) as runner:
                result = tune_study(study, runner, settings, budget=seconds, cutoff=limit)
                seen = {study.instance(day).origin for day in result.days}
                unseen = list({entry.origin: None for entry in entries if entry.origin not in seen})
                if len(unseen) < 2:
                    raise InputError("--instances: too few origins are left beside the ten that tuning uses")
                origins = unseen[:: max(1, len(unseen) // held_out)][:held_out]
                twins = [[entry.name for entry in entries if entry.origin == origin] for origin in origins]
                days = [names[number % len(names)] for number, names in enumerate(twins)]
                members = result.incumbents if count > 1 else plain_portfolio(study, runner, result, rounds)
                first, second = (
                    log_costs(study, runner, [result.default, *members], days, s).to_numpy() for s in (0, 1)
                )
        default, row = (first[:, 0] + second[:, 0]) / 2, np.arange(len(days))
        first, second = first[:, 1:], second[:, 1:]
        corrected.append((second[row, first.argmin(axis=1)] + first[row, second.argmin(axis=1)]) / 2)
        alone, best = (first[:, 0] + second[:, 0]) / 2, (first.min(axis=1) + second.min(axis=1)) / 2
        ratios = " | ".join(f"{np.exp((logs - default).mean()):.3f}" for logs in (alone, best, corrected[-1]))
        rows.append(f"| {name} | {result.trials} | {ratios} |")
    print("| Method | Trials | First member | Virtual best | Picked on one seed, scored on the other |")
    print("|---|---|---|---|---|", *rows, sep="\n")
    gaps = corrected[1] - corrected[0]
    margin = 2 * gaps.std(ddof=1) / np.sqrt(len(gaps))
    print(
        f"\nCosts are ratios to the default's on {len(gaps)} held-out days, after {format_duration(seconds)} of tuning "
        f"each. In the last column, rounds cost {np.exp(gaps.mean()):.3f} times as much as plain tuning "
        f"({np.exp(gaps.mean() - margin):.3f} to {np.exp(gaps.mean() + margin):.3f}, two standard errors over days)."
    )


if __name__ == "__main__":
    run(main, "python -m benchmarks.rounds")
