"""The account of each line's work, carried from the old plan to the new one."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from gcsched.model.hours import merged, worked
from gcsched.model.instance import Instance, Job, millis
from gcsched.model.line_ids import order_of, own_id
from gcsched.model.schedule import DONE, LineAccount, PastLine, Schedule
from gcsched.replanning.machine_hours import MachineHours
from gcsched.replanning.matching import Matched
from gcsched.replanning.past import Past
from gcsched.replanning.work_left import WorkLeft


def without_cancelled(matched: Matched, instance: Instance) -> tuple[Matched, set[str]]:
    """A line that the table marks as cancelled was not finished, whatever the plan's times say. Gives their ids too."""
    marks = {(order.casefold(), name.casefold()) for order, name in instance.cancelled_lines}

    def is_marked(job: Job) -> bool:
        order = job.order.casefold()
        return not marks.isdisjoint((order, name.casefold()) for name in (job.id, own_id(job.id, job.order), ""))

    dropped = [line._replace(abandoned=True) if is_marked(line.job) else line for line in matched.dropped]
    return matched._replace(dropped=dropped), {line.row.id for line in dropped if line.abandoned}


class Accounts:
    """`previous` has the old plan's account of each line that is still listed, under today's id."""

    def __init__(self, instance: Instance, plan: Schedule, matched: Matched) -> None:
        self._instance = instance
        old = plan.accounts if plan.lines else replace(plan, lines=tuple(matched.lines.values())).accounts
        listed = {account.id: account for account in old if account.is_listed}
        self.previous = {name: listed.pop(old_id) for name, old_id in matched.old_ids.items() if old_id in listed}
        self._dropped = listed
        self._closed = {index: account for index, account in enumerate(old) if not account.is_listed}
        latest = {_key(account.id, account.order): index for index, account in self._closed.items()}
        for job in instance.jobs:
            index = latest.get(_key(job.id, job.order), -1)
            if index not in self._closed or job.id in self.previous:
                continue
            account = self._closed[index]
            if job.id in matched.lines:  # It has come back into the export.
                self.previous[job.id] = self._closed.pop(index)
            elif account.cancelled == account.ordered == job.duration:  # Its cancellation is taken back.
                del self._closed[index]

    def reported_at(self) -> dict[str, float]:
        times = ((name, account.reported_at) for name, account in self.previous.items())
        return {name: time for name, time in times if time is not None}

    def unconfirmed(self, lines: Iterable[PastLine]) -> list[PastLine]:
        """Those of the lines that an earlier replan closed by the plan's times alone."""
        assumed = {_key(account.id, account.order) for account in self._closed.values() if account.assumed}
        return [line for line in lines if not line.abandoned and _key(line.job.id, order_of(line.job)) in assumed]

    def listed(
        self, day: Instance, matched: Matched, past: Past, work: WorkLeft, finished: Collection[str], now: float
    ) -> list[LineAccount]:
        """Those of today's lines. `day` has their rests as durations, and `finished` are reported as done."""
        left = {job.id: job.duration for job in day.jobs}
        machines = {machine.id: machine for machine in day.machines}
        for row in past.rows:
            machine = machines[row.machine]
            seconds = worked(machine.merged_breaks(), millis(now), millis(row.end)) / 1000 if row.end > now else 0
            left[row.id] = seconds / machine.speed
        accounts = []
        for job in self._instance.jobs:
            previous = self.previous.get(job.id, LineAccount(job.id, job.order, job.duration))
            ordered = previous.ordered
            if job.id not in work.open_amounts:
                ordered = round(max(job.duration, ordered + job.duration - matched.lines.get(job.id, job).duration), 3)
            planned = 0 if work.left_out.get(job.id) == DONE else min(ordered, round(left[job.id], 3))
            done = round(ordered - planned, 3)
            reported = min(previous.reported, done)
            reported_at = previous.reported_at
            if job.id in work.measured or (job.id in finished and (reported < done or reported_at is None)):
                reported = done
                reported_at = now
            elif reported < previous.reported and not reported:
                reported_at = None
            assumed = round(done - reported, 3)
            accounts.append(LineAccount(job.id, job.order, ordered, reported, assumed, planned, 0, reported_at))
        return accounts

    def unlisted(
        self, day: Instance, plan: Schedule, matched: Matched, finished: Collection[str], now: float
    ) -> list[LineAccount]:
        """Those of the lines that have left the export, which are made as far as the old plan had them by now.

        For those in `finished`, the export bears the plan out.
        """
        lines = {line.row.id: line for line in matched.dropped}
        machines = {machine.id: machine for machine in day.machines}
        hours = {name: MachineHours(machine, plan, (), now) for name, machine in machines.items()}
        breaks = {name: merged(own.planned, own.old_stops) for name, own in hours.items()}

        def cancelled_of(account: LineAccount, line: PastLine | None) -> float:
            if line is None:
                return account.planned
            if line.row.start >= now:
                return plan.rests.get(account.id, line.job.duration)
            if line.abandoned and line.row.end <= now:
                return account.ordered - account.reported
            seconds = worked(breaks[line.row.machine], millis(now), millis(line.row.end)) / 1000
            return min(seconds / machines[line.row.machine].speed, account.ordered - account.reported)

        accounts = list(self._closed.values())
        for name, account in self._dropped.items():
            cancelled = round(cancelled_of(account, lines.get(name)), 3)
            done = round(account.ordered - cancelled, 3)
            reported = done if name in finished and not cancelled else min(account.reported, done)
            assumed = round(done - reported, 3)
            accounts.append(
                account._replace(reported=reported, assumed=assumed, planned=0, cancelled=cancelled, is_listed=False)
            )
        return accounts


def _key(name: str, order: str) -> tuple[str, str]:
    return order.casefold(), own_id(name, order).casefold()
