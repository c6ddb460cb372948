"""The ready-made solvers: their spaces, their runs, their checked answers, and what a user takes away."""

import runpy
import sqlite3
import subprocess
import sys
from contextlib import closing
from random import Random

import pytest

from gcsched.errors import InputError
from tests.solver_files import CP, HALVES_LP, INFEASIBLE_LP, KNAPSACK_LP, SAT, UNSAT, each, needs, pigeons, written
from tests.support import DATA
from tuning import TargetSpec, load_runs
from tuning.backends import BACKENDS
from tuning.backends.cadical import Cadical
from tuning.backends.installed import Installed, installed
from tuning.backends.job import Outcome
from tuning.problems.generators import assignment
from tuning.problems.model_file import ModelFile
from tuning.runs import Attempt, RunRequest
from tuning.study.run_warnings import wrong_answers
from tuning.study.study import Study

LONG = 60.0


@pytest.fixture
def run(tmp_path):
    def attempt(solver, name, text, cutoff=LONG, cap=None, config=None, **rules):
        model = ModelFile(written(tmp_path, name, text), tmp_path / f"scratch-{name}")
        target = TargetSpec.of_solvers(solver, **rules).load()
        return target.run({"backend": solver, **(config or {})}, model, 0, cutoff, cap)

    return attempt


@pytest.mark.parametrize("name", each(*BACKENDS))
def test_the_installed_solver_has_every_option_and_preset_and_none_loosens_the_answer(name):
    backend, solver = BACKENDS[name], installed(BACKENDS[name])
    values = [(key, value) for key, option in backend.options.items() for value in option.values]
    assert solver.defaults(backend.options) == {key: option.default for key, option in backend.options.items()}
    assert [pair for pair in values if not solver.server.call(backend.accepts, *pair)] == []
    assert [pair for preset in backend.presets.values() for pair in preset.items() if pair not in values] == []
    assert [key for key in backend.options if any(word in key for word in ("gap", "toler", "feastol", "limits/"))] == []


@pytest.mark.parametrize("objective", ["runtime", "quality"])
@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
def test_a_mip_gets_its_checked_optimum(solver, objective, run):
    best, none = (run(solver, *file, objective=objective) for file in (("a.lp", KNAPSACK_LP), ("b.lp", INFEASIBLE_LP)))
    assert (best.status, best.answer.value, best.answer.sense, none.answer.value) == ("ok", 25, -1, "infeasible")
    assert best.trace[-1][1] == (-25 if objective == "quality" else best.cpu_seconds)


@needs("cpsat")
def test_cpsat_solves_its_own_models_and_never_one_that_its_grid_would_change(run):
    assert run("cpsat", "a.pbtxt", CP, objective="quality").trace[-1][1] == -8
    barred = run("cpsat", "b.lp", HALVES_LP)
    assert (barred.status, barred.answer, run("highs", "b.lp", HALVES_LP).answer.value) == ("unsolved", None, 1.5)


@needs("cadical")
def test_cadical_answers_and_is_stopped_at_its_cap_or_the_cutoff(run):
    assert [run("cadical", "a.cnf", text).answer.value for text in (SAT + "%\n0\n", UNSAT)] == ["sat", "unsat"]
    capped, unsolved = run("cadical", "b.cnf", pigeons(14), cap=0.02), run("cadical", "b.cnf", pigeons(14), 0.02)
    assert [(a.status, a.cpu_seconds) for a in (capped, unsolved)] == [("capped", 0.02), ("unsolved", 0.02)]


@needs("highs")
def test_a_solver_in_the_helper_is_stopped_too_and_the_next_run_works(run):
    assert run("highs", "a.mps", assignment(Random(0)), cap=0.002).status == "capped"
    assert run("highs", "b.lp", KNAPSACK_LP).status == "ok"


def test_a_missing_solver_is_refused_with_its_install_command(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"CaDiCaL cannot be used.*apt install cadical"):
        Installed(Cadical())


@needs("highs", "scip")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("higs",), "unknown solver 'higs'.*highs"),
        (("scip-quick-nodes",), "unknown solver 'scip-quick-nodes'"),
        ((object(),), "expected a name such as 'highs'"),
        (("highs,cadical",), "no common kind of model"),
        (("highs", None, {"presolv": "off"}), "'presolv' is no option of HiGHS.*presolve"),
        (("highs", None, {"presolve": "never"}), "does not take 'never' for presolve"),
        (("scip", None, {"presolving/maxrounds": "1.5"}), "does not take '1.5'"),
        (("highs", None, {"scip:presolve": "off"}), "'scip' is none of the solvers"),
        (("highs", {"mip_max_start_nodes": [1, 2]}), "must include the solver's default, 500"),
    ],
)
def test_a_bad_solver_or_option_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        TargetSpec.of_solvers(*arguments)


@needs("highs", "scip")
def test_a_fixed_option_leaves_the_space_and_changes_only_its_solvers_version():
    plain = TargetSpec.of_solvers("highs,scip").load()
    own = TargetSpec.of_solvers("SCIP, HiGHS", {"lp/scaling": [0, 1, 2]}, {"mip_allow_restart": "no"}).load()
    assert set(own.space()) ^ set(plain.space()) == {"mip_allow_restart", "lp/scaling"}
    assert "lp/scaling" in own.subspaces()["scip"]
    assert own.setting(own.default()).config == {"mip_allow_restart": False}
    assert [a == b for a, b in zip(own.version.split("+"), plain.version.split("+"), strict=True)] == [False, True]


TINY_MPS = "NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n b r 2\nBOUNDS\n UI b x 5\nENDATA\n"
READ_BACK = {
    "highs": "import highspy; s = highspy.Highs(); s.readOptions(FILE); got = [s.getOptionValue(n)[1] for n in WANTED]",
    "scip": "import pyscipopt; s = pyscipopt.Model(); s.readParams(FILE); got = [s.getParam(n) for n in WANTED]",
    "cpsat": "from google.protobuf import text_format as t, json_format as j; "
    "from ortools.sat import sat_parameters_pb2 as p; "
    "s = j.MessageToDict(t.Parse(open(FILE).read(), p.SatParameters()), preserving_proto_field_name=True); "
    "got = [s[n] for n in WANTED]",
}


@pytest.mark.parametrize("name", each(*READ_BACK))
def test_the_solver_itself_reads_the_options_file_and_runs_the_python(name, tmp_path):
    model = written(tmp_path, "a.mps", TINY_MPS)
    config = {key: next(v for v in o.values if v != o.default) for key, o in BACKENDS[name].options.items()}
    setting = TargetSpec.of_solvers(name).load().setting({"backend": name, **config})
    options, script = setting.export(tmp_path / "tuned", str(model))
    program = f"FILE, WANTED = {str(options)!r}, {setting.config!r}\n{READ_BACK[name]}\n"
    program += f"assert got == list(WANTED.values()), got\n{script.read_text()}"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert setting.config.items() >= {(key, value) for key, value in config.items() if "emphasis" not in key}
    assert not any(key.endswith("/emphasis") for key in setting.config)


@needs("cadical")
def test_cadical_takes_its_options_file_as_arguments(tmp_path, capfd):
    setting = TargetSpec.of_solvers("cadical").load().setting({"backend": "cadical", "walk": False, "target": 1})
    options, script = setting.export(tmp_path / "tuned", str(written(tmp_path, "a.cnf", UNSAT)))
    runpy.run_path(str(script))
    said = capfd.readouterr().out
    assert (options.read_text(), "--walk=false" in said, "s UNSATISFIABLE" in said) == ("--walk=false\n", True, True)


BEST, WORSE, TOO_HEAVY = ([1, b, c, 0] for b, c in ((1, 0), (0, 1), (1, 1)))


@needs("highs")
@pytest.mark.parametrize(
    ("default", "other", "wrong", "words"),
    [
        (
            Outcome("optimal", WORSE),
            Outcome("feasible", BEST),
            0,
            "19 on a; another run's checked solution has 25",
        ),
        (Outcome("infeasible"), Outcome("optimal", BEST), 0, "answered infeasible on a; another run's"),
        (Outcome("optimal", BEST), Outcome("optimal", TOO_HEAVY), 1, "row weight is violated by 3"),
        (Outcome("optimal", BEST), Outcome("feasible", WORSE), None, ""),
    ],
)
def test_a_checked_solution_outweighs_even_the_default(default, other, wrong, words, tmp_path):
    configs = [{"backend": "highs"}, {"backend": "highs", "presolve": "off"}]
    model = ModelFile(written(tmp_path, "a.lp", KNAPSACK_LP), tmp_path / "scratch")
    with Study.open(tmp_path / "study", stage="test", target=TargetSpec.of_solvers("highs")) as study:
        study.add_instances([tmp_path / "a.lp"])
        study.put("default", configs[0])
        for config, outcome in zip(configs, (default, other), strict=True):
            key, attempt = study.key(RunRequest(config, "a", 0, 1)), study.solver._judged(outcome, model, 1, None)
            study.history.record(key, config, attempt, attempts=1, stage="test", at=0)
        said = "\n".join(wrong_answers(study, 2))
        assert [study.answers.rules_out(config) for config in configs] == [wrong == 0, wrong == 1]
    assert words in said
    assert ("python -m portfolio.solve" in said) == (wrong is not None)


KEEPS_THE_USERS_OWN = {
    "highs": """
import highspy
highs = highspy.Highs()
own = {"time_limit": 30, "mip_rel_gap": 0.01, "threads": 2}
for name, value in own.items():
    highs.setOptionValue(name, value)
highs.readModel(MODEL)
highs.run()
highs.readOptions(FILE)
highs.clearSolver()
assert (highs.run().name, highs.getObjectiveValue()) == ("kOk", 2)
assert {name: highs.getOptionValue(name)[1] for name in own} == own
""",
    "scip": """
import pyscipopt
model = pyscipopt.Model()
model.setParams({"limits/time": 30, "limits/gap": 0.01})
model.readParams(FILE)
assert (model.getParam("limits/time"), model.getParam("limits/gap")) == (30, 0.01)
""",
    "cpsat": """
from ortools.sat.python import cp_model
solver = cp_model.CpSolver()
own = solver.parameters
own.max_time_in_seconds, own.relative_gap_limit, own.num_workers = 30, 0.01, 8
exec(next(line for line in open(SCRIPT) if line.startswith("solver.parameters")))
assert (own.max_time_in_seconds, own.relative_gap_limit, own.num_workers, own.cut_level) == (30, 0.01, 8, 0)
""",
}


@pytest.mark.parametrize("name", each(*KEEPS_THE_USERS_OWN))
def test_exported_options_keep_the_users_limit_gap_and_threads_even_after_a_solve(name, tmp_path):
    preset = BACKENDS[name].presets["few-cuts" if name == "highs" else "no-cuts"]
    setting = TargetSpec.of_solvers(name).load().setting({"backend": name, **preset})
    paths = [*setting.export(tmp_path / "tuned", "model.pbtxt"), written(tmp_path, "a.mps", TINY_MPS)]
    program = f"FILE, SCRIPT, MODEL = {list(map(str, paths))}\n{KEEPS_THE_USERS_OWN[name]}"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@needs("highs")
def test_the_upgrade_sets_aside_only_the_runs_on_files_that_the_solvers_misread(tmp_path, capsys):
    cases = ("pulp-max-sense/plan.mps", "lp-left-constant/shift.lp", "scip-lp-keyword-name/grid.lp")
    files = [*(DATA / "model-files" / case for case in cases), written(tmp_path, "a.lp", KNAPSACK_LP)]
    files.append(written(tmp_path, "b.mps", assignment(Random(0))))
    config = {"backend": "highs"}
    with Study.open(
        tmp_path / "study", stage="test", target=TargetSpec.of_solvers("highs", objective="runtime")
    ) as study:
        for entry in study.add_instances(files):
            key = study.key(RunRequest(config, entry.name, 0, 1))
            study.history.record(key, config, Attempt("unsolved"), attempts=1, stage="test", at=0)
    with closing(sqlite3.connect(tmp_path / "study" / "study.sqlite")) as db, db:
        db.execute("ALTER TABLE runs DROP COLUMN gap")
        db.execute("UPDATE meta SET version = 3")
    assert len(load_runs(tmp_path / "study")) == 5
    for _ in range(2):
        Study.open(tmp_path / "study", stage="test").close()
    assert sorted(load_runs(tmp_path / "study")["instance"]) == ["a", "b"]
    assert len(load_runs(tmp_path / "study", everything=True)) == 5
    assert capsys.readouterr().err.count("misread") == 1
