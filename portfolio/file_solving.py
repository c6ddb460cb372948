"""Solving a MIP, a CP-SAT model or a formula with the ready-made solvers, and checking the solution."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any, TypedDict, Unpack

from gcsched.errors import InputError, RunError, suggest
from gcsched.support.durations import parse_duration
from gcsched.support.interrupts import deferred_interrupts
from portfolio.solution import Solution
from portfolio.solve_progress import SolveProgress
from portfolio.solver_choice import SolverChoice, SolverSelector, Step, no_solver_takes
from portfolio.solver_runs import RunSettings, SolverRuns
from tuning.backends import BACKENDS, backends_named
from tuning.backends.installed import options_by_solver
from tuning.options import LARGEST_SEED, check_range
from tuning.problems.libraries.adapter import Adapter
from tuning.problems.model_file import PROBLEMS, ModelFile
from tuning.results import parse_gap


class SolveOptions(TypedDict, total=False):
    """The keywords of `solve_file` and `solve_problem`."""

    solver: str | Sequence[str] | None
    """In place of a study's model, a solver such as "highs". Of several, the first that can take the model runs."""
    options: Mapping[str, Any] | None
    """That solver's own options."""
    time_limit: float | str | None
    """By the clock. With none, the solve runs to its end, or for the cutoff of a study of quality."""
    gap: float | str | None
    """The relative gap at which the model is solved, such as 0.01 or "1%". By default the study's own, or 0.01%."""
    workers: int
    """How many of the most promising members race."""
    threads: int | None
    """Threads for each run. By default the study's own, or 1."""
    seed: int
    """The solvers' random seed."""
    duals: bool
    """False spares the work of finding an LP's duals."""
    on_choice: Callable[[SolverChoice], object] | None
    """Hears the pick before any run."""
    on_progress: Callable[[SolveProgress], object] | None
    """Hears the objective, the bound and the gap several times a second, and once more at the end."""


def solve_file(file: str | Path, model: str | Path | None = None, **keywords: Unpack[SolveOptions]) -> Solution:
    """Solve a file with what a study's `model` picks, or else with a `solver` and its `options`.

    A member that fails gives way to the next. The best solution that was found comes back at any limit, after Ctrl-C,
    and after a solver has failed. `SolveOptions` describes the keywords.

    Raises:
        InputError: The file, the model folder or an option is wrong.
        RunError: Every solver failed, and none had found a solution.
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"solve_file takes a path, not a {type(file).__name__}; solve_problem takes a library's model")
    return solve_source(Path(file), model, keywords)


def solve_source(source: Path | Adapter, model: str | Path | None, keywords: SolveOptions) -> Solution:
    """Solve a file, or a modelling library's problem."""
    settings = _checked(model, keywords)
    on_choice = keywords.get("on_choice")
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        if model is None:
            opened, choice = _given(source, Path(scratch), keywords)
        else:
            selector = SolverSelector.open(model)
            opened = ModelFile(source, Path(scratch), selector.kinds)
            needs_duals = settings.wants_duals and opened.problem.has_duals
            choice = selector.choose(opened, explain=on_choice is not None, needs_duals=needs_duals)
            settings = settings._replace(
                threads=keywords.get("threads") or selector.trained.threads,
                seconds=settings.seconds or selector.trained.time_limit,
                usual_gap=selector.trained.gap,
            )
        if on_choice:
            on_choice(deepcopy(choice))
        with deferred_interrupts(Event()) as interrupted:
            with closing(SolverRuns(opened, settings, interrupted, keywords.get("on_progress"))) as runs:
                has_ended_well = _follow(choice, runs, keywords.get("workers") or 1)
            runs.consider_start()
            solution = runs.solution(choice)
    if solution.status == "unknown" and solution.interrupted:
        raise KeyboardInterrupt
    if solution.status == "unknown" and not has_ended_well:
        raise RunError("\n".join([f"{source}: no solver gave a sound result.", *solution.failures]))
    return solution


def _checked(model: str | Path | None, keywords: SolveOptions) -> RunSettings:
    for name in sorted(keywords.keys() - SolveOptions.__annotations__.keys()):
        raise InputError(f"there is no argument {name!r}; {suggest(name, SolveOptions.__annotations__)}")
    check_range("--workers", keywords.get("workers"), 1)
    check_range("--threads", keywords.get("threads"), 1)
    check_range("--seed", keywords.get("seed"), 0, LARGEST_SEED)
    has_solver = keywords.get("solver") is not None
    if (model is not None) == has_solver or (keywords.get("options") and not has_solver):
        raise InputError(
            "give either a study's model (--model), or a solver with any options (--solver, or solver= in Python)"
        )
    if model in BACKENDS and not Path(model).exists():
        raise InputError(f"{model!r} is no study's model; did you mean solver={model!r}?")
    time_limit = keywords.get("time_limit")
    gap = keywords.get("gap")
    return RunSettings(
        threads=keywords.get("threads") or 1,
        seed=keywords.get("seed") or 0,
        seconds=None if time_limit is None else parse_duration(time_limit, "--time-limit"),
        gap=None if gap is None else parse_gap(gap),
        wants_duals=keywords.get("duals", True),
    )


def _follow(choice: SolverChoice, runs: SolverRuns, workers: int) -> bool:
    """Make the choice's runs. False if every solver that could be tried has failed."""
    *presolvers, picked = choice.steps
    if workers == 1:
        for step in presolvers:
            runs.race([step])
    ranked = [picked, *choice.runners_up]
    if runs.race(list(islice(cycle(ranked), workers))):
        return True
    reserves = [*ranked[workers:], *choice.fallbacks]
    return any(runs.race(reserves[first : first + workers]) for first in range(0, len(reserves), workers))


def _given(source: Path | Adapter, scratch: Path, keywords: SolveOptions) -> tuple[ModelFile, SolverChoice]:
    backends = backends_named(keywords.get("solver") or "")
    for backend in backends:
        if not backend.is_installed():
            raise InputError(f"{backend.label} is not installed. Install it with: {backend.install}")
    configs = options_by_solver(backends, keywords.get("options") or {}, "--option")
    for backend in backends:
        if keywords.get("gap") is not None and backend.gap_option in configs[backend.name]:
            raise InputError(f"give --gap or the option {backend.gap_option}, not both")
    opened = ModelFile(source, scratch, tuple(kind for kind in PROBLEMS if all(kind in b.reads for b in backends)))
    steps = [Step(b.name, b.name, configs[b.name]) for b in backends if not b.objection(opened.features)]
    if not steps:
        raise no_solver_takes(opened, backends)
    return opened, SolverChoice(str(source), steps[0].member, opened.seconds, (steps[0],), tuple(steps[1:]))
