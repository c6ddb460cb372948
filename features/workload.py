"""Load against due dates over time, from a fluid picture of the shop: all machines as one, and no pallet limit."""

from typing import NamedTuple

import numpy as np

from features.statistics import MILLIS, mean, ratio, variation
from gcsched.kernels.arrays import NEVER, Day, Flags
from gcsched.support.array_types import Floats

_QUARTILES = (25, 50, 75, 100)
_MOST_POOLS = 16
_HIGHEST_LOAD = 100.0  # of work that is due before any machine has started


class Supply(NamedTuple):
    """The work, at speed 1, that the machines together can have done by each instant. All in seconds."""

    times: Floats
    work: Floats
    final_rate: float

    @classmethod
    def of(cls, day: Day, pool: Flags | None = None) -> "Supply":
        """Each machine of the `pool` adds its rate from its start, and takes it away during a break."""
        rate = 1 / day.speed if pool is None else pool / day.speed
        machine = np.repeat(np.arange(len(rate)), np.diff([*day.first_break, len(day.breaks)]))
        real = day.breaks[:, 0] < NEVER
        machine = machine[real]
        start, end = np.maximum(day.breaks[real].T, day.available[machine])
        times = np.concatenate((day.available, start, end)) / MILLIS
        changes = np.concatenate((rate, -rate[machine], rate[machine]))
        in_time = np.argsort(times, kind="stable")
        rates = np.maximum(np.cumsum(changes[in_time]), 0)
        work = np.concatenate(([0], np.cumsum(rates[:-1] * np.diff(times[in_time]))))
        return cls(times[in_time], work, float(rate.sum()))

    def work_by(self, times: Floats) -> Floats:
        """The work that can be done by each of `times`."""
        beyond = np.maximum(times - self.times[-1], 0) * self.final_rate
        return np.asarray(np.interp(times, self.times, self.work) + beyond)

    def time_for(self, work: Floats) -> Floats:
        """The instant at which each amount of work can be done."""
        beyond = np.maximum(work - self.work[-1], 0) / self.final_rate
        return np.asarray(np.interp(work, self.work, self.times) + beyond)


def _fluid(supply: Supply, work: Floats, release: Floats, due: Floats) -> tuple[Floats, Floats, Floats]:
    """For jobs in due order: the load up to each, its lateness, and the work lost in waiting for releases."""
    demand = np.cumsum(work)
    due_by_then = demand[np.searchsorted(due, due, side="right") - 1]
    load = due_by_then / np.maximum(supply.work_by(due), np.maximum(due_by_then / _HIGHEST_LOAD, 1e-9))
    # In due order, a job ends after the work since the last release that the machines had to wait for.
    waited = np.maximum.accumulate(supply.work_by(release) - (demand - work))
    return load, np.maximum(supply.time_for(demand + np.maximum(waited, 0)) - due, 0), waited


def _pools(day: Day) -> Flags:
    """The sets of machines that most work is confined to, as [pool, machine]."""
    if not len(day.allowed):
        return day.allowed
    pools, pool_of = np.unique(day.allowed, axis=0, return_inverse=True)
    pools = pools[np.argsort(-np.bincount(pool_of.ravel(), day.duration), kind="stable")]
    return np.asarray(pools[~pools.all(axis=1)][:_MOST_POOLS])


def workload_features(day: Day, changeover: float) -> dict[str, float]:
    """How far the work that is due runs ahead of the machines, and when. `changeover` is a job's usual setup."""
    supply = Supply.of(day)
    by_due = np.lexsort((day.duration, day.release, day.due))
    due, release = day.due[by_due] / MILLIS, day.release[by_due] / MILLIS
    work = day.duration[by_due] / MILLIS + changeover * supply.final_rate / len(day.speed)
    load, lateness, waited = _fluid(supply, work, release, due)
    allowed, bottleneck = day.allowed[by_due] if len(day.allowed) else np.ones((len(due), 1), bool), 1.0
    for pool in _pools(day):  # The jobs that are confined to some machines may overload those alone.
        confined, own = ~allowed[:, ~pool].any(axis=1), Supply.of(day, pool)
        own_load, own_lateness, _ = _fluid(own, work[confined], release[confined], due[confined])
        load[confined], lateness[confined] = (
            np.fmax(load[confined], own_load),
            np.fmax(lateness[confined], own_lateness),
        )
        bottleneck = max(bottleneck, ratio(work[confined].sum() * supply.final_rate, work.sum() * own.final_rate))
    tardiness = np.vdot(lateness, day.weight[by_due])
    if day.by_order:
        costliest = np.zeros(len(day.orders))
        np.maximum.at(costliest, day.order[by_due], lateness * day.weight[by_due])
        tardiness = costliest.sum()
    ready = np.maximum(release, supply.times[0])
    slack = due - ready - day.duration[by_due] / MILLIS * day.speed.min()
    span = ratio(work.sum(), supply.final_rate)
    return {
        **{f"load_at_{q}": load[(len(due) - 1) * q // 100] if len(due) else 0.0 for q in _QUARTILES},
        "load_peak": load.max(initial=0),
        "load_peak_position": ratio(int(load.argmax()), len(due)) if len(due) else 0.0,
        "overloaded_share": mean(load > 1),
        "fluid_late_share": mean(lateness > 0),
        "fluid_log_tardiness": float(np.log1p(tardiness)),
        "fluid_lateness": ratio(mean(lateness), span),
        "fluid_idle_share": ratio(waited.max(initial=0), waited.max(initial=0) + work.sum()),
        "slack_relative": ratio(mean(slack), span),
        "hopeless_share": mean(slack < 0),
        "released_late_share": mean(release > supply.times[0]),
        "due_dates_distinct": len(np.unique(due)),
        "duration_variation": variation(day.duration),
        "weight_variation": variation(day.weight),
        "speed_variation": variation(day.speed),
        "by_order": day.by_order,
        "restricted_share": mean(allowed.mean(axis=1) < 1),
        "forbidden_share": mean(1 - allowed.mean(axis=1)),
        "bottleneck_load": bottleneck,
    }
