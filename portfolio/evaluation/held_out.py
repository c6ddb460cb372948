"""One fold of a cross-validation: train on the rest, and record what happens on the fold."""

from dataclasses import dataclass

import numpy as np

from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT, Ints, Scenario, log_time
from portfolio.evaluation.comparison import CORRECTED, PRESOLVED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.training.charging import Charges
from portfolio.training.greedy import led_by, pick_columns
from portfolio.training.policy import Policy


@dataclass(frozen=True, eq=False)
class HeldOut:
    """How one fold's policy did. Arrays have a row for each instance of the fold; picks are scenario columns."""

    rows: Ints
    policy: Policy
    picks: dict[str, Ints]
    costs: dict[str, Floats]
    """By contender. The selector's have its features and presolver charged."""
    selector_by_size: Floats
    """The cost if only the first 1, 2, … members may be run."""
    virtual_best_by_size: Floats
    """The same for the virtual best, on to the last candidate."""
    rankings: dict[str, Ints]
    """For each contender that a model can follow, the members from the most promising to the least."""
    runs: dict[str, Floats]
    """What `costs` are the means of, by seed."""


def hold_out(scenario: Scenario, policy: Policy, train: Ints, test: Ints, feature_set: str) -> HeldOut:
    """Apply `policy`, which was learnt from the rows `train`, to the rows `test`."""
    members = policy.members
    charges = Charges.of(scenario, test, members, feature_set)
    scores = scenario.barred_last(policy.rule.scores(scenario.features[np.ix_(test, policy.columns)]), test, members)

    def cost_with(size: int) -> Floats:
        presolver = [run for run in policy.presolver if run.member < size > 1]
        charged = charges.costs(presolver, features=policy.uses_features and size > 1)
        return np.asarray(charged[np.arange(len(test)), scores[:, :size].argmin(axis=1)])

    by_size = np.column_stack([cost_with(size) for size in range(1, len(members) + 1)])
    in_greedy_order = scenario.costs[np.ix_(test, pick_columns(scenario, train, None))]
    picks = {
        SELECTOR: members[scores.argmin(axis=1)],
        SINGLE_BEST: np.full(len(test), members[0]),
        VIRTUAL_BEST: members[in_greedy_order[:, : len(members)].argmin(axis=1)],
    }
    for label, algorithm in scenario.baselines.items():
        free_label = f"{label} (baseline)" if label in (*picks, CORRECTED, PRESOLVED) else label
        picks[free_label] = np.full(len(test), scenario.algorithms.index(algorithm))
    runs = {label: scenario.runs[test, columns] for label, columns in picks.items()}
    selects = len(members) > 1
    charged = charges.charged(policy.presolver if selects else (), features=policy.uses_features and selects)
    runs[SELECTOR] = charged[np.arange(len(test)), scores.argmin(axis=1)]
    runs[PRESOLVED] = charges.charged(policy.single_best_presolver, features=False)[:, 0]
    costs = {label: scenario.measure.cost_of(own) for label, own in runs.items()}
    if (
        corrected := corrected_virtual_best(log_time(charges.runs) if scenario.measure.geometric else charges.runs)
    ) is not None:
        costs[CORRECTED] = corrected
    leaders = {label: picks[label][0] for label in (SINGLE_BEST, DEFAULT) if label in picks}
    rankings = {label: np.tile(led_by(leader, members), (len(test), 1)) for label, leader in leaders.items()}
    rankings |= {PRESOLVED: rankings[SINGLE_BEST], SELECTOR: members[scores.argsort(axis=1, kind="stable")]}
    return HeldOut(test, policy, picks, costs, by_size, np.minimum.accumulate(in_greedy_order, axis=1), rankings, runs)


def corrected_virtual_best(runs: Floats) -> Floats | None:
    """Each instance's cost when the best member is picked on one seed and scored on the others, each seed in turn.

    The plain virtual best takes the minimum of noisy runs, and so gains from luck that no selector can foresee.
    None unless every instance has two seeds that all members have run.
    """
    costs = []
    for table in runs:
        complete = table[:, ~np.isnan(table).any(axis=0)]
        seeds = complete.shape[1]
        if seeds < 2:
            return None
        costs.append(np.mean([np.delete(complete[complete[:, seed].argmin()], seed).mean() for seed in range(seeds)]))
    return np.array(costs)
