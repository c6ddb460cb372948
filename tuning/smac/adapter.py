"""SMAC's algorithm-configuration mode behind `ask` and `tell`. The store, the clock and the workers stay ours."""

import logging
import math
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ConfigSpace import ConfigurationSpace
from smac import AlgorithmConfigurationFacade, Scenario
from smac.main.smbo import SMBO
from smac.runhistory import TrialInfo, TrialValue

from gcsched.config import Config
from tuning.runs import FIRST_SEED, RunRequest, config_id
from tuning.smac.parts import BatchedForest, ClimbingMaximizer, OrderlyIntensifier, PacedSelector, Point, QuickHistory
from tuning.smac.trend import Trend
from tuning.spaces.vectors import Vectors

_FEWEST_SEEDS = 4
_FEWEST_KEYS = 12


class _Unsaved(Scenario):
    """SMAC would write the space as JSON, without knowing our kinds of condition."""

    def save(self) -> None:
        self.output_directory.mkdir(parents=True, exist_ok=True)


class _Facade(AlgorithmConfigurationFacade):
    def _update_dependencies(self) -> None:
        self._runhistory = QuickHistory(n_objectives=1)
        super()._update_dependencies()


class TrainingTargets(NamedTuple):
    """What a search is to learn from its trials, in place of their scores."""

    values: Vectors
    """For the forest, one for each `tell`."""
    trend: Trend | None = None
    """It is added to what the forest predicts."""


class Smac:
    """Chooses runs from the scores of earlier ones. To resume, tell a new one the stored trials in order."""

    def __init__(
        self,
        space: ConfigurationSpace,
        features: Mapping[str, Sequence[float]],
        seed: int = 0,
        *,
        initial: Sequence[Config] = (),
        deterministic: bool = False,
        timed: bool = False,
        early_rejection: bool = False,
        repair: Callable[[Config], Config | None] = dict,
        targets_for: Callable[[Vectors], TrainingTargets] | None = None,
        further_runs: int = 0,
    ) -> None:
        """`features` holds a few numbers for each instance. The `initial` points, or else the default, go first.

        `timed` scores are noisy, so the incumbent gets more runs. `early_rejection` drops a challenger's other
        runs once it has lost. `targets_for` is asked at each retraining, with the configuration of each `tell`.
        It may also know of `further_runs`, which SMAC is not told.
        Each challenger goes through `repair`, which may drop it.
        """
        logging.getLogger("smac.intensifier").setLevel(logging.ERROR)  # it warns when a small space is used up
        self._space = space
        self._points: dict[str, Point] = {}
        table = {instance: list(values) for instance, values in features.items()}
        seeds = max(_FEWEST_SEEDS, math.ceil(_FEWEST_KEYS / len(table)))
        first_seed = FIRST_SEED + seed * _FEWEST_KEYS % 2**30
        run_seeds = [0] if deterministic else list(range(first_seed, first_seed + seeds))
        self._told: list[tuple[Point, str]] = []
        maximizer = ClimbingMaximizer(space, seed)

        def learn() -> tuple[Vectors, Vectors]:
            assert targets_for is not None
            configurations = np.array([point.get_array() for point, _ in self._told])
            values, maximizer.trend = targets_for(configurations)
            return np.hstack([configurations, [table[instance] for _, instance in self._told]]), values

        with tempfile.TemporaryDirectory() as folder:  # SMAC writes its files once, here, and never again
            scenario = _Unsaved(
                space,
                name="gcsched",
                output_directory=Path(folder),
                instances=list(table),
                instance_features=table,
                n_trials=2**62,
                seed=seed,
            )
            self._intensifier = OrderlyIntensifier(scenario, run_seeds, timed=timed, early_rejection=early_rejection)
            self._optimizer: SMBO = _Facade(
                scenario,
                model=BatchedForest(space, table, seed),
                acquisition_maximizer=maximizer,
                intensifier=self._intensifier,
                config_selector=PacedSelector(scenario, initial, learn if targets_for else None, repair, further_runs),
                overwrite=True,
                logging_level=False,
            ).optimizer

    @property
    def incumbent(self) -> Config | None:
        """The best configuration so far."""
        point = self._optimizer.intensifier.get_incumbent()
        return point.plain if isinstance(point, Point) else None

    def ask(self, cutoff: float, search: str | None = None) -> RunRequest | None:
        """The next run to make, or None once the space is used up."""
        try:
            trial = self._optimizer.ask()
        except StopIteration:
            return None
        assert isinstance(trial.config, Point) and trial.instance is not None and trial.seed is not None
        self._points[trial.config.key] = trial.config
        return RunRequest(trial.config.plain, trial.instance, trial.seed, cutoff, search)

    def tell(self, point: Mapping[str, Any], instance: str, seed: int, score: float) -> None:
        """Report a finite score, lower being better. The run need not have been asked for."""
        if not math.isfinite(score):
            raise ValueError(f"a score must be finite, not {score}")
        self._told.append((known := self._point(point), instance))
        self._optimizer.tell(TrialInfo(known, instance, seed), TrialValue(score), save=False)

    def vector(self, point: Mapping[str, Any]) -> Vectors:
        """A configuration in vector form, with NaN for inactive parameters."""
        return np.asarray(self._point(point).get_array())

    def _point(self, values: Mapping[str, Any]) -> Point:
        if (key := config_id(values)) not in self._points:
            self._points[key] = Point(self._space, values)
        return self._points[key]


class Surrogate:
    """SMAC's forest, fitted once, for analyses that ask what a configuration would score."""

    def __init__(
        self,
        space: ConfigurationSpace,
        features: Mapping[str, Sequence[float]],
        scored: Sequence[tuple[Config, str, float]],
    ) -> None:
        """`scored` holds (point, instance, score)."""
        self._space = space
        self._instances = list(features)
        self._vectors: dict[str, Vectors] = {}
        self._forest = BatchedForest(
            space, {instance: list(values) for instance, values in features.items()}, seed=0, trees=30
        )
        rows = np.array([[*self.vector(point), *features[instance]] for point, instance, _ in scored])
        self._forest.train(rows, np.array([score for _, _, score in scored]))

    def vector(self, point: Config) -> Vectors:
        """A configuration in vector form, with NaN for inactive parameters."""
        if (key := config_id(point)) not in self._vectors:
            self._vectors[key] = Point(self._space, point).get_array()
        return self._vectors[key]

    def predict(self, configurations: Vectors, instances: Sequence[str] = ()) -> Vectors:
        """For each row, the mean score over these `instances`, or else over all."""
        return self._forest.predict_marginalized(
            configurations, [self._instances.index(instance) for instance in instances]
        )[0].ravel()
