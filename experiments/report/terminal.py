"""The report in a few lines, for the terminal."""

from rich import box
from rich.console import Console
from rich.table import Column, Table

from experiments.report.sections import results_table, runtimes_table
from gcsched.support.text import printable
from portfolio.evaluation.evaluate import Evaluation

_LONGEST_SENTENCE = 2000
_GAIN_INTERVAL = 4


def print_summary(evaluation: Evaluation) -> None:
    """Print the verdict and each contender's cost on standard output."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(printable(evaluation.verdict.headline, _LONGEST_SENTENCE), style="bold")
    if command := evaluation.verdict.command:
        console.print(f"  {printable(command, _LONGEST_SENTENCE)}", soft_wrap=True)
    for sentence in evaluation.verdict.details:
        console.print(printable(sentence, _LONGEST_SENTENCE))
    results = results_table(evaluation)
    shown = [index for index in range(len(results.columns)) if index != _GAIN_INTERVAL]
    columns = (
        Column(results.columns[index], justify="right" if index else "left", overflow="fold", no_wrap=index > 0)
        for index in shown
    )
    table = Table(*columns, box=box.SIMPLE_HEAD)
    for row in results.rows:
        table.add_row(*(printable(row[index]) for index in shown))
    console.print(table)
    if times := runtimes_table(evaluation):
        table = Table(
            *(Column(name, justify="right" if name else "left") for name in times.columns), box=box.SIMPLE_HEAD
        )
        for row in times.rows:
            table.add_row(*map(printable, row))
        console.print(table)
