"""No minute of work is lost from one plan to the next, whenever and however the floor tells of it."""

import csv
import random
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from gcsched import Schedule, read, read_progress, read_schedule, replan, solve, sweep_capacity, violations
from tests.cases import edit, replan_at, times
from tests.support import floor_instance

HOUR = 3600
MORNING = "solve morning.csv --out am.json"
DAY = "solve day.csv --out am.json"
MONDAY = "solve week.csv --date 2026-03-02 --out am.json"
TWO_MACHINES = ('id = "A"', 'id = "A"\n[[machines]]\nid = "B"')


def hours(path="out.json"):
    """The hours that are ordered, reported done, assumed done, planned and cancelled."""
    accounts = read_schedule(path).accounts
    amounts = ("ordered", "reported", "assumed", "planned", "cancelled")
    return tuple(sum(getattr(account, name) for account in accounts) / HOUR for name in amounts)


def machines(path="out.json"):
    return {row.id: row.machine for row in read_schedule(path).jobs}


@pytest.mark.parametrize("now", ["07:00", "08:30", "11:00"])
def test_a_line_that_is_raised_after_it_was_made_gets_the_increase(case, now):
    run = case("grown-line-lost", MORNING)
    assert "raised after it was made" in run(replan_at(now, table="raised.csv"))
    (row,) = (row for row in read_schedule("out.json").jobs if row.id == "a")
    assert row.end - row.start == 2 * HOUR and row.start >= int(now[:2]) * HOUR
    run(replan_at(now, table="raised.csv", plan="out.json"))
    assert times("next.json") == times() and hours("next.json") == hours() and hours()[0] == 5


def test_a_quantity_that_is_raised_beside_what_was_made(case):
    run = case("remaining-quantity")
    Path("pm.csv").write_text("job,order,due,pieces,Qty done\nJ1,O1,10:00,300,240\nJ2,O2,11:00,60,30\n")
    run(replan_at("10:30"))
    assert (times(), hours()) == ({"J2": "10:00-11:00", "J1": "11:00-12:00"}, (6, 4.5, 0, 1.5, 0))


@pytest.mark.parametrize("form", ["history", "no ids", "own file", "own file with dates", "same content"])
def test_tuesday_may_reuse_mondays_ids(case, form):
    run = case("next-day-same-ids", "convert week.csv --date 2026-03-02 --out day.json")
    if form == "no ids":
        edit("week.csv", "job,", "note,")
        edit("shop.toml", '"A"', '"A"\n[table]\nnumber_jobs = true')
    if form in ("no ids", "same content"):
        edit("week.csv", "02,1,Route North,09:00,1h", "02,1,Route North,09:00,2h")
    run(MONDAY)
    if form.startswith("own file"):
        due = "2026-03-03 " if "dates" in form else ""
        rows = [line.split(",") for line in Path("week.csv").read_text().splitlines() if "03-03" in line]
        Path("week.csv").write_text(
            "job,order,due,duration\n" + "".join(f"{r[1]},{r[2]},{due}{r[3]},{r[4]}\n" for r in rows)
        )
    run(replan_at("06:00", "--date 2026-03-03", "week.csv"))
    assert hours()[3:] == (4.5, 0) and max(times().values()).endswith("10:30")
    run(replan_at("09:00", table="week.csv", plan="out.json"))
    assert times("next.json") == times() and hours("next.json")[3] == 1.5


def test_reused_order_names_hold_no_pallet_from_the_day_before(case):
    run = case("next-day-same-ids", MONDAY)
    edit("shop.toml", "hours", "capacity = 1\nhours")
    edit("week.csv", "Route East,12:00", "Route East,07:00")
    assert "Most pallets open   1" in run(replan_at("06:00", "--date 2026-03-03", "week.csv"))
    assert times()["3"] == "06:00-07:00"


def test_a_carried_over_line_and_todays_line_of_its_id_are_both_planned(case):
    run = case("next-day-same-ids", "convert week.csv --date 2026-03-02 --out day.json")
    edit("week.csv", "11:00,1h", "11:00,9h")
    run(MONDAY)
    run(replan_at("06:00", "--date 2026-03-03", "week.csv"))
    assert times()["2 (2026-03-02)"].endswith("08:00") and hours() == (14.5, 0, 8, 6.5, 0)
    assert "keeps every rule" in run("check week.csv out.json")


@pytest.mark.parametrize(("until", "planned"), [("12:00", 4.5), ("13:00", 5), ("14:00", 6)])
def test_mondays_stop_may_be_reported_on_tuesday(case, until, planned):
    run = case("next-day-same-ids", MONDAY)
    run(replan_at("06:00", f"--date 2026-03-03 --stop 'A from 2026-03-02 06:30 until {until}'", "week.csv"))
    assert hours() == (6.5, 0, 6.5 - planned, planned, 0)
    assert "keeps every rule" in run("check week.csv out.json")


@pytest.mark.parametrize(("until", "planned"), [("12:00", 4.5), ("13:00", 5), ("14:00", 6)])
def test_mondays_stop_may_be_reported_after_tuesdays_first_replan(case, until, planned):
    run = case("next-day-same-ids", MONDAY)
    run("replan week.csv --plan am.json --date 2026-03-03 --now 06:00 --out early.json")
    run(replan_at("06:00", f"--stop 'A from 2026-03-02 06:30 until {until}'", "week.csv", "early.json"))
    assert hours() == (6.5, 0, 6.5 - planned, planned, 0)
    assert "keeps every rule" in run("check week.csv out.json")
    run(replan_at("06:00", table="week.csv", plan="out.json"))
    assert times("next.json") == times() and hours("next.json") == hours()


@pytest.mark.parametrize(("heading", "due"), [("due", "2026-03-03 09:00"), ("date,due", "2026-03-03,09:00")])
def test_tuesdays_export_is_not_replanned_on_monday(case, heading, due):
    run = case("next-day-same-ids", MONDAY)
    Path("pm.csv").write_text(f"job,order,{heading},duration\n1,Route North,{due},1h\n")
    assert 'Give --date for that day, or write --now "2026-03-02 08:00"' in run(replan_at("08:00"), status=2)
    run(replan_at("08:00", "--date 2026-03-03"))
    assert times() == {"1": "08:00-09:00"}


def test_an_old_mark_of_done_does_not_cover_a_raise(case):
    run = case("grown-line-lost", MORNING)
    Path("pm.csv").write_text("job,order,due,duration,done\na,S1,08:00,1h,x\nb,S2,09:00,1h,\nc,S3,10:00,1h,\n")
    run(replan_at("07:00"))
    edit("pm.csv", "1h,x", "3h,x")
    assert "raised after it was made" in run(replan_at("07:00", plan="out.json"))
    assert hours("next.json") == (5, 1, 0, 4, 0)
    assert "the increase counts as made" in run(replan_at("07:00"))


def test_a_count_of_pieces_covers_a_raise(case):
    run = case("status-beside-quantity", DAY)
    edit("day.csv", "100,80", "300,300")
    run(replan_at("06:30", table="day.csv"))
    assert hours() == (4, 3, 0.5, 0.5, 0)


def test_a_table_in_which_all_is_done_is_planned_only_as_a_day_of_a_history(case):
    run = case("status-beside-quantity", DAY)
    edit("day.csv", "Open", "Closed")
    assert "nothing is left to plan" in run(DAY, status=2)
    rows = "".join(f"2026-03-0{day},a,S1,08:00,1h,Shipped\n" for day in (2, 3))
    Path("week.csv").write_text(f"date,job,order,due,duration,Status\n{rows}")
    assert "as a past day" in run(MONDAY)


def test_a_line_that_was_done_before_mondays_plan_is_not_tuesdays(case):
    run = case("solve-open-pallet", "solve day.csv --date 2026-03-02 --out am.json")
    Path("tue.csv").write_text("job,order,due,duration\na,S1,13:00,1h\n")
    run(replan_at("06:00", "--date 2026-03-03", "tue.csv"))
    assert times() == {"a": "06:00-07:00"}


def test_an_export_that_drops_finished_lines_has_the_others_planned(case):
    run = case("open-export-taken-done", MORNING)
    assert "--no-unfinished" in run(replan_at("09:10", table="open.csv"))
    assert (times()["b"], hours()) == ("09:10-10:10", (4, 1, 0, 3, 0))
    run(replan_at("10:30", table="open.csv", plan="out.json"))
    assert hours("next.json") == (4, 1, 0, 3, 0)
    assert "Assumed done        2 jobs" in run(replan_at("09:10", "--no-unfinished", "open.csv"))


def test_a_line_that_leaves_from_the_middle_of_the_list_needs_a_word(case):
    run = case("open-export-taken-done", MORNING)
    edit("open.csv", "b,S2,09:00", "a,S1,08:00")
    assert "set unfinished = true under [table]" in run(replan_at("09:10", table="open.csv"), status=2)
    edit("shop.toml", '"A"', '"A"\n[table]\nunfinished = true')
    run(replan_at("09:10", table="open.csv"))
    assert times().keys() == {"a", "c", "d"} and hours()[3] == 3


def test_a_line_marked_cancelled_counts_as_cancelled_though_its_time_has_passed(case):
    run = case("work-in-progress-word", MORNING)
    edit("later.csv", "Work In Progress", "Cancelled")
    assert "1 cancelled" in run(replan_at("08:00", table="later.csv"))
    assert hours() == (3, 0, 0, 1, 2)


@pytest.mark.parametrize("is_named", [True, False])
def test_work_in_progress_keeps_its_start(case, is_named):
    run = case("work-in-progress-word", MORNING)
    if not is_named:
        Path("shop.toml").write_text(Path("shop.toml").read_text().partition("[columns]")[0])
    run(replan_at("08:10", table="later.csv"))
    assert times()["a"] == "06:00-08:22"


def test_a_line_that_was_closed_short_is_not_planned(case):
    case("status-beside-quantity", DAY)
    assert times("am.json") == {"b": "06:00-07:00"}


def test_a_setups_value_in_another_case_is_the_same_also_in_a_replan(case):
    run = case("setup-value-case", DAY)
    assert times("am.json") == {"a": "06:00-07:00", "b": "07:00-08:00", "c": "09:00-10:00"}
    Path("pm.csv").write_text("job,order,film,due,duration\nB,s2,FOIL,08:05,1h\nC,s3,CLEAR,09:10,1h\n")
    assert "Changes             none" in run(replan_at("07:30"))


@pytest.mark.parametrize(
    "stop", ["A from 06:30 until 08:00", "a from 6:30 for 90min", "A since 06:30 till 8:00 AM", "outage"]
)
@pytest.mark.parametrize("has_replanned", [False, True])
def test_a_stop_counts_whenever_it_is_reported(case, stop, has_replanned):
    run = case("past-stop-ignored", DAY)
    if has_replanned:
        run("replan day.csv --plan am.json --now 08:15 --out early.json")
    if stop == "outage":
        edit("shop.toml", '"A"', '"A"\noutages = [["06:30", "08:00"]]')
    option = "" if stop == "outage" else f"--stop '{stop}'"
    printed = run(replan_at("08:30", option, "day.csv", "early.json" if has_replanned else "am.json"))
    assert times() == {"a": "06:00-09:30", "b": "09:30-11:30"} and hours() == (4, 0, 1, 3, 0)
    assert stop == "outage" or "Stopped             A from 06:30 until 08:00" in printed
    run(replan_at("08:45", option, "day.csv", "out.json"))
    assert times("next.json") == times()


def test_a_late_stop_does_not_undo_what_the_floor_has_reported(case):
    run = case("past-stop-ignored", DAY)
    Path("pm.csv").write_text("job,order,due,duration,done\na,S1,08:00,2h,75%\nb,S2,10:00,2h,\n")
    run(replan_at("08:00"))
    run(replan_at("08:15", "--stop 'A from 06:30 until 07:00'", "day.csv", "out.json"))
    assert times("next.json")["a"] == "06:00-08:30" and hours("next.json")[1:3] == (1.5, 0.25)


def test_a_late_stop_delays_the_order_that_waits_for_its_pallet_place():
    for seed in range(60):
        rng = random.Random(seed)
        day = replace(floor_instance(seed, jobs=14), capacity=rng.randint(1, 2))
        start = rng.randint(0, 30)
        stop = f"{rng.choice(day.machines).id} from {start} until {start + rng.randint(1, 25)}"
        new = replan(day, solve(day, iterations=1).schedule, 60, stops=[stop], iterations=1).schedule
        assert violations(new.amend(day), Schedule(new.jobs, new.total_tardiness)) == [], seed


@pytest.mark.parametrize(
    ("option", "end"),
    [
        ("--stop 'A from 07:00 until 08:00'", "09:00"),
        ("--withdraw-stop A", "08:00"),
        ("--withdraw-stop 'a at 07:00' --stop 'A from 06:05 until 06:20'", "08:15"),
        ("--stop 'A from 08:05 until 08:20'", "09:45"),
        ("--stop 'A until 08:20'", "09:50"),
    ],
)
def test_a_stop_can_be_moved_withdrawn_or_added_to(case, option, end):
    run = case("past-stop-ignored", DAY)
    run(replan_at("07:00", "--stop 'A from 06:30 until 08:00'", "day.csv"))
    run(replan_at("08:30", option, "day.csv", "out.json"))
    assert times("next.json")["a"] == f"06:00-{end}"


@pytest.mark.parametrize(
    ("now", "option", "cause"),
    [
        ("08:30", "--stop 'A until 08:20'", '"from ... until 08:20" for today, or "until 08:20 +1" for tomorrow'),
        ("20:00", "--stop 'A from 07:00 for 1h'", '"from 07:00 +0" for today'),
        ("08:30", "--withdraw-stop A", "no such stops"),
        ("08:30", "--pin 'z on A'", "no job 'z'"),
        ("08:30", "--pin 'b on Z'", "no machine 'Z'"),
        ("08:30", "--started b", 'write "JOB on MACHINE"'),
    ],
)
def test_what_has_two_readings_or_none_is_refused(case, now, option, cause):
    assert cause in case("past-stop-ignored", DAY)(replan_at(now, option, "day.csv"), status=2)


def test_until_the_start_of_the_shift_means_tomorrow(case):
    assert "until 06:00 +1" in case("past-stop-ignored", DAY)(replan_at("08:30", "--stop 'A until 06:00'", "day.csv"))


def test_a_pin_holds_in_later_replans_until_it_is_released(case):
    run = case("past-stop-ignored", "convert day.csv --out day.json")
    edit("shop.toml", *TWO_MACHINES)
    edit("day.csv", "10:00", "09:00")
    assert "Pinned" in run("solve day.csv --pin 'a on B' --pin 'B on b' --out am.json")
    run(replan_at("06:30", table="day.csv"))
    assert machines() == {"a": "B", "b": "B"}
    assert "--started" in run(replan_at("06:30", "--pin 'a on A'", "day.csv"), status=2)
    run(replan_at("06:30", "--pin 'b on any'", "day.csv", "out.json"))
    assert machines("next.json") == {"a": "B", "b": "A"}


@pytest.mark.parametrize(("option", "span"), [("'a on B'", "06:00-08:00"), ("'a on b since 06:20'", "06:20-08:20")])
def test_a_job_may_really_run_on_another_machine(case, option, span):
    run = case("past-stop-ignored", DAY)
    edit("shop.toml", *TWO_MACHINES)
    run(replan_at("07:00", f"--started {option}", "day.csv"))
    assert (machines(), times()) == ({"a": "B", "b": "A"}, {"a": span, "b": "07:00-09:00"})


def test_the_table_may_say_that_a_job_runs_on_another_machine(case):
    run = case("past-stop-ignored", DAY)
    edit("shop.toml", *TWO_MACHINES)
    for status, span in (("In progress", "06:00-08:00"), ("Open", "07:00-09:00")):
        Path("pm.csv").write_text(f"job,order,due,duration,Status,Machine\na,S1,08:00,2h,{status},B\nb,S2,10:00,2h,,A")
        run(replan_at("07:00"))
        assert (machines()["a"], times()["a"]) == ("B", span)


def test_the_hand_outs_keep_reported_and_assumed_work_apart(case):
    run = case("grown-line-lost", MORNING)
    Path("pm.csv").write_text("job,order,due,duration,done\na,S1,08:00,1h,x\nb,S2,09:00,1h,\nc,S3,10:00,1h,\n")
    run(replan_at("07:00"))
    printed = run(replan_at("08:30", "--out out.csv --out out.xlsx", "morning.csv", "out.json"))
    assert "3 h 00 min ordered: 1 h 00 min reported done, 1 h 30 min assumed done, 30 min 00 s planned" in printed
    rows = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["evidence"] for row in rows] == ["reported", "assumed", ""]
    last = list(openpyxl.load_workbook("out.xlsx")["Work"].values)[-1]
    assert [amount.total_seconds() for amount in last[2:]] == [3600, 0, 1800, 1800, 0]


@pytest.mark.parametrize("mark", ["yes", "50%", "in progress"])
@pytest.mark.parametrize("config", ["default", "table2-1"])
def test_a_half_packed_order_holds_its_pallet_in_solve(case, mark, config):
    run = case("solve-open-pallet", "convert day.csv --out day.json")
    edit("day.csv", "yes", mark)
    run(f"solve day.csv --config {config} --out am.json")
    assert max(times("am.json"), key=times("am.json").get) == "c"
    run(replan_at("06:00", table="day.csv"))
    assert times()["c"] == times("am.json")["c"]


def test_the_checker_and_the_sweep_count_a_half_packed_pallet(case):
    case("solve-open-pallet", DAY)
    day, done = read_progress("day.csv")
    plan = read_schedule("am.json")
    swapped = tuple(replace(row, id=name) for row, name in zip(plan.jobs, "cb", strict=True))
    assert "over the capacity" in violations(day, replace(plan, jobs=swapped, total_tardiness=0))[0]
    assert [point.total_tardiness for point in sweep_capacity(day, [1, 2], done=done, iterations=2).points] == [HOUR, 0]


def test_with_more_half_packed_orders_than_places_no_other_opens_until_enough_have_closed():
    for seed in range(30):
        day = replace(floor_instance(seed, jobs=14), capacity=1 + seed % 2)
        plan = solve(day, done={job.id for job in day.jobs[::3]}, iterations=1).schedule
        rest = plan.amend(day)
        orders = {job.id: job.order for job in rest.jobs}
        for row in (row for row in plan.jobs if orders[row.id] not in plan.held and row.start < row.end):
            held = {orders[x.id] for x in plan.jobs if orders[x.id] in plan.held and x.end > row.start}
            assert len(held) < day.capacity, seed


@pytest.mark.parametrize(
    ("shop_hours", "own", "ends"),
    [
        ('["06:00", "10:00"]', '["07:00", "15:00"]', 10),
        ('["06:00", "10:00"]', '{ mon-fri = ["05:00", "13:00"] }', 10),
        ('["06:00", "16:00"]', '["14:00", "22:00"]', 22),
        ('["06:00", "16:00"]', '["07:00", "15:00"]', 15),
        ('["06:00", "10:00"]', '["07:00", "15:00"]\nhours_on = { 2026-12-24 = ["07:00", "12:00"] }', 12),
    ],
)
def test_the_shops_short_day_holds_for_every_machine_and_its_overtime_does_not(case, shop_hours, own, ends):
    case("short-day-own-hours", DAY)
    edit("shop.toml", '["06:00", "10:00"]', shop_hours)
    edit("shop.toml", '["07:00", "15:00"]', own)
    assert read("day.csv").machines[1].breaks[0][0] == ends * HOUR


def test_a_dated_plan_takes_the_computers_time_zone_and_keeps_it(case, computer):
    command = "solve weekend.csv --date 2026-03-27 --out am.json"
    run = case("dst-weekend-no-note", command)
    assert 'set timezone = "Europe/Berlin"' in run(command)
    computer("Europe/Berlin")
    printed = run(command)
    assert "(3600 s)" in printed and "Fri 00:00:00 to Sun 13:00:00 +2" in printed
    computer("Asia/Tokyo")
    assert "(3600 s)" in run(replan_at("10:00", table="weekend.csv"))
    assert read_schedule("out.json").timezone == "Europe/Berlin"
    assert "clocks" not in run(command)


def test_a_plan_with_no_time_zone_stays_valid_through_a_clock_change(case, computer):
    computer(None)
    run = case("dst-weekend-no-note", "solve weekend.csv --date 2026-03-27 --out am.json")
    computer("Europe/Berlin")
    assert "keeps every rule" in run("check weekend.csv am.json")


@pytest.mark.parametrize(("due", "hour"), [("08:00Z", 9), ("08:00-05:00", 8)])
def test_only_utc_is_converted_to_the_computers_zone(load, computer, due, hour):
    computer("Europe/Berlin")
    assert load(f"job,order,due,duration\n1,S1,2026-03-04T{due},600").jobs[0].due == hour * HOUR


def test_a_week_of_standing_orders_with_a_status_column(case):
    run = case("next-day-same-ids", MONDAY)
    edit("shop.toml", "hours", "capacity = 1\nhours")
    for today in range(3, 6):
        rows = [
            f"2026-03-0{day},10,{order},12:00,1h,{'Completed' if day < today else 'Open'}\n"
            for day in range(2, 6)
            for order in ("North", "South")
        ]
        Path("week.csv").write_text("date,job,order,due,duration,Status\n" + "".join(rows))
        if today == 3:
            Path("monday.csv").write_text(Path("week.csv").read_text().replace("Completed", "Open"))
            run("solve monday.csv --date 2026-03-02 --out day2.json")
        stop = "--stop 'A from 2026-03-02 06:00 until 14:00'" if today == 3 else ""
        options = f"--date 2026-03-0{today} --now 06:00 {stop} --out day{today}.json"
        assert "Most pallets open   1" in run(f"replan week.csv --plan day{today - 1}.json {options}")
    assert hours("day5.json") == (8, 6, 0, 2, 0)


def test_the_parts_of_the_account_add_up_as_they_are_shown(case):
    run = case("grown-line-lost", MORNING)
    Path("pm.csv").write_text("job,order,due,duration,done\na,S1,12:00,8255,x\nb,S2,18:00,15155,\n")
    assert "6 h 30 min ordered: 2 h 18 min reported done, 4 h 12 min planned" in run("solve pm.csv")
