import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gcsched.errors import InputError
from portfolio import FeatureStep, Measure, Scenario, load_model, read_aslib, train_model, write_aslib
from portfolio.data.folds import assign_folds
from portfolio.training.charging import feature_time
from portfolio.training.policy import train_policy

HALL = '"king\'s hall"'
FILES = {
    "description.txt": """scenario_id: toy
performance_measures: runtime
maximize: false
performance_type: [runtime]
algorithm_cutoff_time: 100
features_cutoff_time: '?'
default_steps: [probe]
feature_steps:
  probe: {provides: [on], requires: [basic]}
  basic: {provides: [size]}
  unused: {provides: [depth]}
metainfo_algorithms: {a: {}, b: {}}
""",
    "algorithm_runs.arff": """% a comment
@relation runs
@Attribute instance_id STRING
@attribute\trepetition NUMERIC
@ATTRIBUTE algorithm STRING
@ATTRIBUTE runtime NUMERIC
@ATTRIBUTE runstatus {ok , timeout , crash}
@data
'x 1',1,a,10,ok
"x 1",2,a,20,ok
'x 1',1,b,3,crash
y,1,a,1000,timeout
y,1,b,5,ok
""",
    "feature_values.arff": """@RELATION values
@ATTRIBUTE instance_id STRING
@ATTRIBUTE repetition NUMERIC
@ATTRIBUTE size NUMERIC
@ATTRIBUTE on NUMERIC
@ATTRIBUTE depth NUMERIC
@DATA
y,1,?,?,?
'x 1',1,4,1,7
'x 1',2,6,1,7
""",
    "feature_costs.arff": """@RELATION costs
@ATTRIBUTE instance_id STRING
@ATTRIBUTE repetition NUMERIC
@ATTRIBUTE basic NUMERIC
@ATTRIBUTE probe NUMERIC
@ATTRIBUTE unused NUMERIC
@DATA
y,1,0.5,9,50
'x 1',1,1,2,50
""",
    "feature_runstatus.arff": """@RELATION status
@ATTRIBUTE instance_id STRING
@ATTRIBUTE repetition NUMERIC
@ATTRIBUTE basic {ok, presolved}
@ATTRIBUTE probe {ok, presolved}
@DATA
'x 1',1,ok,ok
y,1,presolved,presolved
""",
    "cv.arff": """@RELATION cv
@ATTRIBUTE instance_id STRING
@ATTRIBUTE repetition NUMERIC
@ATTRIBUTE fold NUMERIC
@DATA
y,1,1
'x 1',1,2
y,2,2
'x 1',2,1
""",
}


def write_toy(folder, name=None, old="", new=""):
    for file, text in FILES.items():
        assert file != name or old in text
        if file != name or new is not None:
            (folder / file).write_text(text.replace(old, new) if file == name else text, "utf-8-sig", newline="\r\n")
    return folder


def test_a_scenario_is_read_as_the_format_means_it(tmp_path):
    scenario = read_aslib(write_toy(tmp_path))
    assert scenario.instances == ("x 1", "y")
    assert scenario.costs.tolist() == [[15, 1000], [1000, 5]]
    np.testing.assert_array_equal(scenario.features[:, scenario.columns_of()], [[5, 1], [np.nan, np.nan]])
    assert [values.tolist() for values in feature_time(scenario)] == [[3, 0.5], [False, True]]
    assert scenario.folds.tolist() == [2, 1]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("description.txt", "", None, ""),
        ("description.txt", "maximize: false", "", "maximize is missing"),
        ("description.txt", "time: 100", "time: '?'", "algorithm_cutoff_time"),
        ("description.txt", "time: 100", "time: ?", "algorithm_cutoff_time"),
        ("description.txt", "maximize: false", "maximize: [?, false]", "maximize is missing"),
        ("description.txt", "[probe]", "[probe", "not valid YAML"),
        ("description.txt", "[probe]", "[other]", "step 'other'"),
        ("description.txt", "[size]", "[size], requires: probe", "require each other"),
        ("algorithm_runs.arff", "y,1,b,5,ok\n", "", "no run of 'b' on 'y'"),
        ("algorithm_runs.arff", ",b,", ",c,", "no run of 'b', which description.txt lists"),
        ("algorithm_runs.arff", "5,ok", "?,ok", "'b' on 'y' is ok, but has no valid runtime"),
        ("algorithm_runs.arff", "5,ok", "5%", "not valid ARFF"),
        ("algorithm_runs.arff", "2,a,20", "1,a,20", "two rows for instance_id 'x 1'"),
        ("algorithm_runs.arff", "runtime NUMERIC", "time NUMERIC", "no column 'runtime'"),
        ("feature_values.arff", "", None, ""),
        ("feature_values.arff", "y,1,?,?,?\n", "", "no row for instance 'y'"),
        ("feature_values.arff", "size NUMERIC", "width NUMERIC", "no column 'size'"),
        ("feature_costs.arff", "probe NUMERIC", "other NUMERIC", "no column 'probe'"),
        ("feature_costs.arff", "0.5", "-1", "negative time on 'y'"),
        ("cv.arff", "y,1,1\n", "y,1,1\nz,1,1\n", "no run on instance 'z'"),
        ("cv.arff", "y,1,1\n", "y,1,2\n", "one fold"),
        ("cv.arff", "y,1,1\n", "y,1,?\n", "fold of 'y'"),
    ],
)
def test_a_fault_names_its_file_and_cause(name, old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"(?s){name}.*{message}"):
        read_aslib(write_toy(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("'?'", "?"),
        ("'?'", "?\t # unknown"),
        ("'?'", "\n  ?"),
        ("'?'", "\n- ?\n- ?"),
        ("[runtime]", "[runtime, ?, ?]"),
        ("[probe]", "\n  - ?\n  - probe"),
        ("[size]", "[size], requires: ?"),
        ("{a: {}, b: {}}\n", "{a: ?, b: {configuration: ? }}\nalgorithms_stochastic: ?"),
        ("scenario_id: toy", "? scenario_id\n: toy"),
    ],
)
def test_a_bare_question_mark_is_an_unknown_value(old, new, tmp_path):
    scenario = read_aslib(write_toy(tmp_path, "description.txt", old, new))
    assert (scenario.name, scenario.cutoff) == ("toy", 100)
    assert scenario.feature_sets == {"default steps": ["basic", "probe"]}


def test_a_question_mark_inside_a_value_stays(tmp_path):
    assert read_aslib(write_toy(tmp_path, "description.txt", "id: toy", "id: toy, ?")).name == "toy, ?"


def test_steps_that_describe_algorithms_are_left_out_with_a_note(tmp_path):
    steps = "[source, probe]\nalgorithm_feature_steps: {source: {provides: [lines]}}"
    scenario = read_aslib(write_toy(tmp_path, "description.txt", "[probe]", steps))
    assert scenario.feature_sets == {"default steps": ["basic", "probe"]}
    assert "'source' describe algorithms" in scenario.notes[0]


def categorical(folder, kinds, declared="STRING"):
    """b solves the instances of the kind "king's hall", and a all the others."""
    head = "@RELATION r\n@ATTRIBUTE instance_id STRING\n@ATTRIBUTE repetition NUMERIC\n"
    runs = head + "@ATTRIBUTE algorithm STRING\n@ATTRIBUTE runtime NUMERIC\n@ATTRIBUTE runstatus STRING\n@DATA\n"
    values = head + f"@ATTRIBUTE size NUMERIC\n@ATTRIBUTE on {declared}\n@DATA\n"
    for row, kind in enumerate(kinds):
        runs += "".join(f"i{row},1,{name},{5 if (name == 'b') == (kind == HALL) else 90},ok\n" for name in "ab")
        values += f"i{row},1,{row * 7 % 11},{kind}\n"
    folder.mkdir(exist_ok=True)
    for name, text in (("algorithm_runs.arff", runs), ("feature_values.arff", values)):
        (folder / name).write_text(text)
    (folder / "description.txt").write_text(FILES["description.txt"])
    return read_aslib(folder)


@pytest.mark.parametrize("declared", ["STRING", f"{{cave, {HALL}, tower, unheard}}"])
def test_a_categorical_feature_is_learnt_saved_and_exported(declared, tmp_path):
    scenario = categorical(tmp_path, ["?", *["cave", HALL, "tower"] * 30], declared)
    assert scenario.feature_names == ("size", "on=cave", "on=king's hall", "on=tower")
    np.testing.assert_array_equal(scenario.features[:3, 1:], [[np.nan] * 3, [1, 0, 0], [0, 1, 0]])

    write_aslib(scenario, tmp_path / "export")
    again = read_aslib(tmp_path / "export")
    assert (again.feature_names, again.indicators) == (scenario.feature_names, scenario.indicators)
    np.testing.assert_array_equal(again.features, scenario.features)

    train_model(again).save(tmp_path / "model")
    choices = [
        load_model(tmp_path / "model").choose({"size": 3, "on": on}) for on in ("king's hall", "cave", np.nan, "moat")
    ]
    assert [choice.member for choice in choices[:2]] == ["b", "a"]
    assert [bool(choice.warnings) for choice in choices] == [False, False, False, True]


def test_a_category_that_only_a_test_instance_has_does_not_shape_the_selector(tmp_path):
    scores = []
    for last in ("cave", "attic"):
        scenario = categorical(tmp_path / last, [*["cave", HALL, "tower"] * 5, last])
        policy = train_policy(scenario, np.arange(15), selector="regression")
        scores.append(policy.rule.scores(scenario.features[:15, policy.columns]))
    np.testing.assert_array_equal(*scores)


def test_a_column_of_names_is_not_a_category(tmp_path):
    with pytest.raises(InputError, match="column 'on' has over 1000 categories"):
        categorical(tmp_path, [f"name{row}" for row in range(1001)])


def study(instances=tuple(f"day{row}" for row in range(6)), algorithms=("a", "b", "cpsat")):
    random = np.random.default_rng(0)
    runs, features = random.random((6, 3, 2)), random.lognormal(0, 9, (6, 3))
    runs[0, 0, 1] = features[1, 1] = np.nan
    return Scenario(
        name="study",
        instances=instances,
        algorithms=algorithms,
        runs=runs,
        features=features,
        feature_names=["jobs", "mean setup", "no"],
        measure=Measure("loss", "log_ratio"),
        cutoff=2.0,
        steps=[FeatureStep("paper", ["jobs", "mean setup"]), FeatureStep("probes", ["no"], random.random(6))],
        feature_sets={"paper": ["paper"], "all": ["paper", "probes"]},
        charged_runs={"all": runs + 0.1},
        groups=list("ppqqrr"),
        train_only={instances[0]},
        baselines={"exact": algorithms[2]},
        baseline_only={algorithms[2]},
        closed=np.arange(6) < 2,
        notes=["A note."],
    )


def assert_same(read, written):
    for field in ("instances", "algorithms", "feature_names", "measure", "cutoff", "groups", "feature_sets"):
        assert getattr(read, field) == getattr(written, field)
    for field in ("runs", "features", "closed", "testable", "candidates"):
        np.testing.assert_array_equal(getattr(read, field), getattr(written, field))
    np.testing.assert_array_equal(read.charged_runs["all"], written.charged_runs["all"])
    np.testing.assert_array_equal(feature_time(read, "all"), feature_time(written, "all"))
    np.testing.assert_array_equal(assign_folds(read), assign_folds(written))


NAMES = st.text("a1 ,'\"\\%?{}@é\t\n", min_size=1, max_size=4)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(NAMES, min_size=6, max_size=6, unique=True), st.lists(NAMES, min_size=3, max_size=3, unique=True))
def test_an_export_reads_back_exactly_whatever_the_names(tmp_path_factory, instances, algorithms):
    folder = tmp_path_factory.mktemp("export")
    write_aslib(study(instances, algorithms), folder)
    assert_same(read_aslib(folder), study(instances, algorithms))


def test_the_stored_format_opens():
    assert_same(read_aslib(Path(__file__).parents[1] / "data" / "scenario-v1"), study())


def test_runtimes_and_maximised_measures_survive_an_export(tmp_path):
    for index, scenario in enumerate(
        (read_aslib(write_toy(tmp_path)), replace(study(), measure=Measure("accuracy", maximize=True)))
    ):
        write_aslib(scenario, tmp_path / str(index))
        (tmp_path / str(index) / "gcsched.json").unlink()
        read = read_aslib(tmp_path / str(index))
        assert read.measure == scenario.measure
        np.testing.assert_array_equal(read.runs, scenario.runs)


def test_an_export_does_not_overwrite_someone_elses_scenario(tmp_path):
    with pytest.raises(InputError, match="already holds a scenario"):
        write_aslib(study(), write_toy(tmp_path))
    assert read_aslib(tmp_path).name == "toy"


def test_the_virtual_and_single_best_are_the_published_ones(shared):
    published = list(csv.DictReader((shared / "data" / "aslib.csv").read_text().splitlines()))
    assert len(published) == 11
    for row in published:
        costs = read_aslib(shared / "data" / "aslib" / row["scenario"]).costs
        assert costs.min(axis=1).mean() == pytest.approx(float(row["virtual_best"]), abs=1e-3)
        assert costs.mean(axis=0).min() == pytest.approx(float(row["single_best"]), abs=1e-3)


@pytest.mark.parametrize(("name", "maximize"), [("OPENML-WEKA-2017", True), ("CSP-Minizinc-Obj-2016", False)])
def test_quality_scenarios_keep_their_direction(shared, name, maximize):
    scenario = read_aslib(shared / "data" / "aslib" / name)
    best, typical = (scenario.measure.show(costs.mean()) for costs in (scenario.costs.min(axis=1), scenario.costs))
    assert 0 < best < 1
    assert (best > typical) == maximize
