"""A solve's gap, duals, starts and progress, what it keeps between calls, and what it does with a stranger."""

import io
import json
import signal
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from gcsched.errors import InputError
from portfolio import (
    FeatureStep,
    Measure,
    Scenario,
    SolveProgress,
    choose,
    choose_solver,
    solve,
    solve_file,
    train_model,
)
from portfolio.solve_progress import ProgressLine
from portfolio.solver_choice import SolverChoice, SolverSelector, Step
from portfolio.strangers import TrainingModels
from tests.solver_files import KNAPSACK_LP, each, needs, watched_run, written
from tests.support import DATA, ROOT
from tuning.backends import BACKENDS
from tuning.backends.installed import Installed, installed
from tuning.backends.job import Job
from tuning.problems.generators import FAMILIES, assignment, job_shop, set_cover
from tuning.problems.lp_duals import checked_duals
from tuning.problems.mip import Mip
from tuning.problems.model_file import ModelFile

pytestmark = needs("highs", "scip", "cpsat")
HARD = DATA / "model-files/orphan-on-hangup/hard.lp"
TUNED = {"solver": "highs", "config": {"mip_allow_restart": False}}
AT_THE_FIRST_SOLUTION = {
    "highs": {"mip_max_nodes": 0},
    "scip": {"limits/solutions": 1},
    "cpsat": {"stop_after_first_solution": True},
}


def features_of(family, seed):
    return Mip(family(Random(seed)).encode(), ".mps").features()


def training_models(rows):
    return TrainingModels(Mip, list(rows[0]), np.array([list(row.values()) for row in rows]))


def save_selector(folder, rows, member=TUNED, **metadata):
    """A study's model that always runs its one `member`, and whose best default was SCIP's."""
    names = list(rows[0])
    scenario = Scenario(
        name="models",
        instances=[str(number) for number in range(len(rows))],
        algorithms=["tuned"],
        runs=np.ones((len(rows), 1)),
        features=np.array([list(row.values()) for row in rows]),
        feature_names=names,
        steps=[FeatureStep("all", names, np.zeros(len(rows)))],
        measure=Measure("runtime", "runtime"),
        cutoff=2,
    )
    study = {"configs": {"tuned": member["config"]}, "settings": {"tuned": member}, "default": "scip"}
    study |= {"cutoff": 2, "builtin": False, "features_version": 1, "feature_set": "standard", "time_limit": None}
    study |= {"problem": Mip.label, "solver_version": f"{installed(BACKENDS['highs']).version_tag}-000000"}
    train_model(scenario, metadata=study | metadata).save(folder)
    return folder


@pytest.fixture
def knapsack(tmp_path):
    return written(tmp_path, "a.lp", KNAPSACK_LP)


@pytest.fixture
def knapsack_features():
    return Mip(KNAPSACK_LP.encode(), ".lp").features()


@pytest.fixture
def jobs(monkeypatch):
    """The jobs that are handed to the solvers."""
    submitted = []

    def submit(solver, job, real=Installed.submit):
        submitted.append(job)
        real(solver, job)

    monkeypatch.setattr(Installed, "submit", submit)
    return submitted


def lp_text(sense, cost_scale, row_scale, shift=(0, 0, 0, 0)):
    """It has a ranged row, an equation, a row with one variable, and one that does not bind."""
    sign = cost_scale * (1 if sense == "MAX" else -1)
    return (
        f"NAME\nOBJSENSE\n {sense}\nROWS\n N gain\n G ranged\n E equal\n G alone\n L loose\nCOLUMNS\n"
        f" x gain {sign} ranged {2 * row_scale}\n x alone 2 loose 1\n"
        f" y gain {5 * sign} ranged {3 * row_scale}\n y equal 1\n z gain {2 * sign} equal -1\n z loose 1\n"
        f"RHS\n b gain 7\n b ranged {(4 + shift[0]) * row_scale} equal {1 + shift[1]}\n"
        f" b alone {3 + shift[2]} loose {50 + shift[3]}\nRANGES\n r ranged {8 * row_scale}\nENDATA\n"
    )


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("form", [("MIN", 1, 1), ("MAX", 1, 1), ("MAX", 1e-6, 1e-6)], ids=str)
def test_a_dual_is_the_change_of_the_objective_with_the_rows_side(solver, form, tmp_path):
    found = solve_file(written(tmp_path, "a.mps", lp_text(*form)), solver=solver)
    units = {"ranged": form[2], "equal": 1, "alone": 1, "loose": 1}
    slopes = {}
    for (name, unit), shift in zip(units.items(), 0.5 * np.eye(4), strict=True):
        shifted = solve_file(written(tmp_path, "b.mps", lp_text(*form, shift)), solver="highs", duals=False)
        slopes[name] = (shifted.objective - found.objective) / (0.5 * unit)
    assert found.duals == pytest.approx(slopes, rel=1e-6)
    assert (np.count_nonzero(list(slopes.values())), shifted.duals) == (3, None)


def test_duals_that_prove_nothing_are_left_out():
    model = Mip(b"min\n x + 2 y\nst\n r: x + y >= 3\nend\n", ".lp").model
    checked = [checked_duals(model, np.array([3.0, 0.0]), np.array([dual])) for dual in (1.0, -1.0, 0.0, 2.0)]
    assert checked == [[1.0], None, None, None]


def test_an_lp_goes_to_a_solver_that_gives_duals_if_they_are_wanted(tmp_path):
    text = "min\n x + 2 y\nst\n r: x + y >= 3\nbounds\n x <= 5\n y <= 5\nend\n"
    model = save_selector(tmp_path, [Mip(text.encode(), ".lp").features()], {"solver": "cpsat", "config": {}})
    assert solve_file(written(tmp_path, "a.lp", text), model).duals == {"r": 1}
    assert solve_file(tmp_path / "a.lp", model, duals=False).member == "tuned"


def test_the_gap_is_the_callers_or_else_the_studys(knapsack, knapsack_features, tmp_path, jobs):
    model = save_selector(tmp_path / "a", [knapsack_features], gap=0.05)
    with_option = save_selector(
        tmp_path / "b", [knapsack_features], {"solver": "highs", "config": {"mip_rel_gap": 0.3}}
    )
    solve_file(knapsack, solver="highs")
    solve_file(knapsack, model)
    solve_file(knapsack, model, gap=0)
    solve.main(instance=knapsack, model=with_option, gap="1%")
    assert [job.options["mip_rel_gap"] for job in jobs] == [1e-4, 0.05, 0, 0.01]
    with pytest.raises(InputError, match="--gap or the option mip_rel_gap, not both"):
        solve_file(knapsack, solver="highs", gap=0.1, options={"mip_rel_gap": 0.2})
    with pytest.raises(InputError, match="there is no argument 'gaps'"):
        solve_file(knapsack, solver="highs", gaps=0.1)


@pytest.fixture
def covering(tmp_path):
    return ModelFile(written(tmp_path, "cover.mps", set_cover(Random(13))), tmp_path / "scratch")


@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
def test_each_solver_begins_with_its_start(solver, covering):
    """No solver would come upon the solution that takes all sets but the fourth."""
    start = np.ones(len(covering.problem.model.costs))
    start[3] = 0
    backend = BACKENDS[solver]
    options = backend.fixed_options(1, 0) | AT_THE_FIRST_SOLUTION[solver]
    helper = installed(backend)
    helper.submit(Job(backend.input_for(covering), options, 0, start=start))
    outcome = helper.result()
    first = outcome.trace[0][1] if outcome.trace else covering.problem.check(outcome.point).objective
    assert first == covering.problem.check(start).objective


def test_highs_reports_no_bound_that_holds_only_for_a_partial_start(covering, tmp_path):
    """The run is made in a fork of the helper, where the bounds can be watched."""
    start = np.full(len(covering.problem.model.costs), np.nan)
    start[:3] = 1
    backend = BACKENDS["highs"]
    job = Job(backend.input_for(covering), backend.fixed_options(1, 0), 0, start=start)
    bounds, objectives = installed(backend).server.call(watched_run, job, tmp_path, forked=True)
    assert max(bounds) == pytest.approx(objectives[-1]) == pytest.approx(103)
    assert objectives[0] == pytest.approx(137)


def test_a_step_that_does_not_finish_hands_its_solution_to_the_next(tmp_path, jobs, monkeypatch):
    first = Step("first", "scip", AT_THE_FIRST_SOLUTION["scip"], seconds=3600)
    last = Step("last", "highs", AT_THE_FIRST_SOLUTION["highs"])
    model = save_selector(tmp_path, [ModelFile(HARD, tmp_path).features])
    monkeypatch.setattr(SolverSelector, "choose", lambda *_, **__: SolverChoice("", "last", 0, (first, last)))
    found = solve_file(HARD, model)
    check = ModelFile(HARD, tmp_path).problem.check(jobs[1].start)
    assert (jobs[0].start, check.fault) == (None, "")
    assert found.objective <= check.objective


def test_progress_is_heard_while_the_solver_runs_and_at_the_end(knapsack):
    heard = []
    solve_file(knapsack, solver="highs", on_progress=heard.append)
    assert heard[-1][1:] == (25, 25, 0)

    def stop_at_a_solution(progress):
        if progress.objective is not None and progress.bound is not None:
            heard.append(progress)
            signal.raise_signal(signal.SIGINT)

    helper = installed(BACKENDS["highs"])
    found = solve_file(HARD, solver="highs", on_progress=stop_at_a_solution)
    assert (found.status, found.interrupted, heard[-1].objective) == ("feasible", True, found.objective)
    assert installed(BACKENDS["highs"]) is helper
    assert solve_file(knapsack, solver="highs").objective == 25


def test_a_solve_in_a_callback_and_the_solve_around_it_each_get_their_own_result(knapsack):
    inner = []

    def solve_another(progress):
        if progress.objective is not None and not inner:
            inner.append(solve_file(knapsack, solver="highs"))
            signal.raise_signal(signal.SIGINT)

    outer = solve_file(HARD, solver="highs", on_progress=solve_another)
    assert (inner[0].status, inner[0].objective, inner[0].failures) == ("optimal", 25, ())
    assert (outer.status, outer.interrupted, outer.failures) == ("feasible", True, ())


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_log_gets_few_lines_of_progress_and_a_terminal_one(is_terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: is_terminal
    line = ProgressLine()
    for tenth in range(600):
        line.show(SolveProgress(tenth / 10, 1000 - tenth, 200, 0.5))
    line.close()
    text = stream.getvalue()
    assert "1s: objective 990, bound 200, gap 50%" in text
    assert (text.count("\n"), "\x1b" in text, text.endswith("\r\x1b[K")) == (
        0 if is_terminal else 6,
        *[is_terminal] * 2,
    )


def test_the_command_ends_with_all_three_figures_and_loads_no_library_that_it_does_not_need(
    knapsack_features, knapsack
):
    model = save_selector(knapsack.parent / "model", [knapsack_features])
    words = [sys.executable, "-X", "importtime", "-m", "portfolio.solve", knapsack, "--model", model]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "objective of 25, by tuned" in done.stdout
    assert "The bound is 25, which leaves a gap of 0%." in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert loaded & {"numpy", "scipy", "pandas", "sklearn", "numba", "highspy", "gcsched.formats"} == {"numpy"}


def test_a_selector_is_loaded_again_only_when_it_has_changed(knapsack, knapsack_features, tmp_path, monkeypatch):
    monkeypatch.setattr(Installed, "refused", lambda *_: pytest.fail("the study's own version needs no probing"))
    model = save_selector(tmp_path / "model", [knapsack_features])
    assert SolverSelector.open(model) is SolverSelector.open(model)
    choose_solver(knapsack, model).steps[-1].config.clear()
    assert choose_solver(knapsack, model).steps[-1].config == TUNED["config"]
    save_selector(model, [knapsack_features], {"solver": "highs", "config": {"presolve": "off"}})
    assert choose_solver(knapsack, model).steps[-1].config == {"presolve": "off"}


@pytest.mark.parametrize("count", [1, 5])
def test_only_a_model_of_another_family_is_a_stranger(count):
    families = {family: [features_of(family, seed) for seed in range(10)] for family in FAMILIES[".mps"]}
    for trained, rows in families.items():
        known = training_models(rows[:count])
        for family, new_rows in families.items():
            assert [bool(known.difference(row)) for row in new_rows[5:]] == [family is not trained] * 5


def test_a_study_of_one_off_models_holds_for_others_as_far_apart(shared, tmp_path):
    files = sorted((shared / "data/solvers/mip/train").glob("*.gz"))
    rows = [ModelFile(file, tmp_path).features for file in files]
    known = training_models(rows[::2])
    assert sum(bool(known.difference(row)) for row in rows[1::2]) <= 0.05 * len(rows)


def test_a_stranger_gets_the_studys_best_default_with_its_fixed_options(tmp_path, capsys):
    fixed = {"scip": {"display/verblevel": 0}}
    model = save_selector(tmp_path / "model", [features_of(job_shop, 0)], options=fixed)
    files = [written(tmp_path, f"{family.__name__}.mps", family(Random(1))) for family in (job_shop, assignment)]
    choose.main(list(map(str, files)), model, as_json=True)
    known, stranger = map(json.loads, capsys.readouterr().out.splitlines())
    assert (known["member"], known["warnings"], known["is_stranger"]) == ("tuned", [], False)
    assert stranger["steps"] == [{"member": "scip", "solver": "scip", "config": fixed["scip"], "seconds": None}]
    found = solve_file(files[1], model, gap=0.5)
    assert found.member == "scip"
    assert found.warnings[0].startswith("This model is unlike the training models, so SCIP's defaults run on it: ")
