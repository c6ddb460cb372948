"""Chains of replans, carried out by a simulator of the floor that shares no code with the replanner."""

import json
import random
from dataclasses import replace

import pytest

from gcsched import Assignment, Instance, Job, Machine, SetupRule, replan, solve
from gcsched.formats.schedule_json import schedule_from_dict, schedule_to_dict
from gcsched.model.plan import Plan
from tests.floor import Floor

EVENTS = ("rush", "cancel", "drop finished", "stop", "stop for good", "hours", "due", "limit", "jam", "report")


def random_job(rng, name, order, machines, now=0):
    allowed = tuple(rng.sample(machines, 1)) if rng.random() < 0.2 else None
    attributes = {"film": rng.choice("abc"), "size": rng.choice("xy")}
    release = rng.choice([0, 0, now + rng.randint(0, 60)])
    return Job(name, order, rng.randint(1, 14), now + rng.randint(0, 90), release, 1, attributes, allowed)


def random_breaks(rng):
    """The empty one at the end makes them a shop's hours."""
    return *((start, start + rng.randint(1, 12)) for start in rng.sample(range(120), rng.randint(0, 3))), (999, 999)


def random_day(rng):
    names, speed = list("mno"[: rng.randint(1, 3)]), rng.choice([1, 2])
    machines = [Machine(name, speed, rng.choice([0, 0, 6]), random_breaks(rng)) for name in names]
    film = SetupRule("film", rng.randint(3, 12), {"a": {"b": 1, "a": rng.choice([0, 2])}, "c": {"a": 20}}, {"b": 5})
    jobs = [random_job(rng, f"j{k}", f"o{rng.randrange(5)}", names) for k in range(rng.randint(4, 10))]
    return Instance(machines, jobs, [film, SetupRule("size", rng.choice([0, 4]))], rng.choice([None, None, 1, 2, 3]))


def changed(day, floor, events, rng):
    """The day's export after these events, and the options that tell the replan of them."""
    now, jobs, machine, options = floor.time, list(day.jobs), rng.choice(day.machines), {}
    if "rush" in events:
        jobs.append(random_job(rng, f"rush{now}-{rng.random()}", f"rush{rng.random()}", list(floor.stations), now))
    if "cancel" in events and "jam" not in events:  # A line that is gone counts as made for as far as it was planned.
        jobs = [job for job in jobs if job.id in floor.ends or rng.random() < 0.7]
    if "drop finished" in events:
        jobs = [job for job in jobs if job.id not in floor.ends]
    if "due" in events:
        jobs = [replace(job, due=rng.choice([job.due, now + 5])) for job in jobs]
    if "limit" in events and day.capacity:
        day = replace(day, capacity=rng.randint(1, 3))
    if "hours" in events:  # Those of the past too, as when overtime is taken out of the shop file again.
        day = replace(day, machines=[replace(m, breaks=random_breaks(rng)) for m in day.machines])
    is_stopped = any(name == machine.id and (end is None or end > now) for name, _, end in floor.stops)
    if {"stop", "stop for good"} & events and not is_stopped:
        end = now + rng.randint(1, 25) if "stop" in events else None
        floor.stops.append((machine.id, now, end))
        options["stops"] = [f"{machine.id} for {end - now}s" if end else machine.id]
    if {"jam", "report"} & events:
        shares = floor.report()
        options["done"] = {job.id: shares.get(job.id, 0) for job in jobs}
    return replace(day, jobs=jobs), options


def replay(seed, possible):
    rng = random.Random(seed)
    day = random_day(rng)
    floor, plan = Floor(day), solve(day, iterations=1).schedule
    floor.follow(day, plan.jobs)
    for _ in range(4):
        events, now = set(rng.sample(possible, rng.randint(1, 2))), floor.time + rng.randint(0, 25)
        if "jam" in events and day.capacity is None:  # With a limit, the other machines could not keep to their lists.
            floor.run(rng.randint(floor.time, now))
            for station in floor.stations.values():
                station.is_jammed = bool(station.job) and rng.random() < 0.7
        floor.run(now)
        day, options = changed(day, floor, events, rng)
        plan = replan(day, plan, now, iterations=1, freeze=rng.choice([0, 0, 15]), **options).schedule
        plan = schedule_from_dict(json.loads(json.dumps(schedule_to_dict(plan))), "plan.json")
        floor.follow(day, plan.jobs)
    floor.run(max((row.end for row in plan.jobs), default=0))
    gone = {name for name, _, end in floor.stops if end is None}
    stranded = {job.id for job in day.jobs if gone >= set(job.machines or floor.stations)}
    assert {job.id for job in day.jobs} - floor.ends.keys() == plan.left_out.keys() <= stranded
    return day, plan, floor


@pytest.mark.parametrize("seed", [*range(80), 2169, 3860])
def test_every_plan_of_a_chain_can_be_carried_out(seed):
    replay(seed, EVENTS)


@pytest.mark.parametrize("seed", range(1000, 1015))
def test_the_setup_time_that_a_plan_states_is_what_the_floor_spends(seed):
    day, plan, floor = replay(seed, ("rush", "due", "stop", "limit", "hours"))
    floor.run(floor.time + 60)
    assert Plan.of(day, plan).setup_time == floor.setup_seconds


@pytest.mark.parametrize("seed", range(20))
def test_frozen_jobs_keep_their_machine_and_position(seed):
    rng = random.Random(seed)
    day, now = random_day(rng), rng.randint(0, 40)
    old = solve(day, iterations=1).schedule
    rushed = replace(day, jobs=[*day.jobs, replace(day.jobs[0], id="rush", order="rush", due=0, release=0, weight=99)])
    new = replan(rushed, old, now, freeze=20, iterations=1).schedule
    soon = {(x.job.id, x.machine, x.position) for x in Plan.of(day, old).jobs if x.start < now + 20}
    assert soon <= {(x.job.id, x.machine, x.position) for x in Plan.of(rushed, new).jobs}


def test_the_simulator_refuses_a_setup_in_the_past():
    jobs = [Job(name, name, 5, 0, attributes={"film": name}) for name in "ab"]
    day, first = Instance([Machine("m")], jobs, [SetupRule("film", 3)]), Assignment("a", "m", 0, 5)
    floor = Floor(day)
    floor.follow(day, [first])
    floor.run(10)
    floor.follow(day, [first, Assignment("b", "m", 12, 17)])
    with pytest.raises(AssertionError, match="cannot start b at 12"):
        floor.run(17)
