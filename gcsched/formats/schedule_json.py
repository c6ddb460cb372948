"""The JSON form of a schedule."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from gcsched import limits
from gcsched.formats.document import (
    Fields,
    open_document,
    parse_json,
    to_flag,
    to_length,
    to_number,
    to_text,
    write_document,
)
from gcsched.formats.faults import show
from gcsched.formats.instance_json import JOB_KEYS, job_to_dict, one_of, read_job, to_ids, to_objective
from gcsched.formats.text import decode, read_bytes
from gcsched.formats.times import to_date
from gcsched.model.instance import Job
from gcsched.model.schedule import DONE, NO_MACHINE, Assignment, PastLine, Revision, Schedule, Stop

FORMAT = "gcsched-schedule"
VERSION = 3

_SINCE_3 = ("left_out", "rests", "pauses")
_KEYS = ("date", "objective", "total_tardiness", "config", "stats", "jobs", "lines", "replan", *_SINCE_3)
_ROW_KEYS = ("id", "machine", "start", "end")

# A schedule may run far beyond the dates of its instance, but its milliseconds must fit in 64 bits.
_MAX_TIME = 2**62 / 1000


def read_schedule(path: str | Path) -> Schedule:
    """Read a schedule. Only `total_tardiness` and `jobs` are required, so that any script can write one."""
    source = str(path)
    return schedule_from_dict(parse_json(decode(read_bytes(Path(path)), source), source), source)


def schedule_from_dict(data: object, source: str) -> Schedule:
    top = open_document(data, source, FORMAT, VERSION, _KEYS, marked=False)
    entries = top.entries("jobs", _ROW_KEYS, required=True, limit=limits.MAX_JOBS)
    jobs = tuple(map(_assignment, entries))
    total = top.get("total_tardiness", to_number, 0.0, required=True)
    config = top.get("config", to_text, "")
    stats = top.section("stats").data
    date = top.get("date", to_date, None)
    objective = top.get("objective", to_objective, None)
    lines = tuple(map(read_job, top.entries("lines", JOB_KEYS, limit=limits.MAX_JOBS)))
    revision = _revision(top.section("replan", tuple(Revision.__annotations__))) if "replan" in top.data else None
    left_out = top.section("left_out").mapping(one_of((DONE, NO_MACHINE)), "", str)
    rests = top.section("rests").mapping(to_length, 0.0, str)
    pauses = _stops(top, "pauses", limits.MAX_MACHINES * limits.MAX_BREAKS)
    is_recorded = pauses or (revision and revision.setups is not None)  # An older plan does not say if it has none.
    top.faults.raise_if_any()
    return Schedule(
        jobs, total, config, stats, date, objective, lines, revision, left_out, rests, pauses if is_recorded else None
    )


def _stops(fields: Fields, key: str, limit: int) -> tuple[Stop, ...]:
    entries = fields.entries(key, Stop._fields, limit=limit)
    return tuple(Stop(stop.get("machine", to_text, "", required=True), *_period(stop)) for stop in entries)


def _past_lines(fields: Fields, key: str) -> tuple[PastLine, ...]:
    return tuple(
        PastLine(
            read_job(past.section("line", JOB_KEYS)),
            _assignment(past.section("row", _ROW_KEYS)),
            past.get("abandoned", to_flag, False),
        )
        for past in fields.entries(key, ("line", "row", "abandoned"), limit=limits.MAX_JOBS)
    )


def _revision(fields: Fields) -> Revision:
    return Revision(
        now=fields.get("now", _to_time, 0.0, required=True),
        stops=_stops(fields, "stops", limits.MAX_BREAKS),
        unlisted=_past_lines(fields, "unlisted"),
        held=fields.get("held", to_ids, ()),
        before=tuple(map(_assignment, fields.entries("before", _ROW_KEYS, limit=limits.MAX_JOBS))),
        added=fields.get("added", to_ids, ()),
        cancelled=fields.get("cancelled", to_ids, ()),
        setups=_past_lines(fields, "setups") if "setups" in fields.data else None,
        frozen=fields.get("frozen", to_ids, ()),
        kept_tardiness=fields.get("kept_tardiness", to_number, None),
    )


def _assignment(fields: Fields) -> Assignment:
    job, machine = fields.get("id", to_text, "", required=True), fields.get("machine", to_text, "", required=True)
    return Assignment(job, machine, *_period(fields))


def _period(fields: Fields) -> tuple[float, float]:
    return fields.get("start", _to_time, 0.0, required=True), fields.get("end", _to_time, 0.0, required=True)


def _to_time(value: object) -> float:
    seconds = to_number(value)
    if abs(seconds) > _MAX_TIME:
        raise ValueError(f"{show(value)} is over the limit of {_MAX_TIME:.1e} seconds")
    return seconds


def schedule_to_dict(schedule: Schedule) -> dict[str, Any]:
    """In the lowest version that has all of its keys."""
    revision, pauses = schedule.revision, [pause._asdict() for pause in schedule.pauses or ()]
    newest = dict(zip(_SINCE_3, (dict(schedule.left_out), dict(schedule.rests), pauses), strict=True))
    newest = {key: value for key, value in newest.items() if value}
    version = 2 if revision or schedule.objective or schedule.date or schedule.lines else 1
    return {
        "format": FORMAT,
        "version": 3 if newest or (revision and revision.setups is not None) else version,
        **({"date": str(schedule.date)} if schedule.date else {}),
        **({"objective": schedule.objective} if schedule.objective else {}),
        "total_tardiness": schedule.total_tardiness,
        "config": schedule.config,
        "stats": dict(schedule.stats),
        "jobs": list(map(_row_to_dict, schedule.jobs)),
        **({"lines": list(map(_line_to_dict, schedule.lines))} if schedule.lines else {}),
        **({"replan": _revision_to_dict(revision)} if revision else {}),
        **newest,
    }


def _line_to_dict(job: Job) -> dict[str, Any]:
    """A program may hang any object on a job; only text can matter to a setup."""
    texts = {name: value for name, value in job.attributes.items() if isinstance(value, str)}
    return job_to_dict(job if len(texts) == len(job.attributes) else replace(job, attributes=texts))


def _row_to_dict(row: Assignment) -> dict[str, Any]:
    return {"id": row.id, "machine": row.machine, "start": row.start, "end": row.end}


def _past_to_dict(past: PastLine) -> dict[str, Any]:
    return {"line": _line_to_dict(past.job), "row": _row_to_dict(past.row), "abandoned": past.abandoned}


def _revision_to_dict(revision: Revision) -> dict[str, Any]:
    document = {
        "now": revision.now,
        "stops": [stop._asdict() for stop in revision.stops],
        "unlisted": list(map(_past_to_dict, revision.unlisted)),
        "held": list(revision.held),
        "before": list(map(_row_to_dict, revision.before)),
        "added": list(revision.added),
        "cancelled": list(revision.cancelled),
    }
    if revision.setups is not None:
        document["setups"] = list(map(_past_to_dict, revision.setups))
        document |= {"frozen": list(revision.frozen), "kept_tardiness": revision.kept_tardiness}
    return document


def write_schedule(schedule: Schedule, path: str | Path) -> None:
    """Write a schedule atomically; a name that ends in .gz is packed."""
    write_document(schedule_to_dict(schedule), path)
