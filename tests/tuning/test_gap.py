"""The gap objective: a solved run is judged by its time, and an unsolved one by its gap."""

import json
import math
import random
import sys

import pytest

from experiments import run_study
from gcsched.errors import InputError, RunError
from portfolio import load_model
from tests.solver_files import KNAPSACK_LP, needs, written
from tests.studies import count_executions
from tuning import TargetSpec, load_runs, tune
from tuning.objectives import OBJECTIVES
from tuning.objectives.gap import Gap
from tuning.objectives.objective import Measurement
from tuning.objectives.reference import Reference
from tuning.options import RULE_OBJECTIVES
from tuning.problems.model_file import ModelFile
from tuning.results import Result, relative_gap
from tuning.run_rules import RunRules
from tuning.runs import Attempt

CUTOFF = 10.0
SPACE = {"effort": (0.0, 1.0), "way": ["cuts", "heuristics"]}


def cost_of(returned, seconds):
    attempt = Gap().attempt(Result.of(returned), seconds, CUTOFF)
    value = attempt.trace[-1][1] if attempt.trace else None
    cost = Gap().cost(Measurement(attempt.status, value, attempt.gap, attempt.cpu_seconds, CUTOFF))
    return attempt.status, Gap().penalty(None, 1.0, CUTOFF) if cost is None else cost


def test_the_flag_knows_every_objective():
    assert tuple(OBJECTIVES) == RULE_OBJECTIVES


@pytest.mark.parametrize(
    ("cost", "bound", "gap"),
    [(100, 80, 0.2), (80, 100, 0.2), (-80, -100, 0.2), (5, -5, 1), (0, 0, 0), (None, 3, 1), (3, -math.inf, 1)],
)
def test_the_gap_is_relative_to_the_larger_size_and_at_most_one(cost, bound, gap):
    assert relative_gap(cost, bound) == pytest.approx(gap)


@pytest.mark.parametrize(
    ("returned", "seconds", "status", "score"),
    [
        ({"cost": 100, "bound": 99.995}, 2, "ok", 2e-5),
        ({"status": "optimal", "cost": 0, "bound": -1e-9}, 2, "ok", 2e-5),
        ({"status": "infeasible"}, 5, "ok", 5e-5),
        ({"cost": 100, "bound": 95}, 9.9, "unsolved", 0.05),
        ({"cost": 100, "bound": 95, "answer": 100}, 0.1, "unsolved", 0.05),
        ({"trace": [(1, 200), (3, 100)], "bound": 95}, 10, "unsolved", 0.05),
        ({"cost": 100, "bound": 95}, 12, "unsolved", 0.06),
        ({"cost": 100, "bound": 100}, 12, "unsolved", 1.2012e-4),
        ({"cost": 100, "bound": None}, 9, "unsolved", 1),
        ({"bound": 95}, 9, "unsolved", 1),
        (100, 9, "unsolved", 1),
        (None, math.inf, "unsolved", 1),
        ({"cost": 100, "bound": "n/a"}, 9, "crashed", 1),
    ],
)
def test_a_run_gets_its_gap_score(returned, seconds, status, score):
    assert cost_of(returned, seconds) == (status, pytest.approx(score))


def test_one_lucky_solve_counts_as_a_factor_of_ten():
    assert Gap().ratio([(1e-5, 0.5, 0), (0.2, 0.1, 0)]) == pytest.approx(math.sqrt(0.1 * 2))


@pytest.mark.parametrize(
    ("cost", "best", "seconds"), [(2e-5, 1e-5, 2), (3e-4, 1e-5, 30), (0.3, 1e-5, 100), (0.3, 0.1, 3e4), (1, 0.01, 1e4)]
)
def test_a_loss_is_in_seconds_and_at_most_ten_times_the_cutoff_or_the_best(cost, best, seconds):
    assert Gap().loss(((0, cost),), Reference(best, False, 0), cutoff=10) == pytest.approx(seconds)


@pytest.mark.parametrize("flag", [{"maximize": True}, {"offset": 1.0}, {"mean": "geometric"}])
def test_flags_of_other_objectives_are_refused(flag):
    with pytest.raises(InputError, match=f"--{min(flag)}"):
        RunRules.of(objective="gap", **flag)


def test_a_function_and_a_program_report_their_bounds_through_a_worker(tmp_path):
    def solve(config, instance, seed, cutoff):
        return {"cost": 100, "bound": 80 if config["way"] == "cuts" else 95}

    program = tmp_path / "solve.py"
    program.write_text("""import sys; print('{"cost": 100, "bound": %d}' % (80 if "cuts" in sys.argv else 95))""")
    space = {"way": SPACE["way"]}
    command = TargetSpec.from_options(None, f"{sys.executable} -S {program} {{seed}}", space, objective="gap")
    for name, solver in {
        "function": {"target": solve, "space": space, "instances": ["a"], "objective": "gap"},
        "program": {"target": command},
    }.items():
        result = tune("24runs", study=tmp_path / name, cutoff=CUTOFF, workers=1, **solver)
        assert (result.incumbent, result.ratio) == ({"way": "heuristics"}, pytest.approx(0.25))
        assert "left a median gap of 5%; the default solved the instance in 0 of" in result.summary
        runs = load_runs(tmp_path / name)
        assert set(zip(runs["bound"], runs["gap"], runs["cost"], strict=True)) == {(80, 0.2, 0.2), (95, 0.05, 0.05)}


def market_split(rows=5, columns=40):
    """A maximisation whose bound of 1000 no solver can reach or lower in a second."""
    draw = random.Random(0)
    lines = ["Maximize", " gain: 1000 one " + " ".join(f"- slack{row}" for row in range(rows)), "Subject To"]
    for row in range(rows):
        weights = [draw.randrange(100) for _ in range(columns)]
        terms = " + ".join(f"{weight} x{column}" for column, weight in enumerate(weights))
        lines.append(f" r{row}: {terms} + slack{row} = {sum(weights) // 2}")
    binaries = " ".join(f"x{column}" for column in range(columns))
    return "\n".join([*lines, "Bounds", " one = 1", "Binary", f" {binaries}", "End", ""])


@needs("highs")
@pytest.mark.parametrize("objective", ["gap", "runtime"])
def test_a_ready_made_solver_keeps_the_gap_of_an_unsolved_run(tmp_path, objective):
    solver = TargetSpec.of_solvers("highs", objective=objective).load()
    hard = ModelFile(written(tmp_path, "hard.lp", market_split()), tmp_path / "hard")
    unsolved = solver.run(solver.default(), hard, 0, 0.5)
    assert (unsolved.status, unsolved.cpu_seconds, unsolved.bound) == ("unsolved", 0.5, pytest.approx(-1000))
    assert unsolved.gap == pytest.approx(min(1 - unsolved.answer.cost / 1000, 1))
    assert solver.run(solver.default(), hard, 0, 0.5, cap=0.05).status == "capped"
    easy = ModelFile(written(tmp_path, "easy.lp", KNAPSACK_LP), tmp_path / "easy")
    assert solver.run(solver.default(), easy, 0, 60).status == "ok"


def toy(config, instance, seed, cutoff):
    """Return a result and its seconds. Easy instances want cuts and are solved; hard ones want heuristics."""
    is_easy = instance.startswith("easy")
    slowness = (2 - config["effort"]) * (1 if (config["way"] == "cuts") == is_easy else 3)
    if is_easy:
        return {"cost": 100, "bound": 100}, slowness
    return {"cost": 100, "bound": 100 - 5 * slowness, "status": "timeout"}, cutoff


def made_up_runs(monkeypatch, objective):
    """The toy's runs, judged as a worker would: it is stopped at the objective's time limit."""
    judge = RunRules(objective).make_objective()

    def run(task):
        cutoff = task.key.cutoff
        returned, seconds = toy(task.config, task.name, task.key.seed, cutoff)
        if seconds >= judge.time_limit(cutoff, task.cap):
            return judge.attempt(Result(), math.inf, cutoff, task.cap)
        return judge.attempt(Result.of(returned), seconds, cutoff, task.cap)

    return count_executions(monkeypatch, pretend=run)


def tune_toy(study, budget, instances, objective="gap"):
    options = {"space": SPACE, "cutoff": CUTOFF, "workers": 1, "subset": len(instances)}
    return tune(budget, target=toy, study=study, instances=instances, objective=objective, **options)


def test_runs_are_capped_only_where_others_have_solved_the_instance(tmp_path, monkeypatch):
    made_up_runs(monkeypatch, "gap")
    tune_toy(tmp_path, "80runs", ["easy-1", "easy-2", "hard-1"])
    capped = load_runs(tmp_path).query("status == 'capped'")
    assert len(capped) and "hard-1" not in set(capped["instance"])


def test_a_solver_that_never_reports_a_gap_is_told_what_to_report(tmp_path, monkeypatch):
    count_executions(monkeypatch, pretend=lambda task: Attempt("unsolved", gap=1.0))
    with pytest.raises(RunError, match="reports both `cost` and `bound`"):
        tune_toy(tmp_path, "12runs", ["hard-1"])


def test_a_study_of_runtime_keeps_its_solved_runs_and_repeats_only_those_without_a_bound(tmp_path, monkeypatch):
    instances = ["easy-1", "hard-1"]
    with monkeypatch.context() as patch:
        made_up_runs(patch, "runtime")
        tune_toy(tmp_path, "24runs", instances, "runtime")
    before = load_runs(tmp_path)
    solved = before.query("status == 'ok'")

    made = made_up_runs(monkeypatch, "gap")
    tune_toy(tmp_path, "60runs", instances)
    old_statuses = {(run.config_id, run.instance, run.seed): run.status for run in before.itertuples()}
    repeated = {old_statuses.get((task.key.config_id, task.name, task.key.seed)) for task in made}
    assert "unsolved" in repeated and "ok" not in repeated
    kept = load_runs(tmp_path).query("status == 'ok'").head(len(solved))
    assert kept["cost"].tolist() == pytest.approx((1e-4 * solved["cost"] / CUTOFF).tolist())

    made.clear()
    tune_toy(tmp_path, "24runs", instances, "runtime")
    assert made == []
    assert set(old_statuses) <= {(run.config_id, run.instance, run.seed) for run in load_runs(tmp_path).itertuples()}


def test_a_study_learns_from_times_and_from_gaps_which_member_to_run(tmp_path, monkeypatch, clock):
    made_up_runs(monkeypatch, "gap")
    result = run_study(
        "50min",
        target=toy,
        space=SPACE,
        objective="gap",
        instances=[f"{kind}-{number}" for kind in ("easy", "hard") for number in range(12)],
        features=lambda name: {"hard": name.startswith("hard")},
        cutoff=CUTOFF,
        seeds=1,
        folds=3,
        workers=1,
        study=tmp_path,
    )
    model = load_model(tmp_path)
    assert [model.choose({"hard": hard}).config["way"] for hard in (0, 1)] == ["cuts", "heuristics"]
    summary = json.loads((tmp_path / "report" / "summary.json").read_text())
    assert summary["verdict"]["advice"] == "selector"
    assert summary["cost"]["selector"] < summary["baselines"]["default"]["cost"] - math.log(1.5)
    page = result.report.read_text("utf-8")
    assert "Times and gaps" in page and "PAR10" not in page


def test_a_finished_study_of_runtime_goes_on_under_the_gap(tmp_path, monkeypatch, clock):
    instances = [f"{kind}-{number}" for kind in ("easy", "hard") for number in range(3)]
    options = {"target": toy, "space": SPACE, "instances": instances, "cutoff": CUTOFF, "seeds": 1, "workers": 1}
    options |= {"selector": "neighbours", "folds": 2, "study": tmp_path}
    with monkeypatch.context() as patch:
        made_up_runs(patch, "runtime")
        assert "PAR10" in run_study("4min", objective="runtime", **options).portfolio.describe()
    made = made_up_runs(monkeypatch, "gap")
    result = run_study("18min", objective="gap", **options)
    gaps = load_runs(tmp_path).query("status == 'unsolved'")["gap"]
    assert made and len(gaps) and gaps.between(0.05, 0.3).all()
    assert "Times and gaps" in result.report.read_text("utf-8")
    stored = len(load_runs(tmp_path))
    with_outdated = len(load_runs(tmp_path, everything=True))
    made.clear()
    run_study("18min", objective="gap", **options)  # which may add a run that the matrix still lacks
    assert len(load_runs(tmp_path)) == stored + len(made)
    assert len(load_runs(tmp_path, everything=True)) == with_outdated + len(made)
