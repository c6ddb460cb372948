"""Building a study's portfolio: run the candidates, pick the members, train the selector and save both."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from inspect import signature
from pathlib import Path
from typing import Unpack

from gcsched.config import Config
from gcsched.errors import InputError, RunError
from gcsched.support.durations import format_duration
from gcsched.support.files import write_json
from portfolio.data.scenario import Measure
from portfolio.evaluation.evaluate import Evaluation
from portfolio.matrix.candidate_race import race_candidates
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.cost_matrix import Design, Matrix, fill_matrix, read_matrix, running_order
from portfolio.matrix.deployment import advised_model
from portfolio.matrix.matrix_size import CUTOFF_FOR_MANY, Shape, Widths, largest_sample, model_seconds
from portfolio.matrix.portfolio_settings import PortfolioOptions, PortfolioSettings
from portfolio.matrix.to_scenario import MODEL_FOLDER, require_feature_table, to_scenario
from portfolio.training.greedy import Member, pick_portfolio
from tuning.budget import CLOCK, Allocation, Budget, Terms, describe_cutoff
from tuning.call_arguments import refuse_unknown
from tuning.lifecycle import Session, Setup, Workload
from tuning.progress import notify
from tuning.runs import NO_CUTOFF
from tuning.spaces.files import space_from_json
from tuning.study.hand_over import clear_options, hand_over
from tuning.study.instance_features import measure_features, stored_features
from tuning.study.run_warnings import run_warnings
from tuning.study.study import Study
from tuning.study.user_tables import AnswersLike, FeaturesLike, set_feature_table
from tuning.targets.solver import Solver
from tuning.tuner.budget_tracker import BudgetTracker
from tuning.tuner.diagnosis import diagnose
from tuning.tuner.tuning_record import TuningRecord
from tuning.tuner.tuning_result import tuning_finds, tuning_origins, tuning_result, write_incumbent
from tuning.tuner.tuning_settings import space_of
from tuning.workers.runner import Runner

PORTFOLIO_FILE = "portfolio.json"
_LARGEST_RACE_SHARE = 0.5
_LEAST_GRACE, _GRACE_SHARE = 20.0, 0.04
_CORE_SECONDS_AN_INSTANCE = 9.0
_REQUEST_KEY = "portfolio.request"


@dataclass(frozen=True)
class Portfolio:
    """The members in the order picked, their configurations, and where the portfolio and its selector are saved."""

    members: list[Member]
    configs: dict[str, Config]
    days: int
    cutoff: float
    file: Path
    model: Path
    measure: Measure

    def describe(self) -> str:
        """A table of each member's gain and #Best."""
        measure = self.measure
        width = max(len("member"), *(len(member.name) for member in self.members))
        lines = [
            f"Portfolio from {self.days} instances at {describe_cutoff(self.cutoff)}, with the virtual best's "
            f"{measure.label} as it grows:",
            f"    {'member':<{width}}  virtual best    gain  #Best",
        ]
        for place, member in enumerate(self.members, 1):
            cost, before = measure.show(member.cost), measure.show(member.cost + (member.gain or 0))
            gain = "" if member.gain is None else f"{1 - cost / before:.2%}"
            lines.append(f"{place:>2}  {member.name:<{width}}  {cost:>12.4f}  {gain:>6}  {member.best_total:>5}")
        return "\n".join(lines)


def build_portfolio(
    study: str | Path = "study",
    *,
    instances: Sequence[str | Path] = (),
    budget: float | str | None = None,
    cutoff: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    shop: str | Path | None = None,
    features: FeaturesLike = None,
    objective: str | None = None,
    answers: AnswersLike = None,
    **options: Unpack[PortfolioOptions],
) -> Portfolio:
    """Run the candidates on every instance of `study`, and write `portfolio.json` and `model/` there.

    `budget` counts all the time that this study has spent on its portfolio; with none, every run is made.
    Stored runs are never made again, and options left out keep the study's own values.
    `shop` is the shop file for instances that are not JSON. `objective` is "jobs" or "orders".
    """
    setup = Setup(
        study, instances, budget, cutoff, workers, scheduler, shop, features, objective=objective, answers=answers
    )
    refuse_unknown(options, [*PortfolioOptions.__annotations__, *signature(build_portfolio).parameters])
    return PortfolioSession(setup, options).run()


class MatrixSession(Session[Terms]):
    """What the commands that fill a matrix share."""

    def __init__(self, setup: Setup, options: PortfolioOptions) -> None:
        super().__init__(setup)
        self.options = options

    def recall(self, study: Study | None, solver: Solver) -> None:
        self.choices = PortfolioSettings.of(study).updated(solver, **self.options)
        self.seed = self.choices.seed

    def check(self, study: Study) -> None:
        if study.spec.kind == "function" and stored_features(study, study.instances()) is None:
            notify("No features were given, so this study can advise one configuration, but no selector.")
            set_feature_table(study, {entry.name: {"constant": 0} for entry in study.instances()})
        if not study.format.feature_sets:
            require_feature_table(study)
        generated = sum(bool(entry.file_name and not entry.source) for entry in study.instances())
        if 0 < generated < len(study.instances()):
            notify(
                f"This study also holds {generated} generated instances. Another --study folder would leave them out."
            )

    def space(self, study: Study | None) -> str:
        return space_of(study)

    def to_generate(self) -> int:
        """As many as the budget can do justice to."""
        if self.budget is None:
            return super().to_generate()
        return min(max(2 * round(self.budget * self.slots / _CORE_SECONDS_AN_INSTANCE / 2), 8), 200)

    def keep(self, study: Study, design: Design) -> None:
        """Store all that a restart needs to go on with `design`."""
        self.choices.save(study)
        design.save(study)

    def fill(self, study: Study, runner: Runner, shape: Shape, cutoff: float, closing: float) -> None:
        """Race, and fill the matrix until the model and `closing` seconds are all that is left."""
        study.clock.switch("portfolio")
        budget, now = self.budget or 0.0, time.monotonic()
        left = (
            budget
            - self.spent(study)
            - closing
            - model_seconds(shape.sample or len(study.instances()), shape.candidates)
        )
        deadline, end_of_race = (now + left, now + _LARGEST_RACE_SHARE * left) if budget else (None, None)
        if (earlier := Design.load(study)) is None and study.cutoff not in (None, cutoff):
            notify(f"Tuning used another cutoff, {format_duration(study.cutoff or 0)}; its finds may do worse here.")
        found = tuning_finds(study)
        profile = study.solver.profile(found.space if found else None)
        contenders = choose_candidates(study.solver, profile, found, self.choices, count=shape.candidates)
        sample = shape.sample
        if (candidates := earlier.outcome_for(contenders, study.solver, cutoff) if earlier else None) is None:
            candidates = race_candidates(study, runner, contenders, cutoff=cutoff, deadline=end_of_race)
            planned = len(contenders.without(contenders.contested[contenders.places :]).configs)
            sample = sample and sample * planned // len(
                candidates.configs
            )  # places that nobody earned pay for instances
        offsets = study.offsets_of(study.instances())
        design = Design(candidates, shape.candidates, shape.seeds, cutoff, study.cutoff, study.version, sample, offsets)
        if earlier and (earlier.candidates.configs, earlier.cutoff) == (candidates.configs, cutoff):
            design = replace(design, further_seeds=max(earlier.seeds + earlier.further_seeds - design.seeds, 0))
        measure_features(study, running_order(study)[:sample])
        with study.atomically():
            self.keep(study, design)
        fill_matrix(study, runner, design, deadline=deadline, grace=max(_LEAST_GRACE, _GRACE_SHARE * budget))
        study.answers.update()
        if study.answers.wrong_runs and (record := TuningRecord.current(study)):
            tracker = BudgetTracker(study, runner, cutoff, CLOCK)
            diagnose(study, tracker, space_from_json(record.space_json), deadline or math.inf)

    def save(self, study: Study) -> tuple[Matrix, Portfolio, Evaluation | None]:
        """Pick the members and train the selector on all complete instances, and write both into the study's folder."""
        if not (matrix := read_matrix(study)).instances:
            raise RunError(
                f"{study.folder}: no instance has a result from every candidate. "
                "The runs so far are kept; run the command again with a larger --budget."
            )
        measure_features(study, matrix.instances)
        if study.answers.wrong and (record := TuningRecord.current(study)) and record.incumbents:
            write_incumbent(study, record)
        return matrix, *_save_portfolio(study, matrix, self.choices)

    def warn(self, study: Study, matrix: Matrix, portfolio: Portfolio) -> None:
        """Say what should temper trust in the result."""
        if (size := len(portfolio.members)) < self.choices.size and not matrix.design.candidates.dropped:
            notify(f"There are only {size} candidates, so the portfolio has fewer than {self.choices.size}.")
        for warning in filter(None, [matrix.shortfall(), *run_warnings(study, matrix.design.cutoff)]):
            notify(warning)


class PortfolioSession(MatrixSession[Shape]):
    """The portfolio alone."""

    stage = "portfolio"

    def check(self, study: Study) -> None:
        super().check(study)
        if tuning_result(study) is not None:
            return
        if not study.solver.profile(None).fixed:
            raise InputError(
                f"{study.folder}: the candidates of {study.spec} come from tuning; run `python -m tuning.run`"
            )
        if tuning_finds(study):
            notify("The study was tuned on an older solver. What tuning found then is still among the candidates.")
        elif tuning_origins(study):
            notify("The study's tuning is unfinished or out of date, so no tuned configuration is a candidate.")

    def offers(self, load: Workload, budget: Budget) -> Iterator[Allocation[Shape]]:
        """The cutoff is the one given, else the matrix's own, else tuning's if it fits, else the longest that does.

        Where the budget cannot cover every instance, the last offer is a sample.
        """
        study, cutoff = load.study, self.cutoff
        tuning, earlier = (tuning_finds(study), Design.load(study)) if study else (None, None)
        if earlier and earlier.study_cutoff == load.cutoff:
            cutoff = cutoff or earlier.cutoff
        is_repeat = study and not load.unread and study.get(_REQUEST_KEY) == self._request(study)
        begun = bool(is_repeat and not (study and earlier and earlier.outdated(study)))

        def offer(shape: Shape, cutoff: float | None) -> Allocation[Shape]:
            return replace(budget.price(shape, [shape.work(load, self.choices, tuning, cutoff)], cutoff), begun=begun)

        seeds = self.choices.seeds or (earlier.seeds if earlier else 1)
        widths, preferred = Widths.of(load.solver.profile(tuning.space if tuning else None)), cutoff or load.cutoff
        usual = Shape(widths.usual, seeds)
        if earlier and (earlier.candidates.tuned or earlier.candidates.dropped) and preferred == earlier.cutoff:
            usual, widths = Shape(earlier.count, seeds), widths._replace(few=earlier.count)
        elif (many := offer(Shape(widths.many, seeds), preferred)).cutoff >= CUTOFF_FOR_MANY:
            yield many
        yield (last := offer(usual, preferred))
        if cutoff is None and preferred != NO_CUTOFF:
            yield (last := offer(usual, None))
        if begun and earlier and cutoff == earlier.cutoff:
            yield offer(Shape(earlier.count, seeds, earlier.sample), earlier.cutoff)
        else:
            sample = largest_sample(usual, widths, load.size, lambda shape: offer(shape, last.cutoff).fits)
            yield offer(sample, last.cutoff)

    def run(self) -> Portfolio:
        """Write `portfolio.json` and `model/`."""
        with self.started() as (study, runner, allocation):
            study.put(_REQUEST_KEY, self._request(study))
            if self.budget is not None:
                study.put("budget", {"seconds": self.budget, "stage": self.stage})
            margin = min(self.slack / 2 * (self.budget or 0), _LEAST_GRACE)
            self.fill(study, runner, allocation.terms, allocation.cutoff, margin)
            runner.close()
            matrix, portfolio, _ = self.save(study)
            self.warn(study, matrix, portfolio)
            return portfolio

    def _request(self, study: Study) -> list[object]:
        return [self.budget, self.cutoff, self.choices.runs_key(), study.cutoff, study.fingerprint()]


def _save_portfolio(study: Study, matrix: Matrix, choices: PortfolioSettings) -> tuple[Portfolio, Evaluation | None]:
    scenario, design = to_scenario(study, matrix), matrix.design
    members = pick_portfolio(scenario, choices.size)
    configs = {member.name: design.candidates.configs[member.name] for member in members}
    file, folder = study.folder / PORTFOLIO_FILE, study.folder / MODEL_FOLDER
    model, evaluation = advised_model(study, matrix, scenario, choices)
    model.save(folder)
    clear_options(study, kept=[*configs, "incumbent"])
    listed = [
        {
            "name": member.name,
            **hand_over(study, member.name, configs[member.name]),
            "virtual_best_loss": member.cost,
            "gain": member.gain,
            "best": {"closed": member.best_closed, "open": member.best_open, "total": member.best_total},
        }
        for member in members
    ]
    basis = {"cutoff": design.cutoff, "seeds": design.seeds, "instances": len(matrix.instances)}
    document = {"format": "gcsched-portfolio", "version": 1, **basis, "solver_version": design.solver_version}
    write_json(file, {**document, "members": listed})
    portfolio = Portfolio(members, configs, len(matrix.instances), design.cutoff, file, folder, scenario.measure)
    return portfolio, evaluation
