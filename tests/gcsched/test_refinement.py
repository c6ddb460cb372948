"""After the least cost: the least setup time, and early work."""

from dataclasses import replace

import pytest

from gcsched import Instance, Job, Machine, generate_days, replan, solve
from gcsched.model.plan import Plan
from tests.enumeration import least_setup_time, optimum
from tests.support import floor_instance


def relaxed(day, seconds):
    return replace(day, jobs=[replace(job, due=job.due + seconds) for job in day.jobs])


def setups(day, result):
    return Plan.of(day, result.schedule).setup_time


@pytest.mark.parametrize("seed", range(40))
def test_lateness_and_then_setup_time_agree_with_enumeration(seed):
    day = relaxed(floor_instance(seed, jobs=5, machines=2), 60 * (seed % 2))
    cost, result = optimum(day), solve(day, iterations=3)
    assert (result.total_tardiness, setups(day, result)) == pytest.approx((cost, least_setup_time(day, cost)))


@pytest.mark.parametrize("overdue", [0, 3])
def test_setups_fall_and_the_cost_does_not_rise(overdue):
    day = relaxed(generate_days(1, jobs=150, machines=3, kind="tooling")[0], 86_400)
    day = replace(day, jobs=[replace(job, due=0) if k < overdue else job for k, job in enumerate(day.jobs)])
    first, refined = (solve(day, iterations=40, first_plan=quick) for quick in (True, False))
    assert refined.total_tardiness <= first.total_tardiness and (first.total_tardiness > 0) == bool(overdue)
    assert setups(day, refined) < setups(day, first)


def test_work_starts_as_early_as_it_can():
    jobs = [Job("late", "L", 10, 500, release=100), *(Job(f"j{k}", f"o{k}", 10, 900) for k in range(6))]
    rows = solve(Instance([Machine("m"), Machine("n")], jobs), iterations=3).schedule.jobs
    assert sorted(row.start for row in rows) == [0, 0, 10, 10, 20, 20, 100]


def test_a_price_on_moves_keeps_most_jobs_in_place():
    """Unless the search finds a far better plan, which depends on the old one's luck."""
    day, shares = generate_days(1, jobs=200, machines=3, seed=1)[0], []
    for seed in range(3):
        old = solve(day, iterations=400, seed=seed).schedule
        now = old.jobs[40].start
        rush = replace(day, jobs=[*day.jobs, replace(day.jobs[0], id="rush", order="rush", release=now, due=now + 600)])
        priced, free = (replan(rush, old, now, iterations=200, free_moves=is_free) for is_free in (False, True))
        moved = [sum(line.status == "moved" for line in Plan.of(rush, each.schedule).jobs) for each in (priced, free)]
        assert priced.total_tardiness <= priced.schedule.revision.kept_tardiness
        shares.append(moved[0] / moved[1])
    assert min(shares) < 0.2 and max(shares) <= 1
