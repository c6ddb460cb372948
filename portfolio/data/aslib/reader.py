"""Read an ASlib folder as a scenario."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from portfolio.data.aslib.arff_file import ArffFile
from portfolio.data.aslib.description import Description, read_description
from portfolio.data.aslib.extras import with_extras
from portfolio.data.scenario import FeatureStep, Ints, Scenario, listed
from tuning.cost_scale import PENALTY_FACTOR


def read_aslib(directory: str | Path) -> Scenario:
    """Read the scenario in `directory`: its first measure, its default feature steps and its own folds.

    Repetitions of a run become seeds, and repetitions of a feature are averaged. A categorical feature becomes an
    indicator for each category.

    Raises:
        InputError: A file is missing or malformed, or disagrees with another.
    """
    directory = Path(directory)
    if not directory.is_dir():
        raise InputError(f"{directory}: not a folder; an ASlib scenario is a folder with a description.txt")
    description = read_description(directory / "description.txt")
    table = ArffFile.read(directory / "algorithm_runs.arff")
    instances = list(dict.fromkeys(table.texts("instance_id")))
    algorithms = list(dict.fromkeys(table.texts("algorithm")))
    if missing := [name for name in description.algorithms if name not in algorithms]:
        raise InputError(f"{table.path}: there is no run of {listed(missing)}, which description.txt lists")
    runs, notes = _read_runs(table, description, instances, algorithms)
    if description.unused_steps:
        notes.append(f"The steps {listed(description.unused_steps)} describe algorithms, and no selector uses them.")

    values = ArffFile.read(directory / "feature_values.arff")
    values.refuse_repeats("instance_id", "repetition")
    names = [name for name in values.columns if name.lower() not in ("instance_id", "repetition")]
    rows = values.join(instances)
    parts = {name: values.indicators(name) or {name: values.numbers(name)} for name in names}
    scenario = Scenario(
        name=description.name,
        instances=instances,
        algorithms=algorithms,
        runs=runs,
        features=np.array([_mean_by_instance(rows, part) for name in names for part in parts[name].values()]).T,
        feature_names=[part for name in names for part in parts[name]],
        indicators=[part for name in names for part in parts[name] if part != name],
        measure=description.measure,
        cutoff=description.cutoff,
        steps=_read_steps(directory, description, instances, parts),
        feature_sets={"default steps": description.default_steps},
        folds=_read_folds(directory / "cv.arff", instances),
        notes=notes,
    )
    return with_extras(scenario, directory)


def _read_runs(
    table: ArffFile, description: Description, instances: list[str], algorithms: list[str]
) -> tuple[Floats, list[str]]:
    table.refuse_repeats("instance_id", "repetition", "algorithm")
    measure = description.measure
    rows = table.join(instances)
    columns = np.array([algorithms.index(name) for name in table.texts("algorithm")])
    seeds = np.unique(table.numbers("repetition"), return_inverse=True)[1]
    costs = measure.sign * table.numbers(measure.name)
    ok = np.array(table.statuses("runstatus")) == "ok"
    usable = np.isfinite(costs) & ((costs >= 0) | (measure.kind != "runtime"))
    for run in np.flatnonzero(ok & ~usable)[:1]:
        where = f"{algorithms[columns[run]]!r} on {instances[rows[run]]!r}"
        raise InputError(f"{table.path}: the run of {where} is ok, but has no valid {measure.name}")

    notes = []
    if measure.kind == "runtime" and description.cutoff:
        costs = np.where(ok & (costs <= description.cutoff), costs, PENALTY_FACTOR * description.cutoff)
    elif not usable.any():
        raise InputError(f"{table.path}: no run has a value for {measure.name}")
    elif not usable.all():
        costs = np.where(usable, costs, costs[usable].max())
        notes.append(f"Failed runs with no {measure.name} ({(~usable).sum()}) count as the worst value in the table.")

    runs = np.full((len(instances), len(algorithms), seeds.max() + 1), np.nan)
    runs[rows, columns, seeds] = costs
    if gaps := [(algorithms[column], instances[row]) for row, column in np.argwhere(np.isnan(runs).all(axis=2))]:
        more = f" ({len(gaps)} runs are missing in all)" if len(gaps) > 1 else ""
        raise InputError(f"{table.path}: there is no run of {gaps[0][0]!r} on {gaps[0][1]!r}{more}")
    return runs, notes


def _read_steps(
    directory: Path, description: Description, instances: list[str], parts: dict[str, dict[str, Floats]]
) -> list[FeatureStep]:
    """The steps, with times and statuses where the scenario has them. Only the default steps need be complete."""
    steps: dict[str, FeatureStep] = {}
    unclaimed = dict(parts)
    for name in dict.fromkeys([*description.default_steps, *description.provides]):
        provided = description.provides[name]
        missing = [feature for feature in provided if feature not in parts]
        if missing and name in description.default_steps:
            path = directory / "feature_values.arff"
            raise InputError(f"{path}: there is no column {listed(missing)}, which step {name!r} should provide")
        steps[name] = FeatureStep(name, [part for feature in provided for part in unclaimed.pop(feature, ())])

    timed_out = {}
    for table, rows, name in _step_columns(directory / "feature_runstatus.arff", description, instances):
        statuses = np.array(table.statuses(name))
        timed_out[name] = _mean_by_instance(rows, (statuses == "timeout") * 1.0) > 0
        steps[name] = replace(steps[name], presolved=_mean_by_instance(rows, (statuses == "presolved") * 1.0) == 1)
    for table, rows, name in _step_columns(directory / "feature_costs.arff", description, instances):
        seconds = _mean_by_instance(rows, table.numbers(name))
        for row in np.flatnonzero(seconds < 0)[:1]:
            raise InputError(f"{table.path}: step {name!r} has a negative time on {instances[row]!r}")
        # A step with no time did not run, unless it ran out of time.
        assumed = np.where(timed_out.get(name, False), description.feature_cutoff or description.cutoff or 0.0, 0.0)
        steps[name] = replace(steps[name], seconds=np.where(np.isnan(seconds), assumed, seconds))
    return [steps[name] for name in description.provides]


def _step_columns(path: Path, description: Description, instances: list[str]) -> list[tuple[ArffFile, Ints, str]]:
    if not path.exists():
        return []
    table = ArffFile.read(path)
    rows = table.join(instances)
    wanted = [name for name in description.provides if name in table.columns or name in description.default_steps]
    return [(table, rows, name) for name in wanted]


def _read_folds(path: Path, instances: list[str]) -> Ints | None:
    """The first repetition of the scenario's cross-validation, if it has one."""
    if not path.exists():
        return None
    table = ArffFile.read(path)
    table.refuse_repeats("instance_id", "repetition")
    repetitions = table.numbers("repetition")
    first = replace(table, rows=[table.rows[row] for row in np.flatnonzero(repetitions == repetitions.min())])
    folds = _mean_by_instance(first.join(instances), first.numbers("fold"))
    for row in np.flatnonzero(~((folds >= 0) & (folds < 2**31) & (folds == np.round(folds))))[:1]:
        raise InputError(f"{path}: the fold of {instances[row]!r} should be a whole number, not {folds[row]:g}")
    if len(np.unique(folds)) < 2:
        raise InputError(f"{path}: every instance is in one fold, which leaves none to train on")
    return folds.astype(np.int64)


def _mean_by_instance(rows: Ints, values: Floats) -> Floats:
    """The mean of each instance's repetitions; NaN where all are missing."""
    known = np.isfinite(values)
    totals = np.bincount(rows, np.where(known, values, 0.0))
    counts = np.bincount(rows, known)
    return np.asarray(np.divide(totals, counts, out=np.full(len(totals), np.nan), where=counts > 0))
