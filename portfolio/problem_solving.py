"""Solving and writing the models of PuLP, Pyomo, linopy and OR-Tools."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from gcsched.support.files import write_atomic
from portfolio.file_solving import SolveOptions, solve_source
from portfolio.solution import Solution
from tuning.backends.job import SOLVED, TIME_LIMIT
from tuning.problems.libraries import adapter_for
from tuning.problems.libraries.adapter import SolveResult
from tuning.problems.libraries.linear_adapter import LinearAdapter
from tuning.problems.model_file import kind_of

_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=6, mtime=0),  # With no date, the same model gives the same file.
    ".xz": lzma.compress,
    ".bz2": bz2.compress,
}


def solve_problem(problem: Any, model: str | Path | None = None, **keywords: Unpack[SolveOptions]) -> Solution:
    """Solve a modelling library's `problem` with what a study's `model` picks, or else with a `solver`.

    The problem is a PuLP `LpProblem`, a Pyomo model, a linopy `Model`, or an OR-Tools `CpModel` or `pywraplp.Solver`.
    The keywords and the result are those of `solve_file`. The variables' present values serve as a start. Afterwards
    the values and an LP's duals stand where the library's users look for them. For a `CpModel`, the result's `value`
    gives them.

    Raises:
        InputError: The problem is not linear, or the model folder or an option is wrong.
        RunError: Every solver failed, and none had found a solution.
    """
    adapter = adapter_for(problem)
    try:
        found = solve_source(adapter, model, keywords)
        if found.status == "infeasible or unbounded" and isinstance(adapter, LinearAdapter):
            found = replace(found, status=_infeasible_or_unbounded(adapter, model, keywords))
    except InputError:  # No run has begun, so the model keeps its initial values.
        raise
    except BaseException:
        adapter.store(SolveResult("unknown", None, None, None, is_timeout=False))
        raise
    values = _in_order(found.values)
    duals = _in_order(found.duals)
    adapter.store(SolveResult(found.status, found.objective, values, duals, found.limit == TIME_LIMIT, found.bound))
    if found.interrupted and found.status in SOLVED:  # Ctrl-C came too late for this solve, so it is for the caller.
        raise KeyboardInterrupt
    return found


def _infeasible_or_unbounded(adapter: LinearAdapter, model: str | Path | None, keywords: SolveOptions) -> str:
    """A presolve often cannot tell which it is, but PuLP has no status for that. With a solution, it is unbounded."""
    quiet_keywords = keywords.copy()
    quiet_keywords.update({"on_choice": None, "on_progress": None, "duals": False})
    found = solve_source(adapter.without_objective(), model, quiet_keywords)
    if found.values is not None:
        return "unbounded"
    return "infeasible" if found.status in SOLVED else "infeasible or unbounded"


def _in_order(by_name: object) -> Floats | None:
    return np.fromiter(by_name.values(), float, len(by_name)) if isinstance(by_name, Mapping) else None


def write_problem(problem: Any, path: str | Path) -> None:
    """Write a modelling library's `problem` as an instance for a study, with its names, sense and constant.

    The `path` ends in .mps, or for a `CpModel` in .pb or .pbtxt, and then perhaps in .gz, .xz or .bz2.

    Raises:
        InputError: The problem is not linear, or cannot be written to this path.
    """
    path = Path(path)
    adapter = adapter_for(problem)
    _, suffix = kind_of(path.name) or (None, "")
    if suffix not in adapter.suffixes:
        raise InputError(f"{path}: give {adapter} a file that ends in {' or '.join(adapter.suffixes)}")
    try:
        content = adapter.content(suffix)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    compress = _COMPRESSORS.get(path.suffix.lower())
    write_atomic(path, compress(content) if compress else content)
