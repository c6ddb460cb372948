"""A plan as tables to hand out, in CSV or as a workbook, with the user's ids and clock times."""

from __future__ import annotations

import codecs
import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from gcsched.formats.plan_summary import LEFT_OUT
from gcsched.formats.times import DAY, format_clock, format_length
from gcsched.model.instance import NO_DUE
from gcsched.model.plan import Plan, PlannedJob
from gcsched.support.text import as_cell

CSV_START = "machine,position,job,order,"
SWEEP_COLUMNS = ("capacity", "total_tardiness", "late_orders", "peak_pallets", "saved_per_place")
_EPOCH, _LAST_DATE = dt.date(1899, 12, 30), dt.date.max.toordinal()
_SUBJECT = "gcsched plan"
_LOOKS: dict[str, dict[str, object]] = {"header": {"bold": True}, "late": {"bg_color": "#FDE0D9"}, "plain": {}}
_LOOKS["done"] = {"font_color": "#8A919C"}
_DAYS_AS_TIMES = 100  # Each day needs a number format, of which a workbook holds few. It has no negative times.


class TimeOfDay(NamedTuple):
    """Seconds on the wall clock, which are shown as a time of day."""

    seconds: float


class Length(NamedTuple):
    """Seconds that a workbook shows as hours, minutes and seconds."""

    seconds: float


Value = str | float | TimeOfDay | Length | dt.date
Rows = list[list[Value]]
_Column = tuple[str, Callable[[PlannedJob], Value]]


def job_rows(plan: Plan) -> Rows:
    """A header, then each machine's jobs in turn. The columns of seconds keep the exact times."""
    first: list[_Column] = [
        ("machine", lambda line: line.machine),
        ("position", lambda line: line.position),
        ("job", lambda line: line.job.id),
        ("order", lambda line: line.job.order),
        *((name, partial(_attribute, name)) for name in plan.attributes),
    ]
    last = _timing_columns(plan)
    taken = {"date", "late", *(heading.casefold() for heading, _ in (*first, *last))}
    details: list[_Column] = [
        (f"{name} (table)" if name.casefold() in taken else name, partial(_detail, name)) for name in plan.details
    ]
    columns = [*first, *details, *last]
    rows: Rows = [[heading for heading, _ in columns]]
    rows += [[value_of(line) for _, value_of in columns] for line in plan.jobs]
    return with_date(rows, plan.instance.date)


def _attribute(name: str, line: PlannedJob) -> Value:
    return line.job.attributes.get(name, "")


def _detail(name: str, line: PlannedJob) -> Value:
    """A plain whole number, such as a quantity, can be summed in a workbook. Other text stays as it is written."""
    text = line.job.details.get(name, "")
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,8}", text) else text


def _timing_columns(plan: Plan) -> list[_Column]:
    columns: list[_Column] = []
    if plan.schedule.rests:
        columns.append(("share_left", lambda line: plan.share_left(line) or ""))
    columns.append(("setup_seconds", lambda line: line.setup))
    if plan.names_weekdays:
        columns.append(("weekday", lambda line: plan.weekday(line.start)))
    columns += [
        ("start", lambda line: _clock(plan, line.start)),
        ("end", lambda line: _clock(plan, line.end)),
        ("due", lambda line: _clock(plan, line.job.due)),
        ("late_seconds", lambda line: line.late),
    ]
    if plan.schedule.revision:
        columns += [
            ("status", lambda line: line.status),
            ("evidence", plan.evidence),
            ("was_on", lambda line: line.was.machine if line.was else ""),
            ("was_at", lambda line: _clock(plan, line.was.start) if line.was else ""),
        ]
    if plan.weighted:
        columns.append(("weight", lambda line: line.job.weight))
    return [*columns, ("start_seconds", lambda line: line.start), ("end_seconds", lambda line: line.end)]


def work_rows(plan: Plan) -> Rows:
    """Each line's account since the first plan."""
    rows: Rows = [["job", "order", "ordered", "reported done", "assumed done", "still to do", "cancelled"]]
    for account in plan.schedule.accounts:
        amounts = (account.ordered, account.reported, account.assumed, account.planned, account.cancelled)
        rows.append([account.id, account.order, *map(Length, amounts)])
    return rows


def order_rows(plan: Plan) -> Rows:
    rows: Rows = [["order", "jobs", "machines", "start", "end", "due", "late_jobs", "late_seconds"]]
    for order in plan.orders:
        times = [_clock(plan, time) for time in (order.start, order.end, order.due)]
        rows.append([order.id, order.jobs, ", ".join(order.machines), *times, order.late_jobs, order.late])
    return with_date(rows, plan.instance.date)


def _clock(plan: Plan, seconds: float) -> Value:
    return "" if seconds == NO_DUE else TimeOfDay(plan.clock.wall(seconds))


def with_date(rows: Rows, date: dt.date | None) -> Rows:
    """A last column for the plan's date, if it has one."""
    return [[*rows[0], "date"], *([*row, str(date)] for row in rows[1:])] if date else rows


def as_csv(rows: Iterable[Sequence[Value]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _csv_cell(value: Value) -> str:
    if isinstance(value, TimeOfDay):
        return format_clock(value.seconds)
    if isinstance(value, Length):
        return format_length(value.seconds)
    if isinstance(value, str | dt.date):
        return as_cell(str(value))
    return f"{value:.3f}".rstrip("0").removesuffix(".")


def as_workbook(plan: Plan) -> bytes:
    """A sheet of jobs and a sheet of orders, ready to filter and print, with late and finished rows marked."""
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"author": "gcsched", "subject": _SUBJECT})
        looks = ["done" if job.status == "done" else "late" if job.late else "plain" for job in plan.jobs]
        _add_sheet(book, "Jobs", _for_people(job_rows(plan), plan.instance.date), looks)
        _add_sheet(
            book,
            "Orders",
            _for_people(order_rows(plan), plan.instance.date),
            ["late" if order.late else "plain" for order in plan.orders],
        )
        if plan.left_out:
            rows: Rows = [[job.id, job.order, LEFT_OUT[reason]] for job, reason in plan.left_out]
            _add_sheet(book, "Left out", [["job", "order", "reason"], *rows], ["plain"] * len(rows))
        if plan.schedule.revision and plan.schedule.revision.accounts:
            _add_sheet(book, "Work", work_rows(plan), ["plain"] * len(plan.schedule.accounts))
    return data.getvalue()


def _for_people(rows: Rows, date: dt.date | None) -> Rows:
    """With the lateness as a time too, and with the date on which each row starts in place of the plan's."""
    header, *body = rows
    late, start = (len(header) - 1 - header[::-1].index(name) for name in ("late_seconds", "start"))
    for row in body:
        begins, seconds = cast(TimeOfDay, row[start]), cast(float, row[late])
        if date:
            row[-1] = dt.date.fromordinal(min(max(1, date.toordinal() + round(begins.seconds) // DAY), _LAST_DATE))
        row.insert(late, Length(seconds) if seconds else "")
    return [[*header[:late], "late", *header[late:]], *body]


def _add_sheet(book: Any, title: str, rows: Rows, looks: Sequence[str]) -> None:
    sheet = book.add_worksheet(title)
    for index, column in enumerate(zip(*rows[:500], strict=True)):
        sheet.set_column(index, index, min(max(len(_csv_cell(value)) for value in column), 40) + 4)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)

    @cache
    def style(look: str, number_format: str) -> Any:
        return book.add_format({"num_format": number_format, **_LOOKS[look]})

    for number, (row, look) in enumerate(zip(rows, ["header", *looks], strict=True)):
        for index, value in enumerate(row):
            content, number_format = _workbook_cell(value)
            # `write_string` never makes a formula or a link, whatever the text begins with.
            write = sheet.write_string if isinstance(content, str) else sheet.write_number
            write(number, index, content, style(look, number_format))


def _workbook_cell(value: Value) -> tuple[str | float, str]:
    """A cell's content and number format. Text is formatted as text, so that it stays so when edited."""
    if isinstance(value, Length):
        return value.seconds / DAY, "[h]:mm:ss"
    if isinstance(value, dt.date):
        return ((value - _EPOCH).days, "ddd yyyy-mm-dd") if value.year > 1900 else (str(value), "@")
    if not isinstance(value, TimeOfDay):
        return value, "@" if isinstance(value, str) else "General"
    seconds = round(value.seconds)
    if not 0 <= seconds < _DAYS_AS_TIMES * DAY:
        return format_clock(seconds), "@"
    return seconds / DAY, "hh:mm:ss" + (f'" +{seconds // DAY}"' if seconds >= DAY else "")


def is_plan_workbook(path: Path) -> bool:
    """Whether gcsched wrote this workbook as a plan."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return f">{_SUBJECT}<".encode() in properties.read(1 << 14)
    except Exception:  # Whatever is wrong with it is reported when it is read as a day.
        return False


def is_own_table(path: Path) -> bool:
    """Whether gcsched wrote this workbook or CSV file, as a plan or a sweep. Nothing is lost in replacing it."""
    with path.open("rb") as file:
        head = file.read(200).removeprefix(codecs.BOM_UTF8)
    starts = (CSV_START.encode(), ",".join(SWEEP_COLUMNS).encode())
    return not head.strip() or head.startswith(starts) or is_plan_workbook(path)
