import json
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gcsched
from gcsched import InputError, Instance, Job, Machine
from gcsched.config import NAMED, TABLE2
from gcsched.generate import generate_days
from gcsched.model.check import violations
from tests.support import CASE_OPTIMA, DATA, floor_instance

BEYOND = [
    {"q_ls": 1, "d_ls": 1, "local_search": "search", "release_weight": 1},
    {"update": "population", "structure": "position", "q_ls": 0},
    {"algorithm": "search", "levels": 0},
    {"algorithm": "search", "levels": 8, "chunk_size": 1, "race_share": 0, "coarse_share": 0, "temperature": 1e6},
    {"algorithm": "search", "race_share": 0.9, "softness": 1e3, "price_exponent": 2, "reach": 2, "tries": 1},
    {"algorithm": "coarse-aco", "alpha": 10, "beta": 100, "rho": 1, "weakest_trail": 1e-9, "cycles": 50},
]


@pytest.fixture(scope="module")
def day():
    return generate_days(1, jobs=80, machines=2)[0]


@pytest.mark.parametrize("config", [*TABLE2, "default", "colony", *BEYOND], ids=str)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_every_configuration_gives_a_feasible_schedule(config, seed):
    instance = floor_instance(seed, jobs=25)
    result = gcsched.solve(instance, config, iterations=3, seed=seed)
    assert violations(instance, result.schedule) == []
    assert result.trace[-1][1] == result.total_tardiness
    assert all(a[0] <= b[0] and a[1] > b[1] for a, b in pairwise(result.trace))


def test_the_independent_checker_accepts_all_nine_on_the_edge_cases(shared, tmp_path):
    from benchmarks.baselines import Baselines

    baselines = Baselines(shared)
    for name, best in CASE_OPTIMA.items():
        path = DATA / "cases" / f"{name}.json"
        for config in TABLE2:
            assert baselines.checked(path, gcsched.solve(gcsched.read(path), config, iterations=2).schedule) >= best


@pytest.mark.parametrize("config", ["table2-7", "default", "colony"])
@pytest.mark.parametrize("workers", [1, 2])
def test_iterations_and_a_seed_decide_the_result(day, config, workers):
    first, again, other = (gcsched.solve(day, config, iterations=4, seed=s, workers=workers) for s in (1, 1, 2))
    assert first.schedule.jobs == again.schedule.jobs != other.schedule.jobs
    assert first.schedule.stats["iterations"] == 4 * workers


def test_ants_are_counted(day):
    schedule = gcsched.solve(day, "single-best", iterations=3).schedule
    assert (schedule.config, schedule.stats["ants"]) == ("table2-2", 120)


@pytest.mark.parametrize("config", ["paramils", "default"])
def test_it_stops_at_zero_tardiness(config):
    easy = Instance([Machine("m")], [Job(f"j{k}", "o", 1, due=100) for k in range(9)])
    result = gcsched.solve(easy, config, iterations=10**9)
    assert (result.total_tardiness, result.optimal, result.schedule.stats["iterations"]) == (0, True, 0)


@pytest.mark.parametrize("config", ["table2-3", "default", "colony"])
def test_it_is_never_worse_than_its_start(day, config):
    good = gcsched.solve(day, iterations=100)
    assert gcsched.solve(day, config, iterations=1, start=good.schedule).total_tardiness <= good.total_tardiness
    with pytest.raises(InputError, match=r"start from.*missing"):
        gcsched.solve(day, start=replace(good.schedule, jobs=good.schedule.jobs[1:]))


def test_the_search_builds_on_its_start():
    day = generate_days(1, jobs=600, machines=4)[0]
    day = replace(day, jobs=[replace(job, due=job.due - 5000) for job in day.jobs])
    start = gcsched.solve(day, iterations=8).schedule
    cold, warm = (gcsched.solve(day, iterations=4, start=given).total_tardiness for given in (None, start))
    assert warm < start.total_tardiness < cold


def test_ctrl_c_returns_the_best_so_far(day):
    result = gcsched.solve(day, iterations=10**9, progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert result.interrupted
    assert violations(day, result.schedule) == []


def test_extreme_values_do_not_overflow():
    jobs = [Job(f"j{k}", f"o{k % 4}", 10**10, -(10**10), release=10**10, weight=10**9) for k in range(12)]
    instance = Instance([Machine("m", 8, breaks=((0, 10**10 - 2),))], jobs, capacity=1)
    expected = sum(10**9 * (2 + 8 * k) * 10**10 for k in range(1, 13))
    for config in ("table2-1", "default", "colony"):
        assert gcsched.solve(instance, config, iterations=2).total_tardiness == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": "table2-10"}, "did you mean 'table2-1'"),
        ({"config": {"rho": 1.5}}, "rho must be a number from 0 to 1, not 1.5"),
        ({"config": {"n_ants": 2.5}}, "whole number"),
        ({"config": {"beta": float("nan")}}, "beta"),
        ({"config": {"alfa": 1}}, "did you mean 'alpha'"),
        ({"config": {"tau_min": 2, "tau_max": 1}}, "tau_min"),
        ({"config": {"structure": "job"}}, "did you mean 'jobs'"),
        ({"time_limit": 0}, "time limit"),
        ({"iterations": 0}, "iterations"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_options_are_named(day, options, message):
    with pytest.raises(InputError, match=message):
        gcsched.solve(day, **options)


def test_table_2_is_as_published():
    keys = ("alpha", "beta", "n_ants", "q_ls", "d_ls", "rho", "tau_max", "tau_min", "structure", "step_size", "std_dev")
    assert [[NAMED[name][key] for key in keys if key in NAMED[name]] for name in TABLE2] == [
        [10, 10, 50, 0.5, 100, 0.25, 1, 0.1, "time", 60, 1],
        [3, 10, 40, 0.01, 100, 0.05, 4, 0.1, "jobs"],
        [3, 10, 40, 0, 0.05, 4, 0.1, "jobs"],
        [3, 10, 40, 0.01, 100, 0.05, 4, 0.1, "position"],
        [3, 10, 40, 0, 0.05, 4, 0.1, "position"],
        [1, 10, 40, 0.01, 100, 0.05, 4, 0.1, "time", 180, 5],
        [3, 10, 40, 0.01, 100, 0.05, 4, 0.1, "time", 60, 3],
        [5, 10, 40, 0.01, 100, 0.05, 4, 0.1, "time", 180, 5],
        [0, 10, 40, 1, 100],
    ]


def test_a_configuration_file_may_be_bare_or_wrapped(day, tmp_path):
    for name, content in (("bare", NAMED["table2-5"]), ("wrapped", {"config": NAMED["table2-5"], "cost": 1})):
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
        schedule = gcsched.solve(day, tmp_path / f"{name}.json", iterations=2).schedule
        assert (schedule.config, schedule.jobs) == (name, gcsched.solve(day, "table2-5", iterations=2).schedule.jobs)


def test_importing_the_package_loads_no_heavy_library():
    script = "import sys, gcsched; print([m for m in ('smac', 'matplotlib', 'numba', 'pandas') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
