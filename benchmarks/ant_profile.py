"""Where `table2-3` spends its time. No profiler sees into inlined kernels, so each part is timed by repeating it."""

import math
import time
import timeit
from pathlib import Path
from typing import Any

import numba
import numpy as np

from benchmarks.baselines import Baselines
from gcsched import read
from gcsched.aco.construction import Ant, assign, begin, new_ant, run_ants, score_candidates
from gcsched.aco.sampling import draw
from gcsched.aco.trails import Trails, new_trails, update
from gcsched.config import NAMED
from gcsched.kernels.arrays import Day, to_day
from gcsched.kernels.rng import Rng, new_rng
from gcsched.kernels.timing import new_solution, next_machine
from gcsched.support.command import run

_CYCLES = 20
_njit: Any = numba.njit


def _build(day: Day, ant: Ant, trails: Trails, rng: Rng, ants: int, scorings: int, draws: int) -> int:
    """Build ants with parts of each step repeated; return the candidates scored."""
    candidates = count = chosen = 0
    top = 0.0
    for _ in range(ants):
        begin(day, ant)
        for _ in range(len(day.jobs)):
            m = next_machine(ant.decoder)
            for _ in range(scorings):
                count, top = score_candidates(day, ant, trails, m)
            for _ in range(draws):
                chosen = draw(ant.score, count, top, ant.tickets, rng)
            candidates += count
            assign(day, ant, ant.candidates.job[chosen], m)
    return candidates


def _profile(day: Day, build: Any) -> list[float]:
    """Candidates a step, then nanoseconds a step in scoring, drawing, placing and the trail update."""
    config, rng, best = NAMED["table2-3"], new_rng(np.random.default_rng(0)), new_solution(day)
    ant, ants = new_ant(day, config["alpha"], config["beta"]), config["n_ants"]
    trails = new_trails(day, "jobs", 1, config["tau_min"], config["tau_max"], config["tau_max"])
    for _ in range(_CYCLES):
        run_ants(day, ant, trails, rng, ants, False, best, math.inf)
        trails = update(day, trails, best, 1.0, config["rho"], 1.0)
    steps = ants * len(day.jobs)

    def nanoseconds(function: Any, *arguments: Any) -> float:
        return float(min(timeit.repeat(lambda: function(*arguments), timer=time.thread_time, number=1)) * 1e9 / steps)

    once, scored, drawn = (nanoseconds(build, day, ant, trails, rng, ants, *n) for n in ((1, 1), (2, 1), (1, 2)))
    updating = nanoseconds(update, day, trails, best, 1.0, config["rho"], 1.0)
    candidates = build(day, ant, trails, rng, ants, 1, 1) / steps
    return [candidates, scored - once, drawn - once, 3 * once - scored - drawn, updating]


def main(shared: Path = Path("../shared")) -> None:
    """Print the mean over the bench days, after 20 cycles."""
    build = _njit(_build, _nrt=False, error_model="numpy")
    candidates, *parts = np.mean([_profile(to_day(read(path)), build) for path in Baselines(shared).bench_days()], 0)
    print(f"A step scores {candidates:.0f} candidates.\n\n| Part | ns a step | Share |\n|---|---:|---:|")
    for name, part in zip(("Scoring", "Drawing", "Placing and bookkeeping", "Trail update"), parts, strict=True):
        print(f"| {name} | {part:.0f} | {part / sum(parts):.0%} |")


if __name__ == "__main__":
    run(main, "python -m benchmarks.ant_profile")
