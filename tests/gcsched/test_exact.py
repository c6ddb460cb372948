"""Both exact models against enumeration, on everything that the instance format allows."""

import dataclasses
import os
import random
import signal
import sys

import pytest

from gcsched import replan, solve
from gcsched.errors import InputError
from gcsched.exact import require, solve_exact
from gcsched.formats import read
from gcsched.model.check import total_tardiness, violations
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from gcsched.model.schedule import Assignment, Schedule
from tests.enumeration import optimum
from tests.support import CASE_OPTIMA, DATA, floor_instance, random_instance

DAYS = int(os.environ.get("GCSCHED_FUZZ_DAYS", "20"))


@pytest.fixture(params=["cpsat", "cpoptimizer"])
def backend(request):
    for module in {"cpsat": ["ortools"], "cpoptimizer": ["docplex", "cplex"]}[request.param]:
        pytest.importorskip(module, reason=f"the {request.param} extra is not installed")
    return request.param


def case(name):
    return read(DATA / "cases" / f"{name}.json")


def crowded_day(seed):
    """A tiny day whose times often coincide, with many jobs of no length, at any scale and any date."""
    rng = random.Random(seed)
    unit, date = rng.choice([1, 1, 0.001, 60, 100_000]), rng.choice([0, 0, -50, 1_700_000_000])
    noise = rng.choice([0, 0, 0, 0.001])

    def length(*choices):
        return rng.choice(choices) * unit

    def moment(low, high):
        return date + rng.randint(low, high) * unit + noise * rng.randint(0, 3)

    machines = []
    for name in "mn"[: rng.randint(1, 2)]:
        starts = [moment(-2, 10) for _ in range(rng.randint(0, 3))]
        breaks = tuple((start, start + length(0, 1, 2, 4)) for start in starts)
        machines.append(Machine(name, rng.choice([1, 1, 2, 0.4]), moment(0, 2), breaks))
    matrix = {a: {b: length(0, 0, 1, 7) for b in "abc"} for a in "abc"}
    rules = [SetupRule("x", length(1), matrix, {"a": length(0, 3)}), SetupRule("y", length(0, 1))]
    weights = rng.choice([[1], [0, 1, 2], [0.1, 1 / 3, 2.5]])
    jobs = [
        Job(
            f"j{index}",
            rng.choice("opq"),
            duration=length(0, 0, 1, 2, 3, 5),
            due=moment(-2, 9),
            release=rng.choice([date, moment(-2, 7)]),
            weight=rng.choice(weights),
            attributes={"x": rng.choice("abc"), "y": rng.choice("ab")},
        )
        for index in range(rng.randint(3, 5))
    ]
    return Instance(machines, jobs, rules[: rng.randint(0, 2)], rng.choice([None, 1, 1, 2]), f"crowded-{seed}")


def assert_proves(instance, backend, least, **options):
    outcome = solve_exact(instance, backend, time_limit=600, **options)
    tardiness = total_tardiness(instance, outcome.jobs)
    assert violations(instance, Schedule(outcome.jobs, tardiness)) == [], instance.name
    assert (tardiness, outcome.bound) == pytest.approx((least, least), rel=1e-12), instance.name
    assert outcome.optimal, instance.name
    assert outcome.trace[-1][1] == pytest.approx(least, rel=1e-12)
    return outcome


@pytest.mark.parametrize("name", CASE_OPTIMA)
def test_enumeration_finds_the_known_optima(name):
    assert optimum(case(name)) == CASE_OPTIMA[name]


@pytest.mark.parametrize("name", CASE_OPTIMA)
def test_known_optima_are_proven(backend, name):
    assert_proves(case(name), backend, CASE_OPTIMA[name])


@pytest.mark.parametrize("make_day", [crowded_day, lambda seed: random_instance(seed, jobs=5)], ids=["crowded", "any"])
def test_models_agree_with_enumeration(backend, make_day):
    for seed in range(DAYS):
        day = make_day(seed)
        assert_proves(day, backend, optimum(day), seed=seed)


def crowded_floor(seed):
    day, rng = crowded_day(seed), random.Random(-seed)
    jobs = [dataclasses.replace(job, machines=rng.choice([None, (rng.choice(day.machines).id,)])) for job in day.jobs]
    return dataclasses.replace(day, jobs=jobs, objective="orders" if seed % 4 else "jobs")


@pytest.mark.parametrize("make_day", [crowded_floor, lambda seed: floor_instance(seed, 5)], ids=["crowded", "any"])
def test_models_agree_with_enumeration_on_allowed_machines_and_orders(backend, make_day):
    for seed in range(DAYS):
        day = make_day(seed)
        assert_proves(day, backend, optimum(day), seed=seed)


def test_replans_agree_with_enumeration(backend):
    """Midway through an optimal plan nothing can be gained, and after a rush order no search beats the proof."""
    for seed in range(DAYS // 2):
        day = floor_instance(seed, jobs=5)
        morning = solve(day, backend).schedule
        now = sorted(row.start for row in morning.jobs)[len(day.jobs) // 2]
        same = replan(day, morning, now, backend)
        assert same.optimal and same.schedule.jobs == morning.jobs
        assert same.bound == pytest.approx(optimum(day))
        rush = dataclasses.replace(day.jobs[0], id="rush", order="rush", due=now, duration=3, weight=2)
        day = dataclasses.replace(day, jobs=[*day.jobs, rush])
        proven, searched = replan(day, morning, now, backend), replan(day, morning, now, iterations=20)
        assert proven.optimal and proven.bound == pytest.approx(proven.total_tardiness)
        assert proven.total_tardiness <= searched.total_tardiness + 1e-9
        assert violations(day, Schedule(proven.schedule.jobs, proven.total_tardiness)) == []


def test_the_proven_optimum_does_not_depend_on_the_seed(backend):
    day = random_instance(17, jobs=5)  # CP Optimizer misjudges it on some seeds if it branches on sequences
    least = optimum(day)
    for seed in range(10, 20):
        assert_proves(day, backend, least, seed=seed)


def test_larger_days_where_jobs_share_their_setups(backend):
    day = case("shortcut-setup")
    # These come when the others are done and cost nothing, so the optimum stays.
    idle = [dataclasses.replace(day.jobs[0], id=f"idle{k}", weight=0, release=1000) for k in range(9)]
    assert_proves(dataclasses.replace(day, jobs=[*day.jobs, *idle]), backend, CASE_OPTIMA["shortcut-setup"])


def test_an_order_with_an_empty_span_takes_no_pallet(backend):
    # B's jobs fit inside A only if both fall on one instant, so the first must wait for the second.
    jobs = [Job("a", "A", 10, 10, weight=9), Job("b1", "B", 0, 1, release=1), Job("b2", "B", 0, 4, release=4)]
    day = Instance([Machine("m"), Machine("n")], jobs, capacity=1)
    assert optimum(day) == 3
    assert_proves(day, backend, 3)


def test_jobs_of_no_length_are_listed_in_the_order_of_their_setups(backend):
    rule = SetupRule("x", 5, {"c": {"b": 0}, "b": {"a": 0}})
    day = Instance([Machine("m")], [Job(x, "o", 0, 0, attributes={"x": x}) for x in "abc"], [rule])
    assert [row.id for row in assert_proves(day, backend, 0).jobs] == ["c", "b", "a"]


def test_a_large_unavoidable_cost_hides_no_gap(backend):
    jobs = [Job("long", "A", 0.002, -9e9), Job("short", "B", 0.001, -9e9)]
    outcome = assert_proves(Instance([Machine("m")], jobs), backend, 18e9 + 0.004)
    assert [row.id for row in outcome.jobs] == ["short", "long"]


def test_weights_too_fine_for_integers_still_give_a_true_bound(backend):
    for seed in range(5):
        rng, day = random.Random(seed), random_instance(seed, jobs=4)
        jobs = [dataclasses.replace(job, weight=rng.random() * 10 ** rng.randint(-9, 9)) for job in day.jobs]
        day = dataclasses.replace(day, jobs=jobs)
        outcome, least = solve_exact(day, backend, time_limit=600), optimum(day)
        assert least * (1 - 1e-4) <= outcome.bound <= least * (1 + 2e-9)
        assert not outcome.optimal or total_tardiness(day, outcome.jobs) == pytest.approx(least, rel=2e-9)


def test_a_start_that_is_late_and_between_ticks_changes_no_optimum(backend):
    for seed in range(8):
        day = crowded_day(seed)
        delayed = [dataclasses.replace(job, release=job.release + 12.345) for job in day.jobs]
        rows = solve_exact(dataclasses.replace(day, jobs=delayed), backend, time_limit=600).jobs
        assert_proves(day, backend, optimum(day), start=Schedule(rows, total_tardiness(day, rows)))


def test_the_longest_times_keep_their_milliseconds(backend):
    lengths = [9e9 + 0.001, 3e9, 5e9 + 0.002]
    jobs = [Job(f"j{k}", f"o{k}", length, 1e9, attributes={"x": str(k)}) for k, length in enumerate(lengths)]
    day = Instance([Machine("m", 20, breaks=((1e9, 2e9),)), Machine("n", 21)], jobs, [SetupRule("x", 0.001)], 2)
    assert_proves(day, backend, optimum(day))


def long_day(jobs, machines=1):
    """A day too hard to prove, and a poor schedule for it."""
    rng = random.Random(0)
    lines = [
        Job(f"j{k}", f"o{k // 4}", rng.randint(1, 50), rng.randint(0, 10 * jobs), attributes={"x": str(k % 7)})
        for k in range(jobs)
    ]
    day = Instance([Machine(f"m{k}", 1 + k / 4) for k in range(machines)], lines, [SetupRule("x", 10)], 2, "long-day")
    rows = tuple(Assignment(job.id, "m0", 60 * k, 60 * k + job.duration) for k, job in enumerate(lines))
    return day, Schedule(rows, total_tardiness(day, rows))


def test_ctrl_c_returns_the_first_improvement_on_the_start(backend):
    day, start = long_day(24)
    seen = []

    def interrupt_at_improvement(seconds, tardiness):
        seen.append((seconds, tardiness))
        if tardiness < start.total_tardiness:
            signal.raise_signal(signal.SIGINT)

    outcome = solve_exact(day, backend, time_limit=600, start=start, progress=interrupt_at_improvement)
    assert outcome.interrupted
    assert not outcome.optimal
    assert outcome.trace == tuple(seen)
    assert outcome.bound < seen[-1][1] < seen[0][1] == start.total_tardiness
    assert violations(day, Schedule(outcome.jobs, seen[-1][1])) == []


def test_the_solver_itself_begins_from_the_start(backend):
    from gcsched.exact.backend import load
    from gcsched.exact.problem import Problem

    day, start = long_day(24, machines=3)  # the start leaves two machines idle, as no search would
    problem, plans = Problem(day, start.jobs), []
    model = load(backend)(problem, problem.placements(start.jobs), lambda: None)
    model.search(seconds=600, seed=0, workers=1, found=lambda plan: (plans.append(plan), model.stop()))
    assert [placed[:2] for placed in plans[0]] == [(job, 0) for job in range(24)]


def test_time_that_runs_out_during_building_claims_nothing(backend):
    day, start = long_day(24)
    cold = solve_exact(day, backend, time_limit=1e-9)
    assert (cold.jobs, cold.trace, cold.optimal, cold.interrupted) == (None, (), False, False)
    warm = solve_exact(day, backend, time_limit=1e-9, start=start)
    assert (warm.jobs, warm.optimal) == (start.jobs, False)


def test_the_time_limit_ends_a_search_with_an_open_gap(backend):
    day, start = long_day(40, machines=2)
    outcome = solve_exact(day, backend, time_limit=0.3, start=start)
    assert not outcome.optimal
    assert outcome.bound < total_tardiness(day, outcome.jobs) <= start.total_tardiness


def test_several_workers_and_any_seed_prove_the_same_optimum(backend):
    day = crowded_day(1)
    assert_proves(day, backend, optimum(day), workers=2, seed=2**64)


def test_a_day_too_large_to_build_is_refused(backend):
    with pytest.raises(InputError, match=rf"long-day \(jobs: 8,000, machines: 14\) is too large for {backend}"):
        require(backend, long_day(8000, machines=14)[0])


@pytest.mark.parametrize("backend", ["cpoptimizer"], indirect=True)
def test_the_free_edition_limit_is_found_up_front(backend):
    from gcsched.exact.cpoptimizer import _is_free_edition

    if not _is_free_edition():
        pytest.skip("a licensed CP Optimizer has no size limit")
    require(backend, long_day(60, machines=2)[0])
    with pytest.raises(InputError, match="free edition"):
        require(backend, long_day(100, machines=6)[0])


@pytest.mark.parametrize(("name", "library"), [("cpsat", "ortools.sat.python"), ("cpoptimizer", "docplex.cp")])
def test_a_missing_extra_says_how_to_install_it(monkeypatch, name, library):
    monkeypatch.delitem(sys.modules, f"gcsched.exact.{name}", raising=False)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{name}\]"'):
        require(name)


def test_an_unknown_solver_is_named():
    with pytest.raises(InputError, match="'gurobi': choose cpsat or cpoptimizer"):
        require("gurobi")
