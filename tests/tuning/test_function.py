"""A plain function is a solver, from a script, a notebook or a module."""

import base64
import json
import os
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import portfolio
from experiments import cross_validate_study, run_study
from gcsched.errors import InputError
from tests.support import ROOT
from tuning import TargetSpec, load_runs, tune
from tuning.study.study import Study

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


def run_python(*words, folder, **variables):
    environment = {"PYTHONPATH": str(ROOT), **variables}
    return subprocess.run([sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True)


RESUME = ["-m", "tuning.run", "--budget", "24runs", "--workers", "1"]
CALL = f"tuning.tune('12runs', target=solve, space={SPACE}, instances=['a', 'bb'], workers=1)"
SECRET_SCRIPT = f"""
import os, tuning
class Marker:
    def __reduce__(self):
        return open, ("LOADED", "a")
MARKER, LICENCE = Marker(), os.environ["LICENCE"]
def solve(config, instance, seed, cutoff):
    assert MARKER and LICENCE
    return config["x"]
{CALL}
"""


def holds_text(folder, text):
    """Plainly, or in base64 at any of its three offsets."""
    spellings = [text.encode(), *(base64.b64encode(text[offset:].encode())[:-4] for offset in range(3))]
    return any(word in file.read_bytes() for file in folder.rglob("*") if file.is_file() for word in spellings)


def test_a_scripts_function_is_not_stored_and_a_dry_run_needs_none_of_it(tmp_path):
    (tmp_path / "script.py").write_text(SECRET_SCRIPT)
    assert run_python("script.py", folder=tmp_path, LICENCE="dummy-key-12345").returncode == 0
    (tmp_path / "LOADED").unlink()
    assert not holds_text(tmp_path / "study", "dummy-key-12345")
    planned = run_python("-m", "experiments.study", "--budget", "1h", "--cutoff", "1", "--dry-run", folder=tmp_path)
    assert (planned.returncode, "Plan for" in planned.stdout, (tmp_path / "LOADED").exists()) == (0, True, False)
    refused = run_python(*RESUME, folder=tmp_path)
    assert (refused.returncode, "with target=solve" in refused.stderr) == (2, True)
    assert len(load_runs(tmp_path / "study")) == 12


def test_a_modules_function_goes_on_from_the_command_line_and_a_dry_run_does_not_import_it(tmp_path):
    (tmp_path / "own.py").write_text("open('LOADED', 'a')\n" + CELL.format(scale=1, factor=1, comment=""))
    assert run_python("-c", f"import tuning; from own import solve; {CALL}", folder=tmp_path).returncode == 0
    (tmp_path / "LOADED").unlink()
    assert (run_python(*RESUME, "--dry-run", folder=tmp_path).returncode, (tmp_path / "LOADED").exists()) == (0, False)
    assert run_python(*RESUME, folder=tmp_path).returncode == 0
    assert load_runs(tmp_path / "study")["status"].tolist() == ["ok"] * 24


def test_a_portfolio_is_built_with_the_function_of_this_process_or_with_the_one_that_is_given(tmp_path, monkeypatch):
    tune("12runs", target=in_a_notebook(), space=SPACE, instances=["a", "bb"], study=tmp_path, workers=1)
    options = {"features": lambda name: {"size": len(name)}, "size": 2, "workers": 1}
    members = portfolio.build_portfolio(tmp_path, **options).members
    made = len(load_runs(tmp_path))
    monkeypatch.setattr("tuning.study.stored_target._functions_of_this_process", {})
    with pytest.raises(InputError, match="with target=solve"):
        portfolio.build_portfolio(tmp_path, **options)
    assert portfolio.build_portfolio(tmp_path, target=in_a_notebook(), **options).members == members
    assert len(load_runs(tmp_path, everything=True)) == made


@pytest.mark.parametrize("is_from_a_module", [False, True])
def test_the_upgrade_removes_a_stored_function_and_keeps_its_runs(is_from_a_module, tmp_path, monkeypatch):
    secret = "dummy-key-12345" * 1000
    function = by_size if is_from_a_module else lambda *_: len(secret)
    options = {"space": SPACE, "instances": [1, 30], "study": tmp_path, "workers": 1}
    if is_from_a_module:
        options |= {"objective": "runtime", "reported_time": True, "cutoff": 4}
    tune("12runs", target=function, **options)
    pickled = TargetSpec.of_function(function, SPACE).function
    if is_from_a_module:  # as if this test module could be imported
        pickled = replace(pickled, data=base64.b64encode(pickle.dumps(json.dumps, 5)).decode())
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db, db:
        db.execute(
            "UPDATE state SET value = json_set(value, '$.function.data', ?) WHERE key = 'target'", [pickled.data]
        )
        db.execute("ALTER TABLE runs DROP COLUMN gap")
        db.execute("UPDATE meta SET version = 3")
    assert holds_text(tmp_path, secret[:60]) != is_from_a_module
    monkeypatch.setattr("tuning.study.stored_target._functions_of_this_process", {})
    with Study.read(tmp_path) as study:
        assert (study.spec.function.data, study.spec.function.reference) == ("", "json:dumps" * is_from_a_module)
    tune("12runs", target=function, **options)
    assert not holds_text(tmp_path, secret[:60])
    assert len(load_runs(tmp_path)) == len(load_runs(tmp_path, everything=True)) == 12


def test_runs_of_a_deterministic_function_are_set_aside_once_its_data_has_changed(tmp_path, capsys):
    data = tmp_path / "best.txt"

    def solve(config, instance, seed, cutoff):
        return 1 + (config["x"] - int(data.read_text())) ** 2

    options = {"space": {"x": (0, 9)}, "instances": range(1, 4), "deterministic": True, "workers": 1}
    incumbents, said = [], []
    for best, budget in ((1, "60runs"), (1, "60runs"), (8, "120runs"), (8, "120runs")):
        data.write_text(str(best))
        incumbents.append(tune(budget, target=solve, cutoff=60, study=tmp_path / "study", **options).incumbent["x"])
        said.append("gave another result" in capsys.readouterr().err)
    assert (incumbents, said) == ([1, 1, 8, 8], [False, False, True, False])


def test_a_function_that_never_repeats_keeps_its_runs(tmp_path, capsys):
    options = {"space": SPACE, "instances": ["a"], "deterministic": True, "study": tmp_path, "workers": 1}
    for _ in range(2):
        tune("8runs", target=lambda *_: 1 + int.from_bytes(os.urandom(4)), **options)
    assert "differ from each other" in capsys.readouterr().err
    assert len(load_runs(tmp_path)) == len(load_runs(tmp_path, everything=True))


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

    with Study.read(tmp_path / "study") as study:
        assert feature(study, "size") == {"1": 1, "2": 2, "3": 3}


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ({"space": None}, "a function needs one"),
        ({"space": {"x": ("a", "b")}}, "choices are a list"),
        ({"space": [1, 2]}, "not a ConfigurationSpace"),
        ({"target": lambda config: 1}, r"solve\(config, instance, seed, cutoff\)"),
        ({"target": 3}, "is not a function"),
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
