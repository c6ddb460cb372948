"""Building a study's portfolio: run the candidates, pick the members, train the selector and save both."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Unpack

from features.sets import FEATURES_VERSION
from gcsched.config import Config
from gcsched.errors import InputError, RunError
from gcsched.support.durations import format_duration, parse_duration
from gcsched.support.files import write_json
from portfolio.matrix.candidates import choose_candidates
from portfolio.matrix.grid import Design, Matrix, fill_matrix, read_matrix
from portfolio.matrix.planning import MODEL_SECONDS, USABLE_SHARE, MatrixPlan, Workload, days_to_generate, plan_matrix
from portfolio.matrix.settings import Choices, PortfolioOptions
from portfolio.matrix.to_scenario import describe_days, require_feature_table, to_scenario
from portfolio.pick import Provenance
from portfolio.selection.greedy import Member, pick_portfolio
from tuning.study.stopwatch import Stopwatch
from tuning.study.study import Study
from tuning.targets.spec import TargetSpec
from tuning.tuner.result import tuning_days, tuning_result
from tuning.workers.runner import Runner, count_slots

PORTFOLIO_FILE, MODEL_FOLDER = "portfolio.json", "model"
_LEAST_GRACE, _GRACE_SHARE = 20.0, 0.04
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

    def describe(self) -> str:
        """A table of each member's gain and #Best."""
        width = max(len("member"), *(len(member.name) for member in self.members))
        lines = [
            f"Portfolio from {self.days} instances at a cutoff of {format_duration(self.cutoff)}, "
            "with the virtual best's ratio to the reference as it grows:",
            f"    {'member':<{width}}  virtual best    gain  #Best closed  open  total",
        ]
        for place, member in enumerate(self.members, 1):
            gain = "" if member.gain is None else f"{1 - math.exp(-member.gain):.2%}"
            lines.append(
                f"{place:>2}  {member.name:<{width}}  {math.exp(min(member.cost, 700)):>12.4f}  {gain:>6}  "
                f"{member.best_closed:>12}  {member.best_open:>4}  {member.best_total:>5}"
            )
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
    features: str | Path | None = None,
    **options: Unpack[PortfolioOptions],
) -> Portfolio:
    """Run the candidates on every day of `study`, and write `portfolio.json` and `model/` there.

    `budget` counts all the time that this study has spent on its portfolio; with none, every run is made.
    Stored runs are never made again, and options left out keep the study's own values.
    `shop` is the shop file for instances that are not JSON.
    """
    stopwatch = Stopwatch()
    seconds, limit = _durations(budget, cutoff)
    slots = count_slots(workers, scheduler)
    is_first = _preview(study, instances, seconds, limit, slots, options, only_if_new=True) is not None
    with Study.open(study, stage="portfolio") as opened:
        stopwatch.watch(opened)
        choices = Choices.of(opened).updated(**options)
        opened.add_instances(instances, generated=days_to_generate(seconds, slots), seed=choices.seed, shop=shop)
        if features is not None:
            opened.set_features(features)
        check_selectable(opened, choices)
        _require_candidates(opened)
        with Runner(opened, workers, scheduler) as runner:
            load = Workload.of(opened, runner.slots)
            request = [seconds, limit, choices.runs_key(), opened.fingerprint()]
            plan = stopwatch.plan(
                lambda unbilled, strict: plan_matrix(
                    load, choices, budget=seconds, cutoff=limit, strict=strict, unbilled=unbilled
                ),
                may_refuse=not is_first and opened.get(_REQUEST_KEY) != request,
            )
            opened.put(_REQUEST_KEY, request)
            opened.notify(plan.describe())
            deadline = None
            if seconds is not None:
                opened.put("budget", {"seconds": seconds, "stage": "portfolio"})
                closing = MODEL_SECONDS + min((1 - USABLE_SHARE) / 2 * seconds, _LEAST_GRACE)
                deadline = opened.clock.deadline(seconds - closing, "portfolio")
            matrix = run_candidates(opened, runner, plan, choices, deadline=deadline, budget=seconds)
        return save_portfolio(opened, matrix, choices)


def preview_portfolio(
    study: str | Path = "study",
    *,
    instances: Sequence[str | Path] = (),
    budget: float | str | None = None,
    cutoff: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[PortfolioOptions],
) -> MatrixPlan:
    """The plan that `build_portfolio` would follow. It runs nothing and writes nothing."""
    slots = count_slots(workers, scheduler)
    plan = _preview(study, instances, *_durations(budget, cutoff), slots, options, only_if_new=False)
    assert plan is not None
    return plan


def _durations(budget: float | str | None, cutoff: float | str | None) -> tuple[float | None, float | None]:
    return (
        None if budget is None else parse_duration(budget, "--budget"),
        None if cutoff is None else parse_duration(cutoff, "--cutoff"),
    )


def _preview(
    folder: str | Path,
    instances: Sequence[str | Path],
    budget: float | None,
    cutoff: float | None,
    slots: int,
    options: PortfolioOptions,
    *,
    only_if_new: bool,
) -> MatrixPlan | None:
    with Study.read(folder) if Study.exists(folder) else nullcontext() as study:
        choices = Choices.of(study).updated(**options)
        request = study.get(_REQUEST_KEY) if study else None
        if only_if_new and request is not None:
            return None
        target = study.target if study else TargetSpec().load()
        load = Workload.foreseen(study, target, instances, slots=slots, budget=budget)
        resumed = study is not None and request == [budget, cutoff, choices.runs_key(), study.fingerprint()]
        return plan_matrix(load, choices, budget=budget, cutoff=cutoff, strict=not resumed or bool(load.unread))


def check_selectable(study: Study, choices: Choices) -> None:
    """Refuse, before any run, what would leave a user's own solver without a selector."""
    require_feature_table(study)
    fileless = sum(not entry.source for entry in study.instances())
    if study.target.builtin and 0 < fileless < len(study.instances()):
        study.notify(f"This study also holds {fileless} generated days. Another --study folder would leave them out.")
    if not study.target.builtin and (choices.candidates or choices.baselines or choices.feature_set != "standard"):
        raise InputError(f"--candidate, --baseline and --feature-set are for the built-in solver, not for {study.spec}")


def _require_candidates(study: Study) -> None:
    if tuning_result(study) is not None:
        return
    if not study.target.builtin:
        raise InputError(f"{study.folder}: the candidates of {study.spec} come from tuning; run `python -m tuning.run`")
    if tuning_days(study):
        study.notify("The study's tuning is unfinished or out of date, so no tuned configuration is a candidate.")


def run_candidates(
    study: Study, runner: Runner, plan: MatrixPlan, choices: Choices, *, deadline: float | None, budget: float | None
) -> Matrix:
    """Measure the days' features and fill the planned matrix, as far as `deadline` allows."""
    study.clock.switch("portfolio")
    candidates = choose_candidates(study.target.named(), tuning_result(study), choices, count=plan.count)
    design = Design(candidates, plan.count, plan.seeds, plan.cutoff, study.cutoff, study.version)
    earlier = Design.load(study)
    if earlier and earlier.cutoff != design.cutoff:
        study.notify(
            f"The portfolio's cutoff has changed from {format_duration(earlier.cutoff)} to "
            f"{format_duration(design.cutoff)}. Earlier runs are kept but not used."
        )
    elif earlier is None and study.cutoff not in (None, design.cutoff):
        study.notify(f"Tuning used another cutoff, {format_duration(study.cutoff or 0)}; its finds may do worse here.")
    describe_days(study)
    with study.atomically():
        choices.save(study)
        design.save(study)
    fill_matrix(study, runner, design, deadline=deadline, grace=max(_LEAST_GRACE, _GRACE_SHARE * (budget or 0)))
    matrix = read_matrix(study)
    if not matrix.days:
        raise RunError(
            f"{study.folder}: no instance has a result from every candidate. "
            "The runs so far are kept; run the command again with a larger --budget."
        )
    if shortfall := matrix.shortfall():
        study.notify(shortfall)
    return matrix


def save_portfolio(study: Study, matrix: Matrix, choices: Choices) -> Portfolio:
    """Pick the members and train the selector on all complete days, and write both into the study's folder."""
    from portfolio.selection.model import train_model

    scenario, design = to_scenario(study, matrix), matrix.design
    members = pick_portfolio(scenario, choices.size)
    if len(members) < choices.size:
        study.notify(f"There are only {len(members)} candidates, so the portfolio has fewer than {choices.size}.")
    configs = {member.name: design.candidates.configs[member.name] for member in members}
    provenance = Provenance(
        configs=configs,
        cutoff=design.cutoff,
        builtin=study.target.builtin,
        solver_version=study.version,
        features_version=FEATURES_VERSION,
        feature_set=choices.feature_set,
    )
    model = train_model(
        scenario, size=choices.size, selector=choices.selector, seed=choices.seed, metadata=asdict(provenance)
    )
    folder = study.folder
    portfolio = Portfolio(
        members, configs, len(matrix.days), design.cutoff, folder / PORTFOLIO_FILE, folder / MODEL_FOLDER
    )
    model.save(portfolio.model)
    write_json(portfolio.file, _document(portfolio, design))
    return portfolio


def _document(portfolio: Portfolio, design: Design) -> dict[str, Any]:
    return {
        "format": "gcsched-portfolio",
        "version": 1,
        "cutoff": design.cutoff,
        "seeds": design.seeds,
        "instances": portfolio.days,
        "solver_version": design.solver_version,
        "members": [
            {
                "name": member.name,
                "config": portfolio.configs[member.name],
                "virtual_best_loss": member.cost,
                "gain": member.gain,
                "best": {"closed": member.best_closed, "open": member.best_open, "total": member.best_total},
            }
            for member in portfolio.members
        ],
    }
