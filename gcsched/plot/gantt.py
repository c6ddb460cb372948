"""A plan as a Gantt chart, above the open pallets."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from gcsched.formats.times import DAY, format_clock, format_length
from gcsched.instance import Instance
from gcsched.plan import Plan
from gcsched.plot import palette
from gcsched.plot.style import literal
from gcsched.schedule import Schedule

_WIDTH = 12  # inches
_LETTERS_ACROSS = 165  # Of a bar's label, over the whole time axis.
_TICKS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY)
_BREAK_STYLE: dict[str, Any] = {"facecolor": palette.BREAK, "edgecolor": palette.HATCH, "hatch": "////", "linewidth": 0}

Bar = tuple[int, float, float]  # lane, start, end


def plot_plan(instance: Instance, schedule: Schedule) -> Figure:
    """A matplotlib figure of the jobs, setups and breaks on each machine, and of the open pallets."""
    return draw_gantt(Plan.of(instance, schedule))


def draw_gantt(plan: Plan) -> Figure:
    lanes_height = min(max(0.5 * len(plan.instance.machines), 1.4), 40)
    figure = Figure(figsize=(_WIDTH, lanes_height + 2.3), layout="constrained")
    lanes, pallets = figure.subplots(2, sharex=True, height_ratios=(lanes_height, 1.1))
    first, last = plan.span
    margin = max((last - first) * 0.01, 0.5)
    view = (first - margin, last + margin)
    _draw_lanes(lanes, plan, view)
    _draw_pallets(pallets, plan)
    _clock_axis(pallets, view)
    lanes.set_title(_title(plan), loc="left", fontweight="bold")
    legend = [
        Patch(facecolor=palette.ON_TIME[0], label="On time"),
        Patch(facecolor=palette.LATE[0], label="Late"),
        Patch(facecolor=palette.SETUP, label="Setup"),
        Patch(label="Break", **_BREAK_STYLE),
    ]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    for axes in (lanes, pallets):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color=palette.BREAK)
        axes.set_axisbelow(True)
    return figure


def _title(plan: Plan) -> str:
    tardiness = f"{'weighted ' * plan.weighted}tardiness {format_length(plan.schedule.total_tardiness)}"
    state = f"{len(plan.late_orders)} of {len(plan.orders)} orders late, {tardiness}"
    return f"{literal(plan.instance.name) or 'Plan'}: {state if plan.late_orders else 'no order is late'}"


def _draw_lanes(axes: Axes, plan: Plan, view: tuple[float, float]) -> None:
    machines = plan.instance.machines
    lane_of = {machine.id: lane for lane, machine in enumerate(machines)}
    by_colour: dict[str, list[Bar]] = defaultdict(list)
    shade, order = 0, None
    for line in plan.jobs:
        shade, order = shade ^ (line.job.order != order), line.job.order
        colour = (palette.LATE if line.late else palette.ON_TIME)[1 - shade]
        by_colour[colour].append((lane_of[line.machine], line.start, line.end))
    setups = [(lane_of[line.machine], line.setup_start, line.start) for line in plan.jobs if line.setup]
    breaks = [(lane_of[m.id], start / 1000, end / 1000) for m in machines for start, end in m.merged_breaks()]

    outline = 0.5 if len(plan.jobs) <= 60 * len(machines) else 0
    _bars(axes, setups, 0.22, facecolor=palette.SETUP, linewidth=0)
    for colour, bars in by_colour.items():
        _bars(axes, bars, 0.72, facecolor=colour, edgecolor="white", linewidth=outline)
    _bars(axes, breaks, 0.8, **_BREAK_STYLE)
    for colour, bars in by_colour.items():
        _label_bars(axes, plan, bars, view, "white" if colour in (palette.ON_TIME[0], palette.LATE[0]) else palette.INK)
    axes.set_yticks(range(len(machines)), [literal(machine.id, 24) for machine in machines])
    axes.set_ylim(len(machines) - 0.45, -0.55)
    axes.tick_params(length=0)


def _bars(axes: Axes, bars: Sequence[Bar], height: float, **style: Any) -> None:
    half = height / 2
    boxes = [[(a, lane - half), (a, lane + half), (b, lane + half), (b, lane - half)] for lane, a, b in bars]
    axes.add_collection(PolyCollection(boxes, snap=False, **style), autolim=False)


def _label_bars(axes: Axes, plan: Plan, bars: Sequence[Bar], view: tuple[float, float], colour: str) -> None:
    """Name the order on each bar that has room for it beside any break."""
    seconds_a_letter = (view[1] - view[0]) / _LETTERS_ACROSS
    machines = plan.instance.machines
    orders = {(line.machine, line.start, line.end): line.job.order for line in plan.jobs}
    for lane, start, end in bars:
        order = orders[machines[lane].id, start, end]
        needed = (len(order) + 1) * seconds_a_letter
        if end - start >= needed:
            inside = [edge / 1000 for pause in machines[lane].merged_breaks() for edge in pause]
            edges = [start, *(edge for edge in inside if start < edge < end), end]
            left, right = max(zip(edges[::2], edges[1::2], strict=False), key=lambda part: part[1] - part[0])
            if right - left >= needed:
                axes.text((left + right) / 2, lane, literal(order), ha="center", va="center", size=7.5, color=colour)


def _draw_pallets(axes: Axes, plan: Plan) -> None:
    if plan.pallets:
        times, counts = zip(*plan.pallets, strict=True)
        axes.fill_between(times, counts, step="post", color=palette.PALLETS, alpha=0.25, linewidth=0)
        axes.step(times, counts, where="post", color=palette.PALLETS, linewidth=1.2)
    top, capacity = max(plan.peak_pallets, 1), plan.instance.capacity
    if capacity is not None and capacity <= 10 * top:
        top = max(top, capacity)
        axes.axhline(capacity, color=palette.INK, linestyle="--", linewidth=1)
    limit = "no limit" if capacity is None else f"limit {capacity}"
    axes.text(0.997, 0.99, limit, transform=axes.transAxes, ha="right", va="top", size=9)
    axes.set_ylim(0, top * 1.3)
    axes.set_ylabel("Open\npallets")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))


def _clock_axis(axes: Axes, view: tuple[float, float]) -> None:
    least = (view[1] - view[0]) / 13
    step = next((tick for tick in _TICKS if tick >= least), math.ceil(least / DAY) * DAY)
    axes.set_xlim(*view)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: format_clock(seconds, with_seconds=step < 60)))
