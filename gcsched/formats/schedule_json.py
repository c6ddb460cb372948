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
from gcsched.formats.instance_json import JOB_KEYS, job_to_dict, one_of, read_job, to_ids, to_objective, to_zone
from gcsched.formats.text import decode, read_bytes
from gcsched.formats.times import to_date
from gcsched.model.instance import Job
from gcsched.model.schedule import DONE, NO_MACHINE, Assignment, LineAccount, PastLine, Revision, Schedule, Stop

FORMAT = "gcsched-schedule"
VERSION = 4

_KEYS = (
    "date", "timezone", "objective", "total_tardiness", "config", "stats", "jobs", "lines", "replan", "left_out",
    "rests", "pauses", "pins", "held",
)  # fmt: skip
_LINE_KEYS = (*JOB_KEYS, "date")
_AMOUNTS = ("ordered", "reported", "assumed", "planned", "cancelled")
_MOST_PAST = 100 * limits.MAX_JOBS  # The lines of earlier days add up from one replan to the next.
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
    lines = tuple(map(_line, top.entries("lines", _LINE_KEYS, limit=limits.MAX_JOBS)))
    revision = _revision(top.section("replan", tuple(Revision.__annotations__))) if "replan" in top.data else None
    left_out = top.section("left_out").mapping(one_of((DONE, NO_MACHINE)), "", str)
    rests = top.section("rests").mapping(to_length, 0.0, str)
    pauses = _stops(top, "pauses", limits.MAX_MACHINES * limits.MAX_BREAKS)
    is_recorded = pauses or (revision and revision.setups is not None)  # An older plan does not say if it has none.
    timezone = top.get("timezone", to_zone, None)
    pins = top.section("pins").mapping(to_text, "", str)
    held = top.get("held", to_ids, ())
    top.faults.raise_if_any()
    return Schedule(
        jobs, total, config, stats, date, objective, lines, revision, left_out, rests, pauses if is_recorded else None,
        timezone, pins, held,
    )  # fmt: skip


def _line(fields: Fields) -> Job:
    job = read_job(fields)
    return replace(job, date=fields.get("date", to_date, None)) if "date" in fields.data else job


def _account(fields: Fields) -> LineAccount:
    return LineAccount(
        id=fields.get("id", to_text, "", required=True),
        order=fields.get("order", to_text, "", required=True),
        reported_at=fields.get("reported_at", _to_time, None),
        is_listed=fields.get("is_listed", to_flag, True),
        **{amount: fields.get(amount, to_length, 0.0) for amount in _AMOUNTS},
    )


def _stops(fields: Fields, key: str, limit: int) -> tuple[Stop, ...]:
    entries = fields.entries(key, Stop._fields, limit=limit)
    return tuple(Stop(stop.get("machine", to_text, "", required=True), *_period(stop)) for stop in entries)


def _past_lines(fields: Fields, key: str) -> tuple[PastLine, ...]:
    return tuple(
        PastLine(
            _line(past.section("line", _LINE_KEYS)),
            _assignment(past.section("row", _ROW_KEYS)),
            past.get("abandoned", to_flag, False),
        )
        for past in fields.entries(key, ("line", "row", "abandoned"), limit=_MOST_PAST)
    )


def _revision(fields: Fields) -> Revision:
    accounts = tuple(map(_account, fields.entries("accounts", LineAccount._fields, limit=_MOST_PAST)))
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
        accounts=accounts if "accounts" in fields.data else None,
        unfinished=fields.get("unfinished", to_flag, None),
        notes=fields.each("notes", to_text, limits.MAX_JOBS),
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
    """Without the keys that it does not use."""
    of_the_day = {
        "date": schedule.date and str(schedule.date),
        "timezone": schedule.timezone,
        "objective": schedule.objective,
    }
    for_replans = {
        "lines": list(map(_line_to_dict, schedule.lines)),
        "replan": schedule.revision and _revision_to_dict(schedule.revision),
        "left_out": dict(schedule.left_out),
        "rests": dict(schedule.rests),
        "pauses": [pause._asdict() for pause in schedule.pauses or ()],
        "pins": dict(schedule.pins),
        "held": list(schedule.held),
    }
    return {
        "format": FORMAT,
        "version": VERSION,
        **{key: value for key, value in of_the_day.items() if value},
        "total_tardiness": schedule.total_tardiness,
        "config": schedule.config,
        "stats": dict(schedule.stats),
        "jobs": list(map(_row_to_dict, schedule.jobs)),
        **{key: value for key, value in for_replans.items() if value},
    }


def _line_to_dict(job: Job) -> dict[str, Any]:
    """A program may hang any object on a job; only text can matter to a setup."""
    texts = {name: value for name, value in job.attributes.items() if isinstance(value, str)}
    document = job_to_dict(job if len(texts) == len(job.attributes) else replace(job, attributes=texts))
    if job.date is not None:
        document["date"] = str(job.date)
    return document


def _account_to_dict(account: LineAccount) -> dict[str, Any]:
    defaults = LineAccount._field_defaults
    return {key: value for key, value in account._asdict().items() if key not in defaults or value != defaults[key]}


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
    if revision.accounts is not None:
        document["accounts"] = list(map(_account_to_dict, revision.accounts))
        document |= {"unfinished": revision.unfinished, "notes": list(revision.notes)}
    return document


def write_schedule(schedule: Schedule, path: str | Path) -> None:
    """Write a schedule atomically; a name that ends in .gz is packed."""
    write_document(schedule_to_dict(schedule), path)
