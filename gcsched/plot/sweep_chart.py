"""Tardiness against the number of pallet places."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gcsched.model.instance import Instance
from gcsched.model.plan import title_of
from gcsched.plot import palette
from gcsched.plot.style import literal


def draw_capacities(instance: Instance, totals: dict[int, float]) -> Figure:
    worst = max(totals.values(), default=0)
    unit, seconds = ("hours", 3600) if worst >= 3 * 3600 else ("minutes", 60) if worst >= 180 else ("seconds", 1)
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    places, tardiness = list(totals), [total / seconds for total in totals.values()]
    axes.plot(places, tardiness, "o-", color=palette.ON_TIME[0], clip_on=False, label="Best plan found")
    if (now := instance.capacity) in places:
        axes.axvline(now, color=palette.INK, linestyle="--", linewidth=1, label=f"Current limit: {now}")
    name = literal(title_of(instance, 30))
    axes.set_title(f"{name}: " * bool(name) + "tardiness by pallet places", loc="left", fontweight="bold")
    axes.set(xlabel="Pallet places", ylabel=f"Total tardiness ({unit})", ylim=(0, 1.08 * worst / seconds or 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=palette.BREAK)
    axes.legend(frameon=False)
    return figure
