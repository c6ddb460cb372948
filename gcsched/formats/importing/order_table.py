"""A table of order lines and a shop, made into one day or many."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse

from gcsched import limits
from gcsched.formats.faults import Faults, in_table, show
from gcsched.formats.headings import second_of
from gcsched.formats.horizon import machines_on
from gcsched.formats.importing.allowed_machines import allowed_machines
from gcsched.formats.importing.cells import as_written, to_label
from gcsched.formats.importing.details import details_of
from gcsched.formats.importing.line_dates import Days
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.moments import NO_TIME, Moments
from gcsched.formats.importing.plausibility import PlausibilityCheck
from gcsched.formats.importing.progress import Share, check_statuses, counted_in_full, shares_done
from gcsched.formats.importing.work_content import Work, quantity
from gcsched.formats.instance_json import checked_instance
from gcsched.formats.shop import Shop
from gcsched.formats.table import Table
from gcsched.formats.text import one_spelling
from gcsched.formats.times import DAY, format_clock
from gcsched.model.instance import EARLIER_DAY, NO_DUE, Instance, Job, SetupRule
from gcsched.model.line_ids import carried_id, order_of, own_id
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import DONE, Schedule
from gcsched.model.wall_clock import WallClock

_ONE_DAY = 'set date = "" under [columns] in the shop file'
_MANY_DAYS = 'if the table holds many days, set date = "..." under [columns] in the shop file'


class OrderTable:
    """A table with every column read. Its faults are raised, all at once, when its days are asked for."""

    def __init__(self, table: Table, shop: Shop, name: str, faults: Faults, local_zone: str | None = None) -> None:
        """The `local_zone` stands in for a time zone that the shop file does not state."""
        self.shop, self.name, self.faults = shop, name, faults
        self.lines = lines = Lines(table, shop, faults)
        check_statuses(lines)
        self.timezone = shop.timezone or local_zone
        self.moments = Moments(lines, local_zone)
        self.days = Days(self.moments)
        self.ids = lines.read("job", to_label, "")
        if second_of("job") in lines.columns:
            items = lines.read(second_of("job"), to_label, "")
            self.ids = [first and item and f"{first}/{item}" for first, item in zip(self.ids, items, strict=True)]
        self.orders = self._in_one_spelling("order", lines.read("order", to_label, "?"))
        self.details = details_of(lines)
        self.work = Work(lines)
        self.weights = lines.read("weight", quantity(lines, limits.MAX_WEIGHT), 1.0, optional=True)
        self.attributes = {rule.attribute: self._attribute(rule) for rule in shop.setups}
        self.allowed = allowed_machines(lines, self.ids)
        self._notes: defaultdict[str, list[tuple[dt.date | None, str]]] = defaultdict(list)

    def day(
        self, date: dt.date | None, plan: Schedule | None, *, needs_report: bool
    ) -> tuple[Instance, FloorReport | None]:
        """The table's one day, or the day of this date in a history with what `plan` carries over into it.

        With it comes what the table reports as done, if it does.
        """
        shares = shares_done(self.lines, is_needed=needs_report)
        date, indexes = self._choose(date or self.shop.table.date)
        finished: list[int] = []
        if plan and date and self.days.history:
            carried, finished = self._of_the_plan(date, indexes, plan, shares)
            indexes = [*carried, *indexes]
        day = self._instances({date: indexes})[0]
        if finished:
            jobs = self._jobs(date, [*finished, *indexes], WallClock(date, self.timezone))
            day = replace(day, earlier_jobs=tuple(jobs[: len(finished)]))
        if shares is None:
            return day, None
        done = {job.id: self.work.share_of_time(k, shares[k]) for job, k in zip(day.jobs, indexes, strict=True)}
        report = FloorReport.of(done, day)
        counted = counted_in_full(self.lines)
        report.marked = report - {job.id for job, index in zip(day.jobs, indexes, strict=True) if index in counted}
        return day, report

    def _choose(self, date: dt.date | None) -> tuple[dt.date | None, Sequence[int]]:
        days = self.days
        if not days.history:
            chosen = date or days.plan_date()
            if warning := days.warning(chosen, is_stated=date is not None):
                self._notes["date"].append((chosen, warning))
            return chosen, range(len(self.orders))
        if date is None or date not in days.history:
            self.lines.report(set(days.history.get(None, ())))
            if date is None:
                remedy = f"pick one, as with --date {days.dates[-1]}, or, to plan all lines as one day, {_ONE_DAY}"
                self.faults.stop("", f"{days.describe_history()}; {remedy}")
            nearest = min(days.dates, key=lambda day: abs(day - date))
            self.faults.stop("", f"{days.describe_history()}, but not {date}; the nearest is --date {nearest}")
        if "date" not in self.shop.columns:
            remedy = f"to keep the others as a backlog, {_ONE_DAY}"
            self.faults.note(f"{days.describe_history()}, and only the lines of {date} are planned; {remedy}.")
        return date, days.history[date]

    def _of_the_plan(
        self, date: dt.date, own: Sequence[int], plan: Schedule, shares: Sequence[Share] | None
    ) -> tuple[list[int], list[int]]:
        """The plan's lines of earlier days: those that go on, by the plan or by a report, and the others."""
        has_ids = "job" in self.lines.columns
        midnight = (date - (plan.date or date)).days * DAY
        ends = {row.id: row.end for row in plan.jobs} | dict.fromkeys(plan.left_out, math.inf)

        def key(order: str, name: str, duration: float) -> Hashable:
            return order.casefold(), own_id(name, order).casefold() if has_ids else duration

        def key_at(index: int) -> Hashable:
            return key(self.orders[index], self.ids[index], self.work.seconds[index])

        # Under each key and day, whether each line goes on. Plans of earlier releases do not hold their lines' days.
        planned: dict[tuple[Hashable, dt.date | None], list[bool]] = defaultdict(list)
        for job in sorted(plan.lines, key=lambda job: ends.get(job.id, 0)):
            goes_on = plan.date == date or (ends.get(job.id, 0) > midnight and plan.left_out.get(job.id) != DONE)
            planned[key(job.order, job.id, job.duration), job.date].append(goes_on)
        if plan.revision and shares is None:  # A stop that is reported late may yet leave these unfinished.
            for job in (line.job for line in plan.revision.unlisted if not line.abandoned):
                planned[key(order_of(job), job.id, job.duration), job.date].insert(0, False)
        if plan.date == date:  # Its lines include this day's own.
            for index in own:
                del planned[key_at(index), None][-1:]
        carried = []
        finished = []
        for day in (day for day in reversed(self.days.dates) if day < date):
            for index in reversed(self.days.history[day]):
                lines = planned.get((key_at(index), day)) or planned.get((key_at(index), None))
                if not lines:
                    continue
                if lines.pop() or (shares and shares[index] != 1):
                    carried.append(index)
                else:
                    finished.append(index)
        return sorted(carried), sorted(finished)

    def _skipped(self, date: dt.date | None, indexes: Sequence[int]) -> dict[str, int]:
        others = {EARLIER_DAY: 0, "a later day's": 0}
        earlier, later = others
        for day, held in self.days.history.items():
            if day and date:
                others[earlier if day <= date else later] += len(held)
        others[earlier] -= len(indexes) * bool(self.days.history)
        return self.lines.skipped | {reason: count for reason, count in others.items() if count}

    def _cancelled(self) -> frozenset[tuple[str, str]]:
        cells = self.lines.cancelled
        parts = [map(as_written, cells[name]) for name in ("job", second_of("job")) if name in cells]
        lines = zip(cells["order"], *parts, strict=True)
        return frozenset((as_written(order), "/".join(ids)) for order, *ids in lines)

    def all_days(self) -> list[Instance]:
        """Each day of a history, with its date as its origin, or else the one day."""
        if not self.days.history:
            return self._instances(dict([self._choose(self.shop.table.date)]))
        days = self._instances({date: self.days.history[date] for date in self.days.dates})
        if "date" not in self.shop.columns:
            remedy = f"to read it as one day, {_ONE_DAY}"
            self.faults.note(f"{self.days.describe_history()}, and each is read as a day of its own; {remedy}.")
        return days

    def _instances(self, days: dict[dt.date | None, Sequence[int]]) -> list[Instance]:
        for date, indexes in days.items():
            if len(indexes) > limits.MAX_JOBS:
                self.lines.report(set(indexes))  # One faulty date is enough to hide a history.
                over = f"{len(indexes):,} lines for {date or 'one day'} are over the limit of {limits.MAX_JOBS:,} jobs"
                self.faults.stop("", f"{over}; {_MANY_DAYS}")
        clocks = {date: WallClock(date, self.timezone) for date in days}
        jobs = {date: self._jobs(date, indexes, clocks[date]) for date, indexes in days.items()}
        self.lines.report({index for indexes in (*days.values(), self.days.history.get(None, ())) for index in indexes})
        instances = []
        for date, indexes in days.items():
            labels = {"name": f"{self.name}-{date}", "origin": str(date)} if self.days.history else {"name": self.name}
            day = checked_instance(
                self.faults, jobs=jobs[date], machines=machines_on(self.shop, date, clocks[date], jobs[date]),
                setups=self.shop.setups, capacity=self.shop.capacity, date=date, timezone=date and self.timezone,
                objective=self.shop.objective, skipped_rows=self._skipped(date, indexes), freeze=self.shop.freeze,
                lists_only_unfinished=self.shop.table.unfinished, cancelled_lines=self._cancelled(), **labels,
            )  # fmt: skip
            instances.append(day)
            for kind, text in PlausibilityCheck(day, indexes, self.moments, has_unit=self.work.has_unit).warnings():
                self._notes[kind].append((date, text))
        if not self.orders:
            self.faults.note("the table has no jobs.")
        for (date, text), *others in self._notes.values():
            when = f"on {date}{f' and {len(others):,} more of its days' * bool(others)}, " * (len(days) > 1)
            self.faults.note(f"{when}{text}.")
        return instances

    def _jobs(self, date: dt.date | None, indexes: Sequence[int], clock: WallClock) -> list[Job]:
        workday, jobs, moved = self.shop.workday, [], None
        days = self.days.listed if self.days.column == "date" else self.days.due
        dates = {index: days[index] for index in indexes} if self.days.history else {}
        listed = self.days.listed if self.days.column == "date" else []
        for index, name in zip(indexes, self._ids(date, indexes, dates), strict=True):
            written = self.moments.releases[index], self.moments.dues[index]
            own = dates.get(index, date)
            release, due = workday.place_job(*written, own or dt.date.min)
            if written[1].kind == "clock" and due != written[1].seconds and moved is None:
                moved = index
            if own and date and own != date:
                release, due = (time + (own - date).days * DAY for time in (release, due))
            if clock.changes:
                release = clock.elapsed(release, again=written[0].again)
                due = clock.elapsed(due, again=written[1].again)
            due = NO_DUE if written[1] is NO_TIME else due
            if abs(release) > limits.MAX_SECONDS or abs(due) > limits.MAX_SECONDS:
                over = f"is over the limit of {limits.MAX_SECONDS:,} seconds from the plan's day; correct its date"
                self.lines.fault(index, "due" if abs(due) > limits.MAX_SECONDS else "release", over)
            values = {attribute: values[index] for attribute, values in self.attributes.items()}
            order, duration = self.orders[index], self.work.seconds[index]
            details = {heading: as_written(cells[index]) for heading, cells in self.details.items()}
            weight = self.weights[index]
            day = listed[index] if listed else None
            jobs.append(Job(name, order, duration, due, release, weight, values, self.allowed[index], details, day))
        if moved is not None and not workday.stated:
            example = f"{format_clock(self.moments.dues[moved].seconds)} in row {self.lines.numbers[moved]}"
            remedy = "if that is wrong, set day_starts in the shop file"
            self._notes["moved"].append((date, f"due times such as {example} are taken to be after midnight; {remedy}"))
        return jobs

    def _ids(self, date: dt.date | None, indexes: Sequence[int], dates: Mapping[int, dt.date | None]) -> list[str]:
        """An id need only be unique in its day. A carried-over line that shares one gets its date behind it."""
        if "job" not in self.lines.columns:
            return [f"row {self.lines.numbers[index]}" for index in indexes]
        days = defaultdict(set)
        for index in indexes:
            days[self.ids[index]].add(dates.get(index, date))
        ids = []
        for index in indexes:
            day = dates.get(index, date)
            is_shared = day != date and len(days[self.ids[index]]) > 1
            ids.append(carried_id(self.ids[index], day) if day and is_shared else self.ids[index])
        return ids if len(set(ids)) == len(ids) else self._with_orders(date, indexes, ids)

    def _with_orders(self, date: dt.date | None, indexes: Sequence[int], ids: Sequence[str]) -> list[str]:
        """Item numbers that begin again in each order get the order in front."""
        lines = self.lines
        seen: dict[str, int] = {}
        names = [f"{self.orders[index]}/{name}" for index, name in zip(indexes, ids, strict=True)]
        for index, name in zip(indexes, names, strict=True):
            if self.ids[index] and (first := seen.setdefault(name, index)) != index:
                cause = f"duplicate id {show(self.ids[index])}, already in row {lines.numbers[first]}"
                remedy = f"if both are jobs, {in_table('number_jobs = true')}"
                if not self.days.history:
                    remedy += f"; {_MANY_DAYS}"
                lines.fault(index, "job", f"{cause}; {remedy}")
        cause = f"the ids in column {lines.heading('job')} repeat across orders"
        self._notes["ids"].append((date, f"{cause}, so jobs are named by both, as in {show(names[0])}"))
        return names

    def _attribute(self, rule: SetupRule) -> list[str]:
        lines, name = self.lines, rule.attribute
        cells, values = lines.cells[name], lines.read(name, to_label, "", optional=True)
        empty = cells.count("")
        if cells and empty == len(cells):
            lines.fault(0, name, "is empty, as is the whole column, which a setup in the shop file needs")
        elif empty:
            place = lines.columns[name].place(lines.numbers[cells.index("")])
            self.faults.note(f"empty cells count as one more {name} for setups: {empty} of them, first {place}.")
        values = self._in_one_spelling(name, values, rule.values)
        unused = list(filterfalse(set(values).__contains__, rule.values))
        lines.note_unmatched(f"the setup for {name}", name, unused)
        return values

    def _in_one_spelling(self, name: str, values: list[str], stated: Sequence[str] = ()) -> list[str]:
        """Values that differ only in letter case are one value. The shop file's spelling wins, or else the first."""
        spelling = one_spelling([*stated, *values])
        others = [value for value, spelt in spelling.items() if value != spelt]
        if not others:
            return values
        pair = f"{show(others[0])} is {show(spelling[others[0]])}"
        self.faults.note(f"letter case does not count in column {self.lines.heading(name)}, so {pair}.")
        return [spelling[value] for value in values]
