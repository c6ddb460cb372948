"""Features from three very short solves. They stop on a count, so a day always gives the same numbers."""

import math

import numpy as np

from features.statistics import mean, ratio
from gcsched.config import Config
from gcsched.model.instance import Instance
from gcsched.model.result import TARDINESS_OFFSET
from gcsched.model.schedule import Schedule
from gcsched.solver import greedy, solve

_PROBES: dict[str, tuple[Config, int]] = {
    "ants": ({"alpha": 0, "beta": 10, "n_ants": 4, "q_ls": 0}, 1),
    "search": ({"algorithm": "search"}, 6),
}


def probe_features(instance: Instance) -> dict[str, float]:
    """The greedy schedule's shape, and what a few ants and a little local search gain on it."""
    results = {"greedy": greedy(instance)}
    for name, (config, iterations) in _PROBES.items():
        results[name] = solve(instance, config, iterations=iterations, seed=0, first_plan=True)
    if any(result.interrupted for result in results.values()):
        raise KeyboardInterrupt
    level = {name: math.log(result.total_tardiness + TARDINESS_OFFSET) for name, result in results.items()}
    return {
        "probe_greedy_log_tardiness": level["greedy"],
        **_shape(instance, results["greedy"].schedule),
        **{f"probe_{name}_gain": level["greedy"] - level[name] for name in _PROBES},
        "probe_best_log_tardiness": min(level.values()),
    }


def _shape(instance: Instance, schedule: Schedule) -> dict[str, float]:
    placed = {assignment.id: assignment for assignment in schedule.jobs}
    start = np.array([placed[job.id].start for job in instance.jobs])
    end = np.array([placed[job.id].end for job in instance.jobs])
    lateness = np.maximum(end - np.array([job.due for job in instance.jobs]), 0)
    labels, order = np.unique([job.order for job in instance.jobs], return_inverse=True)
    opened, closed = np.full(len(labels), np.inf), np.full(len(labels), -np.inf)
    np.minimum.at(opened, order, start)
    np.maximum.at(closed, order, end)
    makespan = float(end.max() - start.min()) if len(end) else 0.0
    return {
        "probe_late_share": mean(lateness > 0),
        "probe_worst_lateness": ratio(lateness.max(initial=0), makespan),
        "probe_machine_use": ratio((end - start).sum(), makespan * len(instance.machines)),
        "probe_pallet_use": ratio((closed - opened).sum(), makespan * min(instance.capacity or math.inf, len(labels))),
    }
