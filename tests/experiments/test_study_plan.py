import re
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.study_planner import StudyPlanner
from gcsched import write_instance
from gcsched.errors import InputError
from gcsched.support.durations import parse_duration
from tests.studies import add_days, raise_version, twin_days
from tuning import TargetSpec
from tuning.budget import SHORTEST_CUTOFF, Budget, Work, choose
from tuning.lifecycle import Session, Setup, Workload
from tuning.study.study import Study
from tuning.tuner.tuning_settings import TuningOptions


def allocate(days, budget, cutoff=None, *, space=None, slots=2, spent=0, **options):
    """For a new study of so many days."""
    planner, target = (
        StudyPlanner(Setup(budget=budget, cutoff=cutoff), TuningOptions(space), options),
        TargetSpec().load(),
    )
    planner.recall(None, target)
    allocation = choose(planner.plan_options(Workload(None, target, days, days), Budget(budget, spent, slots)))
    allocation.require()
    return allocation


def test_fixed_work_is_priced_by_its_missing_runs_and_open_ended_work_gets_the_rest():
    works = [Work("a", runs=4, wanted=100), Work("b", runs=30, overhead=5, stored=lambda cutoff: 10)]
    allocation = Budget(1100, 100, slots=2).price(None, works, 10)
    shares = [(share.missing, share.seconds) for share in allocation.shares.values()]
    assert shares == [(154, pytest.approx(900 - 107.5)), (20, pytest.approx(5 + 10 * 10.25))]
    assert Budget(1100, 100, slots=2).price(None, works, None).cutoff == 13


@pytest.mark.parametrize("space", ["paper", "extended"])
def test_45_minutes_on_196_days_have_two_seeds_and_a_quarter_for_tuning(space):
    allocation = allocate(196, 2700, space=space)
    assert allocation.terms.shape[1:] == (2, None)
    assert allocation.cutoff >= 0.4
    assert 0.2 < allocation.shares["tuning"].seconds / 2700 < 0.33


def test_the_tuning_days_grow_with_the_budget_up_to_a_third_of_the_origins():
    days = [allocate(300, hours * 3600, 1, space="extended").terms.settings.instances for hours in (0.1, 1, 168)]
    assert 10 == days[0] < days[1] < days[2] == 100


@pytest.mark.parametrize("space", ["paper", "extended"])
def test_a_budget_that_cannot_cover_every_day_takes_a_sample(space):
    allocation = allocate(302, 3600, 10, space=space)
    assert 30 <= allocation.terms.shape.sample < allocate(302, 10800, 10, space=space).terms.shape.sample < 302
    assert allocation.shares["tuning"].seconds > 600
    assert "a sample of" in allocation.describe()


def test_a_dry_run_counts_twins_as_one_origin(tmp_path):
    def tuning_days(instances):
        setup = Setup(tmp_path / "study", instances, "1day", 1, workers=1)
        return Session(StudyPlanner(setup, TuningOptions(), {})).preview().terms.settings.instances

    for day in twin_days(12):
        write_instance(day, tmp_path / f"{day.name}.json.gz")
    assert (tuning_days([tmp_path]), tuning_days([])) == (12 // 3, 200 // 2 // 3)


def test_half_a_minute_is_enough_for_a_dozen_days():
    assert allocate(12, 30).seconds <= 30


def test_seeds_and_candidates_follow_the_budget_unless_given():
    allocations = allocate(40, 180), allocate(40, 180, seeds=2), allocate(40, 86400)
    assert [allocation.terms.shape for allocation in allocations] == [(13, 1, None), (13, 2, None), (20, 2, None)]


@given(
    days=st.integers(2, 2000),
    slots=st.sampled_from([1, 2, 16, 500]),
    budget=st.sampled_from([1, 30, 60, 600, 7200, 604800]),
    cutoff=st.sampled_from([None, 0.01, 1, 600]),
)
def test_an_allocation_fits_its_budget_or_the_refusal_names_one_that_does(days, slots, budget, cutoff):
    try:
        allocation = allocate(days, budget, cutoff, slots=slots)
    except InputError as refusal:
        budget = parse_duration(re.search(r"A budget of (\S+) would be enough", str(refusal))[1])
        allocation = allocate(days, budget, cutoff, slots=slots)
    assert allocation.seconds <= (1.0001 if allocation.cutoff in (cutoff, SHORTEST_CUTOFF) else 0.9001) * budget
    assert cutoff in (None, allocation.cutoff)


def test_time_spent_starting_shortens_the_cutoff():
    warm, cold = (allocate(40, 180, spent=seconds) for seconds in (0, 60))
    assert cold.cutoff < warm.cutoff
    assert cold.seconds <= 120


def test_a_restart_keeps_its_agenda_and_an_extension_its_cutoff(tmp_path, monkeypatch):
    def preview(budget=6000, cutoff=None, space=None, **options):
        return Session(
            StudyPlanner(Setup(tmp_path, budget=budget, cutoff=cutoff, workers=2), TuningOptions(space), options)
        ).preview()

    with Study.open(tmp_path, stage="instances") as study:
        add_days(study, twin_days(10))
        plan = preview().terms
        study.put("study.agenda", asdict(plan))
        study.note_cutoff("tuning", plan.cutoff)
        study.clock.backdate(100)
        study.clock.save()
        assert preview().terms == preview(space="paper").terms == plan
        others = [preview(60000), preview(cutoff=1), preview(space="extended"), preview(seeds=1)]
        assert not any(other.begun for other in others)
        assert others[0].cutoff == plan.cutoff
        assert others[0].terms.tuning_budget > 10 * plan.tuning_budget
        raise_version(monkeypatch, "search")
        assert preview().begun
        with monkeypatch.context() as inner:
            raise_version(inner, "aco")
            assert not preview().begun
        add_days(study, twin_days(11)[-1:])
        assert not preview().begun
