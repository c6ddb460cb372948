"""The one plot of a report's first screen: how many instances reach each time, gap or cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from experiments.report.blocks import PALETTE, Chart, chart
from gcsched.support.array_types import Floats
from gcsched.support.text import printable
from portfolio.data.scenario import format_number
from portfolio.evaluation.comparison import SELECTOR
from portfolio.evaluation.head_to_head import HeadToHead, Side
from portfolio.evaluation.headline import format_percent, format_seconds
from tuning.cost_scale import TIME_SHIFT

_MARGIN = 1.5
_LEAST_EXCESS = 1e-4
_LEGEND_WIDTH = 48


class Curve(NamedTuple):
    """A contender's quantity by instance and seed. NaN marks a seed that was not run."""

    title: str
    values: Floats

    def counts(self, thresholds: Floats) -> Floats:
        """Return the number of instances at or below each threshold, as a mean over the seeds."""
        was_run = ~np.isnan(self.values)
        weights = (was_run / was_run.sum(axis=1, keepdims=True))[was_run]
        values = self.values[was_run]
        order = np.argsort(values)
        totals = np.concatenate([[0.0], np.cumsum(weights[order])])
        return np.asarray(totals[np.searchsorted(values[order], thresholds, side="right")])


@dataclass(frozen=True)
class Profile:
    """For two contenders, the distribution of a quantity of which less is better. A higher curve is the better one.

    Attributes:
        curves: The challenger's, and then the baseline's.
        heading: What is counted, in words that a threshold completes: "Models solved within".
        span: The least and the greatest threshold to show.
    """

    curves: list[Curve]
    heading: str
    span: tuple[float, float]
    format: Callable[[float], str]
    caption: str
    is_logarithmic: bool = True

    @property
    def instances(self) -> int:
        """The count that a curve can reach."""
        return len(self.curves[0].values)

    def thresholds(self, count: int) -> Floats:
        """Return so many thresholds, evenly spread over the span."""
        spread = np.geomspace if self.is_logarithmic else np.linspace
        return np.asarray(spread(*self.span, count))


def profile_of(contest: HeadToHead) -> Profile:
    """Return the instances solved over time, the gaps left, or the distances from the best result."""
    if contest.scenario.measure.kind != "runtime":
        return _cost_profile(contest)
    return _gap_profile(contest) if contest.is_about_gaps else _time_profile(contest)


def first_plot(profile: Profile) -> Chart:
    """Draw a profile, small enough to be read on a phone."""
    low, high = profile.span
    thresholds = profile.thresholds(400)

    def draw(axes: Axes) -> None:
        challenger, baseline = (curve.counts(thresholds) for curve in profile.curves)
        lines = axes.step(thresholds, challenger, where="post", color=PALETTE[0], lw=2.6)
        lines += axes.step(thresholds, baseline, where="post", color=PALETTE[1], lw=1.5, ls="--")
        if profile.is_logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,), numticks=8))
            axes.xaxis.set_minor_formatter(NullFormatter())
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: profile.format(value)))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_xlim(low, high)
        axes.set_ylim(-0.03 * profile.instances, 1.04 * profile.instances)
        axes.set_xlabel(f"{printable(profile.heading)} …")
        titles = [printable(curve.title, _LEGEND_WIDTH) for curve in profile.curves]
        columns = 2 if sum(map(len, titles)) <= _LEGEND_WIDTH else 1
        axes.legend(lines, titles, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0)

    return chart(draw, profile.caption, width=4.9, height=2.6)


def _time_profile(contest: HeadToHead) -> Profile:
    cutoff = contest.scenario.cutoff
    assert cutoff is not None
    curves = _curves(contest, lambda side: side.values)
    seconds = _finite(curves)
    end = cutoff
    if not contest.challenger.timeouts and not contest.baseline.timeouts:
        last = _MARGIN * max(seconds.max(), TIME_SHIFT)
        end = last if _MARGIN * last < cutoff else cutoff
    start = min(max(seconds.min(initial=end) / _MARGIN, end * 1e-5), end / 10)
    caption = _caption(contest)
    return Profile(curves, f"{_rows(contest).capitalize()} solved within", (start, end), format_seconds, caption)


def _gap_profile(contest: HeadToHead) -> Profile:
    scenario = contest.scenario
    assert scenario.cutoff is not None and scenario.measure.target_gap is not None
    curves = _curves(contest, lambda side: np.asarray(side.gaps))
    gaps = _finite(curves)
    end = min(_MARGIN * gaps.max(), 1.0)
    start = min(max(gaps.min() / _MARGIN, scenario.measure.target_gap), end / 5)
    caption = _caption(contest)
    return Profile(
        curves, f"{_rows(contest).capitalize()} with a gap of at most", (start, end), format_percent, caption
    )


def _cost_profile(contest: HeadToHead) -> Profile:
    """Costs differ in size from instance to instance, so each is shown as its distance from the instance's best."""
    scenario = contest.scenario
    best = np.nanmin(scenario.runs[contest.tested], axis=(1, 2))
    for side in (contest.challenger, contest.baseline):
        best = np.minimum(best, np.nanmin(side.values, axis=1))
    curves = _curves(contest, lambda side: side.values - best[:, None])
    name = scenario.measure.name if scenario.measure.kind == "cost" else scenario.wording.cost or "result"
    heading = f"{_rows(contest).capitalize()} off the best {name} by at most"
    if scenario.measure.kind == "cost":
        end = 1.05 * float(_finite(curves).max()) or 1.0
        return Profile(curves, heading, (0.0, end), format_number, _caption(contest), is_logarithmic=False)
    curves = [Curve(title, np.expm1(np.minimum(logs, 100.0))) for title, logs in curves]
    excesses = _finite(curves)
    end = _MARGIN * max(excesses.max(), 10 * _LEAST_EXCESS)
    start = min(max(excesses.min() / _MARGIN, end / 3000), end / 10)
    return Profile(curves, heading, (start, end), format_percent, _caption(contest))


def _curves(contest: HeadToHead, quantity: Callable[[Side], Floats]) -> list[Curve]:
    return [Curve(side.title, quantity(side)) for side in (contest.challenger, contest.baseline)]


def _finite(curves: list[Curve]) -> Floats:
    together = np.concatenate([curve.values.ravel() for curve in curves])
    return np.asarray(together[np.isfinite(together)])


def _rows(contest: HeadToHead) -> str:
    """The plural noun for what a curve counts."""
    return "runs" if contest.scenario.repeats else f"{contest.scenario.wording.instance}s"


def _caption(contest: HeadToHead) -> str:
    scenario = contest.scenario
    sentences = ["A higher curve is better."]
    if contest.challenger.runs > len(contest.tested):
        sentences.append("Counts are means over the seeds.")
    has_feature_times = any(step.seconds is not None and step.seconds.any() for step in scenario.steps_of())
    is_charged = scenario.measure.kind == "runtime" or next(iter(scenario.feature_sets)) in scenario.charged_runs
    if contest.challenger.label == SELECTOR and has_feature_times and is_charged:
        sentences.append("The selector pays for the time that it takes to choose.")
    return " ".join(sentences)
