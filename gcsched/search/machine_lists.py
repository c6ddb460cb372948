"""Annealing one job list for each machine, on days where no pallet limit binds and each job pays for itself."""

from typing import Self

import numpy as np

from gcsched.kernels.arrays import NEVER, Day
from gcsched.kernels.timing import Solution, by_start
from gcsched.search.cross_exchange import exchange, new_exchange_weights
from gcsched.search.list_state import BY_END, as_rows, best_solution, closing_times, new_lists, sort_on_time_jobs
from gcsched.search.moves import SLICES_PER_REWEIGHT, reweight
from gcsched.search.reinsertion import may_reinsert, reinsert
from gcsched.search.ruin_recreate import MOST_REMOVED, ruin_and_recreate
from gcsched.search.setups import mean_changes

_SETUP_HEAT = 5  # a setup delays all the late jobs behind it, so moves differ by more and need a higher temperature
_RUIN_TEMPERATURE = 5  # over that of the exchanges: a recreated plan has yet to be fitted by them
_OVERTIME_SHARE, _OVERTIME_UNTIL = 0.3, 0.9  # of the machines at first, and of the anneal
_PENALTY_RATE, _PENALTIES = 60, (0.01, 1e4)  # the most that its logarithm gains in an anneal; its range, in weights


class ListAnnealer:
    """Breaks that last beyond an anneal's `horizon` are closing times.

    A machine that is filled up to one could hardly exchange a job, so it may work overtime meanwhile. Its penalty rises
    while it does and falls while it does not, ever more slowly.
    """

    def __init__(self, day: Day, ruin_share: float, random: np.random.Generator) -> None:
        self._true_day, self._ruin_share, self._random = day, ruin_share, random
        self._weight, self._has_setups = float(day.weight.mean()) or 1.0, day.has_setups
        self._weights = new_exchange_weights(day)
        self._setup_share = min(mean_changes(day).sum() / max(day.duration.mean() * day.speed.mean(), 1), 1)

    def begin(self, start: Solution, horizon: int) -> Self:
        """Begin an anneal. It knows from the earlier ones which moves pay."""
        day = self._day = self._true_day._replace(breaks=self._true_day.breaks.copy())
        lists = self._lists = new_lists(day, start, self._random)
        self._removed, self._done, self._slices = np.zeros(MOST_REMOVED, lists.cells.dtype), 0.0, 0
        machines, closes_at = lists.machines, closing_times(day, horizon)
        day.breaks[day.breaks[:, 1] > horizon] = NEVER
        never_waits = (day.breaks[day.first_break, 0] == NEVER) & (day.release.max() <= day.available)
        machines["penalty"], machines["closes_at"], machines["never_waits"] = self._weight, closes_at, never_waits
        self._may_sort, self._may_close = not self._has_setups and never_waits.all(), closes_at.min() < NEVER
        self._may_reinsert, self._credit = self._may_sort and may_reinsert(day), 0
        exchange(day, lists, self._weights, 0.0, 0)
        late_behind = lists.cells["price"].sum() / len(day.jobs) / self._weight
        self._heat = 1 + _SETUP_HEAT * float(np.sqrt(late_behind) * self._setup_share)
        return self

    def run(self, temperature: float, steps: int, done: float) -> float:
        """Anneal for a slice, when the share `done` of the anneal is over, and return the least cost so far."""
        day, lists, machines = self._day, self._lists, self._lists.machines
        if self._slices % SLICES_PER_REWEIGHT == 0:
            reweight(self._weights)
        if self._slices % SLICES_PER_REWEIGHT == 1:
            by_end = lists.ranked[BY_END]
            by_end[:] = by_end[np.argsort(lists.cells["end"][lists.places["cell"][by_end]], kind="stable")]
            lists.rank[BY_END, by_end] = np.arange(len(by_end))
        if self._may_close and self._slices:
            is_over = lists.cells["end"][machines["stop"] - 1] > machines["closes_at"]
            excess = is_over - _OVERTIME_SHARE * max(0, 1 - done / _OVERTIME_UNTIL)
            penalties = machines["penalty"] * np.exp(min(_PENALTY_RATE * (done - self._done), 1) * excess)
            machines["penalty"] = self._weight * np.clip(penalties / self._weight, *_PENALTIES)
        self._done, self._slices, ruin_steps = done, self._slices + 1, round(steps * self._ruin_share)
        exchange(day, lists, self._weights, self._heat * temperature, max(steps - ruin_steps, 1))
        if self._may_sort:
            sort_on_time_jobs(lists)
            exchange(day, lists, self._weights, 0.0, 0)
        self._credit += steps * self._may_reinsert  # reinsertion gets as many steps as the other moves
        while self._credit > 0:
            self._credit -= reinsert(lists, self._random)
            exchange(day, lists, self._weights, 0.0, 0)
        as_rows(lists.spare)[:] = as_rows(lists.cells)
        hotter = max(_RUIN_TEMPERATURE, self._heat) * temperature
        ruin_and_recreate(day, lists, machines.copy(), self._removed, self._has_setups, hotter, ruin_steps)
        return float(lists.totals["best_cost"][0])

    @property
    def moves(self) -> int:
        return int(self._lists.totals["moves"][0])

    def best(self) -> Solution:
        return by_start(self._true_day, best_solution(self._lists))
