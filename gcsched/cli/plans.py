"""The commands that make and check plans: solve, sweep, check and export."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from gcsched.cli.options import PLAN_FILES, DayFile, FirstPlan, ObjectiveOption, Pins, PlanFiles, ScheduleFile, Search
from gcsched.errors import InputError, list_faults
from gcsched.model.check import require_valid, violations
from gcsched.support.command import INTERRUPTED
from gcsched.support.text import counted

_INVALID = "is not a valid schedule for this day"


def solve(
    source: DayFile,
    search: Search,
    out: PlanFiles = None,
    objective: ObjectiveOption = None,
    start: Annotated[
        Path | None, typer.Option(metavar="SCHEDULE", help="Improve on this .json schedule of the same day.")
    ] = None,
    first_plan: FirstPlan = False,
    pins: Pins = None,
) -> None:
    """Plan one day. Ctrl-C stops early and writes the best plan so far."""
    from gcsched.cli import display
    from gcsched.formats import read_schedule
    from gcsched.model.pins import split_placements
    from gcsched.views.outputs import PLAN_SUFFIXES

    keywords = search.checked(out, PLAN_SUFFIXES, source.instance, source.shop)
    first = None if start is None else read_schedule(start)
    day, done = source.read_to_plan(objective, first)
    if start and first:
        require_valid(day, first, f"{start} {_INVALID}")
    keywords["pins"] = split_placements(pins or (), day, "--pin")

    with display.Progress() as progress:
        from gcsched.solver import solve

        result = solve(day, **keywords, start=first, progress=progress.improved, done=done, first_plan=first_plan)
    display.hand_over(day, result, out)


def sweep(
    source: DayFile,
    search: Search,
    capacities: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Pallet places to try, such as 2-6 or 10,15,20. [default: around the day's]"),
    ] = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write the chart (.png, .svg) or the table (.csv, .json). May be repeated."),
    ] = None,
    objective: ObjectiveOption = None,
) -> None:
    """Show tardiness against the number of pallet places."""
    from gcsched.cli import display
    from gcsched.views.outputs import SWEEP_SUFFIXES
    from gcsched.views.sweep import MAX_POINTS, sweep_capacity

    places = None if capacities is None else _parse_capacities(capacities, MAX_POINTS)
    keywords = search.checked(out, SWEEP_SUFFIXES, source.instance, source.shop)
    day, done = source.read_to_plan(objective)
    keywords["done"] = done

    result = sweep_capacity(
        day, places, **keywords, progress=lambda capacity: print(f"Solving with capacity {capacity}", file=sys.stderr)
    )
    if result.points:
        display.print_sweep(result)
        for path in out or []:
            result.write(path)
        display.list_written(out, "--out sweep.png writes the chart")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)


def _parse_capacities(text: str, most: int) -> list[int]:
    capacities: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|\.\.)\s*(\d{1,9})\s*)?", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise InputError(f"--capacities: {part!r} is not a number from 1 or a rising range; write 2-6 or 10,15,20")
        capacities += range(int(found[1]), int(found[2] or found[1]) + 1)[: most + 1]
    return capacities


def check(source: DayFile, schedule: ScheduleFile) -> None:
    """Check a schedule against every rule. Exit status 1 if it breaks one."""
    from gcsched.formats import read_schedule
    from gcsched.formats.times import format_clock
    from gcsched.model.wall_clock import WallClock

    stated = read_schedule(schedule)
    day = source.read(stated.objective, stated)
    if faults := violations(day, stated):
        print(list_faults(f"{schedule} breaks the rules", faults))
        raise typer.Exit(1)
    subject = f"The schedule for {day.date}" if day.date else "The schedule"
    now = stated.revision and format_clock(WallClock(day.date, day.timezone).wall(stated.revision.now))
    since, measure = f" from {now} on" * bool(now), " by order" * ((stated.objective or day.objective) == "orders")
    print(f"{subject} keeps every rule{since}. Total tardiness{measure}: {stated.total_tardiness:.3f} s")
    if stated.left_out:
        print(f"It leaves out {counted(len(stated.left_out), 'job')} as done or not plannable.")
    if stated.rests:
        print(f"It plans only the rest of {counted(len(stated.rests), 'job')}.")


def export(
    source: DayFile,
    schedule: ScheduleFile,
    out: Annotated[list[Path], typer.Option(metavar="FILE", help=PLAN_FILES)],
) -> None:
    """Write a saved schedule as a page, a table or a picture."""
    from gcsched.cli import display
    from gcsched.formats import read_schedule
    from gcsched.model.plan import Plan
    from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs, deliver_plan

    check_outputs(out, PLAN_SUFFIXES, [source.instance, source.shop])
    stated = read_schedule(schedule)
    day = source.read(stated.objective, stated)
    require_valid(day, stated, f"{schedule} {_INVALID}")
    deliver_plan(Plan.of(day, stated), out)
    display.list_written(out, "")
