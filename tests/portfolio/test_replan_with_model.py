"""A model picks the configuration for the rest of a day."""

from dataclasses import replace

import pytest

import gcsched
from gcsched.config import NAMED
from portfolio import Pick, pick_member
from portfolio.solve import main
from tests.studies import twin_days
from tests.support import DATA
from tests.tables import refusal

MODEL = DATA / "study-model-v1"


@pytest.fixture(scope="module")
def morning():
    day = twin_days(1, jobs=40)[1]
    plan = gcsched.solve(day, iterations=1).schedule
    now = plan.jobs[20].start
    rush = replace(day.jobs[0], id="rush", order="rush", due=now)
    return replace(day, jobs=(*day.jobs, rush)), plan, now


def started(schedule, now):
    return {(row.id, row.machine, row.start) for row in schedule.jobs if row.start < now}


def test_the_command_and_the_calls_give_the_same_replan(morning, tmp_path, capsys):
    day, plan, now = morning
    files, stops = [tmp_path / name for name in ("day.json", "plan.json", "new.json")], [f"{day.machines[0].id} for 60"]
    gcsched.write_instance(day, files[0])
    gcsched.write_plan(replace(day, jobs=day.jobs[:-1]), plan, files[1])
    main(files[0], MODEL, out=files[2:], iterations=1, plan=files[1], now=str(now), stops=stops)
    new, rest = gcsched.read_schedule(files[2]), gcsched.remainder_of(day, plan, now, stops=stops)
    pick = pick_member(rest.day, MODEL)
    assert (new.jobs, new.config) == (pick.solve(rest, iterations=1).schedule.jobs, pick.member)
    assert (started(new, now), gcsched.violations(day, new)) == (started(plan, now), [])
    assert "1 new" in capsys.readouterr().out


def test_runners_up_replan_side_by_side(morning):
    day, plan, now = morning
    pick = Pick("table2-3", NAMED["table2-3"], (), (), 1.0, {"default": NAMED["default"]})
    new = pick.solve(gcsched.remainder_of(day, plan, now), iterations=1, workers=2).schedule
    assert (started(new, now), gcsched.violations(day, new)) == (started(plan, now), [])


def test_a_day_that_is_over_still_gets_a_pick(morning):
    day, plan, _ = morning
    rest = gcsched.remainder_of(replace(day, jobs=day.jobs[:-1]), plan, 10**6)
    assert pick_member(rest.day, MODEL).solve(rest, iterations=1).schedule.jobs == plan.jobs


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"now": "10:30"}, "--now is for a replan, which also needs --plan"),
        ({"unfinished": True}, "--unfinished is for a replan, which also needs --plan and --now"),
    ],
)
def test_half_a_replan_is_refused(flags, message):
    assert message in refusal(main, DATA / "day.json", MODEL, **flags)
