"""The jobs that are left to search, on the machines and pallets as earlier work leaves them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gcsched.model.check import order_spans, sequences
from gcsched.model.hours import FOREVER, in_service
from gcsched.model.instance import Instance, millis
from gcsched.model.request import OpenOrder, Underway
from gcsched.model.schedule import Assignment, Revision
from gcsched.search.repair import repair


def split_off(
    whole: Instance, revision: Revision, started: Sequence[Assignment], old: Sequence[Assignment]
) -> tuple[list[Assignment], Instance, Underway]:
    """The rows that are fixed, and the rest of the day.

    With more open orders than pallet places, the work of those that `old` closes first is fixed too.
    """
    fixed = list(started)
    day, underway = rest_after(whole, revision, fixed)
    if whole.capacity is not None and len(underway.orders) > whole.capacity:
        fixed += _close_first(day, underway, old, len(underway.orders) - whole.capacity)
        day, underway = rest_after(whole, revision, fixed)
    return fixed, day, underway


def _close_first(day: Instance, underway: Underway, old: Sequence[Assignment], count: int) -> Sequence[Assignment]:
    """The remaining work of the `count` open orders that the old plan closes first."""
    closes = {order: held.until for order, held in underway.orders.items()}
    ends = {row.id: row.end for row in old}
    for job in (job for job in day.jobs if job.order in closes):
        closes[job.order] = max(closes[job.order], ends.get(job.id, FOREVER))
    first = set(sorted(closes, key=closes.__getitem__)[:count])
    return repair(
        replace(day, jobs=tuple(job for job in day.jobs if job.order in first), capacity=None), underway, old
    ).jobs


def rest_after(whole: Instance, revision: Revision, fixed: Sequence[Assignment]) -> tuple[Instance, Underway]:
    """The jobs that have no row yet, on the machines and pallets as these rows leave them.

    Of more open orders than there are places, those that close first are dropped, and no order opens before that.
    """
    now = revision.now
    ends = {row.id: row.end for row in fixed}
    steps = sequences(whole, fixed, revision)
    machines = [
        replace(m, available_from=min(FOREVER, max([now, m.available_from, *(step.row.end for step in steps[m.id])])))
        for m in whole.machines
    ]
    costs: dict[str, float] = defaultdict(float)
    for job in whole.jobs:
        if job.id in ends:
            costs[job.order] = max(costs[job.order], job.weight * (millis(ends[job.id]) - millis(job.due)) / 1000)
    waiting = [job for job in whole.jobs if job.id not in ends]
    spans = order_spans(whole, fixed, revision)
    going_on = {job.order for job in waiting}
    orders = {
        order: OpenOrder(last / 1000, costs[order])
        for order, (_, last) in spans.items()
        if order in going_on or last > millis(now)
    }
    closing = sorted(orders.keys() - going_on, key=lambda order: (orders[order].until, order))
    opens = now
    if len(closing) >= (surplus := len(orders) - (whole.capacity or len(orders))) > 0:
        opens = max(orders.pop(order).until for order in closing[:surplus])
    jobs = [
        replace(job, release=max(job.release, now, spans[job.order][0] / 1000 if job.order in orders else opens))
        for job in waiting
    ]
    last_jobs = {name: own[-1].job for name, own in steps.items() if own}
    return in_service(replace(whole, jobs=tuple(jobs), machines=tuple(machines)), now), Underway(last_jobs, orders)
