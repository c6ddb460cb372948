"""A table of order lines and a shop, made into one day or many."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from gcsched import limits
from gcsched.formats.faults import Faults, in_table, show
from gcsched.formats.headings import second_of
from gcsched.formats.horizon import machines_on
from gcsched.formats.importing.allowed_machines import allowed_machines
from gcsched.formats.importing.cells import to_label
from gcsched.formats.importing.line_dates import Days
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.moments import Moments
from gcsched.formats.importing.plausibility import PlausibilityCheck
from gcsched.formats.importing.progress import done_lines
from gcsched.formats.importing.work_content import Work, quantity
from gcsched.formats.instance_json import checked_instance
from gcsched.formats.shop import Shop
from gcsched.formats.table import Table
from gcsched.formats.times import format_clock
from gcsched.model.instance import Instance, Job
from gcsched.model.wall_clock import WallClock

_ONE_DAY = 'set date = "" under [columns] in the shop file'
_MANY_DAYS = 'if the table holds many days, set date = "..." under [columns] in the shop file'


class OrderTable:
    """A table with every column read. Its faults are raised, all at once, when its days are asked for."""

    def __init__(self, table: Table, shop: Shop, name: str, faults: Faults) -> None:
        self.shop, self.name, self.faults = shop, name, faults
        self.lines = lines = Lines(table, shop, faults)
        self.moments = Moments(lines)
        self.days = Days(self.moments)
        self.ids = lines.read("job", to_label, "")
        if second_of("job") in lines.columns:
            items = lines.read(second_of("job"), to_label, "")
            self.ids = [first and item and f"{first}/{item}" for first, item in zip(self.ids, items, strict=True)]
        self.orders = lines.read("order", to_label, "?")
        self.work = Work(lines)
        self.weights = lines.read("weight", quantity(lines, limits.MAX_WEIGHT), 1.0, optional=True)
        self.attributes = {rule.attribute: self._attribute(rule.attribute) for rule in shop.setups}
        self.allowed = allowed_machines(lines, self.ids)
        self._notes: defaultdict[str, list[tuple[dt.date | None, str]]] = defaultdict(list)

    def day(self, date: dt.date | None = None) -> Instance:
        """The table's one day, or the day of this date in a history."""
        date, days = date or self.shop.table.date, self.days
        if not days.history:
            chosen = date or days.plan_date()
            if warning := days.warning(chosen, is_stated=date is not None):
                self._notes["date"].append((chosen, warning))
            return self._instances({chosen: range(len(self.orders))})[0]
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
        return self._instances({date: days.history[date]})[0]

    def day_with_progress(self, date: dt.date | None) -> tuple[Instance, frozenset[str] | None]:
        """The same day, and its jobs that are reported as done."""
        flags, day = done_lines(self.lines), self.day(date)
        if flags is None:
            return day, None
        indexes = self.days.history[day.date] if self.days.history else range(len(flags))
        return day, frozenset(job.id for job, index in zip(day.jobs, indexes, strict=True) if flags[index])

    def all_days(self) -> list[Instance]:
        """Each day of a history, with its date as its origin, or else the one day."""
        if not self.days.history:
            return [self.day()]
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
        clocks = {date: WallClock(date, self.shop.timezone) for date in days}
        jobs = {date: self._jobs(date, indexes, clocks[date]) for date, indexes in days.items()}
        self.lines.report({index for indexes in (*days.values(), self.days.history.get(None, ())) for index in indexes})
        instances = []
        for date, indexes in days.items():
            labels = {"name": f"{self.name}-{date}", "origin": str(date)} if self.days.history else {"name": self.name}
            day = checked_instance(
                self.faults, jobs=jobs[date], machines=machines_on(self.shop, date, clocks[date], jobs[date]),
                setups=self.shop.setups, capacity=self.shop.capacity, date=date, timezone=date and self.shop.timezone,
                objective=self.shop.objective, **labels,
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
        for index, name in zip(indexes, self._ids(date, indexes), strict=True):
            written = self.moments.releases[index], self.moments.dues[index]
            release, due = workday.place_job(*written, date or dt.date.min)
            if written[1].kind == "clock" and due != written[1].seconds and moved is None:
                moved = index
            if clock.changes:
                release = clock.elapsed(release, again=written[0].again)
                due = clock.elapsed(due, again=written[1].again)
            if abs(release) > limits.MAX_SECONDS or abs(due) > limits.MAX_SECONDS:
                over = f"is over the limit of {limits.MAX_SECONDS:,} seconds from the plan's day; correct its date"
                self.lines.fault(index, "due" if abs(due) > limits.MAX_SECONDS else "release", over)
            values = {attribute: values[index] for attribute, values in self.attributes.items()}
            order, duration = self.orders[index], self.work.seconds[index]
            jobs.append(Job(name, order, duration, due, release, self.weights[index], values, self.allowed[index]))
        if moved is not None and not workday.stated:
            example = f"{format_clock(self.moments.dues[moved].seconds)} in row {self.lines.numbers[moved]}"
            remedy = "if that is wrong, set day_starts in the shop file"
            self._notes["moved"].append((date, f"due times such as {example} are taken to be after midnight; {remedy}"))
        return jobs

    def _ids(self, date: dt.date | None, indexes: Sequence[int]) -> list[str]:
        """An id need only be unique in its day. Item numbers that begin again in each order get the order in front."""
        lines = self.lines
        if "job" not in lines.columns:
            return [f"row {lines.numbers[index]}" for index in indexes]
        ids = [self.ids[index] for index in indexes]
        if len(set(ids)) == len(ids):
            return ids
        seen: dict[str, int] = {}
        names = [f"{self.orders[index]}/{self.ids[index]}" for index in indexes]
        for index, name in zip(indexes, names, strict=True):
            if self.ids[index] and (first := seen.setdefault(name, index)) != index:
                cause = f"duplicate id {show(self.ids[index])}, already in row {lines.numbers[first]}"
                remedy = f"if both are jobs, {in_table('number_jobs = true')}"
                lines.fault(index, "job", f"{cause}; {remedy}" + f"; {_MANY_DAYS}" * (not self.days.history))
        cause = f"the ids in column {lines.heading('job')} repeat across orders"
        self._notes["ids"].append((date, f"{cause}, so jobs are named by both, as in {show(names[0])}"))
        return names

    def _attribute(self, name: str) -> list[str]:
        lines = self.lines
        cells, values = lines.cells[name], lines.read(name, to_label, "", optional=True)
        empty = cells.count("")
        if cells and empty == len(cells):
            lines.fault(0, name, "is empty, as is the whole column, which a setup in the shop file needs")
        elif empty:
            place = lines.columns[name].place(lines.numbers[cells.index("")])
            self.faults.note(f"empty cells count as one more {name} for setups: {empty} of them, first {place}.")
        return values
