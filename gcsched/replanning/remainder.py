"""The rest of a day as a problem of its own, and its solution joined to the past."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from gcsched.config import ConfigSource
from gcsched.model.check import order_spans, sequences, total_tardiness
from gcsched.model.hours import FOREVER, in_service, stranded, unfinishable
from gcsched.model.instance import Instance, Job, millis
from gcsched.model.request import OpenOrder, Progress, Underway
from gcsched.model.result import Result
from gcsched.model.schedule import NO_MACHINE, Assignment, Revision, Schedule, pauses_before_ends
from gcsched.search.repair import repair, retime
from gcsched.solver import checked, make_request, run_and_refine
from gcsched.support.interrupts import deferred_interrupts


@dataclass(frozen=True)
class Remainder:
    """What is left to plan. `day` holds only those jobs, so a configuration can be picked for it before `solve`."""

    day: Instance
    underway: Underway
    instance: Instance
    revision: Revision
    fixed: Sequence[Assignment]
    old: Sequence[Assignment]
    _base: Schedule = field(default=Schedule((), 0), repr=False)
    """What the result is to say of jobs that are left out or partly done, and of the machines' pauses."""

    @classmethod
    def of(
        cls,
        instance: Instance,
        revision: Revision,
        started: Sequence[Assignment],
        old: Sequence[Assignment],
        base: Schedule | None = None,
    ) -> Remainder:
        """Work that must come first is fixed too: pallets to close under a lower limit, and the frozen jobs."""
        base, begun = replace(base or Schedule((), 0), revision=revision), {row.id for row in started}
        hopeless = (name for name in stranded(base.amend(instance), revision.now) if name not in begun)
        base = replace(base, left_out={**base.left_out, **dict.fromkeys(hopeless, NO_MACHINE)})
        whole = _pinned(base.amend(instance), base.rests.keys() - begun, old)
        fixed, (day, underway) = list(started), _after(whole, revision, started)
        if (surplus := len(underway.orders) - (instance.capacity or len(underway.orders))) > 0:
            fixed += _close_first(day, underway, old, surplus)
            day, underway = _after(whole, revision, fixed)
        waiting = {job.id for job in day.jobs} & set(revision.frozen)
        frozen = retime(day, underway, [row for row in old if row.id in waiting]) if waiting else []
        if frozen := [row for row in frozen if row.end < FOREVER]:
            fixed += frozen
            day, underway = _after(whole, revision, fixed)
        revision = replace(revision, frozen=tuple(row.id for row in frozen))
        return cls(day, underway, instance, revision, fixed, old, base)

    def solve(
        self,
        config: ConfigSource = None,
        *,
        time_limit: float | str | None = None,
        iterations: int | None = None,
        seed: int = 0,
        workers: int = 1,
        progress: Progress | None = None,
        free_moves: bool = False,
    ) -> Result:
        """Search from the old plan, with a price on each move unless `free_moves`. Costs are the whole day's."""
        whole, fixed_ids = self._base.amend(self.instance), {row.id for row in self.fixed}
        paid = total_tardiness(replace(whole, jobs=tuple(job for job in whole.jobs if job.id in fixed_ids)), self.fixed)
        report = progress and (lambda seconds, tardiness: progress(seconds, tardiness + paid))
        request = make_request(time_limit, iterations, seed, workers, report)
        kept = repair(self.day, self.underway, self.old)
        request = request._replace(start=kept, underway=self.underway)
        found = run_and_refine(self.day, config, request, None if free_moves else self.old)
        if hopeless := unfinishable(whole, found.schedule.jobs):
            base = replace(self._base, left_out={**self._base.left_out, **dict.fromkeys(hopeless, NO_MACHINE)})
            started = [row for row in self.fixed if row.start < self.revision.now]
            return Remainder.of(self.instance, self.revision, started, self.old, base).solve(
                config, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, progress=progress,
                free_moves=free_moves,
            )  # fmt: skip
        with deferred_interrupts(threading.Event()) as interrupted:
            result = self._whole_day(whole, found, kept, paid)
        return replace(result, interrupted=result.interrupted or interrupted.is_set())

    def _whole_day(self, whole: Instance, found: Result, kept: Schedule, paid: float) -> Result:
        """What was found for the rest, joined to the past, which has `paid` its part of the cost."""
        now, old = self.revision.now, {row.id: row for row in self.old}
        rows = tuple(sorted((*self.fixed, *found.schedule.jobs), key=_period))
        if _lists(rows) == _lists(self.old):
            rows = tuple(self.old)
        places = ((old.get(row.id, row), row) for row in rows)
        before = tuple(was for was, row in places if (was.machine, was.start) != (row.machine, row.start))
        revision = replace(
            self.revision, before=before, kept_tardiness=total_tardiness(whole, (*self.fixed, *kept.jobs))
        )
        # Work that was fixed beyond the past was not searched, so nothing is proven about it.
        bound, optimal, stats = 0.0, False, dict(found.schedule.stats)
        if "bound" in stats:
            if all(row.start < now for row in self.fixed):
                bound, optimal = found.bound + paid, found.optimal
            stats |= {"bound": bound, "optimal": optimal}
        setups = (setup.row for setup in revision.setups or ())
        pauses = self._base.pauses and pauses_before_ends(self._base.pauses, (*rows, *setups))
        best = replace(self._base, jobs=rows, total_tardiness=total_tardiness(whole, rows), pauses=pauses)
        best = replace(best, config=found.schedule.config, stats=stats, revision=revision)
        trace = tuple((seconds, tardiness + paid) for seconds, tardiness in found.trace)
        return checked(self.instance, Result(best, trace, bound, optimal, found.interrupted))


def _period(row: Assignment) -> tuple[float, float]:
    return row.start, row.end


def _lists(rows: Iterable[Assignment]) -> list[Assignment]:
    return sorted(rows, key=lambda row: (row.machine, _period(row)))


def _pinned(day: Instance, partly_done: Collection[str], old: Iterable[Assignment]) -> Instance:
    """A job that is partly done stays on its machine, unless that is ruled out or stops for good."""
    lasting = {m.id for m in day.machines if all(end < FOREVER for _, end in m.breaks)}
    homes = {row.id: row.machine for row in old if row.id in partly_done and row.machine in lasting}

    def at_home(job: Job) -> Job:
        may_stay = job.id in homes and homes[job.id] in (job.machines or lasting)
        return replace(job, machines=(homes[job.id],)) if may_stay else job

    return replace(day, jobs=tuple(map(at_home, day.jobs))) if homes else day


def _close_first(day: Instance, underway: Underway, old: Sequence[Assignment], count: int) -> Sequence[Assignment]:
    """The remaining work of the `count` open orders that the old plan closes first."""
    closes, ends = {order: held.until for order, held in underway.orders.items()}, {row.id: row.end for row in old}
    for job in (job for job in day.jobs if job.order in closes):
        closes[job.order] = max(closes[job.order], ends.get(job.id, FOREVER))
    first = set(sorted(closes, key=closes.__getitem__)[:count])
    return repair(
        replace(day, jobs=tuple(job for job in day.jobs if job.order in first), capacity=None), underway, old
    ).jobs


def _after(whole: Instance, revision: Revision, fixed: Sequence[Assignment]) -> tuple[Instance, Underway]:
    """The jobs that have no row yet, on the machines and pallets as these rows leave them.

    Of more open orders than there are places, those that close first are dropped, and no order opens before that.
    """
    now, ends, steps = revision.now, {row.id: row.end for row in fixed}, sequences(whole, fixed, revision)
    machines = [
        replace(m, available_from=min(FOREVER, max([now, m.available_from, *(step.row.end for step in steps[m.id])])))
        for m in whole.machines
    ]
    costs: dict[str, float] = defaultdict(float)
    for job in whole.jobs:
        if job.id in ends:
            costs[job.order] = max(costs[job.order], job.weight * (millis(ends[job.id]) - millis(job.due)) / 1000)
    waiting, spans = [job for job in whole.jobs if job.id not in ends], order_spans(whole, fixed, revision)
    going_on = {job.order for job in waiting}
    orders = {
        order: OpenOrder(last / 1000, costs[order])
        for order, (_, last) in spans.items()
        if order in going_on or last > millis(now)
    }
    closing, opens = sorted(orders.keys() - going_on, key=lambda order: (orders[order].until, order)), now
    if len(closing) >= (surplus := len(orders) - (whole.capacity or len(orders))) > 0:
        opens = max(orders.pop(order).until for order in closing[:surplus])
    jobs = [
        replace(job, release=max(job.release, now, spans[job.order][0] / 1000 if job.order in orders else opens))
        for job in waiting
    ]
    last_jobs = {name: own[-1].job for name, own in steps.items() if own}
    return in_service(replace(whole, jobs=tuple(jobs), machines=tuple(machines)), now), Underway(last_jobs, orders)
