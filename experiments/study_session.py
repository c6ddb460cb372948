"""A whole study within one budget: plan, tune, fill the matrix, report."""

import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from experiments.study_plan import StudyPlan
from experiments.study_planner import StudyPlanner
from gcsched.errors import RunError
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.cost_matrix import Design, Matrix
from portfolio.matrix.matrix_size import Shape
from portfolio.matrix.matrix_stage import MatrixStage
from portfolio.matrix.saved_portfolio import Portfolio, save_portfolio, warn_of_weaknesses
from portfolio.matrix.spare_time import extend_matrix
from tuning.budget import Allocation
from tuning.lifecycle import Session
from tuning.study.study import Study
from tuning.tuner.held_out import count_origins
from tuning.tuner.tuning_session import tune_study
from tuning.workers.runner import Runner, count_slots

_LEAST_SPARE_SHARE = 0.02
_REPORTS_IN_THE_MARGIN = 3
_CLOSING_MARGIN = 1.1
_EXIT_SECONDS = 1.0


@dataclass(frozen=True)
class StudyResult:
    """What a whole study has made. `seconds` is the time that it has spent, across restarts."""

    portfolio: Portfolio
    evaluation: Evaluation
    report: Path
    seconds: float


def run_stages(planner: StudyPlanner) -> StudyResult:
    """Write `incumbent.json`, `portfolio.json`, `model/` and `report/`. After a stop, each stage goes on."""
    with Session(planner).started() as (study, runner, allocation):
        stages = _Stages(planner, study, runner, allocation)
        stages.store_plan()
        stages.tune()
        stages.fill_matrix()
        matrix, result = stages.report()
        if stages.use_spare_time():
            matrix, result = stages.report()
        stages.finish(matrix, result)
        return replace(result, seconds=planner.spent(study))


class _Stages:
    """The stages of `run_stages`, in their order, on an open study."""

    def __init__(self, planner: StudyPlanner, study: Study, runner: Runner, allocation: Allocation[StudyPlan]) -> None:
        self._planner = planner
        self._study = study
        self._runner = runner
        self._allocation = allocation
        self._plan = allocation.terms
        self._budget = planner.budget or 0.0
        self._report_seconds = allocation.shares["report"].seconds
        """How long a report takes: as planned, until one has been written."""

    def store_plan(self) -> None:
        """Keep the plan, so that a restart goes on with it."""
        with self._study.atomically():
            self._plan.save(self._study)
            self._planner.choices.save(self._study)
            self._study.put("budget", {"seconds": self._planner.budget, "stage": None})

    def tune(self) -> None:
        """Spend tuning's share. Where runs may end early or late, the share is revised as each step begins."""
        if "tuning" not in self._allocation.shares:
            return
        study = self._study
        plan = self._plan
        cutoff = self._allocation.cutoff
        budget = plan.tuning_budget
        if not plan.tuning_record(study):  # Restarts may have used up the share before a first trial.
            least = plan.settings.least_seconds(self._runner.slots, study.times.expected(cutoff))
            budget = max(budget, study.clock.spent("tuning") + least + 1)
        replan = None if study.solver.keeps_cutoff else partial(self._planner.tuning_budget, study, self._runner, plan)
        tune_study(study, self._runner, plan.settings, budget=budget, cutoff=cutoff, replan=replan, confirms=False)
        if record := plan.tuning_record(study):
            self._plan = replace(plan, tuning_budget=record.budget)
            self._plan.save(study)

    def fill_matrix(self) -> None:
        """Race the candidates and run them on the instances, until only the report's time is left."""
        margin = min(self._planner.slack / 2 * self._budget, _REPORTS_IN_THE_MARGIN * self._report_seconds)
        kept_for_report = _slowdown() * self._report_seconds + margin
        self._study.clock.switch("portfolio")
        seconds = self._seconds_left() - kept_for_report
        stage = MatrixStage(self._study, self._runner, self._plan.shape, budget=self._budget, seconds=seconds)
        design = stage.design(self._planner.choices, self._allocation.cutoff)
        self._store_design(design)
        stage.fill(design)

    def report(self) -> tuple[Matrix, StudyResult]:
        """Save the portfolio and its model, write the report, and measure how long all that takes."""
        from experiments.report.cross_validation import report_on_study

        study = self._study
        setup = self._planner.setup
        started = time.monotonic()
        matrix, portfolio, evaluation = save_portfolio(study, self._planner.choices)
        rows = sum(matrix.seeds) if matrix.design.tests_on_seeds else count_origins(matrix.instances)
        if rows < 2:
            raise RunError(f"{study.folder}: too few instances have results for a report; go on with a larger --budget")
        study.clock.switch("report")
        threads = count_slots(None if setup.scheduler else setup.workers)
        outcome = report_on_study(study, {"workers": threads}, evaluation=evaluation)
        study.clock.switch("portfolio")
        self._report_seconds = time.monotonic() - started
        return matrix, StudyResult(portfolio, outcome.evaluation, outcome.report, self._planner.spent(study))

    def use_spare_time(self) -> bool:
        """Spend on further runs what one more report would leave of the budget. Return whether the matrix has grown."""
        spare = self._seconds_left() - (_CLOSING_MARGIN * self._report_seconds + _EXIT_SECONDS)
        if self._plan.is_done or spare <= _LEAST_SPARE_SHARE * self._budget:
            return False
        return extend_matrix(self._study, self._runner, self._planner.choices, time.monotonic() + spare)

    def finish(self, matrix: Matrix, result: StudyResult) -> None:
        """Mark the plan as done, so that the same command makes no further run, and give the closing warnings."""
        self._plan = replace(self._plan, is_done=True)
        self._store_design(matrix.design)
        warn_of_weaknesses(self._study, self._planner.choices, matrix, result.portfolio)

    def _seconds_left(self) -> float:
        return self._budget - self._planner.spent(self._study)

    def _store_design(self, design: Design) -> None:
        """The plan follows the design, because the race and spare time can enlarge the matrix."""
        self._plan = replace(self._plan, shape=Shape(design.count, design.seeds, design.sample))
        with self._study.atomically():
            design.save(self._study)
            self._plan.save(self._study)


def _slowdown(seconds: float = 0.1) -> float:
    """Return how many times longer than on an idle machine this process takes just now."""
    wall_start = time.monotonic()
    cpu_start = time.thread_time()
    while time.thread_time() - cpu_start < seconds:
        pass
    return max((time.monotonic() - wall_start) / seconds, 1.0)
