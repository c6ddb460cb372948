import csv
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from experiments import cross_validate, cross_validate_study, run_study
from experiments.report.anytime import contenders, final_ratios, ratio_by, solved_by
from experiments.study_plan import request_key
from experiments.study_planner import StudyPlanner
from gcsched.errors import InputError
from gcsched.formats import write_instance
from portfolio import pick_member
from portfolio.evaluation.evaluate import evaluate
from portfolio.matrix.cost_matrix import Design, read_matrix
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import scenario_to_test
from tests.browser import check_report, chromium
from tests.studies import FakeClock, count_executions, planted_study, twin_days
from tests.support import DATA, run_module
from tuning import load_runs
from tuning.lifecycle import Setup
from tuning.study.study import Study
from tuning.tuner.held_out import tuning_origins
from tuning.tuner.tuning_settings import TuningOptions


def write_days(folder, days):
    for day in days:
        write_instance(day, folder / f"{day.name}.json")
    return folder


@pytest.fixture(scope="module")
def first_call(tmp_path_factory):
    days, study = write_days(tmp_path_factory.mktemp("days"), twin_days(3)), tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as monkeypatch:
        made = count_executions(monkeypatch)
        FakeClock(monkeypatch)
        return run_study("26s", instances=[days], study=study, cutoff=0.005, seeds=1, workers=1), made


@pytest.fixture
def result(first_call):
    return first_call[0]


def test_no_run_is_made_twice_and_the_same_call_again_makes_none(first_call, tmp_path, monkeypatch, capsys, clock):
    result, made = first_call
    study = shutil.copytree(result.portfolio.file.parent, tmp_path / "study")
    assert len(made) == len({task.key for task in made}) >= len(load_runs(study))
    again = count_executions(monkeypatch)
    assert run_study("26s", study=study, workers=1).portfolio.configs == result.portfolio.configs
    assert again == []
    assert "Going on under a budget of 26s" in capsys.readouterr().err


def test_a_studys_report_opens_cleanly_in_a_browser(result):
    with chromium() as browser:
        assert "Tuning made" in check_report(browser, result.report)


def test_a_study_runs_from_files_to_a_report_and_never_tests_on_a_tuning_origin(result):
    study = result.portfolio.file.parent
    with Study.read(study) as opened:
        tuned_on = tuning_origins(opened)
    with (study / "report" / "predictions.csv").open() as file:
        tested = {row["instance"][:2] for row in csv.DictReader(file)}
    assert len(tuned_on) == 1
    assert tested == {"d0", "d1", "d2"} - tuned_on
    assert {"default", "tuned incumbent", "paramils", "tabu"} <= set(result.evaluation.costs)
    assert all(
        title in result.report.read_text("utf-8") for title in ("Table 2", "Figure 7", "Tuning made", "Failed runs")
    )
    members = [member["name"] for member in json.loads((study / "portfolio.json").read_text())["members"]]
    assert len(members) == 9
    assert pick_member(twin_days(4)[-1], study / "model").member in members


def test_the_papers_figures_on_a_planted_study(tmp_path):
    outcome = cross_validate_study(planted_study(tmp_path), folds=2, selector="neighbours")
    with Study.read(tmp_path) as study:
        matrix = read_matrix(study)
    closed, open_ = (contenders(matrix, outcome.evaluation, closed=flag) for flag in (True, False))
    times = np.array([0.1, 0.5, 1.0])
    assert solved_by(closed["virtual best"], times).tolist() == [0, 4, 4]
    assert solved_by(closed["tabu"], times).tolist() == [0, 2, 4]
    assert solved_by(closed["paramils"], times).tolist() == [0, 0, 0]
    assert ratio_by(open_["virtual best"], times) == pytest.approx([1060 / 160, 1, 1])
    assert final_ratios(open_["single best"], damped=False).mean() == 1.5
    own = final_ratios(open_["selector"], damped=False).mean()
    page = outcome.report.read_text("utf-8")
    assert f"the selector removes is {(1.5 - own) / 0.5:.0%}" in page
    assert "4 instances with a known optimum are solved" in page


def test_the_report_judges_the_selector_that_the_study_built(tmp_path):
    with Study.open(planted_study(tmp_path, origins=3), stage="portfolio") as study:
        PortfolioSettings(size=2, selector="neighbours", seed=5).save(study)
    cross_validate.main(study=tmp_path)
    summary = json.loads((tmp_path / "report" / "summary.json").read_text())
    assert (summary["selector"]["name"], summary["selector"]["seed"], len(summary["portfolio"])) == ("neighbours", 5, 2)


def test_a_whole_study_of_version_1_reports_and_keeps_its_plan(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as db:
        db.executescript((DATA / "whole-study-v1.sql").read_text())
    assert cross_validate_study(tmp_path).evaluation.costs["single best"] == pytest.approx([0, 0, np.log(3 / 2)])
    with Study.read(tmp_path) as study:
        planner = StudyPlanner(Setup(budget="1h"), TuningOptions(), {})
        planner.recall(study, study.spec.implementation)
        plan = study.get("study.agenda")
        key = request_key(study, planner.budget, planner.choices)
        assert (plan["key"], plan["cutoff"], plan["shape"]) == (key, 1, [20, 1])


def test_where_tuning_used_every_origin_its_candidates_are_left_out_of_the_report(tmp_path):
    with Study.open(planted_study(tmp_path, origins=2), stage="tuning") as study:
        study.put("tuning.days", ["d0-loose", "d1-tight"])
        design = Design.load(study)
        design.candidates.tuned.append("table2-3")
        design.save(study)
        _, scenario = scenario_to_test(study, read_matrix(study))
    assert scenario.testable.all()
    assert "table2-3" not in scenario.algorithms
    assert any("left out" in line for line in evaluate(scenario, selector="neighbours").verdict.caveats)


def test_days_of_one_origin_are_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="one origin"):
        run_study("1h", instances=[write_days(tmp_path / "days", twin_days(1))], study=tmp_path / "study")
    assert load_runs(tmp_path / "study").empty


def test_a_dry_run_prints_the_plan_and_writes_nothing(tmp_path):
    done = run_module("experiments.study", "--budget", "1week", "--dry-run", "--study", tmp_path / "study")
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("cutoff", "Tuning", "runs", "Report"))
    assert not (tmp_path / "study").exists()
