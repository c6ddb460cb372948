"""Chains of replans, carried out by a simulator of the floor that shares no code with the replanner."""

import random
from dataclasses import replace

import pytest

from gcsched import Assignment, Instance, Job, Machine, SetupRule, replan, solve
from gcsched.model.plan import Plan
from tests.floor import Floor
from tests.floor_chains import Chain, random_day


@pytest.mark.parametrize("seed", range(100))
def test_every_plan_of_a_chain_can_be_carried_out_and_conserves_work(seed):
    Chain(seed).run()


@pytest.mark.parametrize("seed", range(1000, 1015))
def test_the_setup_time_that_a_plan_states_is_what_the_floor_spends(seed):
    chain = Chain(seed, ("rush", "due", "stop", "limit", "hours")).run()
    chain.floor.run(chain.floor.time + 60)
    assert Plan.of(chain.day, chain.plan).setup_time == chain.floor.setup_seconds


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
