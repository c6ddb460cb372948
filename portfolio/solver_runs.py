"""The runs of ready-made solvers on one model, under one time limit, and the best checked result among them."""

import math
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import wait
from threading import Event
from typing import NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from portfolio.solution import Solution
from portfolio.solve_progress import SolveProgress
from portfolio.solver_choice import SolverChoice, Step
from tuning.backends import BACKENDS
from tuning.backends.installed import Installed, installed
from tuning.backends.job import SOLVED, TIME_LIMIT, Job, Limits, Outcome
from tuning.backends.setting import SolverSetting
from tuning.options import LARGEST_SEED
from tuning.problems.model_file import ModelFile
from tuning.problems.problem import Point
from tuning.results import DEFAULT_GAP, relative_gap
from tuning.run_rules import RunRules

_SECONDS_BETWEEN_LOOKS = 0.05
"""How long Ctrl-C may go unnoticed."""
_ABSOLUTE_TOLERANCE = 1e-6


class RunSettings(NamedTuple):
    """What all runs of a solve share. A `gap` overrides the `usual_gap`, and any gap among a member's options."""

    threads: int
    seed: int
    seconds: float | None
    gap: float | None
    wants_duals: bool
    usual_gap: float = DEFAULT_GAP


class SolverRuns:
    """Close it to end all solvers. A cost is an objective times the model's sense, so that lower is better."""

    def __init__(
        self,
        model: ModelFile,
        settings: RunSettings,
        interrupted: Event,
        on_progress: Callable[[SolveProgress], object] | None,
    ) -> None:
        self._model = model
        self._problem = model.problem
        self._settings = settings
        self._time_limit = settings.seconds or math.inf
        self._wants_duals = settings.wants_duals and self._problem.has_duals
        self._on_progress = on_progress
        self._interrupted = interrupted
        self._started: float | None = None
        self._seconds = 0.0
        self._running: dict[Installed, Step] = {}
        self._status = "unknown"
        self._member = ""
        self._point: Point | None = None
        self._solver_duals: Floats | None = None
        self._cost = math.inf
        self._cost_bounds: list[float] = []
        self._limit = ""
        self._failures: list[str] = []

    def close(self) -> None:
        """End the runs that are still going."""
        for solver in self._running:
            solver.stop()

    def race(self, steps: Sequence[Step]) -> bool:
        """Run these side by side until one has solved the model. False if all of them failed."""
        if self._status in SOLVED or self._interrupted.is_set():
            return True
        if self._seconds >= self._time_limit:
            self._limit = TIME_LIMIT
            return True
        self._start(steps)
        running = self._running
        has_ended_well = False
        while running and self._status not in SOLVED:
            ready = wait([solver.server.connection for solver in running], _SECONDS_BETWEEN_LOOKS)
            for solver in list(running):
                if self._status in SOLVED:
                    break
                if solver.server.connection in ready:
                    has_ended_well |= self._take(solver.result(), running.pop(solver))
                elif self._interrupted.is_set():
                    has_ended_well |= self._take(solver.stop(), running.pop(solver))
            if self._on_progress:
                self._on_progress(self._progress())
        self._seconds = self._elapsed()
        return has_ended_well

    def consider_start(self) -> None:
        """Keep the model's initial values if they are a solution, and runs that ended early have found none better."""
        if self._status not in SOLVED and self._model.start is not None:
            self._take_solution(Outcome("feasible", self._model.start), "the initial values")

    def _progress(self) -> SolveProgress:
        """Combine the results so far with what the runs that are still going have reported."""
        sense = self._problem.sense
        objectives = [self._objective()]
        bounds = [self._bound()]
        if self._status not in SOLVED:
            for solver in self._running:
                objective, bound = solver.standing()
                objectives.append(objective)
                bounds.append(bound)
        objective = min((own for own in objectives if own is not None), key=lambda own: sense * own, default=None)
        bound = max((own for own in bounds if own is not None), key=lambda own: sense * own, default=None)
        return SolveProgress(self._elapsed(), objective, bound, relative_gap(objective, bound))

    def _elapsed(self) -> float:
        return 0.0 if self._started is None else time.monotonic() - self._started

    def _start(self, steps: Sequence[Step]) -> None:
        """The clock starts once the first solvers are loaded and have their input."""
        start = self._model.start if self._point is None else self._point
        jobs = {}
        for place, step in enumerate(steps):
            try:
                solver = installed(BACKENDS[step.solver], place)
                job_input = solver.backend.input_for(self._model)
            except (InputError, MemoryError) as error:
                self._failures.append(f"{step.member} failed: {str(error) or 'there is not enough memory'}")
                continue
            seed = (self._settings.seed + place) % LARGEST_SEED
            job = Job(job_input, self._options(step), seed, wants_duals=self._wants_duals)
            if not self._problem.has_duals:  # An LP is solved faster with its presolve than from a point with no basis.
                job = job._replace(start=start)
            jobs[solver] = step, job
        if self._started is None:
            self._started = time.monotonic()
        for solver, (step, job) in jobs.items():
            self._running[solver] = step
            solver.submit(job._replace(limits=self._limits(step)))

    def _options(self, step: Step) -> Config:
        settings = self._settings
        if settings.gap is None:
            return SolverSetting(step.solver, step.config, settings.threads, settings.usual_gap).options
        config = {name: value for name, value in step.config.items() if name != BACKENDS[step.solver].gap_option}
        return SolverSetting(step.solver, config, settings.threads, settings.gap).options

    def _limits(self, step: Step) -> Limits:
        """The user's limit is by the clock. A presolver's seconds count as they did in its study."""
        seconds_left = max(self._time_limit - self._elapsed(), 1e-3)
        if step.seconds is None or step.seconds >= seconds_left:
            return Limits(seconds_left, by_clock=True)
        return Limits(step.seconds, by_clock=self._settings.threads > 1, grace=0.0)

    def _take(self, outcome: Outcome, step: Step) -> bool:
        """Keep what is sound of an outcome. False if the run failed or was wrong."""
        fault = self._take_solution(outcome, step.member) or outcome.failure or self._refutation(outcome)
        if fault:
            self._failures.append(f"{step.member} failed: {fault}")
            return False
        if outcome.bound is not None:
            self._cost_bounds.append(self._problem.sense * outcome.bound)
        if outcome.status in SOLVED:
            self._status = outcome.status
            self._member = step.member
            self._solver_duals = outcome.duals
        if step.seconds is None:
            self._limit = outcome.limit
        return True

    def _take_solution(self, outcome: Outcome, member: str) -> str:
        """Keep the outcome's solution if it is the best so far. Return what is wrong with it, if anything is."""
        if outcome.point is None:
            return ""
        check = self._problem.check(outcome.point)
        if check.fault:
            return outcome.failure or f"in its solution, {check.fault}"
        cost = check.sense * check.objective
        if cost < self._cost:
            self._cost = cost
            self._point = outcome.point
            self._member = member
            if self._status == "unknown":
                self._status = "feasible"
        elif outcome.status in SOLVED and self._is_refuted(self._claimed_cost(outcome, cost)):
            return f"it called {check.objective:g} optimal, though {self._member} has found better"
        return ""

    def _claimed_cost(self, outcome: Outcome, cost: float) -> float:
        """A solved run rules out what is below its bound, which a user's wider gap may leave well below its cost."""
        return cost if outcome.bound is None else self._problem.sense * outcome.bound

    def _refutation(self, outcome: Outcome) -> str:
        if outcome.status in ("infeasible", "unsat") and self._point is not None:
            return f"it answered {outcome.status}, though {self._member} has found a solution"
        return ""

    def _is_refuted(self, cost_bound: float) -> bool:
        """Whether the best solution is clearly better than this bound allows."""
        is_near = math.isclose(cost_bound, self._cost, rel_tol=RunRules.tolerance, abs_tol=_ABSOLUTE_TOLERANCE)
        return cost_bound > self._cost and not is_near

    def _bound(self) -> float | None:
        cost_bounds = [bound for bound in self._cost_bounds if not self._is_refuted(bound)]
        if not cost_bounds or self._status not in ("optimal", "feasible", "unknown"):
            return None
        cost_bound = min(max(cost_bounds), self._cost)
        is_zero = max(abs(cost_bound), abs(self._cost)) <= _ABSOLUTE_TOLERANCE
        if self._status == "optimal" and is_zero:  # where rounding alone would show as a gap of 100%
            cost_bound = self._cost
        return self._problem.sense * cost_bound + 0.0

    def _objective(self) -> float | None:
        if self._point is None or self._status not in ("optimal", "feasible"):
            return None
        return self._problem.sense * self._cost + 0.0

    def solution(self, choice: SolverChoice) -> Solution:
        """The result of all runs so far."""
        is_solved = self._status in SOLVED
        point = self._point if self._status in ("optimal", "feasible", "sat") else None
        objective = self._objective()
        bound = self._bound()
        warnings = list(choice.warnings)
        duals = None
        if point is not None and self._solver_duals is not None:
            duals = self._problem.duals(point, self._solver_duals)
            if duals is None:
                warnings.append(f"The duals of {self._member} do not prove its optimum, so they are left out.")
        return Solution(
            status=self._status,
            objective=objective,
            values=None if point is None else self._problem.values(point),
            member=self._member or choice.member,
            seconds=self._seconds,
            failures=tuple(self._failures),
            _kind=self._model.kind,
            bound=bound,
            gap=relative_gap(objective, bound),
            limit="" if is_solved else self._limit,
            interrupted=self._interrupted.is_set(),
            duals=duals,
            warnings=tuple(warnings),
        )
