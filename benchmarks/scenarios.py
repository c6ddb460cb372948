"""Tuning real solvers from irace scenarios beside irace, stock SMAC and Optuna."""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from typing import Annotated, Any, NamedTuple

import numpy as np
from typer import Option

from benchmarks.highs_scenario import make_highs_scenario
from benchmarks.tables import header, ratio_interval, row
from gcsched.errors import InputError, RunError, suggest
from gcsched.support.command import run
from gcsched.support.files import read_json
from tuning import load_runs, tune
from tuning.budget import RUNS
from tuning.cost_scale import PENALTY_FACTOR
from tuning.formats.packing import unpack
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF, plain
from tuning.scenario.irace_scenario import read_scenario
from tuning.spaces.vectors import listed_values

_IRACE = Path("/usr/lib/R/site-library/irace/bin/irace")
_LARGEST_SEED = 2**31 - 2
_OPTUNA_INSTANCES = 20


class Found(NamedTuple):
    """A tuner's result as the runner's switches, and how many configurations it tried where it tells."""

    switches: list[str]
    tried: int | None = None


Tuner = Callable[[Path, int, Path], Found]
"""From a scenario, a seed and an empty folder."""


def ours(scenario: Path, seed: int, scratch: Path) -> Found:
    """Like each tuner here, it has the scenario's own budget and makes one run at a time."""
    tune(scenario=scenario, study=scratch, seed=seed, workers=1)
    return Found(read_json(scratch / "incumbent.json")["arguments"], load_runs(scratch)["config_id"].nunique())


def irace(scenario: Path, seed: int, scratch: Path, *, program: Path) -> Found:
    """The first of its best configurations."""
    command = [program, "--scenario", scenario, "--seed", seed, "--log-file", scratch / "irace.Rdata"]
    best = _output(command, scenario.parent).partition("# Best configurations as commandlines")[2].splitlines()
    if len(best) < 2:
        raise RunError(f"irace named no best configuration for {scenario}")
    return Found(best[1].split()[1:])


def stock_smac(scenario: Path, seed: int, scratch: Path) -> Found:
    """SMAC's facade for algorithm configuration as it comes, told the cost or PAR10. It does not cap."""
    from smac import AlgorithmConfigurationFacade, Scenario
    from smac.main.exceptions import ConfigurationSpaceExhaustedException
    from smac.runhistory import TrialValue

    read = read_scenario(scenario, RunRules())
    if read.budget is None:
        raise InputError(f"{scenario}: it has no budget")
    target, cutoff, spent = read.target.load(), read.cutoff or NO_CUTOFF, 0.0
    instances = {entry.name: unpack(entry.name, "", content, scratch) for entry, content in read.training}
    positions = {name: [float(position)] for position, name in enumerate(instances)}
    setting = Scenario(
        target.space(),
        output_directory=scratch,
        instances=list(instances),
        instance_features=positions,
        n_trials=2**31,
        seed=seed,
    )
    logging.getLogger("smac").setLevel(logging.ERROR)  # given a level, SMAC would set up the whole process's logging
    smac = AlgorithmConfigurationFacade(setting, lambda config, instance, seed: 0.0, logging_level=False)
    while spent < read.budget.amount:
        try:
            trial = smac.ask()
        except (StopIteration, ConfigurationSpaceExhaustedException):
            break
        instance, run_seed = instances[str(trial.instance)], (trial.seed or 0) % _LARGEST_SEED
        attempt = target.run(plain(trial.config), instance, run_seed, cutoff)
        if attempt.reason:
            raise RunError(f"a run of stock SMAC failed: {attempt.reason}")
        smac.tell(trial, TrialValue(attempt.trace[-1][1] if attempt.trace else PENALTY_FACTOR * cutoff), save=False)
        spent += 1 if read.budget.unit == RUNS else attempt.cpu_seconds
    switches = target.arguments_of(plain(smac.intensifier.get_incumbent() or {}))
    return Found(switches or [], len(smac.runhistory.get_configs()))


def optuna_tpe(scenario: Path, seed: int, scratch: Path) -> Found:
    """TPE from the default, with the pruner that Optuna's manual gives for a mean over instances. Spaces are flat."""
    import optuna

    read, random = read_scenario(scenario, RunRules()), Random(seed)
    if read.budget is None:
        raise InputError(f"{scenario}: it has no budget")
    target, cutoff, spent, budget = read.target.load(), read.cutoff or NO_CUTOFF, 0.0, read.budget
    space, chosen = target.space(), random.sample(read.training, min(len(read.training), _OPTUNA_INSTANCES))
    if not all(map(listed_values, space.values())) or space.conditions:
        raise InputError(f"{scenario}: Optuna is run only on spaces of listed values with no conditions")
    values: dict[str, Any] = {name: np.array(listed_values(p)).tolist() for name, p in space.items()}
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed), pruner=optuna.pruners.WilcoxonPruner())
    study.enqueue_trial(target.default())
    while spent < budget.amount:
        trial, costs = study.ask(), []
        config = {name: trial.suggest_categorical(name, own) for name, own in values.items()}
        for place, (entry, content) in random.sample(list(enumerate(chosen)), len(chosen)):
            attempt = target.run(config, unpack(entry.name, "", content, scratch), place + 1, cutoff)
            costs.append(attempt.trace[-1][1] if attempt.trace else PENALTY_FACTOR * cutoff)
            spent += 1 if budget.unit == RUNS else attempt.cpu_seconds
            trial.report(costs[-1], place)
            if trial.should_prune() or spent >= budget.amount:
                break
        if len(costs) == len(chosen) or trial.should_prune():
            study.tell(trial, float(np.mean(costs)))  # also if pruned, as the manual advises, so that TPE learns of it
    best = study.best_params if study.get_trials(states=[optuna.trial.TrialState.COMPLETE]) else target.default()
    return Found(target.arguments_of(best) or [], len(study.trials))


def tune_all(
    scenario: Path, tuners: dict[str, Tuner], seeds: int, scratch: Path, parallel: int
) -> dict[str, list[Found]]:
    """Each tuner's result for each seed from 1. The tuners take turns, so that they meet the same machine."""
    with ProcessPoolExecutor(parallel) as pool:
        jobs = {}
        for seed, name in product(range(1, seeds + 1), tuners):
            jobs[name, seed] = pool.submit(tuners[name], scenario, seed, Path(tempfile.mkdtemp(dir=scratch)))
        try:
            return {name: [jobs[name, seed].result() for seed in range(1, seeds + 1)] for name in tuners}
        finally:
            pool.shutdown(cancel_futures=True)


def compare(scenario: Path, found: dict[str, list[Found]], tool: Path) -> None:
    """Print each tuner's test cost for each seed, and the first tuner's means over each other's.

    All are scored in one go, as both solvers' costs follow the machine's speed.
    """

    def score(switches: list[str]) -> float:
        return float(_output([sys.executable, tool, "score", scenario.parent, *switches], scenario.parent))

    target = read_scenario(scenario, RunRules()).target.load()
    default = score(target.arguments_of(target.default()) or [])
    print(f"\n{scenario.parent.name}: mean test cost (configurations tried). The default's is {default:.6g}.\n")
    header("Seed", *found)
    rows: list[list[tuple[float, float]]] = []
    for seed, results in enumerate(zip(*found.values(), strict=True), 1):
        rows.append([(score(result.switches), result.tried or 0) for result in results])
        _print_row(str(seed), rows[-1])
    means = [(float(cost), float(count)) for cost, count in np.mean(rows, axis=0)]
    _print_row("Mean", means)
    costs = np.array(rows)[:, :, 0].T
    row(f"{next(iter(found))} over it", *(ratio_interval(costs[0], other) for other in costs))


def _print_row(label: str, cells: list[tuple[float, float]]) -> None:
    row(label, *(f"{cost:.6g}" + f" ({count:.0f})" * bool(count) for cost, count in cells))


def _output(command: Sequence[object], folder: Path) -> str:
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"{' '.join(map(str, command[:3]))} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    return done.stdout


def main(
    seeds: Annotated[int, Option(min=1)] = 5,
    parallel: Annotated[int, Option(min=1, metavar="N", help="How many tuners to run at once.")] = 1,
    only: Annotated[str | None, Option(metavar="NAME", help="The scenario: cadical (the default) or highs.")] = None,
    rivals: Annotated[str, Option(metavar="NAMES", help="Of irace, smac and optuna.")] = "irace,smac",
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="Another scenario, with target-runner and test/ beside it.")
    ] = None,
    shared: Annotated[Path, Option(metavar="DIR", help="Holds tools/tuning_scenarios.py.")] = Path("../shared"),
    irace_program: Annotated[Path, Option("--irace", metavar="FILE")] = _IRACE,
) -> None:
    """Tune real solvers, and score the results on their test instances. It needs cadical and irace."""
    tool = (shared / "tools" / "tuning_scenarios.py").resolve()
    known: dict[str, Tuner] = {
        "irace": partial(irace, program=irace_program),
        "smac": stock_smac,
        "optuna": optuna_tpe,
    }
    if unknown := set(rivals.split(",")) - known.keys():
        raise InputError(f"--rivals: there is no tuner {min(unknown)!r}; {suggest(min(unknown), known)}")
    tuners: dict[str, Tuner] = {"gcsched": ours}
    tuners |= {name: known[name] for name in rivals.split(",")}
    for needed in (tool, irace_program):
        if not needed.exists():
            raise InputError(f"{needed}: no such file; see --shared and --irace")
    with tempfile.TemporaryDirectory() as folder:
        if only == "highs":
            make_highs_scenario(Path(folder, only), shared / "data" / "solvers" / "mip")
        elif scenario is None:
            _output([sys.executable, tool, "make", folder], Path(folder))
        path = scenario.resolve() if scenario else Path(folder, only or "cadical", "scenario.txt")
        compare(path, tune_all(path, tuners, seeds, Path(folder), parallel), tool)


if __name__ == "__main__":
    run(main, "python -m benchmarks.scenarios")
