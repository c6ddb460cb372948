"""The quick reader of MPS files gives HiGHS's model, or declines."""

from random import Random

import numpy as np
import pytest

from tests.solver_files import needs
from tuning.problems.generators import FAMILIES
from tuning.problems.mip import Mip
from tuning.problems.model_file import ModelFile
from tuning.problems.plain_mps import read_plain_mps

pytestmark = needs("highs")
ODD_NUMBERS = ["0", "1e-12", "1e16", "1e30", "-1e30", "1D2", "inf", "nan", "1_0", "1\x01"]
ODD_WORDS = ["a b", "", *ODD_NUMBERS, "r0", "x0", "cost", "N", "SC", "name", "QSECTION", "RHS r0 1", "'MARKER'"]


def random_lines(random):
    def value():
        return random.choice(["1", "-2", "0.5", "3e1", "+4.", "0"])

    def entries(name, rows):
        pairs = [f"{row} {value()}" for row in random.sample(rows, random.randint(1, len(rows)))]
        step = random.choice((1, 2))
        return [f" {name}\t" + "  ".join(pairs[k : k + step]) for k in range(0, len(pairs), step)]

    rows, columns = (
        [f"r{k}" for k in range(random.randint(1, 4))],
        ["x" + "0" * 5 * k + str(k) for k in range(random.randint(1, 5))],
    )
    kinds = [" N cost", *(f" {random.choice('LGE')} {row}" for row in rows)]
    lines = [
        "* a comment",
        "NAME  a model",
        *random.choice([[], ["OBJSENSE", "  MAX"], ["OBJSENSE MAX"], ["OBJSENSE", " MINIMIZE"]]),
    ]
    lines += ["ROWS", *random.sample(kinds, len(kinds)), "COLUMNS"]
    for column in columns:
        own = entries(column, [*rows, "cost"])
        lines += random.choice([own, [*own, "*", ""], [" m 'MARKER' 'INTORG'", *own, " m 'MARKER' 'INTEND'"]])
    lines += ["RHS", *entries("b", [*rows, "cost"]), *random.choice([[], ["RANGES", *entries("w", rows)]]), "BOUNDS"]
    for column in columns:
        for bound in random.choice(
            ["", "UP 4", "LO -1", "FX 2", "MI", "PL", "FR", "BV", "LI 1", "UI 7", "MI,UP -3", "LO 1,UP 1e30"]
        ).split(","):
            lines += [f" {bound[:2]} set {column} {bound[3:]}"] * bool(bound)
    return [*lines, "ENDATA"]


def is_read_as_by_highs(path):
    """False if it is declined."""
    if (model := read_plain_mps(path)) is not None:
        for name, ours, theirs in zip(model._fields, model, Mip(path)._model, strict=True):
            assert np.array_equal(ours, theirs), f"{name} of\n{path.read_text()}"
    return model is not None


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_plain_file_is_taken(line_end, tmp_path):
    for seed in range(100):
        (path := tmp_path / "a.mps").write_bytes(line_end.join(random_lines(Random(seed))).encode())
        assert is_read_as_by_highs(path)


def test_a_damaged_file_is_declined_unless_highs_reads_it_in_the_same_way(tmp_path):
    taken = 0
    for seed in range(800):
        lines = random_lines(random := Random(seed))
        words = lines[place := random.randrange(len(lines))].split(" ")
        words[random.randrange(len(words))] = random.choice(ODD_WORDS)
        lines[place] = random.choice([" ".join(words)] * 3 + ["", f"{lines[place]}\n{random.choice(lines)}"])
        (path := tmp_path / "a.mps").write_text("\n".join(lines))
        taken += is_read_as_by_highs(path)
    assert 100 < taken < 500


@pytest.mark.parametrize("family", FAMILIES[".mps"])
def test_generated_models_are_taken(family, tmp_path, monkeypatch):
    monkeypatch.setattr("tuning.problems.mip._LARGE_FILE", 0)
    (path := tmp_path / "a.mps").write_text(family(Random(0)))
    assert is_read_as_by_highs(path)
    assert Mip.features_of(path) == Mip(path).features()


def test_a_fractional_bound_of_an_integer_is_no_fault(tmp_path):
    (path := tmp_path / "a.mps").write_text(Mip.sample.replace("UP b y 3", "UI b y 2.5"))
    assert is_read_as_by_highs(path)


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE\tmaximise", "OBJSENSE MAX", "OBJSENSE\n MAXIMIZE"])
def test_a_model_is_maximised_however_that_is_written(sense, tmp_path):
    (path := tmp_path / "a.mps").write_text(Mip.sample.replace("ROWS", f"{sense}\nROWS"))
    assert ModelFile(path, tmp_path / "scratch").check({"x": 2, "y": 1})[:3] == (2, -1, "")
