"""The ways to tune for a portfolio, at equal time, judged on origins that none of them tuned on."""

import tempfile
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks.solvers import header, row
from portfolio.data.scenario import DEFAULT
from portfolio.evaluation.comparison import CORRECTED, SELECTOR, SINGLE_BEST, VIRTUAL_BEST
from portfolio.evaluation.evaluate import evaluate
from portfolio.evaluation.statistics import Bootstrap
from portfolio.matrix.candidates import INCUMBENT
from portfolio.matrix.grid import matrix_of, running_order
from portfolio.matrix.stage import PortfolioSession
from portfolio.matrix.to_scenario import to_scenario
from portfolio.matrix.work import Shape
from tuning.lifecycle import Setup
from tuning.study.study import Study
from tuning.tuner.settings import Settings
from tuning.tuner.specialists import WAYS, Way
from tuning.tuner.stage import tune_study
from tuning.workers.runner import Runner

_CONTENDERS = (INCUMBENT, SINGLE_BEST, SELECTOR, VIRTUAL_BEST, CORRECTED)
_PAIRED = (SELECTOR, CORRECTED)


def specialists(
    days: Sequence[Path],
    cutoff: float,
    workers: int,
    *,
    tuning_runs: int = 720,
    tuning_days: int = 16,
    shape: Shape = Shape(6, 2, 40),  # noqa: B008
) -> None:
    """Each way tunes for the time of so many runs, races its finds, and fills a matrix on the same sample of days.

    Six candidates are the fewest whose race has room for a specialist of each of four regions.
    """
    paired = (f"{label} ÷ the first way's" for label in _PAIRED)
    header("Way", "Trials", *(f"{label} ÷ default" for label in _CONTENDERS), *paired)
    first = None
    for name, way in WAYS.items():
        trials, logs = _try(way, days, cutoff, workers, tuning_runs * cutoff / workers, tuning_days, shape)
        first = logs if first is None else first
        bootstrap = Bootstrap(logs["origin"].to_numpy())
        gaps = (astuple(bootstrap.mean(logs[label].to_numpy() - first[label].to_numpy())) for label in _PAIRED)
        ratios = (f"{np.exp((logs[label] - logs[DEFAULT]).mean()):.3f}" for label in _CONTENDERS)
        row(name, str(trials), *ratios, *("{:.3f} ({:.3f} to {:.3f})".format(*np.exp(gap)) for gap in gaps))
    print(f"\nOn {len(logs)} held-out days at {cutoff:g} s, with 95% intervals over their origins.")


def _try(
    way: Way, days: Sequence[Path], cutoff: float, workers: int, seconds: float, tuning_days: int, shape: Shape
) -> tuple[int, pd.DataFrame]:
    """The trials, and each contender's log cost on each held-out day, which are the same for every way."""
    with tempfile.TemporaryDirectory() as folder, Study.open(folder, stage="instances") as study:
        count = min(tuning_days, max(len({entry.origin for entry in study.add_instances(days)}) // 3, 1))
        session = PortfolioSession(Setup(folder), {})
        session.recall(study, study.target)
        with Runner(study, workers) as runner:
            tuned = tune_study(study, runner, Settings("extended", 0, count, 1), budget=seconds, cutoff=cutoff, way=way)
            matrix, _ = session.build(study, runner, shape, cutoff, closing=0.0)
        # A way whose finds lose the race gets a larger sample, which its selector must not learn from.
        common = {*tuned.days, *(entry.name for entry in running_order(study)[: shape.sample])}
        matrix = matrix_of(study, matrix.design, [entry for entry in matrix.days if entry.name in common])
        scenario = to_scenario(study, matrix)
    evaluation = evaluate(scenario, workers=workers)
    levels = np.log([reference.cost + reference.offset for reference in matrix.references])[evaluation.tested]
    logs = pd.DataFrame(evaluation.costs, np.array(scenario.instances)[evaluation.tested]).add(levels, axis=0)
    return tuned.trials, logs.assign(origin=scenario.origins[evaluation.tested])
