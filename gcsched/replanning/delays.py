"""The old plan as the floor could follow it, given the stops that it did not know and those that did not happen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from gcsched.model.check import SetUpFor, Step, sequences, setup_time
from gcsched.model.hours import FOREVER, Breaks, Period, laid_out_until, merged, work_backwards, work_forwards, worked
from gcsched.model.instance import Instance, Machine, millis
from gcsched.model.schedule import Assignment, PastLine, Revision, Schedule, Stop
from gcsched.replanning.machine_hours import MachineHours
from gcsched.replanning.matching import Matched


def as_lived(
    day: Instance, plan: Schedule, matched: Matched, revision: Revision, reported_at: Mapping[str, float],
    assumed: Collection[Assignment],
) -> tuple[Schedule, Matched]:  # fmt: skip
    """The old plan and its rows, timed again as if the plan had known every stop up to the present.

    Each machine works through its list in order, and never ahead of the plan. `day` has today's stops among its
    breaks. What the floor said of a job at the time `reported_at` stays true. So does the end of a line that
    had left the export by the old plan's present, unless its row is among the `assumed`.
    """
    earlier = plan.revision or Revision(-FOREVER)
    listed = [PastLine(matched.lines[row.id], row) for row in matched.rows]
    steps = sequences(day, (), replace(earlier, unlisted=(*matched.missing, *listed)))
    lanes = {m.id: _Lane(day, m, plan, revision, steps[m.id]) for m in day.machines}
    if not any(lane.news for lane in lanes.values()):
        return plan, matched
    told = {line.row: earlier.now for line in matched.unlisted if line.row not in assumed}
    told |= {row: reported_at[row.id] for row in matched.rows if row.id in reported_at}
    in_order = sorted((step for name in lanes for step in steps[name]), key=lambda s: (s.row.start, s.row.end))
    pallets = _Pallets(day.capacity, in_order, (*earlier.held, *plan.held))
    lived: dict[Assignment, Assignment] = {}
    for step in in_order:
        row = lanes[step.row.machine].follow(step, pallets.place_for(step), told.get(step.row))
        pallets.occupy(step, row)
        lived[step.row] = row

    def retimed(lines: Sequence[PastLine]) -> list[PastLine]:
        return [line._replace(row=lived.get(line.row, line.row)) for line in lines]

    stops = tuple(Stop(name, *period) for name, lane in lanes.items() for period in lane.stops)
    pauses = tuple(Stop(name, *period) for name, lane in lanes.items() for period in lane.pauses)
    setups = earlier.setups and tuple(line for line in retimed(earlier.setups) if line.row.start < revision.now)
    plan = replace(plan, revision=replace(earlier, stops=stops, setups=setups), pauses=pauses)
    rows = [lived.get(row, row) for row in matched.rows]
    return plan, matched._replace(rows=rows, unlisted=retimed(matched.unlisted), dropped=retimed(matched.dropped))


class _Lane:
    """One machine. Its `stops` and `pauses` are the true ones up to the present, and the old plan's after it."""

    def __init__(self, day: Instance, machine: Machine, plan: Schedule, revision: Revision, steps: Sequence[Step]):
        now = revision.now
        hours = MachineHours(machine, plan, revision.stops, now)
        self._day = day
        self._speed = machine.speed
        self._is_recorded = hours.is_recorded
        self.stops = [*_before(hours.stops, now), *_after(hours.old_stops, now)]
        outages = _before(hours.outages, now)
        known = [pause for pause in hours.planned if hours.is_recorded or pause not in hours.outages]
        recorded_until = max([-FOREVER, *(step.row.end for step in steps), *(end for _, end in known if end < FOREVER)])
        # A machine with no hours never closes, so it also worked before today's start.
        later = _after(hours.today if laid_out_until(machine) is not None else hours.today[1:], recorded_until)
        self.pauses = [*known, *outages, *later]
        self._planned = merged(known, [pause for pause in later if pause not in hours.outages], hours.old_stops)
        self._actual = merged(self.pauses, self.stops)
        self.news = _difference(self._planned, self._actual, millis(now))
        """The times before the present in which the plan was wrong about whether the machine worked."""
        self._previous: Step | None = None
        self._free = -millis(FOREVER)

    def follow(self, step: Step, place_free: int, reported_at: float | None) -> Assignment:
        """The step's row. A new order must wait until `place_free`."""
        start = millis(step.row.start)
        end = millis(step.row.end)
        lived_start = self._start(step, place_free)
        lived_end = end
        if lived_start != start or worked(self.news, start, end) < end - start:
            lived_end = work_forwards(self._actual, lived_start, work) if (work := self._work(step)) else lived_start
        if reported_at is not None and start < (told := millis(reported_at)):
            lived_start = min(lived_start, told - 1)
            rest = worked(self._planned, told, end)
            lived_end = work_forwards(self._actual, told, rest) if rest else min(lived_end, told)
        self._previous = step
        self._free = lived_end
        if (lived_start, lived_end) == (start, end):
            return step.row
        return replace(step.row, start=lived_start / 1000, end=lived_end / 1000)

    def _work(self, step: Step) -> int:
        """A plan that does not hold its breaks may have had others than today's in this row."""
        work = worked(self._planned, millis(step.row.start), millis(step.row.end))
        if self._is_recorded or not step.job.duration:
            return work
        return min(work, millis(step.job.duration * self._speed))

    def _start(self, step: Step, place_free: int) -> int:
        start = millis(step.row.start)
        previous = self._previous
        planned_free = millis(previous.row.end) if previous else -millis(FOREVER)
        setup = 0
        if not isinstance(step.job, SetUpFor):
            setup = setup_time(self._day, previous.job if previous else None, step.job)
            setup = min(setup, worked(self._planned, planned_free, start))
        setup_start = work_backwards(self._planned, start, setup)
        is_on_time = self._free <= max(planned_free, setup_start) and place_free <= start
        if is_on_time and worked(self.news, setup_start, start + 1) == start + 1 - setup_start:
            return start
        is_set_up = work_forwards(self._actual, max(setup_start, self._free), setup)
        return work_forwards(self._actual, max(start, is_set_up, place_free), 0)


class _Pallets:
    """An order that the plan opens in the place of a delayed one has to wait for it."""

    def __init__(self, capacity: int | None, steps: Sequence[Step], held: Sequence[str]) -> None:
        self._capacity = capacity
        self._rows_left = Counter(step.job.order for step in steps)
        self._planned_ends = dict.fromkeys((order for order in held if order in self._rows_left), 0)
        self._lived_ends: dict[str, int] = {}
        self._places = dict.fromkeys(self._planned_ends, -millis(FOREVER))

    def place_for(self, step: Step) -> int:
        """When a pallet place is free for the step's order."""
        order = step.job.order
        if self._capacity is None or not order:
            return -millis(FOREVER)
        if order not in self._places:
            self._places[order] = self._next_free(millis(step.row.start), self._capacity)
        return self._places[order]

    def _next_free(self, start: int, capacity: int) -> int:
        """Of the places that the plan has free at `start`, when the first really is."""
        closed = [name for name, end in self._planned_ends.items() if not self._rows_left[name] and end <= start]
        places = max(1, capacity - (len(self._planned_ends) - len(closed)))
        for name in closed:
            if self._lived_ends[name] <= start:
                del self._planned_ends[name]
        delayed = sorted(self._lived_ends[name] for name in closed if name in self._planned_ends)
        return delayed[-places] if len(delayed) >= places else -millis(FOREVER)

    def occupy(self, step: Step, lived: Assignment) -> None:
        order = step.job.order
        self._rows_left[order] -= 1
        if order:
            self._planned_ends[order] = max(self._planned_ends.get(order, -millis(FOREVER)), millis(step.row.end))
            self._lived_ends[order] = max(self._lived_ends.get(order, -millis(FOREVER)), millis(lived.end))


def _before(periods: Sequence[Period], time: float) -> list[Period]:
    return [(start, min(end, time)) for start, end in periods if start < time]


def _after(periods: Sequence[Period], time: float) -> list[Period]:
    return [(max(start, time), end) for start, end in periods if end > time]


def _difference(one: Breaks, other: Breaks, until: int) -> Breaks:
    """The times before `until` that lie in one of two lists of breaks, and not in both."""
    edges = Counter(min(edge, until) for breaks in (one, other) for pause in breaks for edge in pause)
    odd = sorted(edge for edge, count in edges.items() if count % 2)
    return list(zip(odd[::2], odd[1::2], strict=True))
