"""The rest of a day as a problem of its own, and its solution joined to the past."""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from gcsched.config import ConfigSource
from gcsched.model.check import order_spans, sequences, total_tardiness, violations
from gcsched.model.hours import FOREVER, in_service
from gcsched.model.instance import Instance, millis
from gcsched.model.request import OpenOrder, Progress, Underway
from gcsched.model.result import Result
from gcsched.model.schedule import Assignment, Revision, Schedule
from gcsched.search.repair import LEAST_GAIN, repair, settle
from gcsched.solver import checked, make_request, run_solver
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

    @classmethod
    def of(
        cls, instance: Instance, revision: Revision, started: Sequence[Assignment], old: Sequence[Assignment]
    ) -> Remainder:
        """With more pallets open than the limit now allows, those that close first do so before another opens."""
        whole = Schedule((), 0, revision=revision).amend(instance)
        fixed, (day, underway) = list(started), _after(whole, revision, started)
        surplus = len(underway.orders) - (instance.capacity or len(underway.orders))
        if surplus > 0:
            closes, ends = {order: held.until for order, held in underway.orders.items()}, {r.id: r.end for r in old}
            for job in (job for job in day.jobs if job.order in closes):
                closes[job.order] = max(closes[job.order], ends.get(job.id, FOREVER))
            first = set(sorted(closes, key=closes.__getitem__)[:surplus])
            closing = replace(day, jobs=tuple(job for job in day.jobs if job.order in first), capacity=None)
            fixed += repair(closing, underway, old).jobs
            day, (last_jobs, orders) = _after(whole, revision, fixed)
            opens = max(orders[order].until for order in first)
            jobs = (job if job.order in orders else replace(job, release=max(job.release, opens)) for job in day.jobs)
            day = replace(day, jobs=tuple(jobs))
            underway = Underway(last_jobs, {order: held for order, held in orders.items() if order not in first})
        return cls(day, underway, instance, revision, fixed, old)

    def solve(
        self,
        config: ConfigSource = None,
        *,
        time_limit: float | str | None = None,
        iterations: int | None = None,
        seed: int = 0,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> Result:
        """Search from the old plan, which stays wherever a change gains too little. Costs are the whole day's."""
        fixed_ids = {row.id for row in self.fixed}
        begun = replace(self.instance, jobs=tuple(job for job in self.instance.jobs if job.id in fixed_ids))
        paid = total_tardiness(begun, self.fixed)
        report = progress and (lambda seconds, tardiness: progress(seconds, tardiness + paid))
        request = make_request(time_limit, iterations, seed, workers, report)
        repaired = repair(self.day, self.underway, self.old)
        found = run_solver(self.day, config, request._replace(start=repaired, underway=self.underway))
        with deferred_interrupts(threading.Event()) as interrupted:
            result = self._whole_day(found, paid)
        return replace(result, interrupted=result.interrupted or interrupted.is_set())

    def _whole_day(self, found: Result, paid: float) -> Result:
        """What was found for the rest, settled and joined to the past, which has `paid` its part of the cost."""
        settled = settle(self.day, self.underway, found.schedule, self.old)
        best, kept = self._joined(settled.jobs), self._unchanged()
        if kept and kept.total_tardiness * (1 - LEAST_GAIN) <= best.total_tardiness:
            best = kept
        old = {row.id: row for row in self.old}
        places = ((old.get(row.id, row), row) for row in best.jobs)
        before = tuple(was for was, row in places if (was.machine, was.start) != (row.machine, row.start))
        # Work that was fixed to get under a lower limit was not searched, so nothing is proven about it.
        is_whole = all(row.start < self.revision.now for row in self.fixed)
        bound, optimal, stats = 0.0, False, dict(found.schedule.stats)
        if "bound" in stats:
            is_as_good = best.total_tardiness <= self._joined(found.schedule.jobs).total_tardiness * (1 + LEAST_GAIN)
            bound, optimal = (found.bound + paid, found.optimal and is_as_good) if is_whole else (0.0, False)
            stats |= {"bound": bound, "optimal": optimal}
        best = replace(best, config=found.schedule.config, stats=stats, revision=replace(self.revision, before=before))
        trace = tuple((seconds, tardiness + paid) for seconds, tardiness in found.trace)
        return checked(self.instance, Result(best, trace, bound, optimal, found.interrupted))

    def _joined(self, rows: Iterable[Assignment]) -> Schedule:
        return self._schedule(sorted((*self.fixed, *rows), key=lambda row: (row.start, row.end)))

    def _schedule(self, rows: Sequence[Assignment]) -> Schedule:
        return Schedule(tuple(rows), total_tardiness(self.instance, rows), revision=self.revision)

    def _unchanged(self) -> Schedule | None:
        """The old plan itself, if it still holds every job and keeps every rule."""
        now = self.revision.now
        started = {row.id: row for row in self.fixed if row.start < now}
        rows = [started.get(row.id, row) for row in self.old if row.id in started or row.start >= now]
        if len(rows) < len(self.instance.jobs):
            return None
        return None if violations(self.instance, kept := self._schedule(rows)) else kept


def _after(whole: Instance, revision: Revision, fixed: Sequence[Assignment]) -> tuple[Instance, Underway]:
    """The jobs that have no row yet, on the machines and pallets as these rows leave them."""
    now, ends, steps = revision.now, {row.id: row.end for row in fixed}, sequences(whole, fixed, revision)
    jobs = [replace(job, release=max(job.release, now)) for job in whole.jobs if job.id not in ends]
    machines = [
        replace(
            machine, available_from=min(FOREVER, max([machine.available_from, *(s.row.end for s in steps[machine.id])]))
        )
        for machine in whole.machines
    ]
    costs: dict[str, float] = defaultdict(float)
    for job in whole.jobs:
        if job.id in ends:
            costs[job.order] = max(costs[job.order], job.weight * (millis(ends[job.id]) - millis(job.due)) / 1000)
    going_on = {job.order for job in jobs} | {
        step.job.order for own in steps.values() for step in own if step.row.start >= now
    }
    orders = {
        order: OpenOrder(last / 1000, costs[order])
        for order, (_, last) in order_spans(whole, fixed, revision).items()
        if order in going_on or last > millis(now)
    }
    last_jobs = {name: own[-1].job for name, own in steps.items() if own}
    return in_service(replace(whole, jobs=tuple(jobs), machines=tuple(machines)), now), Underway(last_jobs, orders)
