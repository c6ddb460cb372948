"""The charts that every report has."""

from dataclasses import astuple
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, PercentFormatter

from experiments.report.blocks import PALETTE, Chart, chart, colour
from gcsched.support.text import printable
from portfolio.data.scenario import Measure
from portfolio.evaluation.comparison import SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.evaluation.evaluate import Evaluation

_LABEL_WIDTH = 40
_FEATURES_SHOWN = 12
_TICKS_WITH_UNITS = 5
_WIDE_RANGE = 1.5  # of mean losses


def cost_chart(evaluation: Evaluation) -> Chart:
    """Each contender's mean with its interval."""
    measure = evaluation.scenario.measure
    contenders = evaluation.comparison.contenders

    def draw(axes: Axes) -> None:
        for place, (label, contender) in enumerate(contenders.items()):
            value, low, high = (measure.show(mean) for mean in astuple(contender.cost))
            axes.plot([low, high], [place, place], color=colour(label), alpha=0.35, lw=7, solid_capstyle="butt")
            axes.plot(value, place, "o", color=colour(label), markersize=7)
        axes.axvline(measure.show(contenders[SINGLE_BEST].cost.value), color=colour(SINGLE_BEST), lw=1, ls=":")
        _label_rows(axes, list(contenders))
        if measure.kind == "log_ratio" and max(abs(c.cost.value) for c in contenders.values()) > _WIDE_RANGE:
            axes.set_xscale("log")
        _add_units(axes.xaxis, measure)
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
        _add_units(axes.yaxis, measure)
        axes.set(xlabel="members", ylabel=fill(printable(measure.label), _LABEL_WIDTH))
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


def leading_features(evaluation: Evaluation) -> list[str]:
    """The features that have any importance, the most important first."""
    importances = evaluation.importances
    return sorted((name for name in importances if importances[name] > 0), key=lambda name: -importances[name])


def _add_units(axis: Axis, measure: Measure) -> None:
    """Under the gap objective, one axis holds both times and gaps, so each tick needs its own unit."""
    if measure.target_gap is not None:
        axis.set_major_locator(MaxNLocator(_TICKS_WITH_UNITS))
        axis.set_major_formatter(lambda seconds, _: measure.as_time_or_gap(seconds))


def _label_rows(axes: Axes, labels: list[str]) -> None:
    axes.set_yticks(range(len(labels)), [printable(label, _LABEL_WIDTH) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
