"""Subclasses of SMAC's parts, each with the fault or the cost that it removes. Only `adapter` uses them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from ConfigSpace import Configuration, ConfigurationSpace
from ConfigSpace.exceptions import ForbiddenValueError
from smac import Scenario
from smac.acquisition.maximizer import AbstractAcquisitionMaximizer
from smac.intensifier import Intensifier
from smac.main.config_selector import ConfigSelector
from smac.model.random_forest import RandomForest
from smac.runhistory import InstanceSeedBudgetKey, RunHistory, StatusType, TrialInfo, TrialKey, TrialValue

from tuning.runs import config_id, plain, restart_seed
from tuning.smac.trend import Trend
from tuning.spaces.vectors import Vectors, VectorSpace

_FEWEST_INCUMBENT_RUNS = 1
_INCUMBENT_GROWTH = 0.4
_GROWTH_FOR_TIMES = 0.8
_RANDOM_SHARE = 0.25
_RANDOM_SHARE_WITH_TREND = 0.1
_RANDOM_STARTS = 500
_CLIMBS = 10
_CLIMB_STEPS = 6
_FEWEST_CHALLENGERS = 8
_TRIALS_FOR_EACH_CHALLENGER = 50


class Point(Configuration):
    """A configuration with plain values and a cached identity.

    ConfigSpace hashes the text of numpy scalars, so a configuration rebuilt from JSON would count as new, and it
    compares whole spaces at every `==`.
    """

    def __init__(self, space: ConfigurationSpace, values: Mapping[str, Any]) -> None:
        self.plain = plain(values)
        self.key = config_id(self.plain)
        super().__init__(space, values=self.plain, origin="gcsched")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.plain)

    def __str__(self) -> str:
        return self.key


class QuickHistory(RunHistory):
    """Adds a trial in constant time, where SMAC scans all earlier ones for bounds that one objective never uses."""

    def reset(self) -> None:
        super().reset()
        self._finished_keys: defaultdict[int | None, list[InstanceSeedBudgetKey]] = defaultdict(list)

    def _update_objective_bounds(self) -> None:
        pass

    def _check_json_serializable(self, key: str, obj: Any, trial_key: TrialKey, trial_value: TrialValue) -> None:
        pass

    def _add(self, k: TrialKey, v: TrialValue, status: StatusType) -> None:
        if status != StatusType.RUNNING:
            self._finished_keys[k.config_id].append(InstanceSeedBudgetKey(k.instance, k.seed, k.budget))
        super()._add(k, v, status)

    def get_instance_seed_budget_keys(
        self, config: Configuration, highest_observed_budget_only: bool = True
    ) -> list[InstanceSeedBudgetKey]:
        return list(self._finished_keys[self._config_ids.get(config)])


class _WhileInRace(list[TrialInfo]):
    """A challenger's next trials, which SMAC hands out one by one even after it has rejected that challenger."""

    rejected: set[Configuration]

    def __iter__(self) -> Iterator[TrialInfo]:
        return (trial for trial in super().__iter__() if trial.config not in self.rejected)


class OrderlyIntensifier(Intensifier):
    """SMAC's racing with our own seeds, without its list scans, and in an order that no hash seed decides.

    The incumbent's runs grow with the square root of all trials, not by one for each challenger.
    """

    def __init__(
        self, scenario: Scenario, seeds: list[int], *, timed: bool = False, early_rejection: bool = False
    ) -> None:
        self._growth = _GROWTH_FOR_TIMES if timed else _INCUMBENT_GROWTH
        self._seeds = seeds
        self._early_rejection = early_rejection
        # Every instance gets every seed, so no instance is left out. Only the selector knows when a space is used up.
        super().__init__(scenario, max_config_calls=len(seeds) * len(scenario.instances or ()), retries=2**62)

    def reset(self) -> None:
        super().reset()
        self._rejected: set[Configuration] = set()

    def __post_init__(self) -> None:
        """SMAC would judge every replayed configuration a second time here."""
        self._tf_seeds = list(self._seeds)
        self._tf_instances = list(self._scenario.instances or ())
        self._tf_budgets = [None]

    def get_incumbent_instance_seed_budget_keys(self, compare: bool = False) -> list[InstanceSeedBudgetKey]:
        return [key for incumbent in self._incumbents for key in self.get_instance_seed_budget_keys(incumbent)]

    def get_rejected_configs(self) -> Any:
        return self._rejected

    def _add_rejected_config(self, config: Configuration | int) -> None:
        self._rejected.add(self.runhistory.get_config(config) if isinstance(config, int) else config)

    def _remove_rejected_config(self, config: Configuration | int) -> None:
        self._rejected.discard(self.runhistory.get_config(config) if isinstance(config, int) else config)

    def _get_next_trials(
        self,
        config: Configuration,
        *,
        N: int | None = None,
        from_keys: list[InstanceSeedBudgetKey] | None = None,
        shuffle: bool = True,
    ) -> list[TrialInfo]:
        """The trials that bring `config` up to `N`. SMAC's gives nearly all when a replayed one already has more."""
        made = {(key.instance, key.seed) for key in self.get_instance_seed_budget_keys(config)}
        made.update((trial.instance, trial.seed) for trial in self.runhistory.get_running_trials(config))
        keys = self.get_instance_seed_keys_of_interest()
        if from_keys is not None:
            wanted = {(key.instance, key.seed) for key in from_keys}
            keys = [key for key in keys if (key.instance, key.seed) in wanted]
        missing = [key for key in keys if (key.instance, key.seed) not in made]
        if shuffle:
            missing.sort(key=lambda key: (key.seed, self._rng.random()))
        if N is None:
            # The incumbent's runs are what each successor must repeat. Early on, that would eat most of the budget.
            N = _FEWEST_INCUMBENT_RUNS + int(self._growth * math.sqrt(self.runhistory.finished))
        count = max(N - (len(keys) - len(missing)), 0)
        trials = _WhileInRace(TrialInfo(config, key.instance, key.seed) for key in missing[:count])
        trials.rejected = self._rejected if self._early_rejection else set()
        return trials


class BatchedForest(RandomForest):
    """SMAC's forest without its PCA, which crashes on many features, predicting all instances in one call a tree."""

    def __init__(self, space: ConfigurationSpace, features: dict[str, list[float]], seed: int, trees: int = 10) -> None:
        unlimited: Any = None  # any number here makes each tree allocate that many leaves
        super().__init__(
            space,
            instance_features=features,
            pca_components=None,
            n_trees=trees,
            max_depth=20,
            max_leaf_nodes=unlimited,
            splitter="best",
            n_jobs=1,
            seed=seed,
        )
        self._features = np.array(list(features.values()), dtype=np.float32)

    def predict_marginalized(self, X: Vectors, instances: Sequence[int] = ()) -> tuple[Vectors, Vectors]:
        """Over the `instances` at these places, or else over all."""
        assert self._rf is not None
        features = self._features[list(instances)] if instances else self._features
        points = np.repeat(self._impute_inactive(X).astype(np.float32), len(features), axis=0)
        rows = np.hstack([points, np.tile(features, (len(X), 1))])
        by_tree = [tree.predict(rows, check_input=False).reshape(len(X), -1).mean(1) for tree in self._rf.estimators_]
        return np.mean(by_tree, axis=0)[:, None], np.maximum(np.var(by_tree, axis=0), self._var_threshold)[:, None]


class ClimbingMaximizer(AbstractAcquisitionMaximizer):
    """Hill climbing on the acquisition function. SMAC's own never moves a point that has an inactive parameter.

    Given a `trend`, each climb instead seeks the least cost under its own draw of that: Thompson sampling. Challengers
    then differ in all that is still uncertain, so that each run tells of many parameters.
    """

    def __init__(self, space: ConfigurationSpace, seed: int) -> None:
        super().__init__(space, seed=seed)
        self.trend: Trend | None = None
        self._vectors = VectorSpace(space, seed)

    def _maximize(self, previous_configs: list[Configuration], n_points: int) -> list[tuple[float, Configuration]]:
        """Untried points, best first: the ends of climbs from the best tried points and from good random ones."""
        tried = np.array([config.get_array() for config in previous_configs])
        known = {row.tobytes() for row in _comparable(tried)}
        climbs = max(_CLIMBS, n_points)
        best_tried = self._vectors.fill(tried[np.argsort(self._cost(tried), kind="stable")[:climbs]])
        random = self._vectors.sample(max(_RANDOM_STARTS, climbs))
        best_random = random[np.argsort(-self._value(random, known), kind="stable")[: climbs // 2]]
        rows = np.vstack([best_tried, best_random])
        draws = self.trend.draw(len(rows), self._rng) if self.trend else np.empty(len(rows))
        values = self._value(rows, known, draws)
        moving = np.arange(len(rows))
        for _ in range(_CLIMB_STEPS):
            neighbours = self._vectors.neighbours(rows[moving], each=2)
            gains = self._value(neighbours.reshape(-1, rows.shape[1]), known, draws[moving]).reshape(len(moving), -1)
            best = gains.argmax(axis=1)
            better = gains.max(axis=1) > values[moving]
            moving = moving[better]
            rows[moving] = neighbours[better, best[better]]
            values[moving] = gains.max(axis=1)[better]
            if not len(moving):
                break
        ends = self._vectors.deactivate(rows)
        order = [i for i in np.argsort(-values, kind="stable") if values[i] > -np.inf]
        return [(values[i], Configuration(self._configspace, vector=ends[i])) for i in order]

    def _cost(self, configurations: Vectors, draws: Vectors | None = None) -> Vectors:
        assert self._acquisition_function is not None and self._acquisition_function.model is not None
        costs: Vectors = self._acquisition_function.model.predict_marginalized(configurations)[0].ravel()
        return costs + self.trend.predict(configurations, draws) if self.trend else costs

    def _value(self, rows: Vectors, known: set[bytes], draws: Vectors | None = None) -> Vectors:
        assert self._acquisition_function is not None
        configurations = self._vectors.deactivate(rows)
        new = np.array([row.tobytes() not in known for row in _comparable(configurations)])
        if self.trend:
            values = -self._cost(configurations, draws)
        else:
            values = self._acquisition_function._compute(configurations).ravel()
        return np.where(new & self._vectors.allowed(configurations), values, -np.inf)


def _comparable(configurations: Vectors) -> Vectors:
    return np.ascontiguousarray(np.nan_to_num(configurations, nan=-1.0).round(9))


class PacedSelector(ConfigSelector):
    """Proposes challengers, and retrains only once the trials have grown by a share, so that long studies stay quick.

    It ends quietly when it finds nothing new, where SMAC raises an exception.
    """

    def __init__(
        self,
        scenario: Scenario,
        initial: Sequence[Mapping[str, Any]] = (),
        examples: Callable[[], tuple[Vectors, Vectors]] | None = None,
        repair: Callable[[dict[str, Any]], dict[str, Any] | None] = dict,
        further_runs: int = 0,
    ) -> None:
        """`examples` gives the rows and values to train on, in place of the trials' own.

        Each of the `further_runs` behind those examples saves one of the random challengers that a search begins with.
        """
        super().__init__(scenario)
        self._initial = initial
        self._examples = examples
        self._repair = repair
        self._unguided_runs = max(_FEWEST_CHALLENGERS - further_runs, 1)

    def __iter__(self) -> Iterator[Configuration]:
        assert self._runhistory is not None
        space = self._scenario.configspace
        seen = set(self._runhistory.get_configs())
        seed = restart_seed(self._scenario.seed, len(self._runhistory))
        vectors = VectorSpace(space, seed)
        random = np.random.default_rng(seed)
        initial: list[Configuration] = [Point(space, point) for point in self._initial]
        yield from self._unseen(iter(initial or [space.get_default_configuration()]), seen)
        while True:
            count = max(_FEWEST_CHALLENGERS, self._runhistory.finished // _TRIALS_FOR_EACH_CHALLENGER)
            if self._runhistory.finished < self._unguided_runs:
                count = self._unguided_runs
                guided: Iterator[Point] = iter(())
            else:
                guided = self._unseen(iter(self._guided(count)), seen)
            rows = vectors.deactivate(vectors.sample(max(_RANDOM_STARTS, 2 * count)))
            drawn = self._unseen((Configuration(space, vector=row) for row in rows[vectors.allowed(rows)]), seen)
            share = _RANDOM_SHARE_WITH_TREND if getattr(self._acquisition_maximizer, "trend", None) else _RANDOM_SHARE
            for position in range(count):
                point = None if random.random() < share else next(guided, None)
                if (point := point or next(drawn, None) or next(guided, None)) is not None:
                    yield point
                elif position == 0:
                    return

    def _unseen(self, configs: Iterator[Configuration], seen: set[Configuration]) -> Iterator[Point]:
        for config in configs:
            if (values := self._repair(plain(dict(config)))) is None:
                continue
            try:
                point = Point(self._scenario.configspace, values)
            except ForbiddenValueError:
                continue
            if point not in seen:
                seen.add(point)
                yield point

    def _guided(self, count: int) -> list[Configuration]:
        """Retrain the forest, and return the most promising points."""
        assert self._runhistory is not None and self._model is not None
        assert self._acquisition_function is not None and self._acquisition_maximizer is not None
        if self._examples is None:
            rows, costs, tried = self._collect_data()
        else:
            rows, costs = self._examples()
            finished = filter(self._runhistory.get_instance_seed_budget_keys, self._runhistory.get_configs())
            tried = np.array([config.get_array() for config in finished])
        self._model.train(rows, costs)
        self._acquisition_function.update(self._model, eta=self._model.predict_marginalized(tried)[0].min())
        return [config for _, config in self._acquisition_maximizer._maximize(self._runhistory.get_configs(), count)]
