import numpy as np

from portfolio import FeatureStep, Measure, Scenario
from portfolio.selectors import BlendSelector
from portfolio.training.charging import Charges, ShortRun
from portfolio.training.policy import train_policy
from portfolio.training.presolver import pick_presolver


def runtimes(runs, steps=(), features=None):
    return Scenario(
        name="toy",
        instances=[f"i{row}" for row in range(len(runs))],
        algorithms=["a", "b"],
        runs=np.array(runs, dtype=float),
        features=np.zeros((len(runs), 2)) if features is None else features,
        feature_names=["x", "y"],
        measure=Measure("time", "runtime"),
        cutoff=100,
        steps=steps,
    )


def charges(scenario):
    return Charges.of(scenario, np.arange(len(scenario.instances)), np.arange(2))


def test_feature_time_counts_towards_the_cutoff_and_a_step_that_solves_stops_the_clock():
    steps = [
        FeatureStep("first", ["x"], np.array([1.0, 1.0]), np.array([False, True])),
        FeatureStep("second", ["y"], np.array([4.0, 4.0])),
    ]
    table = charges(runtimes([[10, 96], [10, 1000]], steps))
    assert table.costs().tolist() == [[15, 1000], [1, 1]]
    assert table.costs(features=False).tolist() == [[10, 96], [10, 1000]]


def test_a_presolver_runs_first_and_its_time_is_lost_when_it_fails():
    table = charges(runtimes([[1000, 2], [50, 1000], [93, 1000], [4, 6]], [FeatureStep("all", ["x"], np.full(4, 3.0))]))
    assert table.costs([ShortRun(1, 5.0)])[:, 0].tolist() == [2, 58, 1000, 12]
    assert table.costs([ShortRun(1, 5.0), ShortRun(0, 4.0)])[:, 1].tolist() == [2, 1000, 1000, 9]


def test_each_seed_is_held_to_the_cutoff_before_they_are_averaged():
    table = charges(runtimes([[[10, 98], [20, np.nan]]], [FeatureStep("all", ["x"], np.array([5.0]))]))
    assert table.costs().tolist() == [[(15 + 1000) / 2, 25]]


def test_a_presolver_is_picked_only_where_it_pays():
    assert pick_presolver(charges(runtimes([[50, 1000]] * 8 + [[1000, 0.9]] * 2))) == (ShortRun(1, 1.0),)
    assert pick_presolver(charges(runtimes([[50, 1000]] * 8 + [[60, 59]] * 2))) == ()


def test_a_presolver_must_close_a_fiftieth_of_the_gap_to_the_virtual_best():
    quick, out_of_reach = [50, 0.04], [1000, 99]  # a short run gains 50 s on the first, and none of the other's 901 s
    assert pick_presolver(charges(runtimes([quick] + [out_of_reach] * 2))) == (ShortRun(1, 0.05),)
    assert pick_presolver(charges(runtimes([quick] + [out_of_reach] * 3))) == ()


def test_features_that_cost_more_than_they_gain_are_given_up():
    features = np.random.default_rng(0).random((300, 2))
    runs = np.where(features[:, [0]] < 0.5, [[40, 50]], [[50, 40]])

    def uses_features(seconds):
        scenario = runtimes(runs, [FeatureStep("all", ["x", "y"], np.full(300, seconds))], features)
        return train_policy(scenario, np.arange(300), selector=BlendSelector(n_trees=10)).uses_features

    assert uses_features(1.0)
    assert not uses_features(8.0)


def test_another_selector_gets_a_presolver_only_on_request():
    scenario = runtimes([[50, 1000]] * 4 + [[1000, 0.9]] + [[50, 1000]] * 7)
    assert train_policy(scenario, np.arange(12), selector="neighbours").presolver == ()
    assert train_policy(scenario, np.arange(12), selector="neighbours", presolver=True).presolver == (ShortRun(1, 1.0),)
