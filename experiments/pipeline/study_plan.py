"""How one budget is shared between tuning, the matrix and the report."""

import math
from dataclasses import asdict, dataclass, replace

from experiments.evaluation.evaluate import estimate_seconds
from features.sets import FEATURE_SETS
from gcsched.support.durations import format_duration
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.grid import Design
from portfolio.matrix.planning import (
    CUTOFF_FOR_MANY,
    FEW_CANDIDATES,
    MANY_CANDIDATES,
    MODEL_SECONDS,
    SHORTEST_CUTOFF,
    USABLE_SHARE,
    MatrixPlan,
    Workload,
    too_small,
)
from portfolio.matrix.settings import Choices
from tuning.runs import digest_of
from tuning.study.study import Study
from tuning.tuner.plan import DEFAULT_DAYS, least_seconds
from tuning.tuner.record import TuningRecord
from tuning.workers.runner import run_seconds

_TUNING_SHARE, _LEAST_TUNING_SHARE = 0.25, 0.2
_TUNING_RUNS_WANTED = 250
_CUTOFF_FOR_TWO_SEEDS = 0.4
_ORIGINS_FOR_EACH_TUNING_DAY = 3
_TUNING_MARGIN = 1.15
_USUAL_SHARE_OF_ESTIMATE = 0.5
_GENERATIONS_A_ROUND = 25  # however large a cluster is, SMAC needs results before it can ask for better ones
_KEY = "study.plan"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked of a whole study. None leaves a value to the study, or to the plan."""

    budget: float
    cutoff: float | None
    space: str | None
    subset: int | None
    rounds: int | None
    folds: int
    choices: Choices

    def key(self, study: Study) -> str:
        """A digest of what decides the plan, apart from the options that `resumes` compares with the plan itself."""
        days = sorted(entry.digest for entry in study.instances())
        return digest_of([self.budget, self.choices.runs_key(), self.choices.seed, study.version, days])

    def resumes(self, study: Study) -> "StudyPlan | None":
        """The study's plan, if this request goes on with it rather than asks for something else."""
        if (stored := study.get(_KEY)) is None or stored["key"] != self.key(study):
            return None
        plan = StudyPlan(**{**stored["plan"], "matrix": MatrixPlan(**stored["plan"]["matrix"])})
        same_space = self.space in (None, plan.space) or plan.space == "custom"
        same_cutoff = (self.cutoff or study.cutoff) in (None, plan.matrix.cutoff)
        return plan if same_space and same_cutoff and self.rounds in (None, plan.rounds) else None

    def commit(self, study: Study, plan: "StudyPlan") -> None:
        """Store `plan`, for a restart to go on with."""
        with study.atomically():
            study.put(_KEY, {"key": self.key(study), "plan": asdict(plan)})
            study.put("budget", {"seconds": self.budget, "stage": None})
            self.choices.save(study)


@dataclass(frozen=True)
class StudyPlan:
    """The stage "tuning" goes on for `tuning_seconds` more, until it has spent `tuning_budget` on `tuning_days`."""

    budget: float
    space: str
    rounds: int
    tuning_days: int
    tuning_seconds: float
    tuning_budget: float
    matrix: MatrixPlan
    report_seconds: float

    @property
    def closing_seconds(self) -> float:
        """How long before the budget's end the runs must stop. The margin for a busy machine comes out of the slack."""
        margin = min((1 - USABLE_SHARE) / 2 * self.budget, 3 * self.report_seconds)
        return MODEL_SECONDS + self.report_seconds + margin

    def describe(self) -> str:
        """The cutoff, and each stage's runs and time."""
        matrix = self.matrix
        tuning = "Tuning: done already."
        if self.tuning_seconds:
            runs = int(self.tuning_seconds * matrix.slots / run_seconds(matrix.cutoff))
            tuning = (
                f"Tuning: the {self.space} space on {self.tuning_days} instance{'s' * (self.tuning_days != 1)}: "
                f"about {runs:,} runs in {format_duration(round(self.tuning_seconds))}."
            )
        lines = [
            f"Plan for a budget of {format_duration(self.budget)}, with a cutoff of {format_duration(matrix.cutoff)}:",
            tuning,
            matrix.describe(),
            f"Report: about {format_duration(math.ceil(self.report_seconds))}.",
        ]
        return "\n  ".join(lines)


def has_plan(study: Study | None) -> bool:
    """Whether a whole study has been started in this folder."""
    return study is not None and study.get(_KEY) is not None


def spent_on(study: Study | None) -> float:
    """The time that counts against a whole study's budget. A sensitivity analysis has its own."""
    return study.clock.spent() - study.clock.spent("sensitivity") if study else 0.0


def plan_study(load: Workload, request: Request, *, strict: bool = True, unbilled: float = 0.0) -> StudyPlan:
    """Share out what is left of the budget, less `unbilled` seconds. If `strict`, refuse a budget that is too small.

    A new study gets the cutoff at which tuning has about a quarter of the runs. Once the cutoff is fixed, the matrix
    has a price and tuning gets the rest. The plan has two seeds, and then more candidates, where it can afford them.
    """
    left = request.budget - spent_on(load.study) - unbilled
    planner = _Planner(load, request, USABLE_SHARE * left)
    for count, seeds, shortest in planner.shapes():
        plan = planner.with_tuning(count, seeds)
        is_long_enough = planner.cutoff is not None or plan.matrix.cutoff >= shortest
        leaves_enough = plan.tuning_budget >= _LEAST_TUNING_SHARE * (plan.tuning_budget + planner.price(plan.matrix))
        if is_long_enough and leaves_enough and planner.needs(plan) <= planner.usable:
            return plan
    if planner.needs(plan) > planner.usable:
        plan = planner.without_tuning(count, seeds) or plan
    if strict and plan.matrix.runs and planner.needs(plan) > left:  # the least plan may use up the slack
        work = f"{'tuning and then ' * bool(plan.tuning_seconds)}{plan.matrix.work()}"
        raise too_small(request.budget, spent_on(load.study), planner.needs(plan), work)
    return plan


def rest_of(plan: StudyPlan, load: Workload, request: Request) -> StudyPlan:
    """What a study that goes on with `plan` has still to do."""
    planner = _Planner(load, request, 0.0)
    record = TuningRecord.current(load.study) if load.study else None
    tuning = plan.tuning_seconds and not (record and record.finished and record.budget >= plan.tuning_budget)
    if not tuning and (kept := planner.without_tuning(plan.matrix.count, plan.matrix.seeds)):
        return kept
    return replace(plan, tuning_seconds=max(plan.tuning_budget - planner.tuning_spent, 1.0))


class _Planner:
    """The plans that are possible in `usable` seconds."""

    def __init__(self, load: Workload, request: Request, usable: float) -> None:
        self.load, self.request, self.usable = load, request, usable
        study = load.study
        record = TuningRecord.load(study) if study else None
        self.cutoff = request.cutoff or (study.cutoff if study else None)
        self.earlier = Design.load(study) if study else None
        self.tuning_spent = study.clock.spent("tuning") if study else 0.0
        self.space = (request.space or (record.space_name if record else "paper")) if load.target.builtin else "custom"
        self.rounds = request.rounds or (record.rounds if record else 1)
        origins = load.unread + (len({entry.origin for entry in study.instances()}) if study else 0)
        usual = min(max(origins // _ORIGINS_FOR_EACH_TUNING_DAY, 1), DEFAULT_DAYS)
        self.tuning_days = len(record.days) if record else min(request.subset or usual, load.days)
        asked = (self.space, self.cutoff, self.rounds, request.choices.seed)
        holds = record and asked == (record.space_name, record.cutoff, record.rounds, record.seed)
        self.tuning = load.tuning() if holds else None

    def shapes(self) -> list[tuple[int, int, float]]:
        """(candidates, seeds, the shortest cutoff that is worth them), the richest first and the least last."""
        count, seeds = (self.earlier.count, self.earlier.seeds) if self.earlier else (FEW_CANDIDATES, 1)
        least = self.request.choices.seeds or seeds
        most = self.request.choices.seeds or max(seeds, 2)
        return [(MANY_CANDIDATES, most, CUTOFF_FOR_MANY), (count, most, _CUTOFF_FOR_TWO_SEEDS), (count, least, 0.0)]

    def with_tuning(self, count: int, seeds: int) -> StudyPlan:
        """Tune, or tune further. Every tuned candidate may then be new, and need all its runs."""
        load = self.load
        named = choose_candidates(load.target.named(), None, self.request.choices, count=count).configs.values()
        unknown = max(count - len(load.target.named()), self.rounds + 1) + (self.space == "extended")
        candidates = len(named) + unknown
        report = self._report_seconds(candidates)
        preparation = load.preparation_seconds() + MODEL_SECONDS
        cutoff = self.cutoff or self._cutoff(candidates * load.days * seeds, self.usable - preparation - report)
        runs = load.missing_runs(named, seeds, cutoff) + unknown * load.days * seeds
        seconds = preparation + load.seconds_for(runs, cutoff)
        matrix = MatrixPlan(load.days, candidates, count, seeds, cutoff, runs, seconds, load.slots)
        least = _TUNING_MARGIN * least_seconds(cutoff, slots=load.slots, days=self.tuning_days, rounds=self.rounds)
        return self._plan(matrix, max(self.usable - seconds - report, least), report)

    def without_tuning(self, count: int, seeds: int) -> StudyPlan | None:
        """Keep what tuning has found, if there is such a result, and only complete the matrix."""
        if self.tuning is None or self.cutoff is None:
            return None
        load = self.load
        configs = choose_candidates(load.target.named(), self.tuning, self.request.choices, count=count).configs
        runs = load.missing_runs(configs.values(), seeds, self.cutoff)
        seconds = load.preparation_seconds() + MODEL_SECONDS + load.seconds_for(runs, self.cutoff)
        matrix = MatrixPlan(load.days, len(configs), count, seeds, self.cutoff, runs, seconds, load.slots)
        return self._plan(matrix, 0.0, self._report_seconds(len(configs)))

    def price(self, matrix: MatrixPlan) -> float:
        """The time of the whole matrix, stored runs included."""
        return self.load.seconds_for(matrix.candidates * matrix.days * matrix.seeds, matrix.cutoff)

    def needs(self, plan: StudyPlan) -> float:
        """The time that `plan` takes, less a hair so that a plan which uses all there is passes as fitting."""
        return plan.tuning_seconds + plan.matrix.seconds + plan.report_seconds - 1e-6

    def _cutoff(self, matrix_runs: int, seconds: float) -> float:
        """With few days the matrix is small, and tuning takes more than its quarter so as to have enough trials."""
        tuning_runs = max(matrix_runs * _TUNING_SHARE / (1 - _TUNING_SHARE), _TUNING_RUNS_WANTED)
        runs = matrix_runs + math.ceil(max(tuning_runs, _GENERATIONS_A_ROUND * self.rounds * self.load.slots))
        return max(self.load.cutoff_for(runs, seconds), SHORTEST_CUTOFF)

    def _report_seconds(self, candidates: int) -> float:
        sets = len(FEATURE_SETS) if self.load.target.builtin else 1
        generous = estimate_seconds(self.load.days, candidates, feature_sets=sets, folds=self.request.folds)
        return _USUAL_SHARE_OF_ESTIMATE * generous

    def _plan(self, matrix: MatrixPlan, tuning: float, report: float) -> StudyPlan:
        return StudyPlan(
            budget=self.request.budget,
            space=self.space,
            rounds=self.rounds,
            tuning_days=self.tuning_days,
            tuning_seconds=tuning,
            tuning_budget=self.tuning_spent + tuning,
            matrix=matrix,
            report_seconds=report,
        )
