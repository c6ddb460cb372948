"""The features of days: by group with the CPU time that each took, by name, as a table and as a file."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from features.orders import order_features, pallet_features
from features.paper import paper_features
from features.sets import PAPER, PROBES, STRUCTURE, groups_of
from features.setups import setup_statistics, sharing_features
from features.table import write_table
from features.workload import workload_features
from gcsched.errors import InputError
from gcsched.formats import find_instances, read_days
from gcsched.kernels.arrays import to_day
from gcsched.model.instance import Instance
from gcsched.views.outputs import check_outputs

if TYPE_CHECKING:
    import pandas as pd

_LARGEST = 1e30  # forests compute in single precision


class Measured(NamedTuple):
    """One group's features, and the CPU seconds that they took beyond the groups before them."""

    values: dict[str, float]
    seconds: float


def extract_features(instance: Instance, *, feature_set: str = "standard") -> dict[str, float]:
    """The features of a day. They are always finite, and have the same names in the same order for every day.

    The "paper" set is a part of the "standard" one, to which "probing" adds three very short solves.
    """
    groups = groups_of(feature_set)
    measured = measure_groups(instance, probes=PROBES in groups)
    return {name: value for group in groups for name, value in measured[group].values.items()}


def feature_table(instances: Iterable[Instance], *, feature_set: str = "standard") -> "pd.DataFrame":
    """One row for each day, indexed by its name, with the "paper", "standard" or "probing" set of features."""
    import pandas as pd

    groups_of(feature_set)
    names, rows = [], []
    for instance in instances:
        names.append(instance.name)
        rows.append(extract_features(instance, feature_set=feature_set))
    return pd.DataFrame(rows, index=pd.Index(names, name="instance"))


def write_features(
    instances: Iterable[str | Path],
    out: str | Path,
    *,
    feature_set: str = "standard",
    origins: bool = False,
    shop: str | Path | None = None,
) -> tuple[int, int]:
    """Write one row for each day in these files, folders or globs, and return the numbers of days and features.

    With `origins`, a second column tells which days are twins. `shop` is the shop file for instances that are not JSON.
    """
    groups_of(feature_set)
    paths = find_instances(instances)
    if not paths:
        raise InputError("none of the given files is an instance")
    check_outputs([Path(out)], (".csv",), paths)
    files = {path: read_days(path, shop=shop) for path in paths}
    namesakes = Counter(day.name for held in files.values() for day in held)
    days = [
        replace(day, name=f"{path}-{day.date}" if held[1:] else str(path), origin=day.origin or day.name)
        if namesakes[day.name] > 1
        else day
        for path, held in files.items()
        for day in held
    ]
    table = feature_table(days, feature_set=feature_set)
    labels = ([day.name, *[day.origin or day.name] * origins] for day in days)
    rows = ([*label, *values] for label, values in zip(labels, table.to_numpy().tolist(), strict=True))
    write_table(out, ["instance", *["origin"] * origins, *table.columns], rows, "\r\n")
    return table.shape


def measure_groups(instance: Instance, *, probes: bool = False) -> dict[str, Measured]:
    """The features group by group, so that a study can compare sets and charge each its time."""
    with np.errstate(all="ignore"):
        started = time.thread_time()
        day = to_day(instance)
        setups = setup_statistics(day)
        groups = {PAPER: _finish(paper_features(day, setups, instance.capacity), started)}

        started = time.thread_time()
        structure = {
            **workload_features(day, setups.changeover),
            **pallet_features(day),
            **order_features(day),
            **sharing_features(day, setups),
        }
        groups[STRUCTURE] = _finish(structure, started)
    if probes:
        from features.probes import probe_features
        from gcsched.solver import warm_up

        warm_up()
        started = time.thread_time()
        groups[PROBES] = _finish(probe_features(instance), started)
    return groups


def _finish(values: dict[str, float], started: float) -> Measured:
    """Durations next to zero can overflow a quotient; such a feature is held at a bound."""
    finite = np.clip(np.nan_to_num(np.array(list(values.values()), np.float64)), -_LARGEST, _LARGEST)
    return Measured(dict(zip(values, finite.tolist(), strict=True)), time.thread_time() - started)
