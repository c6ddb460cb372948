"""What a replan did to each job, as a hand-out says it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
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
        """On each machine, the most jobs that are still in their old order, and as near their times as can be."""
        stayed: dict[str, list[tuple[Assignment, float]]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.start, row.end)):
            old = self.before.get(row.id, row)
            if row.start >= now and row.id not in self._added and old.machine == row.machine:
                stayed[row.machine].append((old, abs(row.start - old.start)))
        return {name for own in stayed.values() for name in _longest_in_order(own)}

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


def _longest_in_order(rows: Sequence[tuple[Assignment, float]]) -> Iterator[str]:
    """The ids of a longest subsequence whose starts never fall, and of those the one with the least sum of shifts."""
    tails: list[int] = []  # The rows that end the subsequences worth going on with; starts and merits both rise.
    merits: list[tuple[int, float]] = []
    previous = []
    for index, (row, shift) in enumerate(rows):
        place = beaten = bisect_right(tails, row.start, key=lambda tail: rows[tail][0].start)
        previous.append(tails[place - 1] if place else -1)
        length, closeness = merits[previous[-1]] if place else (0, 0.0)
        merits.append((length + 1, closeness - shift))
        while beaten < len(tails) and merits[tails[beaten]] <= merits[index]:
            beaten += 1
        tails[place:beaten] = [index]
    index = tails[-1]
    while index >= 0:
        yield rows[index][0].id
        index = previous[index]
