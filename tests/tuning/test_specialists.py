"""Tuning the built-in solver's space on runs that are made up."""

import math
from collections import Counter

import numpy as np
import pytest

from tests.studies import CUTOFF, add_days, count_executions, twin_days
from tuning.budget import RUNS
from tuning.formats.instance_format import Survey
from tuning.formats.packing import StudyInstance
from tuning.runs import Attempt
from tuning.study.study import Study
from tuning.tuner.training_subset import systematic
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import Settings
from tuning.workers.runner import Runner


def test_tuning_finds_what_suits_the_large_days_within_its_budget(tmp_path, monkeypatch):
    def run(task):
        """Small days want a high beta, as the default has, and large ones a low one."""
        beta = task.config["beta"]
        return Attempt(trace=((0.001, 1e5 * math.exp((beta / 60) if "large" in task.name else -beta / 30)),))

    made = count_executions(monkeypatch, pretend=run)
    with Study.open(tmp_path, stage="tuning") as study, Runner(study, 1) as runner:
        add_days(study, [*twin_days(2), *twin_days(2, jobs=60, prefix="large")])
        settings = Settings("paper", 0, 8, 2)
        tuned = tune_study(study, runner, settings, budget=300, cutoff=CUTOFF, unit=RUNS)
    assert len(made) <= 300
    assert {task.key.cutoff for task in made} == {CUTOFF}
    assert tuned.incumbent["beta"] >= 10
    assert any(winner["beta"] <= 5 for winner in tuned.winners)


def test_each_family_has_its_share_of_the_tuning_instances_however_many_outliers_there_are():
    random = np.random.default_rng(0)
    places = {f"a{k}": random.normal(0, 0.1, 4) for k in range(30)} | {
        f"odd{k}": random.normal(0, 9, 4) for k in range(10)
    }
    places |= {f"b{k}": random.normal(2, 0.1, 4) for k in range(20)}
    surveys = [Survey(StudyInstance(name, name, name), dict(enumerate(place))) for name, place in places.items()]
    counts = Counter(survey.entry.name[0] for survey in systematic(surveys, 12))
    assert [counts[family] for family in "abo"] == pytest.approx([6, 4, 2], abs=1)
