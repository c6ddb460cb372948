import dataclasses
import math
import statistics
import tracemalloc
from itertools import permutations

import numpy as np
import pytest

from features import extract_features, feature_table
from features.workload import Supply
from gcsched.errors import InputError
from gcsched.formats import read
from gcsched.kernels.arrays import to_day
from gcsched.model.check import setup_time
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from tests.support import DATA, random_instance


def small_day(capacity=1):
    machines = [Machine("m1", available_from=100, breaks=((110, 120),)), Machine("m2", available_from=100)]
    jobs = [
        Job("a", "o1", 10, 110, attributes={"roll": "x"}),
        Job("b", "o1", 20, 110, attributes={"roll": "x"}),
        Job("c", "o2", 30, 150, release=105, attributes={"roll": "y"}),
        Job("d", "o3", 20, 190, release=150, attributes={"roll": "y"}),
    ]
    return Instance(machines, jobs, [SetupRule("roll", 6)], capacity, "small")


def wide_day(count):
    jobs = [
        Job(f"j{k}", f"o{k // 7}", 5 + k % 11, 40 * k, attributes={"article": f"a{k % 997}", "roll": f"r{k % 5}"})
        for k in range(count)
    ]
    return Instance([Machine("m")], jobs, [SetupRule("article", 16), SetupRule("roll", 45)], 3)


def test_features_of_a_day_worked_out_on_paper():
    makespan = (20 + 4) * 2  # 8 of the 12 pairs change the roll, and with 2 jobs a machine every setup is paid
    expected = {
        "n_jobs": 4,
        "n_machines": 2,
        "n_orders": 3,
        "capacity": 1,
        "due_mean": 40,
        "release_max": 50,
        "setup_mean": 4,
        "n_breaks": 1,
        "break_mean": 10,
        "due_date_tightness": 1 - 40 / makespan,
        "due_date_range": 80 / makespan,
        "job_machine_factor": 2,
        "setup_severity": 4 / 20,
        "load_peak": (10 + 20 + 2 * 2) / 20,
        "overloaded_share": 0.5,
        "hopeless_share": 0.25,
        "pallet_pressure_peak": 2,
        "pallet_short_share": 5 / 90,
        "order_size_max": 2,
        "setup_shared_in_order": 0.25,
        "setup_shared_across_orders": 0.5,
    }
    found = extract_features(small_day())
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_a_day_without_a_limit_has_a_pallet_for_each_order():
    found = extract_features(small_day(capacity=None))
    assert (found["capacity"], found["pallet_short_share"]) == (3, 0)


def test_features_see_allowed_machines_and_the_objective():
    day = small_day()
    plain, by_order = extract_features(day), extract_features(dataclasses.replace(day, objective="orders"))
    jobs = [dataclasses.replace(job, machines=("m1",)) for job in day.jobs]
    confined = extract_features(dataclasses.replace(day, jobs=jobs))
    names = ("by_order", "restricted_share", "forbidden_share", "bottleneck_load")
    found = [[values[name] for name in names] for values in (plain, by_order, confined)]
    assert found == [[0, 0, 0, 1], [1, 0, 0, 1], [0, 1, 0.5, 2]]
    assert confined["load_peak"] > plain["load_peak"]
    assert confined["fluid_log_tardiness"] > plain["fluid_log_tardiness"] >= by_order["fluid_log_tardiness"]


def test_supply_pauses_in_breaks_and_goes_on_after_the_last():
    supply = Supply.of(to_day(small_day()))
    times, work = np.array([100.0, 110, 120, 200]), np.array([0.0, 20, 30, 190])
    assert supply.work_by(times) == pytest.approx(work)
    assert supply.time_for(work) == pytest.approx(times)


@pytest.mark.parametrize("instance", [*(random_instance(seed, jobs=25) for seed in range(25)), wide_day(300)])
def test_setup_statistics_equal_those_of_the_full_table(instance):
    table = [setup_time(instance, a, b) / 1000 for a, b in permutations(instance.jobs, 2)]
    found = extract_features(instance)
    assert [found[f"setup_{name}"] for name in ("mean", "min", "max", "std")] == pytest.approx(
        [statistics.fmean(table), min(table), max(table), np.std(table)], abs=1e-6
    )


def test_every_day_gives_the_same_finite_features():
    extreme = Instance([Machine("m", speed=1e-6)], [Job("j", "o", 1e-310, -1e9, weight=1e9)])
    days = [*map(read, sorted((DATA / "cases").iterdir())), *map(random_instance, range(30)), extreme]
    names = list(extract_features(small_day()))
    for day in days:
        found = extract_features(day)
        assert list(found) == names
        assert all(type(value) is float and math.isfinite(value) for value in found.values()), day


@pytest.mark.parametrize("seed", range(5))
def test_features_do_not_depend_on_the_clock_origin(seed):
    day, shift = random_instance(seed), 86_400
    later = dataclasses.replace(
        day,
        jobs=[dataclasses.replace(j, due=j.due + shift, release=j.release + shift) for j in day.jobs],
        machines=[
            Machine(m.id, m.speed, m.available_from + shift, tuple((a + shift, b + shift) for a, b in m.breaks))
            for m in day.machines
        ],
    )
    assert extract_features(later) == pytest.approx(extract_features(day), abs=1e-6)


def test_memory_is_far_below_a_table_of_all_pairs():
    day = wide_day(10_000)
    tracemalloc.start()
    extract_features(day)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2 / 4


def test_probes_add_features_and_are_repeatable():
    day = random_instance(3, jobs=40)
    plain, probed = extract_features(day), extract_features(day, feature_set="probing")
    assert plain.items() < probed.items()
    assert probed == extract_features(day, feature_set="probing")
    assert all(
        map(math.isfinite, extract_features(read(DATA / "cases" / "no-jobs.json"), feature_set="probing").values())
    )


def test_a_table_holds_the_named_set():
    paper, standard = (feature_table([small_day()], feature_set=name) for name in ("paper", "standard"))
    assert list(paper.index) == ["small"]
    assert set(paper) < set(standard)
    assert "load_peak" not in paper
    with pytest.raises(InputError, match="did you mean 'paper'"):
        feature_table([], feature_set="papr")
