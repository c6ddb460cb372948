"""Levels, the priority rule, crossing and the elite: all that the annealer starts from."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcsched
from gcsched import Instance, Job, Machine, SetupRule
from gcsched.kernels.arrays import to_day
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, timed
from gcsched.search.anneal import Annealer, Found
from gcsched.search.chunks import coarse_level
from gcsched.search.crossover import crossover
from gcsched.search.elite import Elite, Genes
from gcsched.search.levels import Levels
from gcsched.search.neighbour_lists import SAME_MAJOR, new_neighbour_lists
from gcsched.search.parameters import SearchParameters
from gcsched.search.rule_fitting import WEIGHTS, RuleFitter
from gcsched.search.setups import setups_along
from gcsched.solver import greedy
from tests.slow import slow_cost
from tests.support import random_instance

seeds = st.integers(0, 10**6)
ONE = [Machine("m")]


def levels_of(instance):
    return Levels(to_day(instance), SearchParameters())


def by_random_rule(levels, level, random):
    return RuleFitter(levels, level).build(random.uniform(-8, 8, WEIGHTS))


def test_a_chunk_costs_what_its_jobs_do_when_all_are_late_on_any_machine():
    jobs = [Job(f"j{k}", f"o{k // 5}", 3 + k, k % 4, weight=1 + k % 3, attributes={"a": str(k)}) for k in range(20)]
    day = to_day(Instance([Machine("m", 1.5, available_from=500)], jobs, [SetupRule("a", 4)]))
    levels = [coarse_level(day, longest, 1e9, 1) for longest in (1e9, 70_000)]
    assert len(levels[0].day.jobs) == 4 < len(levels[1].day.jobs) < 20
    for level in levels:
        chunks = np.arange(len(level.day.jobs))[::-1].copy()
        solution = Solution(chunks, np.zeros_like(chunks))
        assert timed(level.day, solution)[0] == pytest.approx(timed(day, level.expand(solution))[0])
        assert np.array_equal(level.contract(level.expand(solution)), solution)
        slower = (
            timed(d._replace(speed=np.array([4.0])), s)[1].end[-1]
            for d, s in ((level.day, solution), (day, level.expand(solution)))
        )
        assert len(set(slower)) == 1


def test_chunks_join_near_dates_and_wait_for_their_last_release():
    jobs = [Job(f"j{k}", "o", 10, due=5000 * (k // 6) + k, release=k) for k in range(12)]
    chunks = coarse_level(to_day(Instance(ONE, jobs)), 1e9, 60_000, 1).day
    assert (chunks.release.tolist(), chunks.due.tolist()) == ([5000, 11_000], [0, 5_006_000])


@pytest.mark.parametrize(("worth", "chunks"), [(1000, 2), (1e9, 1)])
def test_a_chunk_spans_no_costly_setup(worth, chunks):
    jobs = [Job(f"j{k}", "o", 10, 0, attributes={"family": "ab"[k % 2]}) for k in range(12)]
    day = to_day(Instance(ONE, jobs, [SetupRule("family", 300)]))
    assert len(coarse_level(day, 1e9, 1, worth).day.jobs) == chunks


def test_chunks_that_begin_alike_but_end_otherwise_save_no_setup():
    jobs = [Job(f"{o}{k}", o, 1 + k, 0, attributes={"a": f"{o}{k}" if k else "x"}) for o in "pq" for k in range(4)]
    level = coarse_level(to_day(Instance(ONE, jobs, [SetupRule("a", 7)])), 1e9, 1, 1)
    assert setups_along(level.day, np.arange(2)).tolist() == [0, 7000]


def test_orders_stay_in_several_chunks_where_machines_must_share_pallets():
    jobs = [Job(f"j{k}", f"o{k // 16}", 10, 0) for k in range(64)]
    day = Instance([Machine(f"m{m}") for m in range(4)], jobs)
    assert [len(levels_of(replace(day, capacity=c)).coarse[0].day.jobs) for c in (4, 1)] == [4, 16]


def test_the_one_machine_has_the_shops_capacity_by_each_date():
    machines = [Machine("m", 1, 100, ((150, 170),)), Machine("n", 0.5, 130)]
    jobs = [Job(f"j{due}", f"o{due}", 3, due) for due in (90, 130, 160, 200)]
    one = levels_of(Instance(machines, jobs)).one_machine(1.0).day
    assert (one.due / one.speed / 1000).tolist() == pytest.approx([-30, 30, 110, 220], abs=0.01)


@given(seeds)
def test_any_weights_give_a_feasible_solution_on_every_level(seed):
    instance, random = random_instance(seed, jobs=60, machines=4), np.random.default_rng(seed)
    levels = levels_of(instance)
    cost, solution = by_random_rule(levels, levels.real, random)
    assert cost == pytest.approx(slow_cost(instance, *solution))
    for level in levels.coarse:
        real = level.expand(by_random_rule(levels, level, random)[1])
        assert sorted(real.jobs) == list(range(len(instance.jobs)))
        assert slow_cost(instance, *real) < np.inf


def test_the_rule_finishes_orders_with_more_jobs_than_it_can_look_at():
    jobs = [Job(f"j{k}", f"o{k % 3}", 1 + k % 7, -(k % 50)) for k in range(7500)]
    levels = levels_of(Instance([Machine("m"), Machine("n")], jobs, capacity=1))
    cost, solution = RuleFitter(levels, levels.real).build(np.zeros(WEIGHTS))
    assert sorted(solution.jobs) == list(range(7500))
    assert cost == timed(levels.day, solution)[0] < np.inf


def test_the_rule_runs_campaigns_across_orders():
    jobs = [Job(f"j{k}", f"o{k // 4}", 10, 1000, attributes={"family": str(k % 4)}) for k in range(40)]
    levels = levels_of(Instance(ONE, jobs, [SetupRule("family", 100)]))
    assert setups_along(levels.day, RuleFitter(levels, levels.real).build(np.zeros(WEIGHTS))[1].jobs).sum() == 300_000


@given(seeds)
def test_a_child_is_feasible_and_each_job_has_a_parents_machine(seed):
    instance, random = random_instance(seed, jobs=40, machines=4), np.random.default_rng(seed)
    levels = levels_of(instance)
    one, other = (by_random_rule(levels, levels.real, random)[1] for _ in range(2))
    child = crossover(levels.day, one, other, random)
    assert sorted(child.jobs) == sorted(one.jobs)
    assert slow_cost(instance, *child) < np.inf
    assert set(zip(*child, strict=True)) <= {*zip(*one, strict=True), *zip(*other, strict=True)}


def elite_of(instance, sequences, spacing):
    day = to_day(instance)
    elite = Elite(day, size=2)
    for jobs in sequences:
        solution = Solution(np.array(jobs), np.zeros(len(jobs), np.int64))
        elite.add(Found(timed(day, solution)[0], solution), Genes(1.0, False), spacing)
    return [parent.solution.jobs.tolist() for parent in elite.parents]


def test_of_like_solutions_the_elite_keeps_the_best_and_it_keeps_unlike_ones_that_are_worse():
    instance = Instance(ONE, [Job(f"j{k}", f"o{k}", 1 + k, 0) for k in range(8)])
    best, near, far = list(range(8)), [0, 1, 2, 3, 4, 5, 7, 6], list(range(8))[::-1]
    assert elite_of(instance, (near, far, best, near), spacing=1.5) == [best, far]


@pytest.mark.parametrize(("setups", "kept"), [([], 2), ([SetupRule("bay", on_change=1)], 1)])
def test_with_setups_solutions_are_also_alike_if_most_jobs_follow_the_same_job(setups, kept):
    jobs = [Job(f"j{k}", f"o{k}", 1 + k, 0, attributes={"bay": f"b{k}"}) for k in range(8)]
    assert len(elite_of(Instance(ONE, jobs, setups), (np.arange(8), np.roll(np.arange(8), 4)), spacing=1.0)) == kept


def test_a_large_matrix_whose_last_values_begin_no_chunk_is_searched():
    bays = [f"b{k:02}" for k in range(30)]
    matrix = {a: {b: 0.1 * abs(i - j) for j, b in enumerate(bays)} for i, a in enumerate(bays)}
    jobs = [Job(f"j{k}", f"o{k // 10}", 10 + k, 0, attributes={"bay": bays[k % 30]}) for k in range(60)]
    day = Instance(ONE, jobs, [SetupRule("bay", matrix=matrix)])
    assert gcsched.solve(day, iterations=3).total_tardiness <= greedy(day).total_tardiness


def test_a_chunk_of_jobs_of_no_length_waits_for_a_slot_as_they_do():
    jobs = [Job(f"a{k}", "A", 10, 0) for k in range(8)] + [Job(f"z{k}", "Z", 0, 25, 25, 100) for k in range(4)]
    level = coarse_level(to_day(Instance(ONE, jobs, capacity=1)), 40_000, 1, 1)
    between = Solution(np.array([0, 2, 1]), np.zeros(3, np.int64))
    assert timed(level.day, between)[0] == np.inf


def test_neighbours_are_the_cheapest_values_on_either_side():
    matrix = {str(a): {str(b): (b - a) % 10 for b in range(10)} for a in range(10)}
    jobs = [Job(f"j{k}", "o", 1, 0, attributes={"a": str(k)}) for k in range(10)]
    neighbours = new_neighbour_lists(to_day(Instance(ONE, jobs, [SetupRule("a", matrix=matrix)])))
    groups = neighbours.group[:, SAME_MAJOR]
    assert neighbours.near[groups[0]].tolist() == [groups[1:9].tolist(), groups[:1:-1].tolist()]


def batching_day(capacity, **changes):
    jobs = [Job(f"j{k}", f"o{k // 3}", 10, 40 * (k // 60), attributes={"a": f"f{k % 3}"}) for k in range(240)]
    return Instance(ONE, jobs, [SetupRule("a", 60)], capacity, **changes)


def spans_orders(level, day):
    return any(len(set(day.order[jobs])) > 1 for jobs in np.split(level.members, level.first[1:-1]))


@pytest.mark.parametrize(
    ("day", "expected"),
    [(batching_day(None), True), (batching_day(3), False), (batching_day(None, objective="orders"), False)],
)
def test_chunks_span_orders_only_where_pallets_are_left_and_jobs_are_paid_for(day, expected):
    levels = levels_of(day)
    assert spans_orders(RuleFitter.best_for(levels).level, levels.day) == expected


def test_a_plan_of_chunks_across_orders_is_brought_within_the_pallet_limit():
    levels = levels_of(instance := batching_day(3))
    level, control = levels.across_orders(), RunControl(iterations=1)
    plan = RuleFitter(levels, level).usual()
    assert slow_cost(instance, *level.expand(plan)) == np.inf
    found = Annealer(levels, SearchParameters(), np.random.default_rng(0), control).report(level, plan)
    assert found.cost == control.cost == slow_cost(instance, *found.solution) < np.inf


def test_no_chunk_joins_jobs_that_differ_in_their_machines():
    jobs = [Job(f"j{k}", "o", 1, 0, machines=("mn"[k % 2],)) for k in range(20)]
    level = coarse_level(to_day(Instance([Machine("m"), Machine("n")], jobs)), 1e9, 1, 1)
    assert level.day.allowed.tolist() == [[False, True], [True, False]]
    assert level.members.tolist() == [*range(1, 20, 2), *range(0, 20, 2)]
