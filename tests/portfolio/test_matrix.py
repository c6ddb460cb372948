import math
import time

import numpy as np
import pytest

from gcsched.config import NAMED, TABLE2, canonical
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.cost_matrix import fill_matrix, read_matrix
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import to_scenario
from tests.studies import record, start_design, twin_days
from tuning import TargetSpec, TuningResult
from tuning.objectives.quality import TIME_WEIGHT, Quality
from tuning.objectives.reference import Reference
from tuning.study.instance_features import measure_features
from tuning.study.study import Study

SOLVER = TargetSpec().load()
PAPER = SOLVER.profile("paper")


@pytest.fixture
def study(tmp_path):
    with Study.open(tmp_path, stage="portfolio") as opened:
        yield opened


def loss_of(trace, reference, **options):
    return Quality().loss(trace, reference, cutoff=10, **options)


def test_open_days_rank_by_final_cost_alone():
    reference = Reference.of(140, 60)
    assert loss_of([(9, 140)], reference) == loss_of([(1, 140)], reference) == 0
    assert loss_of([(1, 900), (2, 340)], reference) == pytest.approx(math.log(2))


def test_closed_days_rank_by_time_and_then_by_cost():
    traces = [[(0.1, 5), (1, 0)], [(9, 0)], [(10.2, 0)], [(0.1, 0.001)], [(0.1, 60)]]
    losses = [loss_of(trace, Reference.of(0, 60)) for trace in traces]
    assert losses == sorted(set(losses))
    assert losses[-1] == pytest.approx(math.log(2) + TIME_WEIGHT)


def test_a_delay_is_taken_off_the_cutoff():
    trace = [(1, 340), (8, 140)]
    assert loss_of(trace, Reference.of(140, 60), delay=1) == 0
    assert loss_of(trace, Reference.of(140, 60), delay=3) == loss_of(trace, Reference.of(140, 60), delay=30) > 0


def test_a_delay_counts_towards_the_time_to_a_closed_days_optimum():
    assert loss_of([(2, 0)], Reference.of(0, 60), delay=3) == pytest.approx(TIME_WEIGHT * (3 + 2) / 10)


def tuned(space="paper", incumbents=1):
    finds = [canonical({"beta": beta}) for beta in range(11, 31)]
    candidates = [*finds[:incumbents], NAMED["table2-2"], *finds[incumbents:]]
    winners, default = finds[:incumbents], NAMED["table2-1"]
    return TuningResult(finds[0], winners, candidates, default, 0.9, space, 1.0, 99, [], {}, winners, [default])


def test_candidates_are_table2_and_distinct_finds():
    chosen = choose_candidates(SOLVER, PAPER, tuned(), PortfolioSettings(), count=13)
    assert list(chosen.configs) == [*TABLE2, "incumbent", "smac-1", "smac-2", "smac-3", "default"]
    assert list(chosen.baselines.values()) == ["incumbent", "default", "table2-1", "table2-9"]
    assert chosen.tuned == list(chosen.configs)[9:13]
    assert (chosen.contested, chosen.baseline_only) == (["smac-1", "smac-2", "smac-3"], ["default"])
    assert chosen.space_default == "table2-1"


def test_every_rounds_incumbent_and_the_default_take_part():
    chosen = choose_candidates(
        SOLVER, SOLVER.profile("extended"), tuned("extended", incumbents=6), PortfolioSettings(), count=13
    )
    assert len(set(chosen.tuned) - set(chosen.contested)) == 6
    assert chosen.configs["default"] == NAMED["default"]
    assert not chosen.baseline_only and "default" not in chosen.contested
    assert set(TABLE2[2:]) < set(chosen.contested)


def test_a_baseline_that_is_a_candidate_anyway_may_still_be_a_member():
    choices = PortfolioSettings().updated(SOLVER, baselines=["single-best", "default"])
    chosen = choose_candidates(SOLVER, PAPER, None, choices, count=13)
    assert chosen.baseline_only == ["default"]
    assert {"table2-2", "default"} <= set(chosen.baselines.values())


def test_only_whole_days_and_whole_seeds_count(study):
    start_design(study, twin_days(2), seeds=2)
    for day, seed, names in (
        ("d0-loose", 0, TABLE2),
        ("d0-loose", 1, TABLE2),
        ("d0-tight", 0, TABLE2),
        ("d0-tight", 1, TABLE2[:4]),
        ("d1-loose", 0, TABLE2[:8]),
    ):
        for name in (*names, "default"):
            record(study, name, day, [(1, 100)], seed=seed)
    matrix = read_matrix(study)
    assert [day.name for day in matrix.instances] == ["d0-loose", "d0-tight"]
    assert np.isnan(matrix.losses()).sum(axis=1).tolist() == [[0, 0], [0, 10]]
    assert "2 of the 4 instances" in matrix.shortfall()
    assert "1 of those used have fewer than the 2 seeds" in matrix.shortfall()


def test_proofs_close_days_and_failures_cost_a_finite_penalty(study):
    days = twin_days(2)[:3]
    start_design(study, days, choices=PortfolioSettings(baselines={"cpsat": NAMED["cpsat"]}))
    measure_features(study, study.instances())
    for day in days:
        for name in (*TABLE2, "default"):
            record(study, name, day.name, [(1, 140)])
    record(study, "cpsat", days[0].name, [(1.5, 40)], optimal=True, bound=40)
    record(study, "cpsat", days[1].name, [(1.5, 500)], bound=140)
    record(study, "cpsat", days[2].name, [], status="refused", reason="too large")
    matrix = read_matrix(study)
    scenario = to_scenario(study, matrix)
    assert matrix.references == [(40, True, 60), (140, True, 60), (140, False, 60)]
    assert matrix.failures == [("cpsat", "refused", "too large")]
    assert scenario.costs[2, -1] == pytest.approx(math.log((10 * 200 + 60) / 200))
    assert len(scenario.candidates) == 9


def test_runs_go_day_by_day_with_tuning_origins_last_and_the_first_get_grace(study):
    design = start_design(study, twin_days(4), seeds=2)
    study.put("tuning.days", ["d0-tight", "d1-loose"])
    calls = []

    class OutOfTime:
        def run_all(self, requests, *, deadline, label):
            calls.append((requests, deadline))
            return [None] * len(requests)

    deadline = time.monotonic()
    fill_matrix(study, OutOfTime(), design, deadline=deadline, grace=20)
    (everything, _), (first, extended) = calls
    assert [request.seed for request in everything] == [0] * 80 + [1] * 80
    assert list(map(vars, first)) == list(map(vars, everything[:20]))
    assert {request.instance[:2] for request in first} == {"d2", "d3"}
    assert extended >= deadline + 20
