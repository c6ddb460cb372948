import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.tree import DecisionTreeRegressor, ExtraTreeRegressor

from gcsched.errors import InputError
from portfolio.selectors import BlendSelector, PairwiseSelector, RegularisedForestSelector
from portfolio.selectors.blend import shows_gain
from portfolio.selectors.decision_rules import FixedRule
from portfolio.selectors.registry import SELECTOR_NAMES, make_selector
from portfolio.selectors.tree_fitting import Scale, grow


def small(name):
    selector = make_selector(name)
    return selector.set_params(n_trees=20) if "n_trees" in selector.get_params() else selector


def planted(rows, seed):
    """Feature 1 decides which of three algorithms costs nothing."""
    random = np.random.default_rng(seed)
    features = random.random((rows, 4))
    best = (features[:, 1] * 3).astype(int)
    return features, np.where(np.arange(3) == best[:, None], 0.0, 1 + random.random((rows, 3))), best


@pytest.mark.parametrize("name", SELECTOR_NAMES)
def test_a_planted_rule_is_learnt(name):
    selector = small(name).fit(*planted(900, 0)[:2])
    features, _, best = planted(1000, 1)
    assert (selector.predict(features) == best).mean() > 0.88
    assert selector.feature_importances_.argmax() == 1
    assert selector.feature_importances_.sum() == pytest.approx(1)


@pytest.mark.parametrize("name", SELECTOR_NAMES)
def test_selectors_work_with_scikit_learn(name):
    features, costs, _ = planted(240, 0)
    with pytest.raises(NotFittedError):
        small(name).predict(features)
    assert -cross_val_score(small(name), features, costs, cv=2).mean() < costs.mean(axis=0).min() / 2
    first, second = (clone(small(name)).fit(features, costs).predict_scores(features) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SELECTOR_NAMES)
@pytest.mark.parametrize(
    ("features", "costs", "expected"),
    [
        ([[1.0]], [[2, 1]], 1),
        ([[1.0], [2.0]], [[3], [4]], 0),
        ([[1.0], [2.0], [3.0]], [[0, 0], [0, 0], [0, 0]], 0),
        ([[np.nan, 5], [np.nan, 5], [np.nan, 5]], [[1, 0, 1], [1, 0, 1], [0, 0, 0]], 1),
        ([[-1e308], [1e308], [1e-300]], [[-1, -2], [-1, -3], [-5, -6]], 1),
    ],
)
def test_degenerate_tables_give_the_dominant_algorithm(name, features, costs, expected):
    assert set(small(name).fit(features, costs).predict(features)) == {expected}


@pytest.mark.parametrize("by_rank", [True, False])
@pytest.mark.parametrize("kind", [DecisionTreeRegressor, ExtraTreeRegressor])
def test_exported_trees_predict_on_raw_features_what_scikit_learn_does_on_scaled_ones(kind, by_rank):
    random = np.random.default_rng(0)
    features = random.lognormal(0, 3, (80, 3)) * [1e-12, 1, -1e12]
    features[random.random(features.shape) < 0.2] = np.nan
    scale, tree = Scale(features, by_rank=by_rank), kind(random_state=0)
    trees, _ = grow(tree, scale, random.random((80, 2)), [np.ones(80)])
    assert np.array_equal(scale.undo(trees).predict(features), tree.predict(scale.features))


def test_the_default_falls_back_when_features_say_nothing():
    random = np.random.default_rng(0)
    features, costs = random.random((1500, 5)), random.random((1500, 4)) + np.array([0.1, 0.1, 0, 0.1])
    selector = BlendSelector(n_trees=20).fit(features, costs)
    assert isinstance(selector.rule_, FixedRule)
    assert set(selector.predict(features)) == {2}


def test_log_runtimes_decide_only_when_the_mean_hangs_on_a_few_timeouts():
    single_best = np.array([1000.0] * 3 + [20.0] * 47)
    assert shows_gain(np.array([5.0] * 46 + [1000.0] * 4), single_best, cutoff=100)
    assert not shows_gain(np.array([5.0] * 38 + [1000.0] * 12), single_best, cutoff=100)
    assert not shows_gain(single_best, single_best, cutoff=100)


def test_twins_do_not_validate_each_other():
    random = np.random.default_rng(0)
    features, costs = (np.repeat(random.random((300, 4)), 2, axis=0) for _ in range(2))

    def validated_hits(groups):
        scores = BlendSelector(n_trees=20).fit(features, costs, groups).validation_scores_
        return (scores.argmin(axis=1) == costs.argmin(axis=1)).mean()

    assert validated_hits(None) > 0.8
    assert validated_hits(np.arange(600) // 2) < 0.45


@pytest.mark.parametrize("selector", [BlendSelector(n_trees=20), PairwiseSelector()])
def test_a_rare_disaster_outweighs_frequent_small_wins(selector):
    costs = np.array([[1.0, 1.1]] * 240 + [[100.0, 1.1]] * 80)
    tables = np.random.default_rng(0).random((4, 2, 320, 3))  # Several, as one table of noise can fit by chance.
    assert np.mean([selector.fit(train, costs).predict(test) for train, test in tables]) > 0.9


def test_the_penalty_keeps_redundant_features_out_of_the_forest():
    features, costs, _ = planted(80, 0)
    copies = np.tile(features[:, [1]], 400)

    def features_used(penalty):
        forest = RegularisedForestSelector(n_trees=300, penalty=penalty).fit(copies, costs)
        return np.count_nonzero(forest.feature_importances_)

    assert features_used(0.8) < features_used(1.0) / 2


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="no selector 'svm'; choose from default, forest"):
        make_selector("svm")
    with pytest.raises(ValueError, match="penalty must be above 0 and at most 1, not 2"):
        RegularisedForestSelector(penalty=2).fit([[0.0]], [[0, 1]])
    with pytest.raises(ValueError, match="n_trees"):
        BlendSelector(n_trees=0).fit([[0.0]], [[0, 1]])
