"""What a replan did to each job, as a hand-out says it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from gcsched.model.schedule import Assignment, Schedule

Status = Literal["", "done", "running", "new", "moved", "shifted"]


class Changes:
    """A job has "moved" if its machine or its turn there has changed, and "shifted" if only its time has."""

    def __init__(self, schedule: Schedule) -> None:
        revision = schedule.revision
        self._now = revision.now if revision else None
        self._added = set(revision.added if revision else ())
        self.before = {row.id: row for row in revision.before} if revision else {}
        self._in_turn = self._keeping_their_turn(schedule.jobs, revision.now) if revision else set()

    def _keeping_their_turn(self, rows: Sequence[Assignment], now: float) -> set[str]:
        """On each machine, the most jobs that are still in their old order."""
        stayed: dict[str, list[Assignment]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.start, row.end)):
            old = self.before.get(row.id, row)
            if row.start >= now and row.id not in self._added and old.machine == row.machine:
                stayed[row.machine].append(old)
        return {row.id for old_rows in stayed.values() for row in _longest_in_order(old_rows)}

    def status(self, row: Assignment) -> Status:
        if self._now is None:
            return ""
        if row.start < self._now:
            return "done" if row.end <= self._now else "running"
        if row.id in self._added:
            return "new"
        if row.id not in self.before:
            return ""
        return "shifted" if row.id in self._in_turn else "moved"


def _longest_in_order(rows: Sequence[Assignment]) -> list[Assignment]:
    """A longest subsequence whose starts never fall, last row first."""
    tails: list[int] = []
    previous = []
    for index, row in enumerate(rows):
        length = bisect_right(tails, row.start, key=lambda tail: rows[tail].start)
        previous.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [index]
    chain, index = [], tails[-1]
    while index >= 0:
        chain.append(rows[index])
        index = previous[index]
    return chain
