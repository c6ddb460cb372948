"""Solving a MIP, a CP-SAT model or a formula with the ready-made solvers, and checking the solution."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from multiprocessing.connection import wait
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gcsched.errors import InputError, RunError
from gcsched.support.durations import parse_duration
from gcsched.support.files import write_atomic
from portfolio.solver_choice import SolverChoice, SolverSelector, Step
from tuning.backends import BACKENDS, backends_named
from tuning.backends.backend import SOLVED, Job, Outcome
from tuning.backends.installed import Installed, Limits, options_by_solver
from tuning.backends.setting import SolverSetting
from tuning.options import LARGEST_SEED, check_range
from tuning.problems.model_file import PROBLEMS, ModelFile
from tuning.problems.problem import Problem, Values
from tuning.run_rules import RunRules


@dataclass(frozen=True)
class Solution:
    """What a solve gave. Its `values` have been checked against the model.

    Attributes:
        status: "optimal", "infeasible", "unbounded", "infeasible or unbounded", "sat" or "unsat". At a time limit,
            "feasible" or "unknown".
        values: A MIP's by name, a CP model's in the variables' order, or a formula's true literals.
        member: Who gave the result.
        seconds: By the clock, from the first run's start.
        failures: A sentence for each run that failed or was wrong.
    """

    status: str
    objective: float | None
    values: Values | None
    member: str
    seconds: float
    failures: tuple[str, ...]
    _kind: type[Problem] = field(repr=False)

    def write(self, path: str | Path) -> None:
        """Write it in MIPLIB's format, as CP-SAT's response, or as in the SAT competitions."""
        write_atomic(path, self._kind.solution_text(self.status, self.objective, self.values))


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
    """
    check_range("--workers", workers, 1)
    check_range("--threads", threads, 1)
    check_range("--seed", seed, 0, LARGEST_SEED)
    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    if (model is None) == (solver is None) or (options and solver is None):
        raise InputError("give either a study's --model, or a --solver with any --option")
    with TemporaryDirectory(prefix="gcsched-") as scratch, ExitStack() as helpers:
        if model is None:
            opened, choice = _given(Path(file), Path(scratch), solver or "", options or {})
        else:
            selector = SolverSelector.open(model)
            choice, trained = selector.choose(opened := selector.read(file, Path(scratch))), selector.trained
            threads, seconds = threads or trained.threads, seconds or trained.time_limit
        if on_choice:
            on_choice(choice)
        solve = _Solve(opened, helpers, threads or 1, seed, seconds)
        ranked = [choice.steps[-1], *choice.runners_up]
        for step in choice.steps[:-1] if workers == 1 else ():
            solve.race([step])
        field, reserves = list(islice(cycle(ranked), workers)), ranked[workers:]
        while not solve.race(field):
            if not reserves:
                raise RunError("\n".join([f"{file}: no solver gave a sound result.", *solve.failures]))
            field, reserves = reserves[:workers], reserves[workers:]
        return replace(solve.best, member=solve.best.member or choice.member, failures=tuple(solve.failures))


def _given(
    file: Path, scratch: Path, names: str | Sequence[str], options: Mapping[str, Any]
) -> tuple[ModelFile, SolverChoice]:
    backends = backends_named(names)
    configs = options_by_solver(backends, options, "--option")
    opened = ModelFile(file, scratch, tuple(kind for kind in PROBLEMS if all(kind in b.reads for b in backends)))
    steps = [Step(b.name, b.name, configs[b.name]) for b in backends if not b.objection(opened.features)]
    if not steps:
        why = backends[0].objection(opened.features)
        raise InputError(f"{file}: {backends[0].label} may not solve it, as {why}; use --solver highs")
    return opened, SolverChoice(str(file), steps[0].member, opened.seconds, (steps[0],), tuple(steps[1:]))


class _Solve:
    """The runs on one model, under one time limit, with the `best` result so far."""

    def __init__(self, model: ModelFile, helpers: ExitStack, threads: int, seed: int, seconds: float | None) -> None:
        self._model, self._helpers, self._threads, self._seed = model, helpers, threads, seed
        self._limit, self._started = seconds or math.inf, math.inf
        self._solvers: dict[tuple[str, int], Installed] = {}
        self._cost = math.inf
        self.best = Solution("unknown", None, None, "", 0.0, (), model.kind)
        self.failures: list[str] = []

    def race(self, steps: Sequence[Step]) -> bool:
        """Run these side by side until one has solved the model. False if all of them failed."""
        if self.best.status in SOLVED or time.monotonic() > self._started + self._limit:
            return True
        solvers = [self._solver(step.solver, place) for place, step in enumerate(steps)]
        self._started, running, has_answer = min(self._started, time.monotonic()), {}, False
        for place, (solver, step) in enumerate(zip(solvers, steps, strict=True)):
            left = min(step.seconds or math.inf, self._started + self._limit - time.monotonic())
            path = self._model.readable_as(solver.backend.reads[self._model.kind])
            options = SolverSetting(step.solver, step.config, self._threads).options
            job = Job(path, options, (self._seed + place) % LARGEST_SEED, None if left == math.inf else max(left, 1e-3))
            solver.submit(job, Limits(left, self._threads > 1) if step.seconds else Limits.around(job.time_limit))
            running[solver.server.connection] = solver, step
        while running and self.best.status not in SOLVED:
            ready = wait(list(running))[0]
            solver, step = running.pop(next(connection for connection in running if connection is ready))
            try:
                self._take(outcome := solver.result(), step.member)
                if outcome.status not in SOLVED and min(step.seconds or math.inf, self._limit) == math.inf:
                    raise RuntimeError("it gave up")
                has_answer = True
            except RuntimeError as error:
                self.failures.append(f"{step.member} failed: {error}")
        self.best = replace(self.best, seconds=time.monotonic() - self._started)
        return has_answer

    def _solver(self, name: str, place: int) -> Installed:
        if (name, place) not in self._solvers:
            solver = self._solvers[name, place] = Installed(BACKENDS[name])
            self._helpers.callback(solver.server.close)
        return self._solvers[name, place]

    def _take(self, outcome: Outcome, member: str) -> None:
        if outcome.values is None:
            if outcome.status in ("infeasible", "unsat") and self.best.values is not None:
                raise RuntimeError(f"it answered {outcome.status}, though {self.best.member} has found a solution")
            if outcome.status in SOLVED:
                self.best = replace(self.best, status=outcome.status, objective=None, values=None, member=member)
            return
        if (check := self._model.check(outcome.values)).fault:
            raise RuntimeError(f"in its solution, {check.fault}")
        if (cost := check.sense * check.objective) < self._cost:
            objective = None if outcome.status == "sat" else check.objective
            self._cost, self.best = cost, replace(self.best, objective=objective, values=outcome.values, member=member)
        elif outcome.status in SOLVED and not math.isclose(cost, self._cost, rel_tol=RunRules.tolerance, abs_tol=1e-6):
            raise RuntimeError(f"it called {check.objective:g} optimal, though {self.best.member} has found better")
        self.best = replace(self.best, status=outcome.status)
