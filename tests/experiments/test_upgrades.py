"""A study outlives the solver that it was made with."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass, replace

import pytest

from experiments import cross_validate_study
from experiments.study_planner import StudyPlanner
from gcsched.algorithms import ALGORITHMS
from gcsched.config import NAMED, version_of
from gcsched.errors import InputError
from gcsched.model.check import violations
from gcsched.support.parameters import number
from portfolio import build_portfolio, pick_member
from tests.studies import CUTOFF, add_days, count_executions, planted_study, raise_version, twin_days
from tests.support import DATA
from tuning import load_runs, study_status
from tuning.lifecycle import Session, Setup
from tuning.runs import Attempt, RunRequest
from tuning.study.study import Study
from tuning.tuner.analysis import ablation_path, incumbent_history
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import tuning_result
from tuning.tuner.tuning_settings import Settings, TuningOptions
from tuning.workers.runner import Runner

OLDER = "older solver"


@dataclass(frozen=True)
class WiderSearch(ALGORITHMS["search"].parameters):
    novelty: float = number(0.5, 0, 1)


def warns_of_a_change(day, model):
    return any("solver has changed" in warning for warning in pick_member(day, model).warnings)


@pytest.fixture
def released(shared, tmp_path):
    folder = tmp_path / "study"
    shutil.copytree(shared / "data" / "released" / "study", folder, copy_function=shutil.copyfile)
    for path in (folder, folder / "model", folder / "report"):
        path.chmod(0o755)
    return folder


def test_the_released_study_is_read_without_a_change_to_its_file(released):
    store = released / "study.sqlite"
    before, summary = store.read_bytes(), json.loads((released / "report" / "summary.json").read_text())
    store.chmod(0o444)
    status = study_status(released)
    assert (status.runs, status.unused_runs, status.ratio) == (511, 0, 1)
    assert set(load_runs(released)["version"]) == {"aco-1"}
    page = cross_validate_study(released).report.read_text("utf-8")
    assert json.loads((released / "report" / "summary.json").read_text())["cost"] == pytest.approx(summary["cost"])
    assert "Tuning made" in page
    assert OLDER not in page
    assert Session(StudyPlanner(Setup(released, budget=180, workers=2), TuningOptions(), {})).preview().begun
    assert store.read_bytes() == before


def test_the_released_model_plans_a_day(released, monkeypatch):
    raise_version(monkeypatch, "search")
    day = twin_days(1)[0]
    assert not violations(day, pick_member(day, released).solve(day, iterations=1).schedule)
    assert not warns_of_a_change(day, released)


def test_the_released_study_is_completed_without_repeating_a_run(released, monkeypatch):
    raise_version(monkeypatch, "search", parameters=WiderSearch)
    with Study.read(released) as study:
        tuned = tuning_result(study)
    made = count_executions(monkeypatch, pretend=True)
    assert build_portfolio(released, workers=1).days == 40
    assert 0 < len(made) == len(load_runs(released)) - 511 == 88 + 40  # those that were missing, and the default's
    with Study.read(released) as study:
        assert tuning_result(study) == tuned
    assert tuned.trials > 50


def test_a_store_of_version_1_gives_each_run_the_versions_of_its_own_algorithms(tmp_path):
    configs = [NAMED["table2-1"], NAMED["default"], NAMED["table2-1"] | {"local_search": "search"}, NAMED["cpsat"]]
    with Study.open(tmp_path, stage="test") as study:
        [day, _] = add_days(study, twin_days(1))
        study.put("solver", {"version": "b40b6d6b5598", "offset": 60})
        for config in configs:
            key = study.key(RunRequest(config, day.name, 0, 1))._replace(version="b40b6d6b5598")
            study.history.record(key, config, Attempt(trace=((0, 1),)), attempts=1, stage="test", at=0)
    with closing(sqlite3.connect(tmp_path / "study.sqlite", isolation_level=None)) as db:
        db.execute("ALTER TABLE runs DROP COLUMN gap")
        db.executescript("ALTER TABLE runs DROP COLUMN answer; UPDATE meta SET version = 1")
        expected = ["aco-1", "search-1", "aco-1+search-1", "cpsat-1"]
        assert load_runs(tmp_path)["version"].tolist() == expected
        Study.open(tmp_path, stage="test").close()
        assert [version for (version,) in db.execute("SELECT version FROM runs ORDER BY id")] == expected
        assert db.execute("SELECT version FROM meta").fetchall() == [(4,)]


def test_a_damaged_store_of_version_1_is_not_half_upgraded(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db:
        db.executescript((DATA / "study-v1.sql").read_text() + "DELETE FROM state WHERE key = 'tuning.latest';")
        with pytest.raises(InputError, match="damaged"):
            Study.open(tmp_path, stage="test")
        assert db.execute("SELECT version FROM meta").fetchall() == [(1,)]


def test_a_model_warns_only_when_the_member_that_it_picks_has_changed(tmp_path, monkeypatch):
    build_portfolio(planted_study(tmp_path, origins=2), size=2, workers=1)
    day = twin_days(3)[-1]
    raise_version(monkeypatch, "search")
    assert not warns_of_a_change(day, tmp_path)
    raise_version(monkeypatch, "aco")
    assert warns_of_a_change(day, tmp_path)


def test_a_model_that_reads_probes_warns_when_their_search_has_changed(tmp_path, monkeypatch):
    build_portfolio(planted_study(tmp_path), size=2, workers=1, feature_set="probing", selector="neighbours")
    day = twin_days(1)[0]
    before = pick_member(day, tmp_path).warnings
    raise_version(monkeypatch, "search")
    (added,) = set(pick_member(day, tmp_path).warnings) - set(before)
    assert "probes' search has changed" in added


@pytest.fixture
def extended(tmp_path, monkeypatch):
    """A study whose incumbent is a search, and the list of its executions."""
    made = count_executions(monkeypatch, pretend=True)
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, twin_days(4))
        study.note_cutoff("tuning", CUTOFF)
        record = Settings("extended", seed=0, instances=1, rounds=1).search(study, CUTOFF)
        winner = record.default | {"tries": 3}
        record.features, record.references, record.winners = [[0.0]], [100.0], [winner]
        record.trajectory = [TrajectoryEntry(seconds=1.0, trials=2, round=1, point=winner)]
        record.accepted = winner
        record.save(study)
        requests = [
            RunRequest(point, day, 0, record.cutoff) for point in (record.default, winner) for day in record.instances
        ]
        runner.run_all(replace(request, search=record.key) for request in requests)
    build_portfolio(tmp_path, workers=1, selector="neighbours")
    made.clear()
    return tmp_path, made


def tuning_as_reported(folder):
    with Study.read(folder) as study:
        record = TuningRecord.current(study)
        return tuning_result(study), incumbent_history(study, record).to_dict(), ablation_path(study, record).to_dict()


def test_a_new_search_leaves_the_old_report_whole_and_only_its_runs_are_redone(extended, monkeypatch):
    folder, made = extended
    old, tuning, runs = cross_validate_study(folder), tuning_as_reported(folder), load_runs(folder)
    assert OLDER not in old.report.read_text("utf-8")
    raise_version(monkeypatch, "search", parameters=WiderSearch)
    assert tuning_as_reported(folder) == tuning
    for _ in range(2):  # the second time, a writer has noted the new version
        again = cross_validate_study(folder)
        page = again.report.read_text("utf-8")
        assert again.evaluation.costs["tuned incumbent"].tolist() == old.evaluation.costs["tuned incumbent"].tolist()
        assert OLDER in page and "Tuning made" in page and "not among" not in page
        assert pick_member(twin_days(5)[-1], folder).member
        Study.open(folder, stage="test").close()
    build_portfolio(folder, workers=1)
    assert {task.key.version for task in made} == {version_of({"algorithm": "search"})}
    searches = runs[runs["version"].str.contains("search")]
    assert len(made) == (searches.query("seed == 0")["config_id"].value_counts() == 8).sum() * 8 == 16
    assert OLDER not in cross_validate_study(folder).report.read_text("utf-8")


def test_a_parameter_that_changes_no_result_costs_no_run(extended, monkeypatch):
    folder, made = extended
    monkeypatch.setitem(ALGORITHMS, "search", ALGORITHMS["search"]._replace(parameters=WiderSearch))
    assert build_portfolio(folder, workers=1).days == 8
    assert made == []
