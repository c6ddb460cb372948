"""The default selector: extremely randomised trees over several views of the costs, validated out of bag."""

from dataclasses import replace

import numpy as np
from sklearn.tree import ExtraTreeRegressor
from sklearn.utils import check_random_state

from gcsched.support.array_types import Floats
from portfolio.data.scenario import Bools, Cutoff, Ints, as_seconds
from portfolio.selectors.base import Selector
from portfolio.selectors.cost_transforms import contrast, log_cost, regret, relative_regret
from portfolio.selectors.decision_rules import FixedRule, ForestRule, Rule
from portfolio.selectors.tree_fitting import Scale, grow
from portfolio.selectors.trees import Trees

_SHARE_OF_ORIGINS = 0.8
_SHARE_OF_FEATURES = 0.3


class BlendSelector(Selector):
    """Extra trees that each predict all algorithms at once.

    The trees are grown on three views of the costs (log cost, regret and relative regret), so that they disagree
    about which instances are alike. Every leaf then holds one blend of the views. Each tree leaves out a fifth of
    the origins, which gives every training instance a prediction from trees that saw neither it nor its twins.
    Those predictions decide whether to select at all.

    Args:
        n_trees: Trees for each of the four combinations of a view and a feature scale.
        cutoff: The time limit, in seconds or as text such as "5min", if the costs are runtimes.
        fall_back: Always pick the single best if the out-of-bag picks show no gain over it.

    Attributes:
        validation_scores_: The out-of-bag scores of the training instances.
    """

    validation_scores_: Floats

    def __init__(
        self, *, n_trees: int = 75, cutoff: Cutoff = None, fall_back: bool = True, random_state: int | None = 0
    ) -> None:
        self.n_trees = n_trees
        self.cutoff = cutoff
        self.fall_back = fall_back
        self.random_state = random_state

    def _start(self, costs: Floats) -> None:
        super()._start(costs)
        self.validation_scores_ = np.zeros(costs.shape)

    def _learn(self, features: Floats, costs: Floats, origins: Ints) -> tuple[Rule, Floats]:
        single_best = FixedRule(costs.mean(axis=0))
        cutoff = as_seconds(self.cutoff)
        if origins.max() == 0:
            self.validation_scores_ = single_best.scores(features)
            return single_best, np.zeros(features.shape[1])

        views = (log_cost(costs, cutoff), regret(costs), relative_regret(costs, cutoff))
        blend = np.average([contrast(view) for view in views], axis=0, weights=(1, 2, 1))
        trees, in_bag, importances = self._grow(features, views, origins)
        values, self.validation_scores_ = _fill_leaves(len(trees.feature), trees.leaves(features)[:, 0], in_bag, blend)

        picked = costs[np.arange(len(costs)), self.validation_scores_.argmin(axis=1)]
        if self.fall_back and not shows_gain(picked, costs[:, single_best.means.argmin()], cutoff):
            return single_best, importances
        return ForestRule(replace(trees, value=values)), importances

    def _grow(self, features: Floats, views: tuple[Floats, ...], origins: Ints) -> tuple[Trees, Bools, Floats]:
        """The trees, which rows each has seen (by row and tree), and the features' importances."""
        random = check_random_state(self.random_state)
        template = ExtraTreeRegressor(max_features=_SHARE_OF_FEATURES, random_state=random)
        ranked = Scale(features, by_rank=True)
        linear = Scale(features, by_rank=False)
        count = origins.max() + 1
        forests = []
        bags = []
        importances = np.zeros(features.shape[1])
        logs, regrets, relative = views
        for scale, view in ((ranked, contrast(logs)), (ranked, regrets), (ranked, relative), (linear, logs)):
            bag = [(random.permutation(count) < int(_SHARE_OF_ORIGINS * count))[origins] for _ in range(self.n_trees)]
            target = np.ascontiguousarray(view / (view.std() or 1.0))
            trees, gains = grow(template, scale, target, (rows.astype(float) for rows in bag))
            forests.append(scale.undo(trees))
            bags += bag
            # Uncentred log costs also tell how hard an instance is for all, which says nothing about whom to pick.
            if view is not logs:
                importances += gains / (gains.sum() or 1.0)
        return Trees.join(forests), np.column_stack(bags), importances


def shows_gain(picked: Floats, single_best: Floats, cutoff: float | None) -> bool:
    """Whether validated picks beat the single best, which has the advantage of being chosen on these very rows.

    A mean runtime often hangs on one or two timeouts. Where it is within a standard error of a gain, the steadier
    log runtimes decide.
    """
    gains = single_best - picked
    if gains.mean() > 0:
        return True
    if cutoff is None or gains.mean() < -gains.std() / np.sqrt(len(gains)):
        return False
    return bool(log_cost(picked, cutoff).mean() < log_cost(single_best, cutoff).mean())


def _fill_leaves(n_nodes: int, leaves: Ints, in_bag: Bools, target: Floats) -> tuple[Floats, Floats]:
    """Each leaf's mean of `target` over the rows that its tree saw, and each row's mean over the other trees."""
    rows = np.nonzero(in_bag)[0]
    seen_at = leaves[in_bag]
    sums = np.column_stack([np.bincount(seen_at, column[rows], n_nodes) for column in target.T])
    values = sums / np.maximum(np.bincount(seen_at, minlength=n_nodes), 1)[:, None]
    unseen = (values[reached[~seen]] for reached, seen in zip(leaves, in_bag, strict=True))
    return values, np.array([votes.mean(axis=0) if len(votes) else target.mean(axis=0) for votes in unseen])
