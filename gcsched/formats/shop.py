"""The shop file: all that a table of jobs does not say, in TOML."""

from __future__ import annotations

import datetime as dt
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gcsched import limits
from gcsched.errors import suggest
from gcsched.formats import timetable
from gcsched.formats.document import Fields, open_document, parse_toml, to_count, to_flag, to_length, to_text
from gcsched.formats.faults import Faults, show
from gcsched.formats.headings import HEADINGS
from gcsched.formats.infologic import CAPACITY_PERCENT, InfologicOptions
from gcsched.formats.instance_json import (
    MACHINE_KEYS,
    SETUP_KEYS,
    checked_instance,
    one_of,
    read_setup_rule,
    to_objective,
    to_zone,
)
from gcsched.formats.numbers import is_number
from gcsched.formats.shop_machines import RULE_KEYS, AllowedRule, read_allowed_rule, read_machines, to_clock, to_texts
from gcsched.formats.text import decode, fold, one_spelling, read_bytes, tidy
from gcsched.formats.times import (
    CLOCK_DIGITS,
    DATE_ORDERS,
    DAY,
    UNIT_WORDS,
    UNITS,
    moment_of,
    parse_length,
    to_date,
)
from gcsched.formats.timetable import Timetable, read_timetable
from gcsched.formats.workday import Workday
from gcsched.model.instance import Machine, Objective, SetupRule

FORMAT = "gcsched-shop"
VERSION = 4
USUAL_NAME = "shop.toml"
UNFINISHED = "FILL IN"

_FURTHER_COLUMNS = ("date", "machines", "status", "setup_time", "done", "pieces_done", "pieces_left")
_JOINED = ("job", "release", "due")
_KEYS = (
    "capacity",
    "seconds_per_piece",
    "day_starts",
    "timezone",
    "objective",
    "freeze",
    *timetable.KEYS,
    "machines",
    "allowed",
    "setups",
    "columns",
    "table",
    "infologic",
)


@dataclass(frozen=True)
class TableOptions:
    """The `[table]` section: what settles a doubt about an export. None leaves it to the reader."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date: dt.date | None = None
    time_unit: str | None = None
    duration_unit: str | None = None
    number_jobs: bool = False
    due_time: float | None = None
    release_time: float | None = None
    fill_down: bool | None = None
    skip_hidden: bool | None = None
    skip_returns: bool = False
    skip: Mapping[str, Sequence[str]] = field(default_factory=dict)
    done: Sequence[str] | None = None
    open: Sequence[str] = ()
    in_progress: Sequence[str] = ()
    ignore: Sequence[str] = ()
    show: Sequence[str] | None = None
    unfinished: bool | None = None

    @property
    def statuses(self) -> list[str]:
        """Those to which the shop file gives a meaning."""
        return [*(self.done or ()), *self.open, *self.in_progress]


@dataclass(frozen=True)
class Shop:
    """A shop file's content. `columns` gives the export's headings: none, one, or two that are joined.

    Each machine has a timetable. Unless its start is stated, it begins with its first shift of the day.
    """

    source: str
    machines: tuple[Machine, ...]
    setups: tuple[SetupRule, ...]
    capacity: int | None
    workday: Workday
    seconds_per_piece: float | None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    table: TableOptions = field(default_factory=TableOptions)
    infologic: InfologicOptions = field(default_factory=InfologicOptions)
    timezone: str | None = None
    objective: Objective = "jobs"
    timetables: tuple[Timetable, ...] = ()
    stated_starts: tuple[bool, ...] = ()
    allowed: tuple[AllowedRule, ...] = ()
    freeze: float = 0

    def is_attribute(self, name: str) -> bool:
        return any(rule.attribute == name for rule in self.setups)

    def has_column(self, name: str) -> bool:
        """Whether `[columns]` gives a heading for this, and not for a setup's attribute of the same name."""
        return bool(self.columns.get(name)) and not self.is_attribute(name)

    def ignores(self, heading: str) -> bool:
        return fold(heading) in map(fold, self.table.ignore)

    @property
    def first_start(self) -> float:
        return min(machine.available_from for machine in self.machines)


def read_shop(path: str | Path) -> Shop:
    """Read a shop file. One that only holds an `[infologic]` section needs no machines."""
    source = str(path)
    text = decode(read_bytes(Path(path)), source)
    top = open_document(parse_toml(text, source), source, FORMAT, VERSION, _KEYS, marked=False)
    table = _table_options(top.section("table", tuple(TableOptions.__annotations__)))
    entries = [
        _without_stray_keys(fields, own=timetable.KEYS)
        for fields in top.entries("machines", (*MACHINE_KEYS, *_KEYS), limit=limits.MAX_MACHINES)
    ]
    usual = read_timetable(top, None, table.date_order)
    timetables = tuple(read_timetable(fields, usual, table.date_order) for fields in entries)
    machines, workday, date = read_machines(top, entries, timetables, table.date, table.date_order)
    setups = tuple(
        _in_one_spelling(read_setup_rule(_without_stray_keys(fields), _to_length, tidy), fields)
        for fields in top.entries("setups", (*SETUP_KEYS, *_KEYS), limit=limits.MAX_SETUP_RULES)
    )
    shop = Shop(
        source=source,
        machines=machines,
        setups=tuple(replace(rule, attribute=_attribute_name(rule.attribute)) for rule in setups),
        capacity=top.get("capacity", to_count, None),
        workday=workday,
        seconds_per_piece=top.get("seconds_per_piece", _to_length, None),
        columns=_columns(top, setups),
        table=replace(table, date=date),
        infologic=_infologic_options(top.section("infologic", tuple(InfologicOptions.__annotations__))),
        timezone=top.get("timezone", to_zone, None),
        objective=top.get("objective", to_objective, "jobs"),
        freeze=top.get("freeze", _to_freeze, 0),
        timetables=timetables,
        stated_starts=tuple("available_from" in fields.data for fields in entries),
        allowed=tuple(
            read_allowed_rule(_without_stray_keys(fields, own=("machines",)), [machine.id for machine in machines])
            for fields in top.entries("allowed", (*RULE_KEYS, *_KEYS), limit=limits.MAX_ALLOWED_RULES)
        ),
    )
    if machines or "infologic" not in top.data:
        checked_instance(top.faults, machines=machines, setups=setups, capacity=shop.capacity, jobs=())
    top.faults.raise_if_any()
    if marked := [str(number) for number, line in enumerate(text.split("\n"), 1) if f"# {UNFINISHED}:" in line]:
        reminder = f"{UNFINISHED} still stands in line {', '.join(marked)}; check each, and delete the mark."
        Faults(source).note(reminder, once=True)  # A study reads one shop file for each table in a folder.
    return shop


def _without_stray_keys(fields: Fields, own: Sequence[str] = ()) -> Fields:
    """In TOML a key belongs to the section above it, which catches out whoever adds one at the end of the file."""
    for key in _KEYS:
        if key in fields.data and key not in own:
            fields.faults.add(fields.at(key), "belongs at the top of the file, before the first line in [brackets]")
    return fields


def _in_one_spelling(rule: SetupRule, fields: Fields) -> SetupRule:
    """Values that differ only in letter case are one value, so the rule may not give them different times."""
    spelling = one_spelling(rule.values)

    def merge(times: Mapping[str, float], merged: dict[str, float], key: str) -> None:
        for value, seconds in times.items():
            if merged.setdefault(spelling[value], seconds) != seconds:
                fields.faults.add(fields.at(key), f"{show(value)} has two times, in spellings that differ only in case")

    matrix: dict[str, dict[str, float]] = {}
    for source, row in rule.matrix.items():
        merge(row, matrix.setdefault(spelling[source], {}), "matrix")
    initial: dict[str, float] = {}
    merge(rule.initial, initial, "initial")
    return replace(rule, matrix=matrix, initial=initial)


def _attribute_name(name: str) -> str:
    """An attribute names a column, so its letter case counts no more than a heading's."""
    return unicodedata.normalize("NFKC", name).lower().rstrip(".:")


def _to_time_of_day(value: object) -> float:
    return DAY if value == "24:00" else to_clock(value)


def _to_length(value: object) -> float:
    if isinstance(value, dt.time):
        return moment_of(value).seconds
    if isinstance(value, str) and not is_number(value.strip()):
        return parse_length(value, None, 'write it as "0:05:40"')
    return to_length(value)


def _to_freeze(value: object) -> float:
    if not isinstance(value, str | dt.time) and 0 < to_length(value) < 300:
        raise ValueError(f'{value} would be seconds; give a unit, as in "{value}min"')
    return _to_length(value)


def _columns(top: Fields, setups: Sequence[SetupRule]) -> dict[str, Sequence[str]]:
    attributes = (_attribute_name(rule.attribute) for rule in setups)
    names = {fold(name): name for name in (*HEADINGS, *_FURTHER_COLUMNS, *attributes)}
    fields = top.section("columns")
    columns: dict[str, Sequence[str]] = {}
    for key, value in fields.data.items():
        name = names.get(fold(key))
        if name is None:
            fields.faults.add(fields.place, f"unknown key {show(key)}; {suggest(key[:100], names.values())}")
        elif name in _JOINED and isinstance(value, list) and [type(part) for part in value] == [str, str]:
            columns[name] = [tidy(part) for part in value]
        else:
            heading = tidy(fields.get(key, to_text, ""))
            columns[name] = [heading] if heading else []
    return columns


def to_encoding(value: object) -> str:
    name = tidy(to_text(value))
    try:
        b"a   ".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'{show(value)} is not an encoding; examples are "cp1252", "cp1251" and "gbk"') from None
    return name


def _table_options(fields: Fields) -> TableOptions:
    to_unit = one_of((*UNITS, *CLOCK_DIGITS), UNIT_WORDS)
    return TableOptions(
        encoding=fields.get("encoding", to_encoding, None),
        sheet=fields.get("sheet", to_text, None),
        decimal=fields.get("decimal", one_of((".", ",")), None),
        date_order=fields.get("date_order", one_of(DATE_ORDERS), None),
        date=fields.get("date", to_date, None),
        time_unit=fields.get("time_unit", to_unit, None),
        duration_unit=fields.get("duration_unit", to_unit, None),
        number_jobs=fields.get("number_jobs", to_flag, False),
        due_time=fields.get("due_time", _to_time_of_day, None),
        release_time=fields.get("release_time", _to_time_of_day, None),
        fill_down=fields.get("fill_down", to_flag, None),
        skip_hidden=fields.get("skip_hidden", to_flag, None),
        skip_returns=fields.get("skip_returns", to_flag, False),
        skip=fields.section("skip").mapping(to_texts, [], tidy),
        done=fields.get("done", to_texts, None),
        open=fields.get("open", to_texts, ()),
        in_progress=fields.get("in_progress", to_texts, ()),
        ignore=fields.get("ignore", to_texts, ()),
        show=fields.get("show", to_texts, None),
        unfinished=fields.get("unfinished", to_flag, None),
    )


def _infologic_options(fields: Fields) -> InfologicOptions:
    return InfologicOptions(
        roll_setup=fields.get("roll_setup", _to_length, None),
        roll_adds=fields.get("roll_adds", to_flag, None),
        pallets=fields.get("pallets", one_of(tuple(CAPACITY_PERCENT)), None),
    )
