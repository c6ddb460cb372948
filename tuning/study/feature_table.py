"""A user's features table, matched to a study's instances."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from features.table import find_row, path_endings, read_table
from gcsched.errors import InputError
from tuning.targets.instances import StudyInstance


def read_features(path: Path, entries: Sequence[StudyInstance]) -> tuple[dict[str, Any], dict[str, str]]:
    """The table as a study stores it, and the origins that it gives. Every instance must have a row."""
    table = read_table(path, numbers_are_values=True)
    row_of, values = table.features()
    rows = _match_rows(row_of, entries, path.parent)
    if missing := [entry.name for entry in entries if entry.name not in rows]:
        raise InputError(f"{path}: no row for {len(missing)} of the instances, such as {missing[0]!r}")
    stored = {name: [None if math.isnan(v) else v for v in values[row].tolist()] for name, row in rows.items()}
    labels = table.labels.get("origin")
    origins = {name: labels[row] for name, row in rows.items() if labels and labels[row]}
    return {"columns": list(table.values), "rows": stored}, origins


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
