"""Writing a plan in the form that a file's name asks for."""

from __future__ import annotations

import re
import tempfile
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path

from gcsched.errors import InputError, RunError
from gcsched.formats import instance_json
from gcsched.formats.plan_table import as_csv, as_workbook, is_own_table, job_rows
from gcsched.formats.schedule_json import write_schedule
from gcsched.formats.text import peek, read_bytes
from gcsched.model.instance import Instance
from gcsched.model.plan import Plan
from gcsched.model.schedule import Schedule
from gcsched.support.files import check_writable, write_atomic
from gcsched.support.interrupts import deferred_interrupts

JSON_SUFFIXES = (".json", ".json.gz")
PLAN_SUFFIXES = (".html", ".xlsx", ".csv", ".png", ".svg", *JSON_SUFFIXES)
SWEEP_SUFFIXES = (".png", ".svg", ".csv", ".json")
_PAGE_HEAD = b'<link rel="icon" href="data:,">'


def write_plan(instance: Instance, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule atomically as .html, .xlsx, .csv, .png, .svg or .json.

    Raises InputError for another suffix, and for a schedule that breaks a rule of the instance.
    """
    save_plan(Plan.of(instance, schedule), Path(path))


def save_plan(plan: Plan, path: Path) -> None:
    suffix = suffix_of(path, PLAN_SUFFIXES)
    if suffix in JSON_SUFFIXES:
        write_schedule(plan.schedule, path)
    elif suffix == ".csv":
        write_atomic(path, as_csv(job_rows(plan)))
    elif suffix == ".xlsx":
        write_atomic(path, as_workbook(plan))
    elif suffix == ".html":
        from gcsched.plot.plan_page import render_page

        write_atomic(path, render_page(plan))
    else:
        from gcsched.plot.gantt import draw_gantt
        from gcsched.plot.style import save_figure

        save_figure(draw_gantt(plan), path)


def deliver_plan(plan: Plan, paths: Sequence[Path]) -> None:
    """Write a plan that took time to find, so that neither a second Ctrl-C nor one bad path loses it."""
    failures = []
    with deferred_interrupts(threading.Event()):
        for path in paths:
            try:
                save_plan(plan, path)
            except (InputError, RunError) as error:
                failures.append(str(error))
        if failures:
            try:
                spare = Path(tempfile.mkdtemp(prefix="gcsched-")) / "schedule.json"
                write_schedule(plan.schedule, spare)
                failures.append(f"The schedule is kept in {spare}; `gcsched export` writes it in any form.")
            except (OSError, InputError, RunError):
                failures.append("No copy could be kept in the temporary folder either.")
            raise RunError("\n".join(failures))


def suffix_of(path: Path, allowed: Sequence[str]) -> str:
    for suffix in allowed:
        if path.name.lower().endswith(suffix):
            return suffix
    raise InputError(f"{path}: cannot write this kind of file; the name must end in one of {', '.join(allowed)}")


def check_outputs(paths: Iterable[Path], allowed: Sequence[str], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any time is spent, a file that cannot be written or is one of `inputs`.

    Nor may a plan or a sweep replace a user's table or day.
    """
    sources = [source for source in inputs if source is not None]
    for path in paths:
        suffix = suffix_of(path, allowed)
        check_writable(path)
        if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path}: this is an input, and would be overwritten; choose another name")
        if allowed in (PLAN_SUFFIXES, SWEEP_SUFFIXES) and path.is_file() and _holds_jobs(path, suffix):
            kind = "day" if suffix in JSON_SUFFIXES else "table"
            raise InputError(f"{path}: this {kind} is no plan, and would be overwritten; choose another name")


def _holds_jobs(path: Path, suffix: str) -> bool:
    """Whether the file may be another day's input."""
    if suffix in (".csv", ".xlsx"):
        return not is_own_table(path)
    if suffix not in (".html", *JSON_SUFFIXES):
        return False
    try:
        content = read_bytes(path)
    except InputError:  # It could not be read as a day either.
        return False
    if suffix == ".html":
        return _PAGE_HEAD not in content and "<table" in peek(content).lower()
    return re.search(f'"format"\\s*:\\s*"{instance_json.FORMAT}"', peek(content)) is not None
