"""`experiments.run_study`: a whole study as one Python call."""

from collections.abc import Iterable
from inspect import signature
from pathlib import Path
from typing import Any, Unpack, cast

from experiments.study_planner import StudyPlanner
from experiments.study_session import StudyResult, run_stages
from portfolio.matrix.portfolio_settings import PortfolioOptions
from tuning.call_arguments import SolverKeywords, SpaceLike, TargetLike, refuse_unknown, with_target
from tuning.lifecycle import Setup
from tuning.study.user_tables import AnswersLike, FeaturesLike
from tuning.tuner.tuning_settings import TuningOptions


class StudyOptions(PortfolioOptions, SolverKeywords, total=False):
    """The further keywords of `run_study`."""


def run_study(
    budget: float | str,
    *,
    instances: Iterable[Any] = (),
    study: str | Path = "study",
    workers: int | None = None,
    scheduler: str | None = None,
    shop: str | Path | None = None,
    target: TargetLike = None,
    features: FeaturesLike = None,
    cutoff: float | str | None = None,
    space: SpaceLike = None,
    subset: int | None = None,
    rounds: int | None = None,
    folds: int | None = None,
    initial: str | Path | None = None,
    capping: bool | None = None,
    objective: str | None = None,
    answers: AnswersLike = None,
    **options: Unpack[StudyOptions],
) -> StudyResult:
    """Tune, build the portfolio and write the report, until `study` has spent `budget` in all.

    The same call goes on after a stop. A larger budget, or more instances, extends the study.
    Options left out keep the study's own values. `shop` is the shop file for instances that are not JSON.

    Args:
        target: A function `solve(config, instance, seed, cutoff)`, or a `TargetSpec`. By default, the scheduler.
        solver: In its place, ready-made solvers such as "highs,scip", with any fixed `options` and `threads`.
        space: For a function, a dict of ranges and lists, a `ConfigurationSpace` or a file.
        instances: Files, folders and globs; for a function, also names or numbers.
        features: A DataFrame by instance, a CSV file, or a function from an instance to a mapping.
        objective: "jobs" or "orders" for the scheduler, and "quality", "runtime" or "gap" for any other solver.
        answers: The known answers, as a mapping by instance or a CSV file.
    """
    refuse_unknown(options, [*StudyOptions.__annotations__, *signature(run_study).parameters])
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    setup, space = with_target(setup, target, space, options)
    choices = cast(PortfolioOptions, {k: v for k, v in options.items() if k in PortfolioOptions.__annotations__})
    tuning_options = TuningOptions(space, None, subset, rounds, initial, capping)
    return run_stages(StudyPlanner(setup, tuning_options, choices, folds))
