"""Days and replans as a planner types them, each in several spellings."""

import datetime as dt
from pathlib import Path

import openpyxl
import pytest

from gcsched import read_schedule
from tests.cases import edit, replan_at, times


def test_one_changeover_where_one_is_enough(case):
    run = case("needless-setups")
    printed = run("solve am.csv --out out.json")
    assert "0 s, proven optimal in tardiness" in printed and "06:00:00 to 10:30:00" in printed
    assert "Setup time          30 min" in printed
    assert "06:00:00 to 13:30:00" in run("solve am.csv --first-plan")


def test_setups_are_saved_where_a_part_of_the_day_is_late(case):
    run = case("needless-setups")
    edit("am.csv", "J0,O0,foil,14:00", "J0,O0,foil,06:10")
    printed = run("solve am.csv")
    assert "(1200 s)" in printed and "Setup time          30 min" in printed


def test_no_setup_lies_before_the_present(case):
    run = case("setup-before-now")
    assert "(1200 s)" in run(replan_at("10:00"))
    assert times()["R"] == "10:30-10:50"
    run(replan_at("10:10", plan="out.json"))
    assert times("next.json")["R"] == "10:30-10:50"


def test_a_setup_under_way_is_finished_first(case):
    run = case("changeover-under-way")
    assert "A first finishes the setup for job J2, until 08:30" in run(replan_at("08:25"))
    assert times()["R"] == "09:00-09:20"
    edit("pm.csv", "J2,O2,clear,12:00,1h\n", "")
    run(replan_at("08:25"))
    assert times()["R"] == "09:00-09:20"
    run(replan_at("08:00"))
    assert times()["R"] == "08:00-08:20"


@pytest.mark.parametrize("now", ["06:10 +1", "05:50 +1", "17:00"])
@pytest.mark.parametrize(("first", "second"), [("7h", "13:00-15:00"), ("8h", "14:00-16:00")])
def test_finished_work_keeps_its_times_when_overtime_is_taken_out_again(case, now, first, second):
    run = case("overtime-reverted", "convert am.csv --out day.json")
    edit("am.csv", "13:00,7h", f"{second[:5]},{first}")
    run("solve am.csv --out am.json")
    run("replan am.csv --plan am.json --now 13:30 --shop overtime.toml --out pm.json")
    assert "2 jobs done, 0 running" in run(replan_at(now, table="am.csv", plan="pm.json"))
    assert (times()["J2"], read_schedule("out.json").total_tardiness) == (second, 0)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n\n", '\nhours_on = { 2026-03-04 = ["06:00", "16:00"] }\n'),
        ("\n\n", '\nholidays = [2026-03-04]\n[hours_on]\n"2026-03-04" = [["06:00", "14:00"], ["14:00", "16:00"]]\n'),
        ('"A"', '"A"\nhours_on = { 2026-03-04 = ["06:00", "16:00"] }'),
    ],
)
def test_hours_for_one_date(case, old, new):
    run = case("overtime-reverted")
    edit("shop.toml", old, new)
    run(replan_at("13:30", table="am.csv"))
    assert times()["J2"] == "13:00-15:00"
    assert "Carried over" in run("solve am.csv --date 2026-03-05")


@pytest.mark.parametrize("ids", [True, False])
def test_carried_over_work_stays_in_the_next_days_replan(case, ids):
    run = case("carried-over-lost", "convert week.csv --date 2026-03-02 --out day.json")
    if not ids:
        edit("week.csv", "job,", "note,")
        edit("shop.toml", "[columns]", "[table]\nnumber_jobs = true\n[columns]")
    run("solve week.csv --date 2026-03-02 --out am.json")
    run(replan_at("06:00", "--date 2026-03-03", "week.csv"))
    assert [span[-5:] for span in times().values()] == ["08:00", "10:00"]
    run(replan_at("07:00", table="week.csv", plan="out.json"))
    assert times("next.json") == times() and "keeps every rule" in run("check week.csv next.json")


def test_time_that_a_cancellation_frees_is_used(case):
    run = case("idle-after-cancel", "solve am.csv --date 2026-03-04 --out am.json")
    assert "1 cancelled" in run(replan_at("06:30"))
    assert times() == {"J2": "06:30-10:30"}


@pytest.mark.parametrize(
    "filler",
    [
        "1900-01-01 00:00",
        "1899-12-30",
        "01.01.1900",
        "1753-01-01",
        "0000-00-00",
        "9999-12-31",
        "NULL",
        "00000000",
    ],
)
def test_a_filler_date_does_not_finish_a_line(case, filler):
    run = case("done-filler-date")
    edit("pm.csv", "1900-01-01 00:00", filler)
    assert "1 job done, 1 running" in run(replan_at("07:30"))
    assert times() == times("am.json")


@pytest.mark.parametrize(
    ("mark", "end"),
    [
        ("in progress", "10:29"), ("Started", "10:29"), ("WIP", "10:29"), ("in Arbeit", "10:29"),
        ("50%", "12:05"), ("50 %", "12:05"), ("0.5", "12:05"), ('"0,5"', "12:05"),
        ("3/4", "11:05"), ("90 of 120", "11:05"),
    ],
)  # fmt: skip
def test_a_job_in_progress_stays_and_only_its_rest_is_planned(case, mark, end):
    run = case("in-progress-restarted")
    edit("pm.csv", "in progress", mark)
    run(replan_at("10:05"))
    assert times()["J1"] == f"06:00-{end}" and times()["J2"].startswith(end)
    assert "keeps every rule" in run("check pm.csv out.json")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Qty done", (100, 0)), ("Open quantity", (140, 60)), ("Produced qty", (100, "")), ("done", (100, 0))],
)
def test_quantities_report_progress(case, heading, cells):
    run = case("remaining-quantity")
    Path("pm.csv").write_text(
        f"job,order,due,pieces,{heading}\nJ1,O1,10:00,240,{cells[0]}\nJ2,O2,11:00,60,{cells[1]}\n"
    )
    assert "Partly done" in run(replan_at("07:50"))
    assert times() == {"J1": "06:00-10:10", "J2": "10:10-11:10"}
    assert "06:00:00 to 09:20:00" in run("solve pm.csv")


def test_a_share_is_that_of_now(case):
    run = case("in-progress-restarted")
    edit("pm.csv", "in progress", "50%")
    run(replan_at("09:00"))
    assert "no further than at the last plan" in run(replan_at("09:30", plan="out.json"))
    assert (times()["J1"], times("next.json")["J1"]) == ("06:00-11:00", "06:00-11:30")
    edit("pm.csv", "50%", "105%")
    assert "1 job done" in run(replan_at("09:30"))


@pytest.mark.parametrize("now", ["05:00", "06:10"])
def test_a_setup_goes_on_after_the_night(case, now):
    run = case("changeover-under-way")
    edit("am.csv", "08:00,2h\nJ2,O2,clear,12:00", "2026-03-04 22:00,950min\nJ2,O2,clear,2026-03-05 12:00")
    run("solve am.csv --date 2026-03-04 --out am.json")
    assert "Setup time          30 min" in run(replan_at(now, "--date 2026-03-05", "am.csv"))
    assert times()["J2"] == "06:20-07:20"


def test_an_export_of_open_quantities(case):
    run = case("remaining-quantity")
    for now, end in (("07:50", "10:00"), ("08:20", "10:30")):
        assert "read as the amount that is left" in run(replan_at(now, "--unfinished"))
        assert times()["J1"] == f"06:00-{end}"
        assert "if it is what is left, give --unfinished" in run(replan_at(now))
    assert "if it is what is left, give --unfinished" in run(replan_at("10:05"))


@pytest.mark.parametrize("by_flag", [True, False])
def test_a_line_whose_only_machine_stops_is_listed_and_the_rest_is_planned(case, by_flag):
    run = case("only-machine-stops")
    if not by_flag:
        edit("shop.toml", 'id = "A"', 'id = "A"\noutages = [["07:00"]]')
    printed = run(replan_at("07:00", "--stop A " * by_flag + "--out out.xlsx", "am.csv"))
    assert "no machine is left to finish it: 'J1'" in printed and "2 planned, 1 left out" in printed
    assert times().keys() == {"J2", "J3"}
    assert list(openpyxl.load_workbook("out.xlsx")["Left out"].values)[1:] == [("J1", "O1", "not plannable")]


def test_a_left_out_line_returns_with_its_machine(case):
    run = case("only-machine-stops")
    run(replan_at("07:00", "--stop A", "am.csv"))
    run(replan_at("08:00", "--stop 'A until now'", "am.csv", "out.json"))
    assert times("next.json")["J1"] == "08:00-10:00"


@pytest.mark.parametrize("option", ["--stop 'A for 30'", "--freeze 30"])
def test_a_length_with_no_unit_gets_a_note(case, option):
    assert "30 has no unit, so it means seconds" in case("stop-bare-number")(replan_at("07:00", option, "am.csv"))


def test_the_freeze_comes_from_the_shop_file_unless_it_is_given(case):
    run = case("changeover-under-way")
    edit("shop.toml", "hours", 'freeze = "45min"\nhours')
    assert "1 job about to start" in run(replan_at("07:50"))
    assert times()["J2"] == "08:30-09:30"
    run(replan_at("07:50", "--freeze 0"))
    assert times()["R"] == "08:00-08:20"
    edit("shop.toml", '"45min"', "45")
    assert 'freeze: 45 would be seconds; give a unit, as in "45min"' in run(replan_at("07:50"), status=2)


def test_the_summary_says_what_the_moves_gained(case):
    run = case("needless-setups")
    last = max(times("am.json"), key=times("am.json").get)
    edit("am.csv", f"{14 + int(last[1])}:00", "07:00")
    assert "Gained by moves" in run(replan_at("06:00", table="am.csv"))
    new = read_schedule("out.json")
    assert (new.revision.kept_tardiness, new.total_tardiness) == (3.5 * 3600, 0)


def test_the_workbook_has_lateness_as_a_time_and_each_rows_own_date(case):
    run = case("overtime-reverted")
    edit("am.csv", "7h", "8h")
    run("solve am.csv --out out.xlsx")
    header, *rows = openpyxl.load_workbook("out.xlsx")["Jobs"].values
    assert sorted(row[header.index("date")].day for row in rows) == [4, 5]
    for row in rows:
        assert (row[header.index("late")] or dt.timedelta()).total_seconds() == row[header.index("late_seconds")]
