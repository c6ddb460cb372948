"""Anneal a day level by level, from chunks down to real jobs. One slice of the kernel is one iteration."""

import math
from collections.abc import Iterator

import numpy as np

from gcsched.arrays import Day, Floats
from gcsched.budget import SLICE_STEPS, Budget
from gcsched.search.chunks import Level, coarse_levels, natural_sequence, real_level, setups_along
from gcsched.search.dispatch import dispatch
from gcsched.search.parameters import SearchParameters
from gcsched.search.state import Settings, load, new_state
from gcsched.search.sweep import sweep
from gcsched.timing import Solution, copy_of, new_shop, timed

_STEPS_PER_PAIR = 4000  # a pass of this many steps × jobs² has converged, and time left over goes to further passes
_RESTART_HEAT = (0.5, 16)  # further passes vary their temperature within these factors
_MACHINE_MOVES = 0.025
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
        day, parameters, budget = self._day, self._parameters, self._budget
        start, start_cost = budget.best, budget.cost
        sizes = np.geomspace(parameters.chunk_size, 1, parameters.levels + 1)[:-1]
        coarse = coarse_levels(day, self._sequence, list(sizes * self._job_time))
        levels = [*coarse, real_level(day)]
        ends = [*np.linspace(0, parameters.coarse_share, len(levels))[1:], 1.0]
        temperatures = np.geomspace(parameters.temperature, parameters.coarse_temperature, len(levels))[::-1]
        first, heat = self._first_solution(levels[0]), 1.0
        while budget.progress() < 1:
            solution, pace = first, _Pace(budget, _STEPS_PER_PAIR * len(day.jobs) ** 2, counted=True)
            for level, end, temperature in zip(levels, ends, temperatures, strict=True):
                if level.day is day and start is not None and start_cost < timed(day, solution)[0]:
                    solution, start = start, None
                solution = self._anneal(level, solution, heat * temperature, pace, end)[1]
            heat = math.exp(self._random.uniform(*np.log(_RESTART_HEAT)))

    def improve(self, solution: Solution, steps: float) -> tuple[float, Solution]:
        """Anneal the real jobs for about `steps` placements; return the best cost and solution."""
        pace = _Pace(self._budget, steps, counted=False)
        return self._anneal(real_level(self._day), solution, self._parameters.temperature, pace, 1.0)

    def _first_solution(self, level: Level) -> Solution:
        """Whole orders by due date, each chunk on the machine that the dispatch rule picks."""
        jobs = level.contract(Solution(self._sequence, self._sequence)).jobs
        shop, tried = new_shop(level.day), []
        for bias in (0.0, 2.0, self._parameters.setup_bias, 4 * self._parameters.setup_bias):
            solution = Solution(jobs, np.zeros_like(jobs))
            tried.append((dispatch(level.day, shop, solution, bias), solution))
        first = level.expand(min(tried, key=lambda pair: pair[0])[1])
        self._budget.offer(timed(self._day, first)[0], first)
        return first

    def _anneal(
        self, level: Level, solution: Solution, temperature: float, pace: "_Pace", end: float
    ) -> tuple[float, Solution]:
        """Cool down from `temperature` while the pace goes to `end`. Both solutions are in real jobs."""
        is_real, state = level.day is self._day, new_state(level.day, self._random)
        load(state, level.contract(solution))
        progress, settings, reported = state.progress[0], self._settings(is_real), math.inf
        for count, done in enumerate(pace.until(end)):
            now = temperature * self._parameters.cooling**done * self._job_time * self._job_weight
            sweep(level.day, state, settings._replace(temperature=float(now)), pace.slice_steps)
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

    def _settings(self, is_real: bool) -> Settings:
        parameters = self._parameters
        return Settings(
            temperature=0.0,
            job_time=self._job_time,
            job_weight=self._job_weight,
            price_exponent=parameters.price_exponent,
            price_blend=parameters.price_blend,
            setup_bias=parameters.setup_bias,
            tries=parameters.tries,
            log_reach=math.log(min(parameters.reach, len(self._day.jobs) + 1)),
            mix=self._mix(is_real),
        )

    def _mix(self, is_real: bool) -> Floats:
        """Cumulative shares of the kinds of move, leaving out those that cannot help on this day."""
        day, parameters = self._day, self._parameters
        machine_moves = _MACHINE_MOVES * (len(day.speed) > 1)
        shares = [
            1.0,
            parameters.order_mates * (len(day.order_first) <= len(day.jobs)),
            parameters.setup_mates * (is_real and 0 < day.setups.value.max() < len(day.jobs) - 1),
            machine_moves,
            machine_moves,
            parameters.order_moves * (0.1 if is_real else 1),
        ]
        return np.cumsum(shares) / sum(shares)


class _Pace:
    """How far one pass has come: it ends after `steps`, or with the budget if that is sooner."""

    def __init__(self, budget: Budget, steps: float, *, counted: bool) -> None:
        self._budget, self._began, self._counted = budget, budget.progress(), counted
        self.slice_steps = int(min(SLICE_STEPS, max(steps / 20, 1000)))
        self._slices, self._done = steps / self.slice_steps, 0

    def until(self, end: float) -> Iterator[float]:
        """Yield before each slice, from 0 up to 1, until the pass has come to `end`."""
        begin = self._share()
        while (share := self._share()) < end:
            yield (share - begin) / (end - begin)
            self._done += 1
            self._budget.counts["iterations"] += self._counted

    def _share(self) -> float:
        progress = self._budget.progress()
        return 1.0 if progress >= 1 else max(self._done / self._slices, (progress - self._began) / (1 - self._began))
