"""The solvers beside the baselines and against proven optima. The independent checker sees every schedule."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np

from benchmarks.baselines import Baselines
from benchmarks.solver_runs import Candidate, SolverRuns
from benchmarks.tables import header, ratio, ratio_interval, row
from gcsched import read, solve
from gcsched.config import TABLE2


def ants(baselines: Baselines, seconds: float) -> None:
    """Ants a second, over 0.3 of the time limit. All nine configurations also run briefly, for the checker."""
    header("Day", "Jobs", "plain ACO, ants/s", "`table2-3`, ants/s", "Ratio")
    ratios = []
    for path in baselines.bench_days():
        day, plain = read(path), baselines.plain_aco(path, 0.3 * seconds, q_ls=0)[1]
        stats = solve(day, "table2-3", time_limit=0.3 * seconds, first_plan=True).schedule.stats
        ours = stats["ants"] / stats["seconds"]
        ratios.append(ours / plain)
        row(day.name, f"{len(day.jobs):,}", f"{plain:.1f}", f"{ours:,.0f}", f"{ratios[-1]:.0f}")
        for config in TABLE2:
            baselines.checked(path, solve(day, config, time_limit=0.02 * seconds).schedule)
    row("Geometric mean", "", "", "", f"**{geometric_mean(ratios):.0f}**")


def quality(baselines: Baselines, seconds: float) -> None:
    """Tardiness in seconds on the bench days, and its ratio to a baseline with the same time."""
    short = f"default at {seconds / 10:g} s"
    header("Day", "plain ACO", "`table2-2` ÷ plain", "order annealer", "default ÷ annealer", f"{short} ÷ annealer")
    ratios = []
    for path in baselines.bench_days():
        plain, annealer = baselines.plain_aco(path, seconds, q_ls=0.01)[0], baselines.order_annealer(path, seconds)
        runs = (("table2-2", seconds), ("default", seconds), ("default", seconds / 10))
        found = [baselines.checked(path, solve(read(path), name, time_limit=limit).schedule) for name, limit in runs]
        ratios.append(list(map(ratio, found, (plain, annealer, annealer))))
        cells = [f"{share:.2f}" for share in ratios[-1]]
        row(path.name.split(".")[0], f"{plain:,.0f}", cells[0], f"{annealer:,.0f}", *cells[1:])
    colony, *search = (f"**{geometric_mean(column):.3f}**" for column in zip(*ratios, strict=True))
    row("Geometric mean", "", colony, "", *search)


def optima(baselines: Baselines, runs: SolverRuns, seconds: float) -> None:
    """The default against proven optima, over all seeds."""
    header("Set", "Instances", "Runs at the optimum", "By seed", "Below it", "Total over the optimal total")
    for name, known in baselines.optima().items():
        runs.run([Candidate(seconds)], known, known)
        gaps = np.array([np.array(runs.tardiness(Candidate(seconds), path)) - best for path, best in known.items()])
        reached, over = np.abs(gaps) < 1e-3, gaps.mean(axis=1).sum() / sum(known.values())
        by_seed = ", ".join(map(str, reached.sum(axis=0)))
        row(f"`{name}`", len(known), f"{reached.mean():.1%}", by_seed, (gaps <= -1e-3).sum(), f"{over:.3%}")


def literature(baselines: Baselines, runs: SolverRuns, seconds: float) -> None:
    """The default over the best known costs of the large published instances. Intervals are over the instances."""
    header("Set", "Instances", "Over the best known", "Range", "At or below it")
    for name, known in baselines.best_known().items():
        runs.run([Candidate(seconds)], known, {})
        ratios = [ratio(fmean(runs.tardiness(Candidate(seconds), path)), best) for path, best in known.items()]
        mean = ratio_interval(np.log(ratios), np.zeros(len(ratios)), of_logs=True, digits=4)
        row(f"`{name}`", len(known), mean, f"{min(ratios):.4f} to {max(ratios):.4f}", sum(r <= 1 for r in ratios))


def more_time(sets: Mapping[str, Sequence[Path]], runs: SolverRuns, seconds: float) -> None:
    """The default at the time limit over itself at a tenth of it, by each day's mean over the seeds."""
    long, short = Candidate(seconds), Candidate(seconds / 10)
    header("Set", "Days", f"{long.seconds:g} s ÷ {short.seconds:g} s", "The worst day", "Its ratio")
    for name, days in sets.items():
        runs.run([long, short], days, {})
        ratios = {day: ratio(*(fmean(runs.tardiness(limit, day)) for limit in (long, short))) for day in days}
        worst = max(ratios, key=ratios.__getitem__)
        mean = geometric_mean(ratios.values())
        row(f"`{name}`", len(days), f"{mean:.3f}", worst.name.split(".json")[0], f"{ratios[worst]:.3f}")
