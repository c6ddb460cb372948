"""CSV tables whose rows belong to instances: the one reader and writer of features, and of the costs beside them."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, compress, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.numbers import Notation, is_number
from gcsched.formats.text import decode, read_bytes, tidy
from gcsched.support.files import write_atomic
from gcsched.support.text import as_cell

_ROLE_OF = {
    **{role: role for role in ("instance", "algorithm", "seed", "status", "origin", "fold", "feature_seconds")},
    **{"instance_id": "instance", "solver": "algorithm", "config": "algorithm"},
    **{"repetition": "seed", "runstatus": "status"},
}
_ROWS_SAMPLED = 20
_POINT = Notation(apparent=".")
_WORDS = {
    **dict.fromkeys(("", "?", "na", "n/a", "#n/a", "nan", "null", "none", "-inf"), np.nan),
    **dict.fromkeys(("inf", "+inf", "infinity", "timeout"), np.inf),
}


@dataclass(frozen=True)
class InstanceTable:
    """Cells by column. `labels` say what a row is about and go by their role; `values` go by their heading."""

    path: Path
    labels: dict[str, list[str]]
    values: dict[str, list[str]]
    row_numbers: list[int]
    notation: Notation

    def texts(self, role: str) -> list[str]:
        """A column of labels, none of which may be empty."""
        cells = self.labels[role]
        if "" in cells:
            raise self.fault(cells.index(""), role, "the cell is empty")
        return cells

    def numbers(self, columns: Iterable[str]) -> NDArray[np.float64]:
        """Values by row and column: NaN where one is missing, and infinity for a word such as `timeout`."""
        cells, faults = self.labels | self.values, Faults(str(self.path))
        numbers = {column: [_number(cell, self.notation) for cell in cells[column]] for column in columns}
        for column, found in numbers.items():
            for number, cell in compress(zip(self.row_numbers, cells[column], strict=True), (v is None for v in found)):
                cause = "is ambiguous; write it with no thousands separator" if is_number(cell) else "is not a number"
                faults.add(f"row {number}, column {show(column)}", f"{show(cell)} {cause}")
        faults.raise_if_any()
        return np.array(list(numbers.values()), dtype=float).T

    def numbers_or_texts(self, column: str) -> list[float | str]:
        """Each cell as a finite number where it is one."""
        numbers = ((cell, _number(cell, self.notation)) for cell in self.values[column])
        return [number if number is not None and np.isfinite(number) else cell for cell, number in numbers]

    def rows(self) -> dict[str, int]:
        """Each instance's one row."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self.labels["instance"]):
            if rows.setdefault(name, row) != row:
                cause = f"there is more than one row for instance {name!r}" if name else "the cell is empty"
                raise self.fault(row, "instance", cause)
        return rows

    def features(self) -> tuple[dict[str, int], NDArray[np.float64]]:
        """The `rows`, and all the values, with NaN for any that is not finite."""
        rows, values = self.rows(), self.numbers(self.values)
        return rows, np.where(np.isfinite(values), values, np.nan)

    def fault(self, row: int, column: str, cause: str) -> InputError:
        """An error about one cell."""
        return InputError(f"{self.path}: row {self.row_numbers[row]}, column {column!r}: {cause}")


def read_table(path: str | Path, what: str = "feature", *, numbers_are_values: bool = False) -> InstanceTable:
    """Read a table with at least one column of values, each a `what`.

    Instances are named in the `instance` column, or else in the first. With `numbers_are_values`, a later column of
    numbers holds values even under a heading such as `seed`, unless it is `origin`, or `instance` after a row index.
    """
    faults, text = Faults(str(path)), decode(read_bytes(Path(path)), str(path))
    try:
        delimiter = max(",;\t|", key=lambda candidate: _fit(text, candidate))
        rows = dict(_rows(text, delimiter))
    except csv.Error as error:
        faults.stop("", f"a quote is never closed, or a cell is far too long ({error})")
    if len(rows) < 2:
        faults.stop("", f"expected a header like `instance,{what}`, and a row for each instance")
    headings = rows.pop(top := min(rows))
    for number, cells in rows.items():
        if len(cells) < len(headings) or any(cells[len(headings) :]):
            faults.add(f"row {number}", f"{len(cells)} cells under {len(headings)} headings")
    faults.raise_if_any()

    columns = [[cells[index] for cells in rows.values()] for index in range(len(headings))]
    roles = [None if (what, h.lower()) == ("answer", "status") else _ROLE_OF.get(h.lower()) for h in headings]
    for index in range(1, len(roles)) if numbers_are_values else ():
        keeps_role = headings[index] == "origin" or (roles[index] == "instance" and not headings[0])
        if not keeps_role and any(columns[index]) and None not in (_number(cell, _POINT) for cell in columns[index]):
            roles[index], headings[index] = None, headings[index] or f"column {index + 1}"
    if "instance" not in roles:
        if what == "cost" and headings[0].lower() not in ("", "id", "name"):
            faults.stop(f"row {top}", f"there is no 'instance' column; the first heading is {show(headings[0])}")
        roles[0] = "instance"
    labels: dict[str, list[str]] = {}
    values: dict[str, list[str]] = {}
    for role, heading, cells in zip(roles, headings, columns, strict=True):
        # A column with neither is a row index or a trailing delimiter.
        if (role or heading) and (labels if role else values).setdefault(role or heading, cells) is not cells:
            faults.stop(f"row {top}", f"there is more than one column {role or heading!r}")
    if not values:
        faults.stop(f"row {top}", f"there is no {what} column")
    notation = _POINT if delimiter == "," else Notation.of(chain(*values.values()), stated=None, usual=None)
    return InstanceTable(Path(path), labels, values, list(rows), notation)


def write_table(path: str | Path, headings: Sequence[str], rows: Iterable[Sequence[object]], end: str = "\n") -> None:
    """Write numbers so that they read back exactly, and names so that a spreadsheet does not run them."""
    text = io.StringIO()
    cells = ([as_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator=end).writerows([headings, *cells])
    write_atomic(path, text.getvalue().encode(errors="replace"))


def find_row(rows: dict[str, int], *names: str) -> int | None:
    """The row of the first of `names` that has one, as it is or as `write_table` spells it."""
    return next((rows[key] for name in names for key in (tidy(name), as_cell(tidy(name))) if key in rows), None)


def path_endings(path: Path) -> list[str]:
    """For in/easy/p1.cnf: p1.cnf, p1, easy/p1.cnf, easy/p1, easy-p1 and so on."""
    tails = [
        (*path.parts[-depth:-1], last) for depth in range(1, len(path.parts) + 1) for last in (path.name, path.stem)
    ]
    return [mark.join(tail) for tail in tails for mark in "/-"]


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, by number, from the header on. A title above that fills only its first cell."""
    started = False
    for number, row in enumerate(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1):
        cells = [tidy(cell) for cell in row]
        started = started or any(cells[1:]) or (any(cells) and cells[0].lower() == "instance")
        if started and any(cells):
            yield number, cells


def _fit(text: str, delimiter: str) -> tuple[bool, bool, int, int]:
    """How well a delimiter splits the first rows: into an `instance` heading, evenly, into many columns, and early."""
    rows = dict(islice(_rows(text, delimiter), _ROWS_SAMPLED))
    header, *body = rows.values() or [[]]
    even = bool(body) and all(len(cells) >= len(header) and not any(cells[len(header) :]) for cells in body)
    return "instance" in (_ROLE_OF.get(heading.lower()) for heading in header), even, len(header), -min(rows, default=0)


def _number(cell: str, notation: Notation) -> float | None:
    """None if the cell is no number, or not clearly one."""
    if cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    for read in (float, notation.read) if notation.apparent == "." else (notation.read,):
        with suppress(ValueError):
            return read(cell)
    return None
