"""A table of order lines and a shop, made into one day or many."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import filterfalse

from gcsched import limits
from gcsched.formats.faults import Faults, in_table, show
from gcsched.formats.headings import second_of
from gcsched.formats.horizon import machines_on
from gcsched.formats.importing.allowed_machines import allowed_machines
from gcsched.formats.importing.cells import to_label
from gcsched.formats.importing.columns import PROGRESS
from gcsched.formats.importing.line_dates import Days
from gcsched.formats.importing.lines import Lines
from gcsched.formats.importing.moments import NO_TIME, Moments
from gcsched.formats.importing.plausibility import PlausibilityCheck
from gcsched.formats.importing.progress import Share, shares_done
from gcsched.formats.importing.work_content import Work, quantity
from gcsched.formats.instance_json import checked_instance
from gcsched.formats.shop import Shop
from gcsched.formats.table import Table
from gcsched.formats.times import DAY, format_clock
from gcsched.model.instance import NO_DUE, Instance, Job, SetupRule
from gcsched.model.progress import FloorReport
from gcsched.model.schedule import Schedule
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
        self.attributes = {rule.attribute: self._attribute(rule) for rule in shop.setups}
        self.allowed = allowed_machines(lines, self.ids)
        self._notes: defaultdict[str, list[tuple[dt.date | None, str]]] = defaultdict(list)

    def day(
        self, date: dt.date | None, plan: Schedule | None, *, needs_report: bool
    ) -> tuple[Instance, FloorReport | None]:
        """The table's one day, or the day of this date in a history with what `plan` carries over into it.

        With it comes what the table reports as done, if it does.
        """
        shares = self._shares(is_needed=needs_report)
        date, indexes = self._choose(date or self.shop.table.date)
        if plan and date and self.days.history:
            indexes = [*self._carried_over(date, indexes, plan, shares), *indexes]
        day = self._instances({date: indexes})[0]
        if shares is None:
            return day, None
        return day, FloorReport.of({job.id: shares[k] for job, k in zip(day.jobs, indexes, strict=True)}, day)

    def _shares(self, *, is_needed: bool) -> list[Share] | None:
        """Only a replan depends on the report, so only for one is a fault in it a fault of the table."""
        lines = self.lines
        if is_needed:
            return shares_done(lines)
        names = [name for name in PROGRESS if name in lines.columns]
        if any(self.shop.has_column(name) for name in set(PROGRESS) - set(names)):
            return None
        with lines.tentatively() as causes:
            shares = shares_done(lines)
        if causes:
            self.faults.note(f"every line is planned in full, whatever is done of it, because of {causes[0]}.")
        return None if causes else shares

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

    def _carried_over(
        self, date: dt.date, own: Sequence[int], plan: Schedule, shares: Sequence[Share] | None
    ) -> list[int]:
        """The lines of earlier days that the plan had not finished by this one, or that are reported as unfinished."""
        has_ids, midnight = "job" in self.lines.columns, (date - (plan.date or date)).days * DAY
        ends = {row.id: row.end for row in plan.jobs} | dict.fromkeys(plan.left_out, math.inf)

        def key(order: str, name: str, duration: float) -> tuple[str, str | float]:
            return order, name.removeprefix(f"{order}/") if has_ids else duration

        planned = defaultdict(list)
        for job in sorted(plan.lines, key=lambda job: ends.get(job.id, 0)):
            planned[key(job.order, job.id, job.duration)].append(ends.get(job.id, 0) > midnight)
        if plan.date == date:  # Its lines include this day's own.
            for index in own:
                del planned[key(self.orders[index], self.ids[index], self.work.seconds[index])][-1:]
        listed = {key(self.orders[index], self.ids[index], 0) for index in own} if has_ids else set()
        carried = []
        for index in (k for day in self.days.dates[::-1] if day < date for k in self.days.history[day][::-1]):
            line = key(self.orders[index], self.ids[index], self.work.seconds[index])
            if line not in listed and planned.get(line) and (planned[line].pop() or (shares and shares[index] != 1)):
                carried.append(index)
        return sorted(carried)

    def _skipped(self, date: dt.date | None, indexes: Sequence[int]) -> dict[str, int]:
        others = {"an earlier day's, so overdue unless done": 0, "a later day's": 0}
        earlier, later = others
        for day, held in self.days.history.items():
            if day and date:
                others[earlier if day <= date else later] += len(held)
        others[earlier] -= len(indexes) * bool(self.days.history)
        return self.lines.skipped | {reason: count for reason, count in others.items() if count}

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
        clocks = {date: WallClock(date, self.shop.timezone) for date in days}
        jobs = {date: self._jobs(date, indexes, clocks[date]) for date, indexes in days.items()}
        self.lines.report({index for indexes in (*days.values(), self.days.history.get(None, ())) for index in indexes})
        instances = []
        for date, indexes in days.items():
            labels = {"name": f"{self.name}-{date}", "origin": str(date)} if self.days.history else {"name": self.name}
            day = checked_instance(
                self.faults, jobs=jobs[date], machines=machines_on(self.shop, date, clocks[date], jobs[date]),
                setups=self.shop.setups, capacity=self.shop.capacity, date=date, timezone=date and self.shop.timezone,
                objective=self.shop.objective, skipped_rows=self._skipped(date, indexes), freeze=self.shop.freeze,
                **labels,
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
        for index, name in zip(indexes, self._ids(date, indexes), strict=True):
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

    def _attribute(self, rule: SetupRule) -> list[str]:
        lines, name = self.lines, rule.attribute
        cells, values = lines.cells[name], lines.read(name, to_label, "", optional=True)
        empty = cells.count("")
        if cells and empty == len(cells):
            lines.fault(0, name, "is empty, as is the whole column, which a setup in the shop file needs")
        elif empty:
            place = lines.columns[name].place(lines.numbers[cells.index("")])
            self.faults.note(f"empty cells count as one more {name} for setups: {empty} of them, first {place}.")
        named = dict.fromkeys([*rule.matrix, *(to for row in rule.matrix.values() for to in row), *rule.initial])
        lines.note_unmatched(f"the setup for {name}", name, list(filterfalse(set(values).__contains__, named)))
        return values
