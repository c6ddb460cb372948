"""Tuning a study: settle what is to be tuned, notice what has changed, and spend the budget."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Unpack

from gcsched.errors import RunError
from tuning.budget import CLOCK, Quota, Unit
from tuning.call_arguments import SolverKeywords, SpaceLike, TargetLike, refuse_unknown, with_target
from tuning.lifecycle import Session, Setup
from tuning.progress import notify
from tuning.study.instance_features import measure_features
from tuning.study.study import Study
from tuning.study.user_tables import AnswersLike, FeaturesLike
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.test_set_runs import run_tests
from tuning.tuner.training_subset import survey
from tuning.tuner.tuning_plan import TuningPlanner, budget_needed_to_reopen
from tuning.tuner.tuning_record import TuningRecord, distinct
from tuning.tuner.tuning_result import INCUMBENT_FILE, TuningResult, tuning_result, write_incumbent
from tuning.tuner.tuning_settings import (
    Settings,
    TuningOptions,
    changes_between,
)
from tuning.tuner.tuning_summary import summary_lines
from tuning.workers.runner import Runner

_GROWTH_OF_A_REVISED_BUDGET = 1.2


def tune(
    budget: float | str | None = None,
    *,
    instances: Iterable[Any] = (),
    study: str | Path = "study",
    cutoff: float | str | None = None,
    space: SpaceLike = None,
    workers: int | None = None,
    seed: int | None = None,
    scheduler: str | None = None,
    subset: int | None = None,
    rounds: int | None = None,
    target: TargetLike = None,
    features: FeaturesLike = None,
    shop: str | Path | None = None,
    scenario: str | Path | None = None,
    initial: str | Path | None = None,
    capping: bool | None = None,
    objective: str | None = None,
    answers: AnswersLike = None,
    **rules: Unpack[SolverKeywords],
) -> TuningResult:
    """Tune until `budget` is spent, counting earlier calls on the same study, and write `incumbent.json` there.

    The budget is a time or text like "500runs"; an irace `scenario` may bring its own. Options left out keep the
    study's own values. `shop` is the shop file for instances that are not JSON. `objective` is "jobs" or "orders".
    For a function as the `target`, it is "quality", "runtime" or "gap". The other keywords are as in `run_study`.
    """
    refuse_unknown(rules, [*SolverKeywords.__annotations__, *signature(tune).parameters])
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    setup, space = with_target(setup, target, space, rules)
    tuning_options = TuningOptions(space, seed, subset, rounds, initial, capping)
    if scenario:
        return run_tuning(TuningPlanner.of_scenario(Path(scenario), setup, tuning_options))
    return run_tuning(TuningPlanner(setup, tuning_options))


def run_tuning(planner: TuningPlanner) -> TuningResult:
    """Plan, tune, test on a scenario's test instances, and write `incumbent.json`."""
    with Session(planner).started() as (study, runner, allocation):
        settings = allocation.terms
        subset = planner.tuning_options.subset
        if subset is not None and min(subset, len(study.instances())) != settings.instances:
            notify(f"This study keeps the {settings.instances} instances that it first chose to tune on.")
        quota = planner.quota
        study.put("budget", {"seconds": planner.budget, "stage": planner.stage, "quota": quota})
        result = tune_study(study, runner, settings, budget=quota.amount, cutoff=allocation.cutoff, unit=quota.unit)
        if record := TuningRecord.load(study):
            run_tests(study, runner, record)
            result = replace(result, summary="\n".join(summary_lines(study, record, result)))
        return result


def tune_study(
    study: Study,
    runner: Runner,
    settings: Settings,
    *,
    budget: float,
    cutoff: float,
    unit: Unit = CLOCK,
    replan: Callable[[], float] | None = None,
    confirms: bool = True,
) -> TuningResult:
    """Tune an open study until its stage "tuning" has spent `budget`.

    With several rounds, each further one tunes a configuration for its gain over the earlier rounds' winners.
    `replan` gives the budget anew whenever a step begins. Without `confirms`, a matrix must confirm the winner.
    """
    study.clock.switch("tuning")
    record = _open_record(study, runner, settings, cutoff)
    study.note_costs(study.history.tuning_costs())
    tracker = BudgetTracker.of(study, runner, cutoff, unit)
    quota = Quota(budget, unit)
    if enough := budget_needed_to_reopen(study, record, settings, quota, tracker.spent(), runner.slots):
        record.save(study)
        notify(
            f"Tuning has finished, after {Quota(tracker.spent(), unit)}. "
            f"A tuning budget of {Quota(enough, unit)} or more would extend it."
        )
    else:
        _set_budget(record, settings, quota, revised=replan() if replan else None)
        record.confirms = confirms
        record.rounds = settings.rounds
        record.specialist_rounds = settings.specialist_rounds
        record.initial = distinct([*record.initial, *settings.initial])
        record.capping = settings.capping
        record.save(study)
        runner.start()
        from tuning.tuner.steps import Tuner  # Importing SMAC takes seconds, in which the workers warm up.

        Tuner(study, tracker, record, replan).spend_budget()
    if (result := tuning_result(study)) is None:
        raise RunError(f"{study.folder}: tuning gave no result; run again with a larger --budget")
    write_incumbent(study, record)
    return result


def _open_record(study: Study, runner: Runner, settings: Settings, cutoff: float) -> TuningRecord:
    """Return the study's record of the search that is asked for, or else a new one."""
    latest = TuningRecord.load(study)
    if latest is None:
        runner.start()  # The workers warm up while the instances are chosen.
    wanted = settings.search(study, cutoff)
    instances = [study.instance(name) for name in wanted.instances]
    if study.solver.profile(settings.space).is_ready_made:  # Features say which options and presets can matter.
        measure_features(study, instances)
    record = TuningRecord.load(study, wanted.key) or wanted
    study.note_cutoff("tuning", cutoff)
    if latest and latest.key != record.key:
        _retire_incumbent(study, latest, changes_between(latest, record))
    if record is wanted:
        surveys = survey(study, instances)
        record.features = [list(instance.features.values()) for instance in surveys]
        record.references = [instance.reference for instance in surveys]
        record.offsets = study.offsets_of(instances)
    return record


def _set_budget(record: TuningRecord, settings: Settings, quota: Quota, revised: float | None) -> None:
    """Give the search its budget, and take it back to where that budget should be divided anew.

    Under the same budget, a search goes on where it stopped. Under a larger one, its present round starts again from
    the stored runs, and a finished search starts again from its first round unless more rounds are asked for.
    A whole study has `revised` its budget as it went, so there only a large rise tells of a larger budget.
    """
    if revised is None:
        has_grown = quota.amount > record.budget
    else:
        has_grown = revised > _GROWTH_OF_A_REVISED_BUDGET * record.budget
    if has_grown or record.finished or quota.unit != record.unit:
        record.round = None
        has_all_winners = len(record.members) >= record.rounds + record.specialist_rounds
        if (record.finished or has_all_winners) and settings.rounds <= record.rounds:
            record.members = []
            record.specialist_starts = []
    elif record.round and revised is None and quota.amount < record.budget:
        record.round.step_end = None
    record.budget = quota.amount
    record.unit = quota.unit
    record.finished = False


def _retire_incumbent(study: Study, old: TuningRecord, changes: list[str]) -> None:
    message = f"Tuning starts a separate search, because {' and '.join(changes) or 'its settings have changed'}."
    if (path := study.folder / INCUMBENT_FILE).exists():
        kept = path.replace(path.with_stem(f"{path.stem}-{old.key}"))
        message += f" The earlier incumbent is kept as {kept.name}."
    notify(message)
