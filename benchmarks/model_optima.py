"""Whether every shared model is read, and whether the solvers' answers and bounds agree with the listed optima."""

import csv
import math
import tempfile
from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from benchmarks.tables import header, row
from gcsched.errors import InputError
from gcsched.support.command import run
from portfolio import solve_file
from portfolio.solution import Solution
from tuning.problems.model_file import ModelFile
from tuning.run_rules import RunRules

_SETS = {"solvers/mip": ("solvers/mip/optima.csv", 2.0), "hard/miplib": ("hard/miplib.csv", 30.0)}
"""For each folder, its table of optima and the time limit of a run."""


def contradicts(found: Solution, optimum: float) -> bool:
    """The optimum must lie between the bound and the objective, within the tolerance for answers."""
    if found.status not in ("optimal", "feasible", "unknown"):
        return True
    known = [value for value in (found.objective, found.bound) if value is not None]
    if any(math.isclose(value, optimum, rel_tol=RunRules.tolerance, abs_tol=1e-6) for value in known):
        return False
    return found.status == "optimal" or (len(known) == 2 and not min(known) <= optimum <= max(known))


def tally(files: list[Path], optima: dict[str, float], solver: str, seconds: float) -> Counter[str]:
    counts = Counter[str]()
    for file in files:
        try:
            found = solve_file(file, solver=solver, time_limit=seconds)
        except InputError:  # CP-SAT is barred from the model
            continue
        counts["run"] += 1
        counts["optimal"] += found.status == "optimal"
        if found.failures or contradicts(found, optima[file.name.partition(".mps")[0]]):
            counts["wrong"] += 1
            print(f"{solver} on {file.name}: {found.status} {found.objective} {found.bound} {found.failures}")
    return counts


def main(shared: Annotated[Path, Option(metavar="DIR")] = Path("../shared")) -> None:
    """Read all MIPs, and solve those with listed optima with each solver."""
    data = shared / "data"
    files = sorted([*(data / "solvers/mip").rglob("*.gz"), *(data / "hard").rglob("*.gz")])
    for file in files:
        with tempfile.TemporaryDirectory() as scratch:
            ModelFile(file, Path(scratch))
    print(f"All {len(files)} files are read.\n")
    header("Models", "Solver", "Runs", "Optimal", "Wrong or failed")
    for folder, (table, seconds) in _SETS.items():
        with (data / table).open() as lines:
            optima = {line["instance"]: float(line["optimum"]) for line in csv.DictReader(lines)}
        for solver in ("highs", "scip", "cpsat"):
            counts = tally(sorted((data / folder).rglob("*.gz")), optima, solver, seconds)
            row(f"`{folder}`, {seconds:g} s", solver, counts["run"], counts["optimal"], counts["wrong"])


if __name__ == "__main__":
    run(main, "python -m benchmarks.model_optima")
