"""Telling a table's job rows from what a report puts between them: headers, totals, group headings and captions."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from gcsched.formats.faults import Faults, list_rows, show
from gcsched.formats.grids.sheets import NO_VALUE
from gcsched.formats.headings import Header
from gcsched.formats.importing.cells import is_numeric, to_seconds
from gcsched.formats.importing.row_account import RowAccount
from gcsched.formats.numbers import Notation
from gcsched.formats.table import Cell, Column, Row, Unusable, cell_at

_TOTAL_WORDS = (
    "total|totals|totale|totaal|totalt|totales|subtotal|subtotals|subtotale|subtotaal|sum|summe|summa|suma|somme|"
    "gesamt|gesamtsumme|zwischensumme|ergebnis|teilergebnis|gesamtergebnis|result|razem|celkem|итог|итого|合计|合計|小计|小計"
)
_TOTAL = re.compile(rf"(?i)(?:\b(?:grand|sub|sous|overall)[- ]?)?\b(?:{_TOTAL_WORDS})\b(?: g[eé]n[eé]ral)?|^\*+$")
_OF_WHAT = re.compile(r"(?i)\b(?:for|of|per|f[uü]r|de|du|order|auftrag|commande|pedido|ordine)\b")
_COUNTED = re.compile(r"(.+?) \(\d+\)")
_CAPTION = re.compile(r"(?=.*[^\W\d_]{3})(?=.*[ :])(?:\D.*|.*\b(?:rows?|records?)\b.*)", re.DOTALL)
_SEPARATOR = re.compile(r"[,;\t|]|  +")
_PAGE = re.compile(r"(?i)(page|seite|p[aá]gina|printed|generated|exported)\b.*\d.*")
_MOST_WAITING = 1000


class Layout:
    """Sorts the rows below a header. A row that is in doubt is taken for a job, so that its faults are reported."""

    def __init__(
        self,
        header: Header,
        columns: Mapping[str, Column],
        delimiter: str,
        faults: Faults,
        account: RowAccount,
        *,
        fill_down: bool,
    ) -> None:
        self.header, self.delimiter, self.faults, self.fill_down = header, delimiter, faults, fill_down
        self.width = max(len(cells) for _, cells in header.rows)
        self.first_column = header.columns[0].index
        self.job, self.order, self.due = (columns[n].index if n in columns else -1 for n in ("job", "order", "due"))
        self.work = [columns[name].index for name in ("duration", "pieces") if name in columns]
        self.of_order = {c.index for name, c in columns.items() if name.startswith(("order", "due", "release", "date"))}
        self.headings: set[int] = set()
        """The rows that hold an order's fields for the lines below them, and are no jobs themselves."""
        self._account = account
        self._caption: Cell = ""
        self._last: Sequence[Cell] = ()
        self._sums = {",": [0.0], ".": [0.0]}  # By decimal mark, the work so far at the start and after each job.
        self._doubtful: list[int] = []
        self._unsummed: list[Cell] = []
        self._jobs = self._order_began = self._group_began = 0

    def job_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The jobs and the order `headings`, each as wide as the header."""
        keys = [index for index in (self.job, self.order, self.due) if index >= 0]
        keys += self.work * (self.job < 0 and len(self.work) == 1)
        waiting: list[Row] = []  # Rows that lack a key are judged when the next complete one is known.
        for number, cells in self._whole(rows):
            labels = cells if self.job < 0 else [cells[self.job]]
            if "" in map(cells.__getitem__, keys) or any(map(_says_total, labels)):
                waiting.append((number, cells))
                if len(waiting) < _MOST_WAITING:
                    continue
            if waiting:
                complete = waiting[-1][0] != number
                yield from self._judge(waiting, cells if complete else ())
                waiting = []
                if not complete:
                    continue
            self._count(cells)
            yield number, cells
        yield from self._judge(waiting, ())
        if self._doubtful:
            remedy = "delete any that is one, or leave it out with skip under [table] in the shop file"
            self.faults.note(f"planned as work, though it may be a total: {list_rows(self._doubtful)}; {remedy}.")

    def _whole(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Without a header that is repeated on each page, and without the two slips that shift or lose values."""
        repeated = [[*cells, *[""] * (self.width - len(cells))] for _, cells in self.header.rows]
        for number, cells in rows:
            if len(cells) < self.width:
                cells = [*cells, *[""] * (self.width - len(cells))]
            if self.delimiter and any(cells[self.width :]):
                cause = f"a value that holds {self.delimiter!r}, such as a decimal comma, needs quotes around it"
                self.faults.add(f"row {number}", f"{len(cells)} cells under {self.width} headings; {cause}")
            elif self.delimiter and "\n" in "".join(map(str, cells)) and any(map(self._swallows_rows, cells)):
                self.faults.add(f"row {number}", "a quote is opened and not closed, so it swallows the rows after it")
            elif cells[: self.width] not in repeated:
                yield number, cells
            else:
                self._account.leave_out("a repeated header", [number], quietly=True)

    def _swallows_rows(self, cell: Cell) -> bool:
        return isinstance(cell, str) and cell.partition("\n")[2].count(self.delimiter) >= max(self.width - 1, 3)

    def _judge(self, waiting: list[Row], complete: Sequence[Cell]) -> Iterator[Row]:
        for (number, cells), following in zip(waiting, [*(cells for _, cells in waiting[1:]), complete], strict=False):
            filled = {index: cell for index, cell in enumerate(cells) if cell != ""}
            if self._is_filler(filled):
                self._account.leave_out("fillers or errors", [number], quietly=set(filled.values()) <= {"-"})
            elif self._is_total(filled):
                self._account.leave_out("a total", [number])
                self._group_began = self._jobs
            elif self._heads_order(filled, following):
                self.headings.add(number)
                self._order_began = self._jobs
                yield number, cells
            elif self._is_caption(filled, following, complete):
                self._caption = self._caption or next(iter(filled.values()))
                self._account.leave_out(f"a heading or caption, such as {show(self._caption)}", [number])
            elif len(filled) == 1 and not (self.fill_down and filled.keys() <= set(self.work)):
                only = show(next(iter(filled.values())))
                self.faults.add(f"row {number}", f"holds only {only}, so it is not a job; complete or delete it")
            else:
                self._doubtful += [number] * self._may_be_total(filled)
                self._count(cells)
                yield number, cells

    def _is_filler(self, filled: Mapping[int, Cell]) -> bool:
        """Formulas that were copied down beyond the last line give errors. One with no saved value may be a job's."""
        is_empty = all(cell == "-" or isinstance(cell, Unusable) for cell in filled.values())
        may_be_job = NO_VALUE in filled.values() and not filled.keys() <= set(self.work)
        return is_empty and self.order not in filled and not may_be_job

    def _count(self, cells: Sequence[Cell]) -> None:
        if cells[self.order] not in ("", cell_at(self._last, self.order)):
            self._order_began = self._jobs
        self._unsummed.append(cells[self.work[0]])
        self._jobs += 1
        self._last = cells

    def _adds_up(self, cell: Cell, least: int = 1) -> bool:
        """Whether this is the work of all jobs so far, of the last order or since the last total: `least` or more."""
        for mark, sums in self._sums.items():
            for work in self._unsummed:
                sums.append(sums[-1] + _amount(work, mark))
        self._unsummed = []
        return any(
            (value := _amount(cell, mark)) > 0 and math.isclose(value, sums[-1] - sums[start])
            for mark, sums in self._sums.items()
            for start in (0, self._order_began, self._group_began)
            if self._jobs - start >= least
        )

    def _may_be_total(self, filled: Mapping[int, Cell]) -> bool:
        """Whether a row that is kept has either the label of a total, or a word of one and the sum."""
        own = (cell for index, cell in filled.items() if self.job not in filled or index == self.job)
        rests = [_beside_total(cell) for cell in own if _says_total(cell) and cell not in self._last]
        return bool(rests) and ("" in rests or self._adds_up(filled.get(self.work[0], ""), least=2))

    def _is_total(self, filled: Mapping[int, Cell]) -> bool:
        """A word such as "Total" can also be part of an article's or a customer's name, so it is not enough."""
        has_keys = self.order in filled and self.due in filled
        for index, cell in filled.items():
            if not _says_total(cell) or cell == cell_at(self._last, index):
                continue
            rest = _beside_total(cell)
            is_label = not rest or rest in map(str, self._last)
            if has_keys and (self.job not in filled or index == self.job):  # Under an order's merged cells.
                return is_label and self._adds_up(filled.get(self.work[0], ""))
            if not has_keys and (self.job not in filled or index == min(filled) or (index == self.order and not rest)):
                in_key = index in (self.job, self.order, self.due) and self.due not in filled.keys() - {index}
                if in_key or is_label:
                    return True
        own = {index for index, cell in enumerate(self._last) if cell != ""} - self.of_order
        figures = {index: cell for index, cell in filled.items() if index != self.order}
        return (
            self.job not in filled
            and filled.get(self.order) in (None, cell_at(self._last, self.order))
            and all(is_numeric(cell) or (index in self.work and _amount(cell, ".")) for index, cell in figures.items())
            and self.due not in figures
            and (figures.keys() < own or (len(figures) == 1 and not self.fill_down))
            and self._adds_up(filled.get(self.work[0], ""))
        )

    def _heads_order(self, filled: Mapping[int, Cell], following: Sequence[Cell]) -> bool:
        if self.job in filled or self.order not in filled or not following:
            return False
        is_line = self.job < 0 or following[self.job] != ""
        return is_line and following[self.order] == "" and filled.keys().isdisjoint(self.work)

    def _is_caption(self, filled: Mapping[int, Cell], following: Sequence[Cell], complete: Sequence[Cell]) -> bool:
        index, first = next(iter(filled.items()))
        if self.order in filled and self.due in filled and (self.job < 0 or self.job in filled):
            return False
        if self.job >= 0 and self.job not in filled and filled.get(self.order) == cell_at(following, self.order):
            return self.due not in filled or filled.keys().isdisjoint(self.work)
        if not isinstance(first, str):
            return False
        if index == self.first_column and (counted := _COUNTED.fullmatch(first)):
            names_group = counted[1].lstrip("> ") in map(str, complete)
            return names_group or (self.order not in filled.keys() - {index} and not self.fill_down)
        if len(filled) == 1:
            is_prose = _CAPTION.fullmatch(first[:200]) and len(_SEPARATOR.findall(first)) < 3  # Not a row left unsplit.
            return bool(is_prose) or first == cell_at(following, self.order)
        has_work = any(is_numeric(filled.get(column, "")) for column in self.work)
        return not has_work and any(isinstance(cell, str) and _PAGE.fullmatch(cell) for cell in filled.values())


@lru_cache(maxsize=1 << 14)
def _says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.search(cell) is not None


def _beside_total(cell: Cell) -> str:
    """The S1 of "Total for order S1"."""
    return _OF_WHAT.sub("", _TOTAL.sub("", str(cell))).strip(" :-")


@lru_cache(maxsize=1 << 14)
def _amount(cell: Cell, decimal: str) -> float:
    """A number or a length of time, in a unit that serves only to add up its column."""
    try:
        return to_seconds(cell, Notation(decimal), "seconds" if is_numeric(cell) else "minutes")
    except ValueError:
        return 0
