"""A plan as tables to hand out, in CSV or as a workbook, with the user's ids and clock times."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from gcsched.formats.times import DAY, format_clock
from gcsched.plan import Plan

CSV_START = "machine,position,job,order,"
_SUBJECT = "gcsched plan"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Clock(NamedTuple):
    """Seconds that are to be shown as a time of day."""

    seconds: float


Value = str | float | Clock
Rows = list[list[Value]]


def job_rows(plan: Plan) -> Rows:
    """A header, then each machine's jobs in turn. The last two columns keep the exact times."""
    attributes = plan.attributes
    weight = ["weight"] if plan.weighted else []
    header = ["machine", "position", "job", "order", *attributes, "setup_seconds", "start", "end", "due"]
    rows: Rows = [[*header, "late_seconds", *weight, "start_seconds", "end_seconds"]]
    for line in plan.jobs:
        job = line.job
        rows.append([line.machine, line.position, job.id, job.order, *(job.attributes.get(a, "") for a in attributes)])
        rows[-1] += [line.setup, Clock(line.start), Clock(line.end), Clock(job.due), line.late]
        rows[-1] += [*(job.weight for _ in weight), line.start, line.end]
    return rows


def order_rows(plan: Plan) -> Rows:
    rows: Rows = [["order", "jobs", "machines", "start", "end", "due", "late_jobs", "late_seconds"]]
    for order in plan.orders:
        times = map(Clock, (order.start, order.end, order.due))
        rows.append([order.id, order.jobs, ", ".join(order.machines), *times, order.late_jobs, order.late])
    return rows


def as_csv(rows: Iterable[Sequence[Value]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _csv_cell(value: Value) -> str:
    if isinstance(value, Clock):
        return format_clock(value.seconds)
    if isinstance(value, str):
        # CSV has no types; a leading apostrophe is what stops a spreadsheet from running text as a formula.
        return "'" + value if value.startswith(_FORMULA_STARTS) or value.lstrip().startswith("=") else value
    return f"{value:.3f}".rstrip("0").removesuffix(".")


def as_workbook(plan: Plan) -> bytes:
    """A sheet of jobs and a sheet of orders, ready to filter and print, with late rows marked."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator, book.properties.subject = "gcsched", _SUBJECT
    _fill_sheet(book.create_sheet("Jobs"), job_rows(plan), [job.late > 0 for job in plan.jobs])
    _fill_sheet(book.create_sheet("Orders"), order_rows(plan), [order.late > 0 for order in plan.orders])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fill_sheet(sheet: Any, rows: Rows, late: Sequence[bool]) -> None:
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    for index, column in enumerate(zip(*rows[:500], strict=True), 1):
        widest = max(len(_csv_cell(value)) for value in column)
        sheet.column_dimensions[get_column_letter(index)].width = min(widest, 40) + 4
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True

    header = [_workbook_cell(sheet, value) for value in rows[0]]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    marked = PatternFill("solid", fgColor="FDE0D9")
    for row, is_late in zip(rows[1:], late, strict=True):
        cells = [_workbook_cell(sheet, value) for value in row]
        if is_late:
            cells[0].fill = marked
            cells[len(row) - 1 - rows[0][::-1].index("late_seconds")].fill = marked
        sheet.append(cells)


def _workbook_cell(sheet: Any, value: Value) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, Clock) and not 0 <= value.seconds < 1000 * DAY:
        value = format_clock(value.seconds)  # A workbook has no negative times.
    if isinstance(value, Clock):
        seconds = round(value.seconds)
        days = seconds // DAY
        cell = WriteOnlyCell(sheet, dt.timedelta(seconds=seconds))
        cell.number_format = "hh:mm:ss" + (f'" +{days}"' if days else "")
    elif isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"  # Never a formula or an error, whatever it begins with.
        if value.startswith(_FORMULA_STARTS):
            cell.quotePrefix = True
    else:
        cell = WriteOnlyCell(sheet, value)
    return cell


def is_plan_workbook(path: Path) -> bool:
    """Whether gcsched wrote this workbook as a plan."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return f">{_SUBJECT}<".encode() in properties.read(1 << 14)
    except Exception:  # Whatever is wrong with it is reported when it is read as a day.
        return False
