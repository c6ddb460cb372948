"""The charts that every report has."""

from dataclasses import astuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from experiments.report.blocks import PALETTE, Chart, chart, colour
from gcsched.support.text import printable
from portfolio.data.scenario import Floats
from portfolio.evaluation.comparison import SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.evaluation.evaluate import Evaluation

_LABEL_WIDTH = 40
_FEATURES_SHOWN = 12
_MARKERS = "os^DvP*X"


def cost_chart(evaluation: Evaluation) -> Chart:
    """Each contender's mean with its interval."""
    measure, contenders = evaluation.scenario.measure, evaluation.comparison.contenders

    def draw(axes: Axes) -> None:
        for place, (label, contender) in enumerate(contenders.items()):
            value, low, high = (measure.show(mean) for mean in astuple(contender.cost))
            axes.plot([low, high], [place, place], color=colour(label), alpha=0.35, lw=7, solid_capstyle="butt")
            axes.plot(value, place, "o", color=colour(label), markersize=7)
        axes.axvline(measure.show(contenders[SINGLE_BEST].cost.value), color=colour(SINGLE_BEST), lw=1, ls=":")
        _label_rows(axes, list(contenders))
        axes.set_xlabel(f"{printable(measure.label)} ({'higher' if measure.maximize else 'lower'} is better)")

    caption = "Means over the held-out instances. Bars can overlap although a paired gain is clear: see the table."
    return chart(draw, caption, height=0.8 + 0.32 * len(contenders))


def size_chart(evaluation: Evaluation) -> Chart:
    """Held-out cost against the number of members."""
    measure = evaluation.scenario.measure

    def draw(axes: Axes) -> None:
        curves = {SELECTOR: evaluation.selector_by_size, VIRTUAL_BEST: evaluation.virtual_best_by_size}
        for label, means in curves.items():
            shown = [measure.show(mean) for mean in means]
            axes.plot(range(1, len(means) + 1), shown, "o-", color=colour(label), markersize=4, label=label)
        single_best = measure.show(evaluation.virtual_best_by_size[0])
        axes.axhline(single_best, color=colour(SINGLE_BEST), lw=1.2, ls=":", label=SINGLE_BEST)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(xlabel="members", ylabel=printable(measure.label, _LABEL_WIDTH))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    return chart(
        draw,
        "Held-out cost against portfolio size, with members added in each fold's own greedy order. The selector is "
        "trained once for the whole portfolio, and here may only pick among the first members.",
    )


def importance_chart(evaluation: Evaluation) -> Chart:
    """The features that the selector leant on most."""
    names = leading_features(evaluation)[:_FEATURES_SHOWN]

    def draw(axes: Axes) -> None:
        axes.barh(range(len(names)), [evaluation.importances[name] for name in names], 0.65, color=colour(SELECTOR))
        even = 1 / len(evaluation.importances)
        axes.axvline(even, color=PALETTE[-1], lw=1, ls=":")
        _label_rows(axes, names)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("share of importance")

    caption = (
        "Each feature's share of the trees' split gains (for nearest neighbours, of the distance), averaged over the "
        "folds. The dotted line is an even share. Features that say the same thing divide their share."
    )
    return chart(draw, caption, height=0.8 + 0.23 * len(names))


def picks_chart(evaluation: Evaluation) -> Chart:
    """The held-out picks over the two most important features."""
    scenario, picks = evaluation.scenario, evaluation.picks[SELECTOR]
    names = leading_features(evaluation)[:2]
    x, y = (scenario.features[evaluation.tested, scenario.feature_names.index(name)] for name in names)
    columns, counts = np.unique(picks, return_counts=True)
    frequent = columns[np.argsort(-counts, kind="stable")][: len(_MARKERS)]

    def draw(axes: Axes) -> None:
        series = [(scenario.algorithms[column], picks == column) for column in frequent]
        series += [("others", ~np.isin(picks, frequent))] if len(columns) > len(frequent) else []
        size = 28 if len(picks) < 400 else 12
        dots = [
            axes.scatter(x[rows], y[rows], size, color=shade, marker=marker, alpha=0.75, linewidths=0)
            for (_, rows), shade, marker in zip(series, PALETTE, _MARKERS + ".", strict=False)
        ]
        labels = [f"{printable(name, 24)} ({rows.sum()})" for name, rows in series]
        axes.legend(dots, labels, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(xscale=_scale_for(x), yscale=_scale_for(y))
        axes.set(xlabel=printable(names[0]), ylabel=printable(names[1], _LABEL_WIDTH))

    return chart(draw, "The member picked for each held-out instance, over the two most important features.")


def leading_features(evaluation: Evaluation) -> list[str]:
    """The features that have any importance, the most important first."""
    importances = evaluation.importances
    return sorted((name for name in importances if importances[name] > 0), key=lambda name: -importances[name])


def _label_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), [printable(label, _LABEL_WIDTH) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def _scale_for(values: Floats) -> str:
    known = values[~np.isnan(values)]
    return "log" if len(known) and known.min() > 0 and known.max() > 10 * np.median(known) else "linear"
