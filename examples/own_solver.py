"""A solver of your own: simulated annealing for the travelling salesman, ready for `--target`.

Run this file to make the instances and the features table that docs/own-solver.md uses.
"""

import csv
import math
import random
import statistics
import sys
import time
from pathlib import Path
from typing import Any

from ConfigSpace import Categorical, ConfigurationSpace, EqualsCondition, Float


class Annealer:
    """Tuning needs `space` and `run`; nothing here imports gcsched."""

    def __init__(self) -> None:
        accept = Categorical("accept", ["better", "annealing"], default="better")
        temperature = Float("temperature", (0.001, 1.0), default=0.1, log=True)
        self.space = ConfigurationSpace()
        self.space.add(accept, temperature, Float("reach", (0.02, 1.0), default=0.1, log=True))
        self.space.add(EqualsCondition(temperature, accept, "annealing"))

    def run(self, config: dict[str, Any], instance: Path, seed: int, cutoff: float) -> list[tuple[float, float]]:
        """Reverse stretches of the tour for `cutoff` CPU seconds, and return (seconds, length) as it goes."""
        tour = [tuple(map(float, line.split())) for line in instance.read_text().splitlines()]
        rng, started, count = random.Random(seed), time.process_time(), len(tour)
        length = sum(math.dist(tour[i - 1], tour[i]) for i in range(count))
        trace = [(0.0, length)]
        while (elapsed := time.process_time() - started) < cutoff:
            heat = config.get("temperature", 0.0) * (1 - elapsed / cutoff)
            for _ in range(200):
                i = rng.randrange(1, count - 1)
                j = min(i + 2 + int(rng.random() * config["reach"] * count), count)
                a, b, c, d = tour[i - 1], tour[i], tour[j - 1], tour[j % count]
                change = math.dist(a, c) + math.dist(b, d) - math.dist(a, b) - math.dist(c, d)
                if change < heat * rng.expovariate(1):
                    tour[i:j] = reversed(tour[i:j])
                    length += change
            trace.append((time.process_time() - started, length))
        return trace


def write_instances(folder: Path, count: int = 24) -> None:
    """Write random cities to `folder`/cities, and their features to `folder`/features.csv."""
    (folder / "cities").mkdir(parents=True, exist_ok=True)
    rng = random.Random(0)
    with (folder / "features.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["instance", "cities", "spread"])
        for number in range(count):
            scale = rng.uniform(0.2, 5)
            cities = [(scale * rng.random(), scale * rng.random()) for _ in range(rng.randint(20, 300))]
            (folder / "cities" / f"map-{number}.txt").write_text("".join(f"{x} {y}\n" for x, y in cities))
            table.writerow([f"map-{number}", len(cities), statistics.stdev(x for x, _ in cities)])


if __name__ == "__main__":
    write_instances(Path(sys.argv[1]))
