"""A study as a selection scenario: its matrix as the cost table, and its days' features as the feature table."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from features.sets import FEATURE_SETS, FEATURES_VERSION, PROBES
from gcsched.errors import InputError
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from portfolio.data.scenario import DEFAULT, FeatureStep, Measure, Scenario, listed
from portfolio.matrix.grid import Matrix
from portfolio.matrix.settings import Choices
from tuning.budget import describe_cutoff
from tuning.runs import TIME_WEIGHT
from tuning.study.progress import ProgressDisplay, notify
from tuning.study.study import Study
from tuning.targets.instances import StudyInstance
from tuning.targets.protocol import NO_CUTOFF
from tuning.tuner.result import tuning_origins

MODEL_FOLDER = "model"


def undescribed_days(study: Study, entries: Sequence[StudyInstance]) -> list[StudyInstance]:
    """Those of these days whose features the study has yet to measure."""
    days = entries if study.target.feature_sets else []
    groups = set().union(*FEATURE_SETS.values())
    return [entry for entry in days if not groups.issubset(study.get(_key(study.version, entry), {}))]


def describe_days(study: Study, entries: Sequence[StudyInstance]) -> None:
    """Measure and store the features of those days that lack them."""
    days = undescribed_days(study, entries)
    with ProgressDisplay("Features") as display:
        for done, entry in enumerate(days, 1):
            study.put(_key(study.version, entry), study.target.measure(entry, study.content))
            display.update(done / len(days), f"{done} of {len(days)} days")


def _key(version: str, entry: StudyInstance) -> str:
    return f"features.{FEATURES_VERSION}.{version}.{entry.digest}"  # probes depend on the solver


def require_feature_table(study: Study) -> pd.DataFrame:
    """The user's table, which a solver that measures no features needs."""
    if (table := study.features()) is None:
        raise InputError(f"{study.folder}: selecting for {study.spec} needs a features table; give --features FILE")
    if table.isna().all(axis=None):
        raise InputError(f"{study.folder}: the features table has no values; give another with --features FILE")
    if missing := list(table.index[table.isna().all(axis=1)]):
        notify(f"The features table has no values for {listed(missing)}; --features replaces it.")
    return table


def to_scenario(study: Study, matrix: Matrix) -> Scenario:
    """The scenario that the portfolio, the selector and the report are all made from."""
    if not matrix.days:
        raise InputError(f"{study.folder}: no instance has all its runs yet; run `python -m portfolio.build` on it")
    candidates, names = matrix.design.candidates, [entry.name for entry in matrix.days]
    tuned_on, outdated = tuning_origins(study), matrix.design.outdated(study)
    older = f"This report is of an older solver for {listed(outdated)}. `portfolio.build` makes their runs again."
    caveats = [older] if outdated else []
    if study.spec.implementation.solves_days and DEFAULT not in candidates.baselines:
        caveats.append("This study never ran the default solver, which may be far better. `portfolio.build` adds it.")
    if study.spec.implementation.feature_sets:
        features = _day_features(study, matrix)
    else:
        table = require_feature_table(study)
        features = {"features": table.loc[names].to_numpy(), "feature_names": list(table.columns)}
    return Scenario(
        name=study.folder.resolve().name,
        instances=names,
        algorithms=list(candidates.configs),
        runs=matrix.losses(),
        measure=Measure("runtime", "runtime") if matrix.is_runtime else Measure("loss", "log_ratio"),
        cutoff=matrix.design.cutoff,
        groups=[entry.origin for entry in matrix.days],
        train_only=[entry.name for entry in matrix.days if entry.origin in tuned_on],
        baselines=candidates.baselines,
        baseline_only=candidates.baseline_only,
        closed=None if matrix.is_runtime else np.array([reference.closed for reference in matrix.references]),
        notes=_notes(study, matrix),
        caveats=caveats,
        commands=_commands(study),
        **features,
    )


def scenario_to_test(study: Study, matrix: Matrix) -> tuple[Matrix, Scenario]:
    """What to cross-validate. If no day can test the tuned candidates, the others are tested on all."""
    scenario = to_scenario(study, matrix)
    if scenario.testable.any() or not study.spec.implementation.solves_days:
        return matrix, scenario
    caveat = (
        "Tuning used every origin, so its configurations cannot be tested fairly and are left out of this advice. "
        "Add days to judge them."
    )
    fair = to_scenario(study, matrix := matrix.without_tuning())
    return matrix, replace(fair, train_only=(), caveats=[caveat, *fair.caveats])


def _commands(study: Study) -> dict[str, str]:
    model = shlex.quote(str(study.folder / MODEL_FOLDER))
    if not study.spec.implementation.solves_days:
        return {"model": f"python -m portfolio.choose --model {model} --features FILE"}
    day = "DAY --objective orders" if study.objective == "orders" else "DAY"
    return {DEFAULT: f"gcsched solve {day}", "model": f"python -m portfolio.solve {day} --model {model}"}


def _day_features(study: Study, matrix: Matrix) -> dict[str, Any]:
    rows = [study.get(_key(matrix.design.solver_version, entry)) for entry in matrix.days]
    if None in rows:
        raise InputError(f"{study.folder}: its features are missing or outdated; run `python -m portfolio.build` on it")
    # Days that an earlier release measured lack the features that were added since.
    steps = [
        FeatureStep(
            name,
            tuple(key for key in group["values"] if all(key in row[name]["values"] for row in rows)),
            np.array([row[name]["seconds"] for row in rows]),
        )
        for name, group in rows[0].items()
        if all(name in row for row in rows)
    ]
    sets = {name: groups for name, groups in FEATURE_SETS.items() if {step.name for step in steps}.issuperset(groups)}
    chosen = Choices.of(study).feature_set
    after_probes = matrix.losses(next(step.seconds for step in steps if step.name == PROBES))
    return {
        "features": np.array([[row[s.name]["values"][name] for s in steps for name in s.features] for row in rows]),
        "feature_names": [name for step in steps for name in step.features],
        "steps": steps,
        "feature_sets": {chosen: FEATURE_SETS[chosen], **sets},
        "charged_runs": {name: after_probes for name, groups in sets.items() if PROBES in groups},
    }


def _notes(study: Study, matrix: Matrix) -> list[str]:
    design, closed = matrix.design, sum(reference.closed for reference in matrix.references)
    parts = "+".join(map(study.as_of(design.solver_version).version_of, design.candidates.configs.values()))
    version = "+".join(sorted(set(parts.split("+"))))
    term = "order" if study.objective == "orders" else "job"
    offset = f" The offset c is 10 s for each {term}, so that a day solved to 0 decides no mean." * (
        matrix.offset == "c"
    )
    notes = [
        matrix.shortfall(),
        f"{len(design.candidates.configs)} configurations ran with {counted(design.seeds, 'seed')} and "
        f"{describe_cutoff(design.cutoff)}{' of CPU time' * (design.cutoff != NO_CUTOFF)}, "
        f"on solver version {version}. Another time limit may favour other configurations.",
        "No run of the matrix was capped."
        if matrix.is_runtime
        else f"A run's loss is log((f + {matrix.offset}) / (f* + {matrix.offset})), where f is its cost and the "
        f"reference f* is the least cost of any run on that instance at this cutoff.{offset} Where f* is "
        f"known to be optimal ({closed} of {len(matrix.days)} instances), {TIME_WEIGHT:g} × the time to reach it "
        "÷ the cutoff is added. Mean losses are shown through exp, as geometric-mean ratios.",
        "A value that is maximised counts as its negative. For negative costs, the ratio of their sizes is turned "
        "over, so that lower is always better."
        if study.is_signed
        else None,
        f"{len(matrix.failures)} of these runs failed, and each counts as {matrix.failure_cost}."
        if matrix.failures
        else "None of these runs failed.",
    ]
    if design.candidates.outsider:
        notes.append("The default is only a baseline and has no part in the references, so its ratio can be below 1.")
    if study.objective == "orders":
        notes.append("A day's cost is the lateness of its whole orders.")
    if study.spec.implementation.feature_sets:
        notes.append("The time of probes is taken off the cutoff. The other features take milliseconds and are free.")
    if design.candidates.tuned and design.study_cutoff not in (None, design.cutoff):
        notes.append(f"Tuning used another cutoff, {format_duration(design.study_cutoff or 0)}.")
    return [note for note in notes if note]
