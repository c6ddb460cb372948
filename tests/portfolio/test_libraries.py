"""The models of PuLP, Pyomo, linopy and OR-Tools are solved and studied as their own libraries would have it."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from tests import library_checks, library_edge_cases
from tests.library_models import BUILDERS
from tests.solver_files import needs

pytestmark = needs("highs", "scip", "cpsat")


@pytest.fixture(scope="module")
def processes():
    """One for OR-Tools, and one for the libraries that load HiGHS."""
    spawn = get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as with_ortools, ProcessPoolExecutor(1, spawn) as with_highs:
        yield with_ortools, with_highs


@pytest.fixture
def check(processes, tmp_path):
    def run(function, *arguments, library=""):
        process = processes[0] if "ortools" in (library, *arguments) else processes[1]
        return process.submit(library_checks.run, function, tmp_path, *arguments).result()

    return run


@pytest.mark.parametrize("library", BUILDERS)
def test_a_maximum_with_a_constant_infeasibility_and_duals_agree_with_the_librarys_own_solve(check, library):
    check(library_checks.agrees_with_its_own_solve, library)


def test_a_cp_model_agrees_with_its_own_solve(check):
    check(library_checks.cp_sat_agrees_with_its_own_solve, library="ortools")


@pytest.mark.parametrize("library", ["pulp", "pyomo", "linopy"])
def test_values_serve_as_a_start_and_do_not_outlast_an_infeasible_solve(check, library):
    check(library_checks.starts_from_its_values_and_clears_them_when_infeasible, library)


def test_what_the_solvers_cannot_be_given_is_refused_by_name(check):
    check(library_checks.refuses_what_is_not_linear)


def test_ordered_sets_indicators_and_odd_names_survive(check):
    check(library_checks.keeps_ordered_sets_indicators_and_odd_names)


def test_a_restart_with_the_same_models_makes_no_run_again(check):
    check(library_checks.a_study_knows_its_models_again)


@pytest.mark.parametrize(
    ("case", "library"),
    [
        (library_edge_cases.linopy_rows_without_a_live_variable_are_dropped, "linopy"),
        (library_edge_cases.linopy_takes_a_partial_start_before_any_solve, "linopy"),
        (library_edge_cases.pyomo_variables_with_no_effect_get_values, "pyomo"),
        (library_edge_cases.a_range_with_one_huge_side_keeps_the_other, "pyomo"),
        (library_edge_cases.one_model_with_changing_data_gives_several_instances, "pyomo"),
        (library_edge_cases.pulp_tells_unbounded_from_infeasible, "pulp"),
        (library_edge_cases.ctrl_c_at_the_end_of_a_solve_reaches_the_caller, "pulp"),
        (library_edge_cases.pywraplp_shows_nothing_of_an_earlier_solve, "ortools"),
    ],
)
def test_an_edge_case_gives_the_right_result(check, case, library):
    check(case, library=library)


def best_load(day):
    """The examples' optimum, by dynamic programming."""
    best = np.zeros(601, int)
    for weight, profit in np.random.default_rng(day).integers(10, 100, (2, 30)).T:
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return best[-1] - 100


@pytest.mark.parametrize("library", ["pulp", "pyomo", "linopy", "ortools"])
def test_the_example_studies_some_models_and_solves_a_new_one(check, library):
    assert check(library_checks.the_example_runs, library).startswith(f"optimal {best_load(5):.1f} [")
