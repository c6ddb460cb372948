"""Exports as order systems write them give the right day, or a note or a refusal that names the setting."""

import datetime as dt
import io
import re
import zipfile

import pytest
import xlsxwriter

from gcsched import limits
from gcsched.formats import read
from tests.support import DATA
from tests.tables import MACHINE, NIGHT, lines, refusal, workbook

EXPORTS = DATA / "exports"
HEADER = ["job", "order", "due", "duration"]
H6, H8, H9, H10, H17, DAY = (hours * 3600 for hours in (6, 8, 9, 10, 17, 24))
DUE_TIME = 'due_time = "17:00"'
AT_FIVE = [("1", "S1", 0, H17, 600), ("2", "S2", 0, DAY + H17, 600)]
TWO_OF_S1 = [("1", "S1", H9, H10, 600), ("2", "S1", H9, H10, 600)]
THREE = [("1", "S1", 0, H8, 600), ("2", "S1", 0, H8, 300), ("3", "S2", 0, H9, 600)]

# For each case: what the reader says of it as it stands, the settings that answer that, and the day.
CASES = {
    "blank-below-release": ("Note.*cell C3.*fill_down", "fill_down = true", TWO_OF_S1),
    "date-only": ("Error.*due_time", DUE_TIME, AT_FIVE[:1]),
    "date-serial-whole": ("Error.*2026-03-04.*time_unit", f'time_unit = "days"\n{DUE_TIME}', AT_FIVE),
    "date-yyyymmdd": ("Error.*no time of day.*due_time", DUE_TIME, AT_FIVE),
    "dst-night": ("Note.*timezone", 'timezone = "Europe/Berlin"', [("1", "S1", 91800, 94200, 3600)]),
    "dst-offsets": ("", "", [("1", "S1", -205200, H8, 600)]),
    "due-midnight": ("Error.*midnight.*due_time", DUE_TIME, [AT_FIVE[0], ("2", "S2", 0, H17, 600)]),
    "duration-heading-hours": ("", "", [("1", "S1", 0, H8, 5400)]),
    "duration-heading-minutes": ("", "", [("1", "S1", 0, H8, 900)]),
    "duration-heading-std": ("", "", [("1", "S1", 0, H8, 5400)]),
    "duration-mmss-xlsx": ("", "", [("1", "S1", 0, H8, 340)]),
    "epoch-1904": ("", "", [("1", "S1", 0, 91800, 600), ("2", "S2", 0, DAY, 600)]),
    "filtered-rows": ("Note.*1 hidden row was read.*skip_hidden", "skip_hidden = true", THREE[:1]),
    "formula-placeholder": ("Error.*cell D2.*formula.*cell D3", "", None),
    "formula-uncached": ("Error.*cell C2.*formula.*save it", "", None),
    "line-ids": (
        "Note.*repeat across orders",
        "",
        [("S1/10", "S1", 0, H8, 600), ("S1/20", "S1", 0, H8, 600), ("S2/10", "S2", 0, H9, 600)],
    ),
    "merged-order": ("", "", [("1", "S1", H6, H8, 600), ("2", "S1", H6, H8, 600)]),
    "merged-release": ("", "", TWO_OF_S1),
    "odoo-blank-below": (
        "Error.*cell A3.*fill_down",
        "fill_down = true",
        [("row 2", "S001", 0, H8, 30), ("row 3", "S001", 0, H8, 60), ("row 4", "S002", 0, H9, 15)],
    ),
    "odoo-group-rows": ("Note.*left out.*row 2", "", THREE[:2]),
    "overdue-line": (
        "Note.*for 2026-03-04.*--date",
        "",
        [("1", "OLD", H6 - DAY, -43200, 3600), ("2", "S2", H6, H8, 7200), ("3", "S3", H6, H10, 7200)],
    ),
    "returns-negative": ("Error.*cell D3.*skip_returns", "skip_returns = true", [("1", "S1", 0, H8, 36)]),
    "sap-date-time": ("", "", THREE[:1]),
    "sap-list": ("Note.*total: row 8", "", [("1", "80000001", 0, H8, 600), ("2", "80000002", 0, H9, 300)]),
    "subtotal": ("Note.*total: rows 4, 6 and 7", "", THREE),
    "text-named-xls": ("", "", THREE[:1]),
    "time-epoch": ("Note.*UTC.*timezone", "", [("1", "S1", H6, H8, 600)]),
    "time-hhmmss": ("", "", [("1", "S1", 0, H8, 600), ("2", "S2", 0, 52200, 600)]),
    "two-row-header": ("", "", [("1", "S1", 25200, H8, 600)]),
}


def with_settings(settings, shop=MACHINE):
    if settings.startswith(("timezone", "seconds_per_piece")):
        return f"{settings}\n{shop}"
    return shop + ("\n" if "[table]" in shop else "\n[table]\n") + settings


@pytest.mark.parametrize("case", CASES)
def test_each_known_export(case, load, caplog):
    said, settings, expected = CASES[case]
    table, shop = next((EXPORTS / case).glob("jobs.*")), (EXPORTS / case / "shop.toml").read_text()
    if said.startswith("Error"):
        assert re.match(said, "Error " + refusal(read, table), re.DOTALL)
    else:
        read(table)
        assert re.fullmatch(said + ".*" * bool(said), " ".join(caplog.messages))
    if expected:
        assert lines(load(table.read_bytes(), with_settings(settings, shop))) == expected


def test_weights_follow_merged_cells_and_fill_down(load):
    assert [job.weight for job in read(EXPORTS / "merged-release" / "jobs.xlsx").jobs] == [5, 5]
    table = (EXPORTS / "blank-below-release" / "jobs.csv").read_bytes()
    assert [job.weight for job in load(table, with_settings("fill_down = true")).jobs] == [5, 5]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_every_kind_of_workbook_keeps_its_marks(load, suffix):
    """LibreOffice saved these, with merged, hidden, padded, calculated and faulty cells."""
    data = (EXPORTS / "marked" / f"jobs.{suffix}").read_bytes()
    day = load(data, with_settings("skip_hidden = true"))
    assert lines(day) == [
        ("00417", "S1", 25200, H8, 340),
        ("00418", "S1", 25200, 91800, 600),
        ("00420", "S3", 0, H9, 1530),
    ]
    assert day.jobs[0].weight == 2
    assert "(cell H4): holds the spreadsheet error" in refusal(load, data, f'{MACHINE}[columns]\nweight = "check"')


def test_marks_are_found_far_down_a_large_sheet(load, monkeypatch):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row in range(9000):
            sheet.write_row(row, 0, [row, "o", "08:00", 60] if row else HEADER)
        sheet.set_row(4000, options={"hidden": True})
        sheet.write(6500, 0, 6500, book.add_format({"num_format": "000000"}))
        sheet.write(2500, 53, "stray")
        sheet.write_formula(8999, 3, "=1+1", value=2)
        sheet.write_formula(7500, 4, "=1/0", value="#DIV/0!")
        sheet.write(0, 4, "check")
    assert "(cell E7501): holds" in refusal(load, data.getvalue(), f'{MACHINE}[columns]\nweight = "check"')
    jobs = load(data.getvalue(), with_settings("skip_hidden = true")).jobs
    assert [jobs[3999].id, jobs[6498].id, jobs[-1].duration] == ["4001", "006500", 2]
    monkeypatch.setattr(limits, "MAX_CELLS", 9000 * 40)
    assert "column BB" in refusal(load, data.getvalue())


def test_a_sheet_may_use_prefixes_and_leave_out_addresses(load):
    book = workbook(HEADER, [12345678901234567, "S1", dt.time(8), 600], [2, "S2", dt.time(9), "#N/A"])
    book.active.row_dimensions[3].hidden = True
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            if "worksheets/" in name:
                part = re.sub(rb"<v>1\.?234[^<]*", b"<v>12345678901234567", re.sub(rb' r="\w+"', b"", part))
                part = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")
            new.writestr(name, part)
    assert "(cell D3): holds the spreadsheet error" in refusal(load, data.getvalue())
    assert lines(load(data.getvalue(), with_settings("skip_hidden = true"))) == [("12345678901234567", *THREE[0][1:])]


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "seconds"),
    [
        ("duration (mm:ss)", 340 / DAY, "mm:ss", 340),
        ("duration (mm:ss)", 300 / DAY, "mm:ss", 300),
        ("duration (min)", 5400 / DAY, "h:mm:ss", 5400),
        ("duration (min)", 900 / DAY, "h:mm", 900),
        ("duration", 5400 / DAY, "h:mm", 5400),
        ("duration", 15, '0 "min"', 900),
    ],
)
def test_a_duration_is_read_as_the_workbook_shows_it(load, heading, value, number_format, seconds):
    book = workbook([*HEADER[:3], heading], [1, "S1", "08:00", value])
    book.active["D2"].number_format = number_format
    assert load(book).jobs[0].duration == seconds


def test_a_typed_time_under_minutes_is_pointed_out(load, caplog):
    book = workbook([*HEADER[:3], "duration (min)"], [1, "S1", "08:00", dt.time(5, 40)], [None, None, None, "=D2"])
    book.active["D2"].number_format = "h:mm"
    assert load(book).jobs[0].duration == 20400 and 'duration_unit = "minutes"' in caplog.text
    assert load(book, with_settings('duration_unit = "minutes"')).jobs[0].duration == 340


def test_a_leading_zero_explains_both_columns_of_times(load):
    assert lines(load("job,order,release,due,duration\n1,S1,090000,100000,600")) == TWO_OF_S1[:1]


def test_a_negative_time_is_not_taken_for_the_evening(load):
    book = workbook([*HEADER, "release"], [1, "S1", "08:00", 600, -0.1])
    book.active["E2"].number_format = "hh:mm"
    assert "(cell E2): holds a negative time" in refusal(load, book)


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        *(
            (heading, 120)
            for heading in (
                "Minutes",
                "RUNMINUTES",
                "Std Minutes",
                "Durée (mn)",
                "Time per line (min)",
                "Dauer/min",
                "duration-min",
                "RUNTIMEMIN",
                "Mins",
            )
        ),
        *(
            (heading, 7200)
            for heading in ("Arbeitsstunden", "Horas de trabajo", "Dauer in Std.", "[h] work", "est_hrs")
        ),
        *((heading, 2) for heading in ("Min duration", "Std time", "Time Std", "Seconds per day", "Work")),
    ],
)
def test_a_unit_may_stand_anywhere_in_a_heading(load, heading, seconds):
    day = load(f"job,order,due,{heading}\n1,S1,08:00,2", f'{MACHINE}[columns]\nduration = "{heading}"')
    assert day.jobs[0].duration == seconds


def test_the_time_of_one_piece_has_a_unit_too(load):
    shop = f'{MACHINE}[columns]\nseconds_per_piece = "Minutes per piece"'
    assert load("job,order,due,pieces,Minutes per piece\n1,S1,08:00,4,0.5", shop).jobs[0].duration == 120


@pytest.mark.parametrize(
    ("first", "second", "settings"),
    [
        ("202603040800", "202603041430", ""),
        ("20260304080000", "20260304143000", ""),
        ("20260304T080000", "20260304 14:30", ""),
        ("2026-03-04 0800", "2026-03-04-14.30.00", ""),
        ("0800", "1430", ""),
        ("800", "1430", 'time_unit = "hhmm"'),
        ("80000", "143000", 'time_unit = "hhmmss"'),
        ("8.00", "14.30", 'time_unit = "h.mm"'),
        ("1772607600000", "1772631000000", 'timezone = "Europe/Berlin"'),
        ("2026-03-04T13:00:00Z", "2026-03-04T20:30:00+01:00", 'timezone = "America/New_York"'),
    ],
)
def test_times_in_digits_and_in_other_zones(load, first, second, settings):
    table = f"job,order,due,duration\n1,S1,{first},600\n2,S2,{second},600"
    assert [job.due for job in load(table, with_settings(settings)).jobs] == [H8, 52200]
    if settings.startswith("time_unit"):
        assert settings.split()[-1] in refusal(load, table)


@pytest.mark.parametrize(
    "cells",
    [(20260304, 80000), (20260304, 800), (46085, 1 / 3), ("04.03.2026", 28800), (dt.date(2026, 3, 4), "8:00 AM")],
)
def test_a_date_and_a_time_are_joined_in_any_form(load, cells):
    day = load(workbook(["job", "order", "Due date", "Due time", "duration"], [1, "S1", *cells, 600]))
    assert (day.date, day.jobs[0].due) == (dt.date(2026, 3, 4), H8)


def test_a_bare_release_date_is_the_start_of_its_day(load):
    table = "job,order,release,due,duration\n1,S1,20260304,20260304,600\n2,S2,00000000,20260304,600"
    assert [job.release for job in load(table, with_settings(DUE_TIME)).jobs] == [0, 0]
    day = load(table, with_settings('due_time = "24:00"\nrelease_time = "08:00"'))
    assert (day.date, day.jobs[0].release, day.jobs[0].due) == (dt.date(2026, 3, 4), H8, DAY)


@pytest.mark.parametrize("dues", [(28800, 36000), (43200, 46800), (72000, 86400), (45000, 45000), (30000, 10**5)])
def test_plain_seconds_stay_seconds_without_a_word(load, caplog, dues):
    day = load("job,order,due date,duration\n1,S1,{},600\n2,S2,{},600".format(*dues))
    assert (tuple(job.due for job in day.jobs), caplog.text) == (dues, "")


LAYOUTS = {
    "markdown": "|job |order |due |duration |\n|---|-|-|-:|\n|1|S1|08:00|600|\n|2|S1|08:00|300|\n|3|S2|09:00|600|",
    "boxes": "+---+\n|job|order|due|duration|\n+===+\n|1|S1|08:00|600|\n|2|S1|08:00|300|\n+---+\n"
    '\f04.03.2026, "list" 2\n|job|order|due|duration|\n|3|S2|09:00|600|\n|**|||1500|\n+---+',
    "query": " job | order | due | duration\n-----+-----+---+---\n 1 | S1 | 08:00 | 600\n 2 | S1 | 08:00 | 300\n"
    " 3 | S2 | 09:00 | 600\n(3 rows)",
    "columns": "job order due   duration\n--- ----- ----- --------\n  1 S1    08:00      600\n"
    "  2 S1    08:00      300\n  3 S2    09:00      600\n\n(3 rows affected)",
    "spaces": "Open lines\njob  order  due    duration\n" + "-" * 27 + "\n  1  S1     08:00       600\n"
    "  2  S1     08:00       300\n  3  S2     09:00       600",
    "padded": "job,  order,  due,    duration\n1,    S1,     08:00,  600\n2,    S1,     08:00,  300\n3,S2,09:00,600",
    "groups": "job;order;due;duration\nOrder: S1\n1;S1;08:00;600\n2;S1;08:00;300\nSumme S1;;;900\nS2\n"
    "3;S2;09:00;600\n;S2 Ergebnis;;600\nPrinted 04.03.2026;;;Page 1",
    "bare sums": "job,order,due,duration\n1,S1,08:00,600\n2,S1,08:00,300\n,S1,,900\n3,S2,09:00,600\n,,,1500",
    "order rows": "job,order,due,duration\n,S1,08:00\n1,S1,08:00,600\n2,S1,08:00,300\n,S2,09:00\n3,S2,09:00,600",
    "upper row": ",,Due,,\njob,order,date,time,duration\n1,S1,2026-03-04,08:00,600\n2,S1,2026-03-04,08:00,300\n"
    "3,S2,2026-03-04,09:00,600",
    "units": "job,order,due,duration\n-,-,hh:mm,s\n1,S1,08:00,600\n2,S1,08:00,300\n3,S2,09:00,600",
    "two languages": "job,order,due,duration\nPos,Auftrag,Termin,Dauer\n1,S1,08:00,600\n2,S1,08:00,300\n3,S2,09:00,600",
    "html": "<html><table><tr><td>Report</table><table><tr><th>job<th>order<th>due<th>duration<tr><td>1<td rowspan=2>"
    "S1<td rowspan=2><b>08:00</b><td>600<tr><td>2<td>300<tr><td>3<td>S2&nbsp;<td>09:00<td>600</table>",
    "xml": '<?xml version="1.0"?><Workbook><Worksheet ss:Name="Jobs"><Table>'
    + "".join(
        "<Row>" + "".join(f"<Cell {more}><Data>{text}</Data></Cell>" for more, text in cells) + "</Row>"
        for cells in (
            [("", heading) for heading in HEADER],
            [("", 1), ('ss:MergeDown="1"', "S1"), ("", "1899-12-31T08:00:00.000"), ("", 600)],
            [("", 2), ('ss:Index="3"', "08:00"), ("", 300)],
            [("", 3), ("", "S2"), ("", "09:00"), ("", 600)],
        )
    )
    + "</Table></Worksheet></Workbook>",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_report_is_read_for_its_jobs(load, layout):
    assert lines(load(LAYOUTS[layout])) == THREE


def test_fill_down_keeps_lines_that_only_look_like_totals_or_groups(load):
    rows = ["order,due,status,article,duration", "S1,08:00,open,,", ",,,Total Care,60", ",,,Ham (2),60", ",,,Brie,120"]
    rows += [",,,,240", "S2,09:00,Cancelled,Ham,5", ",,,Brie,5", "Total Foods,10:00,open,Ham,70", ",,,,70"]
    shop = with_settings('number_jobs = true\nfill_down = true\nskip = { Status = "cancel*" }')
    found = [(job.order, job.due, job.duration) for job in load("\n".join(rows), shop).jobs]
    assert found == [("S1", H8, 60), ("S1", H8, 60), ("S1", H8, 120), ("Total Foods", H10, 70)]


def test_a_total_under_merged_cells_is_no_job(load):
    book = workbook(["order", "due", "article", "duration"], ["S1", "08:00", "Ham", 60], [None, None, "Brie", 90])
    book.active.append([None, None, "Total S1", 150])
    for cells in ("A2:A4", "B2:B4"):
        book.active.merge_cells(cells)
    assert [job.duration for job in load(book, with_settings("number_jobs = true")).jobs] == [60, 90]


def test_returns_are_told_in_any_notation(load, caplog):
    table = "job;order;due;pieces\n1;S1;08:00;200\n2;C1;;3,000-\n3;C2;08:00;(4)\n4;C3;08:00;−1"
    shop = with_settings("seconds_per_piece = 3", with_settings("skip_returns = true"))
    assert lines(load(table, shop)) == THREE[:1]
    assert "left out as returns: rows 3, 4 and 5" in caplog.text


def test_ids_can_be_joined_from_two_columns(load):
    day = load("order,item,due,duration\nS1,10,08:00,600", f'{MACHINE}[columns]\njob = ["order", "item"]')
    assert day.jobs[0].id == "S1/10"


def test_a_whole_column_at_fault_is_one_message(load):
    message = refusal(load, "job,order,due,duration\n" + "".join(f"{k},S1,2026-03-04,60\n" for k in range(99)))
    assert "\n" not in message and "likewise rows 3, 4, 5 and 95 more" in message


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("due,duration\n260304,600", "column 'due'.*days from the start.*time_unit"),
        ("due,duration\n2026-03-04 08:00,600\n2062-03-04 08:00,600", "cell C3.*check its year"),
        ("due,duration\n02:00,600\n04:30,600", "every job is due before work starts.*column 'due'.*day_starts"),
        ("due,duration\n11:00,600\n02:00,600", "cell C3.*day_starts"),
        ("due,duration\n2026-03-04 11:00,600\n2026-03-04 00:00,600", "midnight.*cell C3.*due_time"),
        ("due,duration\n46085,600", "column 'due'.*2026-03-04.*time_unit"),
        ("due,duration\n83000,600", "column 'due'.*08:30:00.*time_unit"),
        ("due,duration\n08:00,0\n09:00,0", "every duration is 0.*column 'duration'"),
        ("due,duration\n12:00,15\n14:00,20", "column 'duration'.*only 17.5 s.*duration_unit"),
        ("due,duration\n12:00,600000", "column 'duration'.*duration_unit"),
        ("due,duration\n12:00,001000", 'duration_unit = "hhmmss"'),
        ("due,duration,Pvm" + "".join(f"\n12:00,600,{day}.3.2026" for day in "223344"), '3 dates.*date = "Pvm"'),
        ("due,duration (IM)\n12:00,600", "'IM'.*not a known unit.*duration_unit"),
        ("due,duration,release\n07:00,600,11:00", "released after they are due.*column 'release'"),
    ],
)
def test_an_unlikely_day_gets_a_note_with_its_column_and_setting(load, caplog, table, words):
    header, *rows = table.split("\n")
    text = "\n".join([f"job,order,{header}", *(f"{k},S{k},{row}" for k, row in enumerate(rows))])
    load(text, f'{MACHINE}[columns]\nduration = "{header.split(",")[1]}"')
    assert re.search(words, caplog.text)


def test_midnight_may_be_a_late_shifts_deadline(load, caplog):
    assert load("job,order,due,duration\n1,S1,2026-03-05 00:00,600", NIGHT).jobs[0].due == DAY
    assert "due_time" in caplog.text


def test_ordinary_days_get_no_note(caplog):
    read(DATA / "planner" / "jobs.csv")
    read(DATA.parents[1] / "gcsched" / "samples" / "jobs.csv")
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("works", "seconds"),
    [
        (("0:10:00", "0:05:00", "0:15:00"), [600, 300]),
        (("10min", "1h", "1h 10min"), [600, 3600]),
        (("600", "600.5", "1,200.50"), [600, 600.5]),
        ((dt.time(0, 10), dt.time(0, 5), dt.timedelta(minutes=15)), [600, 300]),
    ],
)
@pytest.mark.parametrize("total", [["S1", "08:00", "Subtotal"], ["", "", "Summe Auftrag"], ["", "", ""]])
def test_a_total_is_told_however_its_work_is_written(load, works, seconds, total):
    rows = [["S1", "08:00", "Ham"], ["", "", "Brie"], total]
    book = workbook(["order", "due", "article", "duration"], *([*row, w] for row, w in zip(rows, works, strict=True)))
    assert [job.duration for job in load(book, with_settings("number_jobs = true\nfill_down = true")).jobs] == seconds


@pytest.mark.parametrize("row", ["Subtotal,S1,08:00,901", "Total dairy,S1,08:00,900"])
def test_a_job_that_may_be_a_total_is_pointed_out(load, caplog, row):
    assert len(load(f"job,order,due,duration\n1,S1,08:00,600\n2,S1,08:00,300\n{row}").jobs) == 3
    assert "may be a total: row 4" in caplog.text


@pytest.mark.parametrize(
    ("table", "seconds"),
    [
        ("duration,Unit\n90,MIN\n1.5,H\n2min,", [5400, 5400, 120]),
        ("Zeiteinheit,duration\nStd.,2", [7200]),
        ("duration,pieces,Unit\n90,2,H", [90]),
        ("duration,Unit\n90,M\n80,PCS", [90, 80]),
    ],
)
def test_a_column_may_give_each_duration_its_unit(load, table, seconds):
    assert [job.duration for job in load(with_keys(table)).jobs] == seconds


def test_a_line_without_its_unit_is_refused(load):
    assert "(cell E3): 'PCS' is not a unit of time" in refusal(load, with_keys("duration,UoM\n90,MIN\n80,PCS"))


def with_keys(table):
    header, *rows = table.split("\n")
    return "\n".join([f"job,order,due,{header}", *(f"{k},S{k},18:00,{row}" for k, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("values", "seconds"),
    [
        ([dt.time(5, 40), dt.timedelta(hours=25, minutes=30)], [340, 1530]),
        ([dt.time(0, 5), dt.time(0, 9), dt.time(1, 0)], [300, 540, 3600]),
    ],
)
def test_minutes_typed_as_hours_are_told_by_their_size(load, values, seconds):
    rows = ([k, "S1", "08:00", value] for k, value in enumerate(values))
    assert [job.duration for job in load(workbook([*HEADER[:3], "duration (mm:ss)"], *rows)).jobs] == seconds


def test_a_time_column_beside_a_bare_date_is_joined_or_ignored(load):
    shop = f'{MACHINE}[columns]\nrelease = "Ready date"'
    bare, timed = (with_keys(f"duration,Ready date,Ready time\n600,2026-03-04{time},09:00") for time in ("", " 09:00"))
    assert 'release = ["Ready date", "Ready time"]' in refusal(load, bare, shop)
    assert load(bare, with_settings('ignore = ["Ready time"]', shop)).jobs[0].release == 0
    assert load(timed, shop).jobs[0].release == H9


@pytest.mark.parametrize("mark", ["NULL", "〃"])
def test_a_mark_for_an_empty_cell_is_no_order(load, mark):
    text = f"job,order,due,duration\n1,S1,08:00,600\n2,{mark},08:00,300\n3,S2,09:00,600"
    assert "(cell B3): is empty" in refusal(load, text)
    assert lines(load(text, with_settings("fill_down = true"))) == THREE


def test_a_name_with_total_that_takes_as_long_as_the_line_above_gets_no_note(load, caplog):
    text = "order,article,due,duration\nS1,Ham,08:00,600\nS2,Total Care,08:00,600"
    assert (len(load(text, with_settings("number_jobs = true")).jobs), caplog.text) == (2, "")
