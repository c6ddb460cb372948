"""The paper's results over time (its Figures 6 and 7), and its mean ratio to the reference on open instances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.report import Chart, Section, Table, chart, colour
from gcsched.model.result import Trace
from gcsched.support.array_types import Floats
from gcsched.support.text import printable
from portfolio.data.scenario import DEFAULT
from portfolio.evaluation.comparison import CORRECTED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.evaluation.evaluate import Evaluation
from portfolio.evaluation.held_out import corrected_virtual_best
from portfolio.matrix.cost_matrix import Matrix
from tuning.cost_scale import log_ratio
from tuning.objectives.reference import Reference, cost_at, time_to
from tuning.significance import Bootstrap, Estimate

_POINTS = 120
_EARLIEST_SHARE = 1e-4

Cells = list[tuple[list[Trace], Reference]]
"""For each instance, one contender's traces by seed and the instance's reference."""


def contenders(matrix: Matrix, evaluation: Evaluation, *, closed: bool) -> dict[str, Cells]:
    """Each contender's runs on the held-out instances that are closed, or open. The references must hold for it."""
    return {
        label: [
            (matrix.traces[instance][column], matrix.references[instance])
            for instance, column in zip(evaluation.tested, columns, strict=True)
            if matrix.references[instance].closed == closed
        ]
        for label, columns in evaluation.picks.items()
        if not (label == DEFAULT and matrix.design.candidates.outsider)
    }


def solved_by(cells: Cells, times: Floats) -> Floats:
    """The number of instances solved to optimality by each time, as a mean over the seeds."""
    solved = np.zeros(len(times))
    for traces, reference in cells:
        solved += np.mean([times >= time_to(trace, reference.cost) for trace in traces], axis=0)
    return solved


def ratio_by(cells: Cells, times: Floats) -> Floats:
    """The geometric mean over instances and seeds of the ratio to the reference at each time."""
    logs = [
        np.mean(
            [[log_ratio(cost_at(trace, time), reference.cost, reference.offset) for time in times] for trace in traces],
            0,
        )
        for traces, reference in cells
    ]
    return np.asarray(np.exp(np.mean(logs, axis=0)))


def final_ratios(cells: Cells, *, damped: bool) -> Floats:
    """Each instance's f / f*, if `damped` with its offset added to both. f is the mean final cost over the seeds."""
    finals = np.array([np.mean([trace[-1][1] for trace in traces]) for traces, _ in cells])
    least, offsets = np.array([(reference.cost, reference.offset * damped) for _, reference in cells]).T
    return np.asarray((finals + offsets) / (least + offsets))


def open_instances_section(matrix: Matrix, evaluation: Evaluation) -> Section | None:
    """The arithmetic mean of f / f*, as the paper gives it, and the share of its excess that the selector removes."""
    cells = contenders(matrix, evaluation, closed=False)
    if not cells[SELECTOR] or min(reference.cost for _, reference in cells[SELECTOR]) < 0:
        return None
    rows = np.array([instance for instance in evaluation.tested if not matrix.references[instance].closed])
    origins = evaluation.scenario.origins[rows]
    bootstrap = Bootstrap(origins, evaluation.seed)
    has_intervals = len(set(origins)) > 1

    def shown(estimate: Estimate, form: str = ",.3f") -> str:
        value, low, high = (format(number, form) for number in vars(estimate).values())
        return f"{value} ({low} to {high})" if has_intervals else value

    plain, damped = ({label: final_ratios(c, damped=d) for label, c in cells.items()} for d in (False, True))
    removed = [
        bootstrap.ratio(lambda single, own: (single - own, single - 1), ratios[SINGLE_BEST], ratios[SELECTOR])
        for ratios in (plain, damped)
    ]
    single, own = (f"{plain[label].mean():,.3f}" for label in (SINGLE_BEST, SELECTOR))
    text = (
        f"On the {len(rows)} open held-out instances, the single best's mean ratio is {single} "
        f"and the selector's {own}."
    )
    if removed[0] is not None:
        text += (
            f" The share of the single best's excess over 1 that the selector removes is {shown(removed[0], '.0%')}."
        )
    table = [
        [
            label,
            shown(bootstrap.mean(plain[label])),
            shown(bootstrap.mean(damped[label])),
            f"{np.median(plain[label]):.3f}",
        ]
        for label in cells
    ]
    table.append(["excess removed", *("–" if share is None else shown(share, ".0%") for share in removed), ""])
    offset = matrix.offset
    caption = (
        "Arithmetic means, as in the paper, with 95% intervals over origins. One instance with a tiny reference can "
        f"dominate such a mean; adding the loss's offset ({offset}) to both costs damps that, and the verdict above "
        "uses geometric means."
    )
    columns = ["", "mean f / f*", f"mean (f + {offset}) / (f* + {offset})", "median f / f*"]
    blocks: list[str | Table] = [text + _charges_note(evaluation), Table(columns, table, caption)]
    return Section("The paper's measure: mean ratio on open instances", blocks + _partly_corrected(matrix, evaluation))


def _partly_corrected(matrix: Matrix, evaluation: Evaluation) -> list[str | Table]:
    """Where time ran out during the second seed, the correction for luck can still be shown on some instances."""
    scenario = evaluation.scenario
    rows = np.array([instance for instance in evaluation.tested if matrix.seeds[instance] > 1], np.int64)
    if CORRECTED in evaluation.costs or len(set(scenario.origins[rows])) < 2:
        return []
    runs = scenario.runs[np.ix_(rows, scenario.candidates)]
    among = np.isin(evaluation.tested, rows)
    costs = {label: evaluation.costs[label][among] for label in (SELECTOR, SINGLE_BEST)}
    costs[VIRTUAL_BEST] = np.nanmean(runs, axis=2).min(axis=1)
    if (corrected := corrected_virtual_best(runs)) is not None:
        costs[CORRECTED] = corrected
    bootstrap = Bootstrap(scenario.origins[rows], evaluation.seed)
    table = [[label, *map(scenario.measure.format, vars(bootstrap.mean(c)).values())] for label, c in costs.items()]
    caption = (
        f"Geometric-mean ratios on the {len(rows)} held-out instances, open or closed, that have a second seed. "
        "These virtual bests pick among all candidates."
    )
    return [Table(["", "ratio", "95% from", "to"], table, caption)]


def anytime_section(matrix: Matrix, evaluation: Evaluation, *, is_paper: bool) -> Section:
    """The paper's Figures 6 and 7. Each contender runs what it picked for the whole cutoff."""
    closed, open_ = (contenders(matrix, evaluation, closed=flag) for flag in (True, False))
    blocks: list[str | Chart] = [
        "Held-out instances only. The selector and the virtual best pick for the final result, so early in a run "
        f"they need not lead.{_charges_note(evaluation)}"
    ]
    if closed[SELECTOR]:
        blocks.append(_solved_chart(matrix, closed, "Figure 6. " if is_paper else ""))
    elif is_paper:
        blocks.append("Figure 6 is empty: no held-out instance is closed, as none reached a cost of 0 or has a proof.")
    if open_[SELECTOR]:
        blocks.append(_ratio_chart(matrix, open_, "Figure 7. " if is_paper else ""))
    elif is_paper:
        blocks.append("Figure 7 is empty: every held-out instance is closed.")
    return Section("Figures 6 and 7: results over time" if is_paper else "Results over time", blocks)


def _solved_chart(matrix: Matrix, cells: dict[str, Cells], number: str) -> Chart:
    cutoff = matrix.design.cutoff
    count = len(cells[SELECTOR])
    reached = [
        time_to(t, reference.cost) for instances in cells.values() for traces, reference in instances for t in traces
    ]
    finite = [time for time in reached if np.isfinite(time)]
    start = min(max(min(finite, default=cutoff) / 1.5, _EARLIEST_SHARE * cutoff), cutoff / 10)
    times = np.geomspace(start, max([cutoff, *finite]), _POINTS)
    curves = {label: solved_by(instances, times) for label, instances in cells.items()}

    def draw(axes: Axes) -> None:
        _draw_curves(axes, times, curves)
        axes.set(ylabel="instances solved", ylim=(-0.03 * count, 1.04 * count))
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))

    caption = f"{number}How many of the {count} instances with a known optimum are solved by each time."
    if max(matrix.seeds) > 1:
        caption += " Counts are means over the seeds."
    return chart(draw, caption)


def _ratio_chart(matrix: Matrix, cells: dict[str, Cells], number: str) -> Chart | str:
    cutoff = matrix.design.cutoff
    only_compared = matrix.design.candidates.baseline_only

    def ready(instances: Cells) -> float:
        return max(trace[0][0] for traces, _ in instances for trace in traces)

    # As in the paper, an exact solver that lacks a schedule for most of the run is left out.
    cells = {
        label: instances
        for label, instances in cells.items()
        if label not in only_compared or ready(instances) < cutoff / 2
    }
    start = max(_EARLIEST_SHARE * cutoff, *map(ready, cells.values()))
    end = max(cutoff, *(trace[-1][0] for instances in cells.values() for traces, _ in instances for trace in traces))
    if start > 0.9 * end:
        return "There is no curve of the cost over time, as some runs gave their first result only as they ended."
    times = np.geomspace(start, end, _POINTS)
    curves = {label: ratio_by(instances, times) for label, instances in cells.items()}

    def draw(axes: Axes) -> None:
        _draw_curves(axes, times, curves)
        axes.set(ylabel="ratio to the reference")
        axes.set_yscale("log" if max(curve[0] for curve in curves.values()) > 10 else "linear")

    caption = (
        f"{number}The geometric mean of (f + {matrix.offset}) / (f* + {matrix.offset}) on the "
        f"{len(cells[SELECTOR])} instances with no known optimum, from the time at which every run has a result."
    )
    return chart(draw, caption)


def _draw_curves(axes: Axes, times: Floats, curves: dict[str, Floats]) -> None:
    """The selector is drawn wide and beneath, so that it stays visible where it equals the single best."""
    styles = {SELECTOR: (3.6, "-"), SINGLE_BEST: (1.6, "-"), VIRTUAL_BEST: (1.6, "-")}
    lines = []
    for label, curve in curves.items():
        width, dashes = styles.get(label, (1.4, "--"))
        lines += axes.step(times, curve, where="post", color=colour(label), lw=width, ls=dashes)
    log_time_axis(axes, times[0], times[-1])
    axes.set_xlabel("CPU seconds")
    axes.legend(lines, [printable(label, 28) for label in curves], loc="upper left", bbox_to_anchor=(1, 1))


def log_time_axis(axes: Axes, start: float, end: float) -> None:
    """A logarithmic x axis that has enough labels also when it spans less than two powers of ten."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 300 * start else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _charges_note(evaluation: Evaluation) -> str:
    scenario = evaluation.scenario
    is_charged = next(iter(scenario.feature_sets)) in scenario.charged_runs
    return " Unlike the verdict, these figures do not charge the selector for its features." if is_charged else ""
