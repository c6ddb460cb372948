"""A plain function is a solver, from a script, a notebook or a module."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import portfolio
from experiments import cross_validate_study, run_study
from gcsched.errors import InputError
from tests.support import ROOT
from tuning import TargetSpec, load_runs, tune

SPACE = {"x": (0, 1.0), "way": ["a", "b"]}
CELL = """
import functools, math
SCALE = {scale}
@functools.cache
def size(instance):
    return len(instance) * {factor}
def solve(config, instance, seed, cutoff):  # {comment}
    import statistics
    return SCALE * size(instance) + math.fabs(config["x"] - 0.7)
"""


def in_a_notebook(scale=2, factor=1, comment=""):
    names = {"__name__": "__main__"}
    exec(
        compile("\n" * len(comment) + CELL.format(scale=scale, factor=factor, comment=comment), "<cell>", "exec"), names
    )
    return names["solve"]


def version(function):
    return TargetSpec.of_function(function, SPACE).load().version


def test_a_function_changes_with_what_it_refers_to_but_not_with_its_comments():
    assert version(in_a_notebook()) == version(in_a_notebook(comment="a remark"))
    assert len({version(in_a_notebook(**change)) for change in ({}, {"scale": 3}, {"factor": 2})}) == 3


def test_resuming_keeps_the_runs_of_the_same_function_only(tmp_path, capsys):
    options = {"space": SPACE, "instances": ["one", "three"], "study": tmp_path, "workers": 1}
    tune("12runs", target=in_a_notebook(), **options)
    made = len(load_runs(tmp_path))
    tune("12runs", target=in_a_notebook(), **options)
    assert (len(load_runs(tmp_path)), "has changed" in capsys.readouterr().err) == (made, False)
    tune("24runs", target=in_a_notebook(scale=100), **options)
    assert (load_runs(tmp_path)["cost"].min() >= 300, "solver version has changed" in capsys.readouterr().err) == (
        True,
    ) * 2


def test_a_function_changes_with_the_modules_of_the_user_that_it_imports(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_helper.py").write_text("def cost(): return 1")
    (tmp_path / "own_main.py").write_text("from own_helper import cost\ndef solve(c, i, s, t): return cost()")
    target = TargetSpec.of_function(__import__("own_main").solve, SPACE)
    before = target.load().version
    (tmp_path / "own_helper.py").write_text("def cost(): return 22")
    assert target.load().version != before


def test_a_script_needs_no_main_guard_and_its_study_goes_on_from_the_command_line(tmp_path):
    call = f"import tuning; tuning.tune('12runs', target=solve, space={SPACE}, instances=['a', 'bb'], workers=1)"
    (tmp_path / "script.py").write_text(CELL.format(scale=1, factor=1, comment="") + call)
    for command in (["script.py"], ["-m", "tuning.run", "--budget", "24runs", "--workers", "1"]):
        subprocess.run([sys.executable, *command], cwd=tmp_path, check=True, env={"PYTHONPATH": str(ROOT)})
    assert (
        load_runs(tmp_path / "study")["status"].tolist() == ["ok"] * len(load_runs(tmp_path / "study")) != ["ok"] * 12
    )


def test_an_object_is_timed_for_the_runtime_objective(case):
    case("python-runtime")
    target = TargetSpec.from_options("toy:Solver", None, None, objective="runtime")
    assert tune("24runs", target=target, instances=["in"], cutoff=60, workers=1).incumbent == {"mode": "fast"}


def by_size(config, instance, seed, cutoff):
    return {"seconds": 0.5 if (config["way"] == "b") == (instance >= 20) else 1}


@pytest.mark.parametrize("mean", ["arithmetic", "geometric"])
def test_a_study_goes_from_a_function_to_a_chosen_configuration(tmp_path, mean):
    sizes = pd.DataFrame({"size": range(40), "kind": list("xy" * 20), "feature_seconds": 0.05})
    options = {"objective": "runtime", "reported_time": True, "deterministic": True, "mean": mean, "folds": 3}
    arguments = {"space": {"way": ["a", "b"]}, "instances": range(40), "features": sizes, "cutoff": 4, "workers": 1}
    result = run_study("1h", target=by_size, study=tmp_path, subset=4, **arguments, **options)
    assert result.evaluation.verdict.use_selector
    assert portfolio.load_model(tmp_path / "model").choose({"size": 35, "kind": "x"}).config == {"way": "b"}
    new = pd.DataFrame({"size": [2, 38], "kind": ["x", "y"]})
    assert [advice.setting.config["way"] for advice in portfolio.advise(tmp_path, new)] == ["a", "b"]
    summary = json.loads((tmp_path / "report" / "summary.json").read_text())
    default, selector = summary["baselines"]["default"], summary["against_single_best"]["selector"]
    assert default["geometric_mean"] < default["par10"] and default["timeouts"] == 0
    assert 0.549 < selector["par10"] < 0.7  # half a second, and its features
    assert (selector["cost"] == selector["par10"]) == (mean == "arithmetic")
    assert cross_validate_study(tmp_path).evaluation.verdict == result.evaluation.verdict


def test_a_function_gives_the_features_of_what_the_solver_gets(tmp_path):
    for size in (1, 2, 3):
        (tmp_path / f"{size}.txt").write_text("x" * size)
    call = {"space": SPACE, "instances": sorted(tmp_path.glob("*.txt")), "study": tmp_path / "study", "workers": 1}
    tune("12runs", target=lambda *_: 1, features=lambda path: {"size": len(Path(path).read_text())}, **call)
    from tests.studies import feature
    from tuning.study.study import Study

    with Study.read(tmp_path / "study") as study:
        assert feature(study, "size") == {"1": 1, "2": 2, "3": 3}


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ({"space": None}, "a function needs one"),
        ({"space": {"x": ("a", "b")}}, "choices are a list"),
        ({"space": [1, 2]}, "not a ConfigurationSpace"),
        ({"target": lambda config: 1}, r"solve\(config, instance, seed, cutoff\)"),
        ({"target": 3}, "is no function"),
        ({"objective": "time"}, "runtime"),
        ({"maximise": True}, "did you mean 'maximize'"),
        ({"instances": 20}, "range"),
        ({"instances": [{"n": 1}]}, "give names"),
        ({"instances": ["missing/"]}, "no instance file"),
        ({"features": lambda name: 3}, "returns a mapping"),
        ({"features": pd.DataFrame({"size": [1]}, ["a"])}, "no row for 1 of the instances"),
        ({"answers": [1]}, "a mapping from instance to answer"),
    ],
)
def test_a_wrong_argument_is_refused_with_its_remedy(tmp_path, wrong, remedy):
    call = {"target": by_size, "space": SPACE, "instances": ["a", "b"], "study": tmp_path, "workers": 1}
    with pytest.raises(InputError, match=remedy):
        run_study("10min", **call | wrong)
