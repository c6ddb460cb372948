"""Telling the formats apart, and finding the days in a folder."""

from __future__ import annotations

import datetime as dt
import glob
import gzip
import os
import shlex
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats import schedule_json
from gcsched.formats.document import parse_json
from gcsched.formats.faults import Faults, collected_notes
from gcsched.formats.grids import read_table
from gcsched.formats.grids.workbook import OLE, ZIP
from gcsched.formats.importing.columns import wanted_headings
from gcsched.formats.importing.order_table import OrderTable
from gcsched.formats.importing.profiles import FAMILIAR
from gcsched.formats.importing.shop_draft import Draft, draft_from
from gcsched.formats.infologic import CAPACITY_PERCENT, InfologicOptions, is_infologic, read_infologic
from gcsched.formats.instance_json import instance_from_dict
from gcsched.formats.plan_table import CSV_START, is_plan_workbook
from gcsched.formats.shop import USUAL_NAME, Shop, read_shop, to_encoding
from gcsched.formats.text import compose, decode, peek, read_bytes
from gcsched.formats.times import to_date
from gcsched.model.instance import Instance
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import Schedule
from gcsched.model.wall_clock import WallClock, computers_zone
from gcsched.support.files import write_atomic
from gcsched.support.text import counted

# The last two are refused, not missed.
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".xlsb", ".numbers")
_UNTYPED = (".txt", ".dat", "")
_HEAD = 4096


def read(
    path: str | Path,
    *,
    shop: str | Path | None = None,
    date: dt.date | str | None = None,
    roll_setup: float | None = None,
    roll_adds: bool | None = None,
    pallets: Literal["loose", "tight"] | None = None,
    plan: Schedule | None = None,
) -> Instance:
    """Read one day from JSON, a table as text or as a workbook, or the Infologic layout, plain or gzip.

    A table needs a `shop` file, by default the shop.toml beside it. `date` is the day to plan, which a table of many
    days needs. The Infologic layout needs the other three options, from here or from the shop file's `[infologic]`
    section. JSON needs nothing else. With the old `plan`, a table of many days also gives the carried-over lines.

    Raises InputError with all the file's faults. Assumptions are logged as warnings by the logger "gcsched".
    """
    day, report = read_with_report(path, shop, date, roll_setup, roll_adds, pallets, plan, needs_report=False)
    if plan is None and report is not None and (count := len(report) + len(report.partly)):
        Faults(str(path)).note(f"{counted(count, 'line')} reported as done, or partly so, kept in the day in full.")
    return day


def read_progress(
    path: str | Path,
    *,
    shop: str | Path | None = None,
    date: dt.date | str | None = None,
    roll_setup: float | None = None,
    roll_adds: bool | None = None,
    pallets: Literal["loose", "tight"] | None = None,
    plan: Schedule | None = None,
) -> tuple[Instance, frozenset[str] | None]:
    """The day as `read` gives it, and what it reports for the `done` of `replan` or `solve`; None if it does not.

    That is the set of finished jobs, whose `partly` has the share that is done of each job in progress.
    """
    return read_with_report(path, shop, date, roll_setup, roll_adds, pallets, plan, needs_report=True)


def read_with_report(
    path: str | Path, shop: str | Path | None, date: dt.date | str | None, roll_setup: float | None,
    roll_adds: bool | None, pallets: str | None, plan: Schedule | None, *, needs_report: bool,
) -> tuple[Instance, FloorReport | None]:  # fmt: skip
    """The day, with the notes on it. Without `needs_report`, a column that reports progress may be missing."""
    wanted = _to_wanted(date)
    report = None
    with collected_notes() as notes:
        content = _open(Path(path), shop, roll_setup, roll_adds, pallets, _local_zone(plan))
        if isinstance(content, OrderTable):
            day, report = content.day(wanted, plan, needs_report=needs_report)
        else:
            day = _dated(content, wanted, path)
    return (replace(day, notes=tuple(notes)) if notes else day), report


def _local_zone(plan: Schedule | None) -> str | None:
    """The time zone of a shop that states none: the one that its plan was made in, or else this computer's.

    A plan that stores none counted its times by the wall clock, and goes on so if it runs through a clock change.
    """
    if plan is not None and plan.timezone:
        return plan.timezone
    zone = computers_zone()
    if plan is not None and plan.jobs:
        first = min(0, *(row.start for row in plan.jobs))
        if WallClock(plan.date, zone).jumps_between(first, max(row.end for row in plan.jobs)):
            return None
    return zone


def _to_wanted(date: dt.date | str | None) -> dt.date | None:
    try:
        return None if date is None else to_date(date)
    except ValueError as error:
        raise InputError(f"--date: {error}") from None


def _dated(content: Instance, wanted: dt.date | None, path: str | Path) -> Instance:
    if wanted and content.date not in (None, wanted):
        raise InputError(f"{path}: this day is {content.date}, not {wanted}; convert its table again with that --date")
    return replace(content, date=wanted) if wanted else content


def read_days(path: str | Path, *, shop: str | Path | None = None) -> list[Instance]:
    """Every day in a file, by date. Those of a table that holds many are named `file-date`, with the date as origin.

    These days do not take the computer's time zone, so that a study has the same instances wherever it runs.
    """
    content = _open(Path(path), shop, None, None, None, None)
    return content.all_days() if isinstance(content, OrderTable) else [content]


def draft_shop(path: Path, shop: Path, *, sheet: str | None = None, encoding: str | None = None) -> Draft:
    """Write a new shop file for the table at `path`, with its columns and units guessed."""
    if shop.exists():
        raise InputError(f"{shop}: already there, and left as it is; name another folder")
    try:
        encoding = encoding and to_encoding(encoding)
    except ValueError as error:
        raise InputError(f"--encoding: {error}") from None
    data = _read_content(path)
    if _is_json(path, data) or is_infologic(_as_text(data)):
        raise InputError(f"{path}: this is a whole day, which needs no columns named; give it to `gcsched solve`")
    try:
        table, faults = read_table(data, str(path), FAMILIAR, sheet=sheet, encoding=encoding)
    except InputError as error:  # There is no shop file yet to put these settings in.
        hint = next((f"; for init, give --{key}" for key in ("sheet", "encoding") if f"{key} = " in str(error)), "")
        raise InputError(f"{error}{hint}") from None
    draft = draft_from(table, faults, {"sheet": sheet, "encoding": encoding})
    write_atomic(shop, draft.as_toml())
    return draft


def _read_content(path: Path) -> bytes:
    suffix = _split_name(path)[1]
    data = read_bytes(path, limits.MAX_FILE_BYTES if suffix == ".json" else limits.MAX_TABLE_BYTES)
    if suffix == ".toml":
        raise InputError(
            f"{path}: this looks like a shop file; name the table of jobs, and give the shop file with --shop"
        )
    if not data:
        raise InputError(f"{path}: the file is empty")
    return data


def _is_json(path: Path, data: bytes) -> bool:
    suffix, head = _split_name(path)[1], _as_text(data).lstrip()
    return suffix == ".json" or (head.startswith("{") and (suffix not in _TABLES or '"format"' in head))


def _open(
    path: Path, shop: str | Path | None, roll_setup: float | None, roll_adds: bool | None, pallets: str | None,
    local_zone: str | None,
) -> Instance | OrderTable:  # fmt: skip
    source, (stem, suffix), data = str(path), _split_name(path), _read_content(path)
    if _is_json(path, data):
        return instance_from_dict(parse_json(decode(data, source), source), source, default_name=stem)
    site = _find_shop(path, shop)
    if is_infologic(_as_text(data)):
        options = _override(site.infologic if site else InfologicOptions(), roll_setup, roll_adds, pallets)
        day = read_infologic(decode(data, source), source, stem, options)
        return replace(day, objective=site.objective, freeze=site.freeze) if site else day
    if site is None:
        command = shlex.join(["gcsched", "init", *[str(path.parent)] * (path.parent != Path()), "--from", source])
        needs = (
            f"a shop file with the machines: give --shop FILE, or put a shop.toml beside it (`{command}` drafts one)"
        )
        if suffix in _TABLES or data.startswith((ZIP, OLE)):
            raise InputError(f"{path}: a table of jobs needs {needs}")
        raise InputError(
            f"{path}: this is neither JSON nor the Infologic layout. If it is a table of jobs, it needs {needs}"
        )
    if not site.machines:
        raise InputError(f"{site.source}: there are no [[machines]], which the table {path} needs")
    table, faults = read_table(
        data, source, wanted_headings(site), sheet=site.table.sheet, encoding=site.table.encoding
    )
    return OrderTable(table, site, stem, faults, local_zone)


def _split_name(path: Path) -> tuple[str, str]:
    """A file's stem and its lower-case suffix, both without a final .gz."""
    inner = Path(path.stem) if path.suffix.lower() == ".gz" else path
    stem = compose(os.fsencode(inner.stem).decode("utf-8", "replace"))
    if inner.suffix[1:].isdigit():  # As in day.12 or 04.03.2026: part of the name.
        return stem + inner.suffix, ""
    return stem, inner.suffix.lower()


def _as_text(data: bytes) -> str:
    """The beginning of a file, decoded well enough to tell its format."""
    return peek(data[:_HEAD])


def _find_shop(path: Path, shop: str | Path | None) -> Shop | None:
    if shop is not None:
        return read_shop(shop)
    beside = path.with_name(USUAL_NAME)
    return read_shop(beside) if beside.is_file() else None


def _override(
    options: InfologicOptions, roll_setup: float | None, roll_adds: bool | None, pallets: str | None
) -> InfologicOptions:
    if roll_setup is not None and not 0 <= roll_setup <= limits.MAX_SECONDS:
        raise InputError(f"the roll setup must be from 0 to {limits.MAX_SECONDS:,} seconds, not {roll_setup}")
    if pallets is not None and pallets not in CAPACITY_PERCENT:
        raise InputError(f"pallets must be 'loose' or 'tight', not {pallets!r}")
    given: dict[str, Any] = {"roll_setup": roll_setup, "roll_adds": roll_adds, "pallets": pallets}
    return replace(options, **{name: value for name, value in given.items() if value is not None})


def find_instances(patterns: Iterable[str | Path]) -> list[Path]:
    """The files that `patterns` name, each once: files as they are, and the days in folders and globs by name.

    Folders are not searched below their top. Shop files, notes, plans that gcsched wrote, Excel's lock files and
    hidden files are passed over. A pattern that yields nothing is an InputError.
    """
    found: dict[Path, Path] = {}
    for pattern in [patterns] if isinstance(patterns, str | Path) else patterns:
        for path in _expand(Path(os.path.expanduser(pattern))):  # noqa: PTH111 (pathlib raises on "~$jobs.xlsx")
            found.setdefault(path.resolve(), path)
    return list(found.values())


def _expand(pattern: Path) -> list[Path]:
    try:
        if pattern.is_dir():
            days, missing = _days_in(pattern), "this folder has no .json, .csv, .xlsx or Infologic files"
        elif pattern.exists():
            # A shell expands `exports/*` before it gets here, so what is never a day is passed over here too.
            return [] if _is_clutter(pattern) else [pattern]
        else:
            matches = sorted(map(Path, glob.glob(str(pattern), recursive=True)))  # noqa: PTH207 (may be absolute)
            days = [
                day for match in matches for day in (_days_in(match) if match.is_dir() else filter(_is_day, [match]))
            ]
            missing = "no instance file matches" if set("*?[") & set(str(pattern)) else "no such file or folder"
    except OSError as error:
        raise InputError(f"{pattern}: cannot be read ({error.strerror})") from None
    if not days:
        raise InputError(f"{pattern}: {missing}")
    return days


def _days_in(folder: Path) -> list[Path]:
    return sorted(filter(_is_day, folder.iterdir()))


def _is_clutter(path: Path) -> bool:
    return path.name.startswith(("~$", ".~lock", "._")) or path.suffix.lower() == ".toml"


def _is_day(path: Path) -> bool:
    suffix = _split_name(path)[1]
    if path.name.startswith(".") or _is_clutter(path) or not path.is_file():
        return False
    if suffix not in (".json", *_TABLES, *_UNTYPED):
        return False
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = gzip.GzipFile(fileobj=file).read(_HEAD) if packed else file.read(_HEAD)
    except (OSError, EOFError, zlib.error):
        return True  # Reading it will say what is wrong.
    head = _as_text(data)
    if f'"{schedule_json.FORMAT}"' in head or _is_plan_table(path, data, head):
        return False
    if suffix in _UNTYPED:
        is_table = any(
            sum(line.count(mark) >= 3 for line in head.split("\n")) > head.count("\n") / 3 for mark in "\t;,|"
        )
        return is_infologic(head) or head.lstrip().startswith("{") or is_table
    return True


def _is_plan_table(path: Path, data: bytes, head: str) -> bool:
    return is_plan_workbook(path) if data.startswith(ZIP) else head.startswith(CSV_START)
