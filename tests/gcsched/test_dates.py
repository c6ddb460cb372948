"""The plan's date, its time zone, and exports that hold many days."""

import csv
import datetime as dt
import json
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gcsched
from features import write_features
from gcsched.formats import read, read_days
from gcsched.model.schedule import Assignment, Schedule
from gcsched.model.wall_clock import WallClock
from tests.support import DATA
from tests.tables import MACHINE, NIGHT, lines, refusal, workbook

BERLIN = 'timezone = "Europe/Berlin"\n'
MARCH = [dt.date(2026, 3, day) for day in range(2, 22)]


def table(header, *rows):
    return "\n".join([f"job,order,duration,{header}", *(f"{k},S{k},600,{row}" for k, row in enumerate(rows))])


def history(header, row, days):
    """Two lines a day, whose ids begin again each day."""
    return "\n".join(
        [f"job,order,duration,{header}", *(f"{k},S{k},{600 + day.day},{row.format(day)}" for day in days for k in "12")]
    )


@pytest.mark.parametrize(
    "rows",
    [
        [",2026-02-10 08:00", ",2026-03-02 08:00", ",2026-03-03 08:00", *[",2026-03-04 08:00"] * 2],
        ["2026-03-01 06:00,2026-03-01 08:00", *[",2026-03-04 08:00"] * 2],
        ["2026-03-04 06:00,2026-03-04 08:00", *["2026-03-04 06:00,2026-03-06 08:00"] * 3],
        ["2026-03-01 06:00,2026-03-01 08:00", *["2026-03-04 06:00,2026-03-03 08:00"] * 2],
        [f"2026-03-04 06:00,{day} 08:00" for day in MARCH[2:]],
    ],
)
def test_neither_a_backlog_nor_orders_in_hand_move_the_date(load, rows):
    (day,) = load(table("release,due", *rows), reader=read_days)
    assert (day.date, len(day.jobs)) == (dt.date(2026, 3, 4), len(rows))


def test_a_given_date_wins_and_keeps_the_backlog(load):
    rows, shop = table("due", "2026-03-03 08:00", "2026-03-04 08:00"), f"{MACHINE}[table]\ndate = 2026-03-03"
    assert [job.due for job in load(rows, shop, date="2026-03-04").jobs] == [-57600, 28800]
    assert load(rows, date="04.03.2026").date == dt.date(2026, 3, 4)
    assert "such as 2026-03-04" in refusal(load, rows, date="03/04/2026")


@pytest.mark.parametrize(
    ("header", "row", "count", "columns"),
    [
        ("Date,due", "{:%d.%m.%Y},08:00", 2, ""),
        ("Date,due", "{0},{0} 08:00", 2, ""),
        ("Picked,due", "{:%Y%m%d},08:00", 2, 'date = "Picked"'),
        ("due", "{} 08:00", 2, 'date = "due"'),
        ("On,At", "{},08:00", 2, 'date = "On"\ndue = ["On", "At"]'),
        ("release,due", "{0} 00:00,{0} 08:00", 5, ""),
        ("due", "{} 08:00", 20, ""),
    ],
)
def test_a_history_is_split_into_its_days(load, header, row, count, columns):
    text, shop = history(header, row, MARCH[:count]), f"{MACHINE}[columns]\n{columns}"
    days = load(text, shop, reader=read_days)
    assert [(day.name, day.origin, day.date) for day in days] == [(f"jobs-{d}", str(d), d) for d in MARCH[:count]]
    assert lines(days[1]) == [("1", "S1", 0, 28800, 603), ("2", "S2", 0, 28800, 603)]
    assert load(text, shop, date=MARCH[1]) == load(text, f"{shop}\n[table]\ndate = {MARCH[1]}") == days[1]
    assert f"--date {MARCH[count - 1]}" in refusal(load, text, shop)
    assert f"nearest is --date {MARCH[0]}" in refusal(load, text, shop, date="2026-01-01")


def test_a_date_of_ordering_splits_nothing(load):
    assert len(load(table("Date,due", "2026-03-01,2026-03-04 08:00", "2026-03-02,2026-03-04 09:00")).jobs) == 2
    assert (
        len(load(table("Date,due", "2026-03-01,08:00", "2026-03-02,09:00"), f'{MACHINE}[columns]\ndate = ""').jobs) == 2
    )


def test_a_night_stays_one_day(load):
    text = table("due", "2026-03-04 23:00", "2026-03-05 03:00", "2026-03-05 23:00")
    days = load(text, f'{NIGHT}[columns]\ndate = "due"', reader=read_days)
    assert [[job.due for job in day.jobs] for day in days] == [[82800, 97200], [82800]]


def test_a_fault_stops_only_its_own_day_but_a_line_without_a_day_stops_all(load):
    text = history("date,due", "{},08:00", MARCH[:2]) + "\n3,S3,x,2026-03-02,08:00"
    assert len(load(text, date=MARCH[1]).jobs) == 2
    assert "cell C6" in refusal(load, text, reader=read_days)
    assert "cell D7" in refusal(load, text + "\n4,S4,600,,08:00", date=MARCH[1])


def test_features_have_a_row_for_each_day(tmp_path):
    (tmp_path / "shop.toml").write_text(MACHINE)
    (tmp_path / "past.csv").write_text(history("date,due", "{},08:00", MARCH[:2]))
    write_features([tmp_path / "past.csv"], tmp_path / "out.csv", origins=True)
    rows = list(csv.reader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[:2] for row in rows[1:]] == [[f"past-{day}", str(day)] for day in MARCH[:2]]


@given(
    zone=st.sampled_from(["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Tokyo"]),
    date=st.sampled_from([dt.date(2026, 3, 28), dt.date(2026, 4, 4), dt.date(2026, 9, 6), dt.date(2026, 10, 24)]),
    quarters=st.integers(80, 120) | st.integers(-1000, 1000),
)
def test_the_clock_agrees_with_the_zone(zone, date, quarters):
    clock, midnight = WallClock(date, zone), dt.datetime.combine(date, dt.time(), ZoneInfo(zone))
    local = dt.datetime.fromtimestamp(midnight.timestamp() + 900 * quarters, ZoneInfo(zone))
    wall = (local - midnight).total_seconds()  # Within one zone, Python subtracts by the wall clock.
    assert (clock.wall(900 * quarters), clock.elapsed(wall, again=bool(local.fold))) == (wall, 900 * quarters)


def test_the_hour_that_is_skipped_or_repeated(load):
    assert load(table("due", "03:00"), BERLIN + NIGHT, date="2026-03-28").machines[0].breaks[1] == (93600, 93600)
    day = load(table("due", "2026-10-25T02:30+02:00", "2026-10-25T02:30+01:00", "2026-10-25 04:00"), BERLIN + NIGHT)
    assert [job.due / 3600 for job in day.jobs] == [26.5, 27.5, 29]
    assert "did you mean 'Europe/Berlin'" in refusal(load, table("due", "08:00"), f'timezone = "Berlin"\n{MACHINE}')


def test_every_output_shows_the_date_and_the_wall_clock(load, tmp_path):
    case = DATA / "exports" / "dst-night"
    day = load((case / "jobs.csv").read_bytes(), BERLIN + (case / "shop.toml").read_text())
    schedule = Schedule((Assignment("1", "A", 91800, 95400),), 1200)
    for suffix in ("csv", "html", "svg", "json", "xlsx"):
        gcsched.write_plan(day, schedule, tmp_path / f"plan.{suffix}")
        assert suffix == "xlsx" or "2026-03-28" in (tmp_path / f"plan.{suffix}").read_text(encoding="utf-8")
    assert all(list(sheet.values)[1][-1].day == 29 for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx"))
    assert "01:30:00 +1,03:30:00 +1,03:10:00 +1,1200" in (tmp_path / "plan.csv").read_text(encoding="utf-8")


def test_json_keeps_the_date_and_zone_outside_the_digest(load, tmp_path):
    day = load(table("due", "08:00"), BERLIN + MACHINE, date="2026-03-04")
    gcsched.write_instance(day, path := tmp_path / "day.json")
    assert (read(path).date, read(path).timezone) == (dt.date(2026, 3, 4), "Europe/Berlin")
    assert (json.loads(path.read_text())["version"], read(path).digest) == (2, load(table("due", "08:00")).digest)
    assert "this day is 2026-03-04" in refusal(read, path, date="2026-03-05")


@pytest.mark.parametrize("filler", ["1900-01-01 00:00", "1970-01-01 00:00:00", dt.datetime(1900, 1, 1)])
def test_a_databases_filler_for_no_release_neither_delays_a_job_nor_moves_the_date(load, filler):
    day = load(workbook(["job", "order", "duration", "release", "due"], [1, "S1", 600, filler, "2026-03-04 08:00"]))
    assert (day.date, day.jobs[0].due, max(day.jobs[0].release, 0)) == (dt.date(2026, 3, 4), 28800, 0)


@pytest.mark.parametrize(("heading", "due"), [("Due (UTC)", 32400), ("DueUtc", 32400), ("Due (UTC+1)", 28800)])
def test_a_heading_may_say_that_its_times_are_in_utc(load, caplog, heading, due):
    text, shop = table(heading, "2026-03-04 08:00"), f'{MACHINE}[columns]\ndue = "{heading}"'
    assert load(text, BERLIN + shop).jobs[0].due == due
    assert load(text, shop).jobs[0].due == 28800
    assert ("timezone" in caplog.text) == (due != 28800)


def test_a_year_of_two_digits_makes_neither_a_unix_time_nor_a_clock_time(load):
    day = load(table("due", "2603040800", "260304093000"))
    assert (day.date, [job.due for job in day.jobs]) == (dt.date(2026, 3, 4), [28800, 34200])
    assert "090326 could be a date" in refusal(load, table("due", "090326", "100326"))
    assert [job.due for job in load(table("due", "090326", "100331")).jobs] == [32606, 36211]


def test_a_history_may_give_each_date_once(load):
    text = table("date,due", "2026-03-02,08:00", ",09:00", "2026-03-03,10:00", ",11:00")
    assert "fill_down" in refusal(load, text, reader=read_days)
    days = load(text, f"{MACHINE}[table]\nfill_down = true", reader=read_days)
    assert [[job.order for job in day.jobs] for day in days] == [["S0", "S1"], ["S2", "S3"]]


@pytest.mark.parametrize(("start", "due"), [("11:59", 3600), ("12:00", 90_000)])
def test_from_a_start_at_noon_on_the_small_hours_are_the_next_days(load, start, due):
    shop = f'[[machines]]\nid = "m"\navailable_from = "{start}"\n'
    assert load("job,order,due,duration\n1,A,01:00,1h\n", shop).jobs[0].due == due
