"""Where each row of a table went. Whatever the file's format, a row becomes a line or is left out for a reason."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from gcsched.formats.faults import Faults, list_rows
from gcsched.formats.table import Row


class RowAccount:
    def __init__(self, faults: Faults) -> None:
        self._faults, self._read = faults, 0
        self._left_out: defaultdict[str, list[int]] = defaultdict(list)
        self._quiet: set[str] = set()

    def counting(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            self._read += 1
            yield row

    def leave_out(self, reason: str, numbers: Iterable[int], *, quietly: bool = False) -> None:
        """`reason` completes "left out as". A row that plainly is no job is only counted, `quietly`."""
        for number in numbers:
            self._left_out[reason].append(number)
        if quietly:
            self._quiet.add(reason)

    def close(self, lines: int) -> dict[str, int]:
        """Note the rows that were left out, and count them by reason. With the `lines`, they must be all the rows."""
        counts = {reason: len(numbers) for reason, numbers in self._left_out.items()}
        for reason, numbers in self._left_out.items():
            if reason not in self._quiet:
                self._faults.note(f"left out as {reason}: {list_rows(numbers)}.")
        if (lost := self._read - lines - sum(counts.values())) and not self._faults:
            self._faults.stop("", f"{lost:,} rows were neither read nor left out, which is a bug in gcsched")
        return counts
