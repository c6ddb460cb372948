"""The present of a replan, and the times that it is told around it."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import replace

from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show
from gcsched.formats.numbers import is_number
from gcsched.formats.times import DAY, Moment, format_clock, parse_length, to_moment
from gcsched.formats.workday import Workday
from gcsched.model.hours import FOREVER
from gcsched.model.instance import NO_DUE, Instance, Job, millis
from gcsched.model.schedule import Assignment, LineAccount, PastLine, Schedule, Stop
from gcsched.model.wall_clock import WallClock
from gcsched.support.durations import parse_duration

When = float | str | dt.time | dt.datetime


def on_date_of(instance: Instance, plan: Schedule) -> Schedule:
    """A plan of another date, with its times counted from this day's midnight."""
    if not plan.date or not instance.date or plan.date == instance.date:
        return plan
    shift = WallClock(instance.date, instance.timezone).elapsed((plan.date - instance.date).days * DAY)

    def moved(row: Assignment) -> Assignment:
        return replace(row, start=round(row.start + shift, 3), end=round(row.end + shift, 3))

    def later(stops: Iterable[Stop]) -> tuple[Stop, ...]:
        return tuple(Stop(m, round(a + shift, 3), b if b >= FOREVER else round(b + shift, 3)) for m, a, b in stops)

    def dated(account: LineAccount) -> LineAccount:
        told = account.reported_at
        return account if told is None else account._replace(reported_at=round(told + shift, 3))

    def due_then(job: Job) -> Job:
        return job if job.due >= NO_DUE else replace(job, due=round(job.due + shift, 3))

    def past_line(past: PastLine) -> PastLine:
        return past._replace(job=due_then(past.job), row=moved(past.row))

    revision = plan.revision and replace(
        plan.revision,
        now=round(plan.revision.now + shift, 3),
        stops=later(plan.revision.stops),
        setups=plan.revision.setups and tuple(map(past_line, plan.revision.setups)),
        unlisted=tuple(map(past_line, plan.revision.unlisted)),
        accounts=plan.revision.accounts and tuple(map(dated, plan.revision.accounts)),
    )
    return replace(
        plan,
        jobs=tuple(map(moved, plan.jobs)),
        lines=tuple(map(due_then, plan.lines)),
        revision=revision,
        pauses=plan.pauses and later(plan.pauses),
    )


def read_length(value: float | str, option: str) -> float:
    """Seconds, which may be 0. Text with no unit gets a note, as minutes may have been meant."""
    if isinstance(value, str) and ":" in value:
        try:
            return parse_length(value, None, "write it as 30min or 1h30m")
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None
    seconds = 0.0 if re.fullmatch(r"0+(\.0*)? ?[a-z]*", str(value).strip()) else parse_duration(value, option)
    if isinstance(value, str) and is_number(value.strip()) and seconds:
        Faults(option).note(f"{seconds:g} has no unit, so it means seconds; for minutes, write {seconds:g}min.")
    return seconds


class Present:
    """`now` in the day's seconds. A clock time is read in the working day of the first machine, as a due time is."""

    def __init__(self, instance: Instance, plan: Schedule, now: When) -> None:
        self._instance, self._clock = instance, WallClock(instance.date, instance.timezone)
        opening = self.opening = min(machine.available_from for machine in instance.machines)
        self._workday = Workday.around([Moment("offset", self._clock.wall(opening))], None)
        moment = self._read(now, "--now")
        self.now = self._place(moment)
        if moment.kind == "clock" and self.now < opening:
            later = self._clock.elapsed(self._clock.wall(self.now) + DAY)
            if any(row.start <= later for row in plan.jobs) and later <= max(row.end for row in plan.jobs):
                both = " or ".join(f'"{self.show(time)}{" +0" * (time < DAY)}"' for time in (self.now, later))
                raise InputError(f"--now {now} could be before work begins or a day later; write {both}")
        if moment.kind == "clock" and plan.date == instance.date and self._is_later_export(plan):
            raise InputError(
                f"--now {now} is read on {instance.date}, the old plan's date, but every line is now for a later day. "
                f'Give --date for that day, or write --now "{self.spelt_out(self.now)}" if it is still this one'
            )
        if plan.revision and self.now < plan.revision.now:
            raise InputError(
                f"--now {now} is before {self.show(plan.revision.now)}, when the old plan was itself made; "
                "for the next day add +1 or a date, and to go back give an earlier plan"
            )

    def _is_later_export(self, plan: Schedule) -> bool:
        """Whether the day has only lines of later dates, and none of them as the old plan had it."""
        date = self._instance.date
        jobs = self._instance.jobs
        if date is None or not plan.lines or not jobs:
            return False
        today = self.day_of(self.now)
        if not all((job.date or date) > date or (job.due < NO_DUE and self.day_of(job.due) > today) for job in jobs):
            return False
        planned = {(job.order, job.due, job.date) for job in plan.lines}
        return planned.isdisjoint((job.order, job.due, job.date) for job in jobs)

    def show(self, seconds: float) -> str:
        return format_clock(self._clock.wall(seconds), with_seconds=seconds % 60 != 0)

    def _read(self, value: object, option: str) -> Moment:
        try:
            moment = to_moment(value)
        except ValueError as error:
            raise InputError(f"{option}: {error}") from None
        if moment.kind == "date":
            raise InputError(f"{option}: {show(value)} is a date with no time of day")
        if moment.kind == "dated" and self._instance.date is None:
            raise InputError(f'{option}: this day has no date; give --date, or write "08:00 +1" for the next morning')
        if moment.zone or getattr(value, "tzinfo", None):
            raise InputError(f"{option}: write the shop's own time, without a time zone")
        if not abs(self._place(moment)) < FOREVER:
            raise InputError(f"{option}: {show(value)} is over the limit of {FOREVER:,} seconds from the plan's day")
        if isinstance(value, str) and is_number(value.strip()) and 0 < moment.seconds <= 2400 < self.opening:
            meaning = f"{value.strip()} means seconds from midnight, which is {self.show(moment.seconds)}"
            Faults(option).note(f"{meaning}; write a clock time as 10:30.")
        return moment if isinstance(value, dt.time | dt.date) or ":" in str(value) else self._as_elapsed(moment)

    def _as_elapsed(self, moment: Moment) -> Moment:
        """Bare seconds are the plan's own count, which a change of the clocks does not move."""
        if moment.kind != "offset":
            return moment
        wall = self._clock.wall(moment.seconds)
        return moment._replace(seconds=wall, again=self._clock.elapsed(wall) < moment.seconds)

    def _place(self, moment: Moment) -> float:
        wall = self._workday.place(moment, self._instance.date or dt.date.min)
        return millis(self._clock.elapsed(wall, again=moment.again)) / 1000

    def day_of(self, seconds: float) -> int:
        """The working day in which a time lies, counted from the plan's."""
        return int((self._clock.wall(seconds) - self._workday.start) // DAY)

    def readings(self, text: str, option: str, around: float | None = None) -> tuple[float, float]:
        """A clock time's last occurrence up to the present and its next, or those `around` another time.

        Any other time has one reading, which is given twice.
        """
        if text.strip().lower() == "now":
            return self.now, self.now
        moment = self._read(text, option)
        if moment.kind != "clock":
            return self._place(moment), self._place(moment)
        wall = self._clock.wall(self.now if around is None else around)
        last = wall - (wall - moment.seconds) % DAY
        following = wall + (moment.seconds - wall) % DAY
        return self._place(Moment("offset", last)), self._place(Moment("offset", following))

    def spelt_out(self, seconds: float) -> str:
        """A time as the user can write it so that it has one reading."""
        date = self._instance.date
        days, rest = divmod(self._clock.wall(seconds), DAY)
        clock = format_clock(rest, with_seconds=rest % 60 != 0)
        return f"{date + dt.timedelta(days)} {clock}" if date else f"{clock} {days:+.0f}"
