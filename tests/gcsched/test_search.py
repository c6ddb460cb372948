import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcsched
from gcsched.generate import generate_days
from gcsched.kernels.arrays import to_day
from gcsched.kernels.timing import Solution, new_floor, timed
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from gcsched.search.chunks import coarse_levels, natural_sequence
from gcsched.search.cursor import run_cursor
from gcsched.search.dispatch import dispatch
from gcsched.search.state import Settings, load, new_state
from tests.enumeration import optimum
from tests.slow import slow_cost
from tests.support import CASE_OPTIMA, DATA, random_instance


def dispatched(day):
    solution = Solution(natural_sequence(day), np.zeros(len(day.jobs), np.int64))
    return dispatch(day, new_floor(day), solution, 1.0), solution


def settings(temperature, *, by_rule=False):
    mix = np.array([0.0, 0, 0, 0, 0, 1]) if by_rule else np.linspace(1 / 6, 1, 6)
    return Settings(temperature, 1e4, 1.0, True, by_rule, 0.5, 0.3, 1.0, 5, 4.0, mix)


@pytest.mark.parametrize("name", CASE_OPTIMA)
def test_it_finds_the_optimum_of_each_edge_case(name):
    result = gcsched.solve(gcsched.read(DATA / "cases" / f"{name}.json"), iterations=50)
    assert result.total_tardiness == CASE_OPTIMA[name]


@pytest.mark.parametrize("seed", range(25))
def test_it_agrees_with_enumeration_on_tiny_days(seed):
    instance = random_instance(seed, jobs=5, machines=2)
    assert gcsched.solve(instance, iterations=100).total_tardiness == pytest.approx(optimum(instance), abs=1e-6)


def test_many_passes_get_over_a_barrier_that_the_usual_temperatures_do_not():
    instance = random_instance(199, jobs=5, machines=2)
    assert gcsched.solve(instance, iterations=6000).total_tardiness == pytest.approx(optimum(instance))


@given(st.integers(0, 10**6), st.booleans())
def test_moves_keep_the_list_whole_and_its_cost_exact(seed, by_rule):
    instance = random_instance(seed, jobs=60, machines=4)
    day = to_day(instance)
    state = new_state(day, np.random.default_rng(seed))
    load(state, dispatched(day)[1])
    for _ in range(5):
        run_cursor(day, state, settings(5e3, by_rule=by_rule), 20_000)
        assert sorted(state.current.jobs) == list(range(len(day.jobs)))
        assert state.cuts.cost.sum() == pytest.approx(slow_cost(instance, *state.current))
        assert state.progress[0]["best_cost"] == pytest.approx(slow_cost(instance, *state.best))


@given(st.integers(0, 10**6))
def test_at_zero_temperature_no_move_raises_the_cost(seed):
    day = to_day(random_instance(seed, jobs=60, machines=4))
    state, (cost, first) = new_state(day, np.random.default_rng(seed)), dispatched(day)
    load(state, first)
    for _ in range(30):
        run_cursor(day, state, settings(0.0), 1000)
        before, cost = cost, timed(day, state.current)[0]
        assert cost <= before + 1e-6


def test_a_chunk_costs_what_its_jobs_do_when_all_are_late():
    jobs = [Job(f"j{k}", f"o{k // 5}", 3 + k, 0, weight=1 + k % 3, attributes={"a": str(k)}) for k in range(20)]
    day = to_day(Instance([Machine("m", 1.5, available_from=500)], jobs, [SetupRule("a", 4)]))
    levels = coarse_levels(day, natural_sequence(day), [1e9, 70_000])
    assert len(levels[0].day.jobs) == 4 < len(levels[1].day.jobs) < 20
    for level in levels:
        chunks = np.arange(len(level.day.jobs))[::-1].copy()
        solution = Solution(chunks, np.zeros_like(chunks))
        assert timed(level.day, solution)[0] == pytest.approx(timed(day, level.expand(solution))[0])
        assert np.array_equal(level.contract(level.expand(solution)), solution)


def test_an_overloaded_day_of_single_jobs_starts_with_its_backlog_shortest_first():
    durations = [9, 8, 1, 7, 2, 6, 3]
    jobs = [Job(f"j{k}", f"o{k}", duration, due=k) for k, duration in enumerate(durations)]
    first = gcsched.solve(Instance([Machine("m")], jobs), iterations=1).trace[0][1]
    assert first == sum(np.cumsum([9, 1, 2, 3, 6, 7, 8])) - sum(range(7))


def test_it_beats_the_papers_colony_on_a_generated_day():
    day = generate_days(1, jobs=300, machines=3)[0]
    colony = gcsched.solve(day, "table2-3", iterations=10)
    assert gcsched.solve(day, iterations=60).total_tardiness < 0.8 * colony.total_tardiness
