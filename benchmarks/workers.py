"""How much of the workers' time goes to the solver, and what a second worker gains."""

import tempfile
import time
from pathlib import Path

import pandas as pd

from gcsched.config import NAMED
from gcsched.generate import generate_days
from gcsched.model.instance import Instance
from gcsched.solver import greedy
from gcsched.support.command import run
from tuning.formats.days import pack_day
from tuning.runs import RunRequest
from tuning.study.run_table import run_table
from tuning.study.study import Study
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import Settings
from tuning.workers.runner import Runner

CUTOFF = 2.0
_TUNING_BUDGET = 78.0
_CONFIGS = ("table2-1", "table2-2", "table2-3", "table2-9")


def fill_matrix(folder: Path, days: list[Instance], workers: int) -> tuple[float, pd.DataFrame]:
    """The wall time, with the workers' start, of a fixed matrix made as the portfolio stage makes its own."""
    with Study.open(folder, stage="portfolio") as study, Runner(study, workers) as runner:
        study.add(list(map(pack_day, days)))
        entries = study.instances()
        started = time.monotonic()
        runner.run_all([RunRequest(NAMED[name], entry.name, 0, CUTOFF) for entry in entries for name in _CONFIGS])
        return time.monotonic() - started, run_table(study)


def tune_briefly(folder: Path, days: list[Instance]) -> tuple[float, pd.DataFrame]:
    """The wall time of a whole tuning stage on two workers: start, search and race."""
    with Study.open(folder, stage="instances") as study, Runner(study, 2) as runner:
        study.add(list(map(pack_day, days)))
        settings = Settings("paper", seed=0, instances=4, rounds=1)
        tune_study(study, runner, settings, budget=_TUNING_BUDGET, cutoff=CUTOFF)
        return study.clock.spent("tuning"), run_table(study)


def main() -> None:
    """Time 2 s runs on one and on two workers. It needs two idle cores and takes about two and a half minutes."""
    # The latest days, so that runs use their whole cutoff rather than stop at zero tardiness.
    days = sorted(generate_days(20), key=lambda day: -greedy(day).total_tardiness)[:5]
    with tempfile.TemporaryDirectory() as folder:
        measured = {
            ("Tuning", 2): tune_briefly(Path(folder, "tuning"), days),
            ("Matrix", 2): fill_matrix(Path(folder, "two"), days, 2),
            ("Matrix", 1): fill_matrix(Path(folder, "one"), days, 1),
        }
    print("| Work | Workers | Runs | Wall time | Solver CPU time over workers × wall time |\n|---|---|---|---|---|")
    for (work, workers), (seconds, runs) in measured.items():
        share = runs["cpu_seconds"].sum() / (workers * seconds)
        print(f"| {work} | {workers} | {len(runs)} | {seconds:.1f} s | {share:.1%} |")
    speed_up = measured["Matrix", 1][0] / measured["Matrix", 2][0]
    print(f"\nTwo workers fill the matrix {speed_up:.2f} times as fast as one.")


if __name__ == "__main__":
    run(main, "python -m benchmarks.workers")
