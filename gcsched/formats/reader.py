"""Telling the formats apart, and finding the days in a folder."""

from __future__ import annotations

import glob
import gzip
import os
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats import schedule_json
from gcsched.formats.csv_table import read_csv
from gcsched.formats.document import parse_json
from gcsched.formats.faults import Faults
from gcsched.formats.infologic import CAPACITY_PERCENT, InfologicOptions, is_infologic, read_infologic
from gcsched.formats.instance_json import instance_from_dict
from gcsched.formats.job_table import instance_from_table, wanted_headings
from gcsched.formats.plan_table import CSV_START, is_plan_workbook
from gcsched.formats.shop import USUAL_NAME, Shop, read_shop
from gcsched.formats.text import compose, decode, marked_encoding, read_bytes
from gcsched.formats.workbook import read_workbook
from gcsched.model.instance import Instance

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_UNTYPED = (".txt", ".dat", "")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HEAD = 4096
_SET_ENCODING = 'save it as UTF-8, or name its code page under [table] in the shop file, as in encoding = "cp1251"'


def read(
    path: str | Path,
    *,
    shop: str | Path | None = None,
    roll_setup: float | None = None,
    roll_adds: bool | None = None,
    pallets: Literal["loose", "tight"] | None = None,
) -> Instance:
    """Read one day from JSON, a CSV table, an Excel workbook or the Infologic layout, plain or gzip.

    A table needs a `shop` file, by default the shop.toml beside it. The Infologic layout needs the other three
    options, from here or from the shop file's `[infologic]` section. JSON needs nothing else, and takes nothing.

    Raises InputError with all the file's faults. Assumptions are logged as warnings by the logger "gcsched".
    """
    path, faults = Path(path), Faults(str(path))
    stem, suffix = _split_name(path)
    data = read_bytes(path)
    if suffix in _OTHER_SPREADSHEETS or data.startswith(_OLE):
        faults.stop("", "this kind of spreadsheet, or one with a password, cannot be read; save it as .xlsx or .csv")
    if suffix == ".toml":
        faults.stop("", "this looks like a shop file; name the table of jobs, and give the shop file with --shop")
    if not data:
        faults.stop("", "the file is empty")
    head = _as_text(data)
    if suffix == ".json" or (suffix not in _TABLES and head.lstrip().startswith("{")):
        return instance_from_dict(parse_json(decode(data, str(path)), str(path)), str(path), default_name=stem)

    site = _find_shop(path, shop)
    if is_infologic(head):
        options = _override(site.infologic if site else InfologicOptions(), roll_setup, roll_adds, pallets)
        return read_infologic(decode(data, str(path)), str(path), stem, options)
    if site is None:
        needs = (
            "a shop file with the machines: give --shop FILE, or put a shop.toml beside it (`gcsched init` writes one)"
        )
        if suffix in _TABLES:
            faults.stop("", f"a table of jobs needs {needs}")
        faults.stop("", f"this is neither JSON nor the Infologic layout. If it is a table of jobs, it needs {needs}")
    if not site.machines:
        raise InputError(f"{site.source}: there are no [[machines]], which the table {path} needs")
    if data.startswith(_ZIP) or suffix in (".xlsx", ".xlsm"):
        table = read_workbook(data, site.table.sheet, wanted_headings(site), faults)
        faults = Faults(f"{path}, sheet {table.sheet!r}")
    else:
        text = decode(data, str(path), encoding=site.table.encoding, remedy=_SET_ENCODING)
        table = read_csv(text, wanted_headings(site), faults)
    return instance_from_table(table, site, stem, faults)


def _split_name(path: Path) -> tuple[str, str]:
    """A file's stem and its lower-case suffix, both without a final .gz."""
    inner = Path(path.stem) if path.suffix.lower() == ".gz" else path
    stem = compose(os.fsencode(inner.stem).decode("utf-8", "replace"))
    if inner.suffix[1:].isdigit():  # As in day.12 or 04.03.2026: part of the name.
        return stem + inner.suffix, ""
    return stem, inner.suffix.lower()


def _as_text(data: bytes) -> str:
    """The beginning of a file, decoded well enough to tell its format."""
    return data[:_HEAD].decode(marked_encoding(data) or "utf-8", "replace").replace("\r", "\n")


def _find_shop(path: Path, shop: str | Path | None) -> Shop | None:
    if shop is not None:
        return read_shop(shop)
    beside = path.with_name(USUAL_NAME)
    return read_shop(beside) if beside.is_file() else None


def _override(
    options: InfologicOptions, roll_setup: float | None, roll_adds: bool | None, pallets: str | None
) -> InfologicOptions:
    if roll_setup is not None:
        if not 0 <= roll_setup <= limits.MAX_SECONDS:
            raise InputError(f"the roll setup must be from 0 to {limits.MAX_SECONDS:,} seconds, not {roll_setup}")
        options = replace(options, roll_setup=roll_setup)
    if pallets is not None:
        if pallets not in CAPACITY_PERCENT:
            raise InputError(f"pallets must be 'loose' or 'tight', not {pallets!r}")
        options = replace(options, pallets=pallets)
    return options if roll_adds is None else replace(options, roll_adds=roll_adds)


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
        return suffix in _OTHER_SPREADSHEETS  # Refused when read, rather than missed without a word.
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
            sum(line.count(mark) >= 3 for line in head.split("\n")) > head.count("\n") / 3 for mark in "\t;,"
        )
        return is_infologic(head) or head.lstrip().startswith("{") or is_table
    return True


def _is_plan_table(path: Path, data: bytes, head: str) -> bool:
    return is_plan_workbook(path) if data.startswith(_ZIP) else head.startswith(CSV_START)
