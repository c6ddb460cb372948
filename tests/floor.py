"""A shop floor that follows plans second by second. It imports nothing of gcsched, and takes whole seconds only.

Each setup is made as late as it can be, as the hand-outs show it. One that has begun is finished, whatever a new plan
says. `Floor.run` raises AssertionError at the first thing that a plan asks for and the floor cannot do. A machine that
the plan is wrong about works through its list in order, and never ahead of the plan.

The floor keeps its own books, in seconds of work at speed 1.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

DAY = 86_400


@dataclass
class Station:
    tooling: dict | None = None  # the attributes that it is set up for, or is being set up for
    is_fresh: bool = False  # no job has run since that setup
    setup_left: int = 0
    job: object = None
    work_left: int = 0
    is_jammed: bool = False
    is_off_plan: bool = False  # the plan is wrong about its stops


class Floor:
    """Nobody works after the first `shift` seconds of a day."""

    def __init__(self, day, shift=DAY):
        self.time = 0
        self.shift = shift
        self.stations = {machine.id: Station() for machine in day.machines}
        self.starts = {}
        self.ends = {}
        self.pallets = set()
        self.pins = {}
        self.stops = []  # as they really are
        self.told_stops = []  # as the plan has them
        self.setup_seconds = 0
        self.made = Counter()  # by job
        self.closed = Counter()  # what was ordered, made and cancelled of the lines that have left the export
        self._counted = {}  # by job: the work that stays done if the job goes to another machine
        self._jobs = {}

    def follow(self, day, rows):
        """Take new lists. A job in hand that is no longer on its machine's list is taken off."""
        self._day = day
        self._rows = {row.id: row for row in rows}
        self._jobs = {job.id: job for job in day.jobs}
        self.told_stops = list(self.stops)
        for name, station in self.stations.items():
            station.is_jammed = station.is_off_plan = False
            row = station.job and self._rows.get(station.job.id)
            if station.job and (row is None or any(m == name and end is None for m, _, end in self.stops)):
                del self.starts[station.job.id]
                self.made[station.job.id] = self._counted.get(station.job.id, 0)
                station.job = None
            elif station.job:
                assert row.machine == name, f"{row.id} is in progress on {name}"
        for row in rows:
            assert (row.id in self.starts) == (row.start < self.time), f"{row.id} is on the wrong side of the present"
            assert self.starts.get(row.id, row.start) == row.start, f"{row.id} began at another time"
            assert self.ends.get(row.id, row.end) == row.end, f"{row.id} ended at another time"
        self._clear_pallets()

    def run(self, until):
        for time in self._seconds(self.time, until):
            self.time = time
            self._clear_pallets()
            for machine in self._day.machines:
                self._begin(machine, self.stations[machine.id])
            for machine in self._day.machines:
                self._work(machine, self.stations[machine.id])
            self.time += 1
        self.time = max(self.time, until)
        self._clear_pallets()

    def report(self):
        """The share that is done of each job."""
        self._counted = dict(self.made)
        return {name: self.made[name] / job.duration for name, job in self._jobs.items()}

    def strike_out(self, job):
        """Close the books on a line that leaves the export. What is not made of it is cancelled."""
        made = self.made.pop(job.id, 0)
        self.closed.update(ordered=job.duration, made=made, cancelled=job.duration - made)
        for station in self.stations.values():
            if station.job and station.job.id == job.id:
                station.job = None
        for books in (self.starts, self.ends, self.pins, self._counted, self._jobs, self._rows):
            books.pop(job.id, None)

    def raise_line(self, job):
        """A line's new, larger duration. One that was finished has its pallet open again."""
        growth = job.duration - self._jobs[job.id].duration
        self._jobs[job.id] = job
        if self.ends.pop(job.id, None) is not None:
            del self.starts[job.id]
            self._counted[job.id] = self.made[job.id]
            self.pallets.add(job.order)
        for machine in self._day.machines:
            station = self.stations[machine.id]
            if station.job and station.job.id == job.id:
                station.work_left += growth * machine.speed

    def take_up(self, job, machine):
        """A packer begins a job on an idle machine, against the plan. Returns whether that could be done."""
        station = self.stations[machine.id]
        has_place = self._day.capacity is None or job.order in self.pallets
        if station.job or station.setup_left or not has_place or not self._is_on(machine, self.time, self.stops):
            return False
        self._start(job, machine, station)
        self.starts[job.id] = round(self.time - 0.001, 3)
        return True

    def _seconds(self, start, end):
        """Without the nights."""
        while start < end:
            if start % DAY < self.shift:
                yield start
                start += 1
            else:
                start += DAY - start % DAY

    def _is_on(self, machine, time, stops):
        stopped = any(m == machine.id and a <= time and (b is None or time < b) for m, a, b in stops)
        return time >= machine.available_from and not stopped and not any(a <= time < b for a, b in machine.breaks)

    def _setup(self, station, job):
        if station.is_fresh and station.tooling == job.attributes:
            return 0
        total = 0
        for rule in self._day.setups:
            to = job.attributes[rule.attribute]
            if station.tooling is None:
                total += rule.initial.get(to, 0)
            else:
                source = station.tooling[rule.attribute]
                total += rule.matrix.get(source, {}).get(to, 0 if source == to else rule.on_change)
        return total

    def _begin(self, machine, station):
        waiting = [row for row in self._rows.values() if row.machine == machine.id and row.id not in self.starts]
        if not waiting or station.is_jammed:
            return
        row = min(waiting, key=lambda row: row.start)
        job = self._jobs[row.id]
        setup = self._setup(station, job)
        can_work = not station.job and not station.setup_left and self._is_on(machine, self.time, self.stops)
        if row.start > self.time or (station.is_off_plan and (setup or not can_work)):
            if can_work and setup and self._is_time_to_set_up(machine, row, setup):
                station.tooling = job.attributes
                station.is_fresh = True
                station.setup_left = setup
            return
        is_on_time = row.start == self.time or station.is_off_plan
        assert is_on_time and can_work, f"{machine.id} cannot start {job.id} at {row.start}"
        assert not setup, f"{machine.id} is not set up for {job.id} at {row.start}"
        assert job.release <= self.time and machine.id in (job.machines or [machine.id]), f"{job.id} may not start"
        assert self.pins.get(job.id, machine.id) == machine.id, f"{job.id} is pinned to another machine"
        if job.order not in self.pallets:
            assert len(self.pallets) < (self._day.capacity or 10**9), f"no pallet place for {job.id} at {row.start}"
        self._start(job, machine, station)

    def _is_time_to_set_up(self, machine, row, setup):
        seconds = self._seconds(self.time, int(row.start))
        working = (time for time in seconds if self._is_on(machine, time, self.told_stops))
        left = len(list(islice(working, setup + 1)))
        is_planned_now = self.time >= row.start or self._is_on(machine, self.time, self.told_stops)
        return left < setup or (left == setup and is_planned_now)

    def _start(self, job, machine, station):
        self.pallets.add(job.order)
        self.starts[job.id] = self.time
        station.tooling = job.attributes
        station.is_fresh = False
        station.job = job
        station.work_left = round((job.duration - self.made[job.id]) * machine.speed)

    def _work(self, machine, station):
        if station.is_jammed or not self._is_on(machine, self.time, self.stops):
            return
        if station.setup_left:
            station.setup_left -= 1
            self.setup_seconds += 1
        elif job := station.job:
            station.work_left -= 1
            self.made[job.id] += 1 / machine.speed
            if not station.work_left:
                self.ends[job.id] = self.time + 1
                is_on_time = self._rows[job.id].end == self.time + 1
                assert is_on_time or station.is_off_plan, f"{job.id} ends at {self.time + 1}"
                station.job = None

    def _clear_pallets(self):
        self.pallets &= {self._jobs[name].order for name in self._rows if name not in self.ends}
