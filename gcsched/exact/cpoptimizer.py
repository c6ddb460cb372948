"""The exact model on IBM CP Optimizer, as the paper states it.

A job is an interval with an optional copy on each machine, whose intensity is zero during the machine's breaks.
An order is an interval that spans its jobs, under a cumulative limit.
"""

from __future__ import annotations

import contextlib
import functools
import math
import os
import shutil
import sys
import sysconfig
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from docplex.cp import modeler as cp
from docplex.cp.expression import integer_var, interval_var, sequence_var
from docplex.cp.function import CpoStepFunction
from docplex.cp.model import CpoModel
from docplex.cp.solution import CpoModelSolution
from docplex.cp.solver.solver import CpoSolver
from docplex.cp.utils import CpoException

from gcsched.errors import InputError, RunError
from gcsched.exact.backend import install_advice, too_large
from gcsched.exact.calendar import Calendar, Shift
from gcsched.exact.problem import SMALL_DAY_JOBS, Placements, Problem, setup_kinds
from gcsched.model.instance import Instance

MAX_TERMS = 2_000_000
"""The most terms that a model may have, counting setup table entries and 20 for each job, machine and shift."""

_FREE_EDITION_JOBS = 140  # the free edition searches up to 2**1000 schedules, and counts n**n for n jobs on one machine
_OVER_FREE_EDITION = (
    "it is over the size limit of CP Optimizer's free edition (140 jobs at most; about 70 with breaks and setups). "
    "Use cpsat, or put a licensed cpoptimizer program on PATH"
)
_FULL_INTENSITY = 100
_BOUND_PRECISION = 1e-5  # a bound comes back as decimal text, and must not be rounded up


@functools.cache
def _program() -> str | None:
    """The solver's program: on PATH, or else where pip puts it, since an environment need not be activated."""
    user_scripts = sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))
    installed = os.pathsep.join([sysconfig.get_path("scripts"), str(Path(sys.executable).parent), user_scripts])
    return shutil.which("cpoptimizer") or shutil.which("cpoptimizer", path=installed)


def _solver(model: CpoModel, **parameters: object) -> CpoSolver:
    return CpoSolver(model, agent="local", execfile=_program(), log_output=None, LogVerbosity="Quiet", **parameters)


def _is_size_limit(error: Exception) -> bool:
    return "size limit exceeded" in str(error)


def _over_edition_limit(model: CpoModel) -> bool:
    """Ask the solver, because only it knows its edition and how it measures a model."""
    try:
        with _solver(model, Workers=1, BranchLimit=1) as solver:
            solver.solve()
    except CpoException as error:
        if not _is_size_limit(error):
            raise RunError(f"CP Optimizer failed: {error}") from error
        return True
    return False


@functools.cache
def _is_free_edition() -> bool:
    model = CpoModel()
    jobs = [interval_var(size=1 + index) for index in range(2 * _FREE_EDITION_JOBS)]
    model.add(cp.no_overlap(jobs))
    model.minimize(cp.sum([cp.end_of(job) for job in jobs]))
    return _over_edition_limit(model)


def _intensity(calendar: Calendar) -> CpoStepFunction:
    steps = [step for start, end in calendar.breaks for step in ((start, 0), (end, _FULL_INTENSITY))]
    return CpoStepFunction(steps=[(-1, _FULL_INTENSITY), *steps])


def _worked(shifts: Iterable[Shift], time: Any) -> Any:
    """The working time at a clock time that is a variable. Each term grows with it, so bounds propagate in full."""
    return cp.sum([cp.min(cp.max(time - (start + paused), 0), end - start) for start, end, paused in shifts])


class DayModel:
    """One day as a CP Optimizer model. The solver runs as a child process."""

    def __init__(self, problem: Problem, start: Placements | None, checkpoint: Callable[[], None]) -> None:
        self._problem, self._checkpoint = problem, checkpoint
        self._model = CpoModel()
        self._running: tuple[CpoSolver, psutil.Process] | None = None
        self._cpu_seconds = 0.0
        self._jobs = [
            interval_var(start=(release, problem.horizon - 1), end=(end, problem.horizon - 1))
            for release, end in zip(problem.releases, problem.earliest_ends, strict=True)
        ]
        self._copies = [self._add_copies(machine) for machine in range(len(problem.calendars))]
        for job, copies in zip(self._jobs, zip(*self._copies, strict=True), strict=True):
            self._model.add(cp.alternative(job, list(copies)))
        self._sequences = [sequence_var(copies, types=problem.kinds) for copies in self._copies]
        if problem.has_setups:
            self._add_setups()
        else:
            self._model.add([cp.no_overlap(sequence) for sequence in self._sequences])
        self._add_pallets()
        self._add_objective()
        if start:
            self._set_start(start)

    @staticmethod
    def refusal(instance: Instance | None) -> str | None:
        """Refuse a day that is over the installed edition's limit, or whose model would not fit in memory."""
        if _program() is None:
            return install_advice("cpoptimizer")
        if instance is None or not instance.jobs:
            return None
        jobs, kinds = len(instance.jobs), len(setup_kinds(instance)[1])
        if jobs > _FREE_EDITION_JOBS and _is_free_edition():
            return too_large("cpoptimizer", instance, _OVER_FREE_EDITION)
        terms = kinds * kinds + 20 * jobs * sum(1 + len(machine.breaks) for machine in instance.machines)
        if terms > MAX_TERMS:
            return too_large("cpoptimizer", instance, f"its model has {terms:,} terms and the limit is {MAX_TERMS:,}")
        may_be_over = jobs > SMALL_DAY_JOBS and _is_free_edition()
        if may_be_over and _over_edition_limit(DayModel(Problem(instance), None, lambda: None)._model):
            return too_large("cpoptimizer", instance, _OVER_FREE_EDITION)
        return None

    def _add_copies(self, machine: int) -> list[Any]:
        self._checkpoint()
        problem, calendar = self._problem, self._problem.calendars[machine]
        intensity = _intensity(calendar) if calendar.breaks else None
        copies = []
        for job, work in enumerate(row[machine] for row in problem.work):
            copy = interval_var(optional=True, start=(problem.available[machine], problem.horizon), size=work)
            if not problem.allowed[job][machine]:
                self._model.add(cp.presence_of(copy) == 0)
            elif intensity is not None:
                self._model.add(cp.forbid_start(copy, intensity))
                if work:
                    copy.set_intensity(intensity)
                    self._model.add(cp.forbid_end(copy, intensity))
            copies.append(copy)
        return copies

    def _add_setups(self) -> None:
        problem = self._problem
        # A setup binds only direct successors. Any later job is at least the shortest chain of setups away, which the
        # solver can use long before it knows who follows whom.
        shortest = np.array(problem.setups)
        for via in range(len(shortest)):
            self._checkpoint()
            np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
        to_any_later = cp.build_cpo_transition_matrix(shortest.tolist())
        to_next = None if shortest.tolist() == problem.setups else cp.build_cpo_transition_matrix(problem.setups)
        for machine, sequence in enumerate(self._sequences):
            self._model.add(cp.no_overlap(sequence, to_any_later))
            if to_next is not None:
                self._model.add(cp.no_overlap(sequence, to_next, is_direct=True))
            if problem.calendars[machine].breaks or any(problem.initial_setups[machine]):
                self._add_paused_setups(machine)
        if len(self._jobs) <= SMALL_DAY_JOBS and len(self._sequences) <= SMALL_DAY_JOBS:
            self._choose_predecessors_first()

    def _choose_predecessors_first(self) -> None:
        """This proves small days at once, though it finds worse schedules for larger ones.

        The search branches on integer variables: told to branch on the sequences, version 22.2 proves false optima.
        """
        first, absent = len(self._problem.setups), len(self._problem.setups) + 1
        predecessors = []
        for sequence, copies in zip(self._sequences, self._copies, strict=True):
            for copy in copies:
                predecessors.append(integer_var(0, absent))
                self._model.add(predecessors[-1] == cp.type_of_prev(sequence, copy, first, absent))
        self._model.set_search_phases([cp.search_phase(predecessors)])

    def _add_paused_setups(self, machine: int) -> None:
        """A transition time knows neither breaks nor a machine's first job, so state each setup in working time too."""
        problem, sequence = self._problem, self._sequences[machine]
        shifts = list(problem.calendars[machine].shifts(problem.horizon))
        first, absent = len(problem.setups), len(problem.setups) + 1
        for copy, kind in zip(self._copies[machine], problem.kinds, strict=True):
            self._checkpoint()
            setup_from = [*(row[kind] for row in problem.setups), problem.initial_setups[machine][kind], 0]
            setup = cp.element(setup_from, cp.type_of_prev(sequence, copy, first, absent))
            free = cp.end_of_prev(sequence, copy, problem.available[machine], 0)
            self._model.add(_worked(shifts, cp.start_of(copy, 0)) >= _worked(shifts, free) + setup)

    def _add_pallets(self) -> None:
        """A span for each order under a cumulative limit, which does not count a span of no length."""
        pallets = []
        for order, held_until in self._problem.pallets:
            span, started = interval_var(), [] if held_until is None else [interval_var(start=0, end=held_until)]
            self._model.add(cp.span(span, [*started, *(self._jobs[job] for job in order)]))
            pallets.append(cp.pulse(span, 1))
        if pallets:
            self._model.add(cp.sum(pallets) <= self._problem.capacity)

    def _add_objective(self) -> None:
        payers = self._problem.objective.payers
        costs = [cp.max([0, *(term.at(cp.end_of(self._jobs[term.job])) for term in terms)]) for terms in payers]
        # With nothing to pay, the sum must still be an expression.
        self._model.minimize(cp.sum(costs or [0 * cp.end_of(self._jobs[0])]))

    def _set_start(self, placements: Placements) -> None:
        point = CpoModelSolution()
        for job, machine, start, end in placements:
            point.add_interval_var_solution(self._copies[machine][job], presence=True, start=start, end=end)
        self._model.set_starting_point(point)

    def _placements(self, result: Any) -> Placements:
        placements = []
        for machine, (sequence, copies) in enumerate(zip(self._sequences, self._copies, strict=True)):
            job_of = {id(copy): job for job, copy in enumerate(copies)}
            for placed in result.get_var_solution(sequence).get_value():
                placements.append(self._problem.place(job_of[id(placed.get_var())], machine, placed.get_start()))
        return placements

    def search(self, *, seconds: float, seed: int, workers: int, found: Callable[[Placements], None]) -> int:
        """Search until optimality is proven, `stop` is called or `seconds` have passed."""
        try:
            with _solver(
                self._model,
                TimeLimit=seconds,
                TimeMode="CPUTime" if workers == 1 else "ElapsedTime",
                Workers=workers,
                RandomSeed=seed,
                OptimalityTolerance=0,
                RelativeOptimalityTolerance=0,
            ) as solver:
                self._running = solver, psutil.Process(solver.agent.process.pid)
                return self._follow(solver, found)
        except CpoException as error:
            if _is_size_limit(error):
                raise InputError(f"the day is too large for cpoptimizer: {_OVER_FREE_EDITION}") from error
            raise RunError(f"CP Optimizer failed: {error}") from error
        finally:
            self._running = None

    def _follow(self, solver: CpoSolver, found: Callable[[Placements], None]) -> int:
        placements = None
        while (result := solver.search_next()).is_new_solution():
            found(placements := self._placements(result))
            if result.get_search_status() != "SearchOngoing":
                break
        self.outside_cpu_seconds()  # the last reading before the process ends
        if result.get_solve_status() == "Infeasible":
            raise RunError("CP Optimizer rejected the model: it found no schedule possible")
        if placements and result.is_solution_optimal():
            return self._problem.objective.value([placed.end for placed in sorted(placements)])
        bound = (result.get_objective_bounds() or (0,))[0]
        return max(0, math.floor(bound * (1 - _BOUND_PRECISION))) if math.isfinite(bound) else 0

    def stop(self) -> None:
        """End the search."""
        if running := self._running:
            with contextlib.suppress(CpoException, OSError, ValueError, AttributeError):  # it has just ended
                running[0].abort_search()

    def outside_cpu_seconds(self) -> float:
        """The CPU time of the solver's process."""
        if running := self._running:
            with contextlib.suppress(psutil.Error):
                times = running[1].cpu_times()
                self._cpu_seconds = max(self._cpu_seconds, times.user + times.system)
        return self._cpu_seconds
