"""What a planner wants beyond the least cost: few moves in a replan, then little setup time, then early work.

All three are searched by the annealer, with prices on them. Its prices are only a guide: each solution is ranked by
its exact `Score`.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from gcsched.kernels.arrays import Day, to_day
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.solutions import to_schedule, to_solution
from gcsched.kernels.timing import INFEASIBLE, Solution, copy_of, timed
from gcsched.model.instance import Instance
from gcsched.model.request import Request
from gcsched.model.schedule import Assignment, Schedule
from gcsched.search.annealer_state import Settings, State, load, new_state
from gcsched.search.crossover import within_capacity
from gcsched.search.cursor import run_cursor
from gcsched.search.dispatch import ANY_MACHINE
from gcsched.search.levels import Levels
from gcsched.search.moves import SLICES_PER_REWEIGHT, new_move_weights, reweight
from gcsched.search.neighbour_lists import new_neighbour_lists
from gcsched.search.parameters import SearchParameters
from gcsched.search.phase import Phase
from gcsched.search.repair import OldPlan
from gcsched.search.rule_fitting import WEIGHTS, RuleFitter
from gcsched.search.setups import mean_changes, total_setup_time
from gcsched.search.strategy import SEARCH
from gcsched.support.interrupts import deferred_interrupts

_PARAMETERS = SearchParameters()
_FREE_MOVES = 10  # so that a small day reaches its optimum
_GAIN_FOR_MOVING_ALL = 0.04  # of the cost: what a plan in which every job has moved must save
_STEPS, _ROUND_STEPS = 20_000, 400  # for each pair of jobs: in all, by when a day has long converged, and in a round
_OLD_NEIGHBOURS = 3  # jobs in a row in the old plan, beside which a job can return to its place

# Of a job's mean cost. That is far above a move's share in the score, as the annealer then gains as much by fewer.
_MOVE_PRICE = 0.3
_MOVE_TEMPERATURE, _MOVE_STAGES, _NEAR_ENOUGH = 0.2, 6, 1.02
_SETUP_TEMPERATURE = 0.03  # of a mean setup
_SETUP_PRICES = {3.0: 0.4, 0.3: 0.15, 0.01: 0.1}  # in lateness beyond a deadline, and their shares of a round
_TIE_BREAK = 1e-7  # a price at which no setup is worth a millisecond of lateness
_NO_DEADLINE = 2**52  # milliseconds
_EARLY_STEPS = 20_000  # for each job


def steps_to_converge(jobs: int) -> int:
    return _STEPS * max(jobs, 10) ** 2


class Score(NamedTuple):
    """Lower is better, field by field. `cost` includes the price of the moves."""

    cost: float
    moved: int
    setups: int
    mean_time: float  # at which work is done, in milliseconds


class Refiner:
    """Keeps the `best` solution that it has seen. In a replan, `old` is the plan that moves are counted from."""

    def __init__(self, day: Day, old: OldPlan | None, random: np.random.Generator, control: RunControl) -> None:
        self._day, self._old, self._random, self._control = day, old, random, control
        self._job_time, self._job_weight = Levels(day, _PARAMETERS).job_time, float(day.line_weight.mean()) or 1.0
        self._state = self._new_state()
        self.score, self.best = Score(math.inf, 0, 0, 0), self._state.best

    def offer(self, solution: Solution) -> None:
        """Rank a feasible solution, with each job as early as its turn allows."""
        day, (cost, times) = self._day, timed(self._day, solution)
        while (np.diff(times.start) < 0).any():  # sorted by start, a list may give an order an earlier slot
            by_start = np.argsort(times.start, kind="stable")
            in_time = Solution(solution.jobs[by_start], solution.machines[by_start])
            new_cost, new_times = timed(day, in_time)
            if new_cost == INFEASIBLE or (new_times.start > times.start[by_start]).any():
                break
            solution, cost, times = in_time, new_cost, new_times
        moved = self._old.moved(solution) if self._old else 0
        cost *= 1 + _GAIN_FOR_MOVING_ALL * max(0, moved - _FREE_MOVES) / len(day.jobs)
        work = day.duration[solution.jobs] + 1
        mean_time = round(float(work @ (times.start / 2 + times.end / 2) / work.sum()))
        score = Score(float(f"{cost:.12g}"), moved, total_setup_time(day, solution), mean_time)
        if score < self.score:
            self.score, self.best = score, copy_of(solution)

    def reduce_moves(self, kept: Solution, share: float) -> None:
        """Anneal `kept`, the repaired old plan, on its cost plus a price for each move.

        The price falls for as long as the cost stays above that of the best solution, which may have moved every job.
        """
        day, unit = self._day, self._job_time * self._job_weight / len(self._day.speed)
        for count, phase in self._rounds(share, len(day.jobs)):
            if self.score[:2] == (0, 0):
                return
            target, solution = timed(day, self.best)[0], self.best if count % 2 else kept
            price = max(_MOVE_PRICE * target / len(day.jobs), unit) * self._varied(count, 1e-4, 1)
            hottest = _MOVE_TEMPERATURE * min(price, 4 * unit) * self._varied(count, 0.3, 30)
            for stage in range(_MOVE_STAGES):
                hot, cold = (hottest * 0.1 ** (k / _MOVE_STAGES) for k in (stage, stage + 1))
                solution = self._anneal(day, solution, phase, 1 / _MOVE_STAGES, hot, cold, move_price=price)
                if stage and timed(day, solution)[0] > _NEAR_ENOUGH * target:
                    price /= 2

    def reduce_setups(self, share: float) -> None:
        """Anneal on setup time, under deadlines that keep the cost from rising.

        Deadlines fix which jobs bear the cost, so where there is time for many rounds, every other one does without.
        """
        day, change = self._day, float(mean_changes(self._day).sum()) or self._job_time
        free = self.score.moved + int((self._old.machines < 0).sum()) if self._old else len(day.jobs)
        for count, phase in self._rounds(share, free):
            if not self.score.setups:
                return
            hot = _SETUP_TEMPERATURE * change * self._varied(count, 1, 100)
            if count % 2:
                hot = hot * _TIE_BREAK if count % 4 == 1 else hot * self._job_weight
                self._anneal_in_place(day, phase, hot, setup_price=_TIE_BREAK)
                continue
            strict = self._with_deadlines()
            if self._old is None:
                solution = self._campaigns(strict, phase) if count % 8 == 0 else self.best
                for price, part in _SETUP_PRICES.items():
                    part /= 2 if self.score.cost else 1  # a late plan seldom gets back within its deadlines
                    solution = self._anneal(
                        strict, solution, phase, part, price * hot, price * hot / 2, setup_price=price
                    )
            self._anneal_in_place(strict, phase, _TIE_BREAK * hot / 2, setup_price=_TIE_BREAK)

    def start_early(self) -> None:
        """Take out idle time. Each job counts by its length, so no order on a machine is better but by due date."""
        day, urgency = self._with_deadlines(), self._state.preferences["urgency"]
        phase = Phase(self._control, _EARLY_STEPS * len(day.jobs))
        setups = np.concatenate((day.setups.on_change, day.setups.table, day.setups.initial.ravel()))
        least = float(np.gcd.reduce(setups)) or self._job_time
        price = _TIE_BREAK * least / (float(urgency.sum()) * (np.ptp(timed(day, self.best)[1].end) + self._job_time))
        hot = 0.1 * price * float(urgency.mean()) * self._job_time
        self._anneal_in_place(day, phase, hot, setup_price=_TIE_BREAK, time_price=price)

    def _rounds(self, share: float, free: int) -> Iterator[tuple[int, Phase]]:
        """Phases that fill this share of the run that is left, or as much of it as so many `free` jobs need."""
        control, steps = self._control, _ROUND_STEPS * max(len(self._day.jobs), 10) * max(free, 10)
        until = control.progress() + share * (1 - control.progress())
        for count in range(_STEPS // _ROUND_STEPS):
            if control.progress() >= until:
                return
            yield count, Phase(control, steps, until=until)

    def _varied(self, count: int, low: float, high: float) -> float:
        """A factor that is 1 in the first round, and log-uniform in the others."""
        return math.exp(self._random.uniform(math.log(low), math.log(high))) if count else 1.0

    def _with_deadlines(self) -> Day:
        """The day on which no job is late unless it costs more than it does in the best solution."""
        day, jobs = self._day, self._day.jobs.copy()
        ends = timed(day, self.best)[1].end[np.argsort(self.best.jobs)]
        grace = np.maximum(ends - day.due, 0)
        if day.by_order:
            costs = day.orders["cost"].copy()
            np.maximum.at(costs, day.order, day.weight * grace)
            grace = np.maximum(grace, np.minimum(costs[day.order] / np.maximum(day.weight, 1e-30), _NO_DEADLINE))
        jobs["due"], jobs["weight"] = day.due + np.where(day.weight > 0, grace, _NO_DEADLINE).astype(np.int64), 1
        return day._replace(jobs=jobs, by_order=False)

    def _campaigns(self, strict: Day, phase: Phase) -> Solution:
        """The priority rule, fitted to save setups; or the best solution, if that is the better start."""
        rule = RuleFitter.best_for(Levels(strict, _PARAMETERS))
        rule.setup_price = price = max(_SETUP_PRICES)
        built = within_capacity(strict, rule.level.expand(rule.fit(np.zeros(WEIGHTS), phase, 0.05, self._random)))
        self.offer(built)
        return min(self.best, built, key=lambda each: timed(strict, each)[0] + price * total_setup_time(strict, each))

    def _new_state(self) -> State:
        day, old = self._day, self._old
        weights = new_move_weights(day, _PARAMETERS, is_real=True, dispatch=False, regrouped=old is not None)
        state = new_state(day, weights, self._random)
        state.preferences["urgency"] = (day.duration + 1) * (
            1.1 - 0.1 * np.argsort(np.argsort(day.due)) / len(day.jobs)
        )
        if old is None:
            return state
        state.preferences["machine"], state.preferences["rank"] = old.machines, np.nan_to_num(old.rank)
        groups = np.argsort(np.lexsort((old.rank, old.machines))) // _OLD_NEIGHBOURS
        return state._replace(neighbours=new_neighbour_lists(day, groups))

    def _anneal_in_place(self, day: Day, phase: Phase, hot: float, **prices: float) -> None:
        """From the best solution, for the rest of the phase. In a replan, no further job may move."""
        move_price = 0.5 if self._old else 0.0
        self._anneal(day, self.best, phase, phase.left, hot, hot / 10, move_price=move_price, **prices)

    def _anneal(
        self, day: Day, start: Solution, phase: Phase, share: float, hot: float, cold: float, **prices: Any
    ) -> Solution:
        """Offer and return the solution that is best at these prices."""
        state, usual = self._state, _PARAMETERS
        settings = Settings(
            0.0, self._job_time, self._job_weight, True, 0.0, 0.0, False, 0.0, usual.price_blend, usual.setup_bias,
            usual.tries, math.log(min(usual.reach, len(day.jobs) + 1)),
        )  # fmt: skip
        prices = {name: float(price) for name, price in prices.items()}
        settings = settings._replace(**prices)
        load(state, start)
        for count, done in enumerate(phase.take(share)):
            if count % SLICES_PER_REWEIGHT == 0:
                reweight(state.weights)
                if self._old:
                    state.preferences["in_turn"] = 0
                    state.preferences["in_turn"][self._old.in_turn(state.current)] = 1
            run_cursor(day, state, settings._replace(temperature=float(hot * (cold / hot) ** done)), phase.slice_steps)
            if state.progress[0]["best_cost"] == 0:
                break
        self.offer(state.current)
        self.offer(state.best)
        return copy_of(state.best)


def refine(
    instance: Instance, request: Request, found: Schedule, old: Sequence[Assignment] | None = None
) -> tuple[Schedule, float, bool]:
    """A schedule that scores no worse than `found`, the CPU seconds that it took, and whether Ctrl-C came.

    In a replan, `request.start` is `old` repaired.
    """
    day, stop = to_day(instance, request.underway), threading.Event()
    first, kept = to_solution(instance, found), to_solution(instance, request.start or found)
    before = None if old is None else OldPlan.of(instance, day, old)
    SEARCH.prepare()
    total_setup_time(day, first)  # compiled before the clock starts

    def work(worker: int) -> tuple[Refiner, float]:
        control = RunControl(request.seconds, request.iterations, stop)
        control.offer(math.ulp(0), first)  # a run stops at a cost of 0, and this one must not
        refiner = Refiner(day, before, np.random.default_rng([request.seed, worker, 1]), control)
        for solution in (first, kept):
            if timed(day, solution)[0] != INFEASIBLE:
                refiner.offer(solution)
        if math.isfinite(refiner.score.cost):
            if before:
                refiner.reduce_moves(kept, 0.92)
            if before is None or refiner.score.moved or (before.machines == ANY_MACHINE).any():
                refiner.reduce_setups(0.92)
                refiner.start_early()
        return refiner, control.elapsed()

    with deferred_interrupts(stop) as interrupted, ThreadPoolExecutor(request.workers) as threads:
        others = [threads.submit(work, worker) for worker in range(1, request.workers)]
        runs = [work(0), *(future.result() for future in others)]
    best = min((refiner for refiner, _ in runs), key=lambda refiner: refiner.score)
    schedule = to_schedule(instance, day, best.best, {}) if math.isfinite(best.score.cost) else found
    return schedule, max(seconds for _, seconds in runs), interrupted.is_set()
