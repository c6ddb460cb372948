"""Load against due dates over time, from a fluid picture of the shop: all machines as one, and no pallet limit."""

from typing import NamedTuple

import numpy as np

from features.statistics import MILLIS, mean, ratio, variation
from gcsched.kernels.arrays import NEVER, Day, Floats

_QUARTILES = (25, 50, 75, 100)
_HIGHEST_LOAD = 100.0  # of work that is due before any machine has started


class Supply(NamedTuple):
    """The work, at speed 1, that the machines together can have done by each instant. All in seconds."""

    times: Floats
    work: Floats
    final_rate: float

    @classmethod
    def of(cls, day: Day) -> "Supply":
        """Each machine adds its rate from its start, and takes it away during a break."""
        rate = 1 / day.speed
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


def workload_features(day: Day, changeover: float) -> dict[str, float]:
    """How far the work that is due runs ahead of the machines, and when. `changeover` is a job's usual setup."""
    supply = Supply.of(day)
    by_due = np.lexsort((day.duration, day.release, day.due))
    due, release = day.due[by_due] / MILLIS, day.release[by_due] / MILLIS
    work = day.duration[by_due] / MILLIS + changeover * supply.final_rate / len(day.speed)
    demand = np.cumsum(work)
    due_by_then = demand[np.searchsorted(due, due, side="right") - 1]
    load = due_by_then / np.maximum(supply.work_by(due), np.maximum(due_by_then / _HIGHEST_LOAD, 1e-9))

    # In due order, a job ends after the work since the last release that the machines had to wait for.
    waited = np.maximum.accumulate(supply.work_by(release) - (demand - work))
    lateness = np.maximum(supply.time_for(demand + np.maximum(waited, 0)) - due, 0)
    ready = np.maximum(release, supply.times[0])
    slack = due - ready - day.duration[by_due] / MILLIS * day.speed.min()
    span = ratio(work.sum(), supply.final_rate)
    return {
        **{f"load_at_{q}": load[(len(due) - 1) * q // 100] if len(due) else 0.0 for q in _QUARTILES},
        "load_peak": load.max(initial=0),
        "load_peak_position": ratio(int(load.argmax()), len(due)) if len(due) else 0.0,
        "overloaded_share": mean(load > 1),
        "fluid_late_share": mean(lateness > 0),
        "fluid_log_tardiness": float(np.log1p(np.vdot(lateness, day.weight[by_due]))),
        "fluid_lateness": ratio(mean(lateness), span),
        "fluid_idle_share": ratio(waited.max(initial=0), waited.max(initial=0) + work.sum()),
        "slack_relative": ratio(mean(slack), span),
        "hopeless_share": mean(slack < 0),
        "released_late_share": mean(release > supply.times[0]),
        "due_dates_distinct": len(np.unique(due)),
        "duration_variation": variation(day.duration),
        "weight_variation": variation(day.weight),
        "speed_variation": variation(day.speed),
    }
