"""Plausibility checks on a day as a whole, for the misreadings that no single cell gives away."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import median

from gcsched.formats.faults import in_table
from gcsched.formats.importing.moments import NO_TIME, SET_TIMEZONE, Moments
from gcsched.formats.times import DAY, HOUR, format_clock, format_length
from gcsched.model.hours import FOREVER, work_forwards
from gcsched.model.instance import NO_DUE, Instance, millis
from gcsched.model.wall_clock import WallClock, is_utc

_DAYLIGHT_SAVING = {"Europe": "Europe/Berlin", "North America": "America/New_York"}
_TIME_UNIT = f"if its numbers are not seconds from midnight, {in_table('time_unit')}"
_IF_EARLY = {
    "dated": "check --date, and available_from and timezone in the shop file",
    "clock": "if the next morning is meant, set day_starts in the shop file, and if PM, export 24-hour times",
    "offset": _TIME_UNIT,
}


class PlausibilityCheck:
    """One day, made of the lines at `indexes`. `has_unit` says whether anything stated the durations' unit."""

    def __init__(self, day: Instance, indexes: Sequence[int], moments: Moments, *, has_unit: bool) -> None:
        self.day, self.jobs, self.indexes, self.has_unit = day, day.jobs, indexes, has_unit
        self.lines, self.shop = moments.lines, moments.shop
        self.written = {"release": [moments.releases[k] for k in indexes], "due": [moments.dues[k] for k in indexes]}
        self.start = min(machine.available_from for machine in day.machines)
        self.last_due = max((job.due for job in day.jobs if job.due < NO_DUE), default=NO_DUE)
        self.work = sum(job.duration for job in day.jobs) / sum(1 / machine.speed for machine in day.machines)

    def warnings(self) -> Iterator[tuple[str, str]]:
        """The kind and the text of each, which names a column and a setting."""
        checks = [self._early_dues, self._late_dues, self._late_releases, self._short_work, self._long_work]
        checks += [self._partial_releases, self._partial_weights, self._clock_change, self._closed, self._undated]
        for check in checks if self.jobs else ():
            if text := check():
                yield check.__name__, text

    def _place(self, name: str, position: int) -> str:
        return self.lines.columns[name].place(self.lines.numbers[self.indexes[position]])

    def _is_closed(self) -> bool:
        return any(table.hours for table in self.shop.timetables) and self.start >= self.shop.workday.start + DAY

    def _closed(self) -> str | None:
        if not self._is_closed():
            return None
        begins = format_clock(WallClock(self.day.date, self.day.timezone).wall(self.start), with_seconds=False)
        return f"by the shop file no machine works on this day, so the plan begins at {begins}"

    def _undated(self) -> str | None:
        if self.day.date or not any(table.has_dates for table in self.shop.timetables):
            return None
        return "the plan has no date, so the shop's holidays, hours_on and dated outages do not count; give --date"

    def _early_dues(self) -> str | None:
        dues, start = self.written["due"], format_clock(self.shop.first_start, with_seconds=False)
        early = [k for k, job in enumerate(self.jobs) if 0 <= job.due <= self.start - HOUR]
        midnight = [k for k, due in enumerate(dues) if due.kind == "dated" and not due.seconds]
        if self.shop.table.due_time is None and (3 * len(midnight) > len(dues) or set(midnight) & set(early)):
            cause = f"{len(midnight):,} of the due times are at midnight, as in {self._place('due', midnight[0])}"
            return f"{cause}; for a date with no time of day, {in_table('due_time')}"
        if self._is_closed():
            return None
        if self.last_due <= self.start:
            first, cause = 0, f"every job is due before work starts at {start}"
        elif early:
            first, cause = early[0], f"{len(early):,} of the jobs are due an hour or more before work starts at {start}"
        else:
            return None
        return f"{cause}, as in {self._place('due', first)}; {_IF_EARLY[dues[first].kind]}"

    def _is_far(self, name: str, position: int, seconds: float) -> bool:
        kind = self.written[name][position].kind
        return abs(seconds - self.start) > (366 if kind == "dated" else 30) * DAY + 2 * self.work

    def _far(self, name: str, position: int, seconds: float) -> str:
        is_dated = self.written[name][position].kind == "dated"
        cause = f"{self._place(name, position)} is {abs(seconds - self.start) / DAY:,.1f} days from the start of work"
        return f"{cause}; check its year, or {in_table('date_order')}" if is_dated else f"{cause}; {_TIME_UNIT}"

    def _late_dues(self) -> str | None:
        first_due = min(job.due for job in self.jobs)
        all_far = first_due > self.start + 2 * (DAY + self.work) and self.written["due"][0].kind == "offset"
        for position, job in enumerate(self.jobs):
            if job.due < NO_DUE and (all_far or self._is_far("due", position, job.due)):
                return self._far("due", position, job.due)
        return None

    def _late_releases(self) -> str | None:
        given = [k for k, moment in enumerate(self.written["release"]) if moment is not NO_TIME]
        for position in given:
            if (release := self.jobs[position].release) > self.start and self._is_far("release", position, release):
                return self._far("release", position, release)
        after = [k for k in given if self.jobs[k].release > self.jobs[k].due]
        if 2 * len(after) <= len(self.jobs):
            return None
        cause = f"most jobs are released after they are due, as in {self._place('release', after[0])}"
        return f"{cause}; check release and due under [columns] in the shop file"

    def _work_source(self) -> tuple[str, str]:
        if "duration" in self.lines.columns:
            return self.lines.heading("duration"), in_table('duration_unit = "minutes", "hours" or the like')
        return self.lines.heading("pieces"), "correct seconds_per_piece in the shop file"

    def _short_work(self) -> str | None:
        durations, (heading, remedy) = [job.duration for job in self.jobs], self._work_source()
        if not any(durations):
            return f"every duration is 0; check column {heading}, or name another under [columns] in the shop file"
        typical = median(filter(None, durations))
        fits_as_minutes = 60 * self.work <= 2 * (self.last_due - self.start)
        is_short = not self.has_unit and fits_as_minutes and typical < (60 if len(durations) > 4 else 30)
        if (is_short or max(durations) < 1) and not self.shop.table.duration_unit:
            return f"by column {heading}, a typical job takes only {format_length(typical)}; if that is wrong, {remedy}"
        return None

    def _long_work(self) -> str | None:
        if self.work < max(DAY, 3 * (self.last_due - self.start)):
            return None
        heading, remedy = self._work_source()
        cause = f"by column {heading}, the machines need {format_length(self.work)}, far beyond the last due time"
        return f'{cause}; if the unit is wrong, {remedy}, and if this is many days, set date = "..." under [columns]'

    def _partial(self, name: str) -> str | None:
        if name not in self.lines.cells or self.shop.table.fill_down is False:
            return None
        empty = [self.lines.cells[name][index] == "" for index in self.indexes]
        given = {job.order for job, is_empty in zip(self.jobs, empty, strict=True) if not is_empty}
        for position, job in enumerate(self.jobs):
            if empty[position] and job.order in given:
                cause = f"{self._place(name, position)} is empty, though another line of its order has a {name}"
                if self.shop.table.fill_down:
                    return f"{cause}; fill_down repeats only what stands above"
                remedy = f"{in_table('fill_down = true')}; false keeps it empty without this note"
                return f"{cause}; to repeat that, {remedy}"
        return None

    def _partial_releases(self) -> str | None:
        return self._partial("release")

    def _partial_weights(self) -> str | None:
        return self._partial("weight")

    def _clock_change(self) -> str | None:
        """Where the shop file has no time zone, and the clocks change before the work is done."""
        date = self.day.date
        zone = self.day.timezone
        if self.shop.timezone or not date:
            return None
        begins = millis(max(self.start, *(job.release for job in self.jobs)))
        lasting = ([pause for pause in m.merged_breaks() if pause[1] < millis(FOREVER)] for m in self.day.machines)
        end = max(work_forwards(breaks, begins, millis(self.work)) for breaks in lasting) / 1000
        end = max(end, min(self.last_due, end + DAY / 2))
        if not is_utc(zone):
            if not WallClock(date, zone).jumps_between(self.start, end):
                return None
            cause = f"the clocks change during this plan in this computer's time zone, {zone}"
            return f"{cause}; if the shop is in another, {SET_TIMEZONE}"
        for region, usual in _DAYLIGHT_SAVING.items():
            if WallClock(date, usual).jumps_between(self.start, end):
                return f"the clocks change during this plan in {region}; if yours do, {SET_TIMEZONE}"
        return None
