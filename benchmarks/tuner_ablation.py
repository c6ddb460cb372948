"""What each of the tuner's mechanisms is worth, on a model of a solver that is fitted to stored runs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import pandas as pd
from ConfigSpace import ConfigurationSpace
from sklearn.ensemble import ExtraTreesRegressor
from typer import Argument, Option

from benchmarks.mechanisms import WITHOUT, print_ablation
from benchmarks.simulation import simulated
from benchmarks.tuning_tasks import Name, Task, make_task
from gcsched.config import Config
from gcsched.support.command import run
from tuning import load_runs

_STOPPED_RUN_FACTOR = 2.0
_FEWEST_RUNS = 40
_TREES = 20
_OF_A_SCREENING = ("the presets", "the screening's guidance", "capping in the screening")
"""Only ready-made solvers have a screening. A scenario's initial configurations are the search's first challengers."""


class SolverModel:
    """Forests from options to log time, above each instance's mean. A stopped run counts twice its time.

    Instances of one family share a forest. Otherwise each instance with enough runs has its own.
    """

    def __init__(self, space: ConfigurationSpace, studies: Sequence[Path], *, is_one_family: bool) -> None:
        self._space = space
        runs = pd.concat([load_runs(study) for study in studies], ignore_index=True)
        runs = runs[runs["status"].isin(["ok", "capped", "unsolved"])]
        runs = runs.drop_duplicates(["config_id", "instance", "seed", "cpu_seconds"])  # Studies share runs.
        if not is_one_family:
            runs = runs.groupby("instance").filter(lambda own: len(own) >= _FEWEST_RUNS)
        logs = np.log(runs["cpu_seconds"] * np.where(runs["status"] == "ok", 1.0, _STOPPED_RUN_FACTOR))
        self._levels = logs.groupby(runs["instance"]).mean()
        runs["excess"] = logs - runs["instance"].map(self._levels)
        self.instances: list[str] = list(self._levels.index)
        self._forests: dict[str, ExtraTreesRegressor] = {}
        self._spreads: dict[str, float] = {}
        for family in [runs] if is_one_family else [own for _, own in runs.groupby("instance")]:
            forest = ExtraTreesRegressor(_TREES, min_samples_leaf=3, random_state=0)
            vectors = [self._vector(config) for config in family["config"]]
            forest.fit(vectors, family["excess"])
            self._forests |= dict.fromkeys(family["instance"], forest)
            residuals = family["excess"] - forest.predict(vectors)
            self._spreads |= residuals.groupby(family["instance"]).std(ddof=0).to_dict()

    def seconds(self, config: Config, instance: str) -> float:
        """Return the configuration's usual time on the instance."""
        instance = self._known(instance)
        vector = np.array([self._vector(config)], dtype=np.float32)
        trees = self._forests[instance].estimators_
        excess = np.mean([tree.predict(vector, check_input=False)[0] for tree in trees])
        return math.exp(self._levels[instance] + excess)

    def spread(self, instance: str) -> float:
        """Return the standard deviation of a run's log time on the instance."""
        return self._spreads[self._known(instance)]

    def log_ratio(self, config: Config, default: Config) -> float:
        """Return the logarithm of the geometric mean time over the default's, without noise."""
        ratios = [self.seconds(config, instance) / self.seconds(default, instance) for instance in self.instances]
        return float(np.log(ratios).mean())

    def _known(self, instance: str) -> str:
        """An instance of a family that has no runs behaves like another of that family."""
        return instance if instance in self._forests else Random(instance).choice(self.instances)

    def _vector(self, config: Config) -> list[float]:
        return [float(own.to_vector(config.get(name, own.default_value))) for name, own in self._space.items()]


def winner_cost(task: Task, model: SolverModel, seed: int) -> float:
    """Tune the model, and return the logarithm of the winner's time over the default's."""
    solver = simulated(lambda job: model.seconds(job.config, job.name), lambda job: model.spread(job.name), seed)
    with TemporaryDirectory() as folder, solver:
        tuned = task.tune(seed, Path(folder))
    return model.log_ratio(tuned.winners[0], tuned.default)


def modelled(name: Name, shared: Path, work: Path) -> tuple[Task, SolverModel]:
    """Return the task with only those instances that the model knows, and the model."""
    task = make_task(name, shared, work)
    studies = [path.parent for path in sorted(work.glob("*/study.sqlite"))]
    model = SolverModel(task.target.load().space(), studies, is_one_family=name != Name.HIGHS)
    if name == Name.HIGHS:
        files = sorted(task.keywords["instances"][0].iterdir())
        known = [path for path in files if path.name.split(".")[0] in model.instances]
        task = replace(task, keywords=task.keywords | {"instances": known})
    return task, model


def main(
    name: Annotated[Name, Argument(help="The task of benchmarks.tuner_parts.")],
    work: Annotated[Path, Option(metavar="DIR", help="Holds that benchmark's studies.")],
    seeds: Annotated[int, Option(min=2)] = 20,
    shared: Annotated[Path, Option(metavar="DIR")] = Path("../shared"),
) -> None:
    """Tune the model with each mechanism taken out in turn. A ratio above 1 means that the mechanism pays."""
    task, model = modelled(name, shared.resolve(), work.resolve() / name)
    print(f"The model has {len(model.instances)} instances.")
    mechanisms = [mechanism for mechanism in WITHOUT if name != Name.CADICAL or mechanism not in _OF_A_SCREENING]
    print_ablation(partial(winner_cost, task, model), seeds, mechanisms)


if __name__ == "__main__":
    run(main, "python -m benchmarks.tuner_ablation")
