"""What a pallet place is worth: one day solved under several limits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsched.errors import InputError
from gcsched.formats.plan_table import SWEEP_COLUMNS, as_csv, with_date
from gcsched.model.instance import Instance
from gcsched.model.plan import Plan
from gcsched.model.progress import Done
from gcsched.model.schedule import Schedule
from gcsched.support.files import write_atomic, write_json
from gcsched.views.outputs import SWEEP_SUFFIXES, suffix_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "gcsched-sweep"
VERSION = 1
DEFAULT_SECONDS = 5.0
MAX_POINTS = 1000


@dataclass(frozen=True)
class SweepPoint:
    """The best plan found for `capacity` places.

    `saved_per_place` is the tardiness, in seconds, that each place added since the previous point saves.
    """

    capacity: int
    total_tardiness: float
    late_orders: int
    peak_pallets: int
    saved_per_place: float | None
    schedule: Schedule = field(repr=False)


@dataclass(frozen=True)
class Sweep:
    """The points by rising capacity. After Ctrl-C it is `interrupted`, and holds those that were finished."""

    instance: Instance
    points: tuple[SweepPoint, ...]
    interrupted: bool = False

    def write(self, path: str | Path) -> None:
        """Write the chart as .png or .svg, or the table as .csv or .json."""
        suffix = suffix_of(Path(path), SWEEP_SUFFIXES)
        rows = [{column: getattr(point, column) for column in SWEEP_COLUMNS} for point in self.points]
        if suffix == ".json":
            day = {"instance": self.instance.name} | ({"date": str(self.instance.date)} if self.instance.date else {})
            write_json(path, {"format": FORMAT, "version": VERSION, **day, "points": rows})
        elif suffix == ".csv":
            cells = (["" if value is None else value for value in row.values()] for row in rows)
            write_atomic(path, as_csv(with_date([list(SWEEP_COLUMNS), *cells], self.instance.date)))
        else:
            from gcsched.plot.style import save_figure

            save_figure(plot_sweep(self), Path(path))


def plot_sweep(sweep: Sweep) -> Figure:
    """A matplotlib figure of a sweep, with the day's own limit marked."""
    from gcsched.plot.sweep_chart import draw_capacities

    return draw_capacities(sweep.instance, {point.capacity: point.total_tardiness for point in sweep.points})


def sweep_capacity(
    instance: Instance,
    capacities: Iterable[int] | None = None,
    *,
    config: str | Path | Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Callable[[int], None] | None = None,
    done: Done | None = None,
) -> Sweep:
    """Solve a day for each number of pallet places, by default for a spread around its own.

    Every capacity gets the same effort (5 s unless a limit is given) and the same seed. None starts from another's
    plan, which would credit the added place with the gain from more search. Each then takes the best of all the plans
    that fit it, so tardiness never rises with a place more. `progress` is told each capacity as its turn comes.
    `done` is that of `solve`.
    """
    from gcsched.solver import solve

    wanted = _checked(default_capacities(instance) if capacities is None else capacities)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    orders = len({job.order for job in instance.jobs})
    plans: list[Plan] = []
    tried: list[int] = []
    try:
        for capacity in wanted:
            settled = plans and (plans[-1].schedule.total_tardiness == 0 or tried[-1] >= orders)
            if not settled:
                if progress:
                    progress(capacity)
                day = replace(instance, capacity=capacity)
                result = solve(
                    day,
                    config,
                    time_limit=time_limit,
                    iterations=iterations,
                    seed=seed,
                    workers=workers,
                    first_plan=True,
                    done=done,
                )
                if result.interrupted:
                    break
                plans.append(Plan.of(day, result.schedule))
            tried.append(capacity)
    except KeyboardInterrupt:
        pass  # Between two solves; the finished points are kept just the same.
    return Sweep(instance, _points(tried, plans), interrupted=len(tried) < len(wanted))


def default_capacities(instance: Instance) -> list[int]:
    """The day's own limit, one place less and more, and a few further steps. With no limit, from 1 to all orders."""
    orders = max(1, len({job.order for job in instance.jobs}))
    if instance.capacity is None or instance.capacity > orders:
        spread = {round(orders ** (step / 7)) for step in range(8)}
        return sorted(spread | ({instance.capacity} if instance.capacity else set()))
    now = instance.capacity
    spread = {now - 1, now, now + 1, *(round(now * factor) for factor in (0.5, 0.75))}
    spread |= {max(now + extra, round(now * factor)) for extra, factor in ((2, 1.25), (3, 1.5), (4, 2))}
    return sorted({min(max(capacity, 1), orders) for capacity in spread})


def _checked(capacities: Iterable[int]) -> list[int]:
    wanted: set[int] = set()
    for capacity in capacities:
        if capacity < 1 or capacity != int(capacity):
            raise InputError(f"a capacity must be a whole number of at least 1, not {capacity!r}")
        wanted.add(int(capacity))
        if len(wanted) > MAX_POINTS:
            raise InputError(f"a sweep takes at most {MAX_POINTS:,} capacities")
    if not wanted:
        raise InputError("a sweep needs at least one capacity")
    return sorted(wanted)


def _points(capacities: Sequence[int], plans: Sequence[Plan]) -> tuple[SweepPoint, ...]:
    # More orders than a plan has places may be half packed when it starts.
    peaks = [min(plan.peak_pallets, plan.instance.capacity or 0) for plan in plans]
    points: list[SweepPoint] = []
    for capacity in capacities:
        fitting = (plan for plan, peak in zip(plans, peaks, strict=True) if peak <= capacity)
        best = min(fitting, key=lambda plan: plan.schedule.total_tardiness)
        total = best.schedule.total_tardiness
        saved = round((points[-1].total_tardiness - total) / (capacity - points[-1].capacity), 3) if points else None
        points.append(SweepPoint(capacity, total, len(best.late_orders), best.peak_pallets, saved, best.schedule))
    return tuple(points)
