"""Choosing a whole study's plan: how one budget is divided among tuning, the matrix and the report."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from experiments.matrix_widths import matrix_widths
from experiments.study_plan import StudyPlan, request_key
from gcsched.errors import InputError
from portfolio.data.folds import DEFAULT_FOLDS
from portfolio.evaluation.evaluate import estimate_seconds
from portfolio.matrix.candidates import is_lean
from portfolio.matrix.cost_matrix import Design
from portfolio.matrix.matrix_size import CUTOFF_FOR_MANY, Shape, Widths, largest_sample
from portfolio.matrix.matrix_stage import check_instances, instances_to_generate
from portfolio.matrix.portfolio_settings import PortfolioOptions, PortfolioSettings
from tuning.budget import Allocation, Budget, Work
from tuning.lifecycle import Planner, Setup, Workload
from tuning.study.run_history import TEST_STAGE
from tuning.study.study import Study
from tuning.targets.solver import Solver
from tuning.tuner.held_out import count_origins, reports_on_new_seeds
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import TuningResult, tuning_result
from tuning.tuner.tuning_settings import USUAL_INSTANCES, Settings, TuningOptions, further_instances, space_of
from tuning.workers.runner import Runner

_RUNS_A_TRIAL = 3
_RUNS_A_MIXED_TRIAL = 2
_TRIALS_WANTED = 250
_LEAST_TUNING_SHARE = 0.2
_RUNS_A_SPECIALIST = 200
_CAPPED_RUNS_IN_A_WHOLE_ONE = 2
_MOST_SPECIALIST_ROUNDS = 8
_FEWEST_TUNING_INSTANCES = 2
_GROWTH_TO_TUNE_AGAIN = 2
_GENERATIONS_A_ROUND = 25  # however large a cluster is, SMAC needs results before it can ask for better ones
_CUTOFF_FOR_TWO_SEEDS = 0.4
_CUTOFF_FOR_FEW_TWICE = 0.15
_ORIGINS_FOR_EACH_TUNING_INSTANCE = 3
_USUAL_SHARE_OF_ESTIMATE = 0.5
_KEPT_TUNING_SHARE = 0.3


class StudyPlanner(Planner[StudyPlan]):
    """Divides one budget among tuning, the matrix and the report."""

    stage = "instances"

    def __init__(
        self, setup: Setup, tuning_options: TuningOptions, options: PortfolioOptions, folds: int | None = None
    ) -> None:
        super().__init__(setup)
        self.options = options
        self.tuning_options = tuning_options
        self.folds = folds

    def recall(self, study: Study | None, solver: Solver) -> None:
        if study and self.options.get("seed") is None and (record := TuningRecord.load(study)):
            self.options = self.options | {"seed": record.seed}
        self.choices = PortfolioSettings.of(study).updated(solver, **self.options)
        self.seed = self.choices.seed
        if self.folds is not None:
            self.choices = replace(self.choices, folds=self.folds)

    def space(self, study: Study | None) -> str:
        return space_of(study, self.tuning_options.space)

    def has_pilot(self, solver: Solver) -> bool:
        return True

    def to_generate(self) -> int:
        return instances_to_generate(self.budget, self.slots)

    def check(self, study: Study) -> None:
        check_instances(study)
        subset = self.tuning_options.subset
        origins = count_origins(study.instances())
        if reports_on_new_seeds(study.solver, origins, 0):
            return
        if origins < 2:
            raise InputError(
                f"{study.folder}: all its instances have one origin, so none could be held out for the report. "
                "Add instances with --instances; `python -m portfolio.build` needs no more."
            )
        if subset is not None and subset >= origins and TuningRecord.load(study) is None:
            raise InputError(
                f"--subset: tuning on {subset} instances would leave none of the {origins} origins to test on"
            )

    def spent(self, study: Study) -> float:
        """A sensitivity analysis has a budget of its own, and a scenario's test instances need none."""
        return study.clock.spent() - study.clock.spent("sensitivity") - study.clock.spent(TEST_STAGE)

    def plan_options(self, load: Workload, budget: Budget) -> Iterator[Allocation[StudyPlan]]:
        """A restart keeps its plan. Otherwise, the options run from a large matrix down to a sample of the instances.

        A new study gets the cutoff at which tuning has a quarter to a third of the runs. Once the cutoff is fixed, the
        matrix has a price and tuning gets the rest.
        """
        study = load.study
        usual_instances = min(_most_tuning_instances(load), USUAL_INSTANCES)
        settings = self.tuning_options._replace(seed=self.choices.seed).settled(load, usual_instances)
        if study and not load.unread and (plan := self._resumed(study)):
            resumed = plan.settings._replace(initial=settings.initial, capping=settings.capping)
            yield self._rest_of(replace(plan, settings=resumed), study, load, budget)
            return
        usual = self._usual_plan(load, settings)
        found = tuning_result(study) if study and usual.tuning_record(study) else None
        if usual.cutoff and (load.solver.profile(settings.space).is_ready_made or _tests_on_seeds(load, settings)):
            yield from self._options_for_long_runs(usual, load, budget, found)
            return
        yield from self._larger_options(usual, load, budget)
        option = self._plan_option(usual, load, budget)
        if found or _tunes_enough(option):
            yield option
        yield from self._smaller_options(replace(usual, cutoff=option.cutoff), load, budget, found)

    def _usual_plan(self, load: Workload, settings: Settings) -> StudyPlan:
        """Return a plan for all instances, with the candidates and seeds of the study's matrix if it has one."""
        study = load.study
        earlier = Design.load(study) if study else None
        candidates = Widths.of(load.solver.profile(settings.space)).usual
        if earlier and load.solver.profile(space_of(study)).name == settings.space:
            candidates = earlier.count
        seeds = self.choices.seeds or (earlier.seeds if earlier else 1)
        key = request_key(study, self.budget, self.choices) if study else ""
        return StudyPlan(key, load.solver.version, settings, Shape(candidates, seeds), self.cutoff or load.cutoff)

    def _larger_options(self, usual: StudyPlan, load: Workload, budget: Budget) -> Iterator[Allocation[StudyPlan]]:
        """Yield the plans with a second seed, and perhaps more candidates, that leave enough cutoff and tuning."""
        profile = load.solver.profile(usual.settings.space)
        widths = Widths.of(profile)
        seeds = self.choices.seeds or max(usual.shape.seeds, 1 if load.solver.rules.deterministic else 2)
        sizes = [(widths.many, CUTOFF_FOR_MANY), (usual.shape.candidates, _CUTOFF_FOR_TWO_SEEDS)]
        has_matrix = load.study is not None and Design.load(load.study) is not None
        if profile.is_mixed and not (has_matrix or profile.is_ready_made):
            sizes.append((widths.few, _CUTOFF_FOR_FEW_TWICE))  # Close candidates need a second seed most.
        for candidates, shortest_cutoff in sizes:
            option = self._plan_option(replace(usual, shape=Shape(candidates, seeds)), load, budget)
            if (usual.cutoff or option.cutoff >= shortest_cutoff) and _tunes_enough(option):
                yield option

    def _options_for_long_runs(
        self, usual: StudyPlan, load: Workload, budget: Budget, found: TuningResult | None
    ) -> Iterator[Allocation[StudyPlan]]:
        """Yield a plan for each width of the matrix, with as many rows as leave tuning its share."""

        def option(shape: Shape) -> Allocation[StudyPlan]:
            return self._plan_option(replace(usual, shape=shape), load, budget)

        def is_too_large(tuning_share: float, shape: Shape) -> bool:
            return not _tunes_enough(option(shape), tuning_share)

        tests_on_seeds = _tests_on_seeds(load, usual.settings)
        widths = matrix_widths(load, usual.settings, self.choices.seeds, tests_on_seeds=tests_on_seeds)
        for shapes, tuning_share in widths:
            if fitting := bisect_left(shapes, True, key=partial(is_too_large, tuning_share)):
                yield option(shapes[fitting - 1])
        if found:  # What is left cannot pay for more tuning, so it goes to the matrix that the study has.
            yield replace(self._plan_option(usual, load, budget, found), room=budget.left, begun=True)
            return
        smallest = option(widths[-1].shapes[0])
        yield replace(smallest, room=budget.left)
        if not (self.tuning_options.subset or (load.study and TuningRecord.load(load.study))):
            settings = usual.settings._replace(instances=min(usual.settings.instances, _FEWEST_TUNING_INSTANCES))
            plan = replace(usual, settings=settings, shape=smallest.terms.shape)
            yield replace(self._price(plan, load, budget, None), room=budget.left)

    def _smaller_options(
        self, usual: StudyPlan, load: Workload, budget: Budget, found: TuningResult | None
    ) -> Iterator[Allocation[StudyPlan]]:
        """Yield the plans that keep what tuning has `found` as it is, or that sample the instances.

        These are the last resort, so they may use the budget's slack.
        """
        widths = Widths.of(load.solver.profile(usual.settings.space))

        def with_tuning(shape: Shape) -> Allocation[StudyPlan]:
            return self._plan_option(replace(usual, shape=shape), load, budget)

        def without_tuning(shape: Shape) -> Allocation[StudyPlan]:
            return self._plan_option(replace(usual, shape=shape), load, budget, found)

        if found:
            yield replace(without_tuning(usual.shape), room=budget.left)
        if found is None or budget.left > _GROWTH_TO_TUNE_AGAIN * budget.spent:
            sample = largest_sample(usual.shape, widths, load.size, lambda shape: _tunes_enough(with_tuning(shape)))
            yield replace(with_tuning(sample), room=budget.left)
        if found:
            all_candidates = widths._replace(few=usual.shape.candidates)
            sample = largest_sample(usual.shape, all_candidates, load.size, lambda shape: without_tuning(shape).fits)
            yield replace(without_tuning(sample), room=budget.left)

    def _plan_option(
        self, plan: StudyPlan, load: Workload, budget: Budget, found: TuningResult | None = None
    ) -> Allocation[StudyPlan]:
        """Price the plan with what tuning has `found`, or else with more tuning.

        More tuning gets as many instances and rounds for specialists as its runs can serve.
        """
        option = self._price(plan, load, budget, found)
        settings = plan.settings
        if found:
            return option
        profile = load.solver.profile(settings.space)
        has_specialists = profile.is_ready_made and not is_lean(profile, plan.shape.candidates)
        runs = option.shares["tuning"].missing // settings.rounds
        if not (self.tuning_options.subset or (load.study and TuningRecord.load(load.study))):
            # Capped runs are short, so a screening can serve more instances than the count of whole runs suggests.
            instances = further_instances(
                _CAPPED_RUNS_IN_A_WHOLE_ONE * runs if has_specialists else runs, _most_tuning_instances(load)
            )
            settings = settings._replace(instances=max(instances, settings.instances))
        rounds = min(runs // _RUNS_A_SPECIALIST, settings.instances // 2, _MOST_SPECIALIST_ROUNDS)
        settings = settings._replace(specialist_rounds=rounds if has_specialists and settings.rounds == 1 else 0)
        return (
            option if settings == plan.settings else self._price(replace(plan, settings=settings), load, budget, found)
        )

    def _price(
        self, plan: StudyPlan, load: Workload, budget: Budget, found: TuningResult | None
    ) -> Allocation[StudyPlan]:
        """Divide the budget among the plan's stages.

        If tuning is still to come, no tuned candidate counts as stored. Tuning wants a number of trials in proportion
        to the matrix's runs, but never fewer than a minimum, so beside a small matrix its share is larger.
        """
        study = load.study
        slots = budget.slots
        settings = plan.settings
        shape = plan.shape
        matrix = shape.work(load, self.choices, found or settings, plan.cutoff)
        trials_for_matrix = matrix.runs // (
            _RUNS_A_MIXED_TRIAL if load.solver.profile(settings.space).is_mixed else _RUNS_A_TRIAL
        )
        wanted = max(trials_for_matrix, _TRIALS_WANTED, _GENERATIONS_A_ROUND * settings.rounds * slots)
        sets = len(load.solver.format.feature_sets) or 1
        folds = self.choices.folds or DEFAULT_FOLDS
        generous = estimate_seconds(shape.instances(load), shape.candidates, feature_sets=sets, folds=folds)
        works = [matrix, Work("report", overhead=_USUAL_SHARE_OF_ESTIMATE * generous)]
        option = budget.price(plan, works if found else [settings.work(slots, wanted), *works], plan.cutoff)
        tuning = 0.0 if found else option.shares["tuning"].seconds + (study.clock.spent("tuning") if study else 0.0)
        return replace(option, terms=replace(plan, cutoff=option.cutoff, tuning_budget=tuning))

    def _resumed(self, study: Study) -> StudyPlan | None:
        """Return the study's plan, if this command asks for nothing else and no solver that it runs has changed."""
        plan = StudyPlan.load(study)
        if plan is None or plan.key != request_key(study, self.budget, self.choices):
            return None
        if not plan.tunes_as_asked(study, self.tuning_options, self.cutoff):
            return None
        return plan if plan.has_current_solvers(study, self.choices) else None

    def _rest_of(self, plan: StudyPlan, study: Study, load: Workload, budget: Budget) -> Allocation[StudyPlan]:
        """Price what a restart has still to do of its plan."""
        record = plan.tuning_record(study)
        done = record and (not plan.tuning_budget or (record.finished and record.budget >= plan.tuning_budget))
        found = tuning_result(study) if done else None
        option = self._price(plan, load, budget, found)
        if not found:
            seconds = max(plan.tuning_budget - study.clock.spent("tuning"), 1.0)
            runs = int(seconds * budget.slots / budget.run_seconds(option.cutoff))
            option.shares["tuning"] = option.shares["tuning"]._replace(missing=runs, seconds=seconds)
        return replace(option, terms=plan, begun=True)

    def tuning_budget(self, study: Study, runner: Runner, plan: StudyPlan) -> float:
        """Return tuning's budget: what the matrix and the report will leave, at the run times measured so far.

        However slow the runs prove, tuning keeps its planned time, up to 30% of the study's budget. With capping, only
        quick runs end by themselves, so a run of the matrix is priced at no less than the defaults' mean time.
        """
        load = Workload(study, study.solver, len(study.instances()))
        budget = self.budget_now(load, runner.slots)
        record = TuningRecord.load(study)
        defaults = map(study.config_id, record.defaults if record else [study.solver.default()])
        usage = study.history.usage_of(defaults, plan.cutoff or 0)
        each = max(usage.wall / max(usage.runs, 1), budget.duration(plan.cutoff or 0))
        option = self._price(plan, load, replace(budget, duration=lambda _: each), None)
        after = sum(share.seconds for stage, share in option.shares.items() if stage != "tuning")
        least = min(plan.tuning_budget, _KEPT_TUNING_SHARE * (self.budget or 0))
        return max(study.clock.spent("tuning") + option.room - after, least)


def _tunes_enough(option: Allocation[StudyPlan], share: float = _LEAST_TUNING_SHARE) -> bool:
    tuning = option.terms.tuning_budget
    matrix = option.budget.seconds_for(option.shares["portfolio"].runs, option.cutoff)
    return option.fits and tuning >= share * (tuning + matrix)


def _count_origins(load: Workload) -> int:
    return load.unread - load.twins + count_origins(load.study.instances() if load.study else ())


def _most_tuning_instances(load: Workload) -> int:
    """Return a third of the origins, or all instances where the rest would be too few to test on."""
    origins = _count_origins(load)
    a_third = max(origins // _ORIGINS_FOR_EACH_TUNING_INSTANCE, 1)
    return load.size if reports_on_new_seeds(load.solver, origins, origins - a_third) else a_third


def _tests_on_seeds(load: Workload, settings: Settings) -> bool:
    origins = _count_origins(load)
    return reports_on_new_seeds(load.solver, origins, origins - settings.instances)
