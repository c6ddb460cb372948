import json
import re
import shutil

import pytest

from gcsched.config import NAMED
from gcsched.errors import InputError
from gcsched.formats import read, read_schedule, write_instance
from gcsched.model.check import violations
from portfolio import build_portfolio, pick_member
from portfolio.matrix.portfolio_session import PortfolioPlanner
from tests.studies import CUTOFF, add_days, count_executions, planted_study, twin_days
from tests.support import DATA, run_module
from tuning import load_runs, study_status
from tuning.lifecycle import Session, Setup
from tuning.study.study import Study

MODEL = DATA / "study-model-v1"


def preview(study, seeds=None, **setup):
    return Session(PortfolioPlanner(Setup(study, **setup), {"seeds": seeds})).preview()


def test_the_planted_members_are_picked_and_no_stored_run_is_made_again(tmp_path, monkeypatch):
    made = count_executions(monkeypatch, pretend=True)
    planted_study(tmp_path)
    portfolio = build_portfolio(tmp_path, size=2, workers=1)
    best = [(m.name, m.best_closed, m.best_open, m.best_total) for m in portfolio.members]
    assert best == [("table2-3", 2, 8, 10), ("table2-9", 2, 8, 10)]
    assert made == []
    members = json.loads(portfolio.file.read_text())["members"]
    assert [(m["name"], m["config"]) for m in members] == [(name, NAMED[name]) for name in ("table2-3", "table2-9")]
    loose, tight = twin_days(12)[-2:]
    assert [pick_member(day, tmp_path).member for day in (loose, tight)] == ["table2-3", "table2-9"]


def test_a_second_seed_and_a_new_day_cost_only_their_own_runs(tmp_path, monkeypatch):
    made = count_executions(monkeypatch)
    first, second = (tmp_path / f"{name}.json" for name in "ab")
    for day, path in zip(twin_days(1), (first, second), strict=True):
        write_instance(day, path)
    study = tmp_path / "study"
    assert build_portfolio(study, instances=[first], cutoff=0.005, workers=1).days == 1
    assert preview(study, instances=[second], seeds=2).shares["portfolio"].missing == 30
    assert build_portfolio(study, instances=[second], seeds=2, workers=1).cutoff == 0.005
    assert len(made) == len(load_runs(study)) == 40


def test_runs_at_the_portfolios_own_cutoff_are_current_until_it_changes(tmp_path):
    with Study.open(planted_study(tmp_path, origins=1), stage="tuning") as study:
        study.note_cutoff("tuning", 60)
    status = study_status(tmp_path)
    assert (len(load_runs(tmp_path)), status.runs, status.cutoffs) == (20, 20, {"tuning": 60, "portfolio": CUTOFF})
    build_portfolio(tmp_path, cutoff=0.005, workers=1)
    assert set(load_runs(tmp_path)["cutoff"]) == {0.005}
    assert study_status(tmp_path).unused_runs == 20


def test_files_of_which_none_is_a_day_are_refused(tmp_path):
    with pytest.raises(InputError, match="is a day"):
        build_portfolio(tmp_path, instances=[DATA / "planner" / "shop.toml"], workers=1)


def test_a_small_budget_is_refused_with_one_that_is_enough(tmp_path):
    study = tmp_path / "study"
    with pytest.raises(InputError, match="would be enough") as refusal:
        build_portfolio(study, budget="30s", cutoff="10s", instances=[DATA / "cases"], workers=2)
    assert not study.exists()
    enough = re.search(r"A budget of (\S+) would", str(refusal.value))[1]
    assert (
        preview(study, budget=enough, cutoff="10s", instances=[DATA / "cases"], workers=2).shares["portfolio"].missing
        == 100
    )


def test_the_cutoff_is_tunings_unless_the_budget_forbids(tmp_path):
    with Study.open(tmp_path, stage="tuning") as study:
        add_days(study, twin_days(5))
        study.note_cutoff("tuning", 60)
    assert preview(tmp_path, workers=2).cutoff == 60
    assert preview(tmp_path, budget="1day", workers=2).cutoff == 60
    short = preview(tmp_path, budget="2min", workers=2)
    assert 1 < short.cutoff < 60
    assert short.seconds <= 108


@pytest.mark.parametrize(
    "options", [{"size": 0}, {"seeds": 0}, {"selector": "oracle"}, {"feature_set": "x"}, {"baselines": ["gurobi"]}]
)
def test_bad_options_are_refused_before_a_study_is_made(tmp_path, options):
    with pytest.raises(InputError):
        build_portfolio(tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()


def test_a_stored_model_says_why_and_warns_only_when_far_from_training():
    near = pick_member(twin_days(4)[-1], MODEL, time_limit=CUTOFF)
    far = pick_member(twin_days(1, jobs=400)[1], MODEL, time_limit=100 * CUTOFF)
    assert (near.member, near.config) == ("table2-9", NAMED["table2-9"])
    assert near.reasons
    assert not any("far from" in warning for warning in near.warnings)
    assert any("time limit of 3min20s is far" in warning for warning in far.warnings)
    assert any("instance is far" in warning for warning in far.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"configs": {}}, "has no configuration"),
        ({"cutoff": -1}, "damaged"),
        ({"cutoff": "soon"}, "damaged"),
        ({"features_version": 99}, "another release's features"),
        ({"builtin": False}, "your own solver"),
    ],
)
def test_a_damaged_or_foreign_model_is_refused(tmp_path, change, message):
    folder = shutil.copytree(MODEL, tmp_path / "model")
    header = json.loads((folder / "model.json").read_text())
    header["metadata"] |= change
    (folder / "model.json").write_text(json.dumps(header))
    with pytest.raises(InputError, match=message):
        pick_member(twin_days(1)[0], folder)


def test_the_command_solves_a_spreadsheet_with_the_member_that_it_names(tmp_path):
    jobs, shop, out = DATA / "planner" / "jobs.csv", DATA / "planner" / "shop.toml", tmp_path / "plan.json"
    done = run_module("portfolio.solve", jobs, "--shop", shop, "--model", MODEL, "--time-limit", "0.05", "--out", out)
    assert done.returncode == 0, done.stderr
    schedule = read_schedule(out)
    assert not violations(read(jobs, shop=shop), schedule)
    assert done.stdout.startswith(f"Picked {schedule.config}.")
