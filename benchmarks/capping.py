"""What adaptive capping saves in a real study: a sample of its capped runs is made again, up to the cutoff."""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from benchmarks.study_copy import scratch_copy
from benchmarks.tables import header, ratio_interval, row
from gcsched.support.command import run
from tuning.runs import FIRST_SEED, RACE_SEEDS, RunRequest
from tuning.study.run_table import run_table


def main(
    folder: Annotated[Path, Argument(metavar="STUDY", help="A study of a timed objective. It is left unchanged.")],
    sample: Annotated[int, Option(min=2, metavar="N", help="Capped runs to make again, of each step.")] = 100,
    parallel: Annotated[int, Option(min=1, metavar="N", help="Runs at once.")] = 1,
) -> None:
    """Print the solver time that the same runs would take without caps. Intervals are over the sample."""
    header("Step", "Runs", "Capped", "Time without caps ÷ with them")
    with scratch_copy(folder, parallel) as (study, runner):
        table = run_table(study)
        steps = {"Races": table[table["seed"].isin(RACE_SEEDS)], "Search": table[table["seed"] >= FIRST_SEED]}
        for step, runs in steps.items():
            capped = runs[runs["status"] == "capped"]
            if capped.empty:
                continue
            drawn = capped.sample(min(sample, len(capped)), random_state=0)
            requests = [RunRequest(*values) for values in drawn[["config", "instance", "seed", "cutoff"]].to_numpy()]
            whole_seconds = np.array([made.cpu_seconds for made in runner.run_all(requests) if made])
            saved_seconds = len(capped) * (whole_seconds - drawn["cpu_seconds"].to_numpy())
            spent = np.full(len(drawn), runs["cpu_seconds"].sum())
            row(step, len(runs), len(capped), ratio_interval(spent + saved_seconds, spent, digits=1))


if __name__ == "__main__":
    run(main, "python -m benchmarks.capping")
