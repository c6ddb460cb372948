import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.pipeline.study_plan import Request, plan_study
from gcsched.errors import InputError
from gcsched.support.durations import parse_duration
from portfolio.matrix.planning import SHORTEST_CUTOFF, Workload
from portfolio.matrix.settings import Choices
from tests.studies import twin_days
from tuning import TargetSpec
from tuning.study.study import Study


def request(budget, cutoff=None, space=None, **choices):
    return Request(
        budget=budget, cutoff=cutoff, space=space, subset=None, rounds=None, folds=10, choices=Choices(**choices)
    )


def new_study(days, slots=2):
    return Workload(None, TargetSpec().load(), days, days, slots)


def total(plan):
    return plan.tuning_seconds + plan.matrix.seconds + plan.report_seconds


@pytest.mark.parametrize("space", ["paper", "extended"])
def test_45_minutes_on_196_days_have_two_seeds_and_a_quarter_for_tuning(space):
    plan = plan_study(new_study(196), request(2700, space=space))
    assert (plan.matrix.seeds, plan.tuning_days) == (2, 10)
    assert plan.matrix.cutoff >= 0.4
    assert 0.2 < plan.tuning_seconds / 2700 < 0.3


def test_half_a_minute_is_enough_for_a_dozen_days():
    assert total(plan_study(new_study(12), request(30))) <= 30


def test_seeds_and_candidates_follow_the_budget_unless_given():
    shapes = [
        (plan.matrix.candidates, plan.matrix.seeds)
        for plan in (
            plan_study(new_study(40), asked) for asked in (request(180), request(180, seeds=2), request(86400))
        )
    ]
    assert shapes == [(13, 1), (13, 2), (20, 2)]


@given(
    days=st.integers(2, 2000),
    slots=st.sampled_from([1, 2, 16, 500]),
    budget=st.sampled_from([1, 30, 60, 600, 7200, 604800]),
    cutoff=st.sampled_from([None, 0.01, 1, 600]),
)
def test_a_plan_fits_its_budget_or_the_refusal_names_one_that_does(days, slots, budget, cutoff):
    try:
        plan = plan_study(new_study(days, slots), request(budget, cutoff))
    except InputError as refusal:
        budget = parse_duration(re.search(r"A budget of (\S+) would be enough", str(refusal))[1])
        plan = plan_study(new_study(days, slots), request(budget, cutoff))
    assert total(plan) <= (1.0001 if plan.matrix.cutoff in (cutoff, SHORTEST_CUTOFF) else 0.9001) * budget
    assert cutoff in (None, plan.matrix.cutoff)


def test_time_spent_compiling_shortens_the_cutoff():
    warm, cold = (plan_study(new_study(40), request(180), unbilled=seconds) for seconds in (0, 60))
    assert cold.matrix.cutoff < warm.matrix.cutoff
    assert total(cold) <= 120


def test_a_restart_keeps_its_plan_and_an_extension_its_cutoff(tmp_path):
    with Study.open(tmp_path, stage="tuning") as study:
        study.add_days(twin_days(10))
        asked = request(600)
        plan = plan_study(Workload.of(study, 2), asked)
        asked.commit(study, plan)
        study.settle_cutoff(plan.matrix.cutoff, 1)
        study.clock.backdate(100)
        assert asked.resumes(study) == replace(asked, space="paper").resumes(study) == plan
        for other in (request(6000), request(600, cutoff=9), request(600, space="extended"), request(600, seeds=3)):
            assert other.resumes(study) is None
        longer = plan_study(Workload.of(study, 2), request(6000))
        assert longer.matrix.cutoff == plan.matrix.cutoff
        assert longer.tuning_budget > 10 * plan.tuning_budget
        study.add_days(twin_days(11)[-1:])
        assert asked.resumes(study) is None
