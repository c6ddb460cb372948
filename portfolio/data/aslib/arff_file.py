"""ARFF tables, with errors that name the file."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import arff
import numpy as np

from gcsched.errors import InputError
from gcsched.formats.text import decode, read_bytes
from gcsched.support.array_types import Floats
from gcsched.support.files import write_atomic
from portfolio.data.scenario import Ints, listed

_MOST_CATEGORIES = 1000


@dataclass(frozen=True)
class ArffFile:
    """The rows of one file of a scenario. Each row belongs to the instance in its `instance_id` column."""

    path: Path
    columns: list[str]
    rows: list[list[Any]]

    @classmethod
    def read(cls, path: Path) -> "ArffFile":
        """Parse `path`; refuse it if it is malformed or empty."""
        lines = [line.strip() for line in decode(read_bytes(path), str(path)).split("\n")]
        try:
            # The parser wants exactly a space after a keyword.
            parsed = arff.load(" ".join(line.split(None, 1)) if line.startswith("@") else line for line in lines)
        except (arff.ArffException, ValueError, IndexError) as error:
            raise InputError(f"{path}: not valid ARFF: {_describe(error)}") from None
        if not parsed["data"]:
            raise InputError(f"{path}: there are no rows after @DATA")
        return cls(path, [name for name, _ in parsed["attributes"]], parsed["data"])

    def texts(self, column: str) -> list[str]:
        """A column of names, none of which may be missing."""
        values = self._values(column)
        if None in values:
            raise InputError(f"{self.path}: data row {values.index(None) + 1} has no {column}")
        return [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]

    def numbers(self, column: str) -> Floats:
        """A numeric column, with NaN where a value is missing."""
        try:
            return np.array([np.nan if value is None else float(value) for value in self._values(column)])
        except ValueError as error:
            raise InputError(f"{self.path}: column {column!r} is not numeric: {error}") from None

    def indicators(self, column: str) -> dict[str, Floats]:
        """For a column of categories, a `column=category` of ones and zeros for each; nothing for one of numbers."""
        with suppress(InputError):
            self.numbers(column)
            return {}
        values = np.array(self._values(column), dtype=object)
        categories = sorted(set(values) - {None})
        if len(categories) > _MOST_CATEGORIES:
            raise InputError(f"{self.path}: column {column!r} has over {_MOST_CATEGORIES} categories; remove it")
        missing = [value is None for value in values]
        return {f"{column}={category}": np.where(missing, np.nan, values == category) for category in categories}

    def statuses(self, column: str) -> list[str]:
        """A column of run statuses in lower case; a missing one reads as `unknown`."""
        return [str(value or "unknown").strip().lower() for value in self._values(column)]

    def join(self, instances: Sequence[str]) -> Ints:
        """For each row, its instance's place in `instances`. The file must cover exactly those."""
        place = {name: index for index, name in enumerate(instances)}
        ids = self.texts("instance_id")
        if missing := sorted(place.keys() - set(ids)):
            raise InputError(f"{self.path}: there is no row for instance {listed(missing)}")
        if unknown := sorted(set(ids) - place.keys()):
            raise InputError(f"{self.path}: algorithm_runs.arff has no run on instance {listed(unknown)}")
        return np.array([place[name] for name in ids], dtype=np.int64)

    def refuse_repeats(self, *columns: str) -> None:
        """Refuse two rows that agree on all of `columns`."""
        seen = set()
        for key in zip(*(self.texts(column) for column in columns), strict=True):
            if key in seen:
                where = ", ".join(f"{column} {value!r}" for column, value in zip(columns, key, strict=True))
                raise InputError(f"{self.path}: there are two rows for {where}")
            seen.add(key)

    def _values(self, column: str) -> list[Any]:
        matches = [index for index, name in enumerate(self.columns) if name == column]
        matches = matches or [index for index, name in enumerate(self.columns) if name.lower() == column.lower()]
        if not matches:
            raise InputError(f"{self.path}: there is no column {column!r}; it has {listed(self.columns, 8)}")
        return [row[matches[0]] for row in self.rows]


def write_arff(path: Path, columns: Sequence[tuple[str, Sequence[str]]], rows: Iterable[Sequence[object]]) -> None:
    """Write a table whose columns are (name, ARFF type or allowed values). Numbers read back exactly."""
    header = [f"@RELATION {path.stem}", ""]
    for name, kind in columns:
        header.append(f"@ATTRIBUTE {name} {kind if isinstance(kind, str) else '{' + ', '.join(kind) + '}'}")
    lines = [",".join(_cell(value) for value in row) for row in rows]
    write_atomic(path, "\n".join([*header, "", "@DATA", *lines, ""]))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "?" if value != value else str(value)
    encoded = str(arff.encode_string(value))
    # Bare, `?` would mean a missing value and a leading brace a sparse row.
    return f"'{value}'" if encoded == value and (value == "?" or {"{", "}"} & set(value)) else encoded


def _describe(error: Exception) -> str:
    try:
        return str(error)[:300]
    except (TypeError, ValueError):  # The parser formats the offending line with `%`, which a `%` in it breaks.
        return f"line {getattr(error, 'line', '?')} is malformed"
