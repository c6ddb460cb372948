"""Tuning, portfolio and report in one go, within one budget."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from experiments.evaluation.folds import Evaluation
from experiments.pipeline.study_plan import Request, StudyPlan, has_plan, plan_study, rest_of, spent_on
from gcsched.errors import InputError, RunError
from gcsched.support.durations import format_duration, parse_duration
from portfolio.matrix.planning import Workload, days_to_generate
from portfolio.matrix.settings import Choices, PortfolioOptions
from portfolio.matrix.stage import Portfolio, check_selectable, run_candidates, save_portfolio
from tuning.study.stopwatch import Stopwatch
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec
from tuning.tuner.plan import least_seconds
from tuning.tuner.record import TuningRecord
from tuning.tuner.stage import tune_study
from tuning.workers.runner import Runner, count_slots


@dataclass(frozen=True)
class StudyResult:
    """What a whole study has made. `seconds` is the time that it has spent, across restarts."""

    portfolio: Portfolio
    evaluation: Evaluation
    report: Path
    seconds: float


class StudyOptions(PortfolioOptions, total=False):
    """The options that shape a study's plan. One that is left out, or None, keeps the study's own value."""

    cutoff: float | str | None
    space: str | None
    subset: int | None
    """Days to tune on; at first 10, or a third of the origins if that is fewer."""
    rounds: int | None
    folds: int | None


def run_study(
    budget: float | str,
    *,
    instances: Sequence[str | Path] = (),
    study: str | Path = "study",
    workers: int | None = None,
    scheduler: str | None = None,
    shop: str | Path | None = None,
    target: TargetSpec | None = None,
    features: str | Path | None = None,
    **options: Unpack[StudyOptions],
) -> StudyResult:
    """Tune, build the portfolio and write the report, until `study` has spent `budget` in all.

    The same call goes on after a stop. A larger budget, or more instances, extends the study.
    `shop` is the shop file for instances that are not JSON.
    """
    from experiments.report.stage import cross_validate_study

    stopwatch, slots = Stopwatch(), count_slots(workers, scheduler)
    with _read(study) as existing:
        request, is_first = _request(existing, budget, options), not has_plan(existing)
        if is_first:  # refuse before a folder is made or a day is read
            plan_study(_foreseen(existing, target, instances, slots, request), request)
    with Study.open(study, stage="instances", target=target) as opened:
        stopwatch.watch(opened)
        choices, generated = request.choices, days_to_generate(request.budget, slots)
        opened.add_instances(instances, generated=generated, seed=choices.seed, shop=shop)
        if features is not None:
            opened.set_features(features)
        check_selectable(opened, choices)
        _check_origins(opened, request)
        with Runner(opened, workers, scheduler) as runner:
            plan = _settle_plan(opened, request, runner.slots, stopwatch, is_first=is_first)
            _tune(opened, runner, plan, request)
            left = request.budget - spent_on(opened) - plan.closing_seconds
            matrix = run_candidates(
                opened, runner, plan.matrix, choices, deadline=time.monotonic() + left, budget=request.budget
            )
        portfolio = save_portfolio(opened, matrix, choices)
        if len({entry.origin for entry in matrix.days}) < 2:
            raise RunError(f"{study}: too few instances have results for a report; go on with a larger --budget")
        opened.clock.switch("report")
        threads = count_slots(None if scheduler else workers)
        outcome = cross_validate_study(opened.folder, folds=request.folds, workers=threads)
        return StudyResult(portfolio, outcome.evaluation, outcome.report, spent_on(opened))


def preview_study(
    budget: float | str,
    *,
    instances: Sequence[str | Path] = (),
    study: str | Path = "study",
    workers: int | None = None,
    scheduler: str | None = None,
    target: TargetSpec | None = None,
    **options: Unpack[StudyOptions],
) -> StudyPlan:
    """The plan that `run_study` would follow. It runs nothing and writes nothing."""
    with _read(study) as existing:
        request = _request(existing, budget, options)
        load = _foreseen(existing, target, instances, count_slots(workers, scheduler), request)
        if existing and existing.version != load.target.version:
            existing.notify("The solver version has changed, so the study's earlier runs would not be used.")
        elif existing and not load.unread and (plan := request.resumes(existing)):
            return rest_of(plan, load, request)
        return plan_study(load, request)


def _read(folder: str | Path) -> AbstractContextManager[Study | None]:
    return Study.read(folder) if Study.exists(folder) else nullcontext()


def _request(study: Study | None, budget: float | str, options: StudyOptions) -> Request:
    rest = options.copy()
    cutoff, space = rest.pop("cutoff", None), rest.pop("space", None)
    subset, rounds, folds = rest.pop("subset", None), rest.pop("rounds", None), rest.pop("folds", None)
    for option, value, least in (("--subset", subset, 1), ("--rounds", rounds, 1), ("--folds", folds, 2)):
        if value is not None and value < least:
            raise InputError(f"{option}: {value} is too few; it must be at least {least}")
    choices = Choices.of(study)
    if study and (record := TuningRecord.load(study)):
        choices = replace(choices, seed=record.seed)
    return Request(
        budget=parse_duration(budget, "--budget"),
        cutoff=None if cutoff is None else parse_duration(cutoff, "--cutoff"),
        space=space,
        subset=subset,
        rounds=rounds,
        folds=folds or 10,
        choices=choices.updated(**rest),
    )


def _foreseen(
    study: Study | None, spec: TargetSpec | None, instances: Sequence[str | Path], slots: int, request: Request
) -> Workload:
    target = (spec or (study.spec if study else TargetSpec())).load()
    target.space(request.space)
    return Workload.foreseen(study, target, instances, slots=slots, budget=request.budget)


def _check_origins(study: Study, request: Request) -> None:
    origins = len({entry.origin for entry in study.instances()})
    if origins < 2:
        raise InputError(
            f"{study.folder}: all its instances have one origin, so none could be held out for the report. "
            "Add days with --instances; `python -m portfolio.build` needs no more."
        )
    if request.subset is not None and request.subset >= origins and TuningRecord.load(study) is None:
        raise InputError(
            f"--subset: tuning on {request.subset} days would leave none of the {origins} origins to test on"
        )


def _settle_plan(study: Study, request: Request, slots: int, stopwatch: Stopwatch, *, is_first: bool) -> StudyPlan:
    if (plan := request.resumes(study)) is not None:
        study.notify(
            f"Going on with a cutoff of {format_duration(plan.matrix.cutoff)}; "
            f"{format_duration(round(spent_on(study)))} of {format_duration(request.budget)} is spent."
        )
        return plan
    study.target.space(request.space)
    load = Workload.of(study, slots)
    plan = stopwatch.plan(
        lambda unbilled, strict: plan_study(load, request, strict=strict, unbilled=unbilled), may_refuse=not is_first
    )
    request.commit(study, plan)
    study.notify(plan.describe())
    return plan


def _tune(study: Study, runner: Runner, plan: StudyPlan, request: Request) -> None:
    record, cutoff = TuningRecord.current(study), plan.matrix.cutoff
    same = record is not None and (plan.space, cutoff, plan.rounds, request.choices.seed) == (
        record.space_name, record.cutoff, record.rounds, record.seed,
    )  # fmt: skip
    if record and same and (not plan.tuning_seconds or (record.finished and record.budget >= plan.tuning_budget)):
        return
    budget = plan.tuning_budget
    if not same:  # restarts may have used up the budget before a first trial was made
        least = least_seconds(cutoff, slots=runner.slots, days=plan.tuning_days, rounds=plan.rounds)
        budget = max(budget, study.clock.spent("tuning") + least + 1)
    space = plan.space if study.target.builtin else request.space
    tune_study(
        study, runner, budget=budget, space=space, cutoff=cutoff, seed=request.choices.seed,
        subset=plan.tuning_days, rounds=plan.rounds,
    )  # fmt: skip
