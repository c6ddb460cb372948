"""The candidates' race, on runs that are made up."""

import random
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from experiments import cross_validate_study
from experiments.study_planner import StudyPlanner
from experiments.study_session import run_stages
from gcsched.config import NAMED, TABLE2
from portfolio import build_portfolio, load_model, pick_member
from portfolio.matrix.candidate_race import race_candidates
from portfolio.matrix.candidates import Candidates, Dropped, choose_candidates
from portfolio.matrix.cost_matrix import Design, read_matrix
from portfolio.matrix.portfolio_session import PortfolioPlanner, run_portfolio
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tests.studies import CUTOFF, add_days, count_executions, planted_study, twin_days
from tuning.lifecycle import Session, Setup
from tuning.runs import Attempt, RunRequest, config_id
from tuning.study.study import Study
from tuning.targets.scheduler_solver import SchedulerSolver
from tuning.tuner.held_out import running_order, tuning_origins
from tuning.tuner.training_subset import survey
from tuning.tuner.tuning_record import TrajectoryEntry, TuningRecord
from tuning.tuner.tuning_result import TuningResult
from tuning.tuner.tuning_settings import Settings, TuningOptions
from tuning.workers.runner import Runner

QUICK = {"workers": 1, "selector": "neighbours"}


def tuned_study(folder, origins):
    """An extended study whose incumbent is the default, with four other finds."""
    with Study.open(folder, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, twin_days(origins))
        study.note_cutoff("tuning", CUTOFF)
        record = Settings("extended", seed=0, instances=6, rounds=1).search(study, CUTOFF)
        surveys = survey(study, list(map(study.instance, record.instances)))
        record.features, record.references = (
            [list(s.features.values()) for s in surveys],
            [s.reference for s in surveys],
        )
        record.winners, record.trajectory = (
            [record.default],
            [TrajectoryEntry(seconds=1, trials=1, round=1, point=record.default)],
        )
        record.save(study)
        finds = [record.default | {"tries": tries} for tries in range(1, 5)]
        runner.run_all(RunRequest(point, record.instances[0], 1000, CUTOFF, record.key) for point in finds)
    return folder


def noisy(task, factor=1.0):
    """Every search is as good as any other, but for 10% of luck. The paper's colonies are ten times worse."""
    luck = random.Random(str((task.name, task.config.get("tries"), task.key.seed))).uniform(0.9, 1.1)
    return Attempt(trace=((0.001, 1e4 * luck * factor * (10 if task.config["algorithm"] == "aco" else 1)),))


def test_equal_candidates_leave_the_default_and_hopeless_ones_never_meet_a_test_day(tmp_path, monkeypatch):
    made = count_executions(monkeypatch, pretend=noisy)
    build_portfolio(tuned_study(tmp_path, 16), seeds=2, **QUICK)
    with Study.read(tmp_path) as study:
        tuned_on, candidates = tuning_origins(study), Design.load(study).candidates
    colonies = [task.name for task in made if task.config["algorithm"] == "aco"]
    assert set(candidates.dropped) == set(TABLE2)
    assert {name.partition("-")[0] for name in colonies} <= tuned_on

    outcome = cross_validate_study(tmp_path)
    verdict = outcome.evaluation.verdict
    assert (verdict.use_selector, verdict.advice) == (False, "default")
    assert verdict.command == "gcsched solve DAY"
    assert "9 candidates lost the race" in outcome.report.read_text("utf-8")
    pick = pick_member(twin_days(1)[0], tmp_path)
    assert (pick.config, pick.warnings, pick.runners_up) == (NAMED["default"], (), {})
    assert not load_model(tmp_path / "model").uses_features

    made.clear()
    build_portfolio(tmp_path, workers=1)
    assert made == []


def test_a_poor_candidate_that_leads_on_one_day_earns_a_place_and_a_close_one_does_not(tmp_path, monkeypatch):
    def run(task):
        factors = {1: 1.01, 2: 0.9 if task.name == days[0] else 3, 3: 1.6}
        return Attempt(trace=((0.001, 1e6 * factors.get(task.config.get("tries"), 1)),))

    count_executions(monkeypatch, pretend=noisy)
    with Study.open(tuned_study(tmp_path, 6), stage="portfolio") as study, Runner(study, 1) as runner:
        count_executions(monkeypatch, pretend=run)
        days = TuningRecord.load(study).instances
        configs = {"default": NAMED["default"]} | {f"find-{k}": NAMED["default"] | {"tries": k} for k in (1, 2, 3)}
        field = Candidates(configs, {"default": "default"}, contested=list(configs)[1:], places=2)
        dropped = race_candidates(study, runner, field, cutoff=CUTOFF, deadline=None).dropped
    assert {name: ratio for name, (*_, ratio) in dropped.items()} == pytest.approx(
        {"find-1": 1.01, "find-3": 1.6}, 1e-3
    )


def test_a_specialist_wins_a_place_and_the_model_selects_it(tmp_path, monkeypatch):
    def run(task):
        is_specialist = task.config.get("tries") == 2
        return noisy(task, (0.5 if task.name.endswith("tight") else 6) if is_specialist else 1)

    count_executions(monkeypatch, pretend=run)
    build_portfolio(tuned_study(tmp_path, 16), **QUICK)
    verdict = cross_validate_study(tmp_path).evaluation.verdict
    assert verdict.use_selector
    assert verdict.command == f"python -m portfolio.solve DAY --model {tmp_path / 'model'}"
    assert [pick_member(day, tmp_path).config.get("tries") == 2 for day in twin_days(1)] == [False, True]


def test_a_small_budget_samples_one_day_of_each_untuned_origin_and_no_budget_completes_it(tmp_path, monkeypatch, clock):
    count_executions(monkeypatch, pretend=noisy)
    build_portfolio(tuned_study(tmp_path, 22), budget="9min", cutoff=CUTOFF, **QUICK)
    with Study.read(tmp_path) as study:
        matrix, first = read_matrix(study), running_order(study)[:16]
        assert len({day.origin for day in first} - tuning_origins(study)) == 16
    assert set(first[:12]) < set(matrix.instances)
    assert f"a random sample of {len(matrix.instances)} of the 44" in matrix.shortfall()
    assert build_portfolio(tmp_path, workers=1).days == 44


def poor_finds(task):
    """Only the default survives the race."""
    return noisy(task, 1 if task.config == NAMED["default"] else 5)


@pytest.mark.parametrize("whole", [False, True])
def test_a_sample_grows_once_by_the_places_that_nobody_earned(tmp_path, monkeypatch, clock, whole):
    def planner():
        setup = Setup(tmp_path, budget=420, cutoff=CUTOFF, workers=1)
        options = {"selector": "neighbours"}
        return StudyPlanner(setup, TuningOptions(), options) if whole else PortfolioPlanner(setup, options)

    def sample():
        with Study.read(tmp_path) as study:
            return Design.load(study).sample

    count_executions(monkeypatch, pretend=poor_finds)
    monkeypatch.setattr("experiments.study_session.tune_study", lambda *_, **__: None)
    monkeypatch.setattr("portfolio.matrix.matrix_stage.measure_features", lambda *_: None)
    monkeypatch.setattr("portfolio.matrix.matrix_stage.fill_matrix", Mock(side_effect=KeyboardInterrupt))
    tuned_study(tmp_path, 80)
    samples = []
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            (run_stages if whole else run_portfolio)(planner())
        samples.append(sample())
    assert 6 * 12 <= samples[0] == samples[1] < 160
    assert f"a sample of {sample()} of the 160" in Session(planner()).preview().describe()


def test_a_plan_for_another_cutoff_pays_for_another_race(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=poor_finds)
    build_portfolio(tuned_study(tmp_path, 7), **QUICK)
    planners = [PortfolioPlanner(Setup(tmp_path, cutoff=cutoff), {}) for cutoff in (CUTOFF, 1)]
    same, other = (Session(planner).preview().describe() for planner in planners)
    assert "Portfolio: 1 candidate on 14 instances with 1 seed: 0 runs" in same
    assert "a race, then 9 candidates" in other


def test_a_sample_that_lacks_its_second_seed_is_called_incomplete(tmp_path):
    with Study.read(planted_study(tmp_path, origins=2)) as study:
        matrix = read_matrix(study)
    matrix = replace(matrix, design=replace(matrix.design, sample=4, seeds=2), instances_planned=10)
    assert "4 of those used have fewer than the 2 seeds" in matrix.shortfall()


def test_where_tuning_used_every_origin_the_model_runs_the_default(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=lambda task: noisy(task, 0.5 if task.config.get("tries") == 2 else 1))
    build_portfolio(tuned_study(tmp_path, 3), **QUICK)
    evaluation = cross_validate_study(tmp_path).evaluation
    assert (evaluation.scenario.algorithms, evaluation.verdict.advice) == (("default",), "default")
    assert pick_member(twin_days(1)[0], tmp_path).member == "default"


def test_a_large_day_that_one_run_solves_to_zero_does_not_swamp_the_loss(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=lambda e: Attempt(trace=((0.0, 3000.0 * (e.config["algorithm"] == "aco")),)))
    with Study.open(tmp_path, stage="test") as study:
        add_days(study, twin_days(1, jobs=300))
    build_portfolio(tmp_path, cutoff=CUTOFF, **QUICK)
    with Study.read(tmp_path) as study:
        assert read_matrix(study).losses().min() == pytest.approx(-np.log(2))


def test_a_candidates_name_says_where_it_came_from():
    solver = SchedulerSolver()
    default = NAMED["default"]
    by_smac, by_model, by_user = (default | {"tries": tries} for tries in (11, 12, 13))
    finds = [NAMED["table2-3"], by_model, NAMED["table2-9"], by_user, by_smac]
    sources = {config_id(by_model): "surrogate", config_id(by_user): "initial"}
    found = TuningResult(
        finds[0], finds[:1], finds, default, 0.9, "extended", CUTOFF, 99, [], sources, finds[:1], [default]
    )
    chosen = choose_candidates(solver, solver.profile("extended"), found, PortfolioSettings(), count=9)
    assert chosen.tuned == ["table2-3", "surrogate-1", "table2-9", "initial-1", "smac-1"]
    assert [chosen.configs[name] for name in chosen.tuned] == finds


def test_a_race_stands_although_its_candidates_have_new_names():
    winner, loser = NAMED["table2-3"], NAMED["table2-9"]
    raced = Candidates({"smac-1": winner}, contested=["smac-1"], places=1, dropped={"smac-2": Dropped(loser, 4, 2.0)})
    contenders = Candidates({"table2-3": winner, "table2-9": loser}, contested=["table2-3", "table2-9"], places=1)
    outcome = Design(raced, 9, 1, CUTOFF, None, "").outcome_for(contenders, SchedulerSolver(), CUTOFF)
    assert (list(outcome.configs), list(outcome.dropped)) == (["table2-3"], ["table2-9"])
