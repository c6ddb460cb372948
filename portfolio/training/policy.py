"""Everything that is learnt from training instances: the portfolio, the selector's rule and the presolver.

Cross-validation and the saved model both come through `train_policy`, so what is measured is what is deployed.
"""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Ints, Scenario
from portfolio.selectors.base import Selector
from portfolio.selectors.blend import BlendSelector, shows_gain
from portfolio.selectors.decision_rules import FixedRule, Rule
from portfolio.selectors.registry import make_selector
from portfolio.training.charging import Charges, ShortRun
from portfolio.training.greedy import led_by, pick_columns
from portfolio.training.presolver import pick_presolver

_INNER_FOLDS = 3
_ENOUGH_FOR_PAR10 = 150
"""With fewer instances, PAR10 hangs on a few lucky timeouts, so the default selector learns from log times."""
_NEAR_TIE = 0.1
"""Blended scores this close could as well have come out the other way round."""


@dataclass(frozen=True, eq=False)
class Policy:
    """A trained way to handle an instance. The rule and the presolver number the members by their place here."""

    members: Ints
    """Columns of the scenario, in the order picked. The first is the single best, or what a fixed rule runs."""
    columns: Ints
    """The scenario's features that the rule reads."""
    rule: Rule
    presolver: tuple[ShortRun, ...]
    single_best_presolver: tuple[ShortRun, ...]
    """The presolver that suits the single best: what can be had without features."""
    importances: Floats
    """For each of `columns`."""

    @property
    def uses_features(self) -> bool:
        return not isinstance(self.rule, FixedRule)


def train_policy(
    scenario: Scenario,
    rows: Ints,
    *,
    size: int | None = None,
    selector: str | Selector = "default",
    feature_set: str | None = None,
    presolver: bool | None = None,
    seed: int = 0,
) -> Policy:
    """Learn a policy from the instances in `rows`, and from nothing else.

    `presolver` lets inner validation add a presolver to a runtime scenario. Unless it is given, only the default
    selector gets one, as the others must be refitted to be validated.
    """
    members = pick_columns(scenario, rows, size)
    estimator = make_selector(selector) if isinstance(selector, str) else clone(selector)
    if scenario.measure.kind == "runtime" and len(rows) < _ENOUGH_FOR_PAR10 and isinstance(estimator, BlendSelector):
        scenario = replace(scenario, measure=replace(scenario.measure, geometric=True))
    charges = Charges.of(scenario, rows, members, feature_set)
    columns = scenario.columns_seen(rows, feature_set)
    features = scenario.features[np.ix_(rows, columns)]
    costs = scenario.costs[np.ix_(rows, members)]
    origins = scenario.origins[rows]
    may_fall_back = isinstance(estimator, BlendSelector) and estimator.fall_back
    # The fallback is decided below instead, where the features' price and the presolver are known.
    cutoff = None if scenario.measure.geometric else charges.cutoff  # logarithms are no runtimes to a selector
    settings = {"cutoff": cutoff, "random_state": seed % 2**32, "fall_back": False}
    estimator.set_params(**{name: value for name, value in settings.items() if name in estimator.get_params()})
    estimator.fit(features, costs, origins)

    if isinstance(estimator, BlendSelector):
        estimator.validation_scores_ = scenario.barred_last(estimator.validation_scores_, rows, members)

    wanted = isinstance(estimator, BlendSelector) if presolver is None else presolver
    presolves = wanted and charges.cutoff is not None and np.ptp(origins)
    plain = pick_presolver(charges) if presolves else ()
    chosen = pick_presolver(charges, _pick_chances(estimator, features, costs, origins)) if presolves else ()
    rule = estimator.rule_
    if may_fall_back:
        picked = charges.costs(chosen)[np.arange(len(rows)), estimator.validation_scores_.argmin(axis=1)]
        if not shows_gain(picked, costs[:, 0], cutoff):
            rule = FixedRule(np.arange(len(members), dtype=float))
    chosen = plain if isinstance(rule, FixedRule) else chosen
    return Policy(members, columns, rule, chosen, plain, estimator.feature_importances_)


def fixed_policy(scenario: Scenario, member: str, *, size: int | None, presolver: bool = False) -> Policy:
    """Always run `member`, if asked after a `presolver`. The rest of the portfolio ranks by what each adds."""
    rows = np.arange(len(scenario.instances))
    members = led_by(scenario.algorithms.index(member), pick_columns(scenario, rows, size))
    short_runs = pick_presolver(Charges.of(scenario, rows, members)) if presolver else ()
    columns = scenario.columns_seen(rows)
    rule = FixedRule(np.arange(len(members), dtype=float))
    return Policy(members, columns, rule, short_runs, short_runs, np.zeros(len(columns)))


def _pick_chances(fitted: Selector, features: Floats, costs: Floats, origins: Ints) -> Floats:
    """For each training instance, how likely each member is to be picked by a selector that has not seen it."""
    if isinstance(fitted, BlendSelector):
        scores = fitted.validation_scores_
        odds = np.exp((scores.min(axis=1, keepdims=True) - scores) / _NEAR_TIE)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))
    chances = np.zeros(costs.shape)
    for train, test in GroupKFold(min(_INNER_FOLDS, len(np.unique(origins)))).split(features, groups=origins):
        chances[test, clone(fitted).fit(features[train], costs[train], origins[train]).predict(features[test])] = 1
    return chances
