"""Generated days in the shapes of three published benchmarks, by the rules that their papers give."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.random import Generator
from typer import Argument, Option

from gcsched import Instance, Job, Machine, generate_days, write_instance
from gcsched.generate.kinds import KINDS
from gcsched.support.command import run

_NEXT_SHIFT = 10**6


def orders(random: Generator, jobs: int, machines: int) -> Instance:
    """The concurrent open shop: each order has a line on every machine, and is as late as its last."""
    durations = random.integers(1, 101, (jobs // machines, machines))
    dues = _due_dates(random, durations.sum() / machines, len(durations), [0.2, 0.5, 0.8])
    lines = (
        Job(f"j{o}-{m}", f"o{o}", int(duration), dues[o], machines=(f"m{m}",))
        for (o, m), duration in np.ndenumerate(durations)
    )
    return Instance(tuple(Machine(f"m{m}") for m in range(machines)), tuple(lines), objective="orders")


def crews(random: Generator, jobs: int, machines: int) -> Instance:
    """Equal machines come on one after another, and all but two go off in the opposite order."""
    durations, at_first = random.integers(20, 100, jobs), int(random.integers(1, machines + 1))
    at_work = np.array([*range(at_first, machines), *range(machines, 1, -1)])
    step = durations.sum() / at_work.sum()
    changes = np.rint(np.cumsum(np.maximum(random.normal(step, step / 5, len(at_work)), step / 4))).tolist()
    starts, closings = [0] * at_first + changes[: machines - at_first], changes[machines - at_first : -1][::-1]
    breaks = [(), (), *(((closing, _NEXT_SHIFT),) for closing in closings)]
    shop = (Machine(f"m{m}", 1, start, own) for m, (start, own) in enumerate(zip(starts, breaks, strict=True)))
    dues = random.integers(durations, max(round(step * len(at_work)), 100) + 1).tolist()
    return Instance(tuple(shop), tuple(Job(f"j{j}", f"o{j}", int(p), dues[j]) for j, p in enumerate(durations)))


def single(random: Generator, jobs: int, machines: int) -> Instance:
    """Weighted jobs, which the benchmark has on one machine."""
    durations, weights = random.integers(1, 1001, jobs).tolist(), random.integers(1, 101, jobs).tolist()
    dues = _due_dates(random, sum(durations) / machines, jobs, [0.2, 0.4, 0.5, 0.6, 0.8, 1])
    lines = (Job(f"j{j}", f"o{j}", durations[j], dues[j], weight=weights[j]) for j in range(jobs))
    return Instance(tuple(Machine(f"m{m}") for m in range(machines)), tuple(lines))


def small_days(folder: Path, count: int) -> list[Path]:
    """Write days of 50 to 500 jobs and 2 to 30 machines: in turn of these shapes and of the usual kinds."""
    random, kinds, paths = np.random.default_rng(1), list(KINDS), list[Path]()
    for k in range(count):
        jobs = round(50 * 10 ** random.random())
        machines = round(2 * (min(30, jobs / 6) / 2) ** random.random())
        if k % 2:
            day = generate_days(2, jobs=jobs, machines=machines, kind=kinds[k // 2 % len(kinds)], seed=k)[1]
        else:
            day = _SHAPES[k // 2 % len(_SHAPES)](random, jobs, machines)
        write_instance(day, path := folder / f"{k}-{jobs}-jobs-{machines}-machines.json")
        paths.append(path)
    return paths


def _due_dates(random: Generator, span: float, count: int, factors: list[float]) -> list[int]:
    """Uniform, by a tardiness factor and a range. Pairs that leave no job late are drawn again."""
    while sum(pair := random.choice(factors, 2) * [1, -0.5]) < 0.05:
        pass
    middle, half = span * (1 - pair[0]), -span * pair[1]
    return [max(round(due), 0) for due in random.uniform(middle - half, middle + half, count).tolist()]


_SHAPES = (crews, orders, single)


def main(
    folder: Annotated[Path, Argument(metavar="DIR")],
    count: Annotated[int, Option(min=1, metavar="N", help="Days of each shape.")] = 16,
) -> None:
    """Write days of 120 to 2,000 jobs in the three shapes, to tune on."""
    random = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    for k in range(count):
        sizes = (int(random.integers(3, 31)), int(random.choice([5, 10])), 1)
        for shape, machines in zip(_SHAPES, sizes, strict=True):
            day = shape(random, int(120 * (2000 / 120) ** random.random()), machines)
            write_instance(replace(day, name=(name := f"{shape.__name__}-{k}")), folder / f"{name}.json")


if __name__ == "__main__":
    run(main, "python -m benchmarks.literature_days")
