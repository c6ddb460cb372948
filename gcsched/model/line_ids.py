"""Ids as users write them, and the names that tell apart the lines of a table which share an id."""

import datetime as dt
import re
from collections.abc import Collection

from gcsched.model.instance import Job

_DATE_BEHIND = re.compile(r" \(\d{4}-\d\d-\d\d\)$")
_SHIPPED = re.compile(r" \(shipped before day -?\d+\)$")


def carried_id(name: str, date: dt.date) -> str:
    """For an earlier day's line whose id a later line has too."""
    return f"{name} ({date})"


def own_id(name: str, order: str) -> str:
    """The id as the table has it, with neither the order in front nor a date behind."""
    return _DATE_BEHIND.sub("", name.removeprefix(f"{order}/"))


def shipped_order(job: Job, day: int) -> str:
    """For an order that was finished before `day`, and whose name a later order has too."""
    return f"{job.order} (shipped before day {day})"


def order_of(job: Job) -> str:
    """The order as the table has it, also after `shipped_order`."""
    return _SHIPPED.sub("", job.order)


def find_id(text: str, ids: Collection[str]) -> str | None:
    """The id that a user's text names, in any letter case. An exact spelling wins."""
    if text in ids:
        return text
    return next((name for name in ids if name.casefold() == text.casefold()), None)
