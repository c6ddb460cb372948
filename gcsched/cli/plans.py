"""The commands that make and judge plans: solve, sweep, check and export."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from gcsched.cli.options import (
    PLAN_FILES,
    ConfigOption,
    DateOption,
    DayArgument,
    Iterations,
    ObjectiveOption,
    Pallets,
    PlanFiles,
    RollAdds,
    RollSetup,
    ScheduleFile,
    Seed,
    ShopOption,
    TimeLimit,
    Workers,
    read_day,
)
from gcsched.errors import InputError, list_faults
from gcsched.support.durations import parse_duration


def solve(
    instance: DayArgument,
    shop: ShopOption = None,
    date: DateOption = None,
    out: PlanFiles = None,
    objective: ObjectiveOption = None,
    time_limit: TimeLimit = None,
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
    from gcsched.formats import read_schedule
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs

    seconds = None if time_limit is None else parse_duration(time_limit, "--time-limit")
    check_outputs(out or [], PLAN_SUFFIXES, [instance, shop, Path(config) if config else None])
    resolve(config)
    first = None if start is None else read_schedule(start)
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, first, objective)
    if start and first:
        display.require_valid(day, first, start)

    with display.Progress() as progress:
        from gcsched.solver import solve

        result = solve(
            day, config, time_limit=seconds, iterations=iterations, seed=seed, workers=workers, start=first,
            progress=progress.improved,
        )  # fmt: skip
    display.hand_over(day, result, out)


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
    objective: ObjectiveOption = None,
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
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, objective=objective)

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
        raise typer.Exit(display.INTERRUPTED)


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
    from gcsched.formats.times import format_clock
    from gcsched.model.check import violations
    from gcsched.model.clock import Clock

    stated = read_schedule(schedule)
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, stated, stated.objective)
    if faults := violations(day, stated):
        print(list_faults(f"{schedule} breaks the rules", faults))
        raise typer.Exit(1)
    subject = f"The schedule for {day.date}" if day.date else "The schedule"
    now = stated.revision and format_clock(Clock(day.date, day.timezone).wall(stated.revision.now))
    since, measure = f" from {now} on" * bool(now), " by order" * ((stated.objective or day.objective) == "orders")
    print(f"{subject} keeps every rule{since}. Total tardiness{measure}: {stated.total_tardiness:.3f} s")


def export(
    instance: DayArgument,
    schedule: ScheduleFile,
    out: Annotated[list[Path], typer.Option(metavar="FILE", help=PLAN_FILES)],
    shop: ShopOption = None,
    date: DateOption = None,
    roll_setup: RollSetup = None,
    roll_adds: RollAdds = None,
    pallets: Pallets = None,
) -> None:
    """Write a saved schedule as a page, a table or a picture."""
    from gcsched.cli import display
    from gcsched.formats import read_schedule
    from gcsched.model.plan import Plan
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs, deliver_plan

    check_outputs(out, PLAN_SUFFIXES, [instance, shop])
    stated = read_schedule(schedule)
    day = read_day(instance, shop, date, roll_setup, roll_adds, pallets, stated, stated.objective)
    display.require_valid(day, stated, schedule)
    deliver_plan(Plan.of(day, stated), out)
    display.list_written(out, "")
