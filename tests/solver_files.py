"""Tiny models with known answers, and marks for the tests that need a solver."""

import shutil
from importlib.util import find_spec

import pytest

PACKAGES = {"highs": ["highspy"], "scip": ["pyscipopt"], "cpsat": ["ortools"], "cadical": []}

KNAPSACK_LP = """Maximize
 value: 10 a + 13 b + 7 c + 8 d + 2
Subject To
 weight: 4 a + 6 b + 3 c + 5 d <= 10
Binary
 a b c d
End
"""
"""The optimum is 25, with a and b."""
HALVES_LP = "Maximize\n gain: x + y\nSubject To\n room: 2 x + 2 y <= 3\nBounds\n x <= 1\nBinary\n y\nEnd\n"
"""The optimum is 1.5, and 1 on a grid."""
INFEASIBLE_LP = "Minimize\n cost: x\nSubject To\n odd: 2 x + 2 y = 3\nBounds\n x <= 5\n y <= 5\nGeneral\n x y\nEnd\n"
SAT = "c two clauses\np cnf 3 2\n1 -3 0\n2 3 -1 0\n"
UNSAT = "p cnf 1 2\n1 0\n-1 0\n"
CP = """variables { name: "x" domain: [0, 5] } variables { name: "y" domain: [0, 5] }
constraints { linear { vars: [0, 1] coeffs: [2, 3] domain: [0, 12] } }
objective { vars: [0, 1] coeffs: [-1, -2] scaling_factor: -1 }
"""
"""The maximum of x + 2y is 8."""


def needs(*solvers):
    missing = [package for solver in solvers for package in PACKAGES[solver] if not find_spec(package)]
    missing += ["cadical"] * ("cadical" in solvers and not shutil.which("cadical"))
    return pytest.mark.skipif(bool(missing), reason=f"not installed: {', '.join(missing)}")


def each(*solvers):
    return [pytest.param(solver, marks=needs(solver)) for solver in solvers]


def written(folder, name, text):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


def pigeons(holes):
    """A formula with no model, which takes hours from 14 holes on."""
    rows = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    clauses = rows + [
        [-a, -b] for i, row in enumerate(rows) for other in rows[:i] for a, b in zip(row, other, strict=True)
    ]
    return f"p cnf {rows[-1][-1]} {len(clauses)}\n" + "".join(" ".join(map(str, [*c, "0\n"])) for c in clauses)


def watched_run(job, record):
    """Run HiGHS in this process, and return every bound and every objective that it reports."""
    from tuning.backends import BACKENDS
    from tuning.backends.monitor import RunMonitor

    bounds = []
    monitor = RunMonitor(job, record)
    monitor.note_bound = bounds.append
    BACKENDS["highs"].solve(job, monitor)()
    return bounds, [objective for _, objective in monitor.trace]
