"""The JSON form of an instance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats.document import Fields, open_document, to_count, to_number, to_text, write_document
from gcsched.formats.faults import Faults, show
from gcsched.formats.text import compose, tidy
from gcsched.formats.times import to_date
from gcsched.model.instance import OBJECTIVES, Instance, Job, Machine, Objective, SetupRule, find_faults
from gcsched.model.wall_clock import find_zone

FORMAT = "gcsched-instance"
VERSION = 2

MACHINE_KEYS = ("id", "speed", "available_from", "breaks")
SETUP_KEYS = ("attribute", "on_change", "matrix", "initial")
JOB_KEYS = ("id", "order", "release", "due", "duration", "weight", "attributes", "machines")
_KEYS = ("name", "origin", "date", "timezone", "capacity", "objective", "machines", "setups", "jobs")


def instance_from_dict(data: object, source: str, *, default_name: str = "") -> Instance:
    """The instance in a parsed JSON document. An InputError names `source` and lists all of its faults."""
    top = open_document(data, source, FORMAT, VERSION, _KEYS, marked=True)
    machines = top.entries("machines", MACHINE_KEYS, limit=limits.MAX_MACHINES)
    setups = top.entries("setups", SETUP_KEYS, limit=limits.MAX_SETUP_RULES)
    jobs = top.entries("jobs", JOB_KEYS, required=True, limit=limits.MAX_JOBS)
    return checked_instance(
        top.faults,
        name=top.get("name", _to_label, "").strip() or default_name,
        origin=top.get("origin", _to_label, "").strip() or None,
        date=top.get("date", to_date, None),
        timezone=top.get("timezone", to_zone, None),
        capacity=top.get("capacity", to_count, None),
        objective=top.get("objective", to_objective, "jobs"),
        machines=[_machine(fields) for fields in machines],
        setups=[read_setup_rule(fields, to_number, compose) for fields in setups],
        jobs=[read_job(fields) for fields in jobs],
    )


def checked_instance(faults: Faults, **parts: Any) -> Instance:
    """Build an instance from all of its `parts`, or raise the reader's faults and the model's together."""
    try:
        instance = Instance(**parts)
    except InputError:
        defaults = {"date": None, "timezone": None, "objective": "jobs"}
        for fault in find_faults(cast(Instance, SimpleNamespace(**defaults | parts))):
            faults.add("", fault)
        faults.raise_if_any()
        raise
    faults.raise_if_any()
    return instance


def to_zone(value: object) -> str:
    return find_zone(to_text(value).strip()).key


def one_of(allowed: Sequence[str], aliases: Mapping[str, str] | None = None) -> Callable[[object], str]:
    def convert(value: object) -> str:
        word = tidy(to_text(value)).lower()
        word = (aliases or {}).get(word, word)
        if word not in allowed:
            raise ValueError(f"{show(value)} is not one of {', '.join(map(repr, allowed))}")
        return word

    return convert


to_objective = cast(Callable[[object], Objective], one_of(OBJECTIVES))


def to_ids(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"expected a list of ids, not {show(value)}")
    return tuple(map(to_text, value))


def _to_label(value: object) -> str:
    """Text that is compared with other text. Ids are kept as they are, because a schedule must echo them."""
    return compose(to_text(value))


def read_job(fields: Fields) -> Job:
    return Job(
        id=fields.get("id", to_text, fields.place, required=True),
        order=fields.get("order", _to_label, "?", required=True),
        duration=fields.get("duration", to_number, 0, required=True),
        due=fields.get("due", to_number, 0, required=True),
        release=fields.get("release", to_number, 0),
        weight=fields.get("weight", to_number, 1),
        attributes=fields.section("attributes").mapping(_to_label, "", compose),
        machines=fields.get("machines", to_ids, None),
    )


def _machine(fields: Fields) -> Machine:
    return Machine(
        id=fields.get("id", to_text, fields.place, required=True),
        speed=fields.get("speed", to_number, 1),
        available_from=fields.get("available_from", to_number, 0),
        breaks=read_breaks(fields, to_number),
    )


def read_breaks(machine: Fields, to_time: Callable[[Any], Any]) -> tuple[tuple[Any, Any], ...]:
    def to_break(pause: object) -> tuple[Any, Any]:
        if not isinstance(pause, list | tuple) or len(pause) != 2:
            raise ValueError(f"expected [start, end] inside the list of breaks, not {show(pause)}")
        return to_time(pause[0]), to_time(pause[1])

    return machine.each("breaks", to_break, limits.MAX_BREAKS)


def read_setup_rule(fields: Fields, to_length: Callable[[Any], float], label: Callable[[str], str]) -> SetupRule:
    matrix = fields.section("matrix")
    return SetupRule(
        attribute=label(fields.get("attribute", to_text, "", required=True)),
        on_change=fields.get("on_change", to_length, 0),
        matrix={label(source): matrix.section(source).mapping(to_length, 0, label) for source in matrix.data},
        initial=fields.section("initial").mapping(to_length, 0, label),
    )


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """The JSON document of an instance, in the lowest version that holds it and without the fields it does not use."""
    by_order = instance.objective != "jobs"
    is_dated = instance.date or instance.timezone
    version = 2 if by_order or is_dated or any(job.machines is not None for job in instance.jobs) else 1
    top: dict[str, Any] = {"format": FORMAT, "version": version}
    top |= _used(name=instance.name, origin=instance.origin, date=instance.date and str(instance.date))
    top |= _used(timezone=instance.timezone, capacity=instance.capacity and int(instance.capacity))
    top |= _used(objective=by_order and instance.objective)
    top["machines"] = [
        {"id": machine.id, "speed": _plain(machine.speed), "available_from": _plain(machine.available_from)}
        | {"breaks": [[_plain(start), _plain(end)] for start, end in machine.breaks]}
        for machine in instance.machines
    ]
    top["setups"] = [
        {"attribute": rule.attribute, "on_change": _plain(rule.on_change)}
        | _used(
            matrix={source: {to: _plain(time) for to, time in row.items()} for source, row in rule.matrix.items()},
            initial={to: _plain(time) for to, time in rule.initial.items()},
        )
        for rule in instance.setups
    ]
    top["jobs"] = list(map(job_to_dict, instance.jobs))
    return top


def job_to_dict(job: Job) -> dict[str, Any]:
    return (
        {"id": job.id, "order": job.order}
        | {"release": _plain(job.release), "due": _plain(job.due), "duration": _plain(job.duration)}
        | ({} if job.weight == 1 else {"weight": _plain(job.weight)})
        | _used(attributes=dict(job.attributes), machines=list(job.machines or ()))
    )


def _used(**fields: object) -> dict[str, object]:
    return {key: value for key, value in fields.items() if value}


def _plain(number: float) -> float:
    """A built-in number, whole where it can be, so that equal instances give equal files."""
    return int(number) if number % 1 == 0 else float(number)


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write an instance atomically; a name that ends in .gz is packed."""
    write_document(instance_to_dict(instance), path)
