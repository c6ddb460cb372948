"""What a report adds under the gap objective: the times and the gaps that the gap score combines."""

from collections.abc import Sequence
from statistics import median

from experiments.report.blocks import Section, Table
from gcsched.model.result import Trace
from portfolio.data.scenario import DEFAULT, format_number
from portfolio.evaluation.comparison import SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.cost_matrix import Matrix
from tuning.objectives.gap import LARGEST_RATIO

_NOTHING = "–"


def gap_section(matrix: Matrix, evaluation: Evaluation) -> Section:
    """Return a table of each contender's held-out runs: how many were solved, how fast, and what gap was left."""
    runs: dict[str, list[Trace]] = {}
    for label, picks in evaluation.picks.items():
        if label in (SELECTOR, SINGLE_BEST, VIRTUAL_BEST, DEFAULT):
            cells = [matrix.traces[row][column] for row, column in zip(evaluation.tested, picks, strict=True)]
            runs[label] = [trace for cell in cells for trace in cell]
    rows = []
    for label, traces in runs.items():
        ratio = _NOTHING
        if DEFAULT in runs:
            costs = [(own[-1][1], default[-1][1], 0.0) for own, default in zip(traces, runs[DEFAULT], strict=True)]
            ratio = f"{matrix.objective.ratio(costs):.3f}"
        rows.append([label, *_times_and_gaps(traces, evaluation.scenario.measure.target_gap or 0.0), ratio])
    columns = ["", "Runs solved", "Median time of those, s", "Median gap of the others", "Gap score ÷ the default's"]
    caption = (
        "The runs on the held-out instances, without the time for features. The last column is a geometric mean in "
        f"which each run's ratio is held between {1 / LARGEST_RATIO:g} and {LARGEST_RATIO:g}, so that one lucky solve "
        "cannot decide it. The costs elsewhere in this report have no such limit."
    )
    return Section("Times and gaps", [Table(columns, rows, caption)])


def _times_and_gaps(traces: Sequence[Trace], target_gap: float) -> list[str]:
    """A solved run's trace has its time and a gap score below the floor. An unsolved run's gap score is its gap."""
    ends = [trace[-1] for trace in traces]
    times = [seconds for seconds, score in ends if score <= target_gap]
    gaps = [score for _, score in ends if score > target_gap]
    return [
        f"{len(times)} of {len(ends)}",
        format_number(median(times)) if times else _NOTHING,
        f"{100 * median(gaps):.3g}%" if gaps else _NOTHING,
    ]
