"""Draw a sensitivity analysis: a picture for each of the paper's Figures 2 to 5, a page, and the curves as a table."""

import base64
import csv
import io
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment
from matplotlib.figure import Figure

from experiments.report.anytime import log_time_axis
from experiments.report.blocks import PALETTE
from experiments.sensitivity_analysis.variations import FIGURES
from gcsched.config import Config
from gcsched.model.result import Trace
from gcsched.plot.style import literal, save_figure
from gcsched.support.array_types import Floats
from gcsched.support.durations import format_duration
from gcsched.support.files import write_atomic
from gcsched.support.text import as_cell, counted
from portfolio.matrix.cost_matrix import Matrix
from tuning.objectives.reference import cost_at
from tuning.runs import config_id

_POINTS = 60
_MOST_PANELS = 8
_ORANGE = PALETTE[1]
_OTHER_COLOURS = (*(shade for shade in PALETTE if shade != _ORANGE), "#111827")

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>Sensitivity of {{ name }}</title>
<style>
  body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1e293b; font: 16px/1.55 system-ui, sans-serif; }
  img { width: 100%; } table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
  th, td { padding: .3rem .8rem; border-bottom: 1px solid #e2e8f0; text-align: right; }
  th:first-child, td:first-child { text-align: left; }
</style></head><body>
<h1>Sensitivity of {{ name }} to its parameters</h1>
<p>{{ method }}</p>
{% for figure in figures %}
<h2>{{ figure.title }}</h2>
<img alt="{{ figure.title }}" src="data:image/png;base64,{{ figure.picture }}">
<table><tr><th>Setting</th><th>Final ratio, geometric mean</th><th>Best on</th></tr>
{% for label, ratio, best in figure.rows %}<tr><td>{{ label }}</td><td>{{ ratio }}</td><td>{{ best }}</td></tr>
{% endfor %}</table>
{% endfor %}
</body></html>
"""


class Curves(NamedTuple):
    """One day's mean ratio to the reference at each time, by configuration id. NaN stands before a first result."""

    times: Floats
    ratios: dict[str, Floats]


def curves_of(runs: dict[str, list[Trace]], cutoff: float, offset: float) -> Curves:
    """`runs` has a trace for each seed. The reference is the best result among them all."""
    traces = [trace for by_seed in runs.values() for trace in by_seed]
    reference = min(trace[-1][1] for trace in traces) + offset
    end = max(cutoff, *(trace[-1][0] for trace in traces))
    times = np.geomspace(min(max(min(trace[0][0] for trace in traces), 1e-4 * end), end / 2), end, _POINTS)
    ratios = {}
    for key, by_seed in runs.items():
        costs = [[cost_at(trace, time) if time >= trace[0][0] else math.nan for time in times] for trace in by_seed]
        ratios[key] = (np.mean(costs, axis=0) + offset) / reference
    return Curves(times, ratios)


def write_sensitivity(
    matrix: Matrix, base: tuple[str, Config], lines: dict[int, dict[str, Config]], folder: Path
) -> Path:
    """Write figure-N.png, sensitivity.csv and report.html into `folder`, and return the page's path."""
    cutoff = matrix.design.cutoff
    ids = matrix.design.candidates.configs
    runs = {
        day.name: dict(zip(ids, row, strict=True)) for day, row in zip(matrix.instances, matrix.traces, strict=True)
    }
    curves = {day: curves_of(runs[day], cutoff, own.offset) for day, own in zip(runs, matrix.references, strict=True)}
    write_atomic(folder / "sensitivity.csv", _table(lines, curves).encode(errors="replace"))
    figures = []
    for number, configs in lines.items():
        title = f"Figure {number}: influence of {FIGURES[number][0]}"
        path = folder / f"figure-{number}.png"
        keys = {label: config_id(config) for label, config in configs.items()}
        save_figure(_draw(curves, keys, config_id(base[1]), title), path)
        finals = np.array([[day.ratios[key][-1] for key in keys.values()] for day in curves.values()])
        means = np.exp(np.log(finals).mean(axis=0))
        best = (finals == finals.min(axis=1, keepdims=True)).sum(axis=0)
        rows = [(label, f"{m:.3f}", f"{b} of {len(curves)}") for label, m, b in zip(keys, means, best, strict=True)]
        figures.append({"title": title, "picture": base64.b64encode(path.read_bytes()).decode(), "rows": rows})
    template = Environment(autoescape=True).from_string(_PAGE)
    page = template.render(name=base[0], method=_method(matrix, base[0]), figures=figures)
    write_atomic(folder / "report.html", page.encode(errors="replace"))
    return folder / "report.html"


def _method(matrix: Matrix, base: str) -> str:
    offset = matrix.offset
    days = len(matrix.instances)
    failures = len(matrix.failures)
    text = (
        f"Each curve is (f + {offset}) / (f* + {offset}), where f is the tardiness in seconds, as a mean over "
        f"{counted(matrix.design.seeds, 'seed')}, and f* the least that any run here reached on that instance within "
        f"{format_duration(matrix.design.cutoff)} of CPU time. The orange curve is {base} itself. "
    ) + (matrix.shortfall() or "")
    if days > _MOST_PANELS:
        text += f" The pictures show {_MOST_PANELS} instances; the tables and sensitivity.csv have all {days}."
    if failures:
        text += f" {failures} runs failed, and count with a penalty."
    return text


def _draw(curves: dict[str, Curves], keys: dict[str, str], base: str, title: str) -> Figure:
    days = list(curves)[:_MOST_PANELS]
    columns = min(len(days), 2)
    rows = math.ceil(len(days) / 2)
    figure = Figure(figsize=(10, 1.2 + 2.8 * rows), layout="constrained")
    for place, day in enumerate(days, 1):
        axes = figure.add_subplot(rows, columns, place)
        (times, ratios) = curves[day]
        shades = iter(_OTHER_COLOURS)
        for label, key in keys.items():
            shade, width, layer = (_ORANGE, 2.6, 2) if key == base else (next(shades), 1.3, 3)
            axes.step(times, ratios[key], where="post", color=shade, lw=width, zorder=layer, label=label)
        log_time_axis(axes, times[0], times[-1])
        if max(np.nanmax(ratios[key]) for key in keys.values()) > 30:
            axes.set_yscale("log")
        axes.set_title(literal(day), fontsize=10)
        axes.set(xlabel="CPU seconds", ylabel="ratio to the reference")
        axes.grid(color="#e8edf3")
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.suptitle(title)
    return figure


def _table(lines: dict[int, dict[str, Config]], curves: dict[str, Curves]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["figure", "setting", "instance", "seconds", "ratio"])
    for number, configs in lines.items():
        for label, config in configs.items():
            for day, (times, ratios) in curves.items():
                writer.writerows(
                    [number, label, as_cell(day), f"{time:.6g}", f"{ratio:.6g}"]
                    for time, ratio in zip(times, ratios[config_id(config)], strict=True)
                    if not math.isnan(ratio)
                )
    return text.getvalue()
