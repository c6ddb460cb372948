"""Instances that nothing has solved get further tries, within a share of the time."""

from tests.studies import CUTOFF, count_executions, timed_trial
from tests.tuning.test_scenario import scenario  # noqa: F401
from tuning import load_runs, tune
from tuning.runs import Attempt
from tuning.tuner.retries import Retries


def test_retries_in_vain_keep_to_their_share_and_those_that_succeed_are_free():
    needs = {"easy": 1, "near": 0.5, "far": 1.5, "hopeless": 99}
    retries = Retries(CUTOFF, [timed_trial(name, 1 if name == "easy" else 99) for name in needs], [])
    made = []
    for _ in range(200):
        retries.add(timed_trial("easy", 1))
        if due := retries.due():
            made.append(due)
            retries.add(timed_trial(due[0], needs[due[0]], due[1]))
    assert made[:5] == [("near", 1), ("far", 1), ("hopeless", 1), ("far", None), ("hopeless", None)]
    assert {name for name, _ in made[5:]} == {"hopeless"}
    assert 3 <= len(made[5:]) <= 6


def test_the_search_comes_back_to_a_family_that_the_default_does_not_solve(scenario, monkeypatch):  # noqa: F811
    def run(task):
        seconds = 0.1 if "0.7" in task.name or task.config["x"] < 0.99 else 99
        seconds, cap = seconds + 0.1 * task.config["x"], task.cap or CUTOFF
        if seconds >= cap:
            return Attempt("capped" if cap < CUTOFF else "unsolved", cpu_seconds=cap, wall_seconds=cap)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds, wall_seconds=seconds)

    count_executions(monkeypatch, pretend=run)
    result, runs = tune(scenario=scenario, workers=1, subset=8), load_runs()
    searched = runs[(runs["seed"] >= 100) & (runs["status"] == "ok")]
    assert set(searched["instance"]) == set(result.days)
    assert any("0.3" in name for name in result.days)
