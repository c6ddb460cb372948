"""The features of the paper's section 5. Times are in seconds, and dates count from the first machine's start."""

import numpy as np

from features.setups import SetupStatistics
from features.statistics import MILLIS, STATISTICS, ratio, summary
from gcsched.kernels.arrays import NEVER, Day


def paper_features(day: Day, setups: SetupStatistics, capacity: int | None) -> dict[str, float]:
    """Sizes, dates, durations, setups, breaks, and the four factors of Lee and Pinedo.

    A day with no pallet limit has its number of orders as its capacity.
    """
    jobs, machines, orders = len(day.due), len(day.speed), len(day.order_first) - 1
    opening = day.available.min()
    due = summary("due", (day.due - opening) / MILLIS)
    duration = summary("duration", day.duration / MILLIS)
    severity = ratio(setups.mean, duration["duration_mean"])
    makespan = _makespan(day, duration["duration_mean"], setups.mean)
    return {
        "n_jobs": jobs,
        "n_machines": machines,
        "n_orders": orders,
        "capacity": orders if capacity is None else min(capacity, NEVER),
        **summary("release", (day.release - opening) / MILLIS),
        **due,
        **duration,
        **{f"setup_{statistic}": getattr(setups, statistic) for statistic in STATISTICS},
        **_break_features(day, makespan),
        "due_date_tightness": 1 - due["due_mean"] / makespan if makespan else 0.0,
        "due_date_range": ratio(due["due_max"] - due["due_min"], makespan),
        "job_machine_factor": jobs / machines,
        "setup_severity": severity,
    }


def _makespan(day: Day, duration: float, setup: float) -> float:
    """Lee and Pinedo's estimate (p + β s) n/m, with the machines' mean speed applied to p.

    Their β, the share of the mean setup that a good schedule pays, is a fit that is held to [0, 1] here.
    """
    per_machine = len(day.due) / len(day.speed)
    if not per_machine:
        return 0.0
    paid = np.clip(0.4 + 10 / per_machine**2 - ratio(setup, duration) / 7, 0, 1)
    return float((duration / (1 / day.speed).mean() + paid * setup) * per_machine)


def _break_features(day: Day, makespan: float) -> dict[str, float]:
    start, end = day.breaks[day.breaks[:, 0] < NEVER].T
    lengths, machines = (end - start) / MILLIS, len(day.speed)
    return {
        "n_breaks": len(lengths),
        "breaks_per_machine": len(lengths) / machines,
        **summary("break", lengths),
        "break_share": ratio(lengths.sum() / machines, makespan + lengths.sum() / machines),
    }
