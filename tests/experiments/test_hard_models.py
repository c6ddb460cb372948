"""Studies of ready-made solvers whose runs are made up, on a clock that only those runs move."""

import json
import math
import random
from statistics import median
from unittest.mock import Mock

import pytest

from experiments import run_study
from experiments.study_planner import StudyPlanner
from gcsched.errors import InputError, RunError
from portfolio import build_portfolio, choose_solver
from tests.solver_files import KNAPSACK_LP, needs, written
from tests.studies import count_executions
from tuning import TargetSpec, load_runs, tune
from tuning.backends import BACKENDS
from tuning.lifecycle import Session, Setup
from tuning.runs import FIRST_SEED, TEST_SEEDS, Answer, Attempt
from tuning.study.study import Study
from tuning.tuner.proposals import Proposals
from tuning.tuner.race import Race
from tuning.tuner.steps import Tuner
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_settings import TuningOptions

pytestmark = needs("highs", "scip")
BOTH = {"solver": "highs,scip", "workers": 1}


def models(folder, count, text=KNAPSACK_LP):
    return [written(folder, f"model{k}.lp", text.replace("<= 10", f"<= 10.{k:02}")) for k in range(count)]


def noise(task, spread):
    return math.exp(random.Random(str(task.key)).gauss(0, spread))


def timed(seconds_of, spread=0.2):
    def run(task):
        seconds = seconds_of(task) * noise(task, spread)
        if task.cap and seconds > task.cap:
            return Attempt("capped", cpu_seconds=task.cap)
        if seconds > task.key.cutoff:
            return Attempt("unsolved", gap=0.01, cpu_seconds=task.key.cutoff)
        return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds)

    return run


def is_highs_default(task):
    return task.config == {"backend": "highs"}


def no_presolve_halves(task):
    return 25 if task.config["backend"] == "scip" else 5 if task.config.get("presolve") == "off" else 10


def test_one_model_gets_advice_that_new_seeds_have_confirmed(tmp_path, monkeypatch, clock):
    made = count_executions(monkeypatch, pretend=timed(no_presolve_halves))
    files = models(tmp_path, 1)
    result = run_study("15min", instances=files, study=tmp_path / "study", cutoff=30, **BOTH)
    assert choose_solver(files[0], tmp_path / "study").steps[-1].config["presolve"] == "off"
    assert json.loads((tmp_path / "study/incumbent.json").read_text())["config"]["presolve"] == "off"
    assert set(result.evaluation.scenario.repeats) == {"model0"}
    assert 0.9 * 900 <= result.seconds <= 1.03 * 900
    with Study.read(tmp_path / "study") as study:
        trials = study.history.trials(TuningRecord.load(study).key)
    assert trials
    assert not any(trial.seed in TEST_SEEDS for trial in trials)
    made.clear()
    run_study("15min", study=tmp_path / "study", workers=1)
    assert made == []


@pytest.mark.parametrize("seed", range(2))
def test_a_default_that_is_best_stays_although_others_have_lucky_runs(tmp_path, monkeypatch, clock, seed):
    count_executions(monkeypatch, pretend=timed(lambda task: 10 if is_highs_default(task) else 12, spread=0.4))
    result = tune("15min", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=30, seed=seed, **BOTH)
    assert result.incumbent == result.default
    assert "nothing tried has clearly beaten it" in result.summary
    assert 0.9 * 900 <= clock.now <= 1.03 * 900


@pytest.mark.parametrize(("factor", "is_confirmed"), [(0.5, True), (1.0, False)])
def test_tuning_instances_support_a_held_out_sample_only_if_that_agrees(tmp_path, monkeypatch, factor, is_confirmed):
    """The winner halves the time on all tuning instances. Of the others, it changes only two by the `factor`."""
    files = models(tmp_path, 17)
    changed = []

    def seconds(task):
        if task.config.get("presolve") != "off":
            return 1.0
        if task.key.seed not in TEST_SEEDS:
            return 0.5
        if len(changed) < 2:
            changed.append(task.name)
        return factor if task.name in changed else 1.0

    count_executions(monkeypatch, pretend=timed(seconds, spread=0))
    result = tune("200runs", solver="highs", instances=files, study=tmp_path / "study", cutoff=5, subset=10, workers=1)
    assert result.winners[0]["presolve"] == "off"
    assert (result.incumbent == result.winners[0]) == is_confirmed
    assert ("It is clear together with" in result.summary) == is_confirmed


def test_a_short_final_race_holds_the_best_that_the_search_has_run(tmp_path, monkeypatch):
    """The regression's recommendation and the best preset must not take all of the places."""
    in_no_preset = {"mip_lp_age_limit", "mip_pool_age_limit", "mip_lifting_for_probing"}

    def seconds(task):
        preset_factor = 0.9 if task.config.get("presolve") == "off" else 1.0
        return preset_factor * (0.5 if in_no_preset & task.config.keys() else 1.0)

    def misled(proposals):
        return [proposals._scope.initial[0] | {"mip_heuristic_run_zi_round": True}]

    monkeypatch.setattr(Proposals, "recommendations", misled)
    count_executions(monkeypatch, pretend=timed(seconds, spread=0))
    files = models(tmp_path, 1)
    result = tune("80runs", solver="highs", instances=files, study=tmp_path / "study", cutoff=5, workers=1)
    assert in_no_preset & result.incumbent.keys()


def final_fields(monkeypatch):
    """Return a list that gets the field of each final race."""
    fields = []
    run = Race.run

    def noting_the_field(race, field, *arguments, **keywords):
        if race._label == "Final race":
            fields.append(field)
        return run(race, field, *arguments, **keywords)

    monkeypatch.setattr(Race, "run", noting_the_field)
    return fields


def test_an_earlier_winner_takes_no_place_of_the_others_in_the_final_race(tmp_path, monkeypatch):
    fields = final_fields(monkeypatch)
    count_executions(monkeypatch, pretend=timed(lambda task: 0.95 ** len(task.config), spread=0))
    keywords = {"solver": "highs", "instances": models(tmp_path, 1), "study": tmp_path / "study", "workers": 1}
    tune("80runs", cutoff=5, **keywords)
    tune("160runs", **keywords)
    assert [len(field) for field in fields] == [3, 4]


def test_a_family_that_nothing_solves_is_tuned_by_its_gaps(tmp_path, monkeypatch, clock):
    def run(task):
        gap = 0.01 if task.config.get("separating/emphasis") == "off" else 0.04
        return Attempt("unsolved", gap=gap * noise(task, 0.1), cpu_seconds=task.key.cutoff)

    count_executions(monkeypatch, pretend=run)
    files = models(tmp_path, 24)
    result = run_study("20min", instances=files, study=tmp_path / "study", cutoff=10, **BOTH)
    step = choose_solver(files[0], tmp_path / "study").steps[-1]
    assert (step.solver, step.config["separating/gomory/freq"]) == ("scip", -1)
    assert "separating/emphasis" not in step.config
    assert result.evaluation.scenario.repeats is None
    assert 0.9 * 1200 <= result.seconds <= 1.03 * 1200


@pytest.mark.parametrize(("gap_of_scip", "is_in_matrix"), [(0.5, False), (0.04, True)])
def test_a_hundred_runs_go_to_the_presets_and_to_the_defaults_that_contend(
    tmp_path, monkeypatch, clock, gap_of_scip, is_in_matrix
):
    def run(task):
        gap = gap_of_scip if task.config["backend"] == "scip" else 0.04
        seconds = task.key.cutoff * (1 if is_highs_default(task) else 1.04)  # The first runs make all look cheaper.
        return Attempt("unsolved", gap=gap * noise(task, 0.05), cpu_seconds=seconds)

    made = count_executions(monkeypatch, pretend=run)
    result = run_study("15min", instances=models(tmp_path, 24), study=tmp_path / "study", cutoff=10, **BOTH)
    assert ("scip" in result.evaluation.scenario.algorithms) == is_in_matrix
    assert all(task.key.seed < FIRST_SEED for task in made)
    assert 0.9 * 900 <= result.seconds <= 1.03 * 900


def test_a_preset_that_is_far_quicker_than_the_default_makes_room_for_a_search(tmp_path, monkeypatch, clock):
    def seconds(task):
        return 1.5 if task.config.get("presolve") == "off" else 20

    made = count_executions(monkeypatch, pretend=timed(seconds))
    run_study("15min", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=30, **BOTH)
    assert sum(task.key.seed >= FIRST_SEED for task in made) > 24


def test_a_short_screening_runs_every_preset_before_any_search(tmp_path, monkeypatch):
    made = count_executions(monkeypatch, pretend=timed(lambda task: 10))
    tune("40runs", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=30, **BOTH)
    presets = [{"backend": name, **preset} for name in ("highs", "scip") for preset in BACKENDS[name].presets.values()]
    tried = [task.config for task in made]
    assert all(preset in tried for preset in presets)
    assert all(task.key.seed < FIRST_SEED for task in made)


def test_defaults_that_lead_a_short_screening_leave_three_presets_for_the_final_race(tmp_path, monkeypatch):
    fields = final_fields(monkeypatch)
    count_executions(monkeypatch, pretend=timed(lambda task: 10 if len(task.config) == 1 else 12, spread=0))
    tune("70runs", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=30, **BOTH)
    assert [len(field) for field in fields] == [3]


def test_where_every_change_does_harm_the_search_keeps_near_its_start(tmp_path, monkeypatch):
    made = count_executions(monkeypatch, pretend=timed(lambda task: 1.5 ** len(task.config), spread=0.1))
    tune("150runs", solver="highs", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=30, workers=1)
    changes = [len(task.config) - 1 for task in made if task.key.seed >= FIRST_SEED and not is_highs_default(task)]
    assert len(changes) > 20
    assert median(changes[:8]) < 6
    assert median(changes) < 6


def test_a_specialist_is_sought_where_no_solvers_default_serves_already(tmp_path, monkeypatch):
    rounds = []

    def search(tuner, state, deadline):
        state.finalists = state.starts[:1] if rounds else [tuner._record.default]
        rounds.append(state)

    def seconds(task):
        if task.config["backend"] == "scip":
            return 0.4 if task.name == "model0" else 20
        return 0.7 if (task.config.get("mip_lp_solver"), task.name) == ("ipm", "model1") else 1

    monkeypatch.setattr(Tuner, "_search", search)
    monkeypatch.setattr(Tuner, "_confirm_and_ablate", Mock())
    count_executions(monkeypatch, pretend=timed(seconds, spread=0))
    tune("240runs", instances=models(tmp_path, 2), study=tmp_path / "study", cutoff=30, rounds=2, **BOTH)
    assert (rounds[1].starts[0].get("mip_lp_solver"), rounds[1].instances) == ("ipm", ["model1"])


def test_a_capped_run_never_scores_better_than_a_portfolios_best_member():
    race = Race(Mock(objective=Mock(limited=list)), Mock(), Mock(estimate=lambda run: run.score), [], label="")
    runs = [Mock(status=status, score=score) for status, score in [("ok", 9), ("ok", 5), ("ok", 1), ("capped", 3)]]
    assert race.scores({"block": runs}).tolist() == [[9, 5, 1, 3]]
    assert race.scores({"block": runs}, members=2).tolist() == [[9, 5, 1, 5]]


def test_no_run_of_a_screening_is_capped_just_before_the_cutoff(tmp_path, monkeypatch):
    made = count_executions(monkeypatch, pretend=timed(lambda task: 6 if is_highs_default(task) else 99, spread=0))
    tune("40runs", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=10, **BOTH)
    assert {task.cap for task in made} == {None}


@pytest.mark.parametrize(("factor_on_one", "is_advised"), [(1, True), (5, False)])
def test_five_models_are_enough_for_advice_unless_it_harms_one(tmp_path, monkeypatch, clock, factor_on_one, is_advised):
    def seconds(task):
        if is_highs_default(task):
            return 10
        return 4 * (factor_on_one if task.name == "model3" else 1)

    count_executions(monkeypatch, pretend=timed(seconds, spread=0.1))
    files = models(tmp_path, 5)
    result = run_study("25min", instances=files, study=tmp_path / "study", cutoff=30, solver="highs", workers=1)
    verdict = result.evaluation.verdict
    assert (choose_solver(files[3], tmp_path / "study").steps[-1].config != {}) == is_advised
    assert verdict.advice != "default" or "as costly on 'model3'" in verdict.headline


def test_pure_lps_get_the_lp_methods_and_no_option_of_a_mip_search(tmp_path, monkeypatch, clock):
    made = count_executions(monkeypatch, pretend=timed(lambda task: 0.4 if task.config.get("solver") == "ipm" else 1))
    files = models(tmp_path, 3, KNAPSACK_LP.replace("Binary\n a b c d\n", ""))
    result = tune("2min", instances=files, study=tmp_path / "study", cutoff=3, solver="highs", workers=1)
    assert result.incumbent["solver"] == "ipm"
    assert not any(name.startswith("mip_") for task in made for name in task.config)


@pytest.mark.parametrize(("seconds", "cutoff"), [(0.9, 5), (500, 10)])
def test_the_cutoff_follows_the_first_runs_as_far_as_the_budget_allows(
    tmp_path, monkeypatch, clock, capsys, seconds, cutoff
):
    count_executions(monkeypatch, pretend=timed(lambda task: seconds, spread=0))
    monkeypatch.setattr("tuning.tuner.tuning_session.tune_study", lambda *arguments, **options: None)
    tune("15min", instances=models(tmp_path, 2), study=tmp_path / "study", **BOTH)
    assert f"each run gets {cutoff}s" in capsys.readouterr().err


def test_a_dry_run_says_what_it_guesses_and_plans_a_week_of_long_runs(tmp_path):
    setup = Setup(tmp_path / "study", models(tmp_path, 24), "1week", "10min", 2, target=TargetSpec.of_solvers("highs"))
    plan = Session(StudyPlanner(setup, TuningOptions(), {})).preview()
    assert "guessing 10min a run" in plan.describe()
    assert 1000 < plan.shares["tuning"].missing < 2000
    assert plan.terms.shape.sample is None


def test_a_gap_holds_for_every_solver_however_it_is_given_and_the_study_keeps_it(tmp_path):
    by_flag = TargetSpec.of_solvers("highs,scip", gap="1%")
    by_option = TargetSpec.of_solvers("highs,scip", options={"mip_rel_gap": 0.01})
    assert by_flag == by_option
    assert by_flag.load().setting({"backend": "scip"}).options["limits/gap"] == 0.01
    Study.open(tmp_path, stage="test", target=TargetSpec.of_solvers("highs", gap=0.01, objective="runtime")).close()
    with Study.open(tmp_path, stage="test", target=TargetSpec.of_solvers("highs")) as study:
        assert (study.spec.rules.gap, study.objective.name) == (0.01, "runtime")
    with pytest.raises(InputError, match="use one --gap"):
        TargetSpec.of_solvers("highs", options={"mip_rel_gap": 0.05}, gap=0.01)
    with pytest.raises(InputError, match="not a gap"):
        TargetSpec.of_solvers("highs", gap=1)


@pytest.mark.parametrize(
    ("gap", "answer", "is_wrong"),
    [
        (0.01, Answer(100.9, cost=100.9, sense=1, bound=99.95), False),
        (None, Answer(100.9, cost=100.9, sense=1, bound=99.95), True),
        (0.01, Answer(102.0, cost=102.0, sense=1), True),
        (0.01, Answer(bound=100.5), True),
    ],
)
def test_answers_agree_within_the_gap_and_no_bound_may_exclude_a_solution(tmp_path, monkeypatch, gap, answer, is_wrong):
    def run(task):
        given = Answer(100.0, cost=100.0, sense=1, bound=100.0) if is_highs_default(task) else answer
        return Attempt(trace=((1, 1),), cpu_seconds=1, answer=given)

    count_executions(monkeypatch, pretend=run)
    study = tmp_path / "study"
    tune("16runs", instances=models(tmp_path, 1), study=study, cutoff=5, solver="highs", gap=gap, workers=1)
    assert ("wrong" in set(load_runs(study)["status"])) == is_wrong


@pytest.mark.parametrize("killed_in", ["_screen", "_confirm_and_ablate"])
def test_a_budget_that_is_raised_after_a_kill_goes_to_the_search(tmp_path, monkeypatch, clock, killed_in):
    made = count_executions(monkeypatch, pretend=timed(no_presolve_halves))
    options = {"instances": models(tmp_path, 1), "study": tmp_path / "study", "cutoff": 30, **BOTH}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Tuner, killed_in, Mock(side_effect=KeyboardInterrupt))
        tune("8min", **options)
    made.clear()
    tune("40min", **options)
    assert sum(task.key.seed >= FIRST_SEED for task in made) > 30
    assert clock.now > 0.9 * 2400


def test_a_hopeless_cutoff_is_named_once_the_presets_have_failed_too(tmp_path, monkeypatch, clock):
    count_executions(monkeypatch, pretend=lambda task: Attempt("unsolved", gap=1.0, cpu_seconds=task.key.cutoff))
    with pytest.raises(RunError, match="longer --cutoff"):
        tune("1day", instances=models(tmp_path, 1), study=tmp_path / "study", cutoff=10, **BOTH)
    assert clock.now < 1800


def test_an_earlier_releases_matrix_keeps_its_candidates_although_the_presets_are_others(tmp_path, monkeypatch, clock):
    made = count_executions(monkeypatch, pretend=timed(no_presolve_halves))
    folder = tmp_path / "study"
    tune("10min", instances=models(tmp_path, 14), study=folder, cutoff=30, subset=4, **BOTH)
    before = build_portfolio(folder, workers=1, selector="neighbours").configs
    with Study.open(folder, stage="test") as study:
        record = TuningRecord.load(study)
        record.accepted, record.presets = record.winners[0], None
        record.save(study)
    monkeypatch.setattr(BACKENDS["scip"], "presets", {"new": {"conflict/enable": False}})
    made.clear()
    assert build_portfolio(folder, workers=1).configs == before
    assert made == []
