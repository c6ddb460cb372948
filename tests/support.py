"""Instances and helpers that several test modules use."""

import csv
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from gcsched.model.instance import Instance, Job, Machine, SetupRule

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
with (DATA / "cases.csv").open() as _file:
    CASE_OPTIMA = {row["instance"]: float(row["optimum"]) for row in csv.DictReader(_file)}


def run_module(module, *arguments, cwd=ROOT, **options):
    """Run `python -m module` as a user would."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False, **options)


def random_instance(seed, jobs=12, machines=3):
    """A day of up to `jobs` jobs that uses everything the paper's problem allows."""
    rng = random.Random(seed)
    count = rng.randint(max(1, jobs // 2), jobs)
    shop = []
    for m in range(rng.randint(1, machines)):
        starts = [rng.randint(0, 8 * count) for _ in range(rng.randint(0, 3))]
        breaks = tuple((start, start + rng.randint(0, 15)) for start in starts)
        shop.append(Machine(f"m{m}", rng.choice([1, 1, 0.5, 1.25, 1.337]), rng.choice([0, 0, 7, -5]), breaks))
    labels = "abcd"
    matrix = {a: {b: rng.choice([0, 1, 5, 30]) for b in rng.sample("abc", 2)} for a in "abc"}
    rules = [
        SetupRule("article", rng.choice([0, 2, 4.5])),
        SetupRule("roll", 6, initial={"a": 3}),
        SetupRule("film", 1),
        SetupRule("tool", 2, matrix, {"b": 9}),
    ]
    orders, weighted = rng.randint(1, count), rng.random() < 0.5
    lines = [
        Job(
            f"j{k}",
            f"o{rng.randrange(orders)}",
            duration=rng.choice([0, 0.001, 2.5, *range(1, 20)]),
            due=rng.randint(-10, 8 * count),
            release=rng.choice([0, 0, -8, rng.randint(0, 5 * count)]),
            weight=rng.choice([0, 0.5, 1, 3]) if weighted else 1,
            attributes={rule.attribute: rng.choice(labels) for rule in rules},
        )
        for k in range(count)
    ]
    capacity = rng.choice([None, 1, 2, 3, max(1, orders // 3)])
    return Instance(shop, lines, rng.sample(rules, rng.randint(0, 4)), capacity, f"random-{seed}")


def floor_instance(seed, jobs=12, machines=3):
    """The same, mostly with allowed machines, and by either objective."""
    instance, rng = random_instance(seed, jobs, machines), random.Random(f"floor {seed}")
    ids, share = [machine.id for machine in instance.machines], rng.choice([0, 0.3, 0.9])
    lines = [
        replace(job, machines=tuple(rng.sample(ids, rng.randint(1, len(ids))))) if rng.random() < share else job
        for job in instance.jobs
    ]
    return replace(instance, jobs=lines, objective=rng.choice(["jobs", "orders"]))
