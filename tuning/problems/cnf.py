"""Formulas in conjunctive normal form, in DIMACS files."""

import math
import re
import warnings
from textwrap import wrap
from typing import ClassVar

import numpy as np

from tuning.problems import limits
from tuning.problems.problem import Check, Point, Problem, Values, share, spread
from tuning.problems.text_scan import count_words

_HEADER = re.compile(rb"(?:\s*c[^\n]*\n)*+\s*p[ \t]+cnf[ \t]+(\d+)[ \t]+(\d+)[ \t\r]*(?:\n|\Z)")
_COMMENT = re.compile(rb"c[^\n]*")


class Cnf(Problem):
    """A line that begins with `%` ends the formula, as in SATLIB's random ones."""

    label = "DIMACS"
    suffixes = (".cnf", ".dimacs")
    sample = "p cnf 2 2\n1 -2 0\n2 0\n"
    clustering_features = ("clauses", "clauses_by_variable", "binary", "ternary", "horn", "degree_variation", "span")
    structure_weights: ClassVar = {
        **dict.fromkeys(("unit", "binary", "ternary", "horn", "positive"), 2.0),
        **dict.fromkeys(("clauses_by_variable", "length_mean"), 0.5),
        "degree_variation": 0.25,
    }
    size_feature = "clauses"

    def __init__(self, content: bytes, suffix: str) -> None:
        text = content.partition(b"\n%")[0]
        if (header := _HEADER.match(text)) is None:
            raise ValueError("it does not start with a line `p cnf VARIABLES CLAUSES`")
        self._variables, clauses = map(int, header.groups())
        limits.require_within(self._variables, limits.MAX_VARIABLES, "variables")
        body = text[header.end() :]
        self._clauses_text = _COMMENT.sub(b"", body) if b"c" in body else body
        limits.require_within(count_words(self._clauses_text) - clauses, limits.MAX_LITERALS, "literals")
        limits.require_within(clauses, limits.MAX_LITERALS, "clauses")
        numbers = _numbers(self._clauses_text, first_line=text.count(b"\n", 0, header.end()) + 1)
        if len(numbers) and numbers[-1]:
            raise ValueError("its last clause does not end with 0")
        ends = np.flatnonzero(numbers == 0)
        self._literals = numbers[numbers != 0]
        self._lengths = np.diff(ends, prepend=-1) - 1
        if len(ends) != clauses:
            raise ValueError(f"its header announces {clauses:,} clauses, but it has {len(ends):,}")
        if (largest := int(np.abs(numbers).max(initial=0))) > self._variables:
            raise ValueError(f"its header announces {self._variables:,} variables, but the highest is {largest:,}")
        self._clause = np.repeat(np.arange(clauses), self._lengths)

    def dimacs(self) -> bytes:
        """The formula without its comments, from which CaDiCaL would take options."""
        return b"p cnf %d %d\n%s\n" % (self._variables, len(self._lengths), self._clauses_text)

    def features(self) -> dict[str, float]:
        lengths = self._lengths
        variables = np.abs(self._literals)
        is_positive = self._literals > 0
        degrees = np.bincount(variables)
        positives = np.bincount(self._clause[is_positive], minlength=len(lengths))
        used = np.flatnonzero(degrees)
        balance = np.bincount(variables[is_positive], minlength=len(degrees))[used] / degrees[used]
        steps = np.abs(np.diff(variables))[self._clause[1:] == self._clause[:-1]]
        return {
            "variables": math.log1p(len(used)),
            "clauses": math.log1p(len(lengths)),
            "clauses_by_variable": math.log((len(lengths) + 1) / (len(used) + 1)),
            "unit": share(lengths == 1),
            "binary": share(lengths == 2),
            "ternary": share(lengths == 3),
            "horn": share(positives <= 1),
            "positive": share(is_positive),
            **spread("length", lengths),
            **spread("degree", degrees[used]),
            **spread("imbalance", np.abs(2 * balance - 1)),
            "span": float(steps.sum() / max(len(steps) * len(used), 1)),
        }

    def check(self, point: Point) -> Check:
        true = np.asarray(point, dtype=np.int64)
        if len(both := np.intersect1d(true, -true)):
            return Check(fault=f"variable {abs(both[0])} is both true and false")
        satisfied = np.bincount(self._clause[np.isin(self._literals, true)], minlength=len(self._lengths))
        return Check(fault="" if satisfied.all() else f"clause {satisfied.argmin() + 1} is not satisfied")

    @staticmethod
    def solution_text(status: str, objective: float | None, values: Values | None) -> str:
        """As in the SAT competitions."""
        word = {"sat": "SATISFIABLE", "unsat": "UNSATISFIABLE"}.get(status, "UNKNOWN")
        lines = [] if values is None else wrap(" ".join(map(str, [*values, 0])), 76)
        return "".join([f"s {word}\n", *(f"v {line}\n" for line in lines)])


def _numbers(body: bytes, first_line: int) -> np.ndarray:
    if odd := body.translate(None, b"0123456789- \t\r\n"):
        line = first_line + body.count(b"\n", 0, body.index(odd[:1]))
        raise ValueError(f"line {line}: {odd[:1].decode('latin-1')!r} is no part of a literal")
    with warnings.catch_warnings(action="error"):
        try:
            return np.fromstring(body, dtype=np.int64, sep=" ") if body.strip() else np.zeros(0, dtype=np.int64)
        except (DeprecationWarning, ValueError):
            raise ValueError("a minus sign is out of place") from None
