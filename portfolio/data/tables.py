"""A scenario from two plain CSV tables, so that anyone can bring their own solver's results."""

from pathlib import Path

import numpy as np

from features.table import InstanceTable, find_row, read_table
from gcsched.errors import InputError
from gcsched.support.array_types import Floats
from portfolio.data.scenario import FeatureStep, Ints, Measure, Scenario, as_seconds, listed
from tuning.cost_scale import PENALTY_FACTOR

_SUCCESS = ("ok", "success", "solved")


def read_tables(
    costs: str | Path, features: str | Path, *, cutoff: float | str | None = None, maximize: bool = False
) -> Scenario:
    """Read a cost table and a feature table, joined on their `instance` columns.

    Costs are wide (a column for each algorithm) or long (`instance, algorithm, cost`), with an optional `seed`.
    Either table may have an `origin` and a `fold` column, and the features a `feature_seconds` one.

    Args:
        cutoff: Seconds, or text such as "5min", which declares the costs to be runtimes in seconds. A run that
            reaches it is unsolved, and costs ten times it.
        maximize: Declares that higher values are better.
    """
    if cutoff is not None and maximize:
        raise InputError("a cutoff declares the costs to be runtimes, which cannot be maximised")
    cutoff = as_seconds(cutoff)
    cost_table = read_table(costs, "cost")
    feature_table = read_table(features)
    instances = list(dict.fromkeys(cost_table.texts("instance")))
    algorithms, runs = _read_runs(cost_table, instances, cutoff)

    row_of, values = feature_table.features()
    owners = {row: name for name in instances if (row := find_row(row_of, name)) is not None}
    if missing := sorted(set(instances) - set(owners.values())):
        raise InputError(f"{features}: there is no row for instance {listed(missing)}, which {costs} has")
    if missing := [name for row, name in enumerate(feature_table.texts("instance")) if row not in owners]:
        raise InputError(f"{costs}: there is no row for instance {listed(missing)}, which {features} has")
    order = list(owners)
    seconds = None
    if "feature_seconds" in feature_table.labels:
        seconds = feature_table.numbers(["feature_seconds"])[:, 0]
        for row in np.flatnonzero(~(seconds >= 0)).tolist()[:1]:
            raise feature_table.fault(row, "feature_seconds", "the time is missing or negative")

    tables = [(cost_table, cost_table.labels["instance"]), (feature_table, [owners[row] for row in sorted(owners)])]
    measure = Measure("runtime", "runtime") if cutoff else Measure("score" if maximize else "cost", "cost", maximize)
    return Scenario(
        name=Path(costs).stem,
        instances=instances,
        algorithms=algorithms,
        runs=measure.sign * runs,
        features=values[order],
        feature_names=list(feature_table.values),
        measure=measure,
        cutoff=cutoff,
        steps=[FeatureStep("all", list(feature_table.values), None if seconds is None else seconds[order])],
        groups=_labels(tables, "origin", instances),
        folds=_fold_numbers(_labels(tables, "fold", instances)),
    )


def _read_runs(table: InstanceTable, instances: list[str], cutoff: float | None) -> tuple[list[str], Floats]:
    names = list(table.values)
    count = len(table.row_numbers)
    is_long = "algorithm" in table.labels
    if is_long and len(names) > 1 and not (names := [name for name in names if name.lower() == "cost"][:1]):
        raise InputError(f"{table.path}: which of {listed(table.values)} is the cost? Name it 'cost'")
    seeds = table.texts("seed") if "seed" in table.labels else [""] * count
    statuses = table.texts("status") if "status" in table.labels else ["ok"] * count

    cells: dict[tuple[str, str], dict[str, float]] = {}
    for name, costs in zip(names, table.numbers(names).T, strict=True):
        ran = table.texts("algorithm") if is_long else [name] * count
        for row, (instance, cost) in enumerate(zip(table.labels["instance"], costs, strict=True)):
            by_seed = cells.setdefault((instance, ran[row]), {})
            if seeds[row] in by_seed:
                raise table.fault(row, name, f"a second cost of {ran[row]!r} on {instance!r}; repeats need a seed each")
            if cutoff and cost < 0:
                raise table.fault(row, name, f"a time cannot be {cost:g}")
            if cutoff and (cost >= cutoff or statuses[row].lower() not in _SUCCESS):
                cost = PENALTY_FACTOR * cutoff
            if np.isinf(cost):
                raise table.fault(row, name, "a cost must be finite; for runtimes, give the cutoff")
            by_seed[seeds[row]] = cost

    algorithms = list(dict.fromkeys(algorithm for _, algorithm in cells))
    # Runs are matched by their order, as each instance or algorithm may have seeds of its own.
    seeds_of: dict[str, dict[str, None]] = {name: {} for name in instances}
    for instance, seed in zip(table.labels["instance"], seeds, strict=True):
        seeds_of[instance][seed] = None
    runs = np.full((len(instances), len(algorithms), max(map(len, seeds_of.values()))), np.nan)
    for row, instance in enumerate(instances):
        for column, algorithm in enumerate(algorithms):
            by_seed = cells.get((instance, algorithm), {})
            if not (found := [by_seed[seed] for seed in seeds_of[instance] if not np.isnan(by_seed.get(seed, np.nan))]):
                raise InputError(f"{table.path}: there is no cost of {algorithm!r} on {instance!r}")
            runs[row, column, : len(found)] = found
    return algorithms, runs[:, :, ~np.isnan(runs).all(axis=(0, 1))]


def _labels(tables: list[tuple[InstanceTable, list[str]]], role: str, instances: list[str]) -> list[str] | None:
    """An optional column of either table, each given with its rows' instances. One with no origin is its own."""
    found: dict[str, str] = {}
    for table, owners in (pair for pair in tables if role in pair[0].labels):
        cells = table.labels[role] if role == "origin" else table.texts(role)
        for row, (instance, value) in enumerate(zip(owners, cells, strict=True)):
            if value and found.setdefault(instance, value) != value:
                raise table.fault(row, role, f"{instance!r} has both {found[instance]!r} and {value!r}")
    return [found.get(instance, instance) for instance in instances] if found else None


def _fold_numbers(labels: list[str] | None) -> Ints | None:
    if labels is None:
        return None
    if all(label.isdecimal() and len(label) < 10 for label in labels):
        return np.array([int(label) for label in labels])
    return np.asarray(np.unique(labels, return_inverse=True)[1] + 1)
