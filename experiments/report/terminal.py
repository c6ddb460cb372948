"""The report's first screen and its table of results, for the terminal."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from experiments.report.first_plot import Profile, profile_of
from experiments.report.sections import over_default_table, results_table
from gcsched.support.text import printable
from portfolio.evaluation.evaluate import Evaluation

_LONGEST_SENTENCE = 2000
_SHOWN_COLUMNS = (0, 1, 2, 3, 5)
_PLOT_ROWS = 4
_BAR_WIDTH = 16


def print_summary(evaluation: Evaluation) -> None:
    """Print the result, what to run and a plot, and then the tests behind them, on standard output."""
    console = Console(markup=False, highlight=False, emoji=False)
    verdict = evaluation.verdict
    console.print(printable(verdict.headline, _LONGEST_SENTENCE), style="bold")
    console.print()
    console.print(printable(verdict.action, _LONGEST_SENTENCE))
    # A command or a path must stay on one line, so that it can be copied.
    for command in filter(None, (verdict.call, verdict.command)):
        console.print(f"  {printable(command, _LONGEST_SENTENCE)}", soft_wrap=True)
    if verdict.options:
        console.print(printable(verdict.options, _LONGEST_SENTENCE), soft_wrap=True)
    for caveat in verdict.caveats:
        console.print(printable(caveat, _LONGEST_SENTENCE))
    console.print()
    console.print(_bars(profile_of(evaluation.head_to_head), "#" if console.options.ascii_only else "█"))
    console.print(printable(verdict.figures, _LONGEST_SENTENCE))
    console.print()
    console.print(_results(evaluation))


def _bars(profile: Profile, mark: str) -> Table:
    """The first screen's plot, as a pair of bars for each of a few thresholds."""
    thresholds = _round_thresholds(profile)
    titles = (Column(printable(curve.title), overflow="fold") for curve in profile.curves)
    table = Table(Column(printable(profile.heading), justify="right"), *titles, box=None, pad_edge=False)
    counts = np.column_stack([curve.counts(thresholds) for curve in profile.curves])
    for threshold, row in zip(thresholds, counts, strict=True):
        bars = [f"{mark * round(_BAR_WIDTH * count / profile.instances)} {round(count, 1):,g}".strip() for count in row]
        table.add_row(profile.format(threshold), *bars)
    return table


def _round_thresholds(profile: Profile) -> np.ndarray:
    """The span's start is left out, as few instances reach it. Its end, which may be the cutoff, is not rounded."""
    *inner, end = profile.thresholds(_PLOT_ROWS + 1)[1:]
    rounded = {float(f"{threshold:.1g}") for threshold in inner}
    return np.array([*sorted(threshold for threshold in rounded if threshold < end), end])


def _results(evaluation: Evaluation) -> Table:
    results = over_default_table(evaluation) or results_table(evaluation)
    columns = (
        Column(results.columns[index], justify="right" if index else "left", overflow="fold", no_wrap=index > 0)
        for index in _SHOWN_COLUMNS
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.caption = printable(results.caption, _LONGEST_SENTENCE)
    table.caption_justify = "left"
    for row in results.rows:
        table.add_row(*(printable(row[index]) for index in _SHOWN_COLUMNS))
    return table
