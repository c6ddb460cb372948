"""Solving a MIP, a CP-SAT model or a formula with the ready-made solvers, and checking the solution."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any

from gcsched.errors import InputError, RunError
from gcsched.support.durations import parse_duration
from gcsched.support.interrupts import deferred_interrupts
from portfolio.solution import Solution
from portfolio.solver_choice import SolverChoice, SolverSelector, Step, no_solver_takes
from portfolio.solver_runs import SolverRuns
from tuning.backends import backends_named
from tuning.backends.installed import options_by_solver
from tuning.options import LARGEST_SEED, check_range
from tuning.problems.model_file import PROBLEMS, ModelFile


def solve_file(
    file: str | Path,
    model: str | Path | None = None,
    *,
    solver: str | Sequence[str] | None = None,
    options: Mapping[str, Any] | None = None,
    time_limit: float | str | None = None,
    workers: int = 1,
    threads: int | None = None,
    seed: int = 0,
    on_choice: Callable[[SolverChoice], object] | None = None,
) -> Solution:
    """Solve with what a study's `model` picks, or else with this `solver` and its `options`.

    Several `workers` race the most promising members. A member that fails gives way to the next. With no `time_limit`
    it runs until it is solved, or for the cutoff of a study of quality. `on_choice` hears the pick before any run.

    The best solution that was found comes back at any limit, after Ctrl-C, and after a solver has failed.

    Raises:
        InputError: The file, the model folder or an option is wrong.
        RunError: Every solver failed, and none had found a solution.
    """
    check_range("--workers", workers, 1)
    check_range("--threads", threads, 1)
    check_range("--seed", seed, 0, LARGEST_SEED)
    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    if (model is None) == (solver is None) or (options and solver is None):
        raise InputError("give either a study's --model, or a --solver with any --option")
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        if model is None:
            opened, choice = _given(Path(file), Path(scratch), solver or "", options or {})
        else:
            selector = SolverSelector.open(model)
            opened = selector.read(file, Path(scratch))
            choice = selector.choose(opened)
            threads = threads or selector.trained.threads
            seconds = seconds or selector.trained.time_limit
        if on_choice:
            on_choice(choice)
        with deferred_interrupts(Event()) as interrupted:
            with closing(SolverRuns(opened, threads or 1, seed, seconds, interrupted)) as runs:
                has_ended_well = _follow(choice, runs, workers)
            solution = runs.solution(choice.member)
    if solution.status == "unknown" and solution.interrupted:
        raise KeyboardInterrupt
    if solution.status == "unknown" and not has_ended_well:
        raise RunError("\n".join([f"{file}: no solver gave a sound result.", *solution.failures]))
    return solution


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


def _given(
    file: Path, scratch: Path, names: str | Sequence[str], options: Mapping[str, Any]
) -> tuple[ModelFile, SolverChoice]:
    backends = backends_named(names)
    for backend in backends:
        if not backend.is_installed():
            raise InputError(f"{backend.label} is not installed. Install it with: {backend.install}")
    configs = options_by_solver(backends, options, "--option")
    opened = ModelFile(file, scratch, tuple(kind for kind in PROBLEMS if all(kind in b.reads for b in backends)))
    steps = [Step(b.name, b.name, configs[b.name]) for b in backends if not b.objection(opened.features)]
    if not steps:
        raise no_solver_takes(opened, backends)
    return opened, SolverChoice(str(file), steps[0].member, opened.seconds, (steps[0],), tuple(steps[1:]))
