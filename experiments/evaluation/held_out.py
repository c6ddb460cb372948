"""One fold of a cross-validation: train on the rest, and record what happens on the fold."""

from dataclasses import dataclass

import numpy as np

from portfolio.data.scenario import Floats, Ints, Scenario
from portfolio.selection.charging import Charges
from portfolio.selection.greedy import pick_columns
from portfolio.selection.policy import Policy


@dataclass(frozen=True, eq=False)
class HeldOut:
    """How one fold's policy did. Arrays have a row for each instance of the fold; picks are scenario columns."""

    rows: Ints
    selected: Ints
    cost: Floats
    """With the features and the presolver charged."""
    single_best: Ints
    presolved_single_best: Floats
    """The single best's cost after a presolver of its own."""
    virtual_best: Ints
    corrected_virtual_best: Floats | None
    selector_by_size: Floats
    """The cost if only the first 1, 2, … members may be run."""
    virtual_best_by_size: Floats
    """The same for the virtual best, on to the last candidate."""
    importances: Floats
    fell_back: bool
    presolver_seconds: float


def hold_out(scenario: Scenario, policy: Policy, train: Ints, test: Ints, feature_set: str) -> HeldOut:
    """Apply `policy`, which was learnt from the rows `train`, to the rows `test`."""
    members = policy.members
    charges = Charges.of(scenario, test, members, feature_set)
    scores = policy.rule.scores(scenario.features[np.ix_(test, policy.columns)])

    def cost_with(size: int) -> Floats:
        presolver = [slot for slot in policy.presolver if slot.member < size > 1]
        costs = charges.costs(presolver, features=policy.uses_features and size > 1)
        return np.asarray(costs[np.arange(len(test)), scores[:, :size].argmin(axis=1)])

    by_size = np.column_stack([cost_with(size) for size in range(1, len(members) + 1)])
    in_greedy_order = scenario.costs[np.ix_(test, pick_columns(scenario, train, None))]
    return HeldOut(
        rows=test,
        selected=members[scores.argmin(axis=1)],
        cost=by_size[:, -1],
        single_best=np.full(len(test), members[0]),
        presolved_single_best=charges.costs(policy.single_best_presolver, features=False)[:, 0],
        virtual_best=members[in_greedy_order[:, : len(members)].argmin(axis=1)],
        corrected_virtual_best=corrected_virtual_best(charges.runs),
        selector_by_size=by_size,
        virtual_best_by_size=np.minimum.accumulate(in_greedy_order, axis=1),
        importances=np.bincount(policy.columns, policy.importances, len(scenario.feature_names)),
        fell_back=not policy.uses_features,
        presolver_seconds=sum(slot.seconds for slot in policy.presolver),
    )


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
