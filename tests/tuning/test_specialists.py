"""Tuning the built-in solver's space on runs that are made up."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from ConfigSpace import ConfigurationSpace

from tests.studies import CUTOFF, add_days, count_executions, twin_days
from tuning.budget import RUNS
from tuning.formats.instance_format import Survey
from tuning.formats.packing import StudyInstance
from tuning.objectives.runtime import Runtime
from tuning.runs import Attempt
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.final_race import race
from tuning.tuner.focus import Standings
from tuning.tuner.instance_clusters import regions, unlike_first
from tuning.tuner.rounds import Rounds
from tuning.tuner.scoring import Scorer, race_requests
from tuning.tuner.training_subset import systematic
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import Settings
from tuning.workers.runner import Runner


def test_regions_group_similar_days_and_the_race_meets_unlike_ones_first():
    days = [f"{size}{number}" for size in ("small", "large") for number in range(4)]
    features = [[number + 100 * (number > 3), number > 3, number > 3] for number in range(8)]
    record = TuningRecord("extended", "", "", 1, 0, days, days, {}, features)
    assert sorted(regions(record)) == [days[4:], days[:4]]
    assert {day[:5] for day in unlike_first(record)[:2]} == {"small", "large"}
    assert sorted(unlike_first(record)) == sorted(days)


def test_tuning_finds_what_suits_the_large_days_within_its_budget(tmp_path, monkeypatch):
    def run(task):
        """Small days want a high beta, as the default has, and large ones a low one."""
        beta = task.config["beta"]
        return Attempt(trace=((0.001, 1e5 * math.exp((beta / 60) if "large" in task.name else -beta / 30)),))

    made = count_executions(monkeypatch, pretend=run)
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, [*twin_days(2), *twin_days(2, jobs=60, prefix="large")])
        settings = Settings("paper", 0, 8, 1)
        tuned = tune_study(study, runner, settings, budget=160, cutoff=CUTOFF, unit=RUNS)
        specialists = [study.canonical(point) for found in TuningRecord.load(study).specialists for point in found]
    assert len(made) <= 160
    assert {task.key.cutoff for task in made} == {CUTOFF}
    assert tuned.incumbent["beta"] >= 10
    assert all(point in tuned.candidates[:6] for point in specialists)
    assert any(point["beta"] <= 5 for point in specialists)


@pytest.mark.parametrize(("factor", "tries"), [(1.0, 6), (0.85, 3)])
def test_the_default_keeps_its_place_unless_it_is_clearly_beaten(tmp_path, monkeypatch, factor, tries):
    def run(task):
        suits = random.Random(f"{task.name} {task.config['tries']}").uniform(0.9, 1.1)
        return Attempt(trace=((0.001, 1e4 * suits * (factor if task.config["tries"] == 3 else 1)),))

    count_executions(monkeypatch, pretend=run)
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, twin_days(4))
        record = Settings("extended", 0, 8, 1).search(study, CUTOFF)
        record.references = [1e4] * 8
        finalists = [record.default | {"tries": number} for number in range(3, 7)]
        entry = (BudgetTracker.of(study, runner, CUTOFF, "clock"), record, Scorer(study, record), finalists, math.inf)
        assert race(*entry) != record.default
        assert race(*entry, record.default)["tries"] == tries


@pytest.mark.parametrize(("factor", "runs", "tries"), [(0.5, 6, 3), (0.5, 3, 6), (1.5, 6, 6)])
def test_the_default_does_not_win_just_because_the_race_was_cut_short(tmp_path, monkeypatch, factor, runs, tries):
    def run(task):
        return Attempt(trace=((0.001, 1e4 * (factor if task.config["tries"] == 3 else 1)),))

    count_executions(monkeypatch, pretend=run)
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, twin_days(4))
        record = Settings("extended", 0, 8, 1).search(study, CUTOFF)
        record.references = [1e4] * 8
        runner.run_all(race_requests(record, record.default, 0))
        tracker, finalists = (
            BudgetTracker.of(study, runner, CUTOFF, RUNS),
            [record.default | {"tries": 3}, record.default],
        )
        assert race(tracker, record, Scorer(study, record), finalists, 8 + runs, record.default)["tries"] == tries
        assert study.history.tuning.runs == 8 + runs


def test_a_finalist_whose_first_stage_was_cut_short_is_no_runner_up(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=lambda task: Attempt(trace=((0.001, 1e3 * task.config["tries"]),)))
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, twin_days(4))
        record = Settings("extended", 0, 8, 1).search(study, CUTOFF)
        record.references, record.features, record.unit, record.budget = [1e4] * 8, [[0.0]] * 8, RUNS, 8 + 8 + 6
        record.finalists = [record.default | {"tries": 3}, record.default | {"tries": 4}, record.default]
        record.round_started = 0.0
        runner.run_all(race_requests(record, record.default, 0))
        Rounds(study, runner, record, None).finish()
        assert (record.members[0]["tries"], record.runners_up, record.raced) == (3, [], False)


def test_time_goes_to_the_solver_and_instances_with_the_most_left_to_gain():
    names = [f"{family}{number}" for family in "abc" for number in range(3)]
    record = TuningRecord("", "", "", 1, 0, names, names, {}, [[ord(name[0])] * 2 for name in names])
    spaces = {solver: ConfigurationSpace({"backend": [solver]}) for solver in ("wide", "narrow", "weak")}
    seconds = [{"a": [1, 9, 9], "b": [1, 9, 9], "c": [2, 1, 9]}[name[0]] for name in names]
    standings = Standings(record, spaces, [{"backend": solver} for solver in spaces], np.log(seconds))
    foci = [standings.general()]
    for _ in range(4):
        foci.append(standings.most_promising(foci, Runtime()))
    found = [(focus["space"], "".join(sorted({name[0] for name in focus["instances"]}))) for focus in foci]
    assert found[:2] == [("wide", "abc"), ("narrow", "c")]
    assert sorted(found[2:]) == [("narrow", "c"), ("wide", "a"), ("wide", "b")]


def test_each_family_has_its_share_of_the_tuning_instances_however_many_outliers_there_are():
    random = np.random.default_rng(0)
    places = {f"a{k}": random.normal(0, 0.1, 4) for k in range(30)} | {
        f"odd{k}": random.normal(0, 9, 4) for k in range(10)
    }
    places |= {f"b{k}": random.normal(2, 0.1, 4) for k in range(20)}
    surveys = [Survey(StudyInstance(name, name, name), dict(enumerate(place))) for name, place in places.items()]
    counts = Counter(survey.entry.name[0] for survey in systematic(surveys, 12))
    assert [counts[family] for family in "abo"] == pytest.approx([6, 4, 2], abs=1)
