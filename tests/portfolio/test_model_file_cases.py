"""Files that one solver or another misreads, and the forms in which a model reaches the solvers."""

import pytest

from gcsched.errors import InputError
from portfolio import solve, solve_file
from tests.solver_files import each, needs, written
from tests.support import DATA

CASES = DATA / "model-files"
OPTIMA = {
    "cpsat-huge-bound/pyomo.mps": 30,
    "cpsat-small-objective/cover.lp": 0.000234,
    "failure-called-timeout/tank.mps": -500000,
    "fixed-form-integer-bound/fixed.mps": -12,
    "gurobi-lp-brackets/gurobi.lp": 11,
    "jump-lp-range/jump.lp": 24,
    "latin1-names/cplex.mps": -8,
    "lp-binary-with-bounds/sites.lp": 0,
    "lp-lazy-constraints/lazy.lp": 11,
    "lp-left-constant/shift.lp": 8,
    "mps-keyword-as-name/badges.mps": -20,
    "mps-objname/two.mps": -10,
    "mps-semi-integer/lots.mps": -4,
    "mps-sense-spelling/lower.mps": 10,
    "pulp-max-sense/plan.mps": 33,
    "scip-lp-keyword-name/grid.lp": 16,
    "semi-continuous-large/mill.lp": 1200000,
    "sense-only-highs-reads/pulp.mps": 12,
    "tiny-coefficient/disk.lp": 2e9,
}
FOR_CPSAT = ("cpsat-huge-bound", "cpsat-small-objective", "gurobi-lp-brackets", "jump-lp-range", "lp-left-constant")


@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
def test_each_file_gets_the_optimum_that_it_states(solver):
    optima = {name: optimum for name, optimum in OPTIMA.items() if solver != "cpsat" or name.startswith(FOR_CPSAT)}
    found = {name: solve_file(CASES / name, solver=solver) for name in optima}
    assert {solution.status for solution in found.values()} == {"optimal"}
    assert {name: solution.objective for name, solution in found.items()} == pytest.approx(optima, rel=1e-9)
    assert max(solution.gap for solution in found.values()) <= 1e-4


@pytest.mark.parametrize("solver", each("highs", "scip", "cpsat"))
@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("solution-names-changed/towns.mps", "Köln 4"),
        ("variable-names/utf8.mps", "größe 2"),
        ("variable-names/latin1.mps", "größe 2"),
        ("variable-names/spacevars.mps", "x 1 2"),
    ],
)
def test_the_solution_file_has_the_models_own_names(solver, name, line, tmp_path):
    solve.main(instance=CASES / name, solver=solver, out=[tmp_path / "x.sol"])
    assert line in (tmp_path / "x.sol").read_text(encoding="utf-8").splitlines()


@needs("highs", "scip")
@pytest.mark.parametrize(
    ("name", "optimum", "kind"),
    [("sos.mps", -16, "SOS"), ("pyomo_sos.mps", 128, "SOS"), ("scip_ind.lp", 90, "indicator")],
)
def test_sos_and_indicator_constraints_go_to_the_solver_that_takes_them(name, optimum, kind):
    found = solve_file(CASES / "sos-indicator" / name, solver="highs,scip")
    assert (found.status, found.objective, found.member) == ("optimal", optimum, "scip")
    with pytest.raises(InputError, match=f"HiGHS .* does not take {kind} constraints; use --solver scip"):
        solve_file(CASES / "sos-indicator" / name, solver="highs")


@pytest.mark.parametrize("solver", each("highs", "scip"))
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("min\n x\nst\n x >= 1\nbounds\n x >= 7\nsemi\n x", 7),
        ("max\n x\nst\n x <= 6\nbounds\n x >= 7\nsemi\n x", 0),
        ("max\n x\nst\n x <= 123456789\nbounds\n x >= 7\nsemi\n x", 123456789),
        ("max\n x\nst\n x <= -1\nbounds\n -9 <= x <= -4\nsemi\n x", -4),
        ("min\n x\nst\n x >= -3\nbounds\n -9 <= x <= -4\nsemi\n x", 0),
        ("max\n x\nst\n x <= 9\nbounds\n 5 <= x <= 3\nsemi\n x", 0),
        ("max\n x\nst\n x - 1e-10 y <= 1\nbounds\n y <= 1e12", 101),
        ("max\n x\nst\n 1e-7 x <= 2e-7\ngeneral\n x", 2),
        ("max\n x\nst\n x + 1e-17 y <= 3\n y >= 1", 3),
        ("max\n x\nst\n 1e6 y + 1e-10 x <= 1", 1e10),
        ("min\n x\nst\n x >= 0.001\nbounds\n 50 <= x <= 1e4\nsemi\n x", 50),
        ("min\n 1e-7 x + 2e-7 y + z + w + v\nst\n 2 x + 3 y + z >= 7\ngeneral\n x y z w v", 4e-7),
        ("max\n 1e-8 x - y - z\nst\n x - y - z <= 1e9", 10),
        ("max\n 1e-9 x + 2e-9 y\nst\n x + y <= 10", 2e-8),
        ("max\n x\nst\n x + y <= 1e30\nbounds\n 0.5 <= x <= 2.5\ngeneral\n x", 2),
        ("max\n x\nst\n x <= 9\nbounds\n 5 <= x <= 3", None),
        ("max\n x\nst\n 5 <= x <= 3", None),
    ],
    ids=lambda value: str(value).replace("\n", ""),
)
def test_no_solver_gets_the_chance_to_change_a_model(solver, text, optimum, tmp_path):
    found = solve_file(written(tmp_path, "a.lp", f"{text}\nend\n"), solver=solver)
    assert (found.status, found.objective) == (
        ("optimal", pytest.approx(optimum)) if optimum is not None else ("infeasible", None)
    )


@needs("scip")
@pytest.mark.parametrize(("sense", "optimum"), [("max", 4), ("min", 2)])
def test_both_sides_of_an_indicators_row_hold(sense, optimum, tmp_path):
    text = f"{sense}\n x\nst\n z = 1 -> 2 <= x <= 4\n z >= 1\nbounds\n x <= 9\nbinary\n z\nend\n"
    assert solve_file(written(tmp_path, "a.lp", text), solver="scip").objective == optimum


@needs("cpsat")
@pytest.mark.parametrize(
    ("row", "optimum"),
    [("0.29 x <= 29", 100), ("0.333333333333333 x + 0.666666666666667 y = 5", 15), ("2 x = 1.5", None)],
)
def test_cpsat_gets_fractions_as_whole_numbers_without_losing_a_solution(row, optimum, tmp_path):
    text = f"max\n x\nst\n {row}\nbounds\n x <= 500\n y <= 500\ngeneral\n x y\nend\n"
    assert solve_file(written(tmp_path, "a.lp", text), solver="cpsat").objective == optimum


@needs("scip")
@pytest.mark.parametrize(("value", "optimum"), [(1, 5), (0, 9)])
def test_an_indicator_may_be_fixed(value, optimum, tmp_path):
    text = f"max\n x\nst\n z = 1 -> x <= 5\nbounds\n x <= 9\n z = {value}\nbinary\n z\nend\n"
    assert solve_file(written(tmp_path, "a.lp", text), solver="scip").objective == optimum


@needs("cpsat")
def test_a_cp_model_with_tiny_costs_is_solved_to_the_same_gap(tmp_path):
    text = """variables { domain: [0, 9] } variables { domain: [0, 9] }
    constraints { linear { vars: [0, 1] coeffs: [2, 3] domain: [0, 17] } }
    floating_point_objective { vars: [0, 1] coeffs: [1e-7, 1.7e-7] maximize: true }"""
    found = solve_file(written(tmp_path, "a.pbtxt", text), solver="cpsat")
    assert (found.status, found.objective, found.gap < 1e-4) == ("optimal", pytest.approx(9.5e-7), True)


@needs("cpsat")
def test_cpsat_takes_the_older_name_of_its_workers():
    found = solve_file(CASES / "cpsat-search-workers/pick.lp", solver="cpsat", options={"num_search_workers": 2})
    assert (found.status, found.objective) == ("optimal", 3)
