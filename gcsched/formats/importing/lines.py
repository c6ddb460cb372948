"""A table's job lines, kept a column at a time, since each value depends on how its column is written."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import chain, compress, islice
from operator import itemgetter
from typing import TypeVar

from gcsched.formats.faults import Faults, in_table, list_rows, list_some, show
from gcsched.formats.headings import NUMERIC, Header, Headings, length_unit, second_of
from gcsched.formats.importing.cells import as_written, is_below_zero
from gcsched.formats.importing.column_account import ColumnAccount, plain_columns
from gcsched.formats.importing.columns import OTHER_DATES, PROGRESS, filter_on, find_columns, wanted_headings
from gcsched.formats.importing.profiles import Profile
from gcsched.formats.importing.row_account import RowAccount
from gcsched.formats.importing.row_kinds import Layout
from gcsched.formats.importing.statuses import is_yes, state_of
from gcsched.formats.numbers import Notation
from gcsched.formats.shop import Shop
from gcsched.formats.table import MAX_COLUMNS, MAX_TITLE_ROWS, Cell, Column, Row, Table, cell_at
from gcsched.formats.text import caseless, fold

T = TypeVar("T")

_NO_ORDER = frozenset({"NULL", "\\N", '"', "〃"})  # A database's empty cell, and ditto marks.
_OF_ORDER = ("release", "due", "weight", "date")
_FILL_DOWN = f"if an order's fields stand only on its first line, {in_table('fill_down = true')}"
_MOST_ALIKE = 3


def split_header(table: Table, headings: Headings, faults: Faults) -> tuple[list[Row], Header, chain[Row]]:
    """A table's header, between the rows above it and those below."""
    head = list(islice(table.rows, MAX_TITLE_ROWS + 1))
    if not head:
        faults.stop("", "the sheet is empty" if table.sheet else "the file has no header row")
    header = headings.find_header(head)
    return head[: header.end - len(header.rows)], header, chain(head[header.end :], table.rows)


class Lines:
    """The cells of each column, by the column's name, and the faults found in them."""

    def __init__(self, table: Table, shop: Shop, faults: Faults) -> None:
        self.shop, self.faults = shop, faults
        titles, header, body = split_header(table, wanted_headings(shop), faults)
        start = list(islice(body, 10))
        fullest = max((cells for _, cells in start), key=lambda cells: len(cells) - cells.count(""), default=())
        self.columns = find_columns(header, fullest, shop, faults)
        self.formats = {name: table.formats.get(column.index, ()) for name, column in self.columns.items()}
        self._found: list[tuple[int, str, str]] = []
        self._at_fault: set[int] = set()
        self._note_second_header_row(header)

        self._account = account = RowAccount(faults)
        misplaced = [row for row in titles if all(cell_at(row[1], c.index) != "" for c in self.columns.values())]
        account.leave_out("standing above the header", (number for number, _ in account.counting(misplaced)))
        layout = Layout(header, self.columns, table.delimiter, faults, account, fill_down=bool(shop.table.fill_down))
        spare = self._spare_columns(header)
        self.columns |= spare
        pick = itemgetter(*(column.index for column in self.columns.values()))
        rows = [(number, *pick(cells)) for number, cells in layout.job_rows(account.counting(chain(start, body)))]
        self.numbers: list[int] = [row[0] for row in rows]
        self.cells: dict[str, list[Cell]] = {name: [row[k] for row in rows] for k, name in enumerate(self.columns, 1)}
        del rows
        if not _NO_ORDER.isdisjoint(orders := self.cells["order"]):
            orders[:] = ["" if order in _NO_ORDER else order for order in orders]
        self._spare = list(spare)
        """The names of the columns that no setting and no known heading explains."""
        self._adopt_plain_columns()
        if shop.table.fill_down:
            self._fill_down()
        self._drop([number in layout.headings for number in self.numbers], "an order's heading", quietly=True)
        self._skip_rows(table.hidden)
        self.cancelled = self._drop_cancelled()
        """The cells of the lines that the table marks as cancelled, as `cells` has those of the others."""
        self._check_columns()
        self.skipped = account.close(len(self.numbers))
        """How many rows are no lines, by the reason."""
        for name in ("duration", "pieces"):
            if name in self.columns and table.merged.get(self.columns[name].index, 0) > header.rows[-1][0]:
                remedy = "if it is their sum, unmerge it and give each line its own"
                faults.note(f"a merged cell in column {self.heading(name)} counts for each of its lines; {remedy}.")
        numeric = chain.from_iterable(set(self.cells.get(name, ())) for name in NUMERIC)
        texts = (cell for cell in numeric if isinstance(cell, str) and ("." in cell or "," in cell))
        self.notation = Notation.of(texts, stated=shop.table.decimal, usual="." if table.delimiter == "," else None)

    def heading(self, name: str) -> str:
        return show(self.columns[name].heading)

    def has(self, name: str) -> bool:
        """Whether a column is read as this, and not as a setup's attribute of the same name."""
        return name in self.columns and not self.shop.is_attribute(name)

    def _spare_columns(self, header: Header) -> dict[str, Column]:
        """A column by which rows are skipped, or whose dates only may be the lines' days, can still mean more."""
        lesser = {OTHER_DATES, *map(filter_on, self.shop.table.skip)}
        used = {column.index for name, column in self.columns.items() if name not in lesser}
        return {
            f"(column {column.index})": column
            for column in header.columns[:MAX_COLUMNS]
            if column.index not in used and not self.shop.ignores(column.heading)
        }

    def _profile(self, name: str) -> Profile:
        return Profile(self.columns[name], self.cells[name])

    def _adopt_plain_columns(self) -> None:
        names = {self._profile(name): name for name in self._spare}
        for meaning, profile in plain_columns(list(names), self.shop).items():
            self._spare.remove(names[profile])
            self.columns[meaning] = self.columns.pop(names[profile])
            self.cells[meaning] = self.cells.pop(names[profile])

    def _check_columns(self) -> None:
        account = ColumnAccount(self.columns, self.cells, self.shop, self.faults)
        for name in self._spare:
            account.check_unread(self._profile(name))
        for name in ("job", second_of("job")):
            if name in self.columns:
                account.check_ids(self._profile(name))

    def _drop_cancelled(self) -> dict[str, list[Cell]]:
        """Either a status says so, or the heading does and the cell says yes."""
        flags = [False] * len(self.numbers)
        if self.has("cancelled"):
            flags = list(map(is_yes, self.cells["cancelled"]))
        for name in filter(self.has, ("status", "done")):
            is_listed = self.matching(name, self.shop.table.statuses)
            for index, cell in enumerate(self.cells[name]):
                flags[index] |= state_of(cell) == "cancelled" and not is_listed[index]
        cancelled = {name: list(compress(cells, flags)) for name, cells in self.cells.items()}
        self._drop(flags, "cancelled")
        return cancelled

    def _note_second_header_row(self, header: Header) -> None:
        """Words under "order" or "duration" could be a faulty first job, or a unit that is not known."""
        for name in filter(self.columns.__contains__, ("duration", "order")):
            column = self.columns[name]
            words = {
                cell for _, cells in header.rows if any(map(str.isalpha, str(cell := cell_at(cells, column.index))))
            }
            if len(words) > 1 and not length_unit(column.heading):
                rows = list_rows([number for number, _ in header.rows])
                self.faults.note(f"{rows} are both taken as the header, as in {self.heading(name)}.")
                return

    def _fill_down(self) -> None:
        """An empty order is the one above, and a line takes its order's fields from that order's previous line."""
        orders, previous = self.cells["order"], {}
        latest: dict[Cell, int] = {}
        for index in range(len(orders)):
            if orders[index] == "" and index:
                orders[index] = orders[index - 1]
            if orders[index] in latest:
                previous[index] = latest[orders[index]]
            latest[orders[index]] = index
        for name, cells in self.cells.items():
            if self.columns[name].index == self.columns["order"].index:
                cells[:] = orders
            elif name == "date" and self._has_own_column(name):  # A history may give each date once.
                for index in range(1, len(cells)):
                    if cells[index] == "":
                        cells[index] = cells[index - 1]
            elif name in _OF_ORDER or name in map(second_of, _OF_ORDER) or self._is_on_first_lines(name, previous):
                for index, source in previous.items():
                    if cells[index] == "":
                        cells[index] = cells[source]

    def _has_own_column(self, name: str) -> bool:
        return sum(column.index == self.columns[name].index for column in self.columns.values()) == 1

    def _is_on_first_lines(self, name: str, later: Iterable[int]) -> bool:
        """An attribute or a status may be the order's or the line's. It is the order's if no later line has one."""
        is_own = name in NUMERIC or name in ("job", second_of("job"), *PROGRESS)
        return not is_own and all(self.cells[name][index] == "" for index in later)

    def _skip_rows(self, hidden: Collection[int]) -> None:
        options = self.shop.table
        if options.skip_hidden:
            self._drop([number in hidden for number in self.numbers], "hidden")
        for heading, values in options.skip.items():
            if not any(flags := self.matching(filter_on(heading), values)):
                self.note_unmatched(f"skip for {show(heading)}", filter_on(heading), values)
            self._drop(flags, f"skipped by {show(heading)}")
        for name in ("pieces", "duration") if options.skip_returns else ():
            if name in self.cells:
                self._drop(list(map(cache(is_below_zero), self.cells[name])), "returns")
        if options.skip_hidden is None and (unseen := [number for number in self.numbers if number in hidden]):
            remedy = f"to leave hidden rows out, {in_table('skip_hidden = true')}; false keeps them without this note"
            count = f"{len(unseen):,} hidden rows were" if unseen[1:] else "1 hidden row was"
            self.faults.note(f"{count} read: {list_rows(unseen)}; {remedy}.")

    def matching(self, name: str, values: Sequence[str]) -> list[bool]:
        """For each line, whether this column has one of the values, in any letter case. `*` stands for any text.

        Numbers are compared by their value.
        """
        patterns, cells = [caseless(value).replace("[", "[[]") for value in values], self.cells[name]
        numbers = set(map(_amount, values)) - {None}
        found = {cell for cell in set(cells) if any(fnmatchcase(_text(cell), pattern) for pattern in patterns)}
        found |= {cell for cell in set(cells) if _amount(_text(cell)) in numbers} if numbers else set()
        return [cell in found for cell in cells]

    def note_unmatched(self, setting: str, name: str, values: Sequence[str]) -> None:
        """For values in the shop file that no line has in this column: a slip of spelling would go unseen."""
        if values and self.numbers:
            held = list(dict.fromkeys(str(cell) for cell in self.cells[name] if cell != ""))
            near = [text for text in held if _is_near(text, values)]
            column = f"column {self.heading(name)} holds {list_some(near or held, 3) or 'nothing'}"
            self.faults.note(f"{setting} in the shop file names {list_some(values)}, which no line has; {column}.")

    def _drop(self, unwanted: Sequence[bool], reason: str, *, quietly: bool = False) -> None:
        if not any(unwanted):
            return
        self._account.leave_out(reason, compress(self.numbers, unwanted), quietly=quietly)
        wanted = [not flag for flag in unwanted]
        self.numbers = list(compress(self.numbers, wanted))
        self.cells = {name: list(compress(cells, wanted)) for name, cells in self.cells.items()}

    def read(
        self,
        name: str,
        convert: Callable[[Cell], T],
        default: T,
        *,
        optional: bool = False,
        among: Container[int] | None = None,
    ) -> list[T]:
        """A column's values, with `default` for each that is empty or at fault. Faults count only `among` these."""
        if name not in self.cells:
            return [default] * len(self.numbers)
        cells, causes, values = self.cells[name], {}, {}
        for cell in dict.fromkeys(cells):
            try:
                if cell == "" and not optional:
                    raise ValueError("is empty")
                values[cell] = default if cell == "" else convert(cell)
            except ValueError as error:
                values[cell], causes[cell] = default, str(error)
        for index, cell in enumerate(cells) if causes else ():
            if cell in causes and (among is None or index in among):
                self.fault(index, name, self.empty(index, name) if cell == "" else causes[cell])
        return list(map(values.__getitem__, cells))

    def empty(self, index: int, name: str) -> str:
        """The fault of an empty cell."""
        orders = self.cells["order"]
        continues = name in ("order", *_OF_ORDER) and index > 0 and orders[index] in ("", orders[index - 1])
        if continues and not self.shop.table.fill_down:
            return f"is empty; {_FILL_DOWN}"
        if name != "date":
            return "is empty"
        repeat = f"; if it is the date above, {in_table('fill_down = true')}" * (not self.shop.table.fill_down)
        return f'is empty{repeat}; if this is not the day of the work, set date = "" under [columns]'

    def fault(self, index: int, name: str, cause: str) -> None:
        self._found.append((index, name, cause))
        self._at_fault.add(index)

    def is_at_fault(self, index: int) -> bool:
        return index in self._at_fault

    def report(self, among: Container[int]) -> None:
        """Raise the faults of these lines, in the order in which they are read on a screen. Many alike count as one."""
        kind_of = cache(lambda cause: re.sub(r"^'.*?' |[-\d.:]+", "", cause))
        alike = defaultdict(list)
        for fault in self._found:
            if fault[0] in among:
                alike[fault[1], kind_of(fault[2])].append(fault)
        shown = []
        for (index, name, cause), *others in alike.values():
            if len(others) >= _MOST_ALIKE:
                cause += f" (likewise {list_rows([self.numbers[other[0]] for other in others])})"
                others = []
            shown += [(index, name, cause), *others]
        for index, name, cause in sorted(shown, key=lambda fault: (fault[0], self.columns[fault[1]].index)):
            self.faults.add(self.columns[name].place(self.numbers[index]), cause)
        self.faults.raise_if_any()


def _text(cell: Cell) -> str:
    return caseless(as_written(cell))


def _amount(text: str) -> float | None:
    """300, 300.0 and 300,00 are one number. With a leading zero it is an id, and 1,000 could be two."""
    is_plain = re.fullmatch(r"-?(0|[1-9]\d{0,14})([.,](\d\d?|\d{4,}))?|-?(0|[1-9]\d{3,14})[.,]\d{3}", text)
    return float(text.replace(",", ".")) if is_plain else None


def _is_near(text: str, values: Sequence[str]) -> bool:
    return any(fold(text) == fold(value) or _amount(text) == (_amount(value) or "") for value in values[:100])
