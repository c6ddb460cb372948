"""The features of a study's instances: those that their format measures, or else the user's table."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from features.table import find_row, path_endings, read_table
from gcsched.errors import InputError
from tuning.formats.instance_format import STANDARD, FeatureGroups
from tuning.formats.packing import StudyInstance
from tuning.progress import ProgressDisplay
from tuning.study.study import Study

_TABLE_KEY = "feature_table"


def unmeasured(study: Study, entries: Sequence[StudyInstance]) -> list[StudyInstance]:
    """Those of these instances whose features the study has yet to measure."""
    groups = set().union(*study.format.feature_sets.values())
    return [entry for entry in entries if groups and not groups.issubset(study.get(_key(study, entry), {}))]


def measure_features(study: Study, entries: Sequence[StudyInstance]) -> None:
    """Measure and store the features of those instances that lack them."""
    missing = unmeasured(study, entries)
    with ProgressDisplay("Features") as display:
        for done, entry in enumerate(missing, 1):
            study.put(_key(study, entry), study.format.measure(entry, study.content))
            display.update(done / len(missing), f"{done} of {len(missing)} instances")


def stored_features(study: Study, entries: Sequence[StudyInstance]) -> list[FeatureGroups] | None:
    """None unless all were measured or there is a table, in which an instance that came later has no values."""
    measured = [study.get(_key(study, entry)) for entry in entries]
    if None not in measured:
        return measured
    if study.format.feature_sets or (table := study.get(_TABLE_KEY)) is None:
        return None
    rows = (table["rows"].get(entry.name) or [None] * len(table["columns"]) for entry in entries)
    return [{STANDARD: {"values": dict(zip(table["columns"], row, strict=True)), "seconds": None}} for row in rows]


def _key(study: Study, entry: StudyInstance) -> str:
    return f"features.{study.format.features_version}.{study.version}.{entry.digest}"  # probes depend on the solver


def set_feature_table(study: Study, path: Path) -> None:
    """Keep the user's table, and the origins that it gives. Every instance must have a row."""
    entries, table = study.instances(), read_table(path, numbers_are_values=True)
    row_of, values = table.features()
    rows = _match_rows(row_of, entries, path.parent)
    if missing := [entry.name for entry in entries if entry.name not in rows]:
        raise InputError(f"{path}: no row for {len(missing)} of the instances, such as {missing[0]!r}")
    stored = {name: [None if math.isnan(v) else v for v in values[row].tolist()] for name, row in rows.items()}
    labels = table.labels.get("origin")
    with study.atomically():
        study.put(_TABLE_KEY, {"columns": list(table.values), "rows": stored})
        study.set_origins({name: labels[row] for name, row in rows.items() if labels and labels[row]})


def _match_rows(row_of: dict[str, int], entries: Sequence[StudyInstance], folder: Path) -> dict[str, int]:
    """Rows by instance name. A row goes by that name, by the file's path, or by any end of it that no other shares.

    A relative path starts at the table's `folder` or at the current one.
    """
    by_key = {key.replace("\\", "/"): row for key, row in row_of.items()}
    by_path = {os.path.realpath(base / key): row for base in (Path(), folder) for key, row in by_key.items()}
    endings = {entry.name: _endings(entry) for entry in entries}
    uses = Counter(ending for own in endings.values() for ending in own)
    rows: dict[str, int] = {}
    for entry in entries:
        own = [ending for ending in endings[entry.name] if uses[ending] == 1]
        at_path = by_path.get(os.path.realpath(entry.source)) if entry.source else None
        for row in (find_row(row_of, entry.name), at_path, find_row(by_key, *own)):
            if row is not None:
                rows.setdefault(entry.name, row)
    return rows


def _endings(entry: StudyInstance) -> list[str]:
    return list(dict.fromkeys([entry.file_name or entry.name, *path_endings(Path(entry.source or entry.file_name))]))
