"""The commands that make and judge plans: solve, sweep, check and export."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from gcsched.cli.options import (
    ConfigOption,
    DateOption,
    DayArgument,
    Iterations,
    Pallets,
    RollAdds,
    RollSetup,
    ScheduleFile,
    Seed,
    ShopOption,
    Workers,
    read_day,
)
from gcsched.errors import InputError, list_faults
from gcsched.support.durations import parse_duration

_INTERRUPTED = 130
_PLAN_FILES = "Write the plan as .html, .xlsx, .csv, .png, .svg or .json. May be repeated."


def solve(
    instance: DayArgument,
    shop: ShopOption = None,
    date: DateOption = None,
    out: Annotated[list[Path] | None, typer.Option(metavar="FILE", help=_PLAN_FILES)] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="T", help="Search time, such as 90, 10s or 5min. [default: 10s]")
    ] = None,
    iterations: Iterations = None,
    config: ConfigOption = None,
    start: Annotated[
        Path | None, typer.Option(metavar="SCHEDULE", help="Improve on this .json schedule of the same day.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = 1,
    roll_setup: RollSetup = None,
    roll_adds: RollAdds = None,
    pallets: Pallets = None,
) -> None:
    """Plan one day. Ctrl-C stops early and writes the best plan so far."""
    from gcsched.cli import display
    from gcsched.config import resolve
    from gcsched.model.plan import Plan
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs, deliver_plan

    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    check_outputs(out or [], PLAN_SUFFIXES, [instance, shop, Path(config) if config else None])
    resolve(config)
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, start)
    first = None if start is None else display.read_valid_schedule(day, start)

    with display.Progress() as progress:
        from gcsched.solver import solve

        result = solve(
            day, config, time_limit=seconds, iterations=iterations, seed=seed, workers=workers, start=first,
            progress=progress.improved,
        )  # fmt: skip
    plan = Plan.of(day, result.schedule)
    deliver_plan(plan, out or [])
    print(display.summarise(plan, result))
    display.list_written(out, "--out plan.html or --out plan.xlsx writes the plan")
    if result.interrupted:
        raise typer.Exit(_INTERRUPTED)


def sweep(
    instance: DayArgument,
    shop: ShopOption = None,
    date: DateOption = None,
    capacities: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Pallet places to try, such as 2-6 or 10,15,20. [default: around the day's]"),
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write the chart (.png, .svg) or the table (.csv, .json). May be repeated."),
    ] = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="T", help="Search time for each capacity. [default: 5s]")
    ] = None,
    iterations: Iterations = None,
    config: ConfigOption = None,
    seed: Seed = 0,
    workers: Workers = 1,
    roll_setup: RollSetup = None,
    roll_adds: RollAdds = None,
    pallets: Pallets = None,
) -> None:
    """Show tardiness against the number of pallet places."""
    from gcsched.cli import display
    from gcsched.config import resolve
    from gcsched.views.capacity import MAX_POINTS, SWEEP_SUFFIXES, sweep_capacity
    from gcsched.views.outputs import check_outputs

    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    places = None if capacities is None else _parse_capacities(capacities, MAX_POINTS)
    check_outputs(out or [], SWEEP_SUFFIXES, [instance, shop, Path(config) if config else None])
    resolve(config)
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets)

    result = sweep_capacity(
        day, places, config=config, time_limit=seconds, iterations=iterations, seed=seed, workers=workers,
        progress=lambda capacity: print(f"Solving with capacity {capacity}", file=sys.stderr),
    )  # fmt: skip
    if result.points:
        display.print_sweep(result)
        for path in out or []:
            result.write(path)
        display.list_written(out, "--out sweep.png writes the chart")
    if result.interrupted:
        raise typer.Exit(_INTERRUPTED)


def _parse_capacities(text: str, most: int) -> list[int]:
    capacities: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|\.\.)\s*(\d{1,9})\s*)?", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise InputError(f"--capacities: {part!r} is not a number from 1 or a rising range; write 2-6 or 10,15,20")
        capacities += range(int(found[1]), int(found[2] or found[1]) + 1)[: most + 1]
    return capacities


def check(
    instance: DayArgument,
    schedule: ScheduleFile,
    shop: ShopOption = None,
    date: DateOption = None,
    roll_setup: RollSetup = None,
    roll_adds: RollAdds = None,
    pallets: Pallets = None,
) -> None:
    """Check a schedule against every rule. Exit status 1 if it breaks one."""
    from gcsched.formats import read_schedule
    from gcsched.model.check import violations

    day, stated = read_day(instance, shop, date, roll_setup, roll_adds, pallets, schedule), read_schedule(schedule)
    if faults := violations(day, stated):
        print(list_faults(f"{schedule} breaks the rules", faults))
        raise typer.Exit(1)
    subject = f"The schedule for {day.date}" if day.date else "The schedule"
    print(f"{subject} keeps every rule. Total tardiness: {stated.total_tardiness:.3f} s")


def export(
    instance: DayArgument,
    schedule: ScheduleFile,
    out: Annotated[list[Path], typer.Option(metavar="FILE", help=_PLAN_FILES)],
    shop: ShopOption = None,
    date: DateOption = None,
    roll_setup: RollSetup = None,
    roll_adds: RollAdds = None,
    pallets: Pallets = None,
) -> None:
    """Write a saved schedule as a page, a table or a picture."""
    from gcsched.cli import display
    from gcsched.model.plan import Plan
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs, deliver_plan

    check_outputs(out, PLAN_SUFFIXES, [instance, shop])
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, schedule)
    deliver_plan(Plan.of(day, display.read_valid_schedule(day, schedule)), out)
    display.list_written(out, "")
