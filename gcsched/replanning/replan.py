"""Replan a day from its old plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from gcsched.config import ConfigSource
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, list_some, show
from gcsched.limits import MAX_HORIZON_SECONDS
from gcsched.model.hours import FOREVER
from gcsched.model.instance import Instance
from gcsched.model.progress import Done, FloorReport
from gcsched.model.request import Progress
from gcsched.model.result import Result
from gcsched.model.schedule import Revision, Schedule
from gcsched.replanning.begun_setups import begun_setups
from gcsched.replanning.freeze import about_to_start
from gcsched.replanning.matching import match
from gcsched.replanning.open_pallets import assume_open, stated_open
from gcsched.replanning.past import Past, Report, Running, find_past
from gcsched.replanning.present import Present, When, on_date_of, read_length
from gcsched.replanning.remainder import Remainder
from gcsched.replanning.work_left import WorkLeft, work_left


def replan(
    instance: Instance,
    plan: Schedule,
    now: When,
    config: ConfigSource = None,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Done | None = None,
    open_orders: Iterable[str] | None = None,
    time_limit: float | str | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
    freeze: float | str | None = None,
    free_moves: bool = False,
) -> Result:
    """Plan the rest of a day that has changed. What `plan` began before `now` stays; the result holds every job.

    `now` is seconds, or text such as "10:30". Each of `stops` is a machine's id, which stops for good, or such as
    "A until 12:00", "A for 45min" and "A from 10:15 until 12:00". A job that a stop catches is paused if its machine
    comes back, unless `running` is "restart". `done` names all the jobs that are really finished, or maps
    jobs to the share that is done, with None for one in progress. `open_orders` hold a pallet although the plan does
    not show it. Jobs that start within `freeze` keep their machine and turn; any other move must pay its price, unless
    `free_moves`. The other options are those of `solve`.
    """
    rest = remainder_of(
        instance, plan, now, stops=stops, running=running, done=done, open_orders=open_orders, freeze=freeze
    )
    return rest.solve(
        config, time_limit=time_limit, iterations=iterations, seed=seed, workers=workers, progress=progress,
        free_moves=free_moves,
    )  # fmt: skip


def remainder_of(
    instance: Instance,
    plan: Schedule,
    now: When,
    *,
    stops: Iterable[str] = (),
    running: Running | None = None,
    done: Done | None = None,
    open_orders: Iterable[str] | None = None,
    source: str = "the old plan",
    freeze: float | str | None = None,
) -> Remainder:
    """The first half of `replan`: all but the search. Notes and faults name the plan as `source`."""
    if running is not None and running not in get_args(Running):
        raise InputError(f"--running must be pause or restart, not {show(running)}")
    reported = None if done is None else FloorReport.of(done, instance)
    ahead = instance.freeze if freeze is None else read_length(freeze, "--freeze")
    if instance.date is None and plan.date is not None:
        instance = replace(instance, date=plan.date)
    plan, notes = on_date_of(instance, plan), Faults(source)
    if far := [row for row in plan.jobs if max(-row.start, row.end) > MAX_HORIZON_SECONDS]:
        raise InputError(f"{source}: job {far[0].id!r} lies over {MAX_HORIZON_SECONDS:.0e} seconds from the plan's day")
    present, earlier = Present(instance, plan, now), plan.revision or Revision(-FOREVER)
    revision = Revision(present.now, present.stops(stops, plan))
    matched = match(instance, plan, present.now, notes)
    lists_open_work = done is not None and not done and not isinstance(done, FloorReport | Mapping)
    work = work_left(instance, plan, matched, present.now, reported, lists_open_work=lists_open_work)
    base = Schedule((), 0, revision=revision, left_out=work.left_out, rests=work.rests)
    day, finished = base.amend(instance), None if reported is None else reported - work.left_out.keys()
    past = find_past(day, plan, matched, Report(present.now, revision.stops, finished, work.in_progress, running))
    if running == "restart":
        base = replace(base, rests={name: rest for name, rest in base.rests.items() if name not in past.restarted})
    old_ids, orders = {row.id for row in matched.rows}, {job.order for job in day.jobs}
    cancelled = (line.row for line in matched.missing if not line.abandoned)
    revision = replace(
        revision,
        unlisted=tuple(past.unlisted),
        held=tuple(order for order in earlier.held if order in orders),
        added=tuple(job.id for job in day.jobs if job.id not in old_ids),
        cancelled=tuple(row.id for row in cancelled if row.start >= present.now or row.end > present.now),
    )
    if open_orders is not None:
        revision = replace(revision, held=tuple(dict.fromkeys(stated_open(instance, open_orders))))
    elif unknown := sum(line.row.id in matched.unknown for line in past.unlisted):
        revision = replace(revision, held=(*revision.held, *assume_open(day, matched.rows, revision, unknown, notes)))
    # A held order whose lines are all under way or over is shown by their rows.
    started = {row.id for row in past.rows}
    waiting = [job for job in day.jobs if job.id not in started]
    held = dict.fromkeys([*revision.held, *(job.order for job in waiting if job.id in work.in_progress)])
    revision = replace(revision, held=tuple(filter({job.order for job in waiting}.__contains__, held)))
    setups = begun_setups(day, plan, matched, revision, past.rows)
    soon = about_to_start(day, matched.rows, past, present.now, present.now + ahead) if ahead else []
    rest = Remainder.of(
        instance, replace(revision, setups=setups, frozen=tuple(soon)), past.rows, matched.rows,
        replace(base, pauses=tuple(past.pauses)),
    )  # fmt: skip
    _note_differences(
        past, work._replace(rests=dict(base.rests)), rest, present, earlier, notes, is_reported=done is not None
    )
    if ahead:
        fixed = {row.id for row in rest.fixed}
        due = (row.id for row in matched.rows if present.now <= row.start < present.now + ahead)
        if thawed := [name for name in due if name not in fixed]:
            notes.note(
                f"{_named(thawed)}: about to start but not frozen, for want of a machine, a release or a pallet."
            )
    return rest


def _note_differences(
    past: Past,
    work: WorkLeft,
    rest: Remainder,
    present: Present,
    earlier: Revision,
    notes: Faults,
    *,
    is_reported: bool,
) -> None:
    finished = [row.id for row in past.rows if earlier.now < row.end <= present.now]
    left = sum(not line.abandoned and earlier.now < line.row.end for line in past.unlisted)
    rests, waiting = work.rests, {job.id for job in rest.day.jobs}
    doubtful = finished if not is_reported and left >= len(finished) else []
    restarted = [name for name in past.restarted if name in waiting]
    for names, text in (
        (past.paused, "paused until its machine is back (--running restart begins it anew)"),
        ([name for name in restarted if name not in rests], "begun anew, as its machine has stopped"),
        ([name for name in restarted if name in rests], "its machine has stopped, so its rest is planned again"),
        ([name for name in past.behind if name not in rests], "not reported as done, so planned again in full"),
        (past.ahead, "done ahead of the plan, at a time that is not known"),
        (
            past.overrun,
            "still in progress after its planned end; a tenth is taken to be left, unless you report a share",
        ),
        (work.stalled, "no further than at the last plan, so the same rest is planned from now on"),
        (work.open_amounts, "under way and smaller than before, which is read as the amount that is left"),
        (
            work.shrunk,
            "begun and smaller than before, which is read as its whole; if it is what is left, give --unfinished",
        ),
        (rest.revision.cancelled, "no longer listed and not finished by the plan, so taken as cancelled"),
        (doubtful, "taken as done by the plan's times; if the export lists only unfinished lines, give --unfinished"),
    ):
        if names:
            notes.note(f"{_named(names)}: {text}.")
    if not past.rows and not past.unlisted:
        notes.note(f"nothing has started by {present.show(present.now)}, so all of the day is planned again.")


def _named(names: Sequence[str]) -> str:
    return f"job{'s' * (len(names) > 1)} {list_some(names)}"
