"""What the shop file says of its machines: when each begins, its single breaks, and the rules on what it may run."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gcsched.errors import suggest
from gcsched.formats.document import Fields, to_number, to_text
from gcsched.formats.faults import show
from gcsched.formats.instance_json import read_breaks
from gcsched.formats.text import tidy
from gcsched.formats.times import Moment, to_moment
from gcsched.formats.timetable import Timetable
from gcsched.formats.workday import Workday
from gcsched.model.instance import Machine
from gcsched.model.line_ids import find_id

RULE_KEYS = ("when", "unless", "machines", "not_machines")


@dataclass(frozen=True)
class AllowedRule:
    """The lines that meet `when`, and not `unless`, run only on `machines`. Conditions give values by column."""

    when: Mapping[str, Sequence[str]]
    unless: Mapping[str, Sequence[str]]
    machines: frozenset[str]


def read_machines(
    top: Fields,
    entries: Sequence[Fields],
    timetables: Sequence[Timetable],
    date: dt.date | None,
    date_order: str | None,
) -> tuple[tuple[Machine, ...], Workday, dt.date | None]:
    """The machines, their working day, and its date if the file gives one."""

    def to_time(value: object) -> Moment:
        return _to_time(value, date_order)

    starts, breaks, known = [], [], list[Moment]()
    for fields, hours in zip(entries, timetables, strict=True):
        start = fields.get("available_from", to_time, None)
        starts.append(start or next(iter(hours.starts), None))
        known += [start] if start else hours.starts
        recur = hours.hours is not None or isinstance(fields.data.get("breaks"), dict)
        breaks.append(() if recur else read_breaks(fields, to_time))
    moments = known or [start for pauses in breaks for start, _ in pauses]
    date = date or min((moment.date for moment in moments if moment.kind == "dated"), default=None)
    if date is None and any(moment.kind == "dated" for pauses in breaks for pause in pauses for moment in pause):
        top.faults.add("machines", "a break has a date, but no available_from has one; give both a date, or neither")

    def undated(moment: Moment) -> Moment:
        return Moment("offset", Workday().place(moment, date or moment.date)) if moment.kind == "dated" else moment

    workday = Workday.around([undated(start) for start in known], top.get("day_starts", to_clock, None))
    machines = tuple(
        Machine(
            id=tidy(fields.get("id", to_text, fields.place, required=True)),
            speed=fields.get("speed", to_number, 1),
            available_from=workday.place(undated(start)) if start else workday.start,
            breaks=tuple(workday.place_breaks([(undated(begins), undated(ends)) for begins, ends in pauses])),
        )
        for fields, start, pauses in zip(entries, starts, breaks, strict=True)
    )
    return machines, workday, date


def read_allowed_rule(fields: Fields, ids: Sequence[str]) -> AllowedRule:
    when, unless = (fields.section(key).mapping(to_texts, list[str](), tidy) for key in ("when", "unless"))
    named = {
        key: [find_id(name, ids) or name for name in fields.get(key, to_texts, list[str]())]
        for key in ("machines", "not_machines")
        if key in fields.data
    }
    for key, names in named.items():
        for name in (name for name in names if name not in ids):
            fields.faults.add(fields.at(key), f"there is no machine {show(name)}; {suggest(name[:100], ids)}")
    if not named:
        fields.faults.add(fields.place, 'machines = ["..."] or not_machines = ["..."] is needed')
    return AllowedRule(when, unless, frozenset(named.get("machines", ids)).difference(named.get("not_machines", ())))


def _to_time(value: object, date_order: str | None = None) -> Moment:
    if (moment := to_moment(value, date_order)).kind == "date":
        raise ValueError(f"{show(value)} is a date with no time of day")
    return moment


def to_clock(value: object) -> float:
    if (moment := _to_time(value)).kind != "clock":
        raise ValueError(f'expected a clock time such as "18:00", not {show(value)}')
    return moment.seconds


def to_texts(value: object) -> list[str]:
    parts = value if isinstance(value, list) else [value]
    return [str(part) if isinstance(part, float) else tidy(to_text(part)) for part in parts]
