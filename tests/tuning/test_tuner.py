import json
import math
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from gcsched.config import resolve
from gcsched.errors import InputError
from gcsched.support.durations import parse_duration
from tests.studies import add_days, count_executions, twin_days
from tests.support import DATA, ROOT, run_module
from tests.tuning.test_runner import wait_until
from tests.tuning.toy_targets import FOLDER, spec
from tuning import load_runs, study_status, tune
from tuning.formats.days import Days
from tuning.formats.instance_format import Survey
from tuning.formats.packing import StudyInstance
from tuning.lifecycle import Session, Setup
from tuning.runs import RunRequest
from tuning.study.study import Study
from tuning.tuner.analysis import ablation_path, incumbent_history, parameter_importance
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.held_out import tuning_origins
from tuning.tuner.race import Race, race_blocks
from tuning.tuner.scoring import Scorer, Trial, rank_points
from tuning.tuner.steps import Tuner
from tuning.tuner.training_subset import choose_subset, stratified
from tuning.tuner.tuning_plan import TuningPlanner
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import tuning_result
from tuning.tuner.tuning_settings import Settings, TuningOptions
from tuning.workers.runner import Runner

QUICK = {"cutoff": 0.1, "workers": 1}
"""With the small toy spaces a search ends by using them up, so a large budget costs no time."""


@pytest.fixture(scope="module")
def tuned_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    tune("1h", study=folder, target=spec("Bowl"), **QUICK)
    return folder


@pytest.fixture
def tuned(tuned_once, tmp_path):
    return shutil.copytree(tuned_once, tmp_path / "study")


def test_tuning_finds_the_optimum_and_writes_it(tuned):
    with Study.read(tuned) as study:
        result = tuning_result(study)
        assert sorted(tuning_origins(study)) == ["one", "three", "two"]
    assert (result.incumbent["x"], result.incumbent["mode"]) == (7, "b")
    assert result.ratio == pytest.approx((4 / 121 * 4 / 121 * 6 / 201) ** (1 / 3))
    assert result.candidates[0] == result.incumbent
    assert len({json.dumps(config) for config in result.candidates}) == len(result.candidates) > 9
    assert json.loads((tuned / "incumbent.json").read_text())["config"] == result.incumbent


def test_an_incumbent_file_of_version_1_is_a_configuration():
    name, config = resolve(DATA / "formats" / "incumbent-v1.json")
    assert (name, config["alpha"], config["structure"]) == ("incumbent", 5, "jobs")


def test_the_same_call_again_runs_nothing(tuned, capsys, monkeypatch):
    made = count_executions(monkeypatch)
    assert tune("1h", study=tuned).incumbent["x"] == 7
    assert made == []
    assert "Tuning has finished" in capsys.readouterr().err


def test_a_search_that_is_extended_makes_no_stored_run_again(tuned, monkeypatch):
    before, made = len(load_runs(tuned)), count_executions(monkeypatch)
    tune("2h", study=tuned, workers=1)
    assert len(made) == len(load_runs(tuned)) - before


def test_the_analyses_recover_the_target(tuned):
    with Study.read(tuned) as study:
        record, analyses = TuningRecord.current(study), (incumbent_history, parameter_importance, ablation_path)
        history, importance, path = (analysis(study, record) for analysis in analyses)
        ratio = tuning_result(study).ratio
    assert history["seconds"].is_monotonic_increasing
    assert history["ratio"].iloc[[0, -1]].tolist() == pytest.approx([1, ratio])
    assert importance["parameter"].tolist() == ["x", "mode", "idle"]
    assert importance["importance"].sum() == pytest.approx(1)
    assert path.loc[1:2, ["parameter", "before", "after"]].to_numpy().tolist() == [["x", "1", "7"], ["mode", "a", "b"]]
    assert path["measured"].notna().all()
    assert path["measured"].iloc[[0, -1]].tolist() == pytest.approx([1, ratio])


def test_a_changed_cutoff_hides_the_old_result_and_starts_a_separate_search(tuned, capsys):
    with Study.open(tuned, stage="test") as study:
        study.note_cutoff("tuning", 0.2)
        assert tuning_result(study) is None
    assert tune("1h", study=tuned, workers=1).cutoff == 0.2
    assert "the cutoff has changed from 0.1s to 0.2s" in capsys.readouterr().err
    assert len(list(tuned.glob("incumbent-*.json"))) == 1
    assert set(load_runs(tuned, everything=True)["cutoff"]) == {0.1, 0.2}


def test_a_change_that_the_budget_cannot_pay_for_changes_nothing(tuned):
    with pytest.raises(InputError, match=r"cutoff has changed .* would be enough"):
        tune("1h", study=tuned, cutoff="1h", workers=1)
    assert study_status(tuned).incumbent is not None


def test_a_second_round_tunes_for_the_days_that_the_first_serves_badly(tmp_path):
    result = tune("1h", study=tmp_path, target=spec("TwoCamps"), rounds=2, subset=8, **QUICK)
    assert [config["x"] for config in result.incumbents] == [0, 9]


def test_the_race_overturns_a_lucky_recommendation(tuned):
    lucky, best = ({"idle": 0, "mode": "a", "x": x} for x in (3, 6))
    with Study.open(tuned, stage="test") as study, Runner(study, 1) as runner:
        record = TuningRecord.current(study)
        tracker = BudgetTracker.of(study, runner, 0.1, "clock")
        race = Race(study, tracker, Scorer(study, record), race_blocks(study, record.instances, 6), label="")
        assert race.run([lucky, record.default, best], math.inf) == [best, lucky, record.default]


def test_reaching_zero_sooner_scores_better_and_failing_worst(tuned):
    with Study.read(tuned) as study:
        scorer = Scorer(study, TuningRecord.current(study))
        runs = [("ok", 0, 0.01), ("ok", 0, 0.09), ("ok", 0.001, 0.01), ("crashed", 1, 0)]
        scores = [scorer._trial({}, "one", 0, *run, optimal=False).score for run in runs]
    assert scores == sorted(set(scores))


def test_one_lucky_run_ranks_below_many_good_ones():
    scores = [(2, -0.3), *((1, score) for score in (-1, 1) * 10), (3, 2)]
    assert rank_points([Trial({"x": x}, "day", 0, True, score) for x, score in scores]) == [{"x": x} for x in (1, 2, 3)]


@pytest.mark.parametrize("names", [("{}-tight", "{}-loose"), ("{}a", "{}b")])
def test_the_subset_is_half_tight_from_distinct_origins_and_spans_the_sizes(names):
    days = [
        Survey(StudyInstance(name.format(n), str(n), ""), {"n_jobs": n, "capacity": n + room, "n_machines": 1})
        for n in range(50)
        for room, name in enumerate(names)
    ]
    chosen = stratified(days, Days().strata(days), 10)
    sizes = [day.features["n_jobs"] for day in chosen]
    assert len({day.entry.origin for day in chosen}) == 10
    assert sum(day.features["capacity"] == day.features["n_jobs"] for day in chosen) == 5
    assert sizes[0] < 5 and sizes[-1] > 44


@pytest.mark.parametrize("cutoff", [None, 0.5, 60, 3600])
def test_a_small_budget_is_refused_with_one_that_is_enough(cutoff, tmp_path):
    def preview(budget):
        return Session(
            TuningPlanner(Setup(tmp_path, budget=budget, cutoff=cutoff, workers=2), TuningOptions())
        ).preview()

    with pytest.raises(InputError, match="too small") as refusal:
        preview(1)
    enough = parse_duration(str(refusal.value).split("A budget of ")[1].split()[0])
    assert preview(enough).shares["tuning"].missing >= 40


@pytest.mark.parametrize(("origins", "tuned_on"), [(6, 6), (10, 5), (15, 7), (20, 10), (30, 10)])
def test_the_subset_leaves_half_of_the_origins_to_test_on_where_twins_allow(tmp_path, origins, tuned_on):
    with Study.open(tmp_path, stage="test") as study:
        add_days(study, twin_days(origins))
        days = choose_subset(study, 10, seed=0)
        assert len({study.instance(day).origin for day in days}) == tuned_on
    assert (len(set(days)), sum(day.endswith("tight") for day in days)) == (10, 5)


@pytest.mark.parametrize("space", ["paper", "extended"])
def test_days_that_differ_only_in_their_weights_are_both_tuned_on(tmp_path, space):
    plain = [replace(day, name=f"{day.origin}-a") for day in twin_days(20)[::2]]
    heavy = [replace(d, name=f"{d.origin}-b", jobs=[replace(d.jobs[0], weight=9), *d.jobs[1:]]) for d in plain]
    with Study.open(tmp_path, stage="test") as study:
        add_days(study, [*plain, *heavy])
        days = Settings(space, 0, 8, 1).search(study, 1.0).instances
    assert {day[-1] for day in days} == {"a", "b"}
    assert len({day[:-2] for day in days}) == 8


def test_half_of_the_days_never_take_every_origin(tmp_path):
    with Study.open(tmp_path, stage="test") as study:
        add_days(study, twin_days(11))
        days = choose_subset(study, 11, seed=0)
        assert (len(days), len({study.instance(day).origin for day in days})) == (11, 6)


@pytest.mark.parametrize(("compiling", "charged"), [(3000, True), (4000, False)])
def test_compilation_is_paid_from_the_budget_if_that_has_room(tmp_path, monkeypatch, clock, compiling, charged):
    def compile_slowly(study):
        with study.clock.paused():
            clock.now += compiling

    monkeypatch.setattr(Study, "compile", compile_slowly)
    monkeypatch.setattr("tuning.tuner.tuning_session.tune_study", lambda *arguments, **options: None)
    tune("1h", study=tmp_path, target=spec("Bowl"), **QUICK)
    assert study_status(tmp_path).spent["tuning"] == (compiling if charged else 0)


def test_a_start_that_uses_up_the_budget_still_gives_an_incumbent(tmp_path, monkeypatch, clock):
    def late_tuner(study, *arguments):
        study.clock.backdate(3600)
        return Tuner(study, *arguments)

    monkeypatch.setattr("tuning.tuner.steps.Tuner", late_tuner)
    assert 1 <= tune("1h", study=tmp_path, target=spec("Endless"), **QUICK).trials < 10
    with Study.read(tmp_path) as study:
        assert len(ablation_path(study, TuningRecord.current(study))) >= 1


@pytest.mark.parametrize("budget", ["0", "-1h", "soon"])
def test_a_senseless_budget_gets_one_message(budget, tmp_path):
    done = run_module("tuning.run", "--budget", budget, "--study", tmp_path / "study")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f"{budget!r} is not a positive duration" in done.stderr
    assert not (tmp_path / "study").exists()


def test_a_dry_run_prints_the_plan_and_writes_nothing(tmp_path):
    done = run_module("tuning.run", "--budget", "1week", "--workers", 8, "--dry-run", "--study", tmp_path / "study")
    assert done.stdout.splitlines() == [
        "Plan for a budget of 7d with a cutoff of 30min, 8 at a time:",
        "  Tuning: the paper space on 20 instances: 2,635 runs in about 7d.",
    ]
    assert not (tmp_path / "study").exists()


def test_the_command_stops_on_sigterm_and_a_later_call_goes_on(tmp_path, monkeypatch):
    command = [sys.executable, "-m", "tuning.run", "--budget", "1h", "--cutoff", "0.02", "--workers", "1"]
    command += ["--study", tmp_path, "--target", "toy_targets:Endless"]
    with subprocess.Popen(command, cwd=FOLDER, env={"PYTHONPATH": str(ROOT)}, stderr=subprocess.DEVNULL) as driver:
        try:
            wait_until(lambda: Study.exists(tmp_path) and study_status(tmp_path).runs >= 20)
            assert "running (tuning)" in run_module("tuning.status", "--study", tmp_path).stdout
        finally:
            driver.send_signal(signal.SIGTERM)
    assert driver.returncode == 130
    assert json.loads((tmp_path / "incumbent.json").read_text())["raced"] is False
    before, made = load_runs(tmp_path), count_executions(monkeypatch)
    tune(f"{len(before) + 20}runs", study=tmp_path, workers=1)
    after = load_runs(tmp_path)
    assert after.iloc[: len(before)].equals(before)
    with Study.read(tmp_path) as study:
        stored = {study.key(RunRequest(run.config, run.instance, run.seed, run.cutoff)) for run in before.itertuples()}
    assert len(made) == len({task.key for task in made} - stored)
    assert json.loads((tmp_path / "incumbent.json").read_text())["raced"] is True
