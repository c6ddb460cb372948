"""Replan a day from its old plan."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import get_args

from gcsched.config import ConfigSource
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.limits import MAX_HORIZON_SECONDS
from gcsched.model.hours import FOREVER
from gcsched.model.instance import Instance
from gcsched.model.request import Progress
from gcsched.model.result import Result
from gcsched.model.schedule import Revision, Schedule
from gcsched.replanning.matching import match
from gcsched.replanning.open_pallets import assume_open, stated_open
from gcsched.replanning.past import Past, Report, Running, find_past
from gcsched.replanning.present import Present, When, on_date_of
from gcsched.replanning.remainder import Remainder

_MOST_NAMED = 5


def replan(
    instance: Instance,
    plan: Schedule,
    now: When,
    config: ConfigSource = None,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Collection[str] | None = None,
    open_orders: Iterable[str] | None = None,
    time_limit: float | str | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Plan the rest of a day that has changed. What `plan` began before `now` stays; the result holds every job.

    `now` is seconds, or text such as "10:30". Each of `stops` is a machine's id, which stops for good, or such as
    "A until 12:00", "A for 45min" and "A from 10:15 until 12:00". A job that a stop catches is paused if its machine
    comes back, unless `running` is "restart". `done` names all the jobs that are really finished, and `open_orders`
    those that hold a pallet although the plan does not show it. The other options are those of `solve`.
    """
    rest = remainder_of(instance, plan, now, stops=stops, running=running, done=done, open_orders=open_orders)
    return rest.solve(
        config, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, progress=progress
    )


def remainder_of(
    instance: Instance,
    plan: Schedule,
    now: When,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Collection[str] | None = None,
    open_orders: Iterable[str] | None = None,
    source: str = "the old plan",
) -> Remainder:
    """The first half of `replan`: all but the search. Notes and faults name the plan as `source`."""
    if running is not None and running not in get_args(Running):
        raise InputError(f"--running must be pause or restart, not {show(running)}")
    ids, done = {job.id for job in instance.jobs}, None if done is None else frozenset(done)
    if done and (strangers := sorted(done - ids, key=str)):
        raise InputError(f"job {strangers[0]!r} is reported as done, but is not in this day")
    if instance.date is None and plan.date is not None:
        instance = replace(instance, date=plan.date)
    plan, notes = on_date_of(instance, plan), Faults(source)
    if far := [row for row in plan.jobs if max(-row.start, row.end) > MAX_HORIZON_SECONDS]:
        raise InputError(f"{source}: job {far[0].id!r} lies over {MAX_HORIZON_SECONDS:.0e} seconds from the plan's day")
    present, earlier = Present(instance, plan, now), plan.revision or Revision(-FOREVER)
    revision = Revision(present.now, present.stops(stops, plan))
    day = Schedule((), 0, revision=revision).amend(instance)
    matched = match(instance, plan, present.now, notes)
    past = find_past(day, matched, Report(present.now, earlier.now, earlier.stops, revision.stops, done, running))

    old_ids, orders = {row.id for row in matched.rows}, {job.order for job in instance.jobs}
    revision = replace(
        revision,
        unlisted=tuple(past.unlisted),
        held=tuple(order for order in earlier.held if order in orders),
        added=tuple(job.id for job in instance.jobs if job.id not in old_ids),
        cancelled=tuple(line.row.id for line in matched.missing if line.row.start >= present.now),
    )
    if open_orders is not None:
        revision = replace(revision, held=tuple(dict.fromkeys(stated_open(instance, open_orders))))
    elif unknown := sum(line.row.id in matched.unknown for line in past.unlisted):
        revision = replace(revision, held=(*revision.held, *assume_open(day, matched.rows, revision, unknown, notes)))
    # A held order whose lines are all under way or over is shown by their rows.
    started = {row.id for row in past.rows}
    waiting = {job.order for job in instance.jobs if job.id not in started}
    revision = replace(revision, held=tuple(order for order in revision.held if order in waiting))
    _note_differences(past, present, earlier, notes, is_reported=done is not None)
    return Remainder.of(instance, revision, past.rows, matched.rows)


def _note_differences(past: Past, present: Present, earlier: Revision, notes: Faults, *, is_reported: bool) -> None:
    finished = [row.id for row in past.rows if earlier.now < row.end <= present.now]
    left = sum(not line.abandoned and earlier.now < line.row.end for line in past.unlisted)
    doubtful = finished if not is_reported and left >= len(finished) else []
    for names, text in (
        (past.paused, "paused until its machine is back (--running restart begins it anew)"),
        (past.restarted, "begun anew, as its machine has stopped"),
        (past.behind, "not reported as done, so planned again in full"),
        (past.ahead, "done ahead of the plan, at a time that is not known"),
        (doubtful, "taken as done by the plan's times; if the export lists only unfinished lines, give --unfinished"),
    ):
        if names:
            notes.note(f"{_named(names)}: {text}.")
    if not past.rows and not past.unlisted:
        notes.note(f"nothing has started by {present.show(present.now)}, so all of the day is planned again.")


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return f"job{'s' * (len(names) > 1)} {', '.join(map(show, names[:_MOST_NAMED]))}{more}"
