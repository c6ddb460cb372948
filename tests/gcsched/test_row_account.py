"""No row of a table vanishes or changes in silence, whatever its format."""

import datetime as dt
import io
import shutil
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from gcsched import read, read_schedule
from gcsched.formats.reader import draft_shop
from gcsched.model.instance import NO_DUE
from tests.support import DATA
from tests.tables import MACHINE, refusal, workbook

EXPORTS = DATA / "exports"
HEADER = ["job", "order", "due", "duration"]
QUICK = ["--iterations", 2, "--out", "out.json"]


def table_of(case):
    return next(path for path in (EXPORTS / case).iterdir() if path.suffix != ".toml")


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def as_html(rows):
    return "<table>" + "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)


def as_xml(rows):
    body = "".join("<Row>" + "".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in row) + "</Row>" for row in rows)
    return f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="S"><Table>{body}</Table></Worksheet></Workbook>'


@pytest.mark.parametrize(
    ("case", "field", "values"),
    [
        ("filler-serial-2", "release", [25_920, 0, 25_920]),
        ("html-nested-table", "id", ["J1", "J2", "J3", "J4", "J5", "J6"]),
        ("merged-leftover", "due", [36_000, 36_000]),
        ("no-due-time", "due", [9 * 3600, NO_DUE]),
        ("ods-date-as-time", "due", [9 * 3600]),
        ("rule-number-spelling", "machines", [("B",), ("B",), None]),
        ("xml2003-cdata", "attributes", [{"film": film} for film in ("foil & paper", "R&D", "clear")]),
        ("xml2003-hidden-sheet", "id", ["NEW"]),
        ("xml2003-number", "duration", [67.5, 120]),
        ("xml2003-over-24h", "due", [36_000, 91_800]),
    ],
)
def test_each_known_export_is_read_as_it_is_shown(case, field, values):
    assert [getattr(job, field) for job in read(table_of(case)).jobs] == values


@pytest.mark.parametrize(("case", "place"), [("formula-row", "row 4"), ("ods-error-as-zero", "cell D3")])
def test_a_cell_with_no_value_is_refused_by_its_place(case, place):
    assert place in refusal(read, table_of(case))


@pytest.mark.parametrize("error", ["Err:502", "#WERT!", "#¡DIV/0!", "#ЗНАЧ!"])
def test_an_error_that_is_stored_as_zero_is_known_in_any_language(load, error):
    with zipfile.ZipFile(table_of("ods-error-as-zero")) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"#DIV/0!", error.encode()))
    assert "(cell D3): holds the spreadsheet error" in refusal(load, data.getvalue())


def test_tables_inside_a_cell_are_its_text(load):
    inner = as_html([[as_html([["S1"]]) + "</table>"]]) + "</table>"
    day = load(as_html([HEADER, ["1", inner, "08:00", 600], ["2", "S2", "08:00", 600]]))
    assert [job.order for job in day.jobs] == ["S1", "S2"]


@pytest.mark.parametrize("form", [as_csv, as_html, as_xml, lambda rows: workbook(*rows)])
def test_every_row_is_a_job_or_has_a_reason(load, form):
    rows = [
        ["0", "S0", "07:00", 60, "open"],
        [*HEADER, "status"],
        ["1", "S1", "08:00", 600, "open"],
        ["2", "S1", "08:00", 300, "open"],
        ["Total", "", "", 900, ""],
        [*HEADER, "status"],
        ["3", "S2", "09:00", 600, "hold"],
        ["4", "S3", "09:00", -60, "open"],
    ]
    day = load(form(rows), f'{MACHINE}[table]\nskip = {{ status = "hold" }}\nskip_returns = true')
    reasons = ["standing above the header", "a total", "a repeated header", "skipped by 'status'", "returns"]
    assert ([job.id for job in day.jobs], day.skipped_rows) == (["1", "2"], dict.fromkeys(reasons, 1))


def test_a_further_page_with_no_header_gets_a_note(load, caplog):
    load(as_html([HEADER, ["1", "S1", "08:00", 600]]) + "</table>" + as_html([["2", "S2", "08:00", 600]]))
    assert "only the sheet '1' is read, though '2' may hold jobs too" in caplog.text


@pytest.mark.parametrize("mark", ["x", "100%", "2026-03-04 05:50"])
def test_solve_leaves_out_finished_lines_and_counts_them(gcsched, mark):
    shutil.copytree(EXPORTS / "solve-plans-finished", Path(), dirs_exist_ok=True)
    Path("am.csv").write_text(Path("am.csv").read_text().replace(",x", f",{mark}"))
    assert "2 read, 1 planned, 1 left out: 1 as done" in gcsched("solve", "am.csv", *QUICK)[1]
    assert [row.id for row in read_schedule("out.json").jobs] == ["J2"]
    assert gcsched("check", "am.csv", "out.json")[0] == 0


def test_a_list_of_open_orders_is_planned_whole_or_the_rest_is_counted(gcsched):
    table = table_of("order-book-dropped")
    gcsched("init", "mine", "--from", table)
    solve = "solve", table, "--shop", (shop := Path("mine/shop.toml")), "--date", "2026-03-04", *QUICK
    assert "20 read, all planned" in gcsched(*solve)[1]
    shop.write_text(shop.read_text().replace('date = ""', 'date = "due date"', 1))
    assert "3 planned, 17 left out: 2 as an earlier day's, so overdue" in gcsched(*solve)[1]


@pytest.mark.parametrize("heading", ["duedate", "DUEDATE", "duedt", "shipdate"])
def test_init_knows_a_heading_with_no_spaces(tmp_path, heading):
    (table := tmp_path / "jobs.csv").write_text(table_of("init-glued-heading").read_text().replace("duedate", heading))
    assert f'due = "{heading}"' in draft_shop(table, tmp_path / "shop.toml").as_toml()


@pytest.mark.parametrize("due", ["", "9999-12-31", "1900-01-01 00:00", "n/a", "31.12.2999 23:59", "-"])
def test_a_line_with_no_due_time_is_never_late(load, due, caplog):
    day = load(as_csv([HEADER, ["1", "S1", "2026-03-04 09:00", "1h"], ["2", "STOCK", due, "1h"]]))
    assert ([job.due for job in day.jobs], day.date) == ([9 * 3600, NO_DUE], dt.date(2026, 3, 4))
    assert "never late, with no due time in column 'due': row 3" in caplog.text


def test_a_blank_due_time_inside_an_order_needs_a_setting(load):
    table = as_csv([HEADER, ["1", "S1", "09:00", "1h"], ["2", "S1", "", "1h"]])
    assert "if it has no due time, set fill_down = false" in refusal(load, table)
    assert load(table, f"{MACHINE}[table]\nfill_down = false").jobs[1].due == NO_DUE


@pytest.mark.parametrize("serial", [0, 1, 2])
def test_a_filler_is_no_release_wherever_the_workbook_begins_to_count(load, serial):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet, dates = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        sheet.write_row(0, 0, ["job", "order", "duration", "due", "release"])
        for row, release in enumerate((46085.25, serial), 1):
            sheet.write_row(row, 0, [f"J{row}", "S", 600])
            sheet.write_row(row, 3, [46085.5, release], dates)
    assert [job.release for job in load(data.getvalue()).jobs] == [6 * 3600, 0]


@pytest.mark.parametrize(
    ("cell", "value"), [("300.0", '"300"'), ("300", "300.0"), ('"300,00"', "300"), ("300", '"300.00"')]
)
def test_a_number_matches_a_rule_and_a_setup_however_it_is_written(load, cell, value):
    table = as_csv([[*HEADER, "width"], ["1", "S1", "09:00", "1h", cell], ["2", "S2", "09:00", "1h", "212"]])
    shop = f'{MACHINE}[[machines]]\nid = "n"\n[[allowed]]\nwhen = {{ width = {value} }}\nmachines = ["n"]'
    assert [job.machines for job in load(table, shop).jobs] == [("n",), None]


@pytest.mark.parametrize(
    ("setting", "name"),
    [
        ('[[allowed]]\nwhen = { film = "fiol" }\nmachines = ["m"]', "allowed[0]"),
        ('[[setups]]\nattribute = "film"\nmatrix = { foil = { fiol = 60 } }', "the setup for film"),
        ('[[setups]]\nattribute = "film"\ninitial = { fiol = 60 }', "the setup for film"),
        ('[table]\nskip = { film = "fiol" }', "skip for 'film'"),
    ],
)
def test_a_setting_that_matches_no_line_gets_a_note(load, caplog, setting, name):
    load(as_csv([[*HEADER, "film"], ["1", "S1", "09:00", "1h", "foil"]]), MACHINE + setting)
    assert f"{name} in the shop file names 'fiol', which no line has; column 'film' holds 'foil'" in caplog.text
