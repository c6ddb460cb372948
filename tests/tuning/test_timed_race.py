"""What the default's own runs, which are often the longest, may take of a budget in solver time."""

import math
import threading

import pytest

from gcsched.errors import RunError
from tests.studies import CUTOFF, count_executions
from tests.tuning.test_scenario import SCENARIO, scenario  # noqa: F401
from tuning import tune
from tuning.runs import Attempt
from tuning.study.study import Study
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.final_race import race
from tuning.tuner.scoring import Scorer
from tuning.tuner.search import Search
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner


def solved_in(seconds):
    return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds, wall_seconds=seconds)


@pytest.mark.parametrize(("saved", "is_run_again"), [((0.5, 0.6), False), ((0.5, -0.3), True)])
def test_the_default_leaves_the_race_only_if_it_has_lost_beyond_doubt(scenario, monkeypatch, saved, is_run_again):  # noqa: F811
    def run(task):
        return solved_in(1 - saved["0.7" in task.name] * (task.config["x"] < 1))

    made = count_executions(monkeypatch, pretend=run)
    tune("32runs", scenario=scenario, workers=1, subset=8, capping=False)
    made.clear()
    with Study.open("study", stage="test") as study, Runner(study, 1) as runner:
        record, tracker = TuningRecord.current(study), BudgetTracker.of(study, runner, CUTOFF, "clock")
        finalists = [{"x": 0.11}, {"x": 0.12}, record.default]
        race(tracker, record, Scorer(study, record), finalists, math.inf, record.default)
    assert any(task.config == record.default for task in made) == is_run_again


@pytest.fixture
def runs_after_a_slow_default(monkeypatch):
    """The default's 16 runs take 30.4 s. They all end as the search begins, whatever the threads' timing."""
    run, has_begun = Search.run, threading.Event()

    def run_later(search, *limits):
        has_begun.set()
        while search._runner.in_flight:
            search._runner.collect()
        return run(search, *limits)

    monkeypatch.setattr(Search, "run", run_later)
    return count_executions(monkeypatch, pretend=lambda task: has_begun.wait(600) and solved_in(1.9))


def test_a_budget_that_the_default_uses_up_is_named_as_the_cause(scenario, runs_after_a_slow_default):  # noqa: F811
    scenario.write_text(SCENARIO.replace("maxTime = 2 * 20", "maxTime = 30"))
    with pytest.raises(RunError, match="the default's own runs left no budget"):
        tune(scenario=scenario, workers=1, subset=16)


def test_the_first_trial_may_take_from_what_is_kept_for_the_race(scenario, runs_after_a_slow_default):  # noqa: F811
    tune(scenario=scenario, workers=1, subset=16)
    assert len(runs_after_a_slow_default) > 16
