"""Seeded chains of replans on the simulated floor. `python -m tests.floor_chains 2000` runs that many.

The floor counts its time from the first day's midnight, and each replan from its own day's.
"""

import datetime as dt
import json
import logging
import random
import sys
from collections import Counter
from dataclasses import replace

from gcsched import Instance, Job, Machine, SetupRule, replan, solve
from gcsched.formats.schedule_json import schedule_from_dict, schedule_to_dict
from tests.floor import DAY, Floor

EVENTS = (
    "rush", "cancel", "drop finished", "stop", "stop for good", "hours", "due", "limit", "jam", "report", "late stop",
    "withdrawn stop", "moved stop", "raise", "next day", "pin", "elsewhere",
)  # fmt: skip
MONDAY = dt.date(2026, 3, 2)
SHIFT = 70
NIGHTS = tuple((day * DAY + SHIFT, (day + 1) * DAY) for day in range(40))
LAID_OUT = (40 * DAY, 40 * DAY)  # This empty break makes a list of breaks a shop's hours.


def random_job(rng, name, order, machines, now=0):
    allowed = tuple(rng.sample(machines, 1)) if rng.random() < 0.2 else None
    attributes = {"film": rng.choice("abc"), "size": rng.choice("xy")}
    release = rng.choice([0, 0, now + rng.randint(0, 60)])
    return Job(name, order, rng.randint(1, 14), now + rng.randint(0, 90), release, 1, attributes, allowed)


def random_breaks(rng, nights=()):
    pauses = [(start, start + rng.randint(1, 12)) for start in rng.sample(range(120), rng.randint(0, 3))]
    return *pauses, *nights, LAID_OUT


def random_day(rng, nights=()):
    names = list("mno"[: rng.randint(1, 3)])
    speed = rng.choice([1, 2])
    machines = [Machine(name, speed, rng.choice([0, 0, 6]), random_breaks(rng, nights)) for name in names]
    film = SetupRule("film", rng.randint(3, 12), {"a": {"b": 1, "a": rng.choice([0, 2])}, "c": {"a": 20}}, {"b": 5})
    jobs = [random_job(rng, f"j{k}", f"o{rng.randrange(5)}", names) for k in range(rng.randint(4, 10))]
    return Instance(machines, jobs, [film, SetupRule("size", rng.choice([0, 4]))], rng.choice([None, None, 1, 2, 3]))


class Chain:
    """One plan and four replans. `seen` counts the events that took effect."""

    def __init__(self, seed, possible=EVENTS):
        self.rng = random.Random(seed)
        self.possible = possible
        self.nights = NIGHTS if "next day" in possible and self.rng.random() < 0.5 else ()
        self.day = random_day(self.rng, self.nights)
        self.floor = Floor(self.day, SHIFT if self.nights else DAY)
        self.midnight = 0
        self.drops_finished = False
        self.finished_earlier = []
        self.announced = None  # A stop that the plan has, and that does not happen so.
        self.seen = Counter()
        self.plan = solve(self.export(), iterations=1).schedule
        self.floor.follow(self.day, self.plan.jobs)

    def run(self):
        for turn in range(4):
            self.step(set(self.rng.sample(self.possible, self.rng.randint(1, 3))), is_last=turn == 3)
        floor = self.floor
        floor.run(max((int(row.end) for row in self.rows()), default=0))
        gone = {name for name, _, end in floor.stops if end is None}
        allowed = {job.id: [floor.pins[job.id]] if job.id in floor.pins else job.machines for job in self.day.jobs}
        stranded = {name for name, machines in allowed.items() if gone >= set(machines or floor.stations)}
        assert allowed.keys() - floor.ends.keys() == self.plan.left_out.keys() <= stranded
        assert all(floor.made[job.id] == job.duration for job in self.day.jobs if job.id not in self.plan.left_out)
        return self

    def export(self):
        """The day as the planner has it, counted from today's midnight."""
        shift = self.midnight
        machines = [
            replace(
                m, available_from=max(0, m.available_from - shift), breaks=[(a - shift, b - shift) for a, b in m.breaks]
            )
            for m in self.day.machines
        ]
        jobs = [replace(job, release=job.release - shift, due=job.due - shift) for job in self.day.jobs]
        return replace(self.day, machines=machines, jobs=jobs, date=MONDAY + dt.timedelta(shift // DAY))

    def rows(self):
        shift = self.midnight
        return [replace(row, start=round(row.start + shift, 3), end=row.end + shift) for row in self.plan.jobs]

    def step(self, events, *, is_last):
        rng = self.rng
        floor = self.floor
        now = floor.time + rng.randint(0, 25)
        is_next_day = "next day" in events and bool(self.nights)
        if is_next_day:
            now = self.midnight + DAY + rng.randint(0, 25)
        self.options = {"stops": [], "withdrawn_stops": []}
        is_jam = self.let_time_pass(events, now)
        if is_next_day:
            self.midnight += DAY
        self.correct_stops(events)
        self.change_lines(events, is_jam=is_jam, is_next_day=is_next_day)
        self.change_shop(events, is_last=is_last)
        if is_jam or "report" in events:
            shares = floor.report()
            self.options["done"] = {job.id: shares.get(job.id, 0) for job in self.day.jobs}
            self.seen["report"] += 1
        self.plan = self.replanned(freeze=rng.choice([0, 0, 15]), **self.options)
        floor.follow(self.day, self.rows())
        if self.announced:
            floor.stops.remove(self.announced)
            floor.stations[self.announced[0]].is_off_plan = True
        self.compare_books()

    def replanned(self, **options):
        plan = replan(self.export(), self.plan, self.floor.time - self.midnight, iterations=1, **options).schedule
        return schedule_from_dict(json.loads(json.dumps(schedule_to_dict(plan))), "plan.json")

    def may_lag(self):
        """With a limit on pallets, the other machines could not keep to their lists."""
        return self.day.capacity is None or len(self.day.machines) == 1

    def let_time_pass(self, events, now):
        """Returns whether machines have jammed, which only a report can tell."""
        rng = self.rng
        floor = self.floor
        name = rng.choice(list(floor.stations))
        self.hidden = None
        if "late stop" in events and self.may_lag() and now > floor.time and not self.is_stopped(name):
            start = rng.randint(floor.time, min(now - 1, floor.time + 25))
            self.hidden = (name, start, start + rng.randint(1, 25))
            floor.stops.append(self.hidden)
            floor.stations[name].is_off_plan = True
            self.replan_unaware(now)
        elif "jam" in events and self.day.capacity is None and not self.announced:
            floor.run(rng.randint(floor.time, min(now, floor.time + 25)))
            for station in floor.stations.values():
                station.is_jammed = bool(station.job) and rng.random() < 0.7
            floor.run(now)
            self.seen["jam"] += 1
            return True
        floor.run(now)
        return False

    def replan_unaware(self, now):
        """A replan that is not yet told of the stop. It counts only if it leaves the lists as they are."""
        self.floor.run(self.rng.randint(self.floor.time, min(now, self.floor.time + 25)))
        if not self.drops_finished:
            unaware = self.replanned(freeze=DAY)
            if set(unaware.jobs) == set(self.plan.jobs):
                self.plan = unaware
                self.seen["stop told two replans late"] += self.floor.time > self.hidden[1]

    def is_stopped(self, name):
        stops = (*self.floor.stops, *self.floor.told_stops)
        return any(machine == name and (end is None or end > self.floor.time) for machine, _, end in stops)

    def correct_stops(self, events):
        if self.announced:
            name, start, _ = self.announced
            self.options["withdrawn_stops"].append(f"{name} at {start - self.midnight}")
            self.seen["withdrawn stop"] += 1
            self.announced = None
        if self.hidden:
            name, start, end = self.hidden
            if "moved stop" in events and not self.drops_finished:
                wrong = f"{name} from {start - self.midnight} until {end + 5 - self.midnight}"
                told = self.replanned(stops=[wrong], withdrawn_stops=self.options["withdrawn_stops"], freeze=DAY)
                if end >= self.floor.time:  # The first report is wrong only about what is yet to come.
                    self.plan = told
                    self.options["withdrawn_stops"] = []
                    self.seen["moved stop"] += 1
            self.options["stops"].append(f"{name} from {start - self.midnight} until {end - self.midnight}")
            self.seen["late stop"] += 1

    def strike_out(self, leaves):
        gone = list(filter(leaves, self.day.jobs))
        for job in gone:
            self.floor.strike_out(job)
        self.day = replace(self.day, jobs=[job for job in self.day.jobs if job not in gone])
        return gone

    def change_lines(self, events, *, is_jam, is_next_day):
        rng = self.rng
        floor = self.floor
        names = list(floor.stations)
        if "cancel" in events and not is_jam:  # A line that is gone counts as made for as far as it was planned.
            self.seen["cancel"] += bool(self.strike_out(lambda job: job.id not in floor.ends and rng.random() < 0.3))
        worked_today = {job.order for job in self.day.jobs if floor.ends.get(job.id, 0) > self.midnight}
        if is_next_day:
            self.finished_earlier += self.strike_out(lambda job: floor.ends.get(job.id, 2**60) <= self.midnight)
        self.drops_finished |= "drop finished" in events
        if self.drops_finished:
            self.seen["drop finished"] += bool(self.strike_out(lambda job: job.id in floor.ends))
        jobs = list(self.day.jobs)
        if "raise" in events and jobs:
            index = rng.randrange(len(jobs))
            jobs[index] = replace(jobs[index], duration=jobs[index].duration + rng.randint(1, 9))
            self.seen["raise after it was made" if jobs[index].id in floor.ends else "raise"] += 1
            floor.raise_line(jobs[index])
        if "due" in events and not is_next_day:
            jobs = [
                job if job.due < self.midnight else replace(job, due=rng.choice([job.due, floor.time + 5]))
                for job in jobs
            ]
        if is_next_day:
            reusable = [job for job in self.finished_earlier if job.order not in worked_today and rng.random() < 0.7]
            self.finished_earlier = [job for job in self.finished_earlier if job not in reusable]
            for job in reusable:  # As a standing order, or with other content.
                standing = replace(job, due=job.due % DAY + self.midnight)
                jobs.append(rng.choice([standing, random_job(rng, job.id, job.order, names, floor.time)]))
            stranded = {job.order for job in self.day.jobs if job.id in self.plan.left_out}
            floor.pallets |= stranded & {job.order for job in reusable}  # Its half-packed pallet counts again.
            self.seen["reused id"] += bool(reusable)
        if "rush" in events:
            jobs.append(random_job(rng, f"rush{rng.random()}", f"rush{rng.random()}", names, floor.time))
        self.day = replace(self.day, jobs=jobs)
        self.place_by_hand(events)

    def place_by_hand(self, events):
        rng = self.rng
        floor = self.floor
        waiting = [job for job in self.day.jobs if job.id not in floor.starts]
        if not waiting:
            return
        job = rng.choice(waiting)
        machine = rng.choice([m for m in self.day.machines if m.id in (job.machines or [m.id])])
        if "pin" in events:
            released = {name: None for name in floor.pins if rng.random() < 0.3}
            self.options["pins"] = released | {job.id: machine.id}
            floor.pins = {name: on for name, on in (floor.pins | self.options["pins"]).items() if on}
            self.seen["pin"] += 1
        elif "elsewhere" in events and job.id not in floor.pins and floor.take_up(job, machine):
            self.options["started"] = {job.id: machine.id}
            self.seen["elsewhere"] += 1

    def change_shop(self, events, *, is_last):
        rng = self.rng
        floor = self.floor
        if "limit" in events and self.day.capacity:
            self.day = replace(self.day, capacity=rng.randint(1, 3))
        if "hours" in events and not self.hidden:  # Those of the past too, as when overtime is taken out again.
            machines = [replace(m, breaks=random_breaks(rng, self.nights)) for m in self.day.machines]
            self.day = replace(self.day, machines=machines)
        name = rng.choice(list(floor.stations))
        may_be_false = "withdrawn stop" in events and self.may_lag() and not is_last
        if ({"stop", "stop for good"} & events or may_be_false) and not self.is_stopped(name):
            end = None if "stop for good" in events else floor.time + rng.randint(1, 25)
            floor.stops.append((name, floor.time, end))
            self.options["stops"].append(f"{name} for {end - floor.time}s" if end else name)
            if may_be_false and end:
                self.announced = floor.stops[-1]

    def compare_books(self):
        """The plan's account of each line must be the floor's."""
        accounts = self.plan.revision.accounts
        listed = {account.id: account for account in accounts if account.is_listed}
        assert listed.keys() == {job.id for job in self.day.jobs}
        for job in self.day.jobs:
            account = listed[job.id]
            made = self.floor.made[job.id]
            stated = (account.ordered, account.reported + account.assumed, account.planned, account.cancelled)
            assert stated == (job.duration, made, job.duration - made, 0), f"{account}, but {made} s are made"
            assert not (account.assumed and "done" in self.options), f"{account} was reported"
        closed = Counter()
        for account in (account for account in accounts if not account.is_listed):
            closed.update(ordered=account.ordered, made=account.reported + account.assumed, cancelled=account.cancelled)
        assert closed == self.floor.closed


def main(count, first=0):
    logging.disable()
    seen = Counter()
    failed = []
    for seed in range(first, first + count):
        try:
            seen += Chain(seed).run().seen
        except Exception as error:
            failed.append(seed)
            print(f"Seed {seed}: {error!r}")
    print(f"{count - len(failed):,} of {count:,} chains conserve their work. Events: {dict(seen.most_common())}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
