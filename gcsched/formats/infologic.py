"""The layout in which the paper's authors publish their days, after their description of it.

    x
    number of machines
    speed, start, break start, break end, ...                                   one line a machine
    customer, article, release, due, pieces, pieces a package, group, roll      one line a job

Times are milliseconds from the start of the day. A group is an order.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from gcsched import limits
from gcsched.formats.faults import Faults, show
from gcsched.formats.instance_json import checked_instance
from gcsched.model.instance import Instance, Job, Machine, SetupRule

SECONDS_PER_PIECE = 3
ARTICLE_SETUP = 16
CAPACITY_PERCENT = {"loose": 70, "tight": 30}

_JOB_FIELDS = ("customer", "article", "release", "due", "pieces", "pieces a package", "group", "roll")
_START = re.compile(r"\s*\d+(\.\d+)?[ \t,;]*\n\s*\d+[ \t,;]*\n")
_NEEDED = {
    "roll_setup": "the seconds that a roll change takes (--roll-setup 45, or roll_setup = 45)",
    "roll_adds": "whether it adds to an article change (--roll-adds or --roll-overlaps, or roll_adds = true or false)",
    "pallets": 'the pallet limit (--pallets loose or --pallets tight, or pallets = "loose" or "tight")',
}


@dataclass(frozen=True)
class InfologicOptions:
    """What the files do not say. Nothing here has a default, because none could be confirmed."""

    roll_setup: float | None = None
    roll_adds: bool | None = None
    pallets: str | None = None


def is_infologic(text: str) -> bool:
    """Whether a file begins as this layout does, with two lines of one number each."""
    return _START.match(text[:1000]) is not None


def read_infologic(text: str, source: str, stem: str, options: InfologicOptions) -> Instance:
    """The loose or the tight day in `text`. Both have the file's `stem` as their origin."""
    faults = Faults(source)
    if options.roll_setup is None or options.roll_adds is None or options.pallets is None:
        needed = [f"\n  {what}" for name, what in _NEEDED.items() if getattr(options, name) is None]
        where = "State it under [infologic] in the shop file or, for one day, as an option:"
        faults.stop("", f"the Infologic layout leaves something open. {where}{''.join(needed)}")
    if text.count("\n") > 2 * (limits.MAX_JOBS + limits.MAX_MACHINES):
        faults.stop("", f"the file has more lines than the limit of {limits.MAX_JOBS:,} jobs")
    lines = [(f"line {n}", fields) for n, line in enumerate(text.split("\n"), 1) if (fields := _split(line))]
    x, count = (_number(fields[0], place, faults) for place, fields in lines[:2])
    if not 1 <= count <= min(len(lines) - 2, limits.MAX_MACHINES):
        bounds = f"it must be from 1 to {limits.MAX_MACHINES}, with a line for each"
        faults.stop(lines[1][0], f"{count:g} cannot be the number of machines; {bounds}")
    first_job = 2 + int(count)
    machines = [_machine(f"m{k}", *line, faults) for k, line in enumerate(lines[2:first_job], 1)]
    setups = _setup_rules(options.roll_setup, adds=options.roll_adds)
    jobs = [_job(f"j{k}", *line, setups, faults) for k, line in enumerate(lines[first_job:], 1)]
    faults.raise_if_any()
    return checked_instance(
        faults,
        machines=machines,
        jobs=[job for job in jobs if job],
        setups=setups,
        capacity=max(1, int(x * CAPACITY_PERCENT[options.pallets] // 100)),
        name=f"{stem}-{options.pallets}",
        origin=stem,
    )


def _split(line: str) -> list[str]:
    line = line.strip().rstrip(",; \t")
    if not line:
        return []
    return [part.strip() for part in line.split(";" if ";" in line else "," if "," in line else None)]


def _number(text: str, place: str, faults: Faults, *, signed: bool = False) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) <= 1000 * limits.MAX_SECONDS:
        faults.add(place, f"{show(text)} is not a number up to {1000 * limits.MAX_SECONDS:,}")
        return 0
    if value < 0 and not signed:
        faults.add(place, f"{show(text)} is negative")
    return value


def _machine(name: str, place: str, fields: list[str], faults: Faults) -> Machine:
    if len(fields) % 2:
        faults.add(
            place, f"{len(fields)} fields; a machine has a speed, a start, and a start and an end for each break"
        )
        return Machine(name)
    speed = _number(fields[0], f"{place}, speed", faults)
    start, *edges = (_number(text, place, faults) / 1000 for text in fields[1:])
    return Machine(name, speed, start, tuple(zip(edges[::2], edges[1::2], strict=True)))


def _job(name: str, place: str, fields: list[str], setups: list[SetupRule], faults: Faults) -> Job | None:
    if len(fields) != len(_JOB_FIELDS):
        cause = f"a job has these 8: {', '.join(_JOB_FIELDS)}"
        if len(fields) == len(_JOB_FIELDS) - 1:
            cause = "this looks like the seven-field layout, which has no due date, so tardiness cannot be computed"
        faults.add(place, f"{len(fields)} fields; {cause}")
        return None
    value = dict(zip(_JOB_FIELDS, fields, strict=True))
    for key in ("article", "group", "roll"):
        if not value[key]:
            faults.add(f"{place}, {key}", "is empty")
    value["article+roll"] = f"{value['article']},{value['roll']}"
    return Job(
        id=name,
        order=value["group"],
        release=_number(value["release"], f"{place}, release", faults, signed=True) / 1000,
        due=_number(value["due"], f"{place}, due", faults, signed=True) / 1000,
        duration=_number(value["pieces"], f"{place}, pieces", faults) * SECONDS_PER_PIECE,
        attributes={key: value[key] for key in ("article", "roll", *(rule.attribute for rule in setups))},
    )


def _setup_rules(roll_setup: float, *, adds: bool) -> list[SetupRule]:
    """Rules always add up, so "the longer of the two" is the shorter for any change, plus the difference."""
    if adds:
        return [SetupRule("article", ARTICLE_SETUP), SetupRule("roll", roll_setup)]
    return [
        SetupRule("article+roll", min(ARTICLE_SETUP, roll_setup)),
        SetupRule("roll" if roll_setup >= ARTICLE_SETUP else "article", abs(roll_setup - ARTICLE_SETUP)),
    ]
