import math
import random
from collections import Counter

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from gcsched.aco import construction, sampling
from gcsched.aco.colony import greedy_solution
from gcsched.aco.construction import new_ant, run_ants
from gcsched.aco.parameters import STRUCTURES, AcoParameters
from gcsched.aco.pheromone import Population, reward_amount
from gcsched.aco.tabu import reinsert
from gcsched.aco.trails import new_trails, update
from gcsched.kernels.arrays import to_day
from gcsched.kernels.rng import new_rng
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, new_decoder, new_solution, timed
from gcsched.model.instance import Instance, Job, Machine
from tests.slow import DenseTrails, SlowShop, slow_cost
from tests.support import floor_instance, random_instance

seeds = st.integers(0, 10**6)


@numba.njit
def scores_after(day, ant, trails, jobs):
    """Let an ant place `jobs`, then score its next step."""
    construction.begin(day, ant)
    for step in range(len(jobs) + 1):
        m = construction.next_machine(ant.decoder)
        count, top = construction.score_candidates(day, ant, trails, m)
        if step < len(jobs):
            construction.assign(day, ant, jobs[step], m)
    return m, count, top


@numba.njit
def draws(score, times, rng):
    tickets = np.zeros(len(score) + sampling.BLOCK, np.int32)
    return [sampling.draw(score, len(score), score.max(), tickets, rng) for _ in range(times)]


def random_ant(day, seed):
    best, trails = new_solution(day), new_trails(day, "jobs", 1, 1, 1, 1)
    cost = run_ants(day, new_ant(day, 0, 0), trails, new_rng(np.random.default_rng(seed)), 1, False, best, math.inf)
    return cost, best


def trained(instance, structure, seed, cycles, rho=0.3):
    day, rng = to_day(instance), random.Random(seed)
    lazy, dense = new_trails(day, structure, 7, 0.1, 4, 4), DenseTrails(instance, structure, 7, 1.5, rho, 0.1, 4)
    for _ in range(cycles):
        solution, amount = random_ant(day, rng.randrange(4))[1], rng.choice([0, 0.005, 0.4, 1])
        lazy = update(day, lazy, solution, amount, rho, 1.5)
        dense.update(solution, amount)
    return lazy, dense


def stored(trails):
    table = trails.table
    return {
        (key, table.job[entry]): 2 ** max(table.level[entry] + trails.decay, trails.floor)
        for r, key in enumerate(table.key)
        for entry in range(table.first[r], table.first[r + 1])
    }


@pytest.mark.parametrize("structure", STRUCTURES)
@given(seeds, st.integers(1, 25), st.sampled_from([0, 0.05, 0.5, 1]))
def test_lazy_trails_equal_dense_ones(structure, seed, cycles, rho):
    lazy, dense = trained(random_instance(seed), structure, seed, cycles, rho)
    values = stored(lazy)
    assert 2**lazy.floor == pytest.approx(dense.untouched)
    assert set(values) <= set(dense.values)
    assert {cell: values.get(cell, 2**lazy.floor) for cell in dense.values} == pytest.approx(dense.values)


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(("alpha", "beta", "release_weight"), [(3, 10, 0), (10, 1, 0), (1, 15, 2)])
def test_scores_give_the_papers_probabilities(structure, alpha, beta, release_weight):
    unscored = 0
    for seed in range(6):
        instance = random_instance(seed, jobs=30)
        day, (lazy, dense) = to_day(instance), trained(instance, structure, seed, 12)
        ant, shop, placed = new_ant(day, alpha, beta, release_weight), SlowShop(instance), []
        for _ in instance.jobs:
            m, count, top = scores_after(day, ant, lazy, np.array(placed, np.int64))
            row = shop.row(structure, 7, m)
            literal = shop.probabilities(m, lambda j, r=row, d=dense: d[r, j], alpha, beta, release_weight)
            weights = 2 ** (ant.score[:count] - top)
            fast = dict(zip(ant.candidates.job[:count].tolist(), weights / weights.sum(), strict=True))
            assert m == int(np.argmin(shop.free_at))
            assert weights.max() == 1
            assert sum(p for j, p in literal.items() if j not in fast) < 1e-6
            assert fast == pytest.approx({j: literal[j] for j in fast}, rel=1e-5, abs=1e-12)
            unscored += len(literal) - count
            placed.append(random.Random(len(placed)).choices(list(fast), list(fast.values()))[0])
            shop.place(placed[-1], m)
    assert unscored > 0 or beta == 1, "the bound never cut a job off, so it was not tested"


def test_draws_follow_the_scores():
    score = np.append(np.random.default_rng(0).uniform(-7, 0, 36), -2000) + 1e6
    counts = Counter(draws(score, 1_000_000, new_rng(np.random.default_rng(1))))
    weights = 2 ** (score[:-1] - score.max())
    assert 36 not in counts
    assert chisquare([counts[k] for k in range(36)], weights / weights.sum() * 1_000_000).pvalue > 0.001


@given(seeds)
def test_kernels_time_a_list_as_the_slow_shop_does(seed):
    instance, rng = floor_instance(seed, jobs=20), np.random.default_rng(seed)
    day = to_day(instance)
    cost, built = random_ant(day, seed)
    shuffled = Solution(rng.permutation(built.jobs), rng.integers(0, len(day.speed), len(built.jobs)))
    assert cost == pytest.approx(slow_cost(instance, *built))
    assert cost < math.inf
    assert timed(day, shuffled)[0] == pytest.approx(slow_cost(instance, *shuffled))


@pytest.mark.parametrize("seed", range(40))
def test_a_tabu_move_takes_the_first_improving_neighbour_or_else_the_best(seed):
    instance = floor_instance(seed)
    day = to_day(instance)
    for cost, solution in (random_ant(day, seed), greedy_solution(day)):
        for at, job in enumerate(solution.jobs):
            jobs, machines = np.delete(solution.jobs, at), np.delete(solution.machines, at)
            places = [*enumerate(machines), *((len(jobs), m) for m in range(len(day.speed)))]
            places.remove(next((k, m) for k, m in places if k >= at and m == solution.machines[at]))
            costs = [slow_cost(instance, np.insert(jobs, k, job), np.insert(machines, k, m)) for k, m in places]
            expected = next((c for c in costs if c < cost), min((c for c in costs if c < math.inf), default=cost))
            found, moved = reinsert(day, solution, cost, at, (new_decoder(day), new_decoder(day)), RunControl())
            assert found == pytest.approx(expected)
            assert slow_cost(instance, *moved) == pytest.approx(found)


def test_the_reward_is_never_negative():
    assert [reward_amount(cost, 100) for cost in (100, 150, 200, 900)] == [1, 0.5, 0, 0]


def test_a_population_keeps_the_best_and_forgets_the_oldest():
    day = to_day(Instance([Machine("m")], [Job(name, name, 1, 0) for name in "abc"]))
    colony = Population(day, AcoParameters(structure="jobs", update="population", population=2, tau_min=1, tau_max=5))
    for jobs, cost in (([0, 1, 2], 10), ([2, 1, 0], 30), ([0, 2, 1], 20)):
        colony.learn(Solution(np.array(jobs), np.zeros(3, np.int64)), cost, 10)
    assert stored(colony.trails) == pytest.approx({(0, 0): 5, (1, 1): 3, (2, 2): 3, (1, 2): 3, (3, 1): 3})
