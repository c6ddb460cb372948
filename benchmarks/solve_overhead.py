"""`python -m benchmarks.solve_overhead`: what `solve_file` and `portfolio.solve` add to the solver's own time."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
import psutil
from typer import Argument, Option

from benchmarks.plain_calls import SOLVERS
from benchmarks.tables import header, ratio_interval, row
from gcsched.support.array_types import Floats
from gcsched.support.command import run
from portfolio import choose_solver, solve_file
from portfolio.solver_choice import Step
from tuning.backends.setting import SolverSetting
from tuning.fork_server import ForkServer
from tuning.formats.model_files import ModelFiles
from tuning.problems.generators import FAMILIES
from tuning.problems.linear_model import LinearModel
from tuning.problems.mip_files.mps_writer import mps_lines

_ALLOWED_SECONDS = 0.03
_ALLOWED_SHARE = 0.1
_PLAIN_HIGHS = Step("highs", "highs", {})
_ENTRIES_IN_A_COLUMN = 10


def main(
    model: Annotated[Path, Argument(help="The model folder of a study of ready-made solvers, such as the demo's.")],
    instances: Annotated[
        Path | None, Option(metavar="DIR", help="MPS files. Default: new models of the demo's families.")
    ] = None,
    count: Annotated[int, Option(min=1, metavar="N", help="How many new models to make of each family.")] = 6,
    nonzeros: Annotated[int, Option(min=0, metavar="N", help="The size of the large LP, or 0 for none.")] = 1_000_000,
    repeats: Annotated[int, Option(min=1, metavar="N", help="Runs of the large LP, and of the command.")] = 5,
    cpu: Annotated[bool, Option("--cpu", help="Count the CPU time of all processes, for a loaded machine.")] = False,
) -> None:
    """Time each call beside the same solver and options in a warm process that reads the file itself."""
    timer = _Timer(_cpu_seconds if cpu else time.perf_counter)
    header("Call", "Runs", "Mean", "Solver alone", "Added", "Added ÷ (30 ms + a tenth)", "Ratio to the solver alone")
    with TemporaryDirectory(prefix="gcsched-") as folder:
        files = ModelFiles().find([instances]) if instances else _new_models(Path(folder), count)
        choices = {file: choose_solver(file, model) for file in files}
        for file in {choice.member: file for file, choice in choices.items()}.values():
            solve_file(file, model)
            timer.plain(file, choices[file].steps)
        timer.plain(files[0], [_PLAIN_HIGHS])
        table = []
        for file, choice in choices.items():
            call = timer.seconds(partial(solve_file, file, model))
            table.append((call, timer.plain(file, choice.steps), timer.plain(file, [_PLAIN_HIGHS])))
        calls, alone, highs = np.array(table).T
        _report("`solve_file` with the selector", calls, alone)
        if nonzeros:
            large = _large_lp(Path(folder, "large.mps"), nonzeros)
            call_large = partial(solve_file, large, solver="highs")
            pairs = [(timer.seconds(call_large), timer.plain(large, [_PLAIN_HIGHS])) for _ in range(repeats)]
            _report(f"`solve_file` with HiGHS, an LP of {nonzeros:,} nonzeros", *np.array(pairs).T)
        timer.clock = time.perf_counter  # Nobody is told the CPU time of a helper that ends after its command.
        commands: dict[str, Path] = {}
        for file, choice in choices.items():
            commands.setdefault(choice.steps[-1].solver, file)
        for solver, file in commands.items():
            words = [sys.executable, "-m", "portfolio.solve", str(file), "--model", str(model)]
            command = partial(subprocess.run, words, check=True, capture_output=True)
            pairs = [(timer.seconds(command), timer.plain(file, choices[file].steps)) for _ in range(repeats)]
            _report(f"`portfolio.solve`, which picks {solver}, by the clock", *np.array(pairs).T, is_warm=False)
    print(f"\nThe whole call ÷ plain HiGHS, total time: {ratio_interval(calls, highs)}")
    print(f"The same in the geometric mean: {ratio_interval(np.log(calls), np.log(highs), of_logs=True)}")
    print(f"Models that counted as strangers: {sum(choice.is_stranger for choice in choices.values())}")


def _report(label: str, calls: Floats, alone: Floats, *, is_warm: bool = True) -> None:
    added = calls - alone
    against_allowance = ratio_interval(added, _ALLOWED_SECONDS + _ALLOWED_SHARE * alone) if is_warm else ""
    means = [f"{1000 * seconds.mean():,.0f} ms" for seconds in (calls, alone, added)]
    row(label, len(calls), *means, against_allowance, ratio_interval(calls, alone))


class _Timer:
    """Each plain solver has a process of its own, as two may not load into one."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self._servers: dict[str, ForkServer] = {}

    def seconds(self, call: Callable[[], object]) -> float:
        started = self.clock()
        call()
        return self.clock() - started

    def plain(self, file: Path, steps: Sequence[Step]) -> float:
        """Return the time of these steps, with each solver called as its own users call it."""
        started = self.clock()
        for step in steps:
            setting = SolverSetting(step.solver, step.config)
            server = self._servers.setdefault(step.solver, ForkServer())
            if server.call(SOLVERS[step.solver], str(file), setting.options, step.seconds or 1e9):
                break
        return self.clock() - started


def _cpu_seconds() -> float:
    """The time of a child that has ended is counted by its parent."""
    own = psutil.Process()
    return float(sum(sum(process.cpu_times()[:4]) for process in (own, *own.children(recursive=True))))


def _new_models(folder: Path, count: int) -> list[Path]:
    files = []
    for family in FAMILIES[".mps"]:
        for number in range(count):
            files.append(folder / f"{family.__name__}-{number}.mps")
            files[-1].write_text(family(Random(f"new {number}")))
    return files


def _large_lp(path: Path, nonzeros: int) -> Path:
    """Write a packing LP with a banded matrix. It is easy for its size, so that any overhead shows."""
    random = np.random.default_rng(0)
    column_count = nonzeros // _ENTRIES_IN_A_COLUMN
    row_count = max(column_count // 10, _ENTRIES_IN_A_COLUMN)
    columns = np.repeat(np.arange(column_count), _ENTRIES_IN_A_COLUMN)
    rows = (columns // 10 + np.tile(np.arange(_ENTRIES_IN_A_COLUMN), column_count)) % row_count
    model = LinearModel(
        costs=-random.integers(1, 100, column_count).astype(float),
        lower=np.zeros(column_count),
        upper=np.ones(column_count),
        is_integer=np.zeros(column_count, bool),
        is_semi=np.zeros(column_count, bool),
        row_lower=np.full(row_count, -np.inf),
        row_upper=random.integers(200, 400, row_count).astype(float),
        rows=rows,
        columns=columns,
        entries=random.integers(1, 20, len(rows)).astype(float),
        column_names=[f"x{column}" for column in range(column_count)],
        row_names=[f"r{number}" for number in range(row_count)],
    )
    with path.open("w") as file:
        file.writelines(mps_lines(model))
    return path


if __name__ == "__main__":
    run(main, "python -m benchmarks.solve_overhead")
