"""A plan as a Gantt chart, above the open pallets."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, MultipleLocator

from gcsched.formats.plan_summary import format_time
from gcsched.formats.times import DAY, format_length
from gcsched.model.instance import Instance
from gcsched.model.plan import Plan, title_of
from gcsched.model.schedule import Schedule
from gcsched.plot import palette
from gcsched.plot.style import literal
from gcsched.plot.time_line import Pause, nights_of, pauses_of, time_axis

_WIDTH = 12  # inches
_LETTERS_ACROSS = 165  # Of a bar's label, over the whole time axis.
_CROWDED = 120  # Jobs on one machine, beyond which single ones cannot be told apart.
_TICKS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY)
_BREAK_STYLE: dict[str, Any] = {"facecolor": palette.BREAK, "edgecolor": palette.HATCH, "hatch": "////", "linewidth": 0}

_OUTAGE_STYLE: dict[str, Any] = {"facecolor": palette.OUTAGE, "edgecolor": "white", "hatch": "xx", "linewidth": 0}
Bar = tuple[float, float, float]  # lane, start, end


def plot_plan(instance: Instance, schedule: Schedule) -> Figure:
    """A matplotlib figure of the jobs, setups and breaks on each machine, and of the open pallets."""
    return draw_gantt(Plan.of(instance, schedule))


def draw_gantt(plan: Plan) -> Figure:
    lanes_height = min(max(0.5 * len(plan.instance.machines), 1.4), 40)
    figure = Figure(figsize=(_WIDTH, lanes_height + 2.3), layout="constrained")
    lanes, pallets = figure.subplots(2, sharex=True, height_ratios=(lanes_height, 1.1))
    pauses = [pauses_of(plan, machine) for machine in plan.instance.machines]
    nights = nights_of(plan, pauses)
    times, places = time_axis(plan.view, nights)
    if nights:
        pallets.set_xscale(
            "function", functions=(partial(np.interp, xp=times, fp=places), partial(np.interp, xp=places, fp=times))
        )
    left, right = np.interp(plan.view, times, places)
    margin = max((right - left) * 0.01, 0.5)
    view = (plan.view[0] - margin, plan.view[1] + margin)
    _draw_lanes(lanes, plan, pauses, view[1], (right - left + 2 * margin) / _LETTERS_ACROSS)
    _draw_pallets(pallets, plan)
    _clock_axis(pallets, view, plan, nights)
    lanes.set_title(_title(plan), loc="left", fontweight="bold")
    legend: list[Artist] = [
        Patch(facecolor=palette.ON_TIME[0], label="On time"),
        Patch(facecolor=palette.LATE, label="Late"),
        Patch(facecolor=palette.SETUP, label="Setup"),
        Patch(label="Break", **_BREAK_STYLE),
    ]
    if any(pause.is_outage and pause.start < view[1] for own in pauses for pause in own):
        legend.append(Patch(label="Stopped", **_OUTAGE_STYLE))
    if revision := plan.schedule.revision:
        legend.append(Patch(facecolor=palette.CHANGED, label="New or moved"))
        pallets.axvline(revision.now, color=palette.INK)
        legend.append(lanes.axvline(revision.now, color=palette.INK, label="Now"))
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    for axes in (lanes, pallets):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color=palette.BREAK)
        axes.set_axisbelow(True)
    return figure


def _title(plan: Plan) -> str:
    measure = "tardiness by order" if plan.instance.objective == "orders" else "tardiness"
    tardiness = f"{'weighted ' * plan.weighted}{measure} {format_length(plan.schedule.total_tardiness)}"
    state = f"{len(plan.late_orders)} of {len(plan.orders)} orders late, {tardiness}"
    return f"{literal(title_of(plan.instance, 60), 80) or 'Plan'}: {state if plan.late_orders else 'no order is late'}"


def _draw_lanes(
    axes: Axes, plan: Plan, pauses: Sequence[Sequence[Pause]], last: float, seconds_a_letter: float
) -> None:
    machines = plan.instance.machines
    lane_of = {machine.id: lane for lane, machine in enumerate(machines)}
    setups = [(lane_of[line.machine], line.setup_start, line.start) for line in plan.jobs if line.setup]
    setups += [(lane_of[row.machine], row.start, row.end) for row in plan.lone_setups]
    if max((line.position for line in plan.jobs), default=0) > _CROWDED:
        _draw_runs(axes, plan, lane_of)
        _bars(axes, [(lane + 0.37, start, end) for lane, start, end in setups], 0.08, facecolor=palette.SETUP)
    else:
        _draw_jobs(axes, plan, lane_of, seconds_a_letter)
        _bars(axes, setups, 0.22, facecolor=palette.SETUP)
    for is_outage, style in ((False, _BREAK_STYLE), (True, _OUTAGE_STYLE)):
        bars = [
            (lane, a, min(b, last))
            for lane, own in enumerate(pauses)
            for a, b, kind in own
            if kind == is_outage and a < last
        ]
        _bars(axes, bars, 0.84, **style)
    if changed := [line for line in plan.jobs if line.is_changed]:
        _bars(axes, [(lane_of[x.machine] - 0.42, x.start, x.end) for x in changed], 0.1, facecolor=palette.CHANGED)
    axes.set_yticks(range(len(machines)), [literal(machine.id, 24) for machine in machines])
    axes.set_ylim(len(machines) - 0.45, -0.55)
    axes.tick_params(length=0)


def _draw_runs(axes: Axes, plan: Plan, lane_of: Mapping[str, int]) -> None:
    """Jobs of a pixel or two would be a flicker, so unbroken late or on-time work is one bar."""
    for late, colour in ((False, palette.ON_TIME[0]), (True, palette.LATE)):
        runs: list[Bar] = []
        for line in (line for line in plan.jobs if bool(line.late) == late):
            lane, start = lane_of[line.machine], line.setup_start
            if runs and runs[-1][0] == lane and runs[-1][2] == start:
                start = runs.pop()[1]
            runs.append((lane, start, line.end))
        _bars(axes, runs, 0.62, facecolor=colour)


def _draw_jobs(axes: Axes, plan: Plan, lane_of: Mapping[str, int], seconds_a_letter: float) -> None:
    """One bar a job, which names its order if there is room beside any break."""
    edges_of = {m.id: [edge / 1000 for pause in m.merged_breaks() for edge in pause] for m in plan.instance.machines}
    fills, shade, order = [], 0, None
    for line in plan.jobs:
        shade, order = 0 if line.position == 1 else shade ^ (line.job.order != order), line.job.order
        fills.append(palette.LATE if line.late else palette.ON_TIME[shade])
        edges = [line.start, *(edge for edge in edges_of[line.machine] if line.start < edge < line.end), line.end]
        left, right = max(zip(edges[::2], edges[1::2], strict=False), key=lambda part: part[1] - part[0])
        if right - left >= (len(order) + 0.5) * seconds_a_letter:
            ink, middle = palette.INK if shade and not line.late else "white", (left + right) / 2
            axes.text(middle, lane_of[line.machine], literal(order), ha="center", va="center", size=7.5, color=ink)
    bars = [(lane_of[line.machine], line.start, line.end) for line in plan.jobs]
    _bars(axes, bars, 0.72, facecolor=fills, edgecolor="white", linewidth=0.5)


def _bars(axes: Axes, bars: Sequence[Bar], height: float, **style: Any) -> None:
    half = height / 2
    boxes = [[(a, lane - half), (a, lane + half), (b, lane + half), (b, lane - half)] for lane, a, b in bars]
    style.setdefault("linewidth", 0)
    axes.add_collection(PolyCollection(boxes, snap=False, **style), autolim=False)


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


def _clock_axis(axes: Axes, view: tuple[float, float], plan: Plan, nights: Sequence[tuple[float, float]]) -> None:
    least = (view[1] - view[0] - sum(end - start for start, end in nights)) / (
        9 if nights or plan.names_weekdays else 13
    )
    step = next((tick for tick in _TICKS if tick >= least), math.ceil(least / DAY) * DAY)
    axes.set_xlim(*view)
    ticks = (k * step for k in range(math.ceil(view[0] / step), int(view[1] // step) + 1))
    shown = [tick for tick in islice(ticks, 10_000) if not any(start - step / 2 < tick < end for start, end in nights)]
    axes.xaxis.set_major_locator(FixedLocator(shown or [view[0]]) if nights else MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_time(plan, time, with_seconds=step < 60)))
