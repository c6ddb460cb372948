"""A shop floor that follows plans second by second. It imports nothing of gcsched, and takes whole seconds only.

Each setup is made as late as it can be, as the hand-outs show it. One that has begun is finished, whatever a new plan
says. `Floor.run` raises AssertionError at the first thing that a plan asks for and the floor cannot do.
"""

from dataclasses import dataclass


@dataclass
class Station:
    tooling: dict | None = None  # the attributes that it is set up for, or is being set up for
    is_fresh: bool = False  # no job has run since that setup
    setup_left: int = 0
    job: object = None
    work_left: int = 0
    is_jammed: bool = False


class Floor:
    def __init__(self, day):
        self.time, self.stations = 0, {machine.id: Station() for machine in day.machines}
        self.starts, self.ends, self.pallets, self.stops = {}, {}, set(), []
        self.setup_seconds, self._counted = 0, {}

    def follow(self, day, rows):
        """Take new lists. A job in hand that is no longer on its machine's list is taken off."""
        self._day, self._rows = day, {row.id: row for row in rows}
        self._jobs = {job.id: job for job in day.jobs}
        for name, station in self.stations.items():
            station.is_jammed = False
            row = station.job and self._rows.get(station.job.id)
            if station.job and (row is None or any(m == name and end is None for m, _, end in self.stops)):
                del self.starts[station.job.id]
                station.job = None
            elif station.job:
                assert row.machine == name, f"{row.id} is in progress on {name}"
        for row in rows:
            assert (row.id in self.starts) == (row.start < self.time), f"{row.id} is on the wrong side of the present"
            assert self.starts.get(row.id, row.start) == row.start, f"{row.id} began at another time"
            assert self.ends.get(row.id, row.end) == row.end, f"{row.id} ended at another time"
        self._clear_pallets()

    def run(self, until):
        while self.time < until:
            for machine in self._day.machines:
                self._begin(machine, self.stations[machine.id])
            for machine in self._day.machines:
                self._work(machine, self.stations[machine.id])
            self.time += 1
            self._clear_pallets()

    def report(self):
        """The share that is done of each job that has begun. It stays done if the job goes to another machine."""
        for machine in self._day.machines:
            if (station := self.stations[machine.id]).job:
                self._counted[station.job.id] = 1 - station.work_left / (station.job.duration * machine.speed)
        return self._counted | dict.fromkeys(self.ends, 1.0)

    def _is_on(self, machine, time):
        stopped = any(m == machine.id and a <= time and (b is None or time < b) for m, a, b in self.stops)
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
        job, is_free = self._jobs[row.id], not station.job and not station.setup_left
        setup, can_work = self._setup(station, job), is_free and self._is_on(machine, self.time)
        if row.start > self.time:
            if can_work and setup >= sum(self._is_on(machine, time) for time in range(self.time, int(row.start))):
                station.tooling, station.is_fresh, station.setup_left = job.attributes, True, setup
            return
        assert row.start == self.time and can_work, f"{machine.id} cannot start {job.id} at {row.start}"
        assert not setup, f"{machine.id} is not set up for {job.id} at {row.start}"
        assert job.release <= self.time and machine.id in (job.machines or [machine.id]), f"{job.id} may not start"
        if job.order not in self.pallets:
            assert len(self.pallets) < (self._day.capacity or 10**9), f"no pallet place for {job.id} at {row.start}"
        self.pallets.add(job.order)
        self.starts[job.id] = self.time
        station.tooling, station.is_fresh = job.attributes, False
        station.job, station.work_left = job, round(job.duration * machine.speed * (1 - self._counted.get(job.id, 0)))

    def _work(self, machine, station):
        if station.is_jammed or not self._is_on(machine, self.time):
            return
        if station.setup_left:
            station.setup_left, self.setup_seconds = station.setup_left - 1, self.setup_seconds + 1
        elif station.job:
            station.work_left -= 1
            if not station.work_left:
                self.ends[station.job.id] = self.time + 1
                assert self._rows[station.job.id].end == self.time + 1, f"{station.job.id} ends at {self.time + 1}"
                station.job = None

    def _clear_pallets(self):
        self.pallets &= {self._jobs[name].order for name in self._rows if name not in self.ends}
