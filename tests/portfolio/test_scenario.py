import numpy as np
import pytest

from gcsched.errors import InputError
from portfolio import FeatureStep, Measure, Scenario
from portfolio.data.folds import assign_folds
from portfolio.training.greedy import greedy_order, pick_portfolio


def scenario(runs, **fields):
    runs = np.array(runs, dtype=float)
    defaults = {
        "name": "toy",
        "instances": [f"i{row}" for row in range(len(runs))],
        "algorithms": list("abcdef"[: runs.shape[1]]),
        "features": np.zeros((len(runs), 1)),
        "feature_names": ["x"],
    }
    return Scenario(runs=runs, **defaults | fields)


# a is the best on average; b is nearly a; c and d are specialists.
COSTS = [[2, 2, 0, 9], [2, 2, 0, 9], [2, 3, 9, 1], [2, 2, 9, 9]]


def test_greedy_prefers_a_complement_to_the_runner_up():
    members = pick_portfolio(scenario(COSTS, closed=[True, False, False, True]), 9)
    assert [(m.name, m.cost, m.gain) for m in members] == [
        ("a", 2, None),
        ("c", 1, 1),
        ("d", 0.75, 0.25),
        ("b", 0.75, 0),
    ]
    assert [(m.best_closed, m.best_open, m.best_total) for m in members] == [(1, 0, 1), (1, 1, 2), (0, 1, 1), (1, 0, 1)]


def test_greedy_matches_the_obvious_version():
    costs = np.random.default_rng(0).random((30, 8))
    picked = []
    for _ in range(5):
        rest = [column for column in range(8) if column not in picked]
        picked.append(min(rest, key=lambda column: costs[:, [*picked, column]].min(axis=1).mean()))
    assert greedy_order(costs, 5).tolist() == picked


def test_a_baseline_only_algorithm_is_never_a_member():
    assert [m.name for m in pick_portfolio(scenario(COSTS, baseline_only={"a"}), 2)] == ["b", "c"]


def test_costs_average_the_seeds_that_were_run():
    assert scenario([[[1, 3], [5, np.nan]]]).costs.tolist() == [[2, 5]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"runs": [[1, np.nan], [1, 2]]}, "cost of 'b' on 'i0' is missing"),
        ({"runs": [[1, 2], [np.inf, 2]]}, "cost of 'a' on 'i1'"),
        ({"instances": ["i", "i"]}, "repeated instances: 'i'"),
        ({"features": np.zeros((3, 1))}, "features should have shape"),
        ({"baselines": {"tabu": "z"}}, "unknown baselines: 'z'"),
        ({"feature_sets": {"paper": ["nope"]}}, "unknown steps"),
        ({"steps": [FeatureStep("s", ["x"], np.array([1, -1]))]}, "negative or missing time"),
        ({"measure": Measure("time", "runtime")}, "positive cutoff"),
    ],
)
def test_an_inconsistent_scenario_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        scenario(**{"runs": [[1, 2], [3, 4]]} | fields)


def twins(origins, **fields):
    return scenario(np.ones((2 * origins, 2)), groups=[f"day{row // 2}" for row in range(2 * origins)], **fields)


def test_folds_are_even_and_keep_twins_together():
    folds = assign_folds(twins(30))
    assert (folds[::2] == folds[1::2]).all()
    assert np.bincount(folds).tolist() == [0] + [6] * 10
    assert (assign_folds(twins(30), seed=1) != folds).any()


def test_few_origins_get_a_fold_each_and_a_tuning_day_takes_its_twin_along():
    few = twins(5, train_only={"i0"})
    assert few.testable.tolist() == [False] * 2 + [True] * 8
    assert sorted(assign_folds(few)[few.testable]) == [1, 1, 2, 2, 3, 3, 4, 4]


def test_own_folds_are_kept_unless_another_count_is_asked_for():
    fixed = twins(3, folds=[2, 2, 1, 1, 2, 2])
    assert assign_folds(fixed).tolist() == assign_folds(fixed, 2).tolist() == [2, 2, 1, 1, 2, 2]
    assert len(set(assign_folds(fixed, 3))) == 3


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (twins(1), "at least 2 origins"),
        (twins(2, train_only={"i0", "i3"}), "none is left to test on"),
        (twins(2, folds=[1, 2, 2, 2]), "'i0' and 'i1' share an origin"),
    ],
)
def test_folds_that_cannot_be_honest_are_refused(case, message):
    with pytest.raises(InputError, match=message):
        assign_folds(case)
