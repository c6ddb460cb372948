"""The rest of a day as a problem of its own, and its solution joined to the past."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from gcsched.config import ConfigSource
from gcsched.model.check import total_tardiness
from gcsched.model.hours import FOREVER, stranded, unfinishable
from gcsched.model.instance import Instance, Job
from gcsched.model.request import Progress, Underway
from gcsched.model.result import Result
from gcsched.model.schedule import NO_MACHINE, Assignment, Revision, Schedule, pauses_to_record
from gcsched.search.repair import repair, retime
from gcsched.search.underway import rest_after, split_off
from gcsched.solver import checked, cost_of_rows, make_request, run_and_refine, with_cost_paid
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
        fixed, day, underway = split_off(whole, revision, started, old)
        waiting = {job.id for job in day.jobs} & set(revision.frozen)
        frozen = retime(day, underway, [row for row in old if row.id in waiting]) if waiting else []
        if frozen := [row for row in frozen if row.end < FOREVER]:
            fixed += frozen
            day, underway = rest_after(whole, revision, fixed)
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
        whole = self._base.amend(self.instance)
        paid = cost_of_rows(whole, self.fixed)
        request = make_request(time_limit, iterations, seed, workers, with_cost_paid(progress, paid))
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
        pauses = self._base.pauses and pauses_to_record(self._base.pauses, (*rows, *setups))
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
