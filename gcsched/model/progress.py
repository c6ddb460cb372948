"""What the floor reports of its jobs: which are finished, and how far others have come."""

from collections.abc import Collection, Iterable, Mapping

from gcsched.errors import InputError
from gcsched.model.instance import Instance
from gcsched.model.schedule import DONE, Schedule

Done = Collection[str] | Mapping[str, float | None]
"""The ids of the finished jobs; or the share that is done of each, from 0 to 1, with None for "in progress"."""


class FloorReport(frozenset[str]):
    """The finished jobs. `partly` has the share that is done of those in progress, or None where that is not known."""

    partly: Mapping[str, float | None] = {}
    marked: frozenset[str] = frozenset()
    """The finished jobs of which a table has only a mark or a status, and no count of the pieces."""

    @classmethod
    def of(cls, done: Done | Iterable[str], instance: Instance) -> "FloorReport":
        marked = frozenset[str]()
        if isinstance(done, FloorReport):
            marked = done.marked
            done = {**dict.fromkeys(done, 1.0), **done.partly}
        shares = done if isinstance(done, Mapping) else dict.fromkeys(done, 1.0)
        if strangers := sorted(shares.keys() - {job.id for job in instance.jobs}, key=str):
            raise InputError(f"job {strangers[0]!r} is reported as done, but is not in this day")
        for name, share in shares.items():
            if share is not None and not (isinstance(share, int | float) and 0 <= share <= 1):
                raise InputError(f"job {name!r}: the share that is done must be from 0 to 1 or None, not {share!r}")
        report = cls(name for name, share in shares.items() if share == 1)
        report.partly = {name: share for name, share in shares.items() if share is None or 0 < share < 1}
        report.marked = marked
        return report

    def rests(self, instance: Instance) -> dict[str, float]:
        """The duration that is left of each job with a known share."""
        shares = ((job, self.partly.get(job.id)) for job in instance.jobs)
        return {job.id: round(job.duration * (1 - share), 3) for job, share in shares if share}


def open_work(instance: Instance, done: Done | None) -> Schedule:
    """An empty schedule whose `amend` takes the reported work off the day."""
    report = FloorReport.of(() if done is None else done, instance)
    finished = {job.id: DONE for job in instance.jobs if job.id in report}
    held = half_packed(instance, finished, report.partly)
    return Schedule((), 0.0, left_out=finished, rests=report.rests(instance), held=held)


def half_packed(instance: Instance, finished: Collection[str], begun: Collection[str]) -> tuple[str, ...]:
    """The orders of these jobs that still have a job to finish."""
    touched = [job.order for job in instance.jobs if job.id in finished or job.id in begun]
    unfinished = {job.order for job in instance.jobs if job.id not in finished}
    return tuple(order for order in dict.fromkeys(touched) if order in unfinished)
