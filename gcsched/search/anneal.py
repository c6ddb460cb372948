"""Simulated annealing of one level of a day."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day
from gcsched.kernels.heuristic import tiny_day
from gcsched.kernels.jit import rare_collections
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import INFEASIBLE, Solution, timed
from gcsched.search.annealer_state import Settings, State, load, new_state
from gcsched.search.chunks import Level, softened
from gcsched.search.crossover import within_capacity
from gcsched.search.cursor import run_cursor
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.levels import Levels
from gcsched.search.machine_lists import ListAnnealer
from gcsched.search.moves import SLICES_PER_REWEIGHT, new_move_weights, reweight
from gcsched.search.order_sequence import SequenceAnnealer
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase
from gcsched.search.reinsertion import may_reinsert, warm_up_reinsertion

_QUENCH = 0.25  # in this last share of an anneal, the temperature also falls in a line to 0
_SLICES_PER_REPORT = 16
_SETUP_PRICE = 0.5  # in late typical jobs, for each unit of softness
_LINE_PRICE = 0.1  # by order, the soft cost adds this share of the mean lateness of an order's jobs


class Found(NamedTuple):
    """A solution in real jobs, and its true cost."""

    cost: float
    solution: Solution


class Annealer:
    """It offers what it finds to `control`, and remembers which moves have paid on the day's own levels."""

    def __init__(
        self, levels: Levels, parameters: SearchParameters, random: np.random.Generator, control: RunControl
    ) -> None:
        self._levels, self._parameters, self._random, self._control = levels, parameters, random, control
        self._job_weight = float(levels.day.line_weight.mean()) or 1.0
        self._states: dict[tuple[int, bool], State] = {}

    def cool(
        self, level: Level, start: Solution, phase: Phase, share: float, temperature: float, *, soft: bool = False
    ) -> Found:
        """Anneal `start`, which is in real jobs, for a share of the phase. `soft` smooths the cost meanwhile."""
        parameters, job_time, chunks = self._parameters, self._levels.job_time, level.contract(start)
        if self._control.spent():
            return self.report(level, chunks)
        softness, state = parameters.softness * soft, self._state(level)
        day = softened(level.day, softness * job_time) if softness else level.day
        if level.dispatch:
            chunks.machines[:] = ANY_MACHINE
            dispatch(day, state.decoder, chunks, parameters.setup_bias)
        load(state, chunks)
        settings = Settings(
            temperature=0.0,
            job_time=job_time,
            job_weight=self._job_weight,
            setups=day.has_setups,
            setup_price=_SETUP_PRICE * softness * self._job_weight,
            line_price=_LINE_PRICE * bool(softness) * len(day.orders) / len(day.jobs),
            dispatch=level.dispatch,
            price_exponent=parameters.price_exponent,
            price_blend=1.0 if level.dispatch else parameters.price_blend,
            setup_bias=parameters.setup_bias,
            tries=parameters.tries,
            log_reach=math.log(min(parameters.reach, len(day.jobs) + 1)),
        )
        size = len(start.jobs) / len(day.jobs)
        hottest = temperature * size**2 * job_time * self._job_weight / len(self._levels.day.speed)
        progress, reported = state.progress[0], math.inf
        for count, done in enumerate(phase.take(share)):
            if count % SLICES_PER_REWEIGHT == 0:
                reweight(state.weights)
            run_cursor(day, state, settings._replace(temperature=self._cooled(hottest, done)), phase.slice_steps)
            if progress["best_cost"] == 0:
                break
            if progress["best_cost"] < reported and (count + 1) % _SLICES_PER_REPORT == 0:
                reported = float(progress["best_cost"])
                self.report(level, state.best)
        self._control.counts["moves"] += int(progress["moves"])
        return self.report(level, state.best)

    def cool_unlimited(self, start: Solution, phase: Phase, share: float, temperature: float) -> Found:
        """As `cool` on the real jobs, with an annealer that needs a day on which no pallet limit binds."""
        day, real, control = self._levels.day, self._levels.real, self._control
        if control.spent():
            return self.report(real, start)
        horizon = int(timed(day, control.best or start)[1].end.max())
        annealer = self._unlimited.begin(start, horizon)
        hottest, reported = temperature * self._levels.job_time * (float(day.weight.mean()) or 1.0), math.inf
        for count, done in enumerate(phase.take(share)):
            if (cost := annealer.run(self._cooled(hottest, done), phase.slice_steps, done)) <= 0:
                break
            if cost < reported and (count + 1) % (_SLICES_PER_REPORT * (1 + len(day.jobs) // 2000)) == 0:
                reported = cost
                self.report(real, annealer.best())
        control.counts["moves"] += annealer.moves
        return self.report(real, annealer.best())

    @cached_property
    def _unlimited(self) -> ListAnnealer | SequenceAnnealer:
        return _unlimited_annealer(self._levels.day, self._parameters.ruin_share, self._random)

    def _cooled(self, hottest: float, done: float) -> float:
        return float(hottest * self._parameters.cooling**done * min(1, (1 - done) / _QUENCH))

    def report(self, level: Level, solution: Solution) -> Found:
        """Offer a solution of this level to the run control."""
        day, real = self._levels.day, level.expand(solution)
        if (cost := timed(day, real)[0]) == INFEASIBLE:  # chunks across orders have taken too many pallets
            real = within_capacity(day, real)
            cost = timed(day, real)[0]
        found = Found(cost, real)
        self._control.offer(*found)
        return found

    def _state(self, level: Level) -> State:
        key, is_real = (id(level.day), level.dispatch), len(level.day.jobs) == len(self._levels.day.jobs)
        if key in self._states:
            return self._states[key]
        weights = new_move_weights(level.day, self._parameters, is_real=is_real, dispatch=level.dispatch)
        state = new_state(level.day, weights, self._random)
        if level.day.speed is self._levels.day.speed:  # the one-machine levels are each used once
            self._states[key] = state
        return state


def _unlimited_annealer(day: Day, ruin_share: float, random: np.random.Generator) -> ListAnnealer | SequenceAnnealer:
    return SequenceAnnealer(day, random) if day.by_order else ListAnnealer(day, ruin_share, random)


def warm_up_unlimited(day: Day) -> None:
    """Compile the annealer that `cool_unlimited` takes for this day, if its pallet limit does not bind."""
    if not day.limited:
        _warm_up(day.by_order)
        if not day.by_order and may_reinsert(day):
            warm_up_reinsertion()


@cache
def _warm_up(by_order: bool) -> None:
    day = tiny_day()._replace(by_order=by_order)
    start = Solution(np.arange(len(day.jobs)), np.zeros(len(day.jobs), np.int64))
    with rare_collections():
        _unlimited_annealer(day, 0.5, np.random.default_rng(0)).begin(start, 0).run(1.0, 1, 0.0)
