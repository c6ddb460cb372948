"""What each of the tuner's mechanisms is worth, on a model of HiGHS that is fitted to stored runs."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from typer import Argument, Option

from benchmarks.mechanisms import WITHOUT
from benchmarks.simulation import simulated
from benchmarks.tables import header, ratio_interval, row
from gcsched.config import Config
from gcsched.support.command import run
from tuning import load_runs, tune
from tuning.backends.highs import Highs
from tuning.budget import SOLVER_TIME, Quota
from tuning.runs import BACKEND

_CUTOFF = 2.0
_STOPPED_RUN_FACTOR = 2.0
_FEWEST_RUNS = 40
_SPREAD = 0.25
_TREES = 20


class SolverModel:
    """For each instance with enough runs, a forest from options to log time. A stopped run counts twice its time."""

    def __init__(self, studies: Sequence[Path]) -> None:
        runs = pd.concat([load_runs(study, everything=True) for study in studies])
        runs = runs[runs["status"].isin(["ok", "capped", "unsolved"])]
        self._forests = {}
        for instance, own in runs.groupby("instance"):
            if len(own) >= _FEWEST_RUNS:
                seconds = own["cpu_seconds"] * np.where(own["status"] == "ok", 1.0, _STOPPED_RUN_FACTOR)
                forest = ExtraTreesRegressor(_TREES, min_samples_leaf=3, random_state=0)
                self._forests[str(instance)] = forest.fit(
                    [_vector(config) for config in own["config"]], np.log(seconds)
                )
        self.instances = sorted(self._forests)

    def seconds(self, config: Config, instance: str) -> float:
        """Return the configuration's usual time on the instance."""
        vector = np.array([_vector(config)], dtype=np.float32)
        trees = self._forests[instance].estimators_
        return math.exp(np.mean([tree.predict(vector, check_input=False)[0] for tree in trees]))

    def log_ratio(self, config: Config) -> float:
        """Return the logarithm of the geometric mean time over the default's, without noise."""
        default = {BACKEND: Highs.name}
        ratios = [self.seconds(config, instance) / self.seconds(default, instance) for instance in self.instances]
        return float(np.log(ratios).mean())


def _vector(config: Config) -> list[int]:
    return [list(option.values).index(config.get(name, option.default)) for name, option in Highs.options.items()]


def main(
    studies: Annotated[list[Path], Argument(help="Studies of HiGHS whose runs the model is fitted to.")],
    instances: Annotated[Path, Option(metavar="DIR", help="The folder of their models.")],
    seeds: Annotated[int, Option(min=2)] = 20,
    budget: Annotated[float, Option(help="Seconds of simulated solver time for each search.")] = 240.0,
) -> None:
    """Tune the model with each mechanism taken out in turn. A ratio above 1 means that the mechanism pays."""
    model = SolverModel(studies)
    files = [path for path in sorted(instances.iterdir()) if path.name.split(".")[0] in model.instances]
    quota: Any = Quota(budget, SOLVER_TIME)

    @cache
    def log_ratios(mechanism: str | None) -> list[float]:
        results = []
        for seed in range(seeds):
            solver = simulated(lambda task: model.seconds(task.config, task.name), _SPREAD, seed)
            with TemporaryDirectory() as study, solver, WITHOUT[mechanism]() if mechanism else nullcontext():
                tuned = tune(quota, solver="highs", instances=files, study=study, cutoff=_CUTOFF, seed=seed, workers=1)
            results.append(model.log_ratio(tuned.winners[0]))
        return results

    print(f"The model has {len(files)} instances.")
    header("Tuner", "Its winner's geometric mean time ÷ the default's", "÷ the whole tuner's")
    row("Whole", ratio_interval(log_ratios(None), [0.0] * seeds, of_logs=True), "")
    for mechanism in WITHOUT:
        own = log_ratios(mechanism)
        ratios = [ratio_interval(own, other, of_logs=True) for other in ([0.0] * seeds, log_ratios(None))]
        row(f"Without {mechanism}", *ratios)


if __name__ == "__main__":
    run(main, "python -m benchmarks.tuner_ablation")
