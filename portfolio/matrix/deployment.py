"""The model that a study saves. It does what cross-validation advises, so it cannot disagree with the report."""

import math
from dataclasses import replace

import msgspec
import numpy as np

from gcsched.errors import InputError
from portfolio.data.scenario import DEFAULT, Scenario
from portfolio.evaluation.comparison import PRESOLVED, SELECTOR
from portfolio.evaluation.evaluate import Evaluation, evaluate
from portfolio.evaluation.parallel_portfolio import useful_picks
from portfolio.matrix.cost_matrix import Matrix
from portfolio.matrix.portfolio_settings import PortfolioSettings
from portfolio.matrix.to_scenario import scenario_to_test
from portfolio.pick import MemberSetting, Provenance, open_model
from portfolio.selectors.registry import make_selector
from portfolio.training.model import Model, model_of
from portfolio.training.policy import Policy, fixed_policy, train_policy
from tuning.formats.model_files import kind_of_instance
from tuning.runs import BACKEND
from tuning.study.study import Study


def advised_model(
    study: Study, matrix: Matrix, scenario: Scenario, choices: PortfolioSettings
) -> tuple[Model, Evaluation | None]:
    """Return the model, trained on all of `scenario`, with what `portfolio.solve` needs to know of the study.

    A candidate that the verdict had to leave out is no member. The cross-validation that decided comes with it.
    """
    tested = scenario_to_test(study, matrix)[1]
    if evaluation := _cross_validate(tested, choices):
        scenario = tested
    policy = _policy(scenario, choices, evaluation)
    names = [scenario.algorithms[column] for column in policy.members]
    configs = {name: matrix.design.candidates.configs[name] for name in names}
    provenance = Provenance(
        arguments={name: words for name in names if (words := study.solver.arguments_of(configs[name])) is not None},
        configs=configs,
        cutoff=matrix.design.cutoff,
        time_limit=matrix.objective.deployed_time_limit(matrix.design.cutoff),
        builtin=study.spec.kind == "builtin",
        solver_version=study.version,
        features_version=study.format.features_version,
        feature_set=choices.feature_set,
        objective=study.instance_objective or "jobs",
        against_default=_against_default(scenario, policy, evaluation),
        picks=useful_picks(evaluation.depths) if evaluation else 1,
    )
    if settings := {name: setting for name in names if (setting := study.solver.setting(configs[name]))}:
        provenance = msgspec.structs.replace(
            provenance,
            settings={name: msgspec.convert(setting.entry(), MemberSetting) for name, setting in settings.items()},
            threads=study.spec.threads,
            gap=study.spec.rules.gap,
            options={solver: options for solver, options in study.spec.options.items() if options},
            default=matrix.design.candidates.configs[scenario.baselines[DEFAULT]][BACKEND],
            problem=kind_of_instance(matrix.instances[0]).label,
        )
    return model_of(scenario, policy, choices.selector, msgspec.to_builtins(provenance)), evaluation


def beside_saved_model(study: Study, matrix: Matrix, evaluation: Evaluation) -> Evaluation:
    """Return `evaluation`, with a caveat in place of the model's command if the saved model does something else.

    That happens if the model was built with other options, from an earlier matrix, or by an earlier release.
    """
    if (fault := _departure(study, matrix, evaluation)) is None:
        return evaluation
    scenario = evaluation.scenario
    caveat = f"{fault} `portfolio.build` saves one that follows the report with the study's own options."
    commands = {label: command for label, command in scenario.commands.items() if label != "model"}
    return replace(evaluation, scenario=replace(scenario, caveats=[*scenario.caveats, caveat], commands=commands))


def _departure(study: Study, matrix: Matrix, evaluation: Evaluation) -> str | None:
    try:
        model, trained = open_model(study.folder)
    except InputError:
        return "The study has no usable model."
    is_selector = (alone := _advised_alone(evaluation)) is None
    names = [alone] if alone else [member.name for member in evaluation.portfolio]
    saved = model.members if model.uses_features else model.members[:1]
    if (
        [trained.configs[name] for name in saved] == [matrix.design.candidates.configs[name] for name in names]
        and trained.cutoff == matrix.design.cutoff
        and (model.selector == evaluation.selector or not is_selector)
        and (is_selector or bool(model.presolver) == (evaluation.decision.model == PRESOLVED))
    ):
        return None
    does = f"always runs {model.single_best}"
    if model.presolver:
        does += " after a presolver"
    if model.uses_features:
        does = f"picks among {len(saved)} members with the {model.selector} selector"
    return f"The saved model does not follow this report: it {does}."


def _advised_alone(evaluation: Evaluation) -> str | None:
    """The member that the model should always run, unless it should select."""
    if (follows := evaluation.decision.model) == SELECTOR:
        return None
    return evaluation.scenario.baselines[DEFAULT] if follows == DEFAULT else evaluation.portfolio[0].name


def _cross_validate(scenario: Scenario, choices: PortfolioSettings) -> Evaluation | None:
    """As the report does, but for the chosen feature set alone. None if no origin can be held out."""
    if not scenario.testable.any() or not scenario.origins.any():
        return None
    name, steps = next(iter(scenario.feature_sets.items()))
    charged = {key: runs for key, runs in scenario.charged_runs.items() if key == name}
    scenario = replace(scenario, feature_sets={name: steps}, charged_runs=charged)
    return evaluate(scenario, folds=choices.folds, size=choices.size, selector=choices.selector, seed=choices.seed)


def _policy(scenario: Scenario, choices: PortfolioSettings, evaluation: Evaluation | None) -> Policy:
    """Return the policy that the evaluation advises.

    With no evaluation, the policy runs the default. If the default cannot be a member, a selector is trained.
    """
    rows = np.arange(len(scenario.instances))
    default = scenario.baselines.get(DEFAULT)
    if evaluation is None:
        if default is not None and default not in scenario.baseline_only:
            return fixed_policy(scenario, default, size=choices.size)
        return train_policy(scenario, rows, size=choices.size, selector=choices.selector, seed=choices.seed)
    if member := _advised_alone(evaluation):
        return fixed_policy(scenario, member, size=choices.size, presolver=evaluation.decision.model == PRESOLVED)
    selector = make_selector(choices.selector)
    if "fall_back" in selector.get_params():  # the held-out instances have already answered that
        selector.set_params(fall_back=False)
    return train_policy(scenario, rows, size=choices.size, selector=selector, seed=choices.seed)


def _against_default(scenario: Scenario, policy: Policy, evaluation: Evaluation | None) -> float | None:
    if DEFAULT not in scenario.baselines:
        return None
    costs = scenario.costs[:, [policy.members[0], scenario.algorithms.index(scenario.baselines[DEFAULT])]].mean(axis=0)
    own, default = (
        (evaluation.costs[label].mean() for label in (evaluation.decision.model, DEFAULT)) if evaluation else costs
    )
    return math.exp(min(own - default, 700)) if scenario.measure.is_logarithmic else float(own / default)
