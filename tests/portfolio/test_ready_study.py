"""A study of ready-made solvers, from a folder of models to a solved new one."""

import json
import math
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from experiments import run_study
from gcsched.errors import InputError, RunError
from portfolio import Measure, Scenario, choose, choose_solver, load_model, solve, solve_file
from portfolio.data.scenario import FeatureStep
from portfolio.pick import open_model
from portfolio.training.charging import Charges, ShortRun
from tests.solver_files import HALVES_LP, INFEASIBLE_LP, KNAPSACK_LP, SAT, needs, pigeons, written
from tests.studies import FakeClock, count_executions
from tuning import load_runs, tune
from tuning.backends.installed import Installed
from tuning.runs import Answer, Attempt
from tuning.study.study import Study

pytestmark = needs("highs", "cpsat")


def family(kind, size):
    """Knapsacks, of which the `mixed` ones have a continuous variable that CP-SAT would round."""
    terms = " + ".join(f"{number + 2} x{number}" for number in range(size))
    binaries = " ".join(f"x{number}" for number in range(kind == "mixed", size))
    return f"Maximize\n c: {terms}\nSubject To\n r: {terms} <= {size}\nBounds\n x0 <= 1\nBinary\n {binaries}\nEnd\n"


def pretend(task):
    """CP-SAT leads where it may run. HiGHS gains from an option that no preset has."""
    config, is_mixed = task.config, task.name.startswith("mixed")
    if config["backend"] == "cpsat" and is_mixed:
        return Attempt("unsolved")
    seconds = 0.1 if config["backend"] == "cpsat" else 0.9 if config.get("mip_detect_symmetry", True) else 0.4
    if seconds > (task.cap or math.inf):
        return Attempt("capped", cpu_seconds=task.cap, wall_seconds=task.cap)
    return Attempt(trace=((seconds, seconds),), cpu_seconds=seconds, wall_seconds=seconds, answer=Answer(1.0))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for kind, size in product(("pure", "mixed"), range(4, 16)):
        written(folder, f"{kind}-{size}.lp", family(kind, size))
    written(folder, "broken.mps", "?")
    with pytest.MonkeyPatch.context() as patch:
        FakeClock(patch)
        count_executions(patch, pretend=pretend)
        run_study(
            "8min", solver="highs,cpsat", instances=[folder], cutoff=2, workers=1, folds=3, study=folder / "study"
        )
    return folder / "study"


def test_the_report_weighs_the_best_default_and_the_members_come_as_options_files(study):
    summary, members = (json.loads((study / name).read_text()) for name in ("report/summary.json", "portfolio.json"))
    defaults = [summary["baselines"][name]["cost"] for name in ("highs", "cpsat")]
    assert summary["baselines"]["default"]["cost"] == min(defaults) < max(defaults)
    assert summary["cost"]["selector"] < min(defaults) + math.log(0.5)
    first = members["members"][0]
    assert (first["solver"], first["config"]["mip_detect_symmetry"]) == ("highs", False)
    assert "mip_detect_symmetry = false\n" in (study / first["options_file"]).read_text()
    assert json.loads((study / "model" / "model.json").read_text())["version"] == 3


def test_only_the_broken_file_is_left_out(study):
    with Study.read(study) as opened:
        names = {entry.name for entry in opened.instances()}
    assert names == {f"{kind}-{size}" for kind, size in product(("pure", "mixed"), range(4, 16))}


def test_the_report_names_the_call_from_modelling_code(study):
    verdict = json.loads((study / "report/summary.json").read_text())["verdict"]
    assert verdict["call"] == f"portfolio.solve_problem(problem, {str(study / 'model')!r})"
    assert verdict["command"].startswith("python -m portfolio.solve INSTANCE --model")


def test_a_newcomers_mistakes_are_named(tmp_path):
    file = written(tmp_path, "monday.lp", KNAPSACK_LP)
    with pytest.raises(InputError, match="did you mean solver='highs'"):
        solve_file(file, "highs")
    with pytest.raises(InputError, match=r"there is no such folder.*experiments\.study"):
        solve_file(file, tmp_path / "study/model")
    with pytest.raises(InputError, match=r"monday\.lp need a solver"):
        tune("1min", instances=[tmp_path], study=tmp_path / "study")


def test_choose_prints_a_line_for_each_sound_file_and_names_the_others(study, tmp_path, capsys):
    files = [written(tmp_path, *file) for file in (("a.lp", family("pure", 9)), ("b.lp", "?"), ("c.lp", HALVES_LP))]
    with pytest.raises(InputError, match=r"b\.lp: "):
        choose.main(list(map(str, files)), study, as_json=True)
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(line["instance"], line["steps"][0]["solver"]) for line in lines] == [
        (str(files[0]), "cpsat"),
        (str(files[2]), "highs"),
    ]
    assert all(line["steps"][-1]["seconds"] is None and line["feature_seconds"] > 0 for line in lines)
    assert lines[1]["steps"][-1]["config"] == load_model(study).config_of(lines[1]["member"])


def test_a_rule_and_not_the_selector_keeps_cpsat_from_a_model_that_it_would_round(study, tmp_path):
    """It is as the pure ones in all but the size of a bound."""
    huge = family("pure", 9).replace("Binary", " y <= 30000000\nGeneral\n y\nBinary").replace("c: ", "c: y + ")
    choice = choose_solver(written(tmp_path, "huge.lp", huge), study)
    assert {step.solver for step in (*choice.steps, *choice.runners_up)} == {"highs"}
    assert "CP-SAT is left out" in choice.reasons[0]
    assert solve_file(tmp_path / "huge.lp", study).objective == pytest.approx(30_000_009, rel=1e-4)
    with pytest.raises(InputError, match="CP-SAT may not solve it"):
        solve_file(tmp_path / "huge.lp", solver="cpsat")


@pytest.mark.parametrize("workers", [1, 2])
def test_solve_writes_a_checked_solution(study, workers, tmp_path, capsys):
    file, out = written(tmp_path, "new.lp", KNAPSACK_LP), tmp_path / "solution.sol"
    solve.main(instance=file, model=study / "model", out=[out], workers=workers)
    assert out.read_text().splitlines() == ["=obj= 25", "a 1", "b 1", "c 0", "d 0"]
    assert "Optimal, with an objective of 25" in capsys.readouterr().out


def test_a_member_with_an_invalid_solution_gives_way_to_the_next(tmp_path, monkeypatch):
    def result(solver, real=Installed.result):
        outcome = real(solver)
        return outcome._replace(point=[1, 1, 1, 1]) if solver.backend.name == "highs" else outcome

    monkeypatch.setattr(Installed, "result", result)
    found = solve_file(file := written(tmp_path, "a.lp", KNAPSACK_LP), solver="highs,cpsat")
    assert (found.member, found.objective, len(found.failures)) == ("cpsat", 25, 1)
    with pytest.raises(RunError, match="row weight is violated by 8"):
        solve_file(file, solver="highs")


def test_a_proof_of_infeasibility_is_a_result(tmp_path):
    solve_file(written(tmp_path, "a.lp", INFEASIBLE_LP), solver="highs").write(tmp_path / "a.sol")
    assert (tmp_path / "a.sol").read_text() == "=infeas=\n"


def test_an_unbounded_model_is_not_called_optimal(tmp_path):
    file = written(tmp_path, "uncompressed.lp", "Maximize\n c: x\nSubject To\n r: x - y <= 1\nGeneral\n x y\nEnd\n")
    assert solve_file(file, solver="highs,cpsat", workers=2).status.endswith("unbounded")


@needs("cadical")
def test_a_formula_is_solved_or_the_time_limit_is_named(tmp_path):
    assert solve_file(written(tmp_path, "a.cnf", SAT), solver="cadical").status == "sat"
    with pytest.raises(RunError, match="no solution or proof was found in time"):
        solve.main(instance=written(tmp_path, "b.cnf", pigeons(14)), solver="cadical", time_limit="0.1s")


def test_a_file_of_another_kind_or_a_days_flag_is_refused(study, tmp_path):
    with pytest.raises(InputError, match=r"a\.cnf: expected a file that ends in one of \.mps, \.lp"):
        solve_file(written(tmp_path, "a.cnf", SAT), study)
    with pytest.raises(InputError, match="--now is for planning a day"):
        solve.main(instance=tmp_path / "a.lp", model=study, now="10:00")


@pytest.mark.parametrize("objective", ["runtime", "quality"])
def test_tuning_runs_the_real_solver_in_a_worker_with_the_fixed_options(objective, tmp_path):
    files = [written(tmp_path, f"{size}.lp", family("mixed", size)) for size in (5, 6)]
    shared = {"solver": "highs", "instances": files, "cutoff": 60, "workers": 1, "objective": objective}
    tune("70runs", study=tmp_path / "a", options={"presolve": "off"}, **shared)
    incumbent, runs = json.loads((tmp_path / "a" / "incumbent.json").read_text()), load_runs(tmp_path / "a")
    assert (incumbent["solver"], incumbent["config"]["presolve"]) == ("highs", "off")
    assert set(runs["status"]) <= {"ok", "capped"}
    assert set(runs["answer"].dropna().round(6)) == {5, 6}


def test_a_barred_presolver_takes_no_time_and_any_other_follows_the_features():
    scenario = Scenario(
        name="two",
        instances=["allowed", "barred"],
        algorithms=["first", "picked"],
        runs=np.array([[0.5, 3.0], [100.0, 3.0]]),
        features=np.zeros((2, 1)),
        feature_names=["f"],
        steps=[FeatureStep("all", ["f"], np.array([0.25, 0.25]))],
        measure=Measure("runtime", "runtime"),
        cutoff=10,
    )
    ruled = replace(scenario, allowed=np.array([[True, True], [False, True]]))
    costs = [
        Charges.of(s, np.arange(2), np.arange(2)).costs([ShortRun(0, 1)])[:, 1].tolist() for s in (scenario, ruled)
    ]
    assert costs == [[0.5, 4.25], [0.75, 3.25]]
    assert ruled.barred_last(np.zeros((2, 2)), np.arange(2), np.arange(2)).argmin(axis=1).tolist() == [0, 1]


def test_a_warning_gives_a_models_size_and_not_its_logarithm(study, tmp_path):
    (warning,) = choose_solver(written(tmp_path, "large.lp", family("pure", 5000)), study).warnings
    assert "it has 5,000 nonzeros, against at most 15" in warning


@pytest.mark.parametrize(("stored", "time_limit"), [({"is_runtime": True}, None), ({}, 2)])
def test_a_model_of_version_2_keeps_its_time_limit(study, tmp_path, stored, time_limit):
    path = shutil.copytree(study / "model", tmp_path / "model") / "model.json"
    header = json.loads(path.read_text())
    assert header["metadata"].pop("time_limit") is None
    path.write_text(json.dumps(header | {"version": 2, "metadata": header["metadata"] | stored}))
    assert open_model(tmp_path)[1].time_limit == time_limit
