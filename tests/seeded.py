"""Seeded runs of every solver. `python -m tests.seeded` prints what tests/data/seeded-runs.json should hold."""

import hashlib
import json
from dataclasses import replace

import numpy as np

import gcsched
from benchmarks.literature_days import single
from tests.support import random_instance

COLONIES = [
    *(f"table2-{row}" for row in range(1, 10)),
    {"update": "population", "structure": "position", "q_ls": 0, "release_weight": 1},
]
SEARCHES = ["default", {"algorithm": "search", "levels": 0}]
HYBRIDS = [{"q_ls": 1, "d_ls": 1, "local_search": "search"}]


def fingerprint(configs, iterations):
    """A digest of the schedules that these configurations give on varied days."""
    days = [*gcsched.generate_days(2, jobs=120, machines=3), *(random_instance(seed, jobs=40) for seed in range(4))]
    if iterations > 3:  # the search also has other kinds of start, and evolves a population on a day this small
        days += [*gcsched.generate_days(1, jobs=150, machines=2, kind="paint"), random_instance(7, jobs=10)]
        days += [replace(days[0], capacity=None, objective=objective) for objective in ("jobs", "orders")]
        days += [single(np.random.default_rng(0), 200, 1), *gcsched.generate_days(1, jobs=60, machines=8)]
    schedules = [
        gcsched.solve(day, config, iterations=iterations, seed=seed, first_plan=True).schedule
        for config in configs
        for seed, day in enumerate(days)
    ]
    rows = [(job.id, job.machine, job.start, job.end) for schedule in schedules for job in schedule.jobs]
    rows += [schedule.stats["moves"] for schedule in schedules if "moves" in schedule.stats]  # a small day ends alike
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


RUNS = ((COLONIES, 3), (SEARCHES, 12), (HYBRIDS, 3), (["colony"], 12))

if __name__ == "__main__":
    from gcsched.config import resolve, version_of

    print(json.dumps({version_of(resolve(configs[0])[1]): fingerprint(configs, n) for configs, n in RUNS}, indent=2))
