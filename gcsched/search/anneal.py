"""Anneal a day level by level, from chunks down to real jobs. One slice of the kernel is one iteration."""

import math

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.budget import Budget
from gcsched.kernels.heuristic import Heuristic
from gcsched.kernels.timing import Solution, copy_of, timed
from gcsched.search.chunks import Level, natural_sequence, real_level, setups_along
from gcsched.search.cursor import run_cursor
from gcsched.search.dispatch import dispatch
from gcsched.search.moves import move_mix
from gcsched.search.pace import Pace
from gcsched.search.parameters import SearchParameters
from gcsched.search.stages import Stage, plan_stages
from gcsched.search.start import backlog_sequence, first_solution
from gcsched.search.state import Settings, load, new_state

_PASS_STEPS = 80  # a pass of this many steps × jobs³ has converged, and time left over goes to further passes
_RESTART_HEAT = (0.3, 4)  # further passes vary their temperature within these factors
_PATIENT_PASSES, _HOTTEST = 40, 300  # after so many passes the upper factor grows, to get over higher barriers
_QUENCH = 0.25  # in this last share of a level, the temperature also falls in a line to 0
_SLICES_PER_REPORT = 8  # of a coarse level's best, which takes a decode of the real day


class Annealer:
    """The search on one day. It offers what it finds to `budget`."""

    def __init__(self, day: Day, parameters: SearchParameters, random: np.random.Generator, budget: Budget) -> None:
        self._day, self._parameters, self._random, self._budget = day, parameters, random, budget
        self._sequence = natural_sequence(day)
        self._job_time = max(
            1.0, float(day.duration.mean() * day.speed.mean() + setups_along(day, self._sequence).mean())
        )
        self._job_weight = float(day.weight.mean()) or 1.0

    def run(self) -> None:
        """Search until the budget is spent. A solution that it holds is improved if the chunks cannot beat it."""
        day, budget = self._day, self._budget
        stages = plan_stages(day, self._sequence, self._job_time, self._parameters)
        start, start_cost = budget.best, budget.cost
        first, heat, passes = self._first_solution(stages[0].level), 1.0, 0
        while budget.progress() < 1:
            solution, pace = first, Pace(budget, _PASS_STEPS * max(len(day.jobs), 10) ** 3, counted=True)
            for stage in stages:
                if stage is stages[-1] and start is not None and start_cost < timed(day, solution)[0]:
                    solution, start = start, None
                solution = self._anneal(stage, solution, pace, heat)[1]
            passes += 1
            hottest = min(_RESTART_HEAT[1] * max(1, passes / _PATIENT_PASSES), _HOTTEST)
            heat = math.exp(self._random.uniform(math.log(_RESTART_HEAT[0]), math.log(hottest)))

    def improve(self, solution: Solution, steps: float) -> tuple[float, Solution]:
        """Anneal the real jobs for about `steps` placements; return the best cost and solution."""
        pace = Pace(self._budget, steps, counted=False)
        return self._anneal(Stage(real_level(self._day), self._parameters, 1.0), solution, pace)

    def _first_solution(self, level: Level) -> Solution:
        sequences = [self._sequence]
        if level.day is self._day:  # without chunks, a large day cannot be reordered as a whole in the time
            sequences.append(backlog_sequence(self._day, self._sequence))
        first = first_solution(level, sequences)
        self._budget.offer(timed(self._day, first)[0], first)
        return first

    def _anneal(self, stage: Stage, solution: Solution, pace: Pace, heat: float = 1.0) -> tuple[float, Solution]:
        """Cool down once. Both solutions are in real jobs."""
        level, parameters, end = stage
        is_real, state = level.day is self._day, new_state(level.day, self._random)
        solution = level.contract(solution)
        if level.dispatch:
            dispatch(level.day, state.floor, solution, parameters.setup_bias)
        load(state, solution)
        progress, settings, reported = state.progress[0], self._settings(level, parameters), math.inf
        for count, done in enumerate(pace.until(end)):
            cooled = parameters.cooling**done * min(1, (1 - done) / _QUENCH)
            now = heat * parameters.temperature * cooled * self._job_time * self._job_weight
            run_cursor(level.day, state, settings._replace(temperature=float(now)), pace.slice_steps)
            if progress["best_cost"] < reported and (is_real or count % _SLICES_PER_REPORT == 0):
                reported = float(progress["best_cost"])
                self._report(level, state.best, reported)
            if progress["best_cost"] == 0:
                break
        self._budget.counts["moves"] += int(progress["moves"])
        return self._report(level, state.best, float(progress["best_cost"]))

    def _report(self, level: Level, solution: Solution, cost: float) -> tuple[float, Solution]:
        real = copy_of(solution) if level.day is self._day else level.expand(solution)
        if level.day is not self._day or cost == math.inf:
            cost = timed(self._day, real)[0]
        self._budget.offer(cost, real)
        return cost, real

    def _settings(self, level: Level, parameters: SearchParameters) -> Settings:
        return Settings(
            temperature=0.0,
            job_time=self._job_time,
            job_weight=self._job_weight,
            setups=self._day.has_setups,
            dispatch=level.dispatch,
            price_exponent=parameters.price_exponent,
            price_blend=1.0 if level.dispatch else parameters.price_blend,
            setup_bias=parameters.setup_bias,
            tries=parameters.tries,
            log_reach=math.log(min(parameters.reach, len(self._day.jobs) + 1)),
            mix=move_mix(self._day, parameters, is_real=level.day is self._day, dispatch=level.dispatch),
        )


SEARCH = Heuristic(lambda *arguments: Annealer(*arguments).run(), SearchParameters(), "moves")
