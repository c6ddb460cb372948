"""The features table that comes with a user's own solver."""

import csv
import math
from pathlib import Path
from typing import TypedDict

from gcsched.errors import InputError, list_faults

_MISSING = ("", "?", "na", "nan")


class FeatureTable(TypedDict):
    """Feature values by instance name, None where missing, and each instance's origin if the table gives one."""

    columns: list[str]
    rows: dict[str, list[float | None]]
    origins: dict[str, str]


def read_feature_table(path: Path) -> FeatureTable:
    """Read a CSV file with instance names in its first column, an optional `origin` column, and numbers."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            lines = [(n, [cell.strip() for cell in line]) for n, line in enumerate(csv.reader(file), 1) if any(line)]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: not a UTF-8 CSV file: {error}") from error
    header = lines[0][1] if lines else []
    columns = [column for column in header[1:] if column != "origin"]
    if not columns or len(lines) < 2 or len(set(header)) < len(header):
        raise InputError(f"{path}: expected a header of distinct names like `instance,size`, and a row an instance")
    table = FeatureTable(columns=columns, rows={}, origins={})
    faults = []
    for number, line in lines[1:]:
        if len(line) != len(header):
            faults.append(f"row {number}: {len(line)} cells, but the header has {len(header)}")
            continue
        name, cells = line[0], dict(zip(header, line, strict=True))
        if name in table["rows"]:
            faults.append(f"row {number}: a second row for {name!r}")
        if cells.get("origin"):
            table["origins"][name] = cells["origin"]
        table["rows"][name] = []
        for column in columns:
            try:
                table["rows"][name].append(_number(cells[column]))
            except ValueError:
                faults.append(f"row {number}, column {column!r}: {cells[column]!r} is not a finite number")
    if faults:
        raise InputError(list_faults(str(path), faults))
    return table


def _number(text: str) -> float | None:
    if text.lower() in _MISSING:
        return None
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value
