"""Which row of a user's features table belongs to which instance."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from features.table import find_row
from tuning.targets.instances import StudyInstance


def match_rows(row_of: dict[str, int], entries: Sequence[StudyInstance], folder: Path) -> dict[str, int]:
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
    """For in/easy/p1.cnf: p1.cnf, p1, easy/p1.cnf, easy/p1, easy-p1 and so on."""
    path = Path(entry.source or entry.file_name)
    tails = [
        (*path.parts[-depth:-1], last) for depth in range(1, len(path.parts) + 1) for last in (path.name, path.stem)
    ]
    return list(dict.fromkeys([entry.file_name or entry.name, *(mark.join(tail) for tail in tails for mark in "/-")]))
