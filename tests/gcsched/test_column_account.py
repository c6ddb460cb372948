"""A column that could change the plan is used, or ignored by name. The others reach the hand-outs."""

import csv
import shlex
import shutil
import tomllib
from pathlib import Path

import openpyxl
import pytest

from gcsched import read, read_progress
from gcsched.formats.reader import draft_shop
from gcsched.views.outputs import PLAN_SUFFIXES, check_outputs
from tests.support import DATA
from tests.tables import refusal

FLOOR = DATA / "floor"
SHOP = 'hours = ["06:00", "14:00"]\n[[machines]]\nid = "A"\n[[machines]]\nid = "B"\n'


def table(heading, *cells, order="S{}"):
    rows = [f"j{k},{order.format(k)},12:00,1h,{cell}" for k, cell in enumerate(cells)]
    return "\n".join([f"job,order,due,duration,{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("Status", ("Open", "Work In Progress", "Completed", "Cancelled")),
        ("LINE_STATE", ("NOT STARTED", "IN_PROCESS", "CLOSED", "CANCELED")),
        ("Auftragsstatus", ("freigegeben", "in Bearbeitung", "Abgeschlossen", "storniert")),
        ("État", ("À faire", "En cours", "Terminée", "Annulé")),
        ("Estado del pedido", ("Pendiente", "En proceso", "Terminado", "Anulado")),
        ("Stato", ("", "in corso", "completato", "annullato")),
        ("Sts", ("new", "started", "finished", "deleted")),
        ("Stage", ("To Do", "work-in-progress", "Done", "Void")),
    ],
)
def test_a_status_says_what_is_open_begun_done_and_cancelled(load, heading, words):
    day, done = load(table(heading, *words), SHOP, read_progress)
    assert [job.id for job in day.jobs] == ["j0", "j1", "j2"]
    assert (done, done.partly, day.skipped_rows) == ({"j2"}, {"j1": None}, {"cancelled": 1})


@pytest.mark.parametrize("word", ["On hold", "Active", "Cancellation requested", "40"])
def test_a_status_of_unknown_meaning_is_refused_until_the_shop_file_gives_it_one(load, word):
    text = table("Status", "open", word)
    message = refusal(load, text, SHOP)
    assert "(cell E3)" in message
    for setting, jobs, done in (
        (f'open = ["{word}"]', 2, set()),
        (f'in_progress = ["{word}"]', 2, set()),
        (f'done = ["{word}"]', 2, {"j1"}),
        (f'skip = {{ "Status" = ["{word}"] }}', 1, set()),
        ('ignore = ["Status"]', 2, None),
    ):
        assert setting in message
        day, report = load(text, f"{SHOP}[table]\n{setting}", read_progress)
        assert (len(day.jobs), report) == (jobs, done)


@pytest.mark.parametrize(("heading", "cells"), [("Cancelled", "NY"), ("is_deleted", "01"), ("Storniert?", ["", "x"])])
def test_a_mark_under_cancelled_leaves_the_line_out(load, heading, cells):
    assert [job.id for job in load(table(heading, *cells), SHOP).jobs] == ["j0"]


@pytest.mark.parametrize(
    "heading", ["machine", "Work Center", "WORK_CENTRE", "Arbeitsplatz", "Máquina", "Resource ID", "Packer", "Line"]
)
def test_a_column_of_machines_is_obeyed(load, heading):
    assert [job.machines for job in load(table(heading, "a", "B", ""), SHOP).jobs] == [("A",), ("B",), None]


def test_a_machine_that_the_shop_lacks_is_refused(load):
    message = refusal(load, table("Work Center", "A", "WC-7"), SHOP)
    assert "(cell E3): 'WC-7'" in message and 'ignore = ["Work Center"]' in message


@pytest.mark.parametrize(
    ("heading", "cells", "remedy"),
    [
        ("Setup (min)", (10, 15), 'setup_time = "Setup (min)"'),
        ("Rüstzeit", (10, 0), "setup_time = "),
        ("changeover", ("5min", ""), "setup_time = "),
        ("Temps de réglage", ("0:10", "0:05"), "setup_time = "),
        ("Run time", (90, 60), 'duration = "Run time"'),
        ("Actual hours", (1.5, 0), "duration = "),
        ("Cycle Time (s)", (36, 54), "seconds_per_piece = "),
        ("Bearbeitungszeit", (5, 6), "duration = "),
        ("Hours left", (1, 0.5), "--unfinished"),
        ("Payment status", ("Completed", "unpaid"), 'status = "Payment status"'),
        ("Remark", ("cancelled", ""), 'status = "Remark"'),
        ("On hold", ("yes", "no"), 'skip = { "On hold" = ["yes"] }'),
        ("Cancelled qty", (0, 5), "skip = "),
        ("Shipped", ("Y", "N"), 'done = "Shipped"'),
        ("Actual end", ("07:10", ""), 'done = "Actual end"'),
        ("Qty done", (5, 0), 'pieces_done = "Qty done" and pieces = '),
        ("Shipped Qty", (5, 0), 'pieces_done = "Shipped Qty"'),
        ("Active", "YN", 'status = "Active"'),
        ("Last machine", ("A", "C"), 'machines = "Last machine"'),
        ("Where", ("A", "B"), 'machines = "Where"'),
        ("Earliest start", ("07:00", "08:00"), 'release = "Earliest start"'),
        ("Priorität", (1, 3), "weight = "),
        ("Predecessor", ("", "j0"), "Jobs have no precedences"),
        ("After", ("", "j0"), "Jobs have no precedences"),
        ("Flag", ("Open", "On hold"), 'status = "Flag"'),
        ("Workflow", ("Open", "In progress"), 'status = "Workflow"'),
        ("Remark", ("fragile", "CANCELLED - see mail"), 'status = "Remark"'),
        ("St.", "OC", 'status = "St."'),
        ("State", ("Parked", "Weird"), "is not known"),
        ("Started", "NY", '"in progress"'),
        ("Actual start", ("", "07:10"), '"in progress"'),
        ("Date completed", ("", "2026-03-02"), 'done = "Date completed"'),
        ("Do not pack", "NY", "skip = "),
        ("Left to pack", (0, 5), 'pieces_left = "Left to pack"'),
        ("Hours required", (1, 2), 'duration = "Hours required"'),
        ("C/O", (10, 15), "setup_time = "),
        ("Ställtid", (10, 15), "setup_time = "),
        ("Eligible", ("A/B", "B"), 'machines = "Eligible"'),
        ("W/C", ("X7", "X8"), 'machines = "W/C"'),
    ],
)
def test_a_column_that_could_change_the_plan_is_refused_until_it_is_ignored(load, heading, cells, remedy):
    ignore = f'ignore = ["{heading}"]'
    message = refusal(load, table(heading, *cells), SHOP)
    assert remedy in message and ignore in message
    day = load(table(heading, *cells), f"{SHOP}[table]\n{ignore.upper().replace('IGNORE', 'ignore')}")
    assert day.digest == load(table("", "", ""), SHOP).digest


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Customer", ("Total Foods", "Run Ltd")),
        ("State", ("CA", "NY")),
        ("State", ("Texas", "NSW")),
        ("Cancel by", ("2026-04-01", "2026-04-05")),
        ("Time slot", (1, 2)),
        ("Department", ("Packing", "Dispatch")),
        ("Grade", "ABC"),
        ("Label", ("j0", "j1")),
        ("Length (m)", (2, 3)),
        ("Weight (kg)", (20, 30)),
        ("Lead time (days)", (2, 3)),
        ("Order time", ("08:15", "09:00")),
        ("Setup group", (1, 2)),
        ("Setup (min)", (0, 0)),
        ("Operation", (10, 20)),
        ("Line", (1, 2)),
        ("Stock holder", ("Ann", "Bo")),
    ],
)
def test_a_column_that_only_describes_its_lines_is_kept_for_the_lists(load, heading, cells):
    assert [job.details for job in load(table(heading, *cells), SHOP).jobs] == [{heading: str(c)} for c in cells]


def test_a_column_that_mostly_names_the_shops_machines_is_refused_under_any_heading(load):
    shop = SHOP.replace('"A"', '"M1"').replace('"B"', '"M2"')
    assert 'machines = "Gép"' in refusal(load, table("Gép", "M1", "M2", "M3"), shop)


@pytest.mark.parametrize(
    "heading",
    ["operation", "Op No", "Vorgang", "Routing step", "Opération", "Seq", "Oper./Act.", "No. de operación", "Job step"],
)
def test_operations_in_sequence_are_refused_for_that_reason(load, heading):
    message = refusal(load, table(heading, 10, 20, order="W1"), SHOP)
    assert "operations in sequence, as in order 'W1'. Jobs have no precedences" in message


def test_operations_that_serve_as_ids_are_refused_too(load):
    text = "order,Op,due,duration\nW1,10,12:00,1h\nW1,20,12:00,1h"
    assert "no precedences" in refusal(load, text, f'{SHOP}[columns]\njob = "Op"')
    assert len(load(text, f'{SHOP}[columns]\njob = "Op"\n[table]\nignore = ["Op"]').jobs) == 2


def test_the_routing_export_is_refused_and_then_read_with_its_machines_and_setups(load):
    folder = FLOOR / "routing-columns-unread"
    message = refusal(read, folder / "day.csv")
    assert "no precedences" in message and 'setup_time = "setup time"' in message
    settings = '[columns]\nsetup_time = "setup time"\n[table]\nignore = ["operation"]'
    jobs = load((folder / "day.csv").read_text(), SHOP + settings).jobs
    assert [(job.machines, job.duration) for job in jobs] == [((name,), 5400) for name in "ABAA"]


def test_a_line_that_is_half_made_has_had_its_own_setup(load):
    shop = f'{SHOP}[columns]\nsetup_time = "Setup"'
    day, done = load(table("Setup,done", "30min,50%"), shop, read_progress)
    assert done.rests(day) == {"j0": 1800}
    assert "'Setup' have no unit" in refusal(load, table("Setup", 30), shop)


def test_values_that_differ_only_in_letter_case_are_one(load):
    rule = '[[setups]]\nattribute = "film"\nmatrix = { foil = { clear = 60 }, Clear = { FOIL = 5 } }\n'
    text = (
        "job,order,film,due,duration\na,so-1,Foil,07:00,1h\nb,SO-1,CLEAR,08:00,1h\nc,S2,Grün,09:00,1\nd,S2,GRÜN,9:00,1"
    )
    day = load(text, SHOP + rule + '[[allowed]]\nwhen = { film = "foil" }\nmachines = ["b"]')
    assert [job.attributes["film"] for job in day.jobs] == ["foil", "Clear", "Grün", "Grün"]
    assert day.setups[0].matrix == {"foil": {"Clear": 60}, "Clear": {"foil": 5}}
    assert (day.jobs[1].order, day.jobs[0].machines) == ("so-1", ("B",))
    assert "'Foil' has two times" in refusal(load, text, SHOP + rule + "initial = { foil = 1, Foil = 2 }")


@pytest.mark.parametrize("film", ["foil.", "\uff46oil"])
def test_a_value_with_a_full_stop_or_in_wide_letters_meets_its_rules(load, film):
    rules = '[[setups]]\nattribute = "film"\n[[allowed]]\nwhen = { film = "foil" }\nmachines = ["B"]'
    jobs = load(table("film", "foil", film), SHOP + rules).jobs
    assert [(job.attributes["film"], job.machines) for job in jobs] == [("foil", ("B",))] * 2


def test_a_unit_in_wide_brackets_is_read(load):
    assert load("job,order,due,duration\uff08min\uff09\n1,S1,12:00,5", SHOP).jobs[0].duration == 300


def drafted(tmp_path, text):
    (path := tmp_path / "jobs.csv").write_text(text, encoding="utf-8")
    draft = draft_shop(path, tmp_path / "shop.toml")
    return path, {setting.label for setting in draft.settings if setting.to_fill_in}


@pytest.mark.parametrize(
    ("name", "renamed", "marked"),
    [
        ("setup", {}, 'setup_time = "Setup (min)"'),
        ("setup", {"Setup (min)": "Rüstzeit (min)", "Run": "Laufzeit"}, 'setup_time = "Rüstzeit (min)"'),
        ("real", {}, 'duration = "Expected Duration (min)"'),
        ("real", {"Real Duration": "Istzeit", "Expected Duration": "Sollzeit"}, 'duration = "Sollzeit (min)"'),
        ("real", {"Real Duration": "Actual", "Expected Duration": "Work"}, 'duration = "Work (min)"'),
        ("cycle", {}, 'seconds_per_piece = "Cycle Time (s)"'),
        ("cycle", {"Cycle Time": "Taktzeit", "Qty": "Menge"}, 'seconds_per_piece = "Taktzeit (s)"'),
    ],
)
def test_init_finds_the_time_to_plan_and_marks_its_rivals(tmp_path, name, renamed, marked):
    text = (FLOOR / "init-wrong-duration" / f"{name}.csv").read_text()
    for old, new in renamed.items():
        text = text.replace(old, new)
    path, to_fill_in = drafted(tmp_path, text)
    assert marked in to_fill_in
    if name == "setup":
        assert "may hold a setup time" in refusal(read, path)
        shop = tmp_path / "shop.toml"
        shop.write_text(shop.read_text(encoding="utf-8").replace('  # "', '  "'), encoding="utf-8")
    assert sum(job.duration for job in read(path).jobs) == 4.5 * 3600


def test_init_marks_every_guess_that_has_a_rival(tmp_path):
    header = "Sales order,Work order,Line,Qty,Order qty,Due date,Promised date,Hours"
    _, marked = drafted(tmp_path, f"{header}\nS1,W1,1,5,6,2026-03-04 09:00,2026-03-04 10:00,2")
    assert {label.split()[0] for label in marked} >= {"order", "due", "pieces"}
    assert not any(label.startswith(("duration", "job")) for label in marked)


def test_init_takes_the_machines_and_the_status_from_the_table(tmp_path):
    path, marked = drafted(tmp_path, table("Work Center,Status", "Pack 2,Open", "PACK 2,Parked", "Pack 1,Cancelled"))
    shop = tomllib.loads((tmp_path / "shop.toml").read_text())
    assert [machine["id"] for machine in shop["machines"]] == ["Pack 1", "Pack 2"]
    assert 'open = ["Parked"]' in marked and "'Parked' is not known" in refusal(read, path)


def test_the_other_columns_reach_the_tables_as_text_or_plain_numbers(gcsched):
    Path("shop.toml").write_text(SHOP)
    Path("day.csv").write_text(table("Qty,Description,Item,End", "12,=1+1,00417,left"))
    assert gcsched(*shlex.split("solve day.csv --iterations 1 --out plan.csv --out plan.xlsx"))[0] == 0
    (row,) = csv.DictReader(Path("plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row[name] for name in ("Qty", "Description", "Item", "End (table)")] == ["12", "'=1+1", "00417", "left"]
    cells = openpyxl.load_workbook("plan.xlsx")["Jobs"][2][4:7]
    assert [(cell.value, cell.data_type) for cell in cells] == [(12, "n"), ("=1+1", "s"), ("00417", "s")]
    Path("shop.toml").write_text(f'{SHOP}[table]\nshow = ["qty"]')
    assert read("day.csv").jobs[0].details == {"Qty": "12"}


@pytest.mark.parametrize("source", [DATA / "planner" / "jobs.csv", DATA / "exports" / "merged-order" / "jobs.xlsx"])
def test_out_replaces_a_plan_and_no_other_table(gcsched, source):
    Path("shop.toml").write_text(SHOP)
    Path("day.csv").write_text(table("", ""))
    other = Path(shutil.copy(source, f"tuesday{source.suffix}"))
    for command in ("solve", "sweep") if source.suffix == ".csv" else ("solve",):
        status, printed = gcsched(command, "day.csv", "--iterations", 1, "--out", other)
        assert (status, other.read_bytes()) == (2, source.read_bytes()) and "this table is no plan" in printed
        for _ in range(2):
            assert gcsched(command, "day.csv", "--iterations", 1, "--out", f"plan{source.suffix}")[0] == 0


@pytest.mark.parametrize(("name", "text"), [("tue.html", "<TABLE><tr><td>job"), ("tue.json", None)])
def test_out_replaces_neither_a_web_export_nor_a_converted_day(gcsched, name, text):
    Path("shop.toml").write_text(SHOP)
    Path("day.csv").write_text(table("", ""))
    Path(name).write_text(text or gcsched("convert", "day.csv")[1])
    status, printed = gcsched("solve", "day.csv", "--iterations", 1, "--out", name)
    assert status == 2 and "is no plan" in printed
    Path(name).unlink()
    for _ in range(2):
        assert gcsched("solve", "day.csv", "--iterations", 1, "--out", name)[0] == 0


def test_a_command_that_writes_no_plan_may_replace_its_own_table(tmp_path):
    (path := tmp_path / "features.csv").write_text("instance,jobs\nday,3\n")
    check_outputs([path], (".csv",))
    assert "is no plan" in refusal(check_outputs, [path], PLAN_SUFFIXES)
