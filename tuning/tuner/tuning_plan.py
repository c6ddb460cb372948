"""The plan of `tuning.run` and `tune`: the cutoff, the instances, and whether the budget leaves work to do."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Self

from gcsched.errors import InputError
from tuning.budget import CLOCK, RUNS, Allocation, Budget, Quota, Unit, round_cutoff
from tuning.lifecycle import Planner, Setup, Workload
from tuning.progress import notify
from tuning.run_rules import RunRules
from tuning.runs import NO_CUTOFF
from tuning.study.study import Study
from tuning.targets.solver import Solver
from tuning.tuner.budget_tracker import spent_in
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_settings import (
    USUAL_INSTANCES,
    Settings,
    TuningOptions,
    changes_between,
    further_instances,
    space_of,
)

_RUNS_WANTED = 2000
_RUNS_WANTED_IN_A_ROW = 100
_CUTOFF_FOR_RUNS = 10.0
_RUNS_FOR_ANY_INSTANCE = 8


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
        if study and record and budget_needed_to_reopen(study, record, settings, self.quota, spent, budget.slots):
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


def _cost_of_a_run(unit: Unit, budget: Budget, cutoff: float) -> float:
    if unit == CLOCK:
        return budget.run_seconds(cutoff) / budget.slots
    return 1.0 if unit == RUNS else budget.duration(cutoff)


def budget_needed_to_reopen(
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
