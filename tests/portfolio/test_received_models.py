"""A model folder works on a machine with other solvers than its study had, and cannot reach that machine's files."""

import json
import shutil

import pytest

from gcsched.errors import InputError
from portfolio import choose_solver, solve_file
from tests.solver_files import KNAPSACK_LP, each, needs, written
from tests.support import DATA
from tuning import TargetSpec
from tuning.backends import BACKENDS
from tuning.backends.installed import installed

pytestmark = needs("highs", "scip")
CASE = DATA / "model-files/received-model-writes"


@pytest.fixture
def model_with(tmp_path):
    def edit(solver, config):
        folder = shutil.copytree(CASE / "model", tmp_path / "model")
        document = json.loads((folder / "model.json").read_text())
        document["metadata"]["solver_version"] = "highs-1.0.0-8756c6+scip-8.0.0-8756c6"
        settings = document["metadata"]["settings"]
        settings.update(dict.fromkeys(settings, {"solver": solver, "config": config}))  # noqa: RUF024
        (folder / "model.json").write_text(json.dumps(document))
        return folder

    return edit


@pytest.fixture
def knapsack(tmp_path):
    return written(tmp_path, "a.lp", KNAPSACK_LP)


def test_a_model_folder_that_would_write_a_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notes = written(tmp_path, "notes.txt", "my notes")
    for call in (solve_file, choose_solver):
        with pytest.raises(InputError, match=r"model: HiGHS's option 'write_solution_to_file' reads or writes a file"):
            call(CASE / "ok.lp", CASE / "model")
    assert notes.read_text() == "my notes"


def test_a_study_takes_no_option_that_its_model_could_not_have():
    with pytest.raises(InputError, match="--option: SCIP's option 'visual/vbcfilename'"):
        TargetSpec.of_solvers("scip", options={"visual/vbcfilename": "tree.vbc"})


def options_that_take_a_path(name):
    if name == "scip":
        import pyscipopt

        names = list(pyscipopt.Model().getParams())
    else:
        import highspy

        names = [*dir(highspy.HighsOptions), "read_basis_file", "mip_improving_solution_file"]
    backend = BACKENDS[name]
    texts = [option for option in names if isinstance(backend.default_of(option), str)]
    return [option for option in texts if backend.accepts(option, "some/folder/file.txt")]


@pytest.mark.parametrize("name", each("highs", "scip"))
def test_every_option_that_takes_free_text_is_known_to_name_a_file_or_not(name):
    backend = BACKENDS[name]
    names_of_methods = ("solver", "fixingalts", "scaling", "scaling_method", "strategy", "approximation")
    options = installed(backend).server.call(options_that_take_a_path, name, forked=True)
    assert len(options) >= 5
    assert [o for o in options if not backend.names_a_file(o) and not o.endswith(names_of_methods)] == []
    assert [option for option in backend.options if backend.names_a_file(option)] == []


def test_an_option_of_another_version_is_left_out_with_a_warning(model_with, knapsack):
    model = model_with("highs", {"presolve": "off", "mip_of_the_future": 1, "solver": "quantum"})
    choice = choose_solver(knapsack, model)
    assert choice.steps[-1].config == {"presolve": "off"}
    assert "another version than the study's, and does not take mip_of_the_future, solver" in choice.warnings[0]
    found = solve_file(knapsack, model)
    assert (found.objective, found.failures) == (25, ())


@pytest.mark.parametrize(("solver", "words"), [("scip", "SCIP is not installed"), ("other", "lacks the solver")])
def test_a_missing_solver_gives_way_to_one_that_is_there(solver, words, model_with, knapsack, monkeypatch):
    monkeypatch.setattr(type(BACKENDS["scip"]), "package", "no_such_package")
    choices = []
    found = solve_file(knapsack, model_with(solver, {}), on_choice=choices.append)
    assert (found.objective, found.member) == (25, "highs")
    assert words in choices[0].warnings[0]


def test_a_default_runs_when_no_member_can_take_the_model(model_with):
    found = solve_file(DATA / "model-files/sos-indicator/sos.mps", model_with("highs", {}))
    assert (found.objective, found.member) == (-16, "scip")
