"""Building a study's portfolio: run the candidates, pick the members, train the selector and save both."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Unpack

from gcsched.errors import InputError
from portfolio.matrix.cost_matrix import Design
from portfolio.matrix.matrix_size import CUTOFF_FOR_MANY, Shape, Widths, largest_sample
from portfolio.matrix.matrix_stage import (
    LEAST_GRACE_SECONDS,
    MatrixStage,
    check_instances,
    instances_to_generate,
    tests_on_seeds,
)
from portfolio.matrix.portfolio_settings import PortfolioOptions, PortfolioSettings
from portfolio.matrix.saved_portfolio import Portfolio, save_portfolio, warn_of_weaknesses
from tuning.budget import Allocation, Budget
from tuning.call_arguments import refuse_unknown
from tuning.lifecycle import Planner, Session, Setup, Workload
from tuning.progress import notify
from tuning.runs import NO_CUTOFF
from tuning.study.study import Study
from tuning.study.user_tables import AnswersLike, FeaturesLike
from tuning.targets.solver import Solver
from tuning.tuner.held_out import FEWEST_TO_TEST, tuning_origins
from tuning.tuner.tuning_result import tuning_finds, tuning_result
from tuning.tuner.tuning_settings import space_of

_REQUEST_KEY = "portfolio.request"


def build_portfolio(
    study: str | Path = "study",
    *,
    instances: Sequence[str | Path] = (),
    budget: float | str | None = None,
    cutoff: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    shop: str | Path | None = None,
    features: FeaturesLike = None,
    objective: str | None = None,
    answers: AnswersLike = None,
    target: Callable[..., Any] | None = None,
    **options: Unpack[PortfolioOptions],
) -> Portfolio:
    """Run the candidates on every instance of `study`, and write `portfolio.json` and `model/` there.

    `budget` counts all the time that this study has spent on its portfolio; with none, every run is made.
    Stored runs are never made again, and options left out keep the study's own values.
    `shop` is the shop file for instances that are not JSON. `objective` is "jobs" or "orders".
    `target` is the study's function, which a new process must give again if it is a script's or a notebook's.
    """
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    if target is not None:
        with Study.read(study) as opened:
            if opened.spec.function is None:
                raise InputError(f"target: {opened.folder} is a study of {opened.spec}, not of a function")
            setup = setup._replace(target=opened.spec.with_function(target))
    refuse_unknown(options, [*PortfolioOptions.__annotations__, *signature(build_portfolio).parameters])
    return run_portfolio(PortfolioPlanner(setup, options))


def run_portfolio(planner: "PortfolioPlanner") -> Portfolio:
    """Plan, fill the matrix, and write `portfolio.json` and `model/`."""
    with Session(planner).started() as (study, runner, allocation):
        study.put(_REQUEST_KEY, planner.request(study))
        if planner.budget is not None:
            study.put("budget", {"seconds": planner.budget, "stage": planner.stage})
        budget = planner.budget or 0.0
        margin = min(planner.slack / 2 * budget, LEAST_GRACE_SECONDS)
        seconds = budget - planner.spent(study) - margin
        stage = MatrixStage(study, runner, allocation.terms, budget=planner.budget, seconds=seconds)
        design = stage.design(planner.choices, allocation.cutoff)
        with study.atomically():
            planner.choices.save(study)
            design.save(study)
        stage.fill(design)
        runner.close()
        matrix, portfolio, _ = save_portfolio(study, planner.choices)
        warn_of_weaknesses(study, planner.choices, matrix, portfolio)
        return portfolio


class PortfolioPlanner(Planner[Shape]):
    """Plans a matrix on its own, from what tuning has found so far."""

    stage = "portfolio"

    def __init__(self, setup: Setup, options: PortfolioOptions) -> None:
        super().__init__(setup)
        self._options = options

    def recall(self, study: Study | None, solver: Solver) -> None:
        self.choices = PortfolioSettings.of(study).updated(solver, **self._options)
        self.seed = self.choices.seed

    def space(self, study: Study | None) -> str:
        return space_of(study)

    def to_generate(self) -> int:
        return instances_to_generate(self.budget, self.slots)

    def check(self, study: Study) -> None:
        check_instances(study)
        if tuning_result(study) is not None:
            return
        if not study.solver.profile(None).fixed:
            raise InputError(
                f"{study.folder}: the candidates of {study.spec} come from tuning; run `python -m tuning.run`"
            )
        if tuning_finds(study):
            notify("The study was tuned on an older solver. What tuning found then is still among the candidates.")
        elif tuning_origins(study):
            notify("The study's tuning is unfinished or out of date, so no tuned configuration is a candidate.")

    def plan_options(self, load: Workload, budget: Budget) -> Iterator[Allocation[Shape]]:
        """The cutoff is the one given, else the matrix's own, else tuning's if it fits, else the longest that does.

        Where the budget cannot cover every instance, the last option is a sample.
        """
        study = load.study
        cutoff = self.cutoff
        tuning, earlier = (tuning_finds(study), Design.load(study)) if study else (None, None)
        if earlier and earlier.study_cutoff == load.cutoff:
            cutoff = cutoff or earlier.cutoff
        is_repeat = study and not load.unread and study.get(_REQUEST_KEY) == self.request(study)
        begun = bool(is_repeat and not (study and earlier and earlier.outdated(study)))

        def option(shape: Shape, cutoff: float | None) -> Allocation[Shape]:
            return replace(budget.price(shape, [shape.work(load, self.choices, tuning, cutoff)], cutoff), begun=begun)

        seeds = self.choices.seeds or (earlier.seeds if earlier else 1)
        if study and not self.choices.seeds and tests_on_seeds(study):
            seeds = max(seeds, math.ceil(2 * FEWEST_TO_TEST / load.size))
        widths = Widths.of(load.solver.profile(tuning.space if tuning else None))
        preferred = cutoff or load.cutoff
        usual = Shape(widths.usual, seeds)
        if earlier and (earlier.candidates.tuned or earlier.candidates.dropped) and preferred == earlier.cutoff:
            usual = Shape(earlier.count, seeds)
            widths = widths._replace(few=earlier.count)
        elif (many := option(Shape(widths.many, seeds), preferred)).cutoff >= CUTOFF_FOR_MANY:
            yield many
        yield (last := option(usual, preferred))
        if cutoff is None and preferred != NO_CUTOFF:
            yield (last := option(usual, None))
        if begun and earlier and cutoff == earlier.cutoff:
            yield option(Shape(earlier.count, seeds, earlier.sample), earlier.cutoff)
        else:
            sample = largest_sample(usual, widths, load.size, lambda shape: option(shape, last.cutoff).fits)
            yield option(sample, last.cutoff)

    def request(self, study: Study) -> list[object]:
        """Return all that decides this command's runs. If the study has stored the same, the command is a restart."""
        return [self.budget, self.cutoff, self.choices.runs_key(), study.cutoff, study.fingerprint()]
