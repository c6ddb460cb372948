"""What a report shows under the gap objective: the times and the gaps that the gap score combines."""

import numpy as np

from experiments.report.blocks import Table
from gcsched.support.array_types import Floats
from portfolio.data.scenario import DEFAULT
from portfolio.evaluation.evaluate import Evaluation
from portfolio.evaluation.head_to_head import Side, side_of
from portfolio.evaluation.headline import format_percent, format_seconds
from tuning.objectives.gap import LARGEST_RATIO

_NOTHING = "–"


def gap_table(evaluation: Evaluation) -> Table:
    """Return a table of each contender's held-out runs: how many were solved, how fast, and what gap was left."""
    scenario = evaluation.scenario
    sides = {
        label: side_of(label, scenario, evaluation.tested, evaluation.picks, evaluation.runtimes)
        for label in evaluation.comparison.contenders
        if label in evaluation.runtimes
    }
    rows = []
    for label, side in sides.items():
        ratio = _NOTHING
        if DEFAULT in sides:
            ratios = _gap_scores(side, evaluation) / _gap_scores(sides[DEFAULT], evaluation)
            held = np.clip(ratios, 1 / LARGEST_RATIO, LARGEST_RATIO)
            ratio = f"{np.exp(np.nanmean(np.log(held))):.3f}×"
        rows.append([label, *_times_and_gaps(side), ratio])
    columns = ["", "Runs solved", "Median time of those", "Median gap of the others", "Gap score ÷ the default's"]
    caption = (
        "Times and gaps of the held-out runs. The last column is a geometric mean in which each run's ratio is held "
        f"between {1 / LARGEST_RATIO:g} and {LARGEST_RATIO:g}, so that one lucky solve cannot decide it."
    )
    return Table(columns, rows, caption)


def _gap_scores(side: Side, evaluation: Evaluation) -> Floats:
    cutoff = evaluation.scenario.cutoff
    target = evaluation.scenario.measure.target_gap
    assert side.gaps is not None and cutoff is not None and target is not None
    seconds = np.maximum(side.seconds(cutoff), np.finfo(float).eps)  # No score may be 0, as scores are divided.
    return np.asarray(np.maximum(side.gaps, target) * seconds / cutoff)


def _times_and_gaps(side: Side) -> list[str]:
    assert side.gaps is not None
    times = side.values[np.isfinite(side.values)]
    gaps = side.gaps[np.isinf(side.values)]
    return [
        f"{len(times):,} of {side.runs:,}",
        format_seconds(float(np.median(times))) if len(times) else _NOTHING,
        format_percent(float(np.median(gaps))) if len(gaps) else _NOTHING,
    ]
