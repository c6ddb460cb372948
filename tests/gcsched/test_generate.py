from dataclasses import replace

import pytest

import gcsched
from gcsched import InputError, generate_days
from gcsched.generate.kinds import KINDS
from gcsched.model.check import open_orders
from gcsched.solver import greedy
from tests.support import run_module


def test_a_seed_gives_the_days_that_it_gave_when_released():
    released = [("day-7-001-tight", "bfbd3e11"), ("day-7-004-loose", "8f166193"), ("day-7-004-tight", "94c05f9d")]
    assert [(day.name, day.digest[:8]) for day in generate_days(3, seed=7)] == released


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("jobs", [1, 150])
def test_each_kind_gives_repeatable_days_of_its_own_that_can_be_solved(kind, jobs):
    day, again, paper = (generate_days(1, jobs=jobs, kind=name)[0] for name in (kind, kind, "paper"))
    assert day.name.startswith(f"{kind}-0-")
    assert day.digest == again.digest != paper.digest
    assert len(day.jobs) == jobs
    assert gcsched.solve(day, iterations=3).total_tardiness <= greedy(day).total_tardiness


def test_kinds_take_turns_and_twins_share_an_origin():
    days = generate_days(6, jobs=200, kind="backlog, paint")
    assert [day.origin for day in days] == [
        f"{k}-0-00{n}" for n, k in enumerate(["backlog", "paint", "backlog"], 1) for _ in "lt"
    ]


def test_a_mix_has_every_kind():
    kinds = {day.origin.rsplit("-", 2)[0] for day in generate_days(6 * len(KINDS), jobs=40, kind="mix")}
    assert kinds == {"day", *KINDS}


def test_the_command_names_every_kind_and_refuses_another(tmp_path):
    text = "".join(run_module("gcsched", "generate", "--help").stdout.split())
    assert [kind for kind in KINDS if kind not in text] == []
    with pytest.raises(InputError, match="did you mean 'paint'"):
        generate_days(1, kind="pain")


def test_generated_days_follow_the_paper():
    days = generate_days(6, seed=5)
    assert [day.digest for day in days[:2]] == [day.digest for day in generate_days(2, seed=5)]
    for day in days:
        unlimited = replace(day, capacity=None)
        peak = max(count for _, count in open_orders(unlimited, greedy(unlimited).schedule.jobs))
        assert day.capacity == int({"loose": 0.8, "tight": 0.5}[day.name.removeprefix(f"{day.origin}-")] * peak)
        assert 207 <= len(day.jobs) <= 3460
        assert 55 <= len({job.order for job in day.jobs}) <= 478
        assert 1 <= len(day.machines) <= 14
        assert greedy(day).total_tardiness > 0
