"""The heuristics on the rest of a day that is under way, checked as one schedule with its started part."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gcsched
from gcsched import Instance, Job, Machine
from gcsched.algorithms import ALGORITHMS
from gcsched.config import parameters_of, resolve
from gcsched.model.check import total_tardiness, violations
from gcsched.model.request import OpenOrder, Request, Underway
from gcsched.model.schedule import Assignment, Schedule
from gcsched.search.refinement import refine
from gcsched.search.repair import repair
from tests.support import floor_instance

NOTHING = Underway({}, {})


def refined(day, found, old, underway=NOTHING):
    return refine(day, Request(None, 3, start=repair(day, underway, old), underway=underway), found, old)[0]


def split(instance, plan, now):
    jobs, started = {job.id: job for job in instance.jobs}, [row for row in plan.jobs if row.start < now]
    last, waiting, orders = {row.machine: row for row in started}, [r for r in plan.jobs if r.start >= now], {}
    for row in started:
        job = jobs[row.id]
        until, cost = orders.get(job.order, (row.end, 0))
        orders[job.order] = OpenOrder(max(until, row.end), max(cost, job.weight * (row.end - job.due)))
    unfinished = {jobs[row.id].order for row in waiting}
    orders = {name: order for name, order in orders.items() if order.until > now or name in unfinished}
    rest = replace(
        instance,
        machines=[replace(m, available_from=last[m.id].end) if m.id in last else m for m in instance.machines],
        jobs=[replace(jobs[row.id], release=max(now, jobs[row.id].release)) for row in waiting],
    )
    return started, rest, Underway({name: jobs[row.id] for name, row in last.items()}, orders)


def whole(instance, started, rest):
    rows = (*started, *rest.jobs)
    schedule = Schedule(rows, total_tardiness(instance, rows))
    assert violations(instance, schedule) == []
    return schedule.total_tardiness


@pytest.mark.parametrize("config", ["default", "colony", "table2-1", "table2-9"])
@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), now=st.integers(0, 120))
def test_started_work_keeps_its_pallets_and_setups(config, seed, now):
    instance = floor_instance(seed, jobs=25)
    plan = gcsched.solve(instance, {"beta": 1, "n_ants": 1, "q_ls": 0}, iterations=1).schedule
    started, rest, underway = split(instance, plan, now)
    algorithm, parameters = parameters_of(resolve(config)[1])
    new = ALGORITHMS[algorithm].load().solve(rest, parameters, Request(None, 3, underway=underway)).schedule
    assert whole(instance, started, repair(rest, underway, plan.jobs)) <= plan.total_tardiness + 1e-6
    result = whole(instance, started, refined(rest, new, plan.jobs, underway) if rest.jobs else new)
    assert result <= 1.04 * whole(instance, started, new) + 1e-6
    whole(instance, started, repair(rest, underway, plan.jobs[::2]))


def test_a_rush_order_goes_first_and_an_easy_one_last():
    jobs = [Job("a", "A", 10, 25), Job("b", "B", 10, 25)]
    old = [Assignment("b", "m", 0, 10), Assignment("a", "m", 10, 20)]
    for job, expected in ((Job("n", "N", 5, 5), "nba"), (Job("n", "N", 50, 900), "ban")):
        repaired = repair(Instance([Machine("m")], [*jobs, job]), NOTHING, old)
        assert "".join(row.id for row in repaired.jobs) == expected


def test_only_the_move_that_gains_is_made():
    day = Instance([Machine("m"), Machine("n")], [Job(k, k, 10, 10 if k == "b" else 99) for k in "abcd"])
    old = [Assignment(k, m, t, t + 10) for k, m, t in zip("abcd", "mmnn", (0, 10, 0, 10), strict=True)]
    new = [Assignment(k, m, t, t + 10) for k, m, t in zip("badc", "mmnn", (0, 10, 0, 10), strict=True)]
    result = refined(day, Schedule(tuple(new), 0), old)
    assert result.total_tardiness == 0
    assert {row for row in result.jobs if row.id in "cd"} == set(old[2:])


def in_a_row(names, machine="m"):
    return [Assignment(name, machine, 10 * k, 10 * k + 10) for k, name in enumerate(names)]


def test_a_new_order_goes_into_the_one_gap_that_has_room():
    dues = {"a": 10, "b": 20, "c": 30, "d": 50, "e": 60, "f": 70}
    day = Instance([Machine("m")], [*(Job(k, k, 10, due) for k, due in dues.items()), Job("n", "n", 10, 45)])
    assert "".join(row.id for row in repair(day, NOTHING, in_a_row(dues)).jobs) == "abcndef"


@pytest.mark.parametrize(("size", "step", "is_kept"), [(100, 1e-4, True), (100, 1e-1, False), (10, 1e-6, False)])
def test_many_moves_must_gain_their_price_and_a_few_need_not(size, step, is_kept):
    """All are late, and the weights rise, so the best plan reverses the old one. The steeper, the more it gains."""
    names = [f"j{k}" for k in range(size)]
    day = Instance([Machine("m")], [Job(name, name, 10, 0, weight=1 + k * step) for k, name in enumerate(names)])
    old, best = in_a_row(names), in_a_row(names[::-1])
    result = refined(day, Schedule(tuple(best), 0), old)
    assert [row.id for row in result.jobs][:50] == (names if is_kept else names[::-1])[:50]


def test_one_urgent_job_moves_alone_where_work_has_slack():
    names = [f"j{k}" for k in range(60)]
    day = Instance([Machine("m")], [Job(name, name, 10, 10 if name == "j40" else 9999) for name in names])
    result = gcsched.replan(day, Schedule(tuple(in_a_row(names)), 0), 0, iterations=3).schedule
    assert [row.id for row in result.jobs] == ["j40", *(name for name in names if name != "j40")]
