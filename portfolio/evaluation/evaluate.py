"""Cross-validation of the whole selection: portfolio, single best, selector and presolver."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from portfolio.data.folds import assign_folds
from portfolio.data.scenario import Ints, Scenario
from portfolio.evaluation.comparison import PRESOLVED, SELECTOR, SINGLE_BEST, Comparison, compare
from portfolio.evaluation.decision import Decision, decide, without_harm
from portfolio.evaluation.head_to_head import HeadToHead, choose_sides, side_of
from portfolio.evaluation.held_out import HeldOut, hold_out
from portfolio.evaluation.parallel_portfolio import ParallelGain, depths
from portfolio.evaluation.verdict import Verdict, judge
from portfolio.selectors.base import Selector
from portfolio.training.greedy import Member, pick_portfolio
from portfolio.training.policy import train_policy

_MOST_PICKS = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation:
    """What cross-validation found. Arrays have an entry for each held-out instance, in the order of `tested`.

    Attributes:
        tested: The held-out instances' rows in the scenario.
        picks: The scenario column that "selector", "single best", "virtual best" and each baseline ran.
        costs: Their costs. Also those of "virtual best, corrected for luck" where runs have two seeds, and of
            "single best with presolver" where that differs from the single best.
        costs_by_feature_set: The selector's costs with each feature set. The first set is the one in `costs`.
        selector_by_size: The selector's mean cost when it may only run the first 1, 2, … members.
        virtual_best_by_size: The virtual best's, on to the last candidate.
        importances: Each feature's share of the selector's attention, averaged over the folds.
        fallbacks: The number of folds in which the selector gave way to the single best.
        presolver_seconds: The length of each fold's presolver.
        portfolio: The members picked on all instances: the ones to deploy.
        rankings: For each contender that a model can follow, its columns from the most promising to the least.
        runtimes: In a runtime scenario, each contender's PAR10 in seconds by instance and seed, with all charges.
    """

    scenario: Scenario
    selector: str
    seed: int
    tested: Ints
    fold: Ints
    picks: dict[str, Ints]
    costs: dict[str, Floats]
    costs_by_feature_set: dict[str, Floats]
    selector_by_size: Floats
    virtual_best_by_size: Floats
    importances: dict[str, float]
    fallbacks: int
    presolver_seconds: list[float]
    portfolio: list[Member]
    rankings: dict[str, Ints]
    runtimes: dict[str, Floats]

    def __repr__(self) -> str:
        return f"<Evaluation on {len(self.tested)} held-out instances: {self.verdict.headline}>"

    @property
    def n_folds(self) -> int:
        """The number of folds that were tested."""
        return len(np.unique(self.fold))

    @property
    def gap_closed(self) -> float | None:
        """The selector's share of the way from the single best to the virtual best; None if those are equal."""
        return None if self.comparison.gap_closed is None else self.comparison.gap_closed.value

    @cached_property
    def comparison(self) -> Comparison:
        """Means, intervals and tests."""
        return compare(self.scenario, self.tested, self.costs, self.costs_by_feature_set, self.seed, self.runtimes)

    @cached_property
    def decision(self) -> Decision:
        """The contender to deploy."""
        decision = decide(self.scenario, self.comparison, self.portfolio)
        return without_harm(decision, self.scenario, self.tested, self.costs)

    @cached_property
    def depths(self) -> list[ParallelGain]:
        """What the model's second and further picks are worth beside its first."""
        rankings = self.rankings.get(self.decision.model)
        return [] if rankings is None else depths(self.scenario, self.tested, rankings[:, :_MOST_PICKS], self.seed)

    @cached_property
    def head_to_head(self) -> HeadToHead:
        """The held-out runs of the advice and of what it replaces."""
        labels = choose_sides(self.scenario, self.comparison, self.decision, self.portfolio[0].name)
        sides = [side_of(label, self.scenario, self.tested, self.picks, self.runtimes) for label in labels]
        return HeadToHead(self.scenario, self.tested, *sides)

    @cached_property
    def verdict(self) -> Verdict:
        """What to deploy, and how sure that is."""
        return judge(self.head_to_head, self.comparison, self.portfolio, self.decision)


def evaluate(
    scenario: Scenario,
    *,
    folds: int | None = None,
    size: int | None = None,
    selector: str | Selector = "default",
    presolver: bool | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Evaluation:
    """Cross-validate selection on a scenario, once for each of its feature sets.

    Args:
        folds: By default the scenario's own, or 10 that keep origins together.
        size: The members in each fold's portfolio; by default every candidate.
        selector: "default", "forest", "regression", "pairwise" or "neighbours", or an estimator.
        presolver: Whether inner validation may add a presolver to a runtime scenario.
            Unless this is given, only the default selector may.
        workers: Threads. The result does not depend on them.
        progress: Called with the number of finished fits and their total.
    """
    if seed < 0 or workers < 1:
        raise InputError(f"the seed must be at least 0 and the workers at least 1, not {seed} and {workers}")
    portfolio = pick_portfolio(scenario, size)
    fold_of = assign_folds(scenario, folds, seed)

    def run(task: tuple[str, int]) -> HeldOut:
        feature_set, fold = task
        held = scenario.testable & (fold_of == fold)
        train = np.flatnonzero(~held)
        policy = train_policy(
            scenario, train, size=size, selector=selector, feature_set=feature_set, presolver=presolver, seed=seed
        )
        return hold_out(scenario, policy, train, np.flatnonzero(held), feature_set)

    tasks = list(product(scenario.feature_sets, np.unique(fold_of[scenario.testable]).tolist()))
    results: dict[str, list[HeldOut]] = {name: [] for name in scenario.feature_sets}
    with ThreadPoolExecutor(workers) as threads:
        for done, ((feature_set, _), result) in enumerate(zip(tasks, threads.map(run, tasks), strict=True), 1):
            results[feature_set].append(result)
            if progress:
                progress(done, len(tasks))

    main = next(iter(results.values()))
    rows = np.concatenate([fold.rows for fold in main])

    def joined(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate(list(parts))[np.argsort(rows)]

    everywhere = [label for label in main[0].costs if all(label in fold.costs for fold in main)]
    costs = {label: joined(fold.costs[label] for fold in main) for label in everywhere}
    if np.array_equal(costs[PRESOLVED], costs[SINGLE_BEST]):
        del costs[PRESOLVED]
    timed = [label for label in costs if label in main[0].runs and scenario.measure.kind == "runtime"]
    policies = [fold.policy for fold in main]
    width = len(scenario.feature_names)
    importances = np.mean([np.bincount(policy.columns, policy.importances, width) for policy in policies], axis=0)
    return Evaluation(
        scenario=scenario,
        selector=selector if isinstance(selector, str) else type(selector).__name__,
        seed=seed,
        tested=np.sort(rows),
        fold=fold_of[np.sort(rows)],
        picks={label: joined(fold.picks[label] for fold in main) for label in main[0].picks},
        costs=costs,
        costs_by_feature_set={name: joined(fold.costs[SELECTOR] for fold in own) for name, own in results.items()},
        selector_by_size=joined(fold.selector_by_size for fold in main).mean(axis=0),
        virtual_best_by_size=joined(fold.virtual_best_by_size for fold in main).mean(axis=0),
        importances={scenario.feature_names[column]: float(importances[column]) for column in scenario.columns_of()},
        fallbacks=sum(not policy.uses_features for policy in policies),
        presolver_seconds=[sum(run.seconds for run in policy.presolver) for policy in policies],
        portfolio=portfolio,
        rankings={label: joined(fold.rankings[label] for fold in main) for label in main[0].rankings},
        runtimes={label: joined(f.runs[label] for f in main) for label in timed},
    )


def estimate_seconds(
    instances: int, algorithms: int, *, feature_sets: int = 1, folds: int = 10, workers: int = 1
) -> float:
    """A generous guess at the time for `evaluate` and the report, with the default selector and 100 features."""
    one_fit = 0.22 + instances * (0.0015 + 0.0001 * algorithms)
    threads = 1.0 if workers == 1 or instances < 100 else 1.2
    return 6.0 + feature_sets * min(folds, instances) * one_fit / threads
