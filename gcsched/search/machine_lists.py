"""Annealing one job list for each machine, on days where no pallet limit binds and each job pays for itself."""

import numpy as np

from gcsched.kernels.arrays import NEVER, Day
from gcsched.kernels.timing import Solution, by_start
from gcsched.search.cross_exchange import exchange, new_exchange_weights
from gcsched.search.list_state import BY_END, best_solution, new_lists, sort_on_time_jobs
from gcsched.search.moves import SLICES_PER_REWEIGHT, reweight
from gcsched.search.ruin_recreate import MOST_REMOVED, ruin_and_recreate
from gcsched.search.setups import mean_changes

_SETUP_HEAT = 5  # a setup delays all the late jobs behind it, so moves differ by more and need a higher temperature
_RUIN_TEMPERATURE = 5  # over that of the exchanges: a recreated plan has yet to be fitted by them
_OVERTIME_SHARE, _OVERTIME_UNTIL = 0.3, 0.9  # of the machines at first, and of the anneal
_PENALTY_RATE, _PENALTIES = 60, (0.01, 1e4)  # the most that its logarithm gains in an anneal; its range, in weights


class ListAnnealer:
    """Breaks that last beyond the `horizon` are closing times.

    A machine that is filled up to one could hardly exchange a job, so it may work overtime meanwhile. Its penalty rises
    while it does and falls while it does not, ever more slowly.
    """

    def __init__(self, day: Day, start: Solution, horizon: int, ruin_share: float, random: np.random.Generator) -> None:
        self._true_day, self._day, self._ruin_share = day, day._replace(breaks=day.breaks.copy()), ruin_share
        self._weight, self._done, self._slices = float(day.weight.mean()) or 1.0, 0.0, 0
        self._lists, self._weights = new_lists(day, start, random), new_exchange_weights(day)
        self._removed, self._has_setups = np.zeros(MOST_REMOVED, self._lists.cells.dtype), day.has_setups
        machines, last_release = self._lists.machines, day.release.max()
        machines["penalty"] = self._weight
        for m, breaks in enumerate(np.split(self._day.breaks, day.first_break[1:])):
            closed = breaks[:, 1] > horizon
            machines["closes_at"][m], breaks[closed] = max(breaks[closed][0, 0], day.available[m]), NEVER
            machines["never_waits"][m] = closed.all() and last_release <= day.available[m]
        self._may_sort = not day.has_setups and bool(machines["never_waits"].all())
        exchange(self._day, self._lists, self._weights, 0.0, 0)
        late_behind = self._lists.cells["price"].sum() / len(day.jobs) / self._weight
        setup_share = mean_changes(day).sum() / max(day.duration.mean() * day.speed.mean(), 1)
        self._heat = 1 + _SETUP_HEAT * float(np.sqrt(late_behind) * min(setup_share, 1))
        self._may_close = bool((machines["closes_at"] < NEVER).any())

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
        lists.spare.view(np.int64)[:] = lists.cells.view(np.int64)
        hotter = max(_RUIN_TEMPERATURE, self._heat) * temperature
        ruin_and_recreate(day, lists, machines.copy(), self._removed, self._has_setups, hotter, ruin_steps)
        return float(lists.totals["best_cost"][0])

    @property
    def moves(self) -> int:
        return int(self._lists.totals["moves"][0])

    def best(self) -> Solution:
        return by_start(self._true_day, best_solution(self._lists))
