"""Tuning, portfolio and report in one go, within one budget."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Unpack

import msgspec

from gcsched.errors import InputError, RunError
from portfolio.data.folds import DEFAULT_FOLDS
from portfolio.evaluation.evaluate import Evaluation, estimate_seconds
from portfolio.matrix.grid import Design
from portfolio.matrix.settings import PortfolioOptions
from portfolio.matrix.stage import MatrixSession, Portfolio
from portfolio.matrix.work import CUTOFF_FOR_MANY, Shape, Widths, largest_sample
from tuning.budget import Allocation, Budget, Work
from tuning.lifecycle import Setup, Workload
from tuning.runs import digest_of, holds
from tuning.study.ledger import TEST_STAGE
from tuning.study.study import Study
from tuning.targets.instances import StudyInstance
from tuning.targets.protocol import Target
from tuning.targets.spec import TargetSpec
from tuning.tuner.record import TuningRecord
from tuning.tuner.result import TuningResult, tuning_result
from tuning.tuner.settings import USUAL_DAYS, Settings, Wishes, further_days, space_of
from tuning.tuner.stage import tune_study
from tuning.workers.runner import count_slots

_RUNS_A_TRIAL, _RUNS_AN_EXTENDED_TRIAL, _TRIALS_WANTED, _LEAST_TUNING_SHARE = 3, 2, 250, 0.2
_GROWTH_TO_TUNE_AGAIN = 2
_GENERATIONS_A_ROUND = 25  # however large a cluster is, SMAC needs results before it can ask for better ones
_AGENDA_KEY = "study.agenda"
_CUTOFF_FOR_TWO_SEEDS, _CUTOFF_FOR_FEW_TWICE = 0.4, 0.15
_ORIGINS_FOR_EACH_TUNING_DAY = 3
_USUAL_SHARE_OF_ESTIMATE = 0.5


@dataclass(frozen=True)
class StudyResult:
    """What a whole study has made. `seconds` is the time that it has spent, across restarts."""

    portfolio: Portfolio
    evaluation: Evaluation
    report: Path
    seconds: float


@dataclass(frozen=True)
class Agenda:
    """What a whole study has set out to do, kept so that a restart goes on with it.

    `key` is a digest of what was asked. Tuning goes on until it has spent `tuning_budget`, which may be 0.
    """

    key: str
    solver_version: str
    settings: Settings
    shape: Shape
    cutoff: float | None
    tuning_budget: float = 0.0

    def search(self, study: Study) -> TuningRecord | None:
        """The study's current search, if it is the one that this agenda asks for."""
        record, (space, seed, _, rounds, *_) = TuningRecord.current(study), self.settings
        found = record and (record.space_name, record.seed, record.rounds, record.cutoff)
        return record if found == (space, seed, rounds, self.cutoff) else None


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
    cutoff: float | str | None = None,
    space: str | None = None,
    subset: int | None = None,
    rounds: int | None = None,
    folds: int | None = None,
    initial: str | Path | None = None,
    capping: bool | None = None,
    objective: str | None = None,
    **options: Unpack[PortfolioOptions],
) -> StudyResult:
    """Tune, build the portfolio and write the report, until `study` has spent `budget` in all.

    The same call goes on after a stop. A larger budget, or more instances, extends the study.
    Options left out keep the study's own values. `shop` is the shop file for instances that are not JSON.
    `objective` is "jobs" or "orders".
    """
    setup = Setup(study, instances, budget, cutoff, workers, scheduler, shop, features, target, objective=objective)
    return StudySession(setup, Wishes(space, None, subset, rounds, initial, capping), options, folds).run()


class StudySession(MatrixSession[Agenda]):
    """All stages, under one budget."""

    stage, has_pilot = "instances", True

    def __init__(self, setup: Setup, wishes: Wishes, options: PortfolioOptions, folds: int | None = None) -> None:
        super().__init__(setup, options)
        self.wishes, self.folds = wishes, folds

    def recall(self, study: Study | None, target: Target) -> None:
        if study and self.options.get("seed") is None and (record := TuningRecord.load(study)):
            self.options = self.options | {"seed": record.seed}
        super().recall(study, target)
        if self.folds is not None:
            self.choices = replace(self.choices, folds=self.folds)

    def space(self, study: Study | None) -> str:
        return space_of(study, self.wishes.space)

    def check(self, study: Study) -> None:
        super().check(study)
        subset, origins = self.wishes.subset, _origins(study.instances())
        if origins < 2:
            raise InputError(
                f"{study.folder}: all its instances have one origin, so none could be held out for the report. "
                "Add days with --instances; `python -m portfolio.build` needs no more."
            )
        if subset is not None and subset >= origins and TuningRecord.load(study) is None:
            raise InputError(f"--subset: tuning on {subset} days would leave none of the {origins} origins to test on")

    def spent(self, study: Study) -> float:
        """A sensitivity analysis has a budget of its own, and a scenario's test instances need none."""
        return study.clock.spent() - study.clock.spent("sensitivity") - study.clock.spent(TEST_STAGE)

    def offers(self, load: Workload, budget: Budget) -> Iterator[Allocation[Agenda]]:
        """A restart keeps its agenda. Otherwise a second seed, and then more candidates, come where there is room.

        A new study gets the cutoff at which tuning has a quarter to a third of the runs. Once the cutoff is fixed, the
        matrix has a price and tuning gets the rest. If that is too little, what tuning has found is kept as it is,
        and if that does not help, the matrix takes a sample of the days.
        """
        study, cutoff = load.study, self.cutoff or load.cutoff
        usual_days = min(_most_tuning_days(load), USUAL_DAYS)
        settings = self.wishes._replace(seed=self.choices.seed).settled(load, usual_days)
        if study and not load.unread and (agenda := self._resumed(study)):
            resumed = agenda.settings._replace(initial=settings.initial, capping=settings.capping)
            yield self._rest_of(replace(agenda, settings=resumed), study, load, budget)
            return
        earlier, widths = Design.load(study) if study else None, Widths.of(load.target, settings.space)
        count, seeds = widths.usual, earlier.seeds if earlier else 1
        if earlier and space_of(study) == settings.space:
            count = earlier.count
        shape = Shape(count, self.choices.seeds or seeds)
        more_seeds = self.choices.seeds or max(seeds, 1 if load.target.rules.deterministic else 2)
        least = Agenda(self._key(study) if study else "", load.target.version, settings, shape, cutoff)
        richer = [(widths.many, CUTOFF_FOR_MANY), (count, _CUTOFF_FOR_TWO_SEEDS)]
        if settings.space == "extended" and not earlier:  # its candidates are close, so luck must be told from merit
            richer.append((widths.few, _CUTOFF_FOR_FEW_TWICE))
        for candidates, shortest in richer:
            offer = self._offer(replace(least, shape=Shape(candidates, more_seeds)), load, budget)
            if (cutoff or offer.cutoff >= shortest) and _tunes_enough(offer):
                yield offer
        whole, found = self._offer(least, load, budget), tuning_result(study) if study and least.search(study) else None
        if found or _tunes_enough(whole):
            yield whole

        def sampled(shape: Shape, found: TuningResult | None = None) -> Allocation[Agenda]:
            return self._offer(replace(least, shape=shape, cutoff=whole.cutoff), load, budget, found)

        if found:
            yield replace(sampled(shape, found), room=budget.left)  # the least may use up the slack
        if found is None or budget.left > _GROWTH_TO_TUNE_AGAIN * budget.spent:
            shape = largest_sample(shape, widths, load.days, lambda option: _tunes_enough(sampled(option)))
            yield replace(sampled(shape), room=budget.left)
        if found:
            kept = widths._replace(few=count)
            shape = largest_sample(least.shape, kept, load.days, lambda option: sampled(option, found).fits)
            yield replace(sampled(shape, found), room=budget.left)

    def _offer(
        self, agenda: Agenda, load: Workload, budget: Budget, found: TuningResult | None = None
    ) -> Allocation[Agenda]:
        """With what tuning has `found`, or else with more tuning. A first search takes the days that its runs allow."""
        offer, settings = self._price(agenda, load, budget, found), agenda.settings
        if found or self.wishes.subset or (load.study and TuningRecord.load(load.study)):
            return offer
        days = further_days(offer.shares["tuning"].missing // settings.rounds, _most_tuning_days(load))
        if days <= settings.days:
            return offer
        return self._price(replace(agenda, settings=settings._replace(days=days)), load, budget, found)

    def _price(self, agenda: Agenda, load: Workload, budget: Budget, found: TuningResult | None) -> Allocation[Agenda]:
        """After more tuning, every tuned candidate may be new. With few days, it wants more than its share of runs."""
        study, slots, settings, shape = load.study, budget.slots, agenda.settings, agenda.shape
        matrix = shape.work(load, self.choices, found or settings, agenda.cutoff)
        share = matrix.runs // (_RUNS_AN_EXTENDED_TRIAL if settings.space == "extended" else _RUNS_A_TRIAL)
        wanted = max(share, _TRIALS_WANTED, _GENERATIONS_A_ROUND * settings.rounds * slots)
        sets, folds = len(load.target.feature_sets) or 1, self.choices.folds or DEFAULT_FOLDS
        generous = estimate_seconds(shape.days(load), shape.candidates, feature_sets=sets, folds=folds)
        works = [matrix, Work("report", overhead=_USUAL_SHARE_OF_ESTIMATE * generous)]
        offer = budget.price(agenda, works if found else [settings.work(slots, wanted), *works], agenda.cutoff)
        tuning = 0.0 if found else offer.shares["tuning"].seconds + (study.clock.spent("tuning") if study else 0.0)
        return replace(offer, terms=replace(agenda, cutoff=offer.cutoff, tuning_budget=tuning))

    def _key(self, study: Study) -> str:
        return digest_of([self.budget, self.choices.runs_key(), self.choices.seed, study.fingerprint()])

    def _resumed(self, study: Study) -> Agenda | None:
        """The study's agenda, if this command asks for nothing else and no solver that it runs has changed."""
        if (stored := study.get(_AGENDA_KEY)) is None or stored["key"] != self._key(study):
            return None
        agenda = msgspec.convert(stored, Agenda)
        space, _, _, rounds, *_ = agenda.settings
        asked = (study.target.space_name(self.wishes.space or space), self.wishes.rounds or rounds)
        if asked != (space, rounds) or (self.cutoff or study.cutoff) not in (None, agenda.cutoff):
            return None
        extras = [*self.choices.candidates.values(), *self.choices.baselines.values()]
        versions = "+".join([study.target.space_version(space), *map(study.version_of, extras)])
        return agenda if holds(versions, agenda.solver_version) else None

    def _rest_of(self, agenda: Agenda, study: Study, load: Workload, budget: Budget) -> Allocation[Agenda]:
        """What a restart has still to do."""
        record = agenda.search(study)
        done = record and (not agenda.tuning_budget or (record.finished and record.budget >= agenda.tuning_budget))
        found = tuning_result(study) if done else None
        offer = self._price(agenda, load, budget, found)
        if not found:
            seconds = max(agenda.tuning_budget - study.clock.spent("tuning"), 1.0)
            runs = int(seconds * budget.slots / budget.run_seconds(offer.cutoff))
            offer.shares["tuning"] = offer.shares["tuning"]._replace(missing=runs, seconds=seconds)
        return replace(offer, terms=agenda, begun=True)

    def keep(self, study: Study, design: Design) -> None:
        """The race may have enlarged the agenda's sample."""
        super().keep(study, design)
        study.put(_AGENDA_KEY, study.get(_AGENDA_KEY) | {"shape": Shape(design.count, design.seeds, design.sample)})

    def run(self) -> StudyResult:
        """Write `incumbent.json`, `portfolio.json`, `model/` and `report/`."""
        from experiments.report.stage import cross_validate_study

        with self.started() as (study, runner, allocation):
            agenda, cutoff = allocation.terms, allocation.cutoff
            with study.atomically():
                study.put(_AGENDA_KEY, asdict(agenda))
                self.choices.save(study)
                study.put("budget", {"seconds": self.budget, "stage": None})
            if "tuning" in allocation.shares:
                budget = agenda.tuning_budget
                if not agenda.search(study):  # restarts may have used it up before a first trial
                    least = agenda.settings.least_seconds(runner.slots, study.solver_seconds(cutoff))
                    budget = max(budget, study.clock.spent("tuning") + least + 1)
                tune_study(study, runner, agenda.settings, budget=budget, cutoff=cutoff)
            report = allocation.shares["report"].seconds
            margin = min(self.slack / 2 * (self.budget or 0), 3 * report)  # for a busy machine
            matrix, portfolio = self.build(study, runner, agenda.shape, cutoff, report + margin)
            if _origins(matrix.days) < 2:
                raise RunError(
                    f"{study.folder}: too few instances have results for a report; go on with a larger --budget"
                )
            study.clock.switch("report")
            threads = count_slots(None if self.setup.scheduler else self.setup.workers)
            outcome = cross_validate_study(study.folder, workers=threads)
            return StudyResult(portfolio, outcome.evaluation, outcome.report, self.spent(study))


def _tunes_enough(offer: Allocation[Agenda]) -> bool:
    tuning = offer.terms.tuning_budget
    matrix = offer.budget.seconds_for(offer.shares["portfolio"].runs, offer.cutoff)
    return offer.fits and tuning >= _LEAST_TUNING_SHARE * (tuning + matrix)


def _most_tuning_days(load: Workload) -> int:
    origins = load.unread - load.twins + _origins(load.study.instances() if load.study else ())
    return max(origins // _ORIGINS_FOR_EACH_TUNING_DAY, 1)


def _origins(instances: Iterable[StudyInstance]) -> int:
    return len({entry.origin for entry in instances})
