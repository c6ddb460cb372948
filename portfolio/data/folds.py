"""Cross-validation folds that keep each origin together."""

import numpy as np

from gcsched.errors import InputError
from portfolio.data.scenario import Ints, Scenario

DEFAULT_FOLDS = 10


def assign_folds(scenario: Scenario, count: int | None = None, seed: int = 0) -> Ints:
    """Each instance's fold: the scenario's own, unless it has none or `count` asks for another number.

    With fewer testable origins than folds, each origin is a fold. Instances that are not testable get a fold too,
    for formats that want one; `Scenario.testable` keeps them out of the tests.
    """
    if count is not None and count < 2:
        raise InputError(f"cross-validation needs at least 2 folds, not {count}")
    origins = scenario.origins
    if not scenario.testable.any():
        scenario.refuse("every instance was tuned on, or is a twin of one, so none is left to test on; add instances")
    if origins.max() == 0:
        scenario.refuse("cross-validation needs instances of at least 2 origins")
    if (own := scenario.folds) is not None and count in (None, len(np.unique(own))):
        if scenario.testable.all() and len(np.unique(own)) < 2:
            scenario.refuse("every instance is in one fold, which leaves none to train on")
        first_of_origin = np.unique(origins, return_index=True)[1][origins]
        for row in np.flatnonzero(own != own[first_of_origin])[:1]:
            twins = f"{scenario.instances[first_of_origin[row]]!r} and {scenario.instances[row]!r}"
            scenario.refuse(f"{twins} share an origin, but are in different folds")
        return own

    shuffled = np.random.default_rng(seed).permutation(origins.max() + 1)
    sizes = np.bincount(origins)
    testable = np.isin(shuffled, origins[scenario.testable])
    fold_sizes = np.zeros(min(count or DEFAULT_FOLDS, int(testable.sum())), dtype=np.int64)
    fold_of_origin = np.zeros(len(sizes), dtype=np.int64)
    for batch in (shuffled[testable], shuffled[~testable]):
        for origin in batch[np.argsort(-sizes[batch], kind="stable")]:
            fold_of_origin[origin] = fold_sizes.argmin()
            fold_sizes[fold_of_origin[origin]] += sizes[origin]
    return fold_of_origin[origins] + 1
