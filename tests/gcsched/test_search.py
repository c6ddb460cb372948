from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcsched
from gcsched.generate import generate_days
from gcsched.kernels.arrays import NO_JOB, to_day
from gcsched.kernels.timing import Solution, new_decoder, timed
from gcsched.model.check import total_tardiness
from gcsched.search.annealer_state import Settings, load, new_state
from gcsched.search.cursor import run_cursor
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.initial_solutions import natural_sequence
from gcsched.search.move_estimate import Block, estimate_exchange
from gcsched.search.move_evaluation import _rest_of_day
from gcsched.search.moves import MOVES, WHEEL_SIZE, new_move_weights, reweight
from gcsched.search.parameters import SearchParameters
from tests.enumeration import optimum
from tests.slow import slow_cost
from tests.support import CASE_OPTIMA, DATA, floor_instance, random_instance


def loaded(day, seed, *, by_rule=False):
    """A state in which every move is as likely as any other."""
    weights = new_move_weights(day, SearchParameters(), is_real=True, dispatch=by_rule)
    if not by_rule:
        weights.shares[:] = 1
    reweight(weights)
    state = new_state(day, weights, np.random.default_rng(seed))
    solution = Solution(natural_sequence(day), np.full(len(day.jobs), ANY_MACHINE))
    dispatch(day, new_decoder(day), solution, 1.0)
    load(state, solution)
    return state


def settings(temperature, *, by_rule=False):
    return Settings(temperature, 1e4, 1.0, True, 0.0, 0.0, by_rule, 0.5, 0.3, 1.0, 5, 4.0)


@pytest.mark.parametrize("name", CASE_OPTIMA)
def test_it_finds_the_optimum_of_each_edge_case(name):
    result = gcsched.solve(gcsched.read(DATA / "cases" / f"{name}.json"), iterations=10)
    assert result.total_tardiness == CASE_OPTIMA[name]


@pytest.mark.parametrize("draw", [random_instance, floor_instance])
@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_enumeration_on_tiny_days(seed, draw):
    instance = draw(seed, jobs=5, machines=2)
    assert gcsched.solve(instance, iterations=20).total_tardiness == pytest.approx(optimum(instance), abs=1e-6)


def test_the_memetic_algorithm_gets_over_a_barrier_that_the_usual_temperatures_do_not():
    instance = random_instance(199, jobs=5, machines=2)
    assert gcsched.solve(instance, iterations=200).total_tardiness == pytest.approx(optimum(instance))


def test_a_move_is_tried_at_the_first_place_even_where_a_delay_there_costs_nothing():
    instance = random_instance(153, jobs=5, machines=3)
    assert gcsched.solve(instance, iterations=20).total_tardiness == optimum(instance)


@given(st.integers(0, 10**6), st.booleans())
def test_moves_keep_the_list_whole_and_feasible_and_its_record_exact(seed, by_rule):
    instance = floor_instance(seed, jobs=60, machines=4)
    day = to_day(instance)
    state = loaded(day, seed, by_rule=by_rule)
    for _ in range(5):
        run_cursor(day, state, settings(5e3, by_rule=by_rule), 20_000)
        assert sorted(state.current.jobs) == list(range(len(day.jobs)))
        assert state.current.jobs[state.place_of[: len(day.jobs)]].tolist() == list(range(len(day.jobs)))
        assert slow_cost(instance, *state.current) < np.inf
        assert state.progress[0]["best_cost"] == pytest.approx(slow_cost(instance, *state.best))


@given(st.integers(0, 10**6))
def test_each_machines_chain_follows_the_list(seed):
    day = to_day(floor_instance(seed, jobs=60, machines=12))
    state = loaded(day, seed)
    run_cursor(day, state, settings(5e3), 30_000)
    for m in range(len(day.speed)):
        chain = [len(day.jobs) + m, *state.current.jobs[state.current.machines == m], len(state.links.next) - 1]
        assert state.links.next[chain[:-1]].tolist() == chain[1:]
        assert state.links.previous[chain[1:-1]].tolist() == chain[:-2]


@given(st.integers(0, 10**6))
def test_without_a_pallet_limit_the_cuts_are_exact_and_at_zero_temperature_no_move_raises_the_cost(seed):
    day = to_day(replace(floor_instance(seed, jobs=60, machines=4), capacity=None))
    state = loaded(day, seed)
    cost = timed(day, state.current)[0]
    for _ in range(30):
        run_cursor(day, state, settings(0.0), 1000)
        before, cost = cost, timed(day, state.current)[0]
        assert state.cuts.notes["cost"].sum() == pytest.approx(cost)
        assert cost <= before + 1e-6


def test_a_move_that_pays_gets_more_of_the_wheel_and_none_loses_all():
    weights = loaded(to_day(random_instance(1)), 0).weights
    weights.steps[:], weights.gain[:], weights.gain[:, 7] = 1000, 1, 50
    reweight(weights)
    wheel = np.bincount(weights.wheel[0], minlength=len(MOVES))
    assert wheel[7] > 10 * WHEEL_SIZE / len(MOVES)
    assert wheel.min() > 0


@pytest.mark.parametrize("config", ["default", "colony"])
@pytest.mark.parametrize("kind", ["paper", "paint", "narrow-dock", "cross-dock", "aisles"])
def test_it_beats_the_papers_colony_in_each_kind_of_shop(config, kind):
    day = generate_days(1, jobs=300, machines=3, kind=kind)[0]
    papers = gcsched.solve(day, "table2-3", iterations=10)
    assert gcsched.solve(day, config, iterations=60).total_tardiness < 0.8 * papers.total_tardiness


def test_a_configuration_that_the_first_release_stored_still_runs():
    stored = {"algorithm": "search", "levels": 3, "chunk_size": 40.0, "coarse_share": 0.36, "coarse_temperature": 0.14}
    stored |= {"temperature": 0.0092, "cooling": 0.01, "price_exponent": 0.07, "price_blend": 0.35, "tries": 17}
    stored |= {"reach": 130.0, "order_mates": 1.6, "setup_mates": 6.9, "order_moves": 0.068, "setup_bias": 1.65}
    result = gcsched.solve(generate_days(1, jobs=300, machines=3, kind="backlog")[0], stored, iterations=20)
    assert result.total_tardiness < 0.9 * result.trace[0][1]


def test_by_order_it_finishes_pallets_where_by_line_it_leaves_a_long_line():
    by_line = generate_days(1, jobs=300, machines=3, kind="backlog")[0]
    by_order = replace(by_line, objective="orders")
    lines_plan = gcsched.solve(by_line, iterations=60).schedule
    assert gcsched.solve(by_order, iterations=60).total_tardiness < 0.8 * total_tardiness(by_order, lines_plan.jobs)


def test_the_estimate_of_the_rest_of_the_day_prices_a_delay_as_a_loss():
    state = loaded(to_day(gcsched.Instance([gcsched.Machine("m")], [gcsched.Job("j", "o", 1, 0)])), 0)
    state.prices.machine[1], state.cuts.clock[1] = 3.0, 1000
    for free_at, expected in ((1500, (1500.0, False)), (900, (-300.0, False)), (1000, (0.0, True))):
        state.trial_cuts.clock[1] = free_at
        assert _rest_of_day(state, 1) == expected


def test_the_estimate_of_an_insertion_is_exact_where_every_job_is_late():
    jobs = [gcsched.Job(f"j{k}", f"o{k}", length, 0, weight=k + 1) for k, length in enumerate((5, 7, 2, 4))]
    day = to_day(gcsched.Instance([gcsched.Machine("m")], jobs))
    state, zeros = loaded(day, 0), np.zeros(4, np.int64)
    load(state, Solution(np.arange(4), zeros))
    run_cursor(day, state, settings(0.0), 1)
    early, late = Block(0, NO_JOB, 0, zeros, 0), Block(0, 1, 3, np.array([2]), 1)
    change = timed(day, Solution(np.array([2, 0, 1, 3]), zeros))[0] - timed(day, Solution(np.arange(4), zeros))[0]
    assert estimate_exchange(day, state, settings(0.0), early, late) == pytest.approx(change)
