"""A features table from instance files to a CSV file."""

import csv
import io
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from features.extraction import feature_table
from features.sets import groups_of
from gcsched.errors import InputError
from gcsched.formats import find_instances, read
from gcsched.support.files import write_atomic
from gcsched.support.text import as_cell
from gcsched.views.outputs import check_outputs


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
    days = [read(path, shop=shop) for path in paths]
    namesakes = Counter(day.name for day in days)
    days = [
        replace(day, name=str(path), origin=day.origin or day.name) if namesakes[day.name] > 1 else day
        for day, path in zip(days, paths, strict=True)
    ]
    table = feature_table(days, feature_set=feature_set)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["instance", *["origin"] * origins, *table.columns])
    for day, values in zip(days, table.to_numpy().tolist(), strict=True):
        labels = [day.name, *[day.origin or day.name] * origins]
        writer.writerow([*map(as_cell, labels), *values])
    write_atomic(out, text.getvalue().encode("utf-8", "replace"))
    return table.shape
