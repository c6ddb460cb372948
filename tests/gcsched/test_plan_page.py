"""The plan page in a real browser. `open_page` fails a test on any console error or network request."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import pytest

from gcsched import replan
from gcsched.formats import read, read_schedule
from gcsched.generate import generate_days
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from gcsched.model.plan import Plan
from gcsched.model.schedule import Assignment, Schedule
from gcsched.solver import greedy
from gcsched.views.outputs import write_plan
from tests.browser import chromium, open_page, scrolls_sideways
from tests.support import DATA

PAINTED = """(colour) => {
    const canvas = document.getElementById("chart");
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const {data} = copy.getImageData(0, 0, canvas.width, canvas.height);
    const wanted = [...[1, 3, 5].map((at) => parseInt(colours[colour].slice(at, at + 2), 16)), 255];
    let pixels = 0;
    for (let at = 0; at < data.length; at += 4) pixels += wanted.every((value, k) => value === data[at + k]);
    return pixels;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def point_at(page, lane, seconds):
    x, y = page.evaluate("([lane, time]) => [toX(time), AXIS + (lane + 0.5) * LANE]", [lane, seconds])
    page.locator("#chart").hover(position={"x": x, "y": y})


def check_large_day(browser, day, path):
    schedule = greedy(day).schedule
    write_plan(day, schedule, path)
    late = Plan.of(day, schedule).late_orders
    with open_page(browser, path) as page:
        assert page.evaluate(PAINTED, "on-time") > 1000 and page.evaluate(PAINTED, "late") > 1000
        assert page.locator("#late tbody tr").count() == len(late)
        page.locator("#late button").first.click()
        assert f"Order {late[0].id}:" in page.inner_text("#selection")
        assert not scrolls_sideways(page)


def test_a_large_generated_day(browser, tmp_path):
    check_large_day(browser, generate_days(2, jobs=3400, machines=14)[1], tmp_path / "plan.html")


def test_the_largest_retail_day(browser, shared, tmp_path):
    check_large_day(browser, read(shared / "data/retail/2011-11-06-tight.json.gz"), tmp_path / "plan.html")


def test_the_page_follows_a_change_of_the_clocks(browser, tmp_path):
    job = Job("j", "o", 3600, due=94200, release=91800)
    day = Instance([Machine("m")], [job], name="night", date=dt.date(2026, 3, 28), timezone="Europe/Berlin")
    write_plan(day, Schedule((Assignment("j", "m", 91800, 95400),), 1200), tmp_path / "plan.html")
    with open_page(browser, tmp_path / "plan.html") as page:
        point_at(page, 0, 93000)
        assert "Sun 01:30:00 +1 to Sun 03:30:00 +1" in page.inner_text("#tooltip")
        assert page.inner_text("h1") == "Plan: night, Sat 2026-03-28"


def test_hover_zoom_search_and_work_lists(browser, tmp_path):
    day, schedule = read(DATA / "planner" / "jobs.csv"), read_schedule(DATA / "formats" / "schedule-v1.json")
    write_plan(day, schedule, tmp_path / "plan.html")
    jobs = [line for line in Plan.of(day, schedule).jobs if line.machine == "Line 1"]
    with open_page(browser, tmp_path / "plan.html") as page:
        point_at(page, 0, jobs[0].start + 20)
        assert jobs[0].job.id in page.inner_text("#tooltip")
        point_at(page, 0, 23400)
        assert "06:25:00 to 06:35:00" in page.inner_text("#tooltip")

        whole_day = page.evaluate("view.to - view.from")
        page.click("#zoom-in")
        assert page.evaluate("view.to - view.from") == pytest.approx(whole_day / 2)
        page.click("#zoom-all")
        assert page.evaluate("view.to - view.from") == pytest.approx(whole_day)

        page.fill("#search", "00417")
        assert page.inner_text("#selection") == "3 jobs found."
        page.locator("summary").first.click()
        page.wait_for_selector("details table")
        listed = page.locator("details tbody tr:not(.pause) td:nth-child(4)").all_inner_texts()
        assert listed == [line.job.id for line in jobs]

        page.evaluate("() => { window.print = () => {}; }")
        page.locator(".print-list").first.click()
        page.emulate_media(media="print")
        assert page.is_visible("details table") and not page.is_visible("#chart")


def test_markup_in_ids_stays_text(browser, tmp_path):
    text = "</script><b>bold</b><!-- {{ 1 }} & 'x\""
    job = Job(text, text, 100, due=1, attributes={text: text})
    day = Instance([Machine(text)], [job], [SetupRule(text)], name=text)
    write_plan(day, Schedule((Assignment(text, text, 0, 100),), 99, config=text), tmp_path / "plan.html")
    with open_page(browser, tmp_path / "plan.html", width=400) as page:
        page.click("summary")
        page.wait_for_selector("details table")
        point_at(page, 0, 50)
        for place in ("h1", "summary", "#tooltip", "details tbody", "#late tbody", "footer"):
            assert text in page.text_content(place)
        assert page.locator("b:text-is('bold')").count() == 0
        assert not scrolls_sideways(page)


def test_a_day_without_jobs(browser, tmp_path):
    write_plan(Instance([Machine("m")], []), Schedule((), 0), tmp_path / "plan.html")
    with open_page(browser, tmp_path / "plan.html") as page:
        page.click("summary")
        point_at(page, 0, 0)
        assert "No order is late" in page.inner_text("#late")


def test_a_replan_shows_the_present_and_what_moved(browser, tmp_path):
    day = read(DATA / "planner" / "same-day.json")
    plan = greedy(day).schedule
    day = replace(day, jobs=[*day.jobs, replace(day.jobs[0], id="<b>rush", order="rush")])
    write_plan(day, replan(day, plan, "06:15", stops=["Line 2"], iterations=1).schedule, path := tmp_path / "plan.html")
    with open_page(browser, path) as page:
        assert page.evaluate(PAINTED, "changed") > 100 and page.evaluate("plan.now") == 22500
        assert "Line 2 from 06:15 for good" in page.inner_text("#summary")
        assert "Tardiness by order" in page.inner_text(".figures")
        page.locator("summary").first.click()
        assert "was on Line 2" in page.locator("tr.changed", has_text="moved").first.inner_text()
        assert page.locator("tr.changed", has_text="<b>rush").count() == 1 and page.locator("tr.done").count() > 0


def test_a_stop_does_not_look_like_a_break_and_the_night_is_short(browser, tmp_path):
    day = read(DATA / "floor" / "overtime-reverted" / "am.csv")
    plan = replan(day, greedy(day).schedule, "07:00", stops=["A for 1h"], iterations=1).schedule
    write_plan(day, plan, path := tmp_path / "plan.html")
    with open_page(browser, path) as page:
        assert page.evaluate(PAINTED, "outage") > 100 and "Stopped" in page.inner_text(".legend")
        assert page.evaluate("(toX(30 * 3600) - toX(14 * 3600)) / view.width") < 0.1
        point_at(page, 0, 7.5 * 3600)
        assert "Stopped" in page.inner_text("#tooltip")


def test_the_page_has_the_tables_columns_the_notes_the_weekdays_and_what_is_only_assumed(browser, case):
    run = case("overtime-reverted")
    rows = "J1,O1,2026-03-04 13:00,7h,<b>Müller & Co,12\nJ2,O2,2026-03-04 15:00,2h,Deli,3\n"
    Path("am.csv").write_text(f"job,order,due,duration,Customer,Qty\n{rows}", encoding="utf-8")
    run("replan am.csv --plan am.json --now 13:30 --stop 'A for 10min' --out pm.json")
    run("export am.csv pm.json --out plan.html")
    with open_page(browser, Path("plan.html")) as page:
        page.click("summary")
        page.wait_for_selector("#lists td")
        lists = page.inner_text("#lists")
        assert all(text in lists for text in ("Customer", "<b>Müller & Co", "Thu 07:10:00 +1", "done (assumed)"))
        assert "job 'J2': paused until its machine is back" in page.inner_text("#notes")
        assert "7 h 30 min assumed done" in page.inner_text("#summary")
