"""The JSON form of a schedule."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gcsched import limits
from gcsched.formats.document import Fields, open_document, parse_json, to_number, to_text, write_document
from gcsched.formats.faults import show
from gcsched.formats.text import decode, read_bytes
from gcsched.formats.times import to_date
from gcsched.model.schedule import Assignment, Schedule

FORMAT = "gcsched-schedule"
VERSION = 1

_KEYS = ("date", "total_tardiness", "config", "stats", "jobs")

# A schedule may run far beyond the dates of its instance, but its milliseconds must fit in 64 bits.
_MAX_TIME = 2**62 / 1000


def read_schedule(path: str | Path) -> Schedule:
    """Read a schedule. Only `total_tardiness` and `jobs` are required, so that any script can write one."""
    source = str(path)
    return schedule_from_dict(parse_json(decode(read_bytes(Path(path)), source), source), source)


def schedule_from_dict(data: object, source: str) -> Schedule:
    top = open_document(data, source, FORMAT, VERSION, _KEYS, marked=False)
    entries = top.entries("jobs", ("id", "machine", "start", "end"), required=True, limit=limits.MAX_JOBS)
    jobs = tuple(map(_assignment, entries))
    total = top.get("total_tardiness", to_number, 0.0, required=True)
    config = top.get("config", to_text, "")
    stats = top.section("stats").data
    date = top.get("date", to_date, None)
    top.faults.raise_if_any()
    return Schedule(jobs=jobs, total_tardiness=total, config=config, stats=stats, date=date)


def _assignment(fields: Fields) -> Assignment:
    return Assignment(
        id=fields.get("id", to_text, "", required=True),
        machine=fields.get("machine", to_text, "", required=True),
        start=fields.get("start", _to_time, 0.0, required=True),
        end=fields.get("end", _to_time, 0.0, required=True),
    )


def _to_time(value: object) -> float:
    seconds = to_number(value)
    if abs(seconds) > _MAX_TIME:
        raise ValueError(f"{show(value)} is over the limit of {_MAX_TIME:.1e} seconds")
    return seconds


def schedule_to_dict(schedule: Schedule) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        **({"date": str(schedule.date)} if schedule.date else {}),
        "total_tardiness": schedule.total_tardiness,
        "config": schedule.config,
        "stats": dict(schedule.stats),
        "jobs": [{"id": job.id, "machine": job.machine, "start": job.start, "end": job.end} for job in schedule.jobs],
    }


def write_schedule(schedule: Schedule, path: str | Path) -> None:
    """Write a schedule atomically; a name that ends in .gz is packed."""
    write_document(schedule_to_dict(schedule), path)
