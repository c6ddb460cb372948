"""The rules beyond the paper: the order objective, allowed machines and replanning."""

import random
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean

from benchmarks.tables import header, ratio, row
from gcsched import Instance, Job, Result, Schedule, read, replan, solve, write_instance
from gcsched.model.check import total_tardiness
from gcsched.model.plan import Plan
from gcsched.solver import greedy

NOON = 12 * 3600
_RUSH_LINES = 20


class ShopRules:
    """`check` gives the tardiness of a schedule for the day in a file, and raises if it breaks a rule."""

    def __init__(self, paths: Sequence[Path], check: Callable[[Path, Schedule], float], seconds: float) -> None:
        self._days, self._check, self._seconds = [read(path) for path in paths], check, seconds

    def _checked(self, day: Instance, result: Result) -> float:
        with tempfile.TemporaryDirectory() as folder:
            write_instance(result.schedule.amend(day), path := Path(folder, "day.json"))
            return self._check(path, result.schedule)

    def orders(self) -> None:
        """Lateness by order, in seconds, of the plan solved by line and of the one solved by order."""
        header("Day", "Solved by line", "Solved by order", "Ratio", "Late orders", "Tardiness by line, ratio")
        ratios = []
        for day in self._days:
            days = replace(day, objective="jobs"), replace(day, objective="orders")
            results = [solve(each, time_limit=self._seconds) for each in days]
            lines, orders = map(self._checked, days, results)
            before = total_tardiness(days[1], results[0].schedule.jobs)
            ratios.append((ratio(orders, before), ratio(total_tardiness(days[0], results[1].schedule.jobs), lines)))
            late = " → ".join(str(len(Plan.of(day, result.schedule).late_orders)) for result in results)
            row(day.name, f"{before:,.0f}", f"{orders:,.0f}", f"{ratios[-1][0]:.2f}", late, f"{ratios[-1][1]:.2f}")
        gain, price = (geometric_mean(column) for column in zip(*ratios, strict=True))
        row("Geometric mean", "", "", f"**{gain:.3f}**", "", f"{price:.2f}")

    def allowed(self) -> None:
        """The default against the greedy schedule, with each article on all machines or on one half of them."""
        header("Day", "Greedy", "Default", "Ratio")
        ratios = []
        for day in map(with_halves, self._days):
            first, best = self._checked(day, greedy(day)), self._checked(day, solve(day, time_limit=self._seconds))
            ratios.append(ratio(best, first))
            row(day.name, f"{first:,.0f}", f"{best:,.0f}", f"{ratios[-1]:.3f}")
        row("Geometric mean", "", "", f"**{geometric_mean(ratios):.3f}**")

    def replans(self, seeds: int) -> None:
        """The largest day at noon: a fifth of the time limit against twice it, and the day unchanged.

        The ratio is also given without the tardiness of started work, which no replan can change.
        """
        day = max(self._days, key=lambda day: len(day.jobs))
        morning, short, long = solve(day, time_limit=self._seconds).schedule, self._seconds / 5, self._seconds * 2
        rushed, machine = with_rush_order(day), day.machines[0].id
        print(f"{day.name}, {len(day.jobs):,} jobs; the morning's tardiness is {morning.total_tardiness:,.0f} s\n")
        header("At noon", f"{short:g} s", f"{long:g} s", "Ratio", "Without started work", f"Jobs moved at {short:g} s")
        for label, stop in (("for 2 h", f"{machine} for 2h"), ("for good", machine)):
            runs = [
                [replan(rushed, morning, NOON, stops=[stop], time_limit=limit, seed=seed) for seed in range(seeds)]
                for limit in (short, long)
            ]
            quick, slow = (fmean(self._checked(rushed, result) for result in results) for results in runs)
            paid, moved = _started_cost(rushed, runs[0][0].schedule), fmean(_moved(rushed, r) for r in runs[0])
            ratios = f"**{ratio(quick, slow):.3f}**", f"{ratio(quick - paid, slow - paid):.3f}"
            row(f"A rush order, and a machine stops {label}", f"{quick:,.0f}", f"{slow:,.0f}", *ratios, f"{moved:,.0f}")
        print()
        header("Unchanged at noon", "Morning", "Replanned", "Jobs moved", "Never worse, and still unless it gains")
        for day in self._days:
            morning = solve(day, time_limit=short).schedule
            result = replan(day, morning, NOON, time_limit=short)
            before, after = morning.total_tardiness, self._checked(day, result)
            holds = result.total_tardiness < before or (result.schedule.jobs == morning.jobs)
            row(day.name, f"{before:,.0f}", f"{after:,.0f}", _moved(day, result), "yes" if holds else "**no**")


def with_halves(day: Instance) -> Instance:
    """A third of the articles each may run anywhere, on the first half of the machines and on the second."""
    ids = tuple(machine.id for machine in day.machines)
    choices = (None, ids[: (len(ids) + 1) // 2], ids[len(ids) // 2 :])
    jobs = (
        replace(job, machines=random.Random(job.attributes.get("article", job.id)).choice(choices)) for job in day.jobs
    )
    return replace(day, jobs=tuple(jobs))


def with_rush_order(day: Instance) -> Instance:
    """Lines like the day's own, which arrive at noon and are due an hour later."""
    like = random.Random(0).choices(day.jobs, k=_RUSH_LINES)
    rush = (
        Job(f"rush-{k}", "rush", job.duration, NOON + 3600, NOON, job.weight, job.attributes)
        for k, job in enumerate(like)
    )
    return replace(day, jobs=(*day.jobs, *rush))


def _started_cost(day: Instance, schedule: Schedule) -> float:
    started = {row.id for row in schedule.jobs if row.start < NOON}
    return total_tardiness(replace(day, jobs=tuple(job for job in day.jobs if job.id in started)), schedule.jobs)


def _moved(day: Instance, result: Result) -> int:
    return sum(line.status == "moved" for line in Plan.of(day, result.schedule).jobs)
