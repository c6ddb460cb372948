"""Tuning, portfolio and report in one go, within one budget."""

import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any, Unpack, cast

from experiments.study_plan import PLAN_KEY, StudyPlanner, count_origins
from gcsched.errors import RunError
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.cost_matrix import Design
from portfolio.matrix.matrix_size import Shape
from portfolio.matrix.portfolio_session import Portfolio
from portfolio.matrix.portfolio_settings import PortfolioOptions
from portfolio.matrix.spare_time import extend_matrix
from tuning.call_arguments import SolverKeywords, SpaceLike, TargetLike, refuse_unknown, with_target
from tuning.lifecycle import Setup
from tuning.study.study import Study
from tuning.study.user_tables import AnswersLike, FeaturesLike
from tuning.tuner.tuning_session import tune_study
from tuning.tuner.tuning_settings import TuningOptions
from tuning.workers.runner import Runner, count_slots

_LEAST_SPARE_SHARE = 0.02
_CLOSING_MARGIN, _EXIT_SECONDS = 1.1, 1.0


@dataclass(frozen=True)
class StudyResult:
    """What a whole study has made. `seconds` is the time that it has spent, across restarts."""

    portfolio: Portfolio
    evaluation: Evaluation
    report: Path
    seconds: float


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
        objective: "quality" or "runtime" for a function, and "jobs" or "orders" for the scheduler.
        answers: The known answers, as a mapping by instance or a CSV file.
    """
    refuse_unknown(options, [*StudyOptions.__annotations__, *signature(run_study).parameters])
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    setup, space = with_target(setup, target, space, options)
    choices = cast(PortfolioOptions, {k: v for k, v in options.items() if k in PortfolioOptions.__annotations__})
    return StudySession(setup, TuningOptions(space, None, subset, rounds, initial, capping), choices, folds).run()


class StudySession(StudyPlanner):
    """All stages, under one budget."""

    def keep(self, study: Study, design: Design) -> None:
        """The race may have enlarged the plan's sample."""
        super().keep(study, design)
        study.put(PLAN_KEY, study.get(PLAN_KEY) | {"shape": Shape(design.count, design.seeds, design.sample)})

    def run(self) -> StudyResult:
        """Write `incumbent.json`, `portfolio.json`, `model/` and `report/`."""
        with self.started() as (study, runner, allocation):
            plan, cutoff = allocation.terms, allocation.cutoff
            with study.atomically():
                study.put(PLAN_KEY, asdict(plan))
                self.choices.save(study)
                study.put("budget", {"seconds": self.budget, "stage": None})
            if "tuning" in allocation.shares:
                budget = plan.tuning_budget
                if not plan.search(study):  # restarts may have used it up before a first trial
                    least = plan.settings.least_seconds(runner.slots, study.times.expected(cutoff))
                    budget = max(budget, study.clock.spent("tuning") + least + 1)
                replan = None if study.solver.keeps_cutoff else partial(self.tuning_budget, study, runner, plan)
                tune_study(study, runner, plan.settings, budget=budget, cutoff=cutoff, replan=replan)
                if record := plan.search(study):
                    study.put(PLAN_KEY, study.get(PLAN_KEY) | {"tuning_budget": record.budget})
            report = allocation.shares["report"].seconds
            margin = min(self.slack / 2 * (self.budget or 0), 3 * report)
            self.fill(study, runner, plan.shape, cutoff, _slowdown() * report + margin)
            return self._finish(study, runner, is_done=plan.is_done)

    def _finish(self, study: Study, runner: Runner, *, is_done: bool) -> StudyResult:
        """Write the model and the report. That shows how long they take, so all other time can go to further runs."""
        from experiments.report.cross_validation import report_on_study

        threads = count_slots(None if self.setup.scheduler else self.setup.workers)
        while True:
            started = time.monotonic()
            matrix, portfolio, evaluation = self.save(study)
            if count_origins(matrix.instances) < 2:
                raise RunError(
                    f"{study.folder}: too few instances have results for a report; go on with a larger --budget"
                )
            study.clock.switch("report")
            outcome = report_on_study(study, {"workers": threads}, evaluation=evaluation)
            closing = _CLOSING_MARGIN * (time.monotonic() - started) + _EXIT_SECONDS
            spare = (self.budget or 0) - self.spent(study) - closing
            study.clock.switch("portfolio")
            is_worth_it = not is_done and spare > _LEAST_SPARE_SHARE * (self.budget or 0)
            if not (is_worth_it and extend_matrix(study, runner, self.choices, time.monotonic() + spare)):
                break
        self.keep(study, matrix.design)
        study.put(PLAN_KEY, study.get(PLAN_KEY) | {"is_done": True})
        self.warn(study, matrix, portfolio)
        return StudyResult(portfolio, outcome.evaluation, outcome.report, self.spent(study))


def _slowdown(seconds: float = 0.1) -> float:
    """How many times longer than on an idle machine this process takes just now."""
    wall, cpu = time.monotonic(), time.thread_time()
    while time.thread_time() - cpu < seconds:
        pass
    return max((time.monotonic() - wall) / seconds, 1.0)
