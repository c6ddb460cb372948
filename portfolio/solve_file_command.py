"""What `python -m portfolio.solve` does with a ready-made solver's file."""

import signal
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gcsched.errors import InputError, RunError
from gcsched.support.command import INTERRUPTED
from portfolio.solve_progress import ProgressLine, format_gap
from tuning.options import FixedOption, GapOption, SolverOption, ThreadsOption, option_pairs
from tuning.results import DEFAULT_GAP

if TYPE_CHECKING:
    from portfolio.solution import Solution


@dataclass(frozen=True)
class ReadyFlags:
    """The options that only the ready-made solvers take."""

    solver: SolverOption = None
    option: FixedOption = None
    threads: ThreadsOption = None
    gap: GapOption = None


def is_for_solvers(file: Path, flags: ReadyFlags) -> bool:
    """Whether the file's name or a flag says that this is no day."""
    from tuning.problems.model_file import kind_of

    return any(vars(flags).values()) or kind_of(file.name) is not None


def solve_and_write(file: Path, model: Path | None, flags: ReadyFlags, out: list[Path], **options: Any) -> None:
    """Say what runs, solve, and write the solution to each file of `out`."""
    from gcsched.support.files import check_writable
    from gcsched.support.text import print_lines
    from portfolio.file_solving import solve_file
    from portfolio.solver_choice import SolverChoice

    for path in out:
        check_writable(path)
        if path.exists() and file.exists() and path.samefile(file):
            raise InputError(f"--out: {path} is the instance itself")

    def announce(choice: SolverChoice) -> None:
        print_lines(choice.describe(options["workers"]))
        sys.stdout.flush()

    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # a terminal that closes counts as Ctrl-C
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    options |= {"solver": flags.solver, "options": option_pairs(flags.option), "threads": flags.threads}
    with closing(ProgressLine()) as line:
        found = solve_file(
            file, model, gap=flags.gap, duals=False, on_choice=announce, on_progress=line.show, **options
        )
    if found.status != "unknown":
        for path in out:  # before any printing, which fails once the terminal has closed
            found.write(path)
    for failure in found.failures:
        print_lines(f"warning: {failure}", sys.stderr)
    if found.status == "unknown":
        bound = "" if found.bound is None else f". The bound is {found.bound:.12g}."
        raise RunError(f"{file}: {_why_nothing_was_found(found)}{bound}")
    print_lines(_describe(found))
    for path in out:
        print_lines(f"Wrote {path}")
    if found.interrupted:
        raise typer.Exit(INTERRUPTED)


def _why_nothing_was_found(found: "Solution") -> str:
    from tuning.backends.job import TIME_LIMIT

    if found.limit == TIME_LIMIT:
        return "no solution or proof was found in time; give a longer --time-limit"
    return f"{found.member} stopped at its {found.limit} before it had a solution or a proof"


def _describe(found: "Solution") -> str:
    result = found.status.capitalize()
    if found.status == "optimal" and found.bound is not None and found.gap > DEFAULT_GAP:
        result += " within the target gap"
    if found.objective is not None:
        result += f", with an objective of {found.objective:.12g}"
    sentences = [f"{result}, by {found.member} in {found.seconds:.2f}s."]
    if found.values is not None:
        sentences.append("The solution has been checked against the model.")
    if found.bound is not None:
        sentences.append(f"The bound is {found.bound:.12g}, which leaves a gap of {format_gap(found.gap)}.")
    elif found.status == "feasible":
        sentences.append("No bound is known, so the gap is 100%.")
    if found.interrupted and found.status == "feasible":
        sentences.append("The solve was interrupted, and this is the best solution so far.")
    elif found.limit:
        sentences.append(f"The solver stopped at its {found.limit}.")
    return " ".join(sentences)
