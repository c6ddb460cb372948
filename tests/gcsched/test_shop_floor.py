"""Shifts, allowed machines and the objective, as a shop file and a table give them."""

import random

import pytest

from gcsched import read_days, read_progress, solve
from gcsched.formats import read
from gcsched.formats.plan_summary import plan_warnings
from gcsched.model.plan import Plan
from gcsched.solver import greedy
from tests.support import DATA
from tests.tables import refusal

HOUR, DAY = 3600, 86_400
FRIDAY = "2026-03-06"
A = '[[machines]]\nid = "A"\n'
THREE = A + '[[machines]]\nid = "Line B"\n[[machines]]\nid = "3"\n'
SHIFT = 'hours = ["06:00", "14:00"]\n'
WEEKDAYS = 'hours = { mon-fri = ["06:00", "14:00"] }\n'
NIGHTS = 'hours = { "mon-fri, sun" = ["22:00", "06:00"] }\n'
FILMS = "job,order,due,duration,Film,Lines\n1,S,12:00,1h,foil,{}\n2,S,12:00,1h,clear,\n"
BY_COLUMN = '[columns]\nmachines = "Lines"\n'


def one_job(hours):
    return f"job,order,due,duration\n1,S,23:00,{hours}h\n"


def planned(day):
    return Plan.of(day, greedy(day).schedule)


@pytest.mark.parametrize(
    ("shop", "work", "start", "end"),
    [
        (SHIFT + A, 10, 6, 24 + 8),
        (A + SHIFT + 'breaks = [["12:00", "12:30"]]', 15, 6, 24 + 14),
        (SHIFT + 'breaks = ["09:00", "10:00"]\n' + A + "breaks = []", 8, 6, 14),
        (WEEKDAYS + A, 10, 6, 72 + 8),
        (WEEKDAYS + "holidays = [[2026-03-09, 2026-03-10]]\n" + A, 10, 6, 120 + 8),
        (WEEKDAYS + A + "holidays = [2026-03-06]", 1, 72 + 6, 72 + 7),
        (WEEKDAYS + A + 'available_from = "13:00"', 2, 13, 72 + 7),
        (A + 'hours = [["06:00", "10:00"], ["15:00", "18:00"]]', 8, 6, 24 + 7),
        (NIGHTS + 'breaks = { fri = ["02:00", "03:00"] }\n' + A, 8, 22, 48 + 23),
        (A + 'hours = ["00:00", "24:00"]\nholidays = [2026-03-07]', 30, 0, 54),
        (A + SHIFT + 'outages = [["2026-03-06 07:00", "09:00"], [2026-03-07, 2026-03-07]]', 7, 6, 48 + 7),
        (A + 'available_from = "06:00"\noutages = [["07:00", "09:00"]]', 2, 6, 10),
        (SHIFT + A, 8 * 400, 6, 399 * 24 + 14),
    ],
)
def test_work_follows_the_hours(load, shop, work, start, end):
    plan = planned(load(one_job(work), shop, date=FRIDAY))
    assert plan.span == (start * HOUR, end * HOUR)
    assert list(plan_warnings(plan)) == []


def test_shifts_keep_to_the_wall_clock_when_it_changes(load):
    plan = planned(
        load(one_job(9), 'timezone = "Europe/Berlin"\n' + NIGHTS.replace("sun", "sat") + A, date="2026-03-28")
    )
    assert plan.clock.wall(plan.span[1]) == 3 * DAY  # Saturday's night is 7 hours, and Monday's gives the other 2.


def test_single_breaks_keep_their_meaning_and_say_that_they_run_out(load):
    folder = DATA / "floor" / "second-day-breaks"
    plan = planned(read(folder / "jobs.csv"))
    assert plan.span[1] == DAY + 15 * HOUR
    assert "past its last break, which ends at Thu 06:00 +1" in next(plan_warnings(plan))
    plan = planned(load((folder / "jobs.csv").read_text(), A + SHIFT + 'breaks = [["12:00", "12:30"]]'))
    assert (plan.span[1], plan.carried_over) == (2 * DAY + 7.5 * HOUR, (1, 1, 4 * HOUR))


def test_the_hours_cover_pallets_that_wait_for_machines_on_other_shifts(load):
    rng = random.Random(0)
    rows = [f"{k},S{k // 2},12:00,{rng.randint(1, 9)}min,{'BA'[k % 2]}" for k in range(60)]
    shop = f'capacity = 1\n{A}{SHIFT}[[machines]]\nid = "B"\nhours = {{ mon = ["15:00", "16:00"] }}\n{BY_COLUMN}'
    day = load("\n".join(["job,order,due,duration,Lines", *rows]), shop, date=FRIDAY)
    plan = planned(day)
    assert 10 * 7 * DAY < plan.span[1] < min(machine.breaks[-1][1] for machine in day.machines)


def test_each_day_of_a_history_gets_its_own_weekday(load):
    table = "job,order,date,due,duration\n1,S,2026-03-05,12:00,9h\n1,S,2026-03-06,12:00,9h\n"
    assert [planned(day).span[1] for day in load(table, WEEKDAYS + A, read_days)] == [31 * HOUR, 79 * HOUR]


def test_a_day_with_no_date(load, caplog):
    assert "give --date" in refusal(load, one_job(1), WEEKDAYS + A)
    assert planned(load(one_job(9), SHIFT + "holidays = [2026-03-06]\n" + A)).span[1] == 31 * HOUR
    assert "holidays, hours_on and dated outages do not count" in caplog.text


def test_a_machine_that_is_out_for_good_gets_no_work(load):
    shop = SHIFT + A + "outages = [[2026-01-01]]\n" + '[[machines]]\nid = "B"\n'
    assert {row.machine for row in solve(load(FILMS, shop, date=FRIDAY), iterations=1).schedule.jobs} == {"B"}
    day = load(FILMS.format("A"), shop + BY_COLUMN, date=FRIDAY)
    assert solve(day, iterations=1).schedule.left_out == {"1": "no machine"}


@pytest.mark.parametrize(
    ("shop", "cause"),
    [
        ('hours = "06:00-14:00"\n' + A, 'hours: expected a start and an end, as in ["06:00", "14:00"]'),
        ("hours = [6, 14]\n" + A, "expected a clock time"),
        ('hours = { weekday = ["06:00", "14:00"] }\n' + A, "'weekday' is not a weekday"),
        ("hours = { mon-fri = [], fri = [] }\n" + A, "Friday is given twice"),
        (A + "hours = []", "no working time"),
        (A + "holidays = [2026-03-06]", "machines[0]: holidays need the machine's hours"),
        (A + SHIFT + 'breaks = [["2026-03-06 07:00", "2026-03-06 08:00"]]', "list it under outages"),
        (A + "outages = [[2026-03-07, 2026-03-05]]", "outages[0]: it ends before it starts"),
        (A + '[[allowed]]\nmachines = ["Z"]', "allowed[0].machines: there is no machine 'Z'"),
        (A + '[[allowed]]\nwhen = { flim = "x" }\nmachines = "A"', "did you mean 'Film'? Then correct it under [["),
        ('objective = "pallets"\n' + A, "objective: 'pallets' is not one of"),
    ],
)
def test_a_faulty_shop_is_refused_with_the_place(load, shop, cause):
    assert cause in refusal(load, FILMS, shop)


@pytest.mark.parametrize(
    ("cell", "machines"),
    [("a", ("A",)), ('"line b, 3"', ("3", "Line B")), ("A/3", ("3", "A")), ("A 3", ("3", "A")), ("any", None)],
)
def test_a_column_lists_the_machines(load, cell, machines):
    assert [job.machines for job in load(FILMS.format(cell), THREE + BY_COLUMN).jobs] == [machines, None]


def test_rules_and_the_column_all_hold(load):
    rules = '[[allowed]]\nwhen = { film = "FO*" }\nmachines = ["A", 3]\n'
    rules += '[[allowed]]\nunless = { film = "foil" }\nnot_machines = "A"\n'
    day = load(FILMS.format("A;Line B"), 'objective = "orders"\n' + THREE + rules + BY_COLUMN)
    assert ([job.machines for job in day.jobs], day.objective) == ([("A",), ("3", "Line B")], "orders")
    message = refusal(load, FILMS.format("Line B"), THREE + rules + BY_COLUMN)
    assert "jobs.csv: row 2" in message and "no machine may run job '1', by column 'Lines' and allowed[0]" in message
    assert "cell F2): 'Z' is not a list of the shop's machines" in refusal(load, FILMS.format("Z"), THREE + BY_COLUMN)


def test_columns_that_are_ignored_leave_an_old_day_as_it_was(load):
    plain = load(FILMS.format(""), THREE)
    for heading, setting in (("Machines", '[columns]\nmachines = ""'), ("Done", '[table]\nignore = ["done"]')):
        assert load(FILMS.format("A").replace("Lines", heading), f"{THREE}\n{setting}").digest == plain.digest


def test_a_column_reports_finished_lines(load):
    table = FILMS.replace("Lines", "Done")
    for cell, done in (("x", {"1"}), ("2026-03-04 09:10", {"1"}), ("No", set())):
        assert load(table.format(cell), A + "[table]\nfill_down = true", read_progress)[1] == done
    assert "'half' is neither yes nor no" in refusal(load, table.format("half"), A, read_progress)
    shop = A + '[columns]\ndone = "Film"\n[table]\ndone = ["cl*"]'
    assert (load(FILMS, shop, read_progress)[1], load(FILMS, A, read_progress)[1]) == ({"2"}, None)
    assert "no column 'Done'" in refusal(load, FILMS, A + '[columns]\ndone = "Done"', read_progress)
