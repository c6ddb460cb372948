"""A space is read exactly as written, or refused by line."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import pytest
from ConfigSpace import Configuration
from hypothesis import given
from hypothesis import strategies as st

from gcsched.errors import InputError
from tests.support import DATA
from tuning.runs import plain
from tuning.spaces.configurations import read_configurations
from tuning.spaces.files import listed_values, read_space, space_from_json, space_to_json
from tuning.spaces.irace import read_parameters
from tuning.spaces.pcs import read_pcs
from tuning.spaces.vectors import VectorSpace
from tuning.targets.arguments import Spelling

CASES = DATA / "own-solver"
IRACE = Path("/usr/lib/R/site-library/irace")


def points(space, count=300):
    """Allowed configurations as a study gets them: through JSON, and checked by ConfigSpace."""
    space = space_from_json(space_to_json(space))
    vectors = VectorSpace(space, seed=0)
    rows = vectors.deactivate(vectors.sample(count))
    return [plain(Configuration(space, dict(Configuration(space, vector=row)))) for row in rows[vectors.allowed(rows)]]


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_the_spaces_that_were_misread():
    def read(name):
        return read_space(CASES / "misread-spaces" / name)

    assert read("log-suffix.pcs")["t"].log
    assert read("exponent.yaml")["t"].lower == 0.001
    assert {("b" in p, p["a"] == p["c"] == "x") for p in points(read("dropped-clause.pcs"))} == {(1, 1), (0, 0)}
    assert {("temp" in p, p.get("kind") == "sa") for p in points(read("inactive-parent.pcs"))} == {(1, 1), (0, 0)}
    spelling = Spelling(space_to_json(altered := read("altered-values.yaml")))
    assert {word for p in points(altered) for word in spelling.words(p)[1::2]} == {"on", "off", "1", "2.5", "4"}
    with pytest.raises(InputError, match=r"dropped-line\.pcs: line 2"):
        read("dropped-line.pcs")


def test_the_old_dialect_and_forbidden_expressions():
    old, two, banned = (
        read_space(CASES / "old-pcs" / f"{name}.pcs") for name in ("s", "two-conditions", "forbidden-expression")
    )
    assert (old["depth"].log, old["depth"].default_value, old["depth"].upper) == (True, 8, 64)
    assert all(("depth" in p) == (p["mode"] == "deep") for p in points(old))
    assert all(("x" in p) == (p["a"] == p["b"] == "on") for p in points(two))
    assert {(p["a"], p["m"]) for p in points(banned)} == set(itertools.product(range(1, 10), "uv")) - {(6, "v")}


def test_yaml_keeps_spellings_and_an_inactive_parent_switches_nothing_on(tmp_path):
    text = """hyperparameters:
- {type: categorical, name: a, choices: [true, 010, 1.50, no]}
- {type: categorical, name: b, choices: [p, q]}
- {type: uniform_int, name: c, lower: 1, upper: 3}
conditions:
- {type: EQ, child: b, parent: a, value: no}
- {type: NEQ, child: c, parent: b, value: p}
"""
    space = read_space(written(tmp_path, "s.yaml", text))
    assert {Spelling(space_to_json(space)).text("a", p["a"]) for p in points(space)} == {"true", "010", "1.50", "no"}
    assert all(("c" in p) == (p.get("b") == "q") for p in points(space))


def test_a_comment_may_be_in_any_code_page(tmp_path):
    (tmp_path / "s.pcs").write_bytes("x [0, 1] [0.5] # Температура\r\n".encode("cp1251"))
    assert list(read_space(tmp_path / "s.pcs")) == ["x"]


def test_and_is_not_taken_for_or_in_json(tmp_path):
    def joined(child, kind):
        parts = [{"type": "EQ", "child": child, "parent": parent, "value": 1} for parent in "ab"]
        return {"type": kind, "child": child, "conditions": parts}

    parameters = [{"type": "categorical", "name": name, "choices": [0, 1]} for name in "abcd"]
    text = json.dumps({"hyperparameters": parameters, "conditions": [joined("c", "AND"), joined("d", "OR")]})
    found = {(p["a"] + p["b"], "c" in p, "d" in p) for p in points(read_space(written(tmp_path, "s.json", text)))}
    assert found == {(0, False, False), (1, False, True), (2, True, True)}


@pytest.mark.parametrize(
    ("name", "second", "cause"),
    [
        ("s.pcs", "b [0, 1] [0.5] lg", "not PCS"),
        ("s.pcs", "b [0, 1] [0.5]l", "above 0"),
        ("s.pcs", "b [1, 9] [2.5]i", "whole number"),
        ("s.pcs", "b [1, 9] [10]", "outside"),
        ("s.pcs", "b [1e-15, 1] [0.5]l", "13 decimal"),
        ("s.pcs", "a {z} [z]", "twice"),
        ("s.pcs", "b | a == x", "no parameter 'b'"),
        ("s.pcs", "{a=z}", "not a value"),
        ("s.pcs", "{a=x}", "forbids the default"),
        ("s.pcs", "a | a == y", "circle"),
        ("p.txt", 'b "-b" i (1, a)', "depends on another"),
        ("p.txt", 'b "-b" i (1, 5) | system("touch x") == 0', "'system'"),
        ("p.txt", 'b "-b" i (1, 5) | a == x', "in quotes"),
        ("p.txt", 'b "-b" i (1, 5) | a > 5', "as text"),
        ("p.txt", 'b "-b" i (1, 5) a == 1', "expected"),
        ("s.yaml", "- {type: uniform_int, name: b, lower: 1.5, upper: 9}", "1.5"),
        ("s.yaml", "- {type: uniform_int, name: b, lower: 0, upper: 9, q: 3}", "steps"),
        ("s.yaml", "- {type: uniform_int, name: b, lower: 0, lower: 1, upper: 9}", "repeated"),
        ("s.yaml", "- {type: uniform_int, name: b, lower: one, upper: 9}", "must be a number"),
        ("s.yaml", "condition: []", "did you mean 'conditions'"),
    ],
)
def test_a_fault_is_refused_by_line(tmp_path, name, second, cause):
    first = {
        "s.pcs": "# a comment\na {x, y} [x]",
        "p.txt": '\na "-a" c (2, 10)',
        "s.yaml": "hyperparameters:\n- {type: categorical, name: a, choices: [x, y]}",
    }
    with pytest.raises(InputError, match=f"{name}: line 3: .*{cause}"):
        read_space(written(tmp_path, name, f"{first[name]}\n{second}\n"))


def test_the_published_spaces_have_their_parameters_conditions_and_forbidden_clauses(shared):
    paths = sorted((shared / "data" / "pcs").glob("*.pcs"))
    assert len(paths) == 12
    for path in paths:
        lines = [re.sub(r"\s", "", line.partition("#")[0]) for line in path.read_text().splitlines()]
        tests = [m.groups() for line in lines if (m := re.fullmatch(r"(.+)\|(.+)in\{(.+)\}", line))]
        banned = [dict(pair.split("=") for pair in line[1:-1].split(",")) for line in lines if line.startswith("{")]
        defined = [m.groups() for line in lines if (m := re.fullmatch(r"([^|]+?)([{[].+)\[(.+)\]([il]*)", line))]
        space = read_space(path)
        assert (len(space), len(space.forbidden_clauses)) == (len(defined), len(banned))
        for name, domain, default, flags in defined:
            values, own = domain[1:-1].split(","), space[name]
            if domain[0] == "{":
                assert (listed_values(own), own.default_value) == (values, default)
            else:
                assert [own.lower, own.upper, own.default_value] == pytest.approx(list(map(float, [*values, default])))
                assert (isinstance(own.lower, int), own.log) == ("i" in flags, "l" in flags)
        vectors = VectorSpace(space, seed=0)
        rows = vectors.deactivate(vectors.sample(40))
        for row, allowed in zip(rows, vectors.allowed(rows), strict=True):
            point = {name: str(value) for name, value in Configuration(space, vector=row).items()}
            inactive = {child for child, parent, values in tests if point.get(parent) not in values.split(",")}
            assert point.keys() == set(space) - inactive
            assert allowed == (not any(clause.items() <= point.items() for clause in banned))


@pytest.mark.skipif(not IRACE.is_dir(), reason="Debian's r-cran-irace is not installed")
def test_the_parameter_files_of_irace_load():
    paths = sorted(IRACE.glob("examples/**/parameters*.txt"))
    assert len(paths) >= 6
    for path in paths:
        lines = [line for line in (line.partition("#")[0] for line in path.read_text().splitlines()) if line.strip()]
        space = read_space(path)
        assert (len(space), len(space.conditions)) == (len(lines), sum("|" in line for line in lines))
        assert points(space, 20)


def test_reals_are_rounded_before_rules_see_them_and_the_default_is_allowed():
    text = 'x "--x " r (0, 1)\ntiny "-t" r,log (1e-5, 1e-3)\n[forbidden]\nx == 0.5 |\n  x < 0.2\n[global]\ndigits = 1'
    space = read_parameters(text, "p.txt")
    found = [*points(space), plain(space.get_default_configuration())]
    assert {p["x"] for p in found} == {0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0}
    assert all(p["tiny"] == round(p["tiny"], 5) for p in found)
    assert Spelling(space_to_json(space)).words({"tiny": 2e-5, "x": 1.0}) == ["--x", "1", "-t0.00002"]


@pytest.mark.parametrize(
    "text",
    [
        'depth mode\n# a comment\n3 "deep"\n4 fast\n',
        "mode,depth\r\ndeep,3.0\r\nfast,\r\n",
        "mode depth\n1 deep 3\n2 fast NA\n",
        '[{"mode": "deep", "depth": 3}, {"config": {"mode": "fast"}}]',
    ],
)
def test_initial_configurations_in_each_form(tmp_path, text):
    space = read_space(CASES / "irace-files" / "parameters.txt")
    assert read_configurations(written(tmp_path, "f", text), space) == [{"depth": 3, "mode": "deep"}, {"mode": "fast"}]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a m\n6 v", "forbidden"), ("a m\n10 u", "outside"), ("a m\nNA u", "needs a value"), ("a n\n1 u", "'n'")],
)
def test_a_bad_initial_configuration_is_refused_by_line(tmp_path, text, cause):
    space = read_space(CASES / "old-pcs" / "forbidden-expression.pcs")
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_configurations(written(tmp_path, "f", text), space)


def _joined(sign, left, right):
    """Three-valued logic, with None for NA. Brackets appear only where precedence needs them."""

    def holds(point):
        sides, decisive = (left[2](point), right[2](point)), sign == "||"
        return decisive if decisive in sides else None if None in sides else not decisive

    texts = [f"({text})" if sign == "&&" and top == "||" else text for text, top, _ in (left, right)]
    return f" {sign} ".join(texts), sign, holds


def _tests(is_r):
    quote = '"' * is_r
    members = '%in% c("x", "z")' if is_r else "in {x, z}"
    leaves = st.sampled_from(
        [
            (f"a == {quote}x{quote}", "", lambda p: p["a"] == "x"),
            (f"b != {quote}y{quote}", "", lambda p: p["b"] != "y" if "b" in p else None),
            (f"b {members}", "", lambda p: p.get("b") in ("x", "z")),
            ("n > 1", "", lambda p: p["n"] > 1),
            ("n * 2 - 1 <= 3", "", lambda p: p["n"] <= 2),
        ]
    )

    def negated(inner):
        return f"!({inner[0]})", "", lambda p: None if inner[2](p) is None else not inner[2](p)

    signs = st.sampled_from(["&&", "||"])
    return st.recursive(leaves, lambda t: st.builds(_joined, signs, t, t) | st.builds(negated, t), max_leaves=6)


@given(st.booleans().flatmap(lambda is_r: st.tuples(st.just(is_r), _tests(is_r))))
def test_any_condition_means_what_it_says(case):
    is_r, (text, _, holds) = case
    irace = f'a "" c (x, y)\nb "" c (x, y, z) | a == "y"\nn "" i (1, 3)\nchild "" c (u) | {text}'
    pcs = f"a {{x, y}} [x]\nb {{x, y, z}} [x]\nn [1, 3] [1]i\nchild {{u}} [u]\nb | a == y\nchild | {text}"
    for point in points(read_parameters(irace, "p") if is_r else read_pcs(pcs, "p"), 40):
        assert ("child" in point) == bool(holds(point))


@given(
    st.from_regex(r"[a-z@][\w:.@-]{0,8}", fullmatch=True),
    st.lists(st.integers(1, 10**9), min_size=3, max_size=3, unique=True).map(sorted),
    st.tuples(st.booleans(), st.booleans(), st.booleans(), st.sampled_from(["", " ", "\t "])),
)
def test_any_range_is_read_as_written_in_both_dialects(name, numbers, style):
    (low, default, high), (whole, log, old, gap) = numbers, style
    kind, flags = ("", "i" * whole + "l" * log) if old else (" integer" if whole else " real", "log" * log)
    own = read_pcs(f"{name}{kind}{gap}[{low},{gap}{high}]{gap}[{default}]{gap}{flags} # note", "p")[name]
    assert np.allclose([own.lower, own.default_value, own.upper], numbers, rtol=1e-12)
    assert (isinstance(own.lower, int), own.log) == (whole, log)


PIECES = [*"ab1(){}[]|&!=<>,:-^\"' \n#", "%in%", "c(", " in ", "==", "is.na(", "1e999", "TRUE", "min(", "log"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=9).map("".join), min_size=8, max_size=8))
def test_any_text_is_read_or_refused_by_line(texts):
    starts = {
        read_pcs: ("a {1, b} [1]\nb [1, 5] [2]\n", ["", "b | ", "b | a ", "{a ", "c "]),
        read_parameters: ('a "" c (1, b)\nb "" i (1, 5)', ["\n", " | ", " | a ", "\n[forbidden]\n", '\nc "" r ']),
    }
    for (read, (head, joints)), text in itertools.product(starts.items(), texts):
        for joint in joints:
            try:
                read(head + joint + text, "file")
            except InputError as error:
                assert re.search(r"line \d+: ", str(error))


def test_all_and_any_join_tests():
    rule = 'all(a == "x", any(b == 1, b == 2, b == 4))'
    space = read_parameters(f'a "-a" c (y, x)\nb "-b" i (1, 4)\n[forbidden]\n{rule}', "p.txt")
    assert {(p["a"], p["b"]) for p in points(space)} == {("x", 3), *(("y", b) for b in range(1, 5))}
