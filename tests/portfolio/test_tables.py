from dataclasses import replace

import numpy as np
import pytest

from gcsched.errors import InputError
from portfolio import read_tables
from portfolio.selectors import BlendSelector, RegressionSelector

COSTS = "instance,a,b\n007,1.5,2\nx,4,3\n"
FEATURES = "instance,size,depth\nx,20,\n007,10,0.5\n"


@pytest.fixture
def read(tmp_path):
    def read(costs=COSTS, features=FEATURES, encoding="utf-8", **options):
        (tmp_path / "costs.csv").write_text(costs, encoding)
        (tmp_path / "features.csv").write_text(features, encoding)
        return read_tables(tmp_path / "costs.csv", tmp_path / "features.csv", **options)

    return read


@pytest.mark.parametrize(
    ("costs", "encoding"),
    [
        (COSTS, "utf-8"),
        (COSTS.replace(",", "\t"), "utf-16"),
        (" Instance ;a;b\r\n\r\n007;1,5;2\r\nx;4;3\r\n;;\r\n", "utf-8-sig"),
        (",a,b\n007,1.5,2\nx,4,3\n", "utf-8"),
        (",instance,a,b\n0,007,1.5,2\n1,x,4,3\n", "utf-8"),
        ("instance,algorithm,cost\n007,a,1.5\nx,b,3\nx,a,4\n007,b,2\n", "utf-8"),
        ("instance,seed,a,b\n007,1,1,2\n007,2,2,2\nx,1,4,3\n", "utf-8"),
    ],
)
def test_each_layout_gives_the_same_scenario(read, costs, encoding):
    scenario = read(costs, encoding=encoding)
    assert (scenario.instances, scenario.algorithms) == (("007", "x"), ("a", "b"))
    assert scenario.costs.tolist() == [[1.5, 2], [4, 3]]
    np.testing.assert_array_equal(scenario.features, [[10, 0.5], [20, np.nan]])


def test_a_cutoff_makes_par10_and_maximize_turns_the_order(read):
    assert read("instance,a,b\n007,1.5,timeout\nx,4,3\n", cutoff=4).costs.tolist() == [[1.5, 40], [40, 3]]
    crashed = "instance,algorithm,runtime,status\n007,a,1,crash\nx,a,2,ok\n"
    assert read(crashed, cutoff=4).costs.tolist() == [[40], [2]]
    assert read(maximize=True).costs.argmin(axis=1).tolist() == [1, 0]


def test_a_cutoff_may_be_text(read):
    scenario = read("instance,a,b\n007,299,300\nx,4,3\n", cutoff="5min")
    assert (scenario.cutoff, scenario.costs[0].tolist()) == (300, [299, 3000])
    assert replace(scenario, cutoff="1h").cutoff == 3600
    for kind in (BlendSelector, RegressionSelector):
        text, number = (kind(n_trees=3, cutoff=cutoff).fit([[0], [1]], scenario.costs) for cutoff in ("5min", 300))
        assert np.array_equal(text.predict_scores([[0]]), number.predict_scores([[0]]))
    with pytest.raises(InputError, match="cutoff: 'soon' is not a positive duration"):
        read(cutoff="soon")


def test_a_name_that_the_writer_guarded_finds_its_costs(read):
    scenario = read("instance,a\n-1,5\nx,6\n", "instance,origin,size\nx,p,2\n'-1,q,1\n")
    assert (scenario.instances, scenario.groups, scenario.features.tolist()) == (("-1", "x"), ["q", "p"], [[1], [2]])


def test_origin_fold_and_feature_time_are_not_features(read):
    scenario = read(features="instance,origin,fold,feature_seconds,size\nx,mon,2,0.25,1\n007,,1,0.5,2\n")
    assert (scenario.feature_names, scenario.groups, scenario.folds.tolist()) == (("size",), ["007", "mon"], [1, 2])
    assert scenario.steps[0].seconds.tolist() == [0.5, 0.25]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"costs": "instance,a\n"}, "costs.csv: expected a header"),
        ({"costs": "a,b\n1,2\n"}, "costs.csv: row 1: there is no 'instance' column"),
        ({"costs": COSTS.replace("1.5", "")}, "costs.csv: there is no cost of 'a' on '007'"),
        ({"costs": COSTS.replace("1.5", "fast")}, "costs.csv: row 2, column 'a': 'fast' is not a number"),
        ({"costs": COSTS.replace("1.5", "inf")}, "costs.csv: row 2, column 'a': a cost must be finite"),
        ({"costs": COSTS.replace("1.5", "1,5")}, "costs.csv: row 2: 4 cells under 3 headings"),
        ({"costs": COSTS.replace(",b", ",a")}, "costs.csv: row 1: there is more than one column 'a'"),
        ({"costs": COSTS + "x,1,1\n"}, "costs.csv: row 4.*a second cost of 'a' on 'x'"),
        ({"costs": COSTS + "y,1,1\n"}, "features.csv: there is no row for instance 'y'"),
        ({"features": FEATURES + "y,1,1\n"}, "costs.csv: there is no row for instance 'y'"),
        ({"features": FEATURES + "x,1,1\n"}, "features.csv: row 4.*more than one row for instance 'x'"),
        ({"features": "instance,size,feature_seconds\nx,1,\n007,1,1\n"}, "row 2, column 'feature_seconds'.*missing"),
        ({"costs": COSTS.replace("1.5", "-2"), "cutoff": 9}, "row 2, column 'a': a time cannot be -2"),
        ({"features": "instance\nx\n007\n"}, "features.csv: row 1: there is no feature column"),
    ],
)
def test_a_fault_names_its_file_and_cause(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)
