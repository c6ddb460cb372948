"""Studies that the releases themselves wrote, with `tuning.run`, `portfolio.build` and `experiments.cross_validate`.

Each archive has a study, its solver's files, and in `expected.json` what that release read from it. The store is an
SQL dump, with $FOLDER for the folder that it was made in, and $HIGHS for that solver's version.
"""

import json
import sqlite3
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from experiments import cross_validate_study
from gcsched import read, violations
from portfolio import build_portfolio, load_model, pick_member, solve_file
from tests.solver_files import needs
from tests.studies import count_executions
from tests.support import DATA
from tuning import load_runs, study_status, tune
from tuning.backends import BACKENDS
from tuning.backends.installed import installed
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.tuner.tuning_result import tuning_result

SCHEDULER = ["0.1.0-paper", "0.2.0-extended"]
OLDER_SEARCH = "0.2.0-extended"
OWN_SOLVERS = ["0.2.0-program", "0.2.0-python", "0.3.0-runtime"]
HIGHS = [pytest.param("0.3.0-highs", marks=needs("highs"))]
"""It was made with `--option mip_rel_gap=0.0001`."""


@pytest.fixture
def study(name, tmp_path, monkeypatch):
    with zipfile.ZipFile(DATA / "studies" / f"{name}.zip") as archive:
        archive.extractall(tmp_path)
    dump = (tmp_path / "study.sql").read_text().replace("$FOLDER", str(tmp_path))
    if "$HIGHS" in dump:
        dump = dump.replace("$HIGHS", installed(BACKENDS["highs"]).version_tag)
    with closing(sqlite3.connect(tmp_path / "study" / "study.sqlite")) as db:
        db.executescript(dump)
    monkeypatch.chdir(tmp_path)
    # A restart repeats one run of a deterministic target as a check, which these tests must not take for a lost run.
    monkeypatch.setattr("tuning.lifecycle.set_runs_aside_if_results_changed", lambda *_: None)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path / "study"
    sys.modules.pop("slope", None)
    sys.modules.pop("steep", None)


def as_written(study, config):
    return study.solver.setting(config).config if study.spec.kind == "ready" else config


def stored(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize("name", SCHEDULER + OWN_SOLVERS + HIGHS)
def test_it_is_read_whole_and_without_a_change_to_its_store(study, name):
    before, summary = (study / "study.sqlite").read_bytes(), stored("study/report/summary.json")
    status, runs, expected = study_status(study), load_runs(study), stored("expected.json")
    assert (len(runs), runs["cost"].sum()) == (expected["runs"], pytest.approx(expected["total_cost"]))
    assert status.unused_runs == 0
    with Study.read(study) as opened:
        assert as_written(opened, tuning_result(opened).incumbent) == stored("study/incumbent.json")["config"]
    page = cross_validate_study(study).report.read_text("utf-8")
    assert stored("study/report/summary.json")["cost"] == pytest.approx(summary["cost"])
    assert "Tuning made" in page and ("older solver" in page) == (name == OLDER_SEARCH)
    assert (study / "study.sqlite").read_bytes() == before


@pytest.mark.parametrize("name", SCHEDULER + OWN_SOLVERS + HIGHS)
def test_building_its_portfolio_again_repeats_no_run_that_still_stands(study, name, monkeypatch):
    before, members = load_runs(study), stored("study/portfolio.json")["members"]
    made = count_executions(monkeypatch, pretend=True)
    built = build_portfolio(study, workers=1)
    with Study.read(study) as opened:
        old = {opened.key(RunRequest(run.config, run.instance, run.seed, run.cutoff)) for run in before.itertuples()}
        rebuilt = [(member.name, as_written(opened, built.configs[member.name])) for member in built.members]
    if name == OLDER_SEARCH:
        assert made and all("search" in task.key.version for task in made if task.key in old)
        return
    assert not old & {task.key for task in made}
    if name.startswith("0.1.0"):  # it did not run the default
        assert [task.config["algorithm"] for task in made] == ["search"] * built.days
    else:
        assert made == []
        assert [(m["name"], m["config"]) for m in members] == rebuilt


@pytest.mark.parametrize("name", SCHEDULER)
def test_its_model_plans_a_day_with_the_same_member(study, name):
    day = read("days/day-0-002-tight.json")
    pick = pick_member(day, study / "model")
    assert pick.member == stored("expected.json")["pick"]
    assert any("solver has changed" in warning for warning in pick.warnings) == (name == OLDER_SEARCH)
    assert not violations(day, pick.solve(day, iterations=1).schedule)


@pytest.mark.parametrize("name", OWN_SOLVERS)
def test_its_model_chooses_the_same_member(study):
    assert load_model(study / "model").choose({"best": 0.5, "size": 0.5}).member == stored("expected.json")["pick"]


@pytest.mark.parametrize("name", HIGHS)
def test_its_model_solves_a_file_with_the_same_member(study):
    solution = solve_file("models/knapsack5.lp", study / "model")
    assert (solution.status, solution.member) == ("optimal", stored("expected.json")["pick"])


@pytest.mark.parametrize("name", HIGHS)
def test_the_same_flags_with_a_larger_budget_keep_all_its_runs(study, monkeypatch):
    before = len(load_runs(study))
    made = count_executions(monkeypatch, pretend=True)
    tune("80runs", study=study, solver="highs", options={"mip_rel_gap": 0.0001}, workers=1)
    assert made
    assert len(load_runs(study)) == before + len(made)


@pytest.mark.parametrize("name", ["0.3.0-runtime"])
def test_under_the_gap_objective_only_its_unsolved_runs_are_made_again(study, monkeypatch):
    before = {(run.config_id, run.instance): run.status for run in load_runs(study).itertuples()}
    monkeypatch.setenv("STEEP_BOUNDS", "1")
    made = count_executions(monkeypatch)
    options = {"objective": "gap", "reported_time": True, "deterministic": True}
    assert tune("40runs", study=study, target="steep:Target", workers=1, **options).incumbent == {"x": 0}
    build_portfolio(study, workers=1)
    assert {before.get((task.key.config_id, task.name)) for task in made} - {None, "capped"} == {"unsolved"}
    hard = load_runs(study).query("instance == 'hard'")
    assert hard["cost"].tolist() == pytest.approx([0.01 * (1 + config["x"]) for config in hard["config"]])
