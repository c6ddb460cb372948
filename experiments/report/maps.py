"""The instances as points in feature space: where each member wins, and where it is picked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from experiments.report.blocks import PALETTE, Chart, chart
from experiments.report.charts import leading_features
from gcsched.support.array_types import Floats
from gcsched.support.text import printable
from portfolio.data.scenario import Ints
from portfolio.evaluation.comparison import SELECTOR
from portfolio.evaluation.evaluate import Evaluation
from portfolio.selectors.decision_rules import percentiles

_MARKERS = "os^DvP*X"
_FEATURES_NAMED = 2
_LARGEST_DOT = 5.0
"""The area of a large win's dot, in those of a tie."""


def winners_map(evaluation: Evaluation) -> Chart | None:
    """Each instance's best member over the features' two principal components. None if those do not vary."""
    scenario = evaluation.scenario
    columns = evaluation.scenario.columns_of()
    shares = percentiles(scenario.features[:, columns], scenario.features[:, columns])
    places, spreads, directions = np.linalg.svd(shares - shares.mean(axis=0), full_matrices=False)
    members = np.array([scenario.algorithms.index(member.name) for member in evaluation.portfolio])
    if len(members) < 2 or len(spreads) < 2 or spreads[1] < 1e-9:
        return None
    costs = scenario.costs[:, members]
    winners = members[costs.argmin(axis=1)]
    leads = costs[:, 0] - costs.min(axis=1)
    large = np.quantile(leads[leads > 0], 0.9) if leads.any() else 1.0
    gaps = scenario.runs[np.arange(len(winners)), winners] - scenario.runs[:, members[0]]

    def label(axis: int) -> str:
        strongest = np.argsort(-np.abs(directions[axis]), kind="stable")[:_FEATURES_NAMED]
        named = ((directions[axis, k] > 0, printable(scenario.feature_names[columns[k]], 22)) for k in strongest)
        return ", ".join(f"{'higher' if rises else 'lower'} {name}" for rises, name in named) + " →"

    def draw(axes: Axes) -> None:
        areas = 1 + (_LARGEST_DOT - 1) * np.minimum(leads / large, 1)
        _scatter(axes, evaluation, places[:, :2], winners, areas, np.where((gaps > 0).any(axis=1), 0.25, 0.8))
        axes.set(xlabel=label(0), ylabel=label(1), xticks=[], yticks=[])

    caption = (
        f"Where each member wins, on all {len(winners):,} instances. Similar instances lie close together: the axes "
        "are the two principal components of the features' ranks, named for their strongest features. A larger dot is "
        f"a larger lead over {evaluation.portfolio[0].name}"
    )
    if scenario.runs.shape[2] > 1:
        caption += ", and a pale one a lead that does not hold on every seed"
    caption += ". A selector can learn a region of one colour, but not a mixture."
    return chart(draw, caption, height=4.4)


def picks_map(evaluation: Evaluation) -> Chart:
    """The held-out picks over the two most important features."""
    scenario = evaluation.scenario
    names = leading_features(evaluation)[:2]
    places = scenario.features[evaluation.tested][:, [scenario.feature_names.index(name) for name in names]]

    def draw(axes: Axes) -> None:
        alike = np.ones(len(places))
        _scatter(axes, evaluation, places, evaluation.picks[SELECTOR], alike, 0.75 * alike)
        axes.set(xscale=_scale_for(places[:, 0]), yscale=_scale_for(places[:, 1]))
        axes.set(xlabel=printable(names[0]), ylabel=printable(names[1], 40))

    return chart(draw, "The member picked for each held-out instance, over the two most important features.")


def _scatter(axes: Axes, evaluation: Evaluation, places: Floats, columns: Ints, areas: Floats, alphas: Floats) -> None:
    """A member has the same colour and marker in every map."""
    names = np.array(evaluation.scenario.algorithms)[columns]
    shown = [member.name for member in evaluation.portfolio[: len(_MARKERS)]]
    series = [*((name, names == name) for name in shown), ("others", ~np.isin(names, shown))]
    size = 28 if len(places) < 400 else 12
    dots = []
    labels = []
    for (name, rows), shade, marker in zip(series, PALETTE, _MARKERS + ".", strict=False):
        if rows.any():
            x, y = places[rows].T
            shades = [to_rgba(shade, alpha) for alpha in alphas[rows]]
            axes.scatter(x, y, size * areas[rows], color=shades, marker=marker, linewidths=0)
            dots.append(Line2D([], [], color=shade, marker=marker, linestyle=""))
            labels.append(f"{printable(name, 24)} ({rows.sum()})")
    axes.legend(dots, labels, loc="upper left", bbox_to_anchor=(1, 1))


def _scale_for(values: Floats) -> str:
    known = values[~np.isnan(values)]
    return "log" if len(known) and known.min() > 0 and known.max() > 10 * np.median(known) else "linear"
