"""What every command does with a study: open it, add its instances, start the workers and allocate the budget."""

import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from gcsched.support.durations import format_duration, parse_duration
from tuning.budget import CLOCK, SLACK, Allocation, Budget, Quota, Terms, choose
from tuning.formats.packing import PackedInstance, StudyInstance
from tuning.pilot import longest_useful_cutoff, run_pilot, suggest_cutoff
from tuning.progress import notify
from tuning.runs import NO_CUTOFF, SECONDS_AROUND_A_RUN, RunRequest
from tuning.study.answer_check import DEFAULT_KEY
from tuning.study.study import GENERATED_INSTANCES, Study
from tuning.study.user_tables import AnswersLike, FeaturesLike, set_feature_table, set_known_answers
from tuning.targets.solver import Solver
from tuning.targets.spec import TargetSpec
from tuning.workers.repeat_check import set_runs_aside_if_results_changed
from tuning.workers.runner import Runner, count_slots

_SECONDS_WORTH_A_WORD = 5.0


class Setup(NamedTuple):
    """The options that all study commands share, as the user gave them.

    `listed` and `held_out` are a scenario's training and test instances. `objective` is one of their format's.
    """

    study: str | Path = "study"
    instances: Iterable[Any] | None = None
    budget: float | str | Quota | None = None
    cutoff: float | str | None = None
    workers: int | None = None
    scheduler: str | None = None
    shop: str | Path | None = None
    features: FeaturesLike = None
    target: TargetSpec | None = None
    listed: Sequence[PackedInstance] = ()
    held_out: Sequence[PackedInstance] = ()
    objective: str | None = None
    answers: AnswersLike = None


class Workload(NamedTuple):
    """What planning knows of a study, which may not exist yet.

    `unread` of its `size` instances are still to be read, and `twins` of those bring no further origin.
    """

    study: Study | None
    solver: Solver
    size: int
    unread: int = 0
    twins: int = 0

    @property
    def cutoff(self) -> float | None:
        """The study's own."""
        return self.study.cutoff if self.study else None

    def stored_runs(
        self, configs: Collection[Config], instances: Sequence[StudyInstance], seeds: int, cutoff: float
    ) -> int:
        """How many of these runs the store holds."""
        requests = (
            RunRequest(c, instance.name, seed, cutoff)
            for c, instance, seed in product(configs, instances, range(seeds))
        )
        return sum(run is not None for run in map(self.study.find, requests)) if self.study else 0


class Planner(ABC, Generic[Terms]):
    """What one command asks of a study, and the ways in which it could spend its budget. A planner makes no run."""

    stage: ClassVar[str]
    """The stage that the clock charges first."""
    slack: ClassVar[float] = SLACK
    is_open_ended: ClassVar[bool] = False
    """Whether the work adapts to what runs take. It can then count its budget in them, and plan optimistically."""
    seed: int | None = None
    """The seed of generated instances."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.quota = None if setup.budget is None else Quota.parse(setup.budget)
        self.budget = self.quota.amount if self.quota and self.quota.unit == CLOCK else None
        if self.quota and self.budget is None and not self.is_open_ended:
            raise InputError("--budget: only `python -m tuning.run` counts runs; give a time here, such as 10min")
        self.cutoff = None if setup.cutoff is None else parse_duration(setup.cutoff, "--cutoff")
        self.patterns = [setup.instances] if isinstance(setup.instances, str | Path) else list(setup.instances or ())

    @abstractmethod
    def plan_options(self, load: Workload, budget: Budget) -> Iterator[Allocation[Terms]]:
        """Yield the ways to spend the budget, from the most ambitious to the smallest. The first that fits is taken."""

    def recall(self, study: Study | None, solver: Solver) -> None:
        """Complete the options from the study's own, and refuse bad ones, before any instance is added."""

    def has_pilot(self, solver: Solver) -> bool:
        """Whether this solver is timed at a given cutoff before the budget is shared out for good."""
        return False

    def suggests_cutoff(self, study: Study | None, solver: Solver) -> bool:
        """Whether the cutoff is to follow from the time that a ready-made solver's default takes."""
        has_cutoff = self.cutoff or (study and study.cutoff)
        is_timed_and_ready = solver.has_time_limit and solver.profile(None).is_ready_made
        return not has_cutoff and is_timed_and_ready and self.has_pilot(solver)

    def check(self, study: Study) -> None:
        """Refuse, before any run, what the study's instances cannot serve."""

    def spent(self, study: Study) -> float:
        """The time that counts against this command's budget."""
        return study.clock.spent(self.stage)

    def space(self, study: Study | None) -> str | None:
        """The name of the space that this command works in: "" for the solver's usual one, and None for none."""
        return None

    def to_generate(self) -> int:
        """Return how many instances to generate for a new study that is given none."""
        return GENERATED_INSTANCES

    @cached_property
    def slots(self) -> int:
        """The runs at a time to expect before the workers have started."""
        return count_slots(self.setup.workers, self.setup.scheduler, (self.setup.target or TargetSpec()).threads)

    def budget_now(self, load: Workload, slots: int, unbilled: float = 0.0, *, is_hopeful: bool = True) -> Budget:
        """Return the budget that is left, with runs priced by the times measured so far.

        Until there are any, a run is taken to be quick if the plan `is_hopeful` and can be revised later.
        """
        study = load.study

        def measured(cutoff: float) -> float | None:
            return study.times.measured(cutoff) if study else None

        def duration(cutoff: float) -> float:
            can_revise = self.is_open_ended or (self.has_pilot(load.solver) and cutoff == self.cutoff)
            is_quick = cutoff == NO_CUTOFF or (is_hopeful and can_revise)
            return measured(cutoff) or (load.solver.objective.optimistic_seconds(cutoff) if is_quick else cutoff)

        def is_guess(cutoff: float) -> bool:
            return not load.solver.keeps_cutoff and measured(cutoff) is None

        spent = unbilled + (self.spent(study) if study else 0.0)
        around = study.seconds_around_a_run if study else SECONDS_AROUND_A_RUN
        return Budget(self.budget, spent, slots, self.slack, duration, around=around, is_guess=is_guess)


class Session(Generic[Terms]):
    """Takes a study from a command's options to the point at which its runs can begin."""

    def __init__(self, planner: Planner[Terms]) -> None:
        self._planner = planner
        self.setup = planner.setup
        self._began = time.monotonic()

    def preview(self, *, quiet: bool = False, may_run_stored_code: bool = False) -> Allocation[Terms]:
        """What the command would do, or its refusal. It makes no run and writes nothing."""
        with Study.read(self.setup.study) if Study.exists(self.setup.study) else nullcontext() as study:
            if study and self.setup.target is None and study.spec.is_python and not may_run_stored_code:
                study.solver = study.described_solver()
            elif study and (change := study.adopt(self.setup.target or study.spec)) and not quiet:
                notify(change)
            solver = study.solver if study else (self.setup.target or TargetSpec()).load()
            self._recall(study, solver)
            known = study.instances() if study else []
            twins = 0
            if self._planner.patterns:
                sources = {entry.source for entry in known}
                paths = solver.format.find(self._planner.patterns)
                for warning in () if quiet else solver.format.warnings(self._planner.patterns, paths):
                    notify(warning)
                new = [path for path in paths if str(path.resolve()) not in sources]
                origins = solver.format.origins(new, self.setup.shop)
                unread = len(origins)
                twins = len(origins) - len(set(origins) - {entry.origin for entry in known})
            elif self.setup.listed:
                unread = len({e.source or e.name for e, _ in self.setup.listed} - {e.source or e.name for e in known})
            else:
                unread = 0 if known else len(solver.instances) or self._planner.to_generate()
                twins = 0 if solver.instances or solver.profile(self._planner.space(study)).is_mixed else unread // 2
            allocation = self._guess_allocation(Workload(study, solver, len(known) + unread, unread, twins), quiet)
            allocation.require()
            if not quiet:
                self._warn_of_space(study, solver)
        return allocation

    @contextmanager
    def started(self) -> Iterator[tuple[Study, Runner, Allocation[Terms]]]:
        """The open study with all its instances, its workers, and the allocation, which the user has been told.

        A first start is judged by its preview, so that a refusal leaves nothing behind and a slow start causes none.
        """
        setup = self.setup
        is_first = True
        if Study.exists(setup.study):
            with Study.read(setup.study) as study:
                is_first = not study.clock.spent(self._planner.stage)
        if is_first:
            self.preview(quiet=True, may_run_stored_code=True)
        with Study.open(setup.study, stage=self._planner.stage, target=setup.target) as study:
            spent_before = study.clock.spent()
            self._recall(study, study.solver)
            self._warn_of_space(study, study.solver)
            study.add_instances(
                self._planner.patterns,
                generated=self._planner.to_generate(),
                seed=self._planner.seed or 0,
                shop=setup.shop,
                listed=setup.listed,
                held_out=setup.held_out,
                objective=setup.objective,
                mixed=study.solver.profile(self._planner.space(study)).is_mixed,
            )
            if setup.features is not None:
                set_feature_table(study, setup.features)
            if setup.answers is not None:
                set_known_answers(study, setup.answers)
            self._planner.check(study)
            if study.get(DEFAULT_KEY) != (default := study.canonical(study.solver.default())):
                study.put(DEFAULT_KEY, default)
                study.forget_answers()
            with Runner(study, setup.workers, setup.scheduler) as runner:
                set_runs_aside_if_results_changed(study, runner)
                was_guessed = self._pilot(study, runner)
                load = Workload(study, study.solver, len(study.instances()))
                slots = runner.slots
                # The clock has not seen the start or any compilation. That time is charged only if the plan
                # still fits, because whether a study can run should not depend on a warm cache.
                unbilled = max(time.monotonic() - self._began - (study.clock.spent() - spent_before), 0.0)
                if (allocation := self._allocate(load, slots, unbilled)).fits:
                    study.clock.backdate(unbilled)
                else:
                    allocation = self._allocate(load, slots)
                    if was_guessed or not is_first:
                        allocation.require()
                    if unbilled > _SECONDS_WORTH_A_WORD:
                        took = format_duration(round(unbilled))
                        notify(f"Starting took {took}, which this budget has no room to count.")
                notify(allocation.describe())
                yield study, runner, allocation

    def _recall(self, study: Study | None, solver: Solver) -> None:
        wanted = self.setup.objective
        known = solver.format.objectives
        if wanted and not known:
            raise InputError(f"--objective {wanted} is for the built-in solver, not for your own")
        if wanted and wanted not in known:
            raise InputError(f"--objective: unknown objective {wanted!r}; {suggest(wanted, known)}")
        if wanted and study and (own := study.instance_objective) not in (None, wanted):
            raise InputError(
                f"{study.folder}: this study's objective is {own}, not {wanted}; use another --study folder"
            )
        self._planner.recall(study, solver)

    def _warn_of_space(self, study: Study | None, solver: Solver) -> None:
        space = self._planner.space(study)
        if space is not None and (warning := solver.profile(space).warning):
            notify(warning)

    def _guess_allocation(self, load: Workload, quiet: bool) -> Allocation[Terms]:
        """Return the plan for runs that take the whole cutoff, or if that does not fit, for quick ones."""
        planner = self._planner
        given_cutoff = planner.cutoff
        if planner.suggests_cutoff(load.study, load.solver):
            planner.cutoff = longest_useful_cutoff(planner.budget or 0.0, planner.slots)
            if not quiet:
                notify("No --cutoff was given. The first runs will choose one, which is at most the one below.")
        try:
            cautious = self._allocate(load, planner.slots, is_hopeful=not planner.has_pilot(load.solver))
            return cautious if cautious.fits else self._allocate(load, planner.slots)
        finally:
            planner.cutoff = given_cutoff

    def _pilot(self, study: Study, runner: Runner) -> bool:
        """Choose a cutoff if need be, and time a few runs at it. Return whether the first plan was hopeful."""
        planner = self._planner
        solver = study.solver
        budget = planner.budget or 0.0
        if planner.suggests_cutoff(study, solver):
            planner.cutoff = suggest_cutoff(study, runner, budget)
        cutoff = planner.cutoff
        if not (planner.has_pilot(solver) and cutoff) or solver.keeps_cutoff or study.times.measured(cutoff):
            return False
        run_pilot(study, runner, cutoff, budget)
        return study.objective.optimistic_seconds(cutoff) < cutoff

    def _allocate(
        self, load: Workload, slots: int, unbilled: float = 0.0, *, is_hopeful: bool = True
    ) -> Allocation[Terms]:
        budget = self._planner.budget_now(load, slots, unbilled, is_hopeful=is_hopeful)
        return choose(self._planner.plan_options(load, budget))
