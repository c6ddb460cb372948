"""The readers of MPS and LP files: what each spelling means, what is refused, and the limits."""

import bz2
import gzip
import math
import subprocess
import sys

import numpy as np
import pytest

from tests.solver_files import needs, written
from tests.support import DATA, ROOT
from tuning.problems import limits
from tuning.problems.mip_files import lp_terms, words
from tuning.problems.mip_files.lp import read_lp
from tuning.problems.mip_files.mps import read_mps
from tuning.problems.model_file import BadModelError, ModelFile

INF = math.inf


def stated(model):
    """A model in the file's own terms."""
    names = model.column_names
    rows = [(lower, {}, upper) for lower, upper in zip(model.row_lower, model.row_upper, strict=True)]
    for row, column, entry in zip(model.rows, model.columns, model.entries, strict=True):
        rows[row][1][names[column]] = entry
    return {
        "sense": "max" if model.sense < 0 else "min",
        "objective": {name: model.sense * cost for name, cost in zip(names, model.costs, strict=True) if cost},
        "constant": model.sense * model.constant,
        "rows": rows,
        "bounds": {n: (low, up) for n, low, up in zip(names, model.lower, model.upper, strict=True) if low or up < INF},
        "integers": {name for name, flag in zip(names, model.is_integer, strict=True) if flag},
        "semi": {name for name, flag in zip(names, model.is_semi, strict=True) if flag},
        "indicators": [(row, names[column], value) for row, column, value in model.indicators],
        "sets": [(size, [names[column] for column in columns]) for _, size, columns in model.ordered_sets],
    }


def lp(rows="c: x + y <= 4", rest="", objective="Maximize\n obj: 3 x + 2 y"):
    return f"{objective}\nSubject To\n {rows}\n{rest}\nEnd\n"


def mps(head="NAME t", rows=" N obj\n L c", columns=" x obj 3 c 1\n y obj 2 c 1", rhs=" rhs c 4", rest=""):
    return f"{head}\nROWS\n{rows}\nCOLUMNS\n{columns}\nRHS\n{rhs}\n{rest}\nENDATA\n"


X_PLUS_Y = [(-INF, {"x": 1, "y": 1}, 4)]
MARKED = " m 'MARKER' 'INTORG'\n x obj 3 c 1\n m 'MARKER' 'INTEND'\n y obj 2 c 1"
LP_SPELLINGS = [
    (lp(objective="MAXIMISE 3x+2y"), {"sense": "max", "objective": {"x": 3, "y": 2}}),
    (lp(objective="max:\n3 x\n+2 y\n+5"), {"sense": "max", "objective": {"x": 3, "y": 2}, "constant": 5}),
    (lp(objective="min\n cost: - 4 - x + - 2 y + 1.5e+1"), {"objective": {"x": -1, "y": -2}, "constant": 11}),
    (lp(objective="Minimize\n obj:"), {"objective": {}, "rows": X_PLUS_Y}),
    (lp(objective="Minimize\n obj: x +\n gen + 2\n bin"), {"objective": {"x": 1, "gen": 1, "bin": 2}}),
    (lp("x+y=<4"), {"rows": X_PLUS_Y}),
    (lp().replace(" ", "\N{NO-BREAK SPACE}").replace("\n", "\r"), {"rows": X_PLUS_Y}),
    (lp("c: 2 + x - 3 + y < 3"), {"rows": X_PLUS_Y}),
    (lp("c: 0.5 x + y + .5 x <= + 4"), {"rows": X_PLUS_Y}),
    (lp("1st-row: x\n + y\n <=\n 4"), {"rows": X_PLUS_Y}),
    (lp("bounds:\n x + y <= 4"), {"rows": X_PLUS_Y}),
    (lp("c: x >= 1 d: y = 2"), {"rows": [(1, {"x": 1}, INF), (2, {"y": 1}, 2)]}),
    (lp("x >= 1\n - y => - 2"), {"rows": [(1, {"x": 1}, INF), (-2, {"y": -1}, INF)]}),
    (lp("c: -1 <= x + 1 <= 3\n d: 5 >= y >= 2"), {"rows": [(-2, {"x": 1}, 2), (2, {"y": 1}, 5)]}),
    (lp("c: x >= -1e30\n d: y <= +inf"), {"rows": [(-INF, {"x": 1}, INF), (-INF, {"y": 1}, INF)]}),
    (lp("c: 0 <= 1\n d: >= -1"), {"rows": [(-INF, {}, 1), (-1, {}, INF)]}),
    (
        lp("x <= 1\nend + x <= 2\nst: gen <= 3"),
        {"rows": [(-INF, {"x": 1}, 1), (-INF, {"end": 1, "x": 1}, 2), (-INF, {"gen": 1}, 3)]},
    ),
    (lp("c[a,-1]: f[a->b] - g(-1,x) + h#1 = 0"), {"rows": [(0, {"f[a->b]": 1, "g(-1,x)": -1, "h#1": 1}, 0)]}),
    (
        lp(rest="Lazy Constraints 2\n x <= 3\nUser Cuts\n y <= 2"),
        {"rows": [*X_PLUS_Y, (-INF, {"x": 1}, 3), (-INF, {"y": 1}, 2)]},
    ),
    (
        lp(rest="Bounds\n x Free\n 3 >= y >= -Infinity\n z = - 2"),
        {"bounds": {"x": (-INF, INF), "y": (-INF, 3), "z": (-2, -2)}},
    ),
    (lp(rest="bounds\n -1<=x\n y<=1e20\n free free"), {"bounds": {"x": (-1, INF), "free": (-INF, INF)}}),
    (
        lp(rest="Bounds\n x = 0\n -4 <= y <= 7\nBinaries x y"),
        {"bounds": {"x": (0, 0), "y": (0, 1)}, "integers": {"x", "y"}},
    ),
    (
        lp("c: bin + end <= 4", "Generals\nbin\nend\nx\nBinaries\ny"),
        {"integers": {"bin", "end", "x", "y"}, "bounds": {"y": (0, 1)}},
    ),
    (lp("c: bin <= 4", "gen\n bin\nbin\n x"), {"integers": {"bin", "x"}, "bounds": {"x": (0, 1)}}),
    (lp(rest="Bounds\n 2 <= x <= 5\nSemis\n x\nIntegers\n x"), {"semi": {"x"}, "integers": {"x"}}),
    (lp("i: z = 0 -> x + 1 >= 3", "Binary\n z"), {"indicators": [(0, "z", 0)], "rows": [(2, {"x": 1}, INF)]}),
    (lp(rest="SOS\n s: S2 :: y : 2 z:3\n x:1\nS1::\n x: 1\n y: 2"), {"sets": [(2, ["x", "y", "z"]), (1, ["x", "y"])]}),
    (lp("c: x + y <= 4 \\ für Köln").replace("\n", "\r\n").encode("cp1252"), {"rows": X_PLUS_Y}),
    (lp("c: größe <= 4").encode("cp1252"), {"rows": [(-INF, {"größe": 1}, 4)]}),
]
MPS_SPELLINGS = [
    (mps("*SENSE:Maximize\nNAME t"), {"sense": "max", "objective": {"x": 3, "y": 2}}),
    (mps("*SENSE:Maximize\nOBJSENSE\n MIN\nNAME t"), {"sense": "min"}),
    (mps("NAME\nOBJSENSE\nMaximise"), {"sense": "max"}),
    (mps("NAME two words\nOBJSENSE MAXIMIZE"), {"sense": "max"}),
    (mps(rest="OBJSENSE\n MAX"), {"sense": "max"}),
    (
        mps("OBJNAME obj", " N other\n N obj\n L c", " x other 7 obj 3\n x c 1\n y c 1"),
        {"objective": {"x": 3}, "rows": X_PLUS_Y},
    ),
    (
        mps(rows=" N obj\n L c\n N other", columns=" x other 7 obj 3\n x c 1\n y c 1"),
        {"objective": {"x": 3}, "rows": X_PLUS_Y},
    ),
    (mps(rhs=" c 4 obj -10"), {"constant": 10, "rows": X_PLUS_Y}),
    (mps().replace("\n ", "\n").replace("ROWS", "rows").replace(" ", "\t"), {"rows": X_PLUS_Y}),
    (mps(columns=" x c 1 $ first\n* a comment\n\n y c 1").replace("\n", "\r\n"), {"rows": X_PLUS_Y}),
    (mps(columns="RHS obj 1\nNAME obj 2\n ENDATA obj 3"), {"objective": {"RHS": 1, "NAME": 2, "ENDATA": 3}}),
    (mps(rows=" N obj\n E c", rest="RANGES\n r c -3"), {"rows": [(1, {"x": 1, "y": 1}, 4)]}),
    (mps(rows=" N obj\n E c", rest="RANGES\n r c 3"), {"rows": [(4, {"x": 1, "y": 1}, 7)]}),
    (mps(rows=" N obj\n G c", rest="RANGES\n r c -3"), {"rows": [(4, {"x": 1, "y": 1}, 7)]}),
    (mps(rest="RANGES\n r c 3"), {"rows": [(1, {"x": 1, "y": 1}, 4)]}),
    (mps(rows=" N obj\nLAZYCONS\n L c"), {"rows": X_PLUS_Y}),
    (mps(rows=" N obj\nLAZYCONS 2\n L c"), {"rows": X_PLUS_Y}),
    (mps(columns=MARKED), {"integers": {"x"}, "bounds": {"x": (0, 1)}}),
    (mps(columns=MARKED, rest="BOUNDS\n LO b x 0"), {"integers": {"x"}, "bounds": {}}),
    (mps(rest="BOUNDS\n MI b x\n UP b x -2\n BV b y 1"), {"bounds": {"x": (-INF, -2), "y": (0, 1)}, "integers": {"y"}}),
    (mps(rest="BOUNDS\n UP x 3\n FR y"), {"bounds": {"x": (0, 3), "y": (-INF, INF)}}),
    (mps(rest="BOUNDS\n LI b x -1e30\n UI b x 10E20"), {"bounds": {"x": (-INF, INF)}, "integers": {"x"}}),
    (mps(rest="BOUNDS\n LO b x 2\n SI b x 5"), {"bounds": {"x": (2, 5)}, "integers": {"x"}, "semi": {"x"}}),
    (mps(rest="SOS\n S2 SOS s 1\n s y:2\n s x:1\n S1\n x 1\n y 2"), {"sets": [(2, ["x", "y"]), (1, ["x", "y"])]}),
    (mps(rest="BOUNDS\n BV b y\nINDICATORS\n IF c y 1"), {"indicators": [(0, "y", 1)]}),
    (mps() + "IMPORTANCES\nx 2\n", {"rows": X_PLUS_Y}),
    ((DATA / "model-files/variable-names/spacevars.mps").read_text(), {"bounds": {"x 1": (0, 2)}}),
]


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [(read_lp, *case) for case in LP_SPELLINGS] + [(read_mps, *case) for case in MPS_SPELLINGS],
    ids=lambda value: "",
)
def test_a_spelling_means_what_its_writer_meant(read, text, expected):
    model = stated(read(text.encode() if isinstance(text, str) else text))
    assert {part: model[part] for part in expected} == expected


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        ("lp", lp("c: x y <= 4"), "line 4: expected . or - before 'y'"),
        ("lp", lp("c: x + 2 3 y <= 4"), "line 4: expected . or - before '3'"),
        ("lp", lp("b: x <= 1\n c: x + <= 4"), "line 5: expected a term"),
        ("lp", lp("c: \N{MINUS SIGN}x <= 4"), "line 4: .* is not the minus sign"),
        ("lp", lp("c: x <= y"), "line 4: expected a row"),
        ("lp", lp("x <= 3 y\n - x >= 1"), "line 4: expected a row"),
        ("lp", lp("c: 1 <= x >= 0"), "line 4: .* point the same way"),
        ("lp", lp("c: x + 1,5 y <= 4"), "line 4: expected . or - before 'y'"),
        ("lp", lp("c: x + [ x * y ] <= 4"), "line 4: .*quadratic"),
        ("lp", lp("c: 1e15 x <= 4"), "'x' has the coefficient 1e.15 in row 'c'"),
        ("lp", lp("c: 1e6 x + 1e-14 y <= 4", "Bounds\n y <= 1e14"), "row 'c' range from 1e-14"),
        ("lp", lp("c: x >= 1e30"), "'c' must lie between inf and inf"),
        ("lp", lp("i: z = 1 -> x <= 3"), "'z' is the indicator of row 'i', but is not binary"),
        ("lp", lp("i: z = 1 <-> x <= 3"), "line 4: .*<->"),
        ("lp", lp(rest="Bounds\n x <= 3\n y"), "line 7: expected a comparison"),
        ("lp", lp(rest="General Constraints\n g: z = MAX ( x , y )"), "line 6: .*general constraints"),
        ("lp", lp(rest="PWLObj\n x: (0, 0) (1, 2)"), "line 5: .*piecewise-linear objective"),
        ("lp", lp(rest="SOS\n s: S2 :: x:1 y:1"), "same weight"),
        ("lp", lp("c: Binary <= 4", "General\nx\nBinary\ny"), "line 7: 'Binary' could be a variable or a heading"),
        ("lp", lp(objective="\\* PuLP *\\\nMaximize\nOBJ: 1st + x"), "'1st' could be a name or a product"),
        ("lp", lp(objective="Maximize multi-objectives\n a: Priority=2\n x"), "several objectives"),
        ("lp", "max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve"),
        ("lp", lp().removesuffix("End\n"), "cut short"),
        ("lp", lp().encode("utf-16"), "UTF-16"),
        ("mps", mps().removesuffix("ENDATA\n"), "cut short"),
        ("mps", mps("OBJSENSE\n BEST"), "line 2: expected MAX or MIN"),
        ("mps", mps("OBJNAME c"), "OBJNAME names 'c'"),
        ("mps", mps(rows=" N obj 2 1 0 0\n L c"), "line 3: .*several objectives"),
        ("mps", mps(rows=" N obj\n L c\n G c"), "line 5: two rows"),
        ("mps", mps(columns=" x obj 3\n y c 1,5"), "line 7: expected a number, but found '1,5'"),
        ("mps", mps(columns=" x obj 3\n y c"), "line 7: expected a variable"),
        ("mps", mps(columns=" x obj 3\n y c 1\n x c 1"), "line 8: the lines of 'x' are not together"),
        ("mps", mps(columns=" x c 3 c 1"), "'x' has two coefficients in row 'c'"),
        ("mps", mps(rhs=" one c 4\n two obj 5"), "line 10: RHS has the vectors"),
        ("mps", mps(rest="BOUNDS\n UP b z 3"), "line 11: the variable 'z' is not listed"),
        ("mps", mps(rest="BOUNDS\n UP b x 3\n UP b x 5"), "line 12: 'x' has the bound 3"),
        ("mps", mps(rest="BOUNDS\n UP b x -3"), "'x' has a negative upper bound.*add an LO or an MI"),
        ("mps", mps(rest="QUADOBJ\n x x 2"), "line 10: .*quadratic objective"),
        ("mps", mps(rest="QCMATRIX c\n x x 2"), "line 10: .*quadratic constraints"),
        ("mps", mps(rest="CSECTION k 0.0 QUAD\n x"), "line 10: .*conic"),
        ("mps", mps(rest="GENCONS\n MAX g"), "line 10: .*general constraints"),
        ("mps", mps() + "NAME t\nQSECTION\n x x 2\nENDATA\n", "after ENDATA .*quadratic"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_unsupported_or_unclear_is_refused_by_its_name(suffix, text, cause, tmp_path):
    with pytest.raises(BadModelError, match=rf"model\.{suffix}: .*{cause}"):
        ModelFile(written(tmp_path, f"model.{suffix}", text), tmp_path / "scratch")


def test_the_size_of_the_pieces_changes_no_model(monkeypatch):
    texts = {
        read_mps: (DATA / "model-files/other-highs-version/week00.mps").read_bytes(),
        read_lp: (DATA / "model-files/orphan-on-hangup/hard.lp").read_bytes(),
    }
    whole = [stated(read(text)) for read, text in texts.items()]
    monkeypatch.setattr(words, "_CHUNK_BYTES", 50)
    monkeypatch.setattr(lp_terms, "_BATCH_BYTES", 50)
    assert [stated(read(text)) for read, text in texts.items()] == whole


@pytest.mark.parametrize(
    ("limit", "name", "content", "cause"),
    [
        ("MAX_BYTES", "a.mps.gz", gzip.compress(mps().encode()), "larger than the limit"),
        ("MAX_BYTES", "a.lp", lp(), "larger than the limit"),
        ("MAX_LINES", "a.mps.bz2", bz2.compress(b"\n" * 100), "more lines than the limit of 1"),
        ("MAX_NONZEROS", "a.mps", mps(), "nonzeros, and the limit is 1"),
        ("MAX_NONZEROS", "a.lp", lp(), "nonzeros, and the limit is 1"),
        ("MAX_VARIABLES", "a.mps", mps(), "2 variables, and the limit is 1"),
        ("MAX_VARIABLES", "a.lp", lp(), "2 variables, and the limit is 1"),
        ("MAX_LITERALS", "a.cnf", "p cnf 2 1\n1 2 0\n", "2 literals, and the limit is 1"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 15 else "",
)
def test_a_model_past_a_limit_is_refused(limit, name, content, cause, tmp_path, monkeypatch):
    for sound_name, text in {"sound.lp": lp(), "sound.cnf": "p cnf 1 1\n1 0\n"}.items():
        ModelFile(written(tmp_path, sound_name, text), tmp_path / "scratch")
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BadModelError, match=cause):
        ModelFile(written(tmp_path, name, content), tmp_path / "scratch")


@pytest.mark.parametrize("name", ["bomb.mps.bz2", "h2g.cnf", "v2g.cnf"])
def test_a_tiny_file_that_asks_for_gigabytes_is_refused(name, tmp_path):
    with pytest.raises(BadModelError, match="the limit"):
        ModelFile(DATA / "model-files" / "no-size-limit" / name, tmp_path)
    assert list(tmp_path.iterdir()) == []


READ_WITH_HIGHS = """
import highspy, numpy, sys
for path in sys.argv[1:]:
    highs = highspy.Highs()
    highs.readModel(path)
    lp = highs.getLp()
    numpy.savez(path + ".npz", costs=lp.col_cost_, lower=lp.col_lower_, upper=lp.col_upper_, row_lower=lp.row_lower_,
                row_upper=lp.row_upper_, rows=lp.a_matrix_.index_, entries=lp.a_matrix_.value_)
"""


@needs("highs")
def test_published_models_read_as_highs_reads_them(shared, tmp_path):
    sources = sorted((shared / "data/solvers/mip/train").glob("*.gz"))[::4]
    sources += sorted((shared / "data/hard/families/regions/train").glob("*.gz"))[:1]
    paths = [written(tmp_path, source.stem, gzip.decompress(source.read_bytes())) for source in sources]
    subprocess.run([sys.executable, "-c", READ_WITH_HIGHS, *paths], check=True, capture_output=True, cwd=ROOT)
    assert len(paths) > 10
    for path in paths:
        model = ModelFile(path, tmp_path / "scratch").problem.model
        ours = model._replace(costs=model.sense * model.costs)._asdict()
        assert [part for part, theirs in np.load(f"{path}.npz").items() if not np.array_equal(theirs, ours[part])] == []
