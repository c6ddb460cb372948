"""Plans as tables and pictures, and the sweep."""

import csv
import datetime as dt
import json
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest

from gcsched import plot_plan, plot_sweep, solver
from gcsched.errors import InputError, RunError
from gcsched.formats import read, read_schedule
from gcsched.model.check import violations
from gcsched.model.instance import Instance, Job, Machine, SetupRule
from gcsched.model.plan import Plan
from gcsched.model.schedule import Assignment, Schedule
from gcsched.views.outputs import PLAN_SUFFIXES, deliver_plan, write_plan
from gcsched.views.sweep import default_capacities, sweep_capacity
from tests.support import DATA

NIGHT = Instance(
    [Machine("$x^$ <b>", available_from=85800, breaks=((86390, 86450),))],
    [
        Job("=SUM(A1)", "00417", 570, due=86400, attributes={"article": "@a\x1b"}),
        Job("#N/A", "<b>", 100.5, due=86500, attributes={"article": "Pâté"}),
    ],
    [SetupRule("article", 30)],
    capacity=1,
    name="$\\frac$",
)
SCHEDULE = Schedule(
    (Assignment("#N/A", "$x^$ <b>", 86460, 86560.5), Assignment("=SUM(A1)", "$x^$ <b>", 85800, 86370)), 60.5
)


def test_a_plan_places_setups_across_breaks_and_finds_late_orders():
    plan = Plan.of(NIGHT, SCHEDULE)
    assert [(job.position, job.setup_start, job.setup, job.late) for job in plan.jobs] == [
        (1, 85800, 0, 0),
        (2, 86370, 30, 60.5),
    ]
    assert [(order.id, order.late) for order in plan.late_orders] == [("<b>", 60.5)]
    assert (plan.peak_pallets, plan.span) == (1, (85800, 86560.5))


def test_csv_has_ids_and_clock_times_and_no_formula(tmp_path):
    write_plan(NIGHT, SCHEDULE, tmp_path / "plan.csv")
    first, second = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [first[key] for key in ("job", "order", "article", "start")] == ["'=SUM(A1)", "00417", "'@a\x1b", "23:50:00"]
    assert [second[key] for key in ("start", "late_seconds", "end_seconds")] == ["00:01:00 +1", "60.5", "86560.5"]


def test_a_workbook_keeps_text_as_text_and_times_as_times(tmp_path):
    write_plan(NIGHT, SCHEDULE, tmp_path / "plan.XLSX")
    book = openpyxl.load_workbook(tmp_path / "plan.XLSX")
    jobs = book["Jobs"]
    texts = [(jobs[cell].value, jobs[cell].data_type) for cell in ("C2", "C3", "D2")]
    assert texts == [("=SUM(A1)", "s"), ("#N/A", "s"), ("00417", "s")]
    assert (jobs["G1"].value, jobs["G2"].value, jobs["G3"].number_format) == ("start", dt.time(23, 50), 'hh:mm:ss" +1"')
    assert [row[0] for row in book["Orders"].values] == ["order", "00417", "<b>"]


def test_pictures_show_text_literally(tmp_path):
    write_plan(NIGHT, SCHEDULE, tmp_path / "plan.svg")
    texts = [text.text for text in ElementTree.parse(tmp_path / "plan.svg").iterfind(".//{*}text")]
    assert {"$x^$ <b>", "00417", "00:00 +1", "limit 1"} <= set(texts)
    assert "$\\frac$: 1 of 2 orders late, tardiness 1 min 00 s" in texts


def test_a_crowded_lane_is_drawn_as_runs_of_on_time_and_late_work():
    day = Instance([Machine("m")], [Job(f"j{k}", "o", 1, due=150) for k in range(200)])
    schedule = Schedule(tuple(Assignment(f"j{k}", "m", k, k + 1) for k in range(200)), 1275)
    on_time, late, *_ = plot_plan(day, schedule).axes[0].collections
    spans = [tuple(path.get_extents().intervalx) for bars in (on_time, late) for path in bars.get_paths()]
    assert spans == [(0, 150), (150, 200)]


@pytest.mark.parametrize("suffix", PLAN_SUFFIXES)
def test_a_day_without_jobs_has_a_plan_in_every_form(tmp_path, suffix):
    write_plan(Instance([Machine("m")], []), Schedule((), 0), tmp_path / f"plan{suffix}")
    assert (tmp_path / f"plan{suffix}").stat().st_size > 50


def test_a_schedule_that_breaks_a_rule_is_not_handed_out(tmp_path):
    with pytest.raises(InputError, match="is missing"):
        write_plan(NIGHT, Schedule(SCHEDULE.jobs[:1], 60.5), tmp_path / "plan.html")
    assert not list(tmp_path.iterdir())


def test_a_path_that_fails_after_the_search_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "taken.csv").mkdir()
    with pytest.raises(RunError, match="is kept in"):
        deliver_plan(Plan.of(NIGHT, SCHEDULE), [tmp_path / "taken.csv", tmp_path / "plan.json"])
    assert [read_schedule(path) for path in tmp_path.rglob("*.json")] == [SCHEDULE, SCHEDULE]


THREE_AT_ONCE = Instance(
    [Machine(name) for name in "abc"], [Job(name, name, 10, due=10) for name in "xyz"], capacity=2, name="three"
)


def test_a_sweep_prices_each_place(tmp_path):
    tried = []
    sweep = sweep_capacity(THREE_AT_ONCE, [5, 1, 2, 3], config="table2-3", iterations=2, progress=tried.append)
    found = [(point.capacity, point.total_tardiness, point.saved_per_place) for point in sweep.points]
    assert found == [(1, 30, None), (2, 10, 20), (3, 0, 10), (5, 0, 0)]
    assert tried == [1, 2, 3]
    assert plot_sweep(sweep).axes[0].lines[0].get_ydata().tolist() == [30, 10, 0, 0]
    sweep.write(tmp_path / "sweep.json")
    assert json.loads((tmp_path / "sweep.json").read_bytes()) == json.loads(
        (DATA / "formats" / "sweep-v1.json").read_bytes()
    )


def test_a_place_more_never_costs_more_even_if_its_search_was_unlucky(monkeypatch):
    solve, day = solver.solve, read(DATA / "planner" / "jobs.csv")

    def unlucky_at_three(instance, *arguments, **options):
        return solve(replace(instance, capacity=1) if instance.capacity == 3 else instance, *arguments, **options)

    monkeypatch.setattr(solver, "solve", unlucky_at_three)
    one, two, three = sweep_capacity(day, [1, 2, 3], config="table2-3", iterations=2).points
    assert one.total_tardiness > two.total_tardiness == three.total_tardiness
    assert violations(replace(day, capacity=1), one.schedule) == []


def test_an_interrupted_sweep_keeps_its_finished_points():
    def interrupt_at_two(capacity):
        if capacity == 2:
            raise KeyboardInterrupt

    sweep = sweep_capacity(THREE_AT_ONCE, config="table2-3", iterations=1, progress=interrupt_at_two)
    assert sweep.interrupted and [point.capacity for point in sweep.points] == [1]


def test_default_capacities_surround_the_limit():
    jobs = [Job(str(k), str(k), 1, 1) for k in range(100)]
    assert default_capacities(Instance([Machine("m")], jobs, capacity=60)) == [30, 45, 59, 60, 61, 75, 90, 100]
    unlimited = default_capacities(Instance([Machine("m")], jobs))
    assert (unlimited[0], unlimited[-1]) == (1, 100)
