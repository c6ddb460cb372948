"""A study as a selection scenario: its matrix as the cost table, and its instances' features as the feature table."""

import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gcsched.config import Config
from gcsched.errors import InputError, RunError
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from portfolio.data.scenario import DEFAULT, FeatureStep, Measure, Scenario, listed
from portfolio.matrix.cost_matrix import Matrix
from portfolio.matrix.portfolio_settings import PortfolioSettings
from tuning.backends import BACKENDS
from tuning.budget import describe_cutoff
from tuning.formats.instance_format import STANDARD
from tuning.progress import notify
from tuning.runs import BACKEND, NO_CUTOFF
from tuning.study.instance_features import stored_features
from tuning.study.run_warnings import wrong_answers
from tuning.study.study import Study
from tuning.tuner.held_out import tuning_origins
from tuning.tuner.tuning_settings import space_of

MODEL_FOLDER = "model"
_CUTOFF_THAT_HIDES_START_UP = 10.0


def require_feature_table(study: Study) -> None:
    """Refuse a study whose format measures no features, unless the user has given some."""
    if (rows := stored_features(study, study.instances())) is None:
        raise InputError(f"{study.folder}: selecting for {study.spec} needs a features table; give --features FILE")
    pairs = zip(study.instances(), rows, strict=True)
    missing = [entry.name for entry, row in pairs if all(v is None for v in row[STANDARD]["values"].values())]
    if len(missing) == len(rows):
        raise InputError(f"{study.folder}: the features table has no values; give another with --features FILE")
    if missing:
        notify(f"The features table has no values for {listed(missing)}; --features replaces it.")


def to_scenario(study: Study, matrix: Matrix) -> Scenario:
    """The scenario that the portfolio, the selector and the report are all made from."""
    if not matrix.instances:
        raise InputError(f"{study.folder}: no instance has all its runs yet; run `python -m portfolio.build` on it")
    candidates = matrix.design.candidates
    names = [entry.name for entry in matrix.instances]
    tuned_on = tuning_origins(study)
    wrong = [name for name, config in candidates.configs.items() if study.answers.rules_out(study.canonical(config))]
    if wrong and not set(candidates.configs) - {*wrong, *candidates.baseline_only}:
        faults = "\n".join(wrong_answers(study, 1))
        raise RunError(f"{study.folder}: every candidate has given a wrong answer, so none can be advised.\n{faults}")
    scale = study.objective.loss_scale
    measure = Measure(scale.name, scale.kind, geometric=scale.geometric)
    if scale.target_gap is not None:
        measure = replace(measure, target_gap=scale.target_gap, cutoff=matrix.design.cutoff)
    features = _features(study, matrix)
    rows = [dict(zip(features["feature_names"], row, strict=True)) for row in features["features"]]
    allowed = [[study.spec.implementation.may_run(c, row) for c in candidates.configs.values()] for row in rows]
    scenario = Scenario(
        name=study.folder.resolve().name,
        instances=names,
        algorithms=list(candidates.configs),
        runs=matrix.losses(),
        measure=measure,
        cutoff=matrix.design.cutoff,
        groups=[entry.origin for entry in matrix.instances],
        train_only=[entry.name for entry in matrix.instances if entry.origin in tuned_on],
        baselines=candidates.baselines,
        baseline_only={*candidates.baseline_only, *wrong} if wrong else candidates.baseline_only,
        disqualified=wrong,
        closed=np.array([reference.closed for reference in matrix.references]),
        notes=_notes(study, matrix),
        caveats=_caveats(study, matrix, wrong),
        allowed=np.array(allowed) if study.spec.kind == "ready" else None,
        gaps=None if scale.target_gap is None else matrix.gaps(),
        repeats=matrix.repeats,
        titles=_titles(study, candidates.configs),
        **features,
    )
    baselines = _with_best_default(scenario, study.spec.profile(space_of(study)).defaults)
    commands = study.spec.commands(candidates.configs, baselines.get(DEFAULT), matrix.design.cutoff)
    model = shlex.quote(str(study.folder / MODEL_FOLDER))
    commands |= study.spec.implementation.commands(model, study.instance_objective)
    if scenario.allowed is not None and (barred := int((~scenario.allowed).any(axis=1).sum())):
        rule = f"On {barred} of the instances, a rule bars a solver that could be wrong. It counts as unsolved there."
        scenario = replace(scenario, notes=[*scenario.notes, rule])
    return replace(scenario, baselines=baselines, commands=commands)


def _caveats(study: Study, matrix: Matrix, wrong_candidates: Sequence[str]) -> list[str]:
    """Return what a reader must know before acting on the report."""
    design = matrix.design
    caveats = []
    if outdated := design.outdated(study):
        caveats.append(
            f"This report is of an older solver for {listed(outdated)}. `portfolio.build` makes their runs again."
        )
    if DEFAULT not in design.candidates.baselines:
        caveats.append("This study never ran the default solver, which may be far better. `portfolio.build` adds it.")
    if study.spec.kind == "ready" and design.cutoff < _CUTOFF_THAT_HIDES_START_UP:
        caveats.append(
            "These times are those of solve_problem or solve_file in a running program. "
            "The command needs over half a second more, to start."
        )
    if study.answers.wrong:
        left_out = f", which rules out {listed(wrong_candidates)}" if wrong_candidates else ""
        caveats.append(
            f"{counted(len(study.answers.wrong), 'configuration')} gave wrong answers. None is advised{left_out}."
        )
    return caveats


def _titles(study: Study, configs: Mapping[str, Config]) -> dict[str, str]:
    """Return words for the candidates that are a ready-made solver's defaults."""
    return {
        name: BACKENDS[config[BACKEND]].describe_defaults(study.spec.threads)
        for name, config in configs.items()
        if study.spec.kind == "ready" and config.keys() == {BACKEND}
    }


def _with_best_default(scenario: Scenario, defaults: Sequence[str]) -> dict[str, str]:
    """Of several solvers' defaults, the one to beat is the best in hindsight, which can only understate a gain."""
    costs = scenario.costs[scenario.testable if scenario.testable.any() else slice(None)].mean(axis=0)
    means = {name: cost for name, cost in zip(scenario.algorithms, costs, strict=True) if name in defaults}
    best = min(means, key=lambda name: (name in scenario.disqualified, means[name]), default=None)
    return {**scenario.baselines, **({DEFAULT: best} if best else {})}


def scenario_to_test(study: Study, matrix: Matrix) -> tuple[Matrix, Scenario]:
    """What to cross-validate. If no instance can test the tuned candidates, the others are tested on all."""
    if matrix.design.tests_on_seeds:
        matrix = matrix.by_seed()
    scenario = to_scenario(study, matrix)
    if scenario.testable.any():
        return matrix, scenario
    caveat = (
        "Tuning used every origin, so its configurations cannot be tested fairly and are left out of this advice. "
        "Add instances to judge them."
    )
    old = matrix.design.candidates
    matrix = matrix.without([*old.tuned, *old.contested])
    fair = to_scenario(study, matrix)
    return matrix, replace(fair, train_only=(), caveats=[caveat, *fair.caveats])


def _features(study: Study, matrix: Matrix) -> dict[str, Any]:
    entries = matrix.instances if matrix.repeats is None else [study.instance(name) for name in matrix.repeats]
    if (rows := stored_features(study.as_of(matrix.design.solver_version), entries)) is None:
        raise InputError(f"{study.folder}: its features are missing or outdated; run `python -m portfolio.build` on it")
    steps = [_feature_step(study, name, rows) for name in rows[0] if all(name in row for row in rows)]
    known = study.format.feature_sets or {STANDARD: (STANDARD,)}
    chosen = PortfolioSettings.of(study).feature_set
    sets = {name: groups for name, groups in known.items() if {step.name for step in steps}.issuperset(groups)}
    costly = {
        step.name: np.asarray(step.seconds)
        for step in steps
        if step.name not in study.format.free_groups and np.any(step.seconds)
    }
    delays = {name: [costly[group] for group in groups if group in costly] for name, groups in sets.items()}
    names = [name for step in steps for name in step.features]
    table = [[row[step.name]["values"][name] for step in steps for name in step.features] for row in rows]
    return {
        "features": np.array(table, float),
        "feature_names": names,
        "indicators": [name for name in names if "=" in name],
        "steps": steps,
        "feature_sets": {chosen: known[chosen], **sets},
        "charged_runs": {name: matrix.losses(np.sum(own, axis=0)) for name, own in delays.items() if own},
    }


def _feature_step(study: Study, name: str, rows: Sequence[Mapping[str, Any]]) -> FeatureStep:
    """Return one group of features with its cost on each instance.

    Instances that an earlier release measured lack the features that were added since, so those are left out.
    """
    groups = [row[name] for row in rows]
    shared_names = [key for key in groups[0]["values"] if all(key in group["values"] for group in groups)]
    seconds = [(group["seconds"] or 0.0) + study.format.call_seconds(group["values"]) for group in groups]
    return FeatureStep(name, tuple(shared_names), np.array(seconds))


def _notes(study: Study, matrix: Matrix) -> list[str]:
    design = matrix.design
    parts = "+".join(map(study.as_of(design.solver_version).version_of, design.candidates.configs.values()))
    version = "+".join(sorted(set(parts.split("+"))))
    seeds = counted(max(matrix.seeds), "seed")
    if matrix.repeats is not None:
        seeds = f"up to {counted(max(Counter(matrix.repeats).values()), 'seed')} that tuning did not use"
    elif min(matrix.seeds) < max(matrix.seeds):
        seeds = f"up to {seeds}"
    cutoff = describe_cutoff(design.cutoff)
    if design.cutoff != NO_CUTOFF:
        cutoff += " of CPU time"
    notes = [
        matrix.shortfall(),
        f"{len(design.candidates.configs)} configurations ran with {seeds} and {cutoff}, "
        f"on solver version {version}. Another time limit may favour other configurations.",
        matrix.objective.describe_loss(matrix.references),
        "A value that is maximised counts as its negative. For negative costs, the ratio of their sizes is turned "
        "over, so that lower is always better."
        if study.is_signed
        else None,
        f"{len(matrix.failures)} of these runs failed, and each counts as {matrix.objective.failure_counts_as}."
        if matrix.failures
        else "None of these runs failed.",
    ]
    if study.answers.wrong:
        notes.append("Being wrong on any instance rules a configuration out in every fold, as it does in deployment.")
    if design.candidates.outsider:
        notes.append("The default is only a baseline and has no part in the references, so its ratio can be below 1.")
    notes += study.format.notes(study.instance_objective, own_offsets=matrix.offset == "c")
    if design.candidates.tuned and design.study_cutoff not in (None, design.cutoff):
        notes.append(f"Tuning used another cutoff, {format_duration(design.study_cutoff or 0)}.")
    return [note for note in notes if note]
