"""What `python -m portfolio.solve` does with a ready-made solver's file."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gcsched.errors import InputError, RunError
from tuning.options import FixedOption, SolverOption, ThreadsOption, option_pairs


@dataclass(frozen=True)
class ReadyFlags:
    """The options that run a solver without a study."""

    solver: SolverOption = None
    option: FixedOption = None
    threads: ThreadsOption = None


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

    fixed = option_pairs(flags.option)
    found = solve_file(
        file, model, solver=flags.solver, options=fixed, threads=flags.threads, on_choice=announce, **options
    )
    for failure in found.failures:
        print_lines(f"warning: {failure}", sys.stderr)
    if found.status == "unknown":
        raise RunError(f"{file}: no solution or proof was found in time; give a longer --time-limit")
    objective = "" if found.objective is None else f", with an objective of {found.objective:.12g}"
    checked = " The solution has been checked against the model." * (found.values is not None)
    print_lines(f"{found.status.capitalize()}{objective}, by {found.member} in {found.seconds:.2f}s.{checked}")
    for path in out:
        found.write(path)
        print_lines(f"Wrote {path}")
