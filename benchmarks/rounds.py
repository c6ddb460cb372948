"""What a study's rounds for specialists add: its selector with their winners, beside one with their starts."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from benchmarks.study_copy import scratch_copy
from benchmarks.tables import header, ratio_interval, row
from gcsched.config import Config
from gcsched.errors import InputError
from gcsched.support.command import run
from portfolio.evaluation.comparison import SELECTOR, VIRTUAL_BEST
from portfolio.evaluation.evaluate import Evaluation, evaluate
from portfolio.matrix.candidates import INCUMBENT
from portfolio.matrix.cost_matrix import Design, fill_matrix, matrix_of
from portfolio.matrix.to_scenario import to_scenario
from tuning.study.study import Study
from tuning.tuner.tuning_record import TuningRecord
from tuning.workers.runner import Runner


def evaluation_with(study: Study, runner: Runner, design: Design, specialists: list[Config]) -> Evaluation:
    """Cross-validate the defaults, the first round's winner and the `specialists`, with one seed."""
    own = design.candidates
    candidates = own.without([name for name in (*own.tuned, *own.contested) if name != own.baselines[INCUMBENT]])
    for point in specialists:
        candidates.add("specialist", study.canonical(point))
    design = replace(design, candidates=candidates, seeds=1, further_seeds=0)
    fill_matrix(study, runner, design, deadline=None)
    return evaluate(to_scenario(study, matrix_of(study, design, study.instances())))


def main(
    folder: Annotated[Path, Argument(metavar="STUDY", help="A finished study with such rounds. It is left unchanged.")],
    parallel: Annotated[int, Option(min=1, metavar="N", help="Runs at once.")] = 1,
) -> None:
    """Print the cost with the rounds' winners over that with their starts. Intervals are over the held-out models."""
    with scratch_copy(folder, parallel) as (study, runner):
        record = TuningRecord.load(study)
        design = Design.load(study)
        if record is None or design is None or not record.specialist_starts:
            raise InputError(f"{folder}: this is no finished study with rounds for specialists")
        with_winners = evaluation_with(study, runner, design, record.members[1:])
        with_starts = evaluation_with(study, runner, design, record.specialist_starts)
    header("Contender", "With the winners ÷ with the starts")
    for label in (SELECTOR, VIRTUAL_BEST):
        row(label, ratio_interval(with_winners.costs[label], with_starts.costs[label], of_logs=True))


if __name__ == "__main__":
    run(main, "python -m benchmarks.rounds")
