"""Telling a line of the old plan from a later line that has its order and id."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

from gcsched.model.instance import Instance, Job
from gcsched.model.line_ids import own_id, shipped_order
from gcsched.model.schedule import PastLine, Schedule
from gcsched.replanning.present import Present


def content_of(job: Job) -> tuple[Hashable, ...]:
    return job.duration, *text_attributes(job)


def text_attributes(job: Job) -> list[tuple[str, str]]:
    return sorted((name, value) for name, value in job.attributes.items() if isinstance(value, str))


class Reuse:
    """In doubt a job is new: it is then planned in full, where taking it for the old line would lose work."""

    def __init__(
        self, instance: Instance, plan: Schedule, present: Present, finished: Collection[str],
        unlisted: Sequence[PastLine],
    ) -> None:  # fmt: skip
        self._present = present
        self._finished = finished
        self._old_date = plan.date
        self._unlisted = {line.row for line in unlisted}
        rows = {row.id: row for row in plan.jobs}
        today = {_key(job): job for job in instance.jobs}
        ended = (
            PastLine(job, rows[job.id]) for job in plan.lines if job.id in rows and rows[job.id].end <= present.now
        )
        self._is_habit = any(self.is_new(today[_key(old.job)], old) for old in ended if _key(old.job) in today)
        """Whether this export reuses the ids of finished lines, and so may reuse that of a running one."""

    def is_new(self, job: Job, old: PastLine) -> bool:
        """Whether the job is another line than the `old` one, of which some work is done."""
        if old.row.start >= self._present.now or not old.job.order:
            return False
        is_alike = content_of(job) == content_of(old.job)
        if not self._is_listed_under_another_day(job, old.job):
            if not self._is_changed_since(job, old) or (is_alike and job.id in self._finished):
                return False
        elif job.due == old.job.due and is_alike and old.row.end > self._present.now:
            return False  # The export has moved its backlog to today.
        return old.row.end <= self._present.now or not is_alike or self._is_habit

    def _is_listed_under_another_day(self, job: Job, old: Job) -> bool:
        if job.date is None:
            return False
        if old.date is not None:
            return job.date != old.date
        return self._old_date is not None and job.date > self._old_date and job.due != old.due

    def _is_changed_since(self, job: Job, old: PastLine) -> bool:
        """Whether the line comes back as something else, after leaving the export or on a later working day."""
        day_of = self._present.day_of
        is_alike = content_of(job) == content_of(old.job)
        if old.row in self._unlisted:
            return not is_alike or job.due != old.job.due
        if not old.row.machine:  # It was done before the old plan.
            is_earlier = day_of(old.job.due) < day_of(self._present.now)
        else:
            is_earlier = day_of(old.row.start) < day_of(self._present.now)
        if not is_earlier or (job.date is not None and job.date == old.job.date):
            return False
        is_other_article = text_attributes(job) != text_attributes(old.job)
        return is_other_article or day_of(job.due) > day_of(old.job.due) or (job.due != old.job.due and not is_alike)


def _key(job: Job) -> tuple[str, str]:
    return job.order, own_id(job.id, job.order).casefold()


def close_orders(
    old: Sequence[PastLine], matched: Collection[int], instance: Instance, present: Present
) -> list[PastLine]:
    """Rename the orders that were finished on an earlier working day, where today's lines have their name again.

    Such an order has shipped. Under one name, its pallet would count as open ever since.
    """
    today = present.day_of(present.now)
    going_on = {
        line.job.order
        for index, line in enumerate(old)
        if index in matched or present.day_of(line.row.end - 0.001) >= today
    }
    day = today + (instance.date.toordinal() if instance.date else 0)
    closed = {job.order for job in instance.jobs} - going_on
    return [
        line._replace(job=replace(line.job, order=shipped_order(line.job, day))) if line.job.order in closed else line
        for line in old
    ]
