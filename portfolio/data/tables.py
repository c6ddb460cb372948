"""A scenario from two plain CSV tables, so that anyone can bring their own solver's results."""

import csv
import io
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gcsched.errors import InputError
from gcsched.formats.numbers import Notation
from gcsched.formats.text import decode, read_bytes, tidy
from portfolio.data.scenario import PENALTY_FACTOR, FeatureStep, Floats, Ints, Measure, Scenario, listed

_ROLES = {
    "instance": ("instance", "instance_id"),
    "algorithm": ("algorithm", "solver", "config"),
    "seed": ("seed", "repetition"),
    "status": ("status", "runstatus"),
    "origin": ("origin",),
    "fold": ("fold",),
    "feature_seconds": ("feature_seconds",),
}
_MISSING = ("", "?", "na", "n/a", "nan", "null", "none")
_UNSOLVED = ("inf", "+inf", "infinity", "timeout")
_SUCCESS = ("ok", "success", "solved")


def read_tables(
    costs: str | Path, features: str | Path, *, cutoff: float | None = None, maximize: bool = False
) -> Scenario:
    """Read a cost table and a feature table, joined on their `instance` columns.

    Costs are wide (a column for each algorithm) or long (`instance, algorithm, cost`), with an optional `seed`.
    Either table may have an `origin` and a `fold` column, and the features a `feature_seconds` one.

    Args:
        cutoff: Declares the costs to be runtimes in seconds. A run that reaches it is unsolved, and costs ten times it.
        maximize: Declares that higher values are better.
    """
    if cutoff is not None and maximize:
        raise InputError("a cutoff declares the costs to be runtimes, which cannot be maximised")
    cost_table, feature_table = _Table.read(Path(costs)), _Table.read(Path(features))
    instances = list(dict.fromkeys(cost_table.texts("instance")))
    algorithms, runs = _read_runs(cost_table, instances, cutoff)

    described = feature_table.texts("instance")
    if repeated := [name for name, count in Counter(described).items() if count > 1]:
        raise InputError(f"{features}: there is more than one row for instance {listed(repeated)}")
    if missing := sorted(set(instances) - set(described)):
        raise InputError(f"{features}: there is no row for instance {listed(missing)}, which {costs} has")
    if missing := sorted(set(described) - set(instances)):
        raise InputError(f"{costs}: there is no row for instance {listed(missing)}, which {features} has")
    row_of = {name: row for row, name in enumerate(described)}
    rows = [row_of[name] for name in instances]
    names = feature_table.value_columns("feature")
    seconds = None
    if "feature_seconds" in feature_table.columns:
        seconds = feature_table.numbers("feature_seconds", required=True, lowest=0.0)[rows]

    tables = (cost_table, feature_table)
    measure = Measure("runtime", "runtime") if cutoff else Measure("score" if maximize else "cost", "cost", maximize)
    return Scenario(
        name=Path(costs).stem,
        instances=instances,
        algorithms=algorithms,
        runs=measure.sign * runs,
        features=np.column_stack([feature_table.numbers(name) for name in names])[rows],
        feature_names=names,
        measure=measure,
        cutoff=cutoff,
        steps=[FeatureStep("all", names, seconds)],
        groups=_by_instance(tables, "origin", instances),
        folds=_fold_numbers(_by_instance(tables, "fold", instances)),
    )


@dataclass(frozen=True)
class _Table:
    """Cells by column. A column with a role is keyed by the role's name, whatever its heading."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    notation: Notation

    @classmethod
    def read(cls, path: Path) -> "_Table":
        text = decode(read_bytes(path), str(path))
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            numbered = [(reader.line_num, [tidy(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num}: {error}") from None
        rows = {line: cells for line, cells in numbered if any(cells)}
        if len(rows) < 2:
            raise InputError(f"{path}: expected a header and a row for each instance")
        headings = rows.pop(min(rows))
        for line, cells in rows.items():
            if len(cells) < len(headings) or any(cells[len(headings) :]):
                raise InputError(f"{path}: line {line} has {len(cells)} cells under {len(headings)} headings")

        role_of = {heading: role for role, known in _ROLES.items() for heading in known}
        keys = [role_of.get(heading.lower(), heading) for heading in headings]
        if "instance" not in keys:
            if keys[0].lower() not in ("", "id", "name"):
                raise InputError(f"{path}: there is no 'instance' column; the headings are {listed(headings)}")
            keys[0] = "instance"
        if repeated := [key for key, count in Counter(keys).items() if key and count > 1]:
            raise InputError(f"{path}: there is more than one column {listed(repeated)}")
        # A column with no heading is a row index or a trailing delimiter.
        columns = {key: [cells[index] for cells in rows.values()] for index, key in enumerate(keys) if key}
        values = (cell for key, cells in columns.items() if key not in _ROLES for cell in cells)
        notation = Notation(apparent=".") if delimiter == "," else Notation.of(values, stated=None, usual=None)
        return cls(path, columns, list(rows), notation)

    def value_columns(self, what: str) -> list[str]:
        names = [key for key in self.columns if key not in _ROLES]
        if not names:
            raise InputError(f"{self.path}: there is no {what} column")
        return names

    def texts(self, column: str) -> list[str]:
        cells = self.columns[column]
        if "" in cells:
            raise self.fault(cells.index(""), column, "the cell is empty")
        return cells

    def numbers(self, column: str, *, required: bool = False, lowest: float = -np.inf) -> Floats:
        """A column's values: NaN where one is missing, and infinity for a word such as `timeout`."""
        values = np.empty(len(self.lines))
        for row, cell in enumerate(self.columns[column]):
            word = cell.lower()
            try:
                special = np.inf if word in _UNSOLVED else np.nan if word in (*_MISSING, "-inf") else None
                values[row] = self.notation.read(cell) if special is None else special
            except ValueError:
                raise self.fault(row, column, f"{cell!r} is not a number, or not clearly one") from None
            if required and np.isnan(values[row]):
                raise self.fault(row, column, f"there is no value for {self.columns['instance'][row]!r}")
            if values[row] < lowest:
                raise self.fault(row, column, f"a time cannot be {cell}")
        return values

    def fault(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.lines[row]}, column {column!r}: {cause}")


def _read_runs(table: _Table, instances: list[str], cutoff: float | None) -> tuple[list[str], Floats]:
    names = table.value_columns("cost")
    is_long = "algorithm" in table.columns
    if is_long and len(names) > 1:
        if "cost" not in map(str.lower, names):
            raise InputError(f"{table.path}: which of {listed(names)} is the cost? Name it 'cost'")
        names = [name for name in names if name.lower() == "cost"][:1]
    seeds = table.texts("seed") if "seed" in table.columns else [""] * len(table.lines)
    statuses = table.texts("status") if "status" in table.columns else ["ok"] * len(table.lines)
    failed = np.array([status.lower() not in _SUCCESS for status in statuses])

    cells: dict[tuple[str, str, str], float] = {}
    for name in names:
        values = table.numbers(name, lowest=0.0 if cutoff else -np.inf)
        if cutoff:
            values = np.where(failed | (values >= cutoff), PENALTY_FACTOR * cutoff, values)
        ran = table.texts("algorithm") if is_long else [name] * len(values)
        for row, key in enumerate(zip(table.columns["instance"], ran, seeds, strict=True)):
            if key in cells:
                raise table.fault(row, name, f"a second cost of {key[1]!r} on {key[0]!r}; repeats need their own seed")
            if np.isinf(values[row]):
                raise table.fault(row, name, "a cost must be finite; for runtimes, give the cutoff")
            cells[key] = values[row]

    algorithms = list(dict.fromkeys(algorithm for _, algorithm, _ in cells))
    # Runs are matched by their order, as each instance or algorithm may have seeds of its own.
    seeds_of: dict[str, dict[str, None]] = {name: {} for name in instances}
    for instance, _, seed in cells:
        seeds_of[instance][seed] = None
    runs = np.full((len(instances), len(algorithms), max(map(len, seeds_of.values()))), np.nan)
    for row, instance in enumerate(instances):
        for column, algorithm in enumerate(algorithms):
            found = [cells.get((instance, algorithm, seed), np.nan) for seed in seeds_of[instance]]
            found = [cost for cost in found if not np.isnan(cost)]
            if not found:
                raise InputError(f"{table.path}: there is no cost of {algorithm!r} on {instance!r}")
            runs[row, column, : len(found)] = found
    return algorithms, runs[:, :, ~np.isnan(runs).all(axis=(0, 1))]


def _by_instance(tables: tuple[_Table, ...], role: str, instances: list[str]) -> list[str] | None:
    """An optional column that either table may have. An instance with no origin is its own."""
    found: dict[str, str] = {}
    for table in (table for table in tables if role in table.columns):
        cells = table.columns[role] if role == "origin" else table.texts(role)
        for row, (instance, value) in enumerate(zip(table.columns["instance"], cells, strict=True)):
            if value and found.setdefault(instance, value) != value:
                raise table.fault(row, role, f"{instance!r} has both {found[instance]!r} and {value!r}")
    return [found.get(instance, instance) for instance in instances] if found else None


def _fold_numbers(labels: list[str] | None) -> Ints | None:
    if labels is None:
        return None
    if all(label.isdecimal() and len(label) < 10 for label in labels):
        return np.array([int(label) for label in labels])
    return np.asarray(np.unique(labels, return_inverse=True)[1] + 1)
