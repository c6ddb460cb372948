"""Whichever library writes a model, and in whichever format, every solver finds the optimum that enumeration does."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from gcsched.errors import InputError
from portfolio import solve_file
from tests.drawn_models import WRITERS, draw_model
from tests.solver_files import needs

pytestmark = needs("highs", "scip", "cpsat")
SEEDS = range(int(os.environ.get("DRAWN_MODELS", 20)))


@pytest.mark.parametrize("library", WRITERS)
def test_every_solver_agrees_with_enumeration(library, tmp_path):
    paths = {tmp_path / f"{seed}{suffix}": draw_model(seed) for seed in SEEDS for suffix in (".lp", ".mps")}
    # linopy loads HiGHS, which may not share this process with the OR-Tools of other tests.
    with ProcessPoolExecutor(1, get_context("spawn")) as writer:
        stated_models = list(writer.map(WRITERS[library], paths.values(), paths))
    statuses, solved_by_cpsat = set(), 0
    for path, model in zip(paths, stated_models, strict=True):
        optimum = model.optimum()
        for solver in ("highs", "scip", "cpsat"):
            try:
                found = solve_file(path, solver=solver)
            except InputError as error:
                assert solver == "cpsat" and "for an integer" in str(error), (str(error), path.read_text())
                continue
            if optimum is None:
                assert found.status.startswith("infeasible"), (solver, path.read_text())
            else:
                expected = ("optimal", pytest.approx(optimum, rel=1e-4, abs=1e-11))
                assert (found.status, found.objective) == expected, (solver, path.read_text())
                if library != "linopy":  # which gives its variables names of its own
                    assert {variable.name for variable in model.variables} <= found.values.keys()
            statuses.add(found.status)
            solved_by_cpsat += solver == "cpsat"
    assert {"optimal", "infeasible"} <= statuses
    assert solved_by_cpsat >= len(paths) / 4
