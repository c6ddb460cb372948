"""The sizes of orders, and how hard they press on the pallet limit."""

import numpy as np

from features.statistics import MILLIS, mean, ratio, summary, variation
from gcsched.kernels.arrays import Day, Ints
from gcsched.support.array_types import Floats


def order_features(day: Day) -> dict[str, float]:
    """Jobs and work in an order, and whether an order's jobs agree on their dates."""
    size = np.diff(day.order_first)
    work = np.bincount(day.order, day.duration) / MILLIS
    first_due, last_due = _extremes(day, day.due)
    first_release, last_release = _extremes(day, day.release)
    return {
        **summary("order_size", size),
        "order_single_job_share": mean(size == 1),
        "order_work_mean": mean(work),
        "order_work_variation": variation(work),
        "order_largest_share": ratio(work.max(initial=0), work.sum()),
        "order_mixed_dates_share": mean((first_due < last_due) | (first_release < last_release)),
    }


def pallet_features(day: Day) -> dict[str, float]:
    """The pallet limit against the machines, and against the orders that are released and not yet due."""
    orders = len(day.order_first) - 1
    ready = np.maximum(_extremes(day, day.release)[0], day.available.min() / MILLIS)
    due = np.maximum(_extremes(day, day.due)[1], ready)
    times = np.concatenate((due, ready))
    in_time = np.argsort(times, kind="stable")
    waiting = np.cumsum(np.repeat([-1, 1], orders)[in_time])[:-1]
    lasts = np.diff(times[in_time])
    sharing_a_due_date = np.unique(due, return_counts=True)[1]
    return {
        "pallets_per_machine": day.capacity / len(day.speed),
        "pallets_per_order": ratio(day.capacity, orders),
        "pallet_pressure_peak": ratio(waiting.max(initial=0), day.capacity),
        "pallet_pressure_mean": ratio(waiting @ lasts, lasts.sum() * day.capacity),
        "pallet_short_share": ratio(lasts[waiting > day.capacity].sum(), lasts.sum()),
        "pallet_pressure_per_due_date": ratio(mean(sharing_a_due_date), day.capacity),
        "open_jobs_per_machine": ratio(day.capacity * len(day.due), orders * len(day.speed)),
    }


def _extremes(day: Day, dates: Ints) -> tuple[Floats, Floats]:
    """The earliest and the latest date of each order, in seconds."""
    grouped, firsts = dates[day.order_jobs] / MILLIS, day.order_first[:-1]
    return np.minimum.reduceat(grouped, firsts), np.maximum.reduceat(grouped, firsts)
