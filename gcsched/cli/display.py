"""What the commands print. Results go to standard output and progress to standard error."""

from __future__ import annotations

import shlex
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from gcsched.formats.plan_summary import format_time, plan_warnings, summary_rows
from gcsched.formats.times import format_length
from gcsched.model.plan import Plan, title_of
from gcsched.support.command import INTERRUPTED
from gcsched.support.text import counted, printable
from gcsched.views.outputs import deliver_plan

if TYPE_CHECKING:
    from gcsched.formats.importing.shop_draft import Draft
    from gcsched.model.instance import Instance
    from gcsched.model.result import Result
    from gcsched.views.sweep import Sweep


_LATEST_SHOWN = 3
_BAR_WIDTH = 16
_COMPILING = " This run compiles the solver, which can take a minute."


class Progress:
    """The best tardiness so far: one line that updates on a terminal, and elsewhere a line now and then."""

    def __init__(self) -> None:
        from gcsched.kernels.cache import compiling

        self._compiling = compiling
        self._best: float | None = None
        self._searching_since = 0.0
        self._live = sys.stderr.isatty()
        self._done = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def improved(self, seconds: float, tardiness: float) -> None:
        if self._best is None:
            self._searching_since = time.monotonic() - seconds
        self._best = tardiness

    def __enter__(self) -> Progress:
        self._ticker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._ticker.join()

    def _tick(self) -> None:
        shown, pause = "", 1.0 if self._live else 3.0
        while not self._done.wait(pause):
            if self._best is None:
                line = "No plan yet." + _COMPILING * self._compiling.is_set()
            else:
                elapsed = time.monotonic() - self._searching_since
                line = f"{elapsed:.0f} s: tardiness {format_length(self._best)}. Ctrl-C keeps this plan."
                pause = 0.25 if self._live else min(2 * pause, 60)
            if line != shown:
                sys.stderr.write("\r" + line.ljust(len(shown)) if self._live else line + "\n")
                sys.stderr.flush()
                shown = line
        if self._live and shown:
            print("\r" + " " * (len(shown) + 2), end="\r", file=sys.stderr, flush=True)


def describe_day(instance: Instance) -> str:
    orders = counted(len({job.order for job in instance.jobs}), "order")
    places = "no pallet limit" if instance.capacity is None else counted(instance.capacity, "pallet place")
    sizes = f"{counted(len(instance.jobs), 'job')} in {orders}, {counted(len(instance.machines), 'machine')}, {places}"
    return f"{title_of(instance)}: {sizes}"


def _tardiness(seconds: float) -> str:
    return format_length(seconds) + (f" ({seconds:.3f}".rstrip("0").removesuffix(".") + " s)") * (seconds >= 60)


def summarise(plan: Plan, result: Result) -> str:
    """A few lines on a solved day."""
    late = plan.late_orders
    proof = ", proven optimal in tardiness" if result.optimal else ""
    by_order = plan.instance.objective == "orders"
    total = _tardiness(result.total_tardiness) + " by order" * by_order + proof
    rows = [("Weighted tardiness" if plan.weighted else "Total tardiness", total)]
    if not result.optimal and (result.bound > 0 or "bound" in result.schedule.stats):
        rows.append(("Lower bound", f"{_tardiness(result.bound)}; no plan can do better"))
    other = format_length(plan.tardiness("jobs" if by_order else "orders"))
    rows.append(
        ("By job", f"{other}, counting every line") if by_order else ("By order", f"{other}, counting each once")
    )
    rows.append(("Late orders", f"{len(late):,} of {len(plan.orders):,}, with {counted(plan.late_jobs, 'late job')}"))
    if late:
        latest = (f"{printable(order.id, 30)} by {format_length(order.late)}" for order in late[:_LATEST_SHOWN])
        rows.append(("Latest", ", ".join(latest)))
    if plan.instance.setups:
        rows.append(("Setup time", format_length(plan.setup_time)))
    rows.append(("Work runs", " to ".join(format_time(plan, time, with_seconds=True) for time in plan.span)))
    rows += summary_rows(plan)
    rows.append(("Most pallets open", str(plan.peak_pallets)))
    search = f"{printable(plan.schedule.config)}, {plan.schedule.stats.get('seconds', 0):.1f} s"
    rows.append(("Search", search + ", interrupted: this is the best plan so far" * result.interrupted))
    return "\n".join([describe_day(plan.instance), *(f"  {name:<20}{value}" for name, value in rows)])


def hand_over(day: Instance, result: Result, paths: Sequence[Path] | None) -> None:
    """Write a solved day, print its summary, and exit as interrupted if the search was."""
    plan = Plan.of(day, result.schedule)
    deliver_plan(plan, paths or [])
    for warning in plan_warnings(plan):
        print(f"Note: {warning}", file=sys.stderr)
    print(summarise(plan, result))
    list_written(paths, "--out plan.html or --out plan.xlsx writes the plan")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)


def list_written(paths: Sequence[Path] | None, hint: str) -> None:
    if paths:
        print("Wrote", ", ".join(map(str, paths)))
    else:
        print(f"No file was written; {hint}.", file=sys.stderr)


def print_draft(draft: Draft, table: Path, shop: Path) -> None:
    guesses = [s for s in draft.settings if s.in_force and not s.to_fill_in]
    open_points = [s for s in draft.settings if s.to_fill_in]
    for title, settings in (
        (f"Wrote {shop}, with these guesses about {table}:", guesses),
        ("Complete the lines that are marked FILL IN, and remove a # in front of them:", open_points),
    ):
        print(title, *(f"  {setting.label:<34}  {setting.comment}" for setting in settings), sep="\n")
    if draft.unused:
        print("Columns that are only shown in the work lists:", *draft.unused, sep="\n  ")
    files = [str(table), "--shop", str(shop)]
    date = ["--date", draft.last_date] if draft.last_date else []
    print("Then plan a day with:\n ", shlex.join(["gcsched", "solve", *files, *date, "--out", "plan.html"]))
    if date:
        print("Or tune on all its days with:\n  python -m experiments.study --budget 1h --instances", shlex.join(files))


def print_sweep(sweep: Sweep) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for heading in ("Places", "Tardiness", "Saved per place", "Late orders", "Most open"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column(no_wrap=True)
    worst = sweep.points[0].total_tardiness or 1
    for point in sweep.points:
        table.add_row(
            "now " * (point.capacity == sweep.instance.capacity) + str(point.capacity),
            format_length(point.total_tardiness),
            "" if point.saved_per_place is None else format_length(point.saved_per_place),
            str(point.late_orders),
            str(point.peak_pallets),
            "#" * round(_BAR_WIDTH * point.total_tardiness / worst),
        )
    print(describe_day(sweep.instance))
    Console(markup=False, highlight=False).print(table)
    if sweep.interrupted:
        print("Interrupted: the larger capacities were not tried.")
