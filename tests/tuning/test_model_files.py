"""Reading MIPs, CP-SAT's models and formulas: their features, their faults, and the check of a solution."""

import codecs
import gzip
import lzma
import math
import re
from itertools import product
from random import Random

import numpy as np
import pytest

from gcsched.errors import InputError
from tests.solver_files import CP, HALVES_LP, KNAPSACK_LP, SAT, needs, written
from tuning.formats.model_files import ModelFiles
from tuning.problems.generators import facility_location, job_shop
from tuning.problems.integrality import has_integral_optimum
from tuning.problems.linear_model import LinearModel
from tuning.problems.mip_files.mps_writer import mps_lines
from tuning.problems.model_file import BadModelError, ModelFile

pytestmark = needs("cpsat")


@pytest.fixture
def opened(tmp_path):
    return lambda name, text: ModelFile(written(tmp_path, name, text), tmp_path / f"scratch-{name}")


@pytest.mark.parametrize(("name", "text"), [("a.lp", KNAPSACK_LP), ("a.cnf", SAT), ("a.pbtxt", CP)])
def test_packing_and_line_ends_change_no_feature(name, text, opened):
    data, plain = text.encode(), opened(name, text).features
    spellings = {
        f"{name}.gz": gzip.compress(data),
        f"{name.upper()}.XZ": lzma.compress(data),
        f"misnamed-{name}": gzip.compress(data),
        f"windows-{name}": codecs.BOM_UTF8 + data.replace(b"\n", b"\r\n"),
    }
    assert all(opened(*spelling).features == plain for spelling in spellings.items())
    assert all(map(math.isfinite, plain.values()))


def test_a_model_has_the_same_features_as_lp_and_as_mps(opened, tmp_path):
    model = opened("a.lp", KNAPSACK_LP)
    (tmp_path / "written.mps").write_text("".join(mps_lines(model.problem.model)))
    assert opened("b.mps", (tmp_path / "written.mps").read_text()).features == model.features
    assert [model.features[name] for name in ("binary", "knapsack", "columns")] == [1, 1, math.log(5)]


def test_cadical_gets_neither_satlibs_closing_lines_nor_options_in_comments(opened):
    given = opened("a.cnf", "c --stabilize=0\n" + SAT + "%\n0\n\n").problem.dimacs()
    assert given.decode().splitlines() == SAT.splitlines()[1:]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("empty.mps", "", "no model"),
        ("words.lp", "Dear all,\n", "no model"),
        ("cut.mps.gz", gzip.compress(KNAPSACK_LP.encode(), mtime=0)[:-20], "cannot be read"),
        (
            "row.mps",
            "NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 s 1\nRHS\n b r 1\nENDATA\n",
            "line 6: the row 's' is not listed",
        ),
        ("square.lp", "Minimize\n c: x + [ 2 x^2 ] / 2\nSubject To\n r: x >= 1\nEnd\n", "quadratic"),
        ("short.cnf", "p cnf 2 3\n1 2 0\n", "announces 3 clauses, but it has 1"),
        ("letter.cnf", "p cnf 2 1\n1 x 0\n", "line 2: 'x'"),
        ("high.cnf", "p cnf 2 1\n1 3 0\n", "the highest is 3"),
        ("noise.pb", b"\xff\xfe\x01", "no CpModelProto"),
        ("notes.txt", "", "expected a file that ends in"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(name, text, cause, opened):
    with pytest.raises(BadModelError, match=f"{name}: .*({cause})"):
        opened(name, text)


def test_a_bad_file_does_not_stop_the_others_but_two_kinds_do(tmp_path):
    good, _ = written(tmp_path, "good.lp", KNAPSACK_LP), written(tmp_path, "optima.csv", "")
    written(tmp_path, "bad.mps", "?")
    assert ModelFiles().find([tmp_path]) == [good]
    assert "bad.mps: " in ModelFiles().warnings([tmp_path], [good])[1]
    written(tmp_path, "other.cnf", SAT)
    with pytest.raises(InputError, match="its own study"):
        ModelFiles().find([tmp_path])


def test_a_solution_of_a_formula_or_a_cp_model_is_checked(opened):
    formula, cp = opened("a.cnf", SAT).problem, opened("a.pbtxt", CP).problem
    assert [formula.check(true).fault for true in ([1, 2, 3], [-1, 2, 3])] == ["", "clause 1 is not satisfied"]
    assert (cp.check([0, 4])[:3], cp.check([1, 4]).fault) == ((8, -1, ""), "it breaks a constraint")


def test_cpsat_is_exact_only_where_continuous_variables_must_be_whole(opened):
    shop = job_shop(Random(0))
    relaxed = re.sub(r" m .*\n((?: s.*\n)+) m .*\n", r"\1", shop)
    models = {
        "a.lp": KNAPSACK_LP,
        "b.mps": relaxed,
        "c.lp": HALVES_LP,
        "d.mps": facility_location(Random(0)),
        "e.lp": "Maximize\n c: x\nSubject To\n r: x - y <= 20000000\nGeneral\n x\nBinary\n y\nEnd\n",
    }
    features = [opened(*model).features for model in models.items()]
    assert [row["is_integral"] for row in features] == [1, 1, 0, 0, 0]
    assert features[1]["continuous"] > 0


def test_no_model_that_passes_for_integral_gains_from_halves():
    random, passed = np.random.default_rng(0), 0
    halves = np.array(list(product(np.arange(0, 2.5, 0.5), repeat=4)))
    is_whole = (halves % 1 == 0).all(axis=1)
    for _ in range(1500):
        matrix, costs = random.choice([-1.0, 0, 0, 1, 1], (4, 4)), random.integers(-3, 4, 4).astype(float)
        sides, (rows, columns), nothing = random.integers(0, 3, 4).astype(float), matrix.nonzero(), np.zeros(4, bool)
        bounds = np.zeros(4), np.full(4, 2.0), nothing, nothing, np.full(4, -np.inf), sides
        if has_integral_optimum(LinearModel(costs, *bounds, rows, columns, matrix[rows, columns])):
            values, passed = np.where((halves @ matrix.T <= sides).all(axis=1), halves @ costs, np.inf), passed + 1
            assert values.min() == values[is_whole].min()
    assert 100 < passed < 1400
