"""Open pallets that the old plan's rows do not show."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.model.check import order_spans
from gcsched.model.instance import Instance, millis
from gcsched.model.schedule import Assignment, Revision
from gcsched.replanning.matching import TO_COMPLETE


def stated_open(day: Instance, names: Iterable[str]) -> list[str]:
    orders = {job.order for job in day.jobs}
    stated = [name for name in ([names] if isinstance(names, str) else names) if name]
    for name in stated:
        if name not in orders:
            raise InputError(f"--open {show(name)}: this day has no line of such an order")
    return stated


def assume_open(
    day: Instance, rows: Sequence[Assignment], revision: Revision, unknown: int, notes: Faults
) -> list[str]:
    """The orders that `unknown` finished lines may have opened: those that the old plan goes on with first.

    An order can have been open only if the old plan's `rows` leave a place free for it until it goes on.
    """
    now, assumed = millis(revision.now), list[str]()
    spans = order_spans(day, rows, replace(revision, unlisted=())) if day.capacity else {}
    for order in sorted((order for order in spans if spans[order][0] >= now), key=spans.__getitem__):
        goes_on, closes = spans[order]
        others = [span for name, span in spans.items() if name != order and span[1] > now and span[0] <= goes_on]
        instants = {now, *(first for first, _ in others if now < first < goes_on)}
        most = max(sum(first <= time < last for first, last in others) for time in instants)
        if len(assumed) == unknown or most >= (day.capacity or 0):
            break
        assumed.append(order)
        spans[order] = (now, closes)
    guesses = [f"{', '.join(map(show, assumed))} to hold a pallet place"] * bool(assumed)
    guesses += ["a full setup after each"] * bool(day.setups)
    if guesses:
        cause = f"it holds only the ids of the finished lines that left the export ({unknown:,}), and not their orders"
        remedy = f'name the open orders with --open (--open "" for none), or {TO_COMPLETE}'
        notes.note(f"{cause}. Assuming {' and '.join(guesses)}; if that is wrong, {remedy}.")
    return assumed
