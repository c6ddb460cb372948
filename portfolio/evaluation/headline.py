"""A report's first sentence, and the figures that stand behind it, for a reader who has ten seconds."""

import math

import numpy as np

from gcsched.support.text import counted
from portfolio.data.scenario import DEFAULT, format_number
from portfolio.evaluation.comparison import GEOMETRIC, SINGLE_BEST
from portfolio.evaluation.head_to_head import HeadToHead, Side
from tuning.runs import NO_CUTOFF

_LEAST_CHANGE = 0.005
"""A ratio that is nearer to 1 than this is called a draw."""


def headline(contest: HeadToHead, *, advises_baseline: bool, is_clearly_behind: bool) -> str:
    """Return what the advice gains over the baseline on held-out runs, or else that the baseline stands."""
    baseline = contest.baseline.title
    if contest.baseline.label == SINGLE_BEST and baseline in contest.scenario.algorithms:
        baseline = f"the best single algorithm ({baseline})"
    place = describe_test_set(contest)
    if advises_baseline and contest.baseline.label == SINGLE_BEST:
        return f"Choosing for each {contest.scenario.wording.instance} does not clearly beat {baseline} on {place}."
    if advises_baseline and is_clearly_behind:
        return f"All that this study offers is worse than {baseline} on {place}."
    if advises_baseline:
        return f"Nothing in this study clearly beats {baseline} on {place}."
    if contest.scenario.measure.kind != "runtime":
        return f"{_cost_gain(contest)} {baseline} on {place}."
    if _leads_with_gaps(contest):
        own = format_percent(_median_gap(contest.challenger))
        other = format_percent(_median_gap(contest.baseline))
        ratio = _format_ratio(contest.gap_ratio())
        return f"Leaves {ratio} of the gap of {baseline} on {place}: a median of {own} against {other}."
    return f"{_speed_gain(contest.speed_up())} {baseline} on {place}{_timeouts_clause(contest)}."


def figures(contest: HeadToHead) -> str:
    """Return the measured values behind the headline, with their units."""
    scenario = contest.scenario
    sentences = _runtime_figures(contest) if scenario.measure.kind == "runtime" else [_cost_figures(contest)]
    if scenario.wording.solvers > 1 and contest.baseline.label == DEFAULT:
        sentences.append(f"That default was the best of {scenario.wording.solvers} solvers' defaults.")
    return " ".join(sentences)


def describe_test_set(contest: HeadToHead) -> str:
    """Return what the held-out runs were made on, such as "50 unseen models" or "10 new seeds of monday"."""
    scenario = contest.scenario
    noun = scenario.wording.instance
    if scenario.repeats is None:
        return counted(len(contest.tested), f"unseen {noun}")
    names = {scenario.repeats[row] for row in contest.tested}
    if len(names) == 1:
        return f"{counted(len(contest.tested), 'new seed')} of {names.pop()}"
    return f"{counted(len(contest.tested), 'run')} of {counted(len(names), noun)} with new seeds"


def format_seconds(seconds: float) -> str:
    """Return a time with its unit, to three significant digits."""
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{_significant(seconds, 3)} s"


def format_percent(share: float) -> str:
    """Return a share as a percentage, to two significant digits."""
    return f"{_significant(100 * share, 2)}%"


def _significant(value: float, digits: int) -> str:
    """Unlike the format "g", this never gives an exponent."""
    return np.format_float_positional(value, precision=digits, unique=False, fractional=False, trim="-")


def _format_ratio(ratio: float) -> str:
    if ratio >= 10:
        return f"{ratio:,.0f}"
    return f"{ratio:.1f}" if ratio >= 2 else f"{ratio:.2f}"


def _leads_with_gaps(contest: HeadToHead) -> bool:
    """The headline is about the runs that are in the majority, unless only the other runs show the gain."""
    if contest.baseline.gaps is None:
        return False
    has_smaller_gaps = contest.gap_ratio() < 1 - _LEAST_CHANGE
    is_faster = contest.speed_up() > 1 + _LEAST_CHANGE
    if has_smaller_gaps != is_faster:
        return has_smaller_gaps
    return contest.is_about_gaps


def _median_gap(side: Side) -> float:
    assert side.gaps is not None
    return float(np.nanmedian(side.gaps))


def _speed_gain(speed_up: float) -> str:
    if math.isinf(speed_up):
        return "Takes no measurable time, unlike"
    if speed_up > 1 + _LEAST_CHANGE:
        return f"{_format_ratio(speed_up)} times as fast as"
    if speed_up < 1 - _LEAST_CHANGE:
        return f"Takes {_format_ratio(1 / speed_up)} times as long as" if speed_up else "Slower than"
    return "As fast as"


def _timeouts_clause(contest: HeadToHead) -> str:
    own = contest.challenger
    other = contest.baseline
    if not own.timeouts and not other.timeouts:
        return ""
    if own.runs != other.runs:
        return f"; {own.timeouts:,} of {own.runs:,} runs timed out, against {other.timeouts:,} of {other.runs:,}"
    of_runs = f" in {own.runs:,} runs" if own.runs > len(contest.tested) else ""
    if own.timeouts == other.timeouts:
        return f"; timeouts stayed at {own.timeouts:,}{of_runs}"
    change = "fell" if own.timeouts < other.timeouts else "rose"
    return f"; timeouts {change} from {other.timeouts:,} to {own.timeouts:,}{of_runs}"


def _cost_gain(contest: HeadToHead) -> str:
    scenario = contest.scenario
    measure = scenario.measure
    own, other = contest.mean_costs()
    if measure.kind == "cost":
        return f"A {measure.label} of {measure.format(own)}, against {measure.format(other)} with"
    if math.isclose(own, other, abs_tol=1e-9):
        return "Results as good as those of"
    change = format_percent(abs(math.expm1(min(own - other, 700.0))))
    if own < other and change == "100%":
        change = "99%"  # Rounding must not claim that nothing is left.
    if scenario.wording.cost:
        return f"{change} {'less' if own < other else 'more'} {scenario.wording.cost} than"
    return f"Results {change} {'better' if own < other else 'worse'} than those of"


def _runtime_figures(contest: HeadToHead) -> list[str]:
    scenario = contest.scenario
    assert scenario.cutoff is not None
    own = contest.challenger
    other = contest.baseline
    goal = ""
    if scenario.measure.target_gap is not None and (own.timeouts or other.timeouts):
        goal = f" to a gap of {format_percent(scenario.measure.target_gap)}"
    solved = (
        f"Within {format_seconds(scenario.cutoff)}, {own.title} solved {own.runs - own.timeouts:,} of "
        f"{counted(own.runs, 'run')}{goal}, against {other.runs - other.timeouts:,} for {other.title}."
    )
    sentences = [solved]
    if contest.is_about_gaps:
        median_gaps = " against ".join(format_percent(_median_gap(side)) for side in (own, other))
        sentences.append(f"The median gap at the end was {median_gaps}.")
    if own.timeouts == own.runs and other.timeouts == other.runs:
        return sentences
    means = [format_seconds(contest.mean_seconds(side, geometric=False)) for side in (own, other)]
    typical = [format_seconds(GEOMETRIC.show(contest.mean_seconds(side, geometric=True))) for side in (own, other)]
    times = f"The mean time was {' against '.join(means)}, and the geometric mean {' against '.join(typical)}"
    if own.timeouts or other.timeouts:
        times += ", with a timeout counted at the cutoff"
    return [*sentences, f"{times}."]


def _cost_figures(contest: HeadToHead) -> str:
    scenario = contest.scenario
    measure = scenario.measure
    challenger = contest.challenger.title
    baseline = contest.baseline.title
    own, other = contest.mean_costs()
    if measure.kind == "cost":
        direction = "Higher" if measure.maximize else "Lower"
        return (
            f"The {measure.label} is {measure.format(own)} with {challenger} and {measure.format(other)} with "
            f"{baseline}. {direction} is better."
        )
    gains = np.nanmean(contest.baseline.values, axis=1) - np.nanmean(contest.challenger.values, axis=1)
    rows = "run" if scenario.repeats else scenario.wording.instance
    limit = ""
    if scenario.cutoff is not None and scenario.cutoff != NO_CUTOFF:
        limit = f" in runs of {format_seconds(scenario.cutoff)}"
    if not gains.any():
        return f"Against {baseline}{limit}, {challenger} did the same on every {rows}."
    ratio = format_number(math.exp(min(own - other, 700.0)))
    return (
        f"Against {baseline}{limit}, {challenger} did better on {counted(int((gains > 0).sum()), rows)}, worse on "
        f"{int((gains < 0).sum()):,} and the same on {int((gains == 0).sum()):,}. In the geometric mean, its "
        f"{scenario.wording.cost or 'cost'} was {ratio} times as high."
    )
