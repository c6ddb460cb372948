"""A table gives the same day however it was saved, or else a message that names the cell and the cure."""

import csv
import datetime as dt
import gzip
import io
import unicodedata
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats import read
from tests.support import DATA
from tests.tables import MACHINE, NIGHT, refusal, workbook

PLANNER = DATA / "planner"
SHOP = (PLANNER / "shop.toml").read_text(encoding="utf-8")
HEADER, *ROWS = csv.reader((PLANNER / "jobs.csv").read_text(encoding="utf-8").splitlines())
EXPECTED = read(PLANNER / "same-day.json")

TIME_STYLES = [
    lambda t: f"{t.hour}:{t.minute:02}",
    lambda t: f"{t:%H:%M:%S}",
    lambda t: f"{t.hour}:{t.minute:02}\xa0AM",
    lambda t: f"{t.hour}h{t.minute:02}",
    lambda t: str(t.hour * 3600 + t.minute * 60),
    lambda t: f"2026-03-04T{t:%H:%M:%S}+01:00",
    lambda t: f"24/03/2026 {t:%H:%M}",
    lambda t: f"3/24/26 {t:%I:%M:%S} a.m.",
    lambda t: f"04.03.2026 {t:%H:%M}",
    lambda t: f"4 Mar 2026 {t:%H:%M}",
    lambda t: f"{(t.hour * 60 + t.minute) / 1440:.9f}",
    lambda t: f"{46085 + (t.hour * 60 + t.minute) / 1440:.8f}",
]


def test_the_sample_table_is_the_sample_json():
    assert read(PLANNER / "jobs.csv", shop=PLANNER / "shop.toml") == EXPECTED
    assert read(PLANNER / "jobs.csv") == EXPECTED


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]),
    delimiter=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    heading=st.sampled_from([str, str.upper, str.title, " {} ".format]),
    time=st.sampled_from(TIME_STYLES),
    order=st.permutations(range(len(HEADER) + 1)),
    flags=st.sets(st.sampled_from(["comma", "title", "gaps", "quotes", "gzip", "decomposed", "total", "pages"])),
)
def test_any_saving_of_the_csv_gives_the_same_day(load, encoding, delimiter, line_end, heading, time, order, flags):
    rows = [[*map(heading, HEADER), "Remark"]]
    for *labels, release, due, duration in ROWS:
        times = [time(dt.time.fromisoformat(clock)) for clock in (release, due)]
        rows.append([*labels, *times, duration.replace(".", ",") if "comma" in flags else duration, 'a;b,"c"\nd'])
    rows = [[row[k] for k in order] for row in rows]
    rows[9:9] = [rows[0]] * ("pages" in flags) + [[], [""] * 8, ["  "]] * ("gaps" in flags)
    rows += [["Total", "", "", "5003"]] * ("total" in flags)
    rows[:0] = [["Order lines, by job; due today"], [], ["Order", "all"]] * ("title" in flags)
    quoting = csv.QUOTE_ALL if "quotes" in flags else csv.QUOTE_MINIMAL
    lines = []
    for row in rows:
        csv.writer(line := io.StringIO(), delimiter=delimiter, quoting=quoting).writerow(row)
        lines.append(line.getvalue().removesuffix("\r\n"))
    form = "NFD" if "decomposed" in flags and encoding != "cp1252" else "NFC"
    data = unicodedata.normalize(form, line_end.join(lines)).encode(encoding)
    assert load(gzip.compress(data) if "gzip" in flags else data, SHOP) == EXPECTED


@pytest.mark.parametrize(
    "time",
    [
        lambda t: t,
        lambda t: dt.datetime.combine(dt.date(2026, 3, 4), t),
        lambda t: dt.timedelta(hours=t.hour, minutes=t.minute),
        lambda t: (t.hour * 60 + t.minute) / 1440,
        lambda t: t.hour * 3600 + t.minute * 60,
        lambda t: f" {t:%H:%M} ",
    ],
)
def test_a_workbook_gives_the_same_day(load, time):
    rows = [[*row[:4], *(time(dt.time.fromisoformat(clock)) for clock in row[4:6]), float(row[6])] for row in ROWS]
    book = workbook(["Export"], [], [None, *HEADER], *([None, *row] for row in rows))
    for cell in book.active["D"]:
        if cell.value == "00417":
            cell.value, cell.number_format = 417, "00000"
    book.create_sheet("Read me", 0).append(["The order lines are on the next sheet."])
    assert load(book, SHOP) == EXPECTED


@given(st.data())
def test_a_damaged_table_is_read_or_refused_but_never_crashes(load, data):
    text = bytearray((PLANNER / "jobs.csv").read_bytes())
    scraps = st.sampled_from([b'"', b",", b"\n", b"\x00", b"\xff", b"-", b"1e999", b":", b"9" * 400, b"1/1/0 1:00"])
    for at, scrap in data.draw(st.lists(st.tuples(st.integers(0, len(text)), scraps | st.binary(max_size=3)))):
        text[at : at + 1] = scrap
    try:
        assert len(load(bytes(text), SHOP).jobs) <= len(ROWS) + text.count(b"\r")
    except InputError as error:
        assert "jobs.csv" in str(error)


def test_all_faults_are_reported_at_once_by_cell(load):
    rows = ["job,order,due,duration", "a,o,07:00,5", "a,o,,5", "", "b,o,07:00,-5", "c,,07:61,NaN", "d,o,07:00,36,5"]
    message = refusal(load, "\n".join([*rows, "e,#N/A,1e12,1", "101-3"]))
    for fault in [
        "row 3, column 'job' (cell A3): duplicate id 'a', already in row 2",
        "(cell C3): is empty",
        "(cell D5): '-5' is negative",
        "(cell B6): is empty",
        "(cell C6): '07:61' is not a time",
        "(cell D6): 'NaN' is not a number",
        "row 7: 5 cells under 4 headings",
        "(cell B8): holds the spreadsheet error #N/A",
        "(cell C8): is over the limit",
        "row 9: holds only '101-3'",
    ]:
        assert fault in message


@pytest.mark.parametrize(
    ("due", "duration", "setting", "meaning"),
    [
        ("07:00", "1,234", 'decimal = ","', (25200, 1.234)),
        ("07:00", "1,234", 'decimal = "."', (25200, 1234)),
        ("07:00", "1.234", 'decimal = ","', (25200, 1234)),
        ("03/04/2026 07:00", "5", 'date_order = "dmy"\ndate = 2026-04-02', (86400 + 25200, 5)),
        ("03/04/2026 07:00", "5", 'date_order = "mdy"\ndate = 2026-03-04', (25200, 5)),
        ("07:00", "5:40", 'duration_unit = "minutes"', (25200, 340)),
        ("07:00", "5:40", 'duration_unit = "hours"', (25200, 20400)),
        ("7,5", "5", 'time_unit = "hours"', (27000, 5)),
        ("0.5", "5", 'time_unit = "days"', (43200, 5)),
        ("46085.5", "5", 'time_unit = "days"', (43200, 5)),
    ],
)
def test_an_ambiguous_cell_is_named_with_the_setting_that_settles_it(load, due, duration, setting, meaning):
    table = f"job;order;due;duration\na;o;{due};{duration}"
    message = refusal(load, table)
    assert "row 2" in message and setting.split()[0] in message
    (job,) = load(table, f"{MACHINE}[table]\n{setting}").jobs
    assert (job.due, job.duration) == meaning


def test_the_rest_of_a_column_can_settle_a_doubt_but_never_for_thousands(load):
    jobs = load("job;order;due;duration\na;o;03/04/2026 07:00;1,234\nb;o;13/04/2026 07:00;2.000,5").jobs
    assert [(job.due, job.duration) for job in jobs] == [(25200, 1.234), (10 * 86400 + 25200, 2000.5)]
    assert "decimal" in refusal(load, 'job,order,due,duration\na,o,07:00,"1,234"\nb,o,07:00,2.5')


@pytest.mark.parametrize(
    ("release", "due", "meaning"),
    [
        ("22:10", "00:20", (79800, 87600)),
        ("12:10 AM", "6:00 am", (87000, 108000)),
        ("21:00", "21:30", (75600, 77400)),
        ("09:00", "23:00", (32400, 82800)),
        ("22:10", "25:30", (79800, 91800)),
        ("22:10", "01:30 +1", (79800, 91800)),
        ("2026-03-04 22:10", "2026-03-05 00:20", (79800, 87600)),
        ("2026-03-05 00:10", "2026-03-05 00:20", (87000, 87600)),
    ],
)
def test_a_shift_may_cross_midnight(load, release, due, meaning):
    day = load(f"job,order,release,due,duration\na,o,{release},{due},5", NIGHT)
    assert (day.jobs[0].release, day.jobs[0].due) == meaning
    assert day.machines[0].breaks == ((85800, 87000), (93600, 95400))


def test_day_starts_puts_the_evening_before_a_morning_shift(load, caplog):
    table = "job,order,release,due,duration\na,o,23:00,06:20,5"
    assert load(table).jobs[0].due == 86400 + 22800
    assert "day_starts" in caplog.text
    (job,) = load(table, f'day_starts = "20:00"\n{MACHINE}').jobs
    assert (job.release, job.due) == (-3600, 22800)


def test_the_shop_maps_columns_and_derives_durations(load):
    columns = 'job = "Pos."\norder = "Auftrag"\npieces = "Stück"\ndue = ["Datum", "Zeit"]\nweight = ""\nfilm = "Folie"'
    shop = f'seconds_per_piece = 2.5\n{MACHINE}[[setups]]\nattribute = "film"\n[columns]\n{columns}'
    table = "POS;auftrag;STÜCK;Datum;Zeit;Weight;Folie;Seconds per piece\n007;1;10;04.03.2026;7:00;12;a;\n"
    first, second = load(table + '="008";1;10;05.03.2026;7:00;12;b;4', shop).jobs
    assert (first.id, first.duration, first.due, first.weight) == ("007", 25, 25200, 1)
    assert (second.id, second.duration, second.due, second.attributes) == ("008", 40, 111600, {"film": "b"})


@pytest.mark.parametrize(
    "table",
    [
        "job,order,due,Duration (min)\na,o,07:00,1.5",
        "job,order,due,duration_min\na,o,07:00,1.5",
        "job,order,due,duration\n,,hh:mm,[min]\na,o,07:00,1.5",
        "job,order,Due (hh:mm),Duration (mm:ss)\na,o,25200,1:30",
        "Job ID,Order ID,Due time,duration\na,o,7 AM,0:01:30",
        "job,order,due,duration\na,o,07:00,1min 30s",
        "job,order,Due date,Due time,DurationMinutes\na,o,2026-03-04,07:00,1.5",
        "job,order,due,duration\na,o,07:00,PT1M30S",
    ],
)
def test_units_in_headings_and_cells_are_honoured(load, table):
    assert [(job.due, job.duration) for job in load(table).jobs] == [(25200, 90)]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("job,order,due,duraton\na,o,07:00,5", "did you mean 'duraton'"),
        ("job,order,relase,due,duration\na,o,06:30,07:00,5", "did you mean 'release'"),
        ("job,order,due,Due,duration\na,o,07:00,08:00,5", "two columns could be 'due'"),
        ("job,order,due,duration\na,o,2026-03-04,5", "no time of day"),
        ("job,order,due,duration\n1.23457E+11,o,07:00,5", "cut short"),
        ('job,order,due,duration,note\na,o,07:00,5,"big\nb,o,07:00,5,\n', "quote"),
        ("job,order,due,duration\na,o,2026-03-04 07:00Z,5\nb,o,2026-03-04 07:00+02:00,5", "time zone"),
        ("job,order,due,duration\n1,Příliš žluťoučký,07:00,5".encode("cp1250"), "name its code page"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a text file"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (" \n", "empty"),
    ],
)
def test_what_would_be_misread_is_refused(load, table, cause):
    assert cause in refusal(load, table)


@pytest.mark.parametrize(
    ("encoding", "order"),
    [("cp1251", "Заказ"), ("cp1250", "Masło"), ("gbk", "订单号"), ("cp932", "注文表"), ("cp850", "Rôti")],
)
def test_another_code_page_is_read_when_it_is_named(load, encoding, order):
    table = f"job,order,due,duration\na,{order},07:00,5"
    for data in (table.encode(encoding), table.encode()):
        assert load(data, f'{MACHINE}[table]\nencoding = "{encoding}"').jobs[0].order == order


@pytest.mark.parametrize("order", ["é", "Käse Müller", "AÇÃO SÃO JOÃO", "5 € ½ m²", "Niño ¿qué?", "l’été"])
@pytest.mark.parametrize("count", [1, 300])
def test_western_text_is_never_garbled(load, order, count):
    table = "job,order,due,duration\n" + "".join(f"{k},{order},07:00,5\n" for k in range(count))
    for encoding in ("cp1252", "utf-8", "utf-16", "utf-16-be"):
        assert load(table.encode(encoding)).jobs[0].order == order


def test_jobs_can_be_numbered_by_row(load):
    day = load("order,due,duration\no,07:00,5\n\no,07:00,5", f"{MACHINE}[table]\nnumber_jobs = true")
    assert [job.id for job in day.jobs] == ["row 2", "row 4"]


def test_one_of_several_sheets_must_be_chosen(load):
    book = workbook(["job", "order", "due", "duration"], [1001, 7.0, dt.time(7), dt.time(0, 1, 30)])
    book.copy_worksheet(book.active).title = "Tuesday"
    book["Tuesday"]["A2"] = 2002
    assert "sheet = " in refusal(load, book)
    (job,) = load(book, f'{MACHINE}[table]\nsheet = "tuesday"').jobs
    assert (job.id, job.order, job.duration) == ("2002", "7", 90)


def test_workbook_cells_without_a_usable_value_are_named(load):
    header = ["job", "order", "due", "duration"]
    message = refusal(load, workbook(header, ["a", "o", dt.date(2026, 3, 4), "#REF!"], ["b", "o", dt.time(7), "=1+1"]))
    assert "(cell C2): 2026-03-04 is a date with no time" in message
    assert "(cell D2): holds the spreadsheet error" in message
    assert "(cell D3): is a formula with no saved value" in message


def test_tables_past_the_limits_are_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JOBS", 10)
    assert "limit of 10 jobs" in refusal(load, "job,order,due,duration\n" + "a,o,07:00,5\n" * 200)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    assert "limit of 100;" in refusal(load, "job,order,due,duration\n" + "a,o,07:00,5\n" * 200)
    assert "limit of 100;" in refusal(load, workbook(*[["a"]] * 200))
    assert len(load("job,order,due,duration\na,o,07:00,5\n" + ",,,\n" * 200).jobs) == 1
    monkeypatch.undo()
    (far := workbook(HEADER)).active["XFD1000000"] = 1
    assert "column XFD" in refusal(load, far)
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 1 << 20)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 1 << 20)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * (2 << 20))
    assert "1 MB once unpacked" in refusal(load, packed.getvalue())
    assert "1 MB once unpacked" in refusal(load, gzip.compress(b" " * (2 << 20)))
    assert "over the limit of 1 MB" in refusal(load, " " * (2 << 20))
