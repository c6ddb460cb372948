"""The verdict weighs the default first, and the saved model does what the verdict says."""

import json
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

from experiments import cross_validate_study
from gcsched.config import NAMED, TABLE2
from gcsched.errors import InputError
from gcsched.model.check import violations
from gcsched.model.result import Result
from gcsched.model.schedule import Schedule
from gcsched.support.interrupts import deferred_interrupts
from portfolio import Measure, Pick, Scenario, build_portfolio, load_model, parallel_solve, pick_member
from portfolio.evaluation.decision import decide
from portfolio.evaluation.evaluate import evaluate
from portfolio.evaluation.parallel_portfolio import useful_picks
from portfolio.matrix.cost_matrix import read_matrix
from portfolio.matrix.deployment import advised_model
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import to_scenario
from portfolio.parallel_solve import solve_in_parallel
from tests.studies import count_executions, planted_study, twin_days
from tests.support import DATA
from tuning.study.study import Study


def judged(means, seed=0, **fields):
    """The default, a and b on 60 days, with two noisy seeds."""
    random = np.random.default_rng(seed)
    scenario = Scenario(
        name="toy",
        instances=[f"day{row}" for row in range(60)],
        algorithms=["default", "a", "b"],
        runs=np.broadcast_to(means, (60, 3))[:, :, None] + 0.05 * random.standard_normal((60, 3, 2)),
        features=random.random((60, 3)),
        feature_names=["x", "y", "z"],
        measure=Measure("loss", "log_ratio"),
        baselines={"default": "default"},
    )
    return evaluate(replace(scenario, **fields), selector="neighbours", folds=5)


def test_a_single_best_that_leads_by_luck_does_not_displace_the_default():
    evaluation = judged([0.205, 0.2, 0.2], seed=1)
    assert evaluation.portfolio[0].name != "default"
    assert evaluation.decision == ("default", "default", ())


def test_a_single_best_that_clearly_beats_the_default_is_advised():
    verdict = judged([0.3, 0.2, 0.4]).verdict
    assert verdict.action.startswith("Use a on every instance.")
    assert verdict.details[0].startswith("With the default settings, the ")


@pytest.mark.parametrize(("margin", "advice"), [(0.01, "selector"), (-0.01, "single best")])
def test_a_selector_must_also_beat_the_best_fixed_choice_in_hindsight(margin, advice):
    features = np.linspace(0, 1, 60)[:, None].repeat(3, axis=1)
    evaluation = judged(np.where(features < 0.5, [0.9, 0.1, 0.5], [0.9, 0.5, 0.1]), features=features, baselines={})
    selector = evaluation.comparison.contenders["selector"]
    comparison = replace(evaluation.comparison, hindsight=("a", selector.cost.value + margin))
    assert selector.clearly_better
    assert decide(evaluation.scenario, comparison, evaluation.portfolio) == (advice, advice, ())


def test_a_second_pick_is_used_only_where_it_beats_a_second_seed():
    unforeseeable = np.where(np.arange(60)[:, None] % 2, [0.3, 0.1, 0.9], [0.3, 0.6, 0.9])
    alike = judged([0.2, 0.2, 0.2])
    assert alike.depths[0].over_fewer.clearly_better
    assert (useful_picks(alike.depths), useful_picks(judged(unforeseeable).depths)) == (1, 2)
    assert useful_picks(judged(unforeseeable, runs=unforeseeable).depths) == 1  # one seed cannot tell


def test_a_study_of_the_papers_space_advises_the_default_and_its_model_warns(tmp_path, monkeypatch, capsys):
    count_executions(monkeypatch, pretend=True)
    planted_study(tmp_path, closed_origins=0, default=20)
    capsys.readouterr()
    build_portfolio(tmp_path, selector="neighbours", workers=1)
    assert capsys.readouterr().err.splitlines()[0].count("--space extended") == 1
    cross_validate_study(tmp_path)
    summary = json.loads((tmp_path / "report" / "summary.json").read_text())
    assert summary["baselines"]["default"]["ratio"] == pytest.approx((20 + 60) / (100 + 60))
    assert (
        summary["verdict"]["headline"]
        == "All that this study offers is worse than the default solver on 20 unseen days."
    )
    assert not summary["verdict"]["use_selector"]
    pick = pick_member(twin_days(4)[-1], tmp_path)
    assert pick.member == "table2-9"
    assert f"{2 * summary['against_single_best']['selector']['ratio']:.2f} times the tardiness" in pick.warnings[0]


def test_a_gain_on_too_few_origins_for_the_verdict_is_not_in_the_model_either(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=True)
    build_portfolio(planted_study(tmp_path, origins=4, closed_origins=0), selector="neighbours", workers=1)
    evaluation = cross_validate_study(tmp_path).evaluation
    assert evaluation.comparison.contenders["selector"].gain.value > 0
    assert not evaluation.verdict.use_selector
    assert not load_model(tmp_path / "model").uses_features
    assert evaluation.verdict.command is not None


def test_a_report_names_the_model_only_if_that_does_what_it_advises(tmp_path, monkeypatch):
    def verdict(**options):
        found = cross_validate_study(tmp_path, folds=2, **options).evaluation.verdict
        return found.command is not None, " ".join(found.caveats)

    count_executions(monkeypatch, pretend=True)
    monkeypatch.setattr("experiments.report.cross_validation.write_report", lambda *_, **__: None)
    monkeypatch.setattr("experiments.report.study_sections.study_sections", lambda *_: [])
    planted_study(tmp_path, closed_origins=0)
    assert "no usable model" in verdict(selector="neighbours")[1]
    build_portfolio(tmp_path, selector="neighbours", workers=1)
    assert verdict()[0]
    is_named, caveats = verdict(size=1)
    assert not is_named
    assert "does not follow this report: it picks among 9 members with the neighbours selector" in caveats


def test_a_model_has_no_member_that_its_verdict_left_out(tmp_path):
    with Study.open(planted_study(tmp_path, closed_origins=0), stage="tuning") as study:
        study.put("tuning.days", [entry.name for entry in study.instances()])
        (matrix := read_matrix(study)).design.candidates.tuned.append("table2-1")
        model, _ = advised_model(study, matrix, to_scenario(study, matrix), PortfolioSettings(selector="neighbours"))
    assert model.uses_features
    assert set(model.members) == set(TABLE2) - {"table2-1"}


def test_a_selector_is_advised_where_each_step_from_the_default_clearly_pays():
    evaluation = judged([0.3, 0.2, 0.4])
    comparison, clear = evaluation.comparison, evaluation.comparison.over_default["single best"]
    comparison.contenders["selector"] = replace(clear, cost=replace(clear.cost, value=0.1))
    comparison.over_default["selector"] = replace(clear, p_value=0.06)
    assert evaluation.decision == ("selector", "selector", ())


def test_a_runner_up_that_refuses_the_day_does_not_cost_the_plan():
    def solve(config, **_):
        if config["place"]:
            raise InputError("too large")
        return Result(Schedule((), 5.0), ())

    place, result, _ = solve_in_parallel(solve, [{"place": 0}, {"place": 1}], seed=0, workers=2, progress=None)
    assert (place, result.total_tardiness) == (0, 5)


def test_the_report_of_a_released_study_says_that_it_never_ran_the_default(tmp_path):
    with Study.read(planted_study(tmp_path, origins=2)) as study:
        matrix = read_matrix(study)
        assert not to_scenario(study, matrix).caveats
        del matrix.design.candidates.baselines["default"]
        assert "never ran the default solver" in to_scenario(study, matrix).caveats[0]


def test_a_released_model_says_that_it_was_not_tested_against_the_default():
    assert "not tested against the default" in pick_member(twin_days(1)[0], DATA / "study-model-v1").warnings[0]


def test_further_workers_run_the_runners_up_and_the_best_plan_is_kept():
    day = twin_days(1, jobs=120)[1]
    pick = Pick("table2-3", NAMED["table2-3"] | {"n_ants": 1, "beta": 0}, (), (), 1.0, {"default": NAMED["default"]})
    alone, both = (pick.solve(day, iterations=2, workers=workers) for workers in (1, 2))
    assert (alone.schedule.config, both.schedule.config) == ("table2-3", "default")
    assert both.total_tardiness < alone.total_tardiness
    assert not violations(day, both.schedule)


@pytest.mark.parametrize("early", [True, False])
def test_ctrl_c_does_not_wait_long_for_a_runner_up_that_is_deaf(early, monkeypatch):
    monkeypatch.setattr(parallel_solve, "_GRACE_SECONDS", 0.1)
    released, given = threading.Event(), {}

    def solve(config, *, seed, workers, progress):
        given[config["place"]] = workers
        if config["place"]:
            released.wait(30)
        elif not early:
            threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        return Result(Schedule((), 5.0 - config["place"]), (), interrupted=early)

    place, _, interrupted = solve_in_parallel(solve, [{"place": 0}, {"place": 1}], seed=0, workers=4, progress=None)
    released.set()
    assert (place, interrupted, given[0]) == (0, True, 3)


def test_ctrl_c_ends_the_runners_up_and_keeps_the_best_of_their_plans():
    searching = threading.Event()

    def solve(config, *, seed, workers, progress):
        with deferred_interrupts(stop := threading.Event()) as interrupted:
            if config["place"]:
                searching.set()
            elif searching.wait(30):
                signal.raise_signal(signal.SIGINT)
            stop.wait(30)
        return Result(Schedule((), 5.0 - config["place"]), (), interrupted=interrupted.is_set())

    configs = [{"place": 0}, {"place": 1}]
    place, result, interrupted = solve_in_parallel(solve, configs, seed=0, workers=2, progress=None)
    assert (place, result.total_tardiness, interrupted) == (1, 4, True)
