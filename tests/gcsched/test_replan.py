"""Replanning: what stays, what moves, and what the result remembers."""

import datetime as dt
import json
import random
import signal
from dataclasses import replace

import pytest

from gcsched import (
    Assignment,
    Instance,
    Job,
    Machine,
    Schedule,
    SetupRule,
    read,
    read_schedule,
    solve,
    violations,
    write_plan,
)
from gcsched import replan as any_replan
from gcsched.formats.plan_summary import plan_warnings, summary_rows
from gcsched.formats.plan_table import job_rows
from gcsched.model.changes import Changes
from gcsched.model.check import open_orders, total_tardiness
from gcsched.model.plan import Plan
from gcsched.model.schedule import Revision
from gcsched.replanning import remainder
from tests.support import DATA, floor_instance
from tests.tables import refusal

HOUR, DAY = 3600, 86_400


def replan(day, plan, now, **options):
    return any_replan(day, plan, now, iterations=5, **options).schedule


def strictly(day, schedule):
    """The faults of the whole day, its past too."""
    return violations(schedule.amend(day), Schedule(schedule.jobs, schedule.total_tardiness))


def job(name, hours=1, due=23, **fields):
    return Job(name, name[0].upper(), hours * HOUR, due * HOUR, **fields)


def morning(jobs, machines="m", **lanes):
    """A day from 06:00, and its plan with each machine's jobs back to back."""
    day = Instance([Machine(name, available_from=6 * HOUR) for name in machines], jobs, capacity=lanes.pop("places", 9))
    lengths, rows = {line.id: line.duration for line in jobs}, []
    for machine, names in (lanes or {"m": " ".join(lengths)}).items():
        time = 6 * HOUR
        for name in names.split():
            rows.append(Assignment(name, machine, time, time := time + lengths[name]))
    return day, Schedule(tuple(rows), total_tardiness(day, rows)).made_for(day)


def hours(schedule):
    return {row.id: (row.machine, row.start / HOUR, row.end / HOUR) for row in schedule.jobs}


def without(day, *names):
    return replace(day, jobs=[line for line in day.jobs if line.id not in names])


def plus(day, *jobs):
    return replace(day, jobs=[*day.jobs, *jobs])


@pytest.mark.parametrize("config", ["default", "table2-2"])
def test_replans_keep_the_past_and_pass_the_checker(config):
    for seed in range(40 if config == "default" else 8):
        rng, day = random.Random(seed), floor_instance(seed, jobs=14)
        plan, now = solve(day, iterations=1).schedule, -10
        for turn in range(2):
            now += rng.choice([0, 10, 17.5, 30, 60])
            started = {row.id: row for row in plan.jobs if row.start < now}
            rush = replace(rng.choice(day.jobs), id=f"rush{turn}", order=f"rush{turn}", due=now)
            waiting = [line for line in day.jobs if line.id not in started and rng.random() < 0.8]
            later = [replace(line, duration=rng.choice([line.duration, 4]), due=line.due - 5) for line in waiting]
            day = replace(day, jobs=[*(line for line in day.jobs if line.id in started), *later, rush])
            stops = [f"{rng.choice(day.machines).id} for 12"] * rng.randint(0, 1)
            plan = replan(day, plan, now, config=config, stops=stops)
            assert strictly(day, plan) == [], seed
            for row in plan.jobs:
                old = started.get(row.id)
                assert (row.machine, row.start) == (old.machine, old.start) if old else row.start >= now, seed


def test_any_report_from_the_floor_gives_a_plan_that_holds_from_now_on(tmp_path):
    for seed in range(60):
        rng, day = random.Random(seed), floor_instance(seed, jobs=14)
        plan, now = solve(day, iterations=1).schedule, 0
        for _ in range(3):
            now += rng.choice([0, 5, 12.5, 30])
            jobs = [
                replace(j, duration=rng.choice([j.duration, 9]), order=rng.choice([j.order] * 9 + ["o0"]))
                for j in day.jobs
            ]
            day = replace(day, jobs=[j for j in jobs if rng.random() < 0.85], capacity=rng.choice([day.capacity, 1, 2]))
            done = rng.choice([None, {line.id for line in day.jobs if rng.random() < 0.3}])
            stops = [f"{rng.choice(day.machines).id} from {now - rng.choice([0, 4, -4])} for 12"] * rng.randint(0, 1)
            plan = replan(day, plan, now, done=done, stops=stops, running=rng.choice([None, "restart"]))
            write_plan(day, plan, tmp_path / "plan.json")
            stored = read_schedule(tmp_path / "plan.json")
            assert (stored.jobs, stored.revision, violations(day, stored)) == (plan.jobs, plan.revision, []), seed
            assert all(row.end <= now for row in plan.jobs if row.id in (done or ())), seed


def test_an_unchanged_day_moves_nothing_unless_it_gains():
    gains = []
    for seed in range(30):
        day = floor_instance(seed, jobs=20)
        plan = solve(day, "table2-3", iterations=1).schedule
        new = replan(day, plan, random.Random(seed).choice([-20, 10, 30, 10_000]))
        gains.append(new.total_tardiness < plan.total_tardiness)
        assert gains[-1] or new.jobs == plan.jobs
    assert any(gains) and not all(gains)


def test_a_line_that_left_the_export_keeps_its_pallet_and_its_setup():
    day, plan = morning([job("a1", attributes={"x": "1"}), job("a2", attributes={"x": "2"})], places=1)
    day = replace(day, setups=[SetupRule("x", HOUR / 2)])
    day = plus(without(day, "a1"), job("r", due=8, attributes={"x": "2"}))
    new = replan(day, plan, "07:00")
    assert hours(new) == {"a2": ("m", 7.5, 8.5), "r": ("m", 8.5, 9.5)}
    assert hours(replan(day, new, "07:10")) == hours(new)
    jumped = replace(new, jobs=(Assignment("r", "m", 27000, 30600), Assignment("a2", "m", 30600, 34200)))
    assert "over the capacity" in violations(day, jumped)[0]


def test_a_plan_of_ids_alone_has_its_open_pallet_assumed_or_named(caplog):
    folder = DATA / "floor" / "replan-open-pallet"
    day, plan = read(folder / "jobs.csv"), read_schedule(folder / "morning.json")
    new = replan(day, plan, "07:00")
    assert (hours(new)["4"], new.total_tardiness, strictly(day, new)) == (("A", 8, 8.5), 1800, [])
    assert "Assuming 'S1' to hold a pallet place" in caplog.text
    assert replan(day, new, "07:00").jobs == new.jobs and Plan.of(day, new).peak_pallets == 1
    assert hours(replan(day, plan, "07:00", open_orders=[]))["4"] == ("A", 7, 7.5)
    assert hours(replan(day, plan, "07:00", open_orders=["S2"]))["3"] == ("A", 7, 8)


def test_a_started_line_that_is_cancelled_or_takes_longer():
    day, plan = morning([job("a", 2), job("b", due=8)])
    assert hours(replan(without(day, "a"), plan, "06:30")) == {"b": ("m", 6.5, 7.5)}
    longer = replace(day, jobs=[job("a", 3), day.jobs[1]])
    assert hours(replan(longer, plan, "06:30")) == {"a": ("m", 6, 9), "b": ("m", 9, 10)}
    assert hours(replan(longer, plan, "08:30")) == {"b": ("m", 8, 9), "a": ("m", 9, 10)}  # Only the increase is left.


def test_a_stopped_machine_pauses_or_restarts_its_job():
    day, plan = morning([job("a", 2, due=9), job("b")], "mn", m="a", n="b")
    paused, restarted = {"a": ("m", 6, 11), "b": ("n", 6, 7)}, {"a": ("n", 7, 9), "b": ("n", 6, 7)}
    new = replan(day, plan, "07:00", stops=["m until 10:00"])
    assert hours(new) == hours(replan(day, new, "08:00")) == paused
    assert hours(replan(day, new, "08:00", stops=["M until now"]))["a"] == ("m", 6, 9)
    assert hours(replan(day, plan, "07:00", stops=["m for 3h"], running="restart")) == restarted
    assert hours(replan(day, plan, "07:00", stops=["m"])) == restarted
    assert "cannot pause" in refusal(replan, day, plan, "07:00", stops=["m"], running="pause")
    # The same by the shop file: an outage, and a machine that is struck out.
    out = replace(day, machines=[replace(day.machines[0], breaks=((7 * HOUR, 10 * HOUR),)), day.machines[1]])
    assert hours(replan(out, plan, "07:00")) == paused
    assert hours(replan(out, plan, "07:00", running="restart")) == restarted
    assert hours(replan(replace(day, machines=day.machines[1:]), plan, "07:00")) == restarted


def test_jobs_that_a_stopped_machine_could_not_begin_are_planned_again():
    day, plan = morning([job("a"), job("b"), job("c", machines=("m",))], "mn", m="a b c")
    new = replan(day, plan, "08:30", stops=["m from 07:00 until 12:00"])
    assert hours(new) == {"a": ("m", 6, 7), "b": ("m", 12, 13), "c": ("m", 13, 14)}
    assert replan(day, plan, "07:00", stops=["m"]).left_out == {"c": "no machine"}


def test_a_report_of_finished_lines_overrules_the_plan():
    day, plan = morning([job(name) for name in "abcd"])
    assert hours(replan(day, plan, "07:30", done={"a"})) == hours(plan)
    behind = hours(replan(day, plan, "07:30", done=()))
    assert [behind[name][1] for name in "abcd"] == [7.5, 8.5, 9.5, 10.5]
    swapped = replan(day, plan, "07:00", done={"d"})
    assert (hours(swapped)["d"], hours(swapped)["a"], strictly(day, swapped)) == (("m", 6, 7), ("m", 7, 8), [])
    assert hours(replan(day, plan, "06:30", done={"a"}))["a"] == ("m", 6, 6.5)


def test_under_a_lower_limit_no_pallet_opens_until_enough_have_closed():
    day, plan = morning([job(name) for name in ("a1", "b1", "c1", "a2", "b2", "c2")], "mn", m="a1 b1 c1 a2 b2 c2")
    day = plus(replace(day, capacity=2), job("r", due=9))
    new = replan(day, plan, "09:00")
    assert dict(open_orders(day, new.jobs))[hours(new)["r"][1] * HOUR] == 2


def test_row_numbers_are_matched_by_content(load):
    shop = 'capacity = 1\n[[machines]]\nid = "m"\navailable_from = "06:00"\n[table]\nnumber_jobs = true'
    day = load("order,due,duration\nA,08:00,1h\nA,08:00,1h\nB,12:00,2h\n", shop)
    plan = solve(day, iterations=1).schedule
    noon = load("order,due,duration\nA,08:00,1h\nB,12:00,2h\nR,07:30,30min\n", shop)
    assert hours(replan(noon, plan, "07:00")) == {
        "row 2": ("m", 7, 8),
        "row 4": ("m", 8, 8.5),
        "row 3": ("m", 8.5, 10.5),
    }
    assert "named by row number" in refusal(replan, noon, replace(plan, lines=()), "07:00")


def test_ids_that_no_longer_repeat_are_still_matched(load):
    plan = solve(load("job,order,due,duration\n10,A,07:00,1h\n10,B,12:00,2h\n"), iterations=1).schedule
    assert hours(replan(load("job,order,due,duration\n10,B,12:00,2h\n"), plan, "08:00")) == {"10": ("m", 7, 9)}


def test_the_present_on_another_date():
    day, plan = morning([job("a", 20), job("b", 10)])
    day = replace(day, date=dt.date(2026, 3, 4))
    plan = plan.made_for(day)
    for now in ("2026-03-05 01:00", "01:00 +1", 25 * HOUR, dt.datetime(2026, 3, 5, 1)):
        assert replan(day, plan, now).revision.now == 25 * HOUR
    assert '"03:00 +0" or "03:00 +1"' in refusal(replan, day, plan, "03:00")
    assert "itself made" in refusal(replan, day, replan(day, plan, "10:00"), "09:00")
    tomorrow = plus(replace(without(day, "a"), date=dt.date(2026, 3, 5)), job("c"))
    assert hours(replan(tomorrow, plan, "08:00")) == {"b": ("m", 2, 12), "c": ("m", 12, 13)}
    assert hours(replan(tomorrow, plan, "08:00", stops=["m for 1h"]))["b"] == ("m", 2, 13)


@pytest.mark.parametrize(
    ("now", "options", "cause"),
    [
        ("noon", {}, "--now: 'noon' is not a time"),
        ("2026-03-04 10:00", {}, "this day has no date"),
        ("10:00", {"stops": ["x until 12:00"]}, "with a machine's id; expected one of m"),
        ("10:00", {"stops": ["m until lunch"]}, "--stop 'm until lunch': 'lunch' is not a time"),
        ("10:00", {"running": "wait"}, "pause or restart"),
        ("10:00", {"done": ["z"]}, "job 'z' is reported as done"),
        ("10:00", {"open_orders": ["Z"]}, "--open 'Z'"),
    ],
)
def test_bad_options_are_named(now, options, cause):
    assert cause in refusal(replan, *morning([job("a")]), now, **options)


def test_the_hand_outs_say_what_changed(tmp_path):
    day, plan = morning([job(name) for name in "abcdef"], "mn", m="a b c d e f")
    day = plus(without(day, "f"), job("r", due=9, machines=("m",)))
    day = replace(day, jobs=[replace(line, machines=("n",)) if line.id == "d" else line for line in day.jobs])
    new = replan(day, plan, "07:30")
    header, *rows = job_rows(Plan.of(day, new))
    statuses = {row[header.index("job")]: row[header.index("status")] for row in rows}
    assert statuses == {"a": "done", "b": "running", "r": "new", "c": "shifted", "d": "moved", "e": ""}
    assert dict(summary_rows(Plan.of(day, new)))["Changes"] == "1 new, 1 cancelled, 1 moved, 1 only shifted in time"
    for suffix in ("json", "xlsx", "png"):
        write_plan(day, new, tmp_path / f"plan.{suffix}")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 4
    assert "is a replan" in refusal(solve, day, start=new)


@pytest.mark.parametrize(
    ("starts", "moved"),
    [({"a": 0, "c": 9, "b": 12}, "c"), ({"b": 9, "a": 12, "c": 21}, "a"), ({"c": 0, "b": 10, "a": 20}, "ca")],
)
def test_of_jobs_that_swap_the_one_that_keeps_near_its_time_has_not_moved(starts, moved):
    old = {name: Assignment(name, "m", start, start + 1) for name, start in zip("abc", (0, 10, 20), strict=True)}
    rows = tuple(Assignment(name, "m", start, start + 1) for name, start in starts.items())
    changes = Changes(Schedule(rows, 0, revision=Revision(0, before=tuple(old[r.id] for r in rows if r != old[r.id]))))
    assert "".join(row.id for row in rows if changes.status(row) == "moved") == moved


def test_ctrl_c_after_the_search_keeps_the_plan(monkeypatch):
    check = remainder.checked
    monkeypatch.setattr(remainder, "checked", lambda *given: (signal.raise_signal(signal.SIGINT), check(*given))[1])
    result = any_replan(*morning([job("a"), job("b", due=7)]), "06:00", iterations=5)
    assert (result.interrupted, hours(result.schedule)["b"]) == (True, ("m", 6, 7))


def test_another_shops_plan_is_refused():
    day, plan = morning([job("a")])[0], morning([job("z")], "n", n="z")[1]
    assert "none of its jobs or machines" in refusal(replan, day, plan, "07:00")


def test_work_beyond_the_hours_that_were_laid_out_is_pointed_out(load):
    day = load("job,order,due,duration\n1,A,12:00,1h\n", 'hours = ["06:00", "14:00"]\n[[machines]]\nid = "m"')
    plan, known = solve(day, iterations=1).schedule, max(end for _, end in day.machines[0].breaks)
    inside, beyond = (replan(day, plan, "06:00", stops=[f"m until {end}"]) for end in (known - DAY, known + HOUR))
    assert list(plan_warnings(Plan.of(day, inside))) == []
    assert "list a long stop under outages" in " ".join(plan_warnings(Plan.of(day, beyond)))


@pytest.mark.parametrize(("date", "elapsed"), [(dt.date(2026, 3, 29), 9), (dt.date(2026, 10, 25), 11)])
def test_the_present_is_read_on_the_wall_clock_when_that_has_changed(date, elapsed):
    day, plan = morning([job("a", 10)])
    day = replace(day, date=date, timezone="Europe/Berlin")
    assert replan(day, plan.made_for(day), "10:00").revision.now == elapsed * HOUR


def test_by_order_a_started_line_has_paid_its_weighted_lateness():
    """a1 costs 10 hours, so a2 may be up to that late for nothing, and b goes first."""
    day, plan = morning([job("a1", due=6, weight=10), job("a2", due=6, weight=2), job("b", due=8)])
    new = replan(replace(day, objective="orders"), plan, "07:00")
    assert (hours(new)["b"], new.total_tardiness) == (("m", 7, 8), 10 * HOUR)


def test_a_job_that_ends_just_now_is_done():
    day, plan = morning([job("a"), job("b")])
    assert [line.status for line in Plan.of(day, replan(day, plan, "07:00")).jobs] == ["done", ""]
