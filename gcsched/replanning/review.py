"""From the old plan and the news of the floor to what has happened, and what is left to plan."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, list_some, show
from gcsched.limits import MAX_HORIZON_SECONDS
from gcsched.model.hours import FOREVER
from gcsched.model.instance import Instance
from gcsched.model.pins import with_pins
from gcsched.model.progress import Done, FloorReport, half_packed
from gcsched.model.schedule import PastLine, Revision, Schedule
from gcsched.replanning.accounts import Accounts, without_cancelled
from gcsched.replanning.begun_setups import begun_setups
from gcsched.replanning.delays import as_lived
from gcsched.replanning.earlier_lines import still_in_the_table, with_unfinished_earlier
from gcsched.replanning.freeze import about_to_start
from gcsched.replanning.matching import match
from gcsched.replanning.open_export import drops_finished_lines
from gcsched.replanning.open_pallets import assume_open, stated_open
from gcsched.replanning.past import Past, Report, Running, find_past
from gcsched.replanning.present import Present, When, on_date_of, read_length
from gcsched.replanning.remainder import Remainder
from gcsched.replanning.spelling import in_todays_spelling
from gcsched.replanning.started import not_begun, read_started, reassigned, with_started
from gcsched.replanning.stops import Stops
from gcsched.replanning.work_left import WorkLeft, reopen_grown, work_left


@dataclass(frozen=True)
class News:
    """What a replan is told beside the day itself. `replan` explains each field."""

    stops: Iterable[str]
    withdrawn_stops: Iterable[str]
    running: Running | None
    done: Done | None
    unfinished: bool | None
    open_orders: Iterable[str] | None
    pins: Mapping[str, str | None]
    started: Mapping[str, str]
    freeze: float | str | None


class Review:
    """Corrects the old plan step by step, until its rows say what has happened by now."""

    def __init__(self, instance: Instance, plan: Schedule, now: When, news: News, source: str) -> None:
        if news.running is not None and news.running not in get_args(Running):
            raise InputError(f"--running must be pause or restart, not {show(news.running)}")
        self._news = news
        self._notes = Faults(source)
        self._report = None if news.done is None else FloorReport.of(news.done, instance)
        self._ahead = instance.freeze if news.freeze is None else read_length(news.freeze, "--freeze")
        if instance.date is None and plan.date is not None:
            instance = replace(instance, date=plan.date, timezone=plan.timezone)
        self._instance = instance
        self._plan = in_todays_spelling(on_date_of(instance, plan), instance)
        if far := [row for row in self._plan.jobs if max(-row.start, row.end) > MAX_HORIZON_SECONDS]:
            cause = f"job {far[0].id!r} lies over {MAX_HORIZON_SECONDS:.0e} seconds from the plan's day"
            raise InputError(f"{source}: {cause}")
        self._earlier = self._plan.revision or Revision(-FOREVER, held=self._plan.held)
        self._present = Present(instance, self._plan, now)
        self._now = self._present.now
        stops = Stops(instance, self._plan, self._present, self._notes).revised(news.stops, news.withdrawn_stops)
        self._revision = Revision(self._now, stops)
        matched = match(instance, self._plan, self._present, self._report or (), self._notes)
        self._matched, self._marked_cancelled = without_cancelled(matched, instance)
        self._handed_out = self._matched.rows
        self._confirmed: set[str] = set()
        """The old ids of the earlier days' lines that the table reports as done."""
        self._accounts = Accounts(instance, self._plan, self._matched)
        self._note(matched.reused, "the same id as an earlier line, but another date or content, so planned as new")

    def remainder(self) -> Remainder:
        self._follow_stops()
        lists_open_work = self._settle_export()
        self._reopen_grown()
        running = self._follow_started()
        work = work_left(
            self._instance, self._plan, self._matched, self._now, self._report, running, lists_open_work=lists_open_work
        )
        base = Schedule((), 0, revision=self._revision, left_out=work.left_out, rests=work.rests, pins=self._pins())
        day = base.amend(self._instance)
        finished = None if self._report is None else self._report - work.left_out.keys()
        report = Report(self._now, self._revision.stops, finished, work.in_progress, self._news.running)
        past = find_past(day, self._plan, self._matched, report)
        self._check_pins(base.pins, past)
        if self._news.running == "restart":
            base = replace(base, rests={name: rest for name, rest in base.rests.items() if name not in past.restarted})
            day = base.amend(self._instance)
        revision = self._revised(day, past, work)
        rest = Remainder.of(
            self._instance, revision, past.rows, self._handed_out, replace(base, pauses=(*past.pauses,))
        )
        self._note_differences(past, work._replace(rests=dict(base.rests)), rest)
        return rest

    def _stopped(self) -> Instance:
        """The day with the stops among its breaks."""
        return Schedule((), 0, revision=self._revision).amend(self._instance)

    def _follow_stops(self) -> None:
        before = self._matched
        reported_at = self._accounts.reported_at()
        assumed = still_in_the_table(self._instance, self._accounts.unconfirmed(before.unlisted))
        self._plan, lived = as_lived(self._stopped(), self._plan, before, self._revision, reported_at, assumed)
        if self._report is None:
            self._instance, self._matched = with_unfinished_earlier(self._instance, lived, self._plan, self._now)
        else:
            self._confirmed = {row.id for row in still_in_the_table(self._instance, lived.dropped)}
            dropped = [self._over_by_now(line) if line.row.id in self._confirmed else line for line in lived.dropped]
            self._matched = lived._replace(dropped=dropped)
        if taken_up := self._matched.lines.keys() - before.lines.keys():
            self._accounts = Accounts(self._instance, self._plan, self._matched)
            earlier = still_in_the_table(self._instance, before.missing)
            rows = (replace(row, id=job.id) for row, job in earlier.items() if job.id in taken_up)
            self._handed_out = [*self._handed_out, *rows]
        finished = {row.id for row in self._handed_out if row.start < self._now and row.end <= self._now}
        delayed = [row.id for row in self._matched.rows if row.id in finished and row.end > self._now]
        self._note([name for name in delayed if name not in (self._report or ())], "not finished, because of a stop")
        pairs = zip(before.unlisted, lived.unlisted, strict=True)
        closed = [new.row.id for old, new in pairs if old.row not in assumed and _is_delayed(old, new)]
        self._note(closed, "met by a stop, but no longer in the table; list it again if it is not finished")

    def _over_by_now(self, line: PastLine) -> PastLine:
        start = min(line.row.start, self._now - 0.001)
        end = min(line.row.end, self._now) if line.row.start < self._now else start
        return line._replace(row=replace(line.row, start=start, end=end))

    def _follow_started(self) -> list[str]:
        """Returns the jobs that the planner says are running."""
        stopped = self._stopped()
        finished = self._report or frozenset[str]()
        started = read_started(self._news.started, stopped, self._matched, self._report, self._present)
        self._matched, displaced = with_started(
            stopped, self._plan, self._matched, started, finished, self._revision.stops, self._now
        )
        self._note(displaced, "planned again, as another job is running on its machine")
        elsewhere = [
            name for name in reassigned(stopped, self._matched, self._now) if name not in (*started, *finished)
        ]
        if self._report is None:
            self._note(
                elsewhere, "running by the plan, so it stays on its machine; if it is on another, give --started"
            )
        else:
            waiting = set(elsewhere) - self._report.partly.keys()
            rows = [not_begun(row, self._now) if row.id in waiting else row for row in self._matched.rows]
            self._matched = self._matched._replace(rows=rows)
        return [name for name in started if name not in finished]

    def _settle_export(self) -> bool:
        """Whether the export lists only open work, which then is a report that none of its lines is finished."""
        done = self._news.done
        if self._news.unfinished and self._report:
            cause = f"the day marks {len(self._report):,} of its lines as done"
            raise InputError(f"--unfinished: {cause}; leave the option out")
        sources = (self._news.unfinished, self._instance.lists_only_unfinished, self._earlier.unfinished)
        is_open = next((answer for answer in sources if answer is not None), None)
        if is_open is None and self._report is None:
            previous = self._accounts.previous
            is_open = drops_finished_lines(
                self._instance, self._plan, self._matched, previous, self._present, self._notes
            )
            if is_open:
                cause = "finished lines have left the export, so every line that it lists is taken as unfinished"
                self._notes.note(f"{cause}, as with --unfinished; if that is wrong, give --no-unfinished.")
        self._revision = replace(self._revision, unfinished=is_open)
        if is_open and self._report is None:
            self._report = FloorReport.of((), self._instance)
        if self._report is None or self._report or self._report.rests(self._instance):
            return False
        return bool(is_open) or not isinstance(done, FloorReport | Mapping)

    def _reopen_grown(self) -> None:
        self._matched, grown = reopen_grown(
            self._instance, self._plan, self._matched, self._accounts.previous, self._now, self._report
        )
        reopened = set(grown)
        if self._report is not None:
            self._note_raised_and_marked(self._report.marked - reopened)
            finished = dict.fromkeys(self._report - reopened, 1.0)
            self._report = FloorReport.of({**finished, **self._report.partly}, self._instance)
        self._handed_out = [row for row in self._handed_out if row.id not in reopened]
        self._note(grown, "raised after it was made, so the increase is planned")

    def _note_raised_and_marked(self, marked: Collection[str]) -> None:
        lines = self._matched.lines
        raised = [job.id for job in self._instance.jobs if job.duration > lines.get(job.id, job).duration]
        cause = "raised and marked as done, so the increase counts as made"
        self._note([name for name in raised if name in marked], f"{cause}; if it is not, report the share that is")

    def _pins(self) -> dict[str, str]:
        """The old plan's pins hold for as long as the table and the shop file allow them."""
        old = self._plan.pins
        pins = {name: old[old_id] for name, old_id in self._matched.old_ids.items() if old_id in old}
        pins = with_pins(pins, self._news.pins, self._instance)
        every = [machine.id for machine in self._instance.machines]
        lapsed = [job.id for job in self._instance.jobs if pins.get(job.id) not in (None, *(job.machines or every))]
        self._note(lapsed, "no longer pinned, as it may not run on that machine any more")
        return {name: machine for name, machine in pins.items() if name not in lapsed}

    def _check_pins(self, pins: Mapping[str, str], past: Past) -> None:
        new = with_pins({}, self._news.pins, self._instance)
        for row in past.rows:
            if new.get(row.id, row.machine) != row.machine:
                remedy = f'if it really runs there, give --started "{row.id} on {pins[row.id]}"'
                raise InputError(f"--pin: job {row.id!r} has begun on {row.machine!r}, and cannot be pinned; {remedy}")

    def _revised(self, day: Instance, past: Past, work: WorkLeft) -> Revision:
        matched = self._matched
        now = self._now
        old_ids = {row.id for row in self._handed_out}
        unmade = (line.row for line in matched.dropped if line.abandoned or line.row.start >= now or line.row.end > now)
        finished = {line.row.id for line in matched.dropped} if self._revision.unfinished else self._confirmed
        accounts = self._accounts.unlisted(day, self._plan, matched, finished, now)
        accounts += self._accounts.listed(day, matched, past, work, self._report or (), now)
        revision = replace(
            self._revision,
            unlisted=tuple(past.unlisted),
            added=tuple(job.id for job in day.jobs if job.id not in old_ids),
            cancelled=tuple(row.id for row in unmade),
            accounts=tuple(accounts),
        )
        revision = replace(revision, held=self._held(day, past, work, revision))
        setups = begun_setups(day, self._plan, matched, revision, past.rows)
        soon = about_to_start(day, matched.rows, past, now, now + self._ahead) if self._ahead else []
        return replace(revision, setups=setups, frozen=tuple(soon))

    def _held(self, day: Instance, past: Past, work: WorkLeft, revision: Revision) -> tuple[str, ...]:
        """The orders with a pallet open that no row shows. One whose lines are all under way or over needs no entry."""
        started = {row.id for row in past.rows}
        waiting = [job for job in day.jobs if job.id not in started]
        if self._news.open_orders is not None:
            held = stated_open(self._instance, self._news.open_orders)
        else:
            continued = {job.order for job in day.jobs if job.id in self._matched.lines}
            held = [order for order in self._earlier.held if order in continued]
            held += half_packed(self._instance, work.left_out, ())
            if unknown := sum(line.row.id in self._matched.unknown for line in past.unlisted):
                held += assume_open(day, self._matched.rows, replace(revision, held=tuple(held)), unknown, self._notes)
        held += [job.order for job in waiting if job.id in work.in_progress]
        unfinished = {job.order for job in waiting}
        return tuple(order for order in dict.fromkeys(held) if order in unfinished)

    def _note_differences(self, past: Past, work: WorkLeft, rest: Remainder) -> None:
        waiting = {job.id for job in rest.day.jobs}
        restarted = [name for name in past.restarted if name in waiting]
        note = self._note
        note(past.paused, "paused until its machine is back (--running restart begins it anew)")
        note([name for name in restarted if name not in work.rests], "begun anew, as its machine has stopped")
        note(
            [name for name in restarted if name in work.rests], "its machine has stopped, so its rest is planned again"
        )
        note([name for name in past.behind if name not in work.rests], "not reported as done, so planned again in full")
        note(past.ahead, "done ahead of the plan, at a time that is not known")
        tenth = "a tenth is taken to be left, unless you report a share"
        note(past.overrun, f"still in progress after its planned end; {tenth}")
        note(work.stalled, "no further than at the last plan, so the same rest is planned from now on")
        note(work.open_amounts, "under way and smaller than before, which is read as the amount that is left")
        remedy = "if it is what is left, give --unfinished"
        note(work.shrunk, f"begun and smaller than before, which is read as its whole; {remedy}")
        vanished = [name for name in rest.revision.cancelled if name not in self._marked_cancelled]
        note(vanished, "no longer listed and not finished by the plan, so taken as cancelled")
        if not past.rows and not past.unlisted:
            present = self._present.show(self._now)
            self._notes.note(f"nothing has started by {present}, so all of the day is planned again.")
        fixed = {row.id for row in rest.fixed}
        soon = (row.id for row in self._matched.rows if self._now <= row.start < self._now + self._ahead)
        thawed = [name for name in soon if name not in fixed]
        note(thawed, "about to start but not frozen, for want of a machine, a release or a pallet")

    def _note(self, names: Sequence[str], text: str) -> None:
        if names:
            self._notes.note(f"{'jobs' if len(names) > 1 else 'job'} {list_some(names)}: {text}.")


def _is_delayed(old: PastLine, new: PastLine) -> bool:
    return new.row.end > old.row.end and not old.abandoned
