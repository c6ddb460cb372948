"""Tuning a study: settle what is to be tuned, notice what has changed, and spend the budget."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Self, Unpack

from gcsched.errors import InputError, RunError
from tuning.budget import CLOCK, RUNS, Allocation, Budget, Quota, Unit, round_cutoff
from tuning.call_arguments import SolverKeywords, SpaceLike, TargetLike, refuse_unknown, with_target
from tuning.lifecycle import Planner, Session, Setup, Workload
from tuning.progress import notify
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF
from tuning.study.instance_features import measure_features
from tuning.study.study import Study
from tuning.study.user_tables import AnswersLike, FeaturesLike
from tuning.targets.solver import Solver
from tuning.tuner.budget_tracker import BudgetTracker, spent_in
from tuning.tuner.test_set_runs import run_tests
from tuning.tuner.training_subset import survey
from tuning.tuner.tuning_record import TuningRecord, distinct
from tuning.tuner.tuning_result import INCUMBENT_FILE, TuningResult, tuning_result, write_incumbent
from tuning.tuner.tuning_settings import (
    USUAL_INSTANCES,
    Settings,
    TuningOptions,
    changes_between,
    further_instances,
    space_of,
)
from tuning.tuner.tuning_summary import summary_lines
from tuning.workers.runner import Runner

_RUNS_WANTED = 2000
_RUNS_WANTED_IN_A_ROW = 100
_GROWTH_OF_A_REVISED_BUDGET = 1.2
_CUTOFF_FOR_RUNS = 10.0
_RUNS_FOR_ANY_INSTANCE = 8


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


def run_tuning(planner: "TuningPlanner") -> TuningResult:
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


class TuningPlanner(Planner[Settings]):
    """Plans tuning on its own. Tuning stops by the clock or by a count of runs, so its plan needs no slack."""

    stage = "tuning"
    slack = 0.0
    is_open_ended = True
    quota: Quota

    def __init__(self, setup: Setup, tuning_options: TuningOptions) -> None:
        if setup.budget is None:
            raise InputError("give a --budget, such as 2h or 500runs, or a --scenario with maxExperiments or maxTime")
        super().__init__(setup)
        self.tuning_options = tuning_options
        self.seed = tuning_options.seed

    @classmethod
    def of_scenario(
        cls, path: Path, setup: Setup, tuning_options: TuningOptions, rules: RunRules | None = None
    ) -> Self:
        """An irace scenario fills in the options that are not given."""
        from tuning.scenario.irace_scenario import read_scenario

        if setup.target or tuning_options.space:
            raise InputError("--scenario names the runner and the space, so --target and --space cannot go with it")
        scenario = read_scenario(path, rules or RunRules(), needs_instances=not setup.instances)
        for sentence in scenario.notes:
            notify(sentence)
        given = {
            name: value for name, value in (setup._asdict() | tuning_options._asdict()).items() if value is not None
        }
        chosen = scenario._asdict() | given
        setup = setup._replace(listed=scenario.training, held_out=scenario.testing)
        setup = setup._replace(**{name: chosen[name] for name in ("target", "budget", "cutoff", "workers")})
        return cls(setup, tuning_options._replace(seed=chosen["seed"], initial=chosen["initial"]))

    def space(self, study: Study | None) -> str:
        return space_of(study, self.tuning_options.space)

    def has_pilot(self, solver: Solver) -> bool:
        return self.budget is not None and solver.profile(None).is_ready_made

    def plan_options(self, load: Workload, budget: Budget) -> Iterator[Allocation[Settings]]:
        """Yield the only plan. A search that is under way is never refused, however little budget is left."""
        study = load.study
        settings = self.tuning_options.settled(load)
        unit = self.quota.unit
        wanted_runs = settings.rounds * max(_RUNS_WANTED, _RUNS_WANTED_IN_A_ROW * budget.slots)
        cutoff = self.cutoff or load.cutoff or self._first_cutoff(load, budget.left * budget.slots / wanted_runs)
        spent = budget.spent if unit == CLOCK else spent_in(study, unit) if study else 0.0
        each = _cost_of_a_run(unit, budget, cutoff)
        runs = max(int((self.quota.amount - spent) / each), 0)
        settings = self.tuning_options.settled(load, self._usual_instances(load, runs // settings.rounds))
        record = None
        why = ""
        if study and (latest := TuningRecord.load(study)):
            wanted = settings.search(study, cutoff)
            record = TuningRecord.load(study, wanted.key)
            changes = changes_between(latest, wanted)
            why = f"{'; '.join(changes)}, so tuning must start again. But " if changes else ""
        work = settings.work(budget.slots, wanted_runs)
        if unit != CLOCK:
            if record is None and runs < settings.least_runs:
                raise InputError(
                    f"{why}a budget of {self.quota} is too small for tuning ({work.subject}). "
                    f"A budget of {Quota(spent + settings.least_runs * each, unit)} would be enough."
                )
            budget = replace(budget, quota=self.quota)
            work = work._replace(runs=runs, wanted=0)
        if study and record and _budget_needed_to_reopen(study, record, settings, self.quota, spent, budget.slots):
            work = work._replace(runs=0, overhead=0, wanted=0)
        yield replace(budget.price(settings, [work], cutoff), begun=record is not None, why=why)

    def _first_cutoff(self, load: Workload, longest: float) -> float:
        """Return the longest round-number cutoff that is at most `longest`, and so leaves enough trials.

        irace's runner needs no cutoff unless it takes a bound. Under a budget in runs, nor does any other program that
        is not told one.
        """
        is_runner = self.setup.target is not None and self.setup.target.kind == "irace"
        if not load.solver.takes_cutoff and (is_runner or self.budget is None):
            return NO_CUTOFF
        if self.budget is None:
            return _CUTOFF_FOR_RUNS
        return round_cutoff(longest)

    def _usual_instances(self, load: Workload, runs: int) -> int:
        """Return how many instances to tune on without --subset.

        A budget of very few runs gets fewer than usual. A large one gets more, but leaves half for a report to test on.
        """
        instances = USUAL_INSTANCES
        if self.budget is None or self.has_pilot(load.solver):
            instances = min(instances, max(runs // _RUNS_FOR_ANY_INSTANCE, 1))
        return max(instances, further_instances(runs, load.size // 2))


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
    if (latest := TuningRecord.load(study)) is None:
        runner.start()  # the workers warm up while the instances are chosen
    wanted = settings.search(study, cutoff)
    if study.solver.profile(settings.space).is_ready_made:  # They say which options and presets can matter.
        measure_features(study, [study.instance(instance) for instance in wanted.instances])
    record = TuningRecord.load(study, wanted.key) or wanted
    study.note_cutoff("tuning", cutoff)
    if latest and latest.key != record.key:
        _retire_incumbent(study, latest, changes_between(latest, record))
    if record is wanted:
        surveys = survey(study, list(map(study.instance, record.instances)))
        record.features = [list(instance.features.values()) for instance in surveys]
        record.references = [instance.reference for instance in surveys]
        record.offsets = study.offsets_of(map(study.instance, record.instances))
    study.note_costs(study.history.tuning_costs())
    tracker = BudgetTracker.of(study, runner, cutoff, unit)
    if enough := _budget_needed_to_reopen(study, record, settings, Quota(budget, unit), tracker.spent(), runner.slots):
        record.save(study)
        notify(
            f"Tuning has finished, after {Quota(tracker.spent(), unit)}. "
            f"A tuning budget of {Quota(enough, unit)} or more would extend it."
        )
    else:
        # A whole study revises the budget as it goes, so there only a large rise tells of a larger budget.
        has_grown = replan() > _GROWTH_OF_A_REVISED_BUDGET * record.budget if replan else budget > record.budget
        is_extended = record.finished or has_grown or unit != record.unit
        has_all_winners = len(record.members) >= record.rounds + record.specialist_rounds
        if is_extended and (record.finished or has_all_winners) and settings.rounds <= record.rounds:
            record.members = []
            record.specialist_starts = []
        if is_extended:
            record.round = None  # It starts again, from the runs that it has stored.
        elif record.round and replan is None and budget < record.budget:
            record.round.step_end = None
        record.unit = unit
        record.confirms = confirms
        record.finished = False
        record.budget = budget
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


def _cost_of_a_run(unit: Unit, budget: Budget, cutoff: float) -> float:
    if unit == CLOCK:
        return budget.run_seconds(cutoff) / budget.slots
    return 1.0 if unit == RUNS else budget.duration(cutoff)


def _budget_needed_to_reopen(
    study: Study, record: TuningRecord, settings: Settings, quota: Quota, spent: float, slots: int
) -> float | None:
    """Return the budget that would reopen a finished search, or None if `quota` leaves work to do."""
    more_rounds = settings.rounds > record.rounds
    seconds = study.times.expected(record.cutoff)
    rest = settings._replace(rounds=settings.rounds - len(record.members) if more_rounds else settings.rounds)
    if quota.unit == CLOCK:
        needed = rest.least_seconds(slots, seconds)
    else:
        needed = rest.least_runs * (1.0 if quota.unit == RUNS else seconds)
    before = record.budget if record.unit == quota.unit else 0.0
    reopens = (more_rounds or quota.amount > before) and quota.amount - spent >= needed
    return None if reopens or not record.finished else 1.1 * (max(spent, before) + needed)


def _retire_incumbent(study: Study, old: TuningRecord, changes: list[str]) -> None:
    message = f"Tuning starts a separate search, because {' and '.join(changes) or 'its settings have changed'}."
    if (path := study.folder / INCUMBENT_FILE).exists():
        kept = path.replace(path.with_stem(f"{path.stem}-{old.key}"))
        message += f" The earlier incumbent is kept as {kept.name}."
    notify(message)
