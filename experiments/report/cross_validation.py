"""From a study or a scenario to a written report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from experiments.report import write_report
from gcsched.support.files import check_writable
from portfolio.data.aslib import write_aslib
from portfolio.data.scenario import Scenario
from portfolio.evaluation.evaluate import Evaluation as Evaluation  # `experiments` exports it from here
from portfolio.evaluation.evaluate import evaluate
from portfolio.selectors.base import Selector

if TYPE_CHECKING:
    from tuning.study.study import Study


class Options(TypedDict, total=False):
    """The options of `evaluate`."""

    folds: int | None
    size: int | None
    selector: str | Selector
    presolver: bool | None
    seed: int
    workers: int
    progress: Callable[[int, int], None] | None


@dataclass(frozen=True)
class Outcome:
    """An evaluation, and the path of its report.html."""

    evaluation: Evaluation
    report: Path


def cross_validate_scenario(
    scenario: Scenario, out: str | Path, *, export: str | Path | None = None, **options: Unpack[Options]
) -> Outcome:
    """Evaluate a scenario and write its report into `out`. `export` also writes it, with these folds, as ASlib."""
    evaluation = _evaluate(scenario, Path(out), export, options)
    return Outcome(evaluation, write_report(evaluation, out))


def cross_validate_study(
    study: str | Path = "study",
    *,
    out: str | Path | None = None,
    export: str | Path | None = None,
    **options: Unpack[Options],
) -> Outcome:
    """The same for a study, by default with the options that its model was built with, into its report folder."""
    from tuning.study.study import Study  # Scenarios need not load the solver.

    with Study.read(study) as opened:
        return report_on_study(opened, options, out=out, export=export)


def report_on_study(
    study: "Study",
    options: Options,
    *,
    out: str | Path | None = None,
    export: str | Path | None = None,
    evaluation: Evaluation | None = None,
) -> Outcome:
    """The `evaluation` that decided the model is not made again if it has every feature set."""
    from experiments.report.study_sections import study_sections
    from experiments.report.study_wording import in_study_words
    from portfolio.matrix.cost_matrix import read_matrix
    from portfolio.matrix.deployment import beside_saved_model
    from portfolio.matrix.portfolio_settings import PortfolioSettings
    from portfolio.matrix.to_scenario import scenario_to_test

    out = study.folder / "report" if out is None else Path(out)
    (matrix, scenario) = scenario_to_test(study, read_matrix(study))
    built = PortfolioSettings.of(study)
    options.setdefault("selector", built.selector)
    options.setdefault("seed", built.seed)
    if options.get("size") is None:
        options["size"] = built.size
    if options.get("folds") is None:
        options["folds"] = built.folds
    if evaluation is None or len(scenario.feature_sets) > 1:
        evaluation = _evaluate(scenario, out, export, options)
    evaluation = beside_saved_model(study, matrix, evaluation)
    evaluation = in_study_words(study, evaluation)
    return Outcome(evaluation, write_report(evaluation, out, sections=study_sections(study, matrix, evaluation)))


def _evaluate(scenario: Scenario, out: Path, export: str | Path | None, options: Options) -> Evaluation:
    check_writable(out / "report.html")
    if export is not None:
        write_aslib(scenario, export, folds=options.get("folds"), seed=options.get("seed", 0))
    return evaluate(scenario, **options)
