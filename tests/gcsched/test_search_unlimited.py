"""The annealers for days on which no pallet limit binds, and how strategies compete."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcsched
from benchmarks.literature_days import crews, orders, single
from gcsched import Instance, Job, Machine
from gcsched.kernels.arrays import to_day
from gcsched.kernels.run_control import RunControl
from gcsched.kernels.timing import Solution, new_decoder, timed
from gcsched.search.anneal import Found
from gcsched.search.cross_exchange import exchange
from gcsched.search.dispatch import ANY_MACHINE, dispatch
from gcsched.search.initial_solutions import Starts, natural_sequence
from gcsched.search.list_state import sort_on_time_jobs
from gcsched.search.machine_lists import ListAnnealer
from gcsched.search.memetic import evolve
from gcsched.search.order_sequence import SequenceAnnealer
from gcsched.search.parameters import SearchParameters
from gcsched.search.redistribution import redistribute
from gcsched.search.reinsertion import best_insertion, reinsert
from gcsched.search.strategy import run_search
from tests.slow import slow_cost
from tests.support import floor_instance

GENERAL_ONLY = {"algorithm": "search", "trial_share": 0}


def dispatched(day):
    solution = Solution(natural_sequence(day), np.full(len(day.jobs), ANY_MACHINE))
    dispatch(day, new_decoder(day), solution, 1.0)
    return solution


def unlimited(seed, *, waits):
    """Without `waits`, it has no releases or breaks, so that a delay passes down a list unchanged."""
    instance = replace(floor_instance(seed, jobs=40, machines=4), capacity=None, objective="jobs")
    if waits:
        return instance
    machines, jobs = [replace(m, breaks=()) for m in instance.machines], [replace(j, release=-9) for j in instance.jobs]
    return replace(instance, machines=machines, jobs=jobs, setups=instance.setups[: seed % 2 * 4])


def current(lists):
    rows = [(job, m) for m, own in enumerate(lists.machines) for job in lists.cells["job"][own["first"] : own["stop"]]]
    return Solution(*np.array(rows).T.copy())


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 0.5, 1]))
def test_moves_keep_the_lists_whole_and_their_cost_exact(seed, waits, ruin_share):
    day = to_day(instance := unlimited(seed, waits=waits))
    annealer = ListAnnealer(day, ruin_share, np.random.default_rng(seed)).begin(dispatched(day), 10**12)
    for done in (0, 0.2, 0.4, 0.6):
        least, lists = annealer.run(5e3, 5000, done), annealer._lists
        assert lists.cells["job"][lists.places["cell"]].tolist() == list(range(len(day.jobs)))
        assert lists.totals["cost"][0] == pytest.approx(slow_cost(instance, *current(lists)), abs=1e-3)
        assert least == pytest.approx(slow_cost(instance, *annealer.best()), abs=1e-3)


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0, 1]))
def test_at_zero_temperature_no_move_raises_the_cost(seed, waits, ruin_share):
    day = to_day(unlimited(seed, waits=waits))
    annealer = ListAnnealer(day, ruin_share, np.random.default_rng(seed)).begin(start := dispatched(day), 10**12)
    cost = timed(day, start)[0]
    for _ in range(30):
        annealer.run(0.0, 100, 0.0)
        before, cost = cost, timed(day, current(annealer._lists))[0]
        assert cost <= before + 1e-6


def test_overtime_is_paid_back_before_a_plan_counts():
    day = to_day(crews(np.random.default_rng(3), 60, 6))
    start = by_due_date(day)
    annealer = ListAnnealer(day, 0.3, np.random.default_rng(0)).begin(start, int(timed(day, start)[1].end.max()))
    overtimes = []
    for done in np.linspace(0, 1, 60, endpoint=False):
        least = annealer.run(2e4 * (1 - done), 20_000, done)
        overtimes.append(annealer._lists.totals["overtime"][0])
        assert timed(day, annealer.best())[0] == pytest.approx(least)
    assert max(overtimes) > 0
    assert least < timed(day, start)[0]


def by_due_date(day):
    """By due date, each job on the machine where it ends first."""
    free_at, closes_at, machines = day.available.copy(), day.breaks[day.first_break, 0], []
    for job in (jobs := np.argsort(day.due)):
        machines.append(np.where(free_at + day.duration[job] <= closes_at, free_at, np.inf).argmin())
        free_at[machines[-1]] += day.duration[job]
    return Solution(jobs, np.array(machines))


def test_sorting_jobs_that_are_on_time_stops_at_a_late_one_and_at_a_lists_end():
    dues = [90, 80, 0, 70, 60, 50, 40]
    day = to_day(Instance([Machine("a"), Machine("b")], [Job(f"j{k}", f"o{k}", 1, due) for k, due in enumerate(dues)]))
    start = Solution(np.arange(7), np.array([0, 0, 0, 0, 0, 1, 1]))
    lists = ListAnnealer(day, 0, np.random.default_rng(0)).begin(start, 10**12)._lists
    sort_on_time_jobs(lists)
    assert [part.tolist() for part in current(lists)] == [[1, 0, 2, 4, 3, 6, 5], [0, 0, 0, 0, 0, 1, 1]]


@pytest.mark.parametrize(("ruin_share", "cost"), [(0, 130), (0.5, 1.5 * 75)])
def test_only_ruin_and_recreate_changes_which_job_is_given_up(ruin_share, cost):
    """There is room for one of `early` and `later`, which cannot take each other's place."""
    firm = [("a", 50, 55), ("b", 50, 110), ("c", 20, 130)]
    jobs = [Job(name, name, duration, due, weight=1000) for name, duration, due in firm]
    day = to_day(Instance([Machine("m")], [*jobs, Job("early", "e", 5, 5), Job("later", "l", 10, 60, weight=1.5)]))
    start = Solution(np.array([0, 4, 1, 2, 3]), np.zeros(5, np.int64))
    annealer = ListAnnealer(day, ruin_share, np.random.default_rng(0)).begin(start, 10**12)
    assert annealer.run(0.0, 20_000, 0.0) == 1000 * cost


def redistributed(day, start, steps):
    return redistribute(day, start, steps, np.random.default_rng(0), RunControl(iterations=100))


@given(st.integers(0, 10**6))
def test_redistribution_is_no_worse_than_any_assignment_of_the_merged_sequence(seed):
    random = np.random.default_rng(seed)
    facts = enumerate(random.integers([1, 0, 1], [16, 30, 9], (7, 3)).tolist())
    jobs = [Job(f"j{j}", f"o{j}", duration, due, weight=weight) for j, (duration, due, weight) in facts]
    jobs[0] = replace(jobs[0], machines=("a",))
    day = to_day(instance := Instance([Machine("a"), Machine("b", 2, available_from=3)], jobs))
    start = Solution(np.arange(7), np.array([0, *random.integers(0, 2, 6)]))
    merged = np.argsort(np.add(*timed(day, start)[1]), kind="stable")
    least = min(slow_cost(instance, merged, np.array([0, *sides])[merged]) for sides in product((0, 1), repeat=6))
    assert slow_cost(instance, *redistributed(day, start, steps=1)) == least


@given(st.integers(0, 10**6))
def test_with_breaks_and_releases_redistribution_keeps_every_job_and_never_loses(seed):
    day = to_day(instance := replace(unlimited(seed, waits=True), setups=()))
    result = redistributed(day, start := dispatched(day), steps=10**6)
    assert sorted(result.jobs) == list(range(len(day.jobs)))
    assert slow_cost(instance, *result) <= slow_cost(instance, *start) + 1e-3


def test_redistribution_fills_a_machine_up_to_its_closing_time_and_no_further():
    jobs = [Job(f"j{j}", f"o{j}", duration, 0) for j, duration in enumerate([3, 4, 5, 6, 7])]
    day = to_day(Instance([Machine("slow", 10), Machine("closing", breaks=[(12, 10**6)])], jobs))
    result = redistributed(day, Solution(np.arange(5), np.zeros(5, np.int64)), steps=1)
    assert result.jobs[result.machines == 1].tolist() == [0, 1, 2]


@given(st.integers(0, 10**6))
def test_in_a_concurrent_open_shop_the_order_sequences_cost_is_exact(seed):
    day = to_day(instance := orders(np.random.default_rng(seed), 60, 4))
    annealer = SequenceAnnealer(day, np.random.default_rng(seed)).begin(dispatched(day), 0)
    assert annealer.run(2e3, 20_000, 0.0) == pytest.approx(slow_cost(instance, *annealer.best()), abs=1e-3)


@given(st.integers(0, 10**6))
def test_on_any_day_the_order_sequence_gives_a_whole_plan(seed):
    day = to_day(instance := replace(floor_instance(seed, jobs=40, machines=4), capacity=None, objective="orders"))
    annealer = SequenceAnnealer(day, np.random.default_rng(seed)).begin(dispatched(day), 0)
    annealer.run(2e3, 5000, 0.0)
    assert sorted(annealer.best().jobs) == list(range(len(day.jobs)))
    assert slow_cost(instance, *annealer.best()) < np.inf


@pytest.mark.parametrize(("shape", "jobs", "machines"), [(crews, 250, 20), (orders, 1000, 10), (single, 400, 1)])
def test_the_search_is_better_for_them(shape, jobs, machines):
    day = shape(np.random.default_rng([jobs, machines, 0]), jobs, machines)
    ours, general = (gcsched.solve(day, config, iterations=200).total_tardiness for config in ("default", GENERAL_ONLY))
    assert ours < general


@pytest.mark.parametrize(
    ("rivals_cost", "may_give_up", "goes_on"), [(1.0, True, False), (np.inf, True, True), (1.0, False, True)]
)
def test_the_memetic_algorithm_gives_up_when_it_stays_behind_its_rival(rivals_cost, may_give_up, goes_on):
    day, random = to_day(crews(np.random.default_rng(3), 20, 3)), np.random.default_rng(0)
    starts = Starts(day, SearchParameters(), random, control := RunControl(iterations=40))
    evolve(starts, 4, Found(rivals_cost, control.best), random, control, may_give_up=may_give_up)
    assert control.progress() >= 1 if goes_on else 0.4 <= control.progress() < 0.5


@pytest.mark.parametrize(("iterations", "may_give_up"), [(20, True), (60, False)])
def test_it_may_give_up_only_if_the_rival_had_too_little_time_to_converge(monkeypatch, iterations, may_give_up):
    told = []
    monkeypatch.setattr("gcsched.search.strategy.evolve", lambda *_, may_give_up: told.append(may_give_up))
    day = to_day(crews(np.random.default_rng(3), 10, 2))
    run_search(day, SearchParameters(), np.random.default_rng(0), RunControl(iterations=iterations))
    assert told == [may_give_up]


@pytest.mark.parametrize(
    ("iterations", "machines", "heat"), [(3, 20, 1), (64, 20, 2), (300, 20, 4), (300, 8, 2), (300, 3, 1)]
)
def test_only_a_long_run_on_many_machines_anneals_from_a_higher_temperature(monkeypatch, iterations, machines, heat):
    heats = []
    monkeypatch.setattr("gcsched.search.strategy.finish", lambda *given: heats.append(given[-1]))
    day = to_day(crews(np.random.default_rng(3), 40, machines))
    plain = SearchParameters(trial_share=0, fewest_anneals=1e9)
    run_search(day, plain, np.random.default_rng(0), RunControl(iterations=iterations))
    assert heats == [pytest.approx(heat)]


@pytest.mark.parametrize("jobs", [20, 200])
def test_workers_agree_on_each_winner_so_that_a_seeded_run_repeats(jobs):
    day = crews(np.random.default_rng(3), jobs, 4)
    first, second = (gcsched.solve(day, iterations=60, workers=3).schedule.jobs for _ in range(2))
    assert first == second


@pytest.mark.parametrize("seed", range(6))
def test_reinsertion_beats_every_sequence_that_keeps_its_two_rules(seed):
    random = np.random.default_rng(seed)
    work, due, weight = (random.integers(0, most, 8).astype(float) for most in (20, 70, 9))
    chosen, (one, other) = np.split(random.permutation(8), [6])
    one, other = sorted((one, other))
    ways = np.array(list(permutations(range(8))))
    ways = ways[(ways == one).argmax(axis=1) < (ways == other).argmax(axis=1)]
    rank = np.full(8, np.nan)
    rank[chosen] = np.argsort(np.argsort(-weight[chosen] / (work[chosen] + 1), kind="stable"))
    ways = ways[~(np.diff(rank[ways]) < 0).any(axis=1)]  # chosen jobs that meet go by weight for length

    def cost(jobs):
        return (weight[jobs] * np.maximum(work[jobs].cumsum(axis=-1) - due[jobs], 0)).sum(axis=-1)

    sequence = best_insertion(work, due, weight, chosen)
    assert [job for job in sequence if job not in chosen] == [one, other]
    assert sorted(sequence) == list(range(8))
    assert cost(sequence) <= cost(ways).min()


@pytest.mark.parametrize(("seed", "machines"), [(0, 1), (3, 1), (0, 2)])
def test_reinsertion_keeps_long_lists_whole_and_lowers_their_exact_cost(seed, machines):
    day = to_day(instance := single(np.random.default_rng(seed), 160 * machines, machines))
    annealer = ListAnnealer(day, 0.0, np.random.default_rng(seed)).begin(dispatched(day), 10**12)
    lists, costs = annealer._lists, []
    for _ in range(12):
        reinsert(lists, annealer._random)
        exchange(day, lists, annealer._weights, 0.0, 0)
        assert lists.cells["job"][lists.places["cell"]].tolist() == list(range(len(day.jobs)))
        costs.append(slow_cost(instance, *current(lists)))
        assert lists.totals["cost"][0] == pytest.approx(costs[-1], abs=1e-3)
    assert costs[-1] < costs[0]
