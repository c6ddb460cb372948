"""Text as a table: delimited by commas, semicolons, tabs or bars, or lined up with spaces."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice, zip_longest

from gcsched import limits
from gcsched.formats.faults import Faults
from gcsched.formats.headings import Headings
from gcsched.formats.table import MAX_COLUMNS, MAX_TITLE_ROWS, Cell, Row, Table, Unusable
from gcsched.formats.text import tidy

TOO_MANY_ROWS = "the table has more rows than the limit of {:,}; export a shorter period"

_DELIMITERS = ",;\t|│"
_HEAD = 1 << 17
_FORCED_TEXT = re.compile(r'="([^"]*)"')  # How exports stop a spreadsheet from dropping leading zeros.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|DIV/0!|SPILL!|CALC!|#{3,})")
_RULE = re.compile(r"(?=.*[-=_─═]{3})[-=_+|:,;\s\u2500-\u257f]+")
_COLUMN_RULE = re.compile(r"(?m)^ *[-=]{2,}(?: +[-=]+){2,} *$")

Splitter = Callable[[Iterable[str]], Iterable[list[str]]]


def read_text(text: str, headings: Headings, faults: Faults) -> Table:
    """The table in `text`, split in the way under which a row shows most of the wanted headings."""
    head = text[:_HEAD]
    splitters: dict[str, Splitter] = {
        delimiter: partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
        for delimiter in _DELIMITERS
        if delimiter in head or delimiter == ","
    }
    for bar in "|│":
        if len(re.findall(rf"(?m)^ *\{bar}.*\{bar} *$", head)) > 1 and any(map(_RULE.fullmatch, head.split("\n"))):
            splitters[bar] = partial(_split_framed, bar)
    if edges := _column_edges(head):
        splitters[" "] = partial(_split_at, [0, *edges])

    def score(delimiter: str) -> tuple[int, float]:
        try:
            rows = list(islice(_rows(head, splitters[delimiter]), MAX_TITLE_ROWS))
        except csv.Error:
            return 0, 0
        return headings.best_score(rows), 0.5 if delimiter == " " else head.count(delimiter)

    delimiter = max(splitters, key=score)
    return Table(_checked_rows(text, splitters[delimiter], faults), delimiter)


def _split_framed(bar: str, lines: Iterable[str]) -> Iterator[list[str]]:
    """A printed list has no quoting, and what stands outside its frame is a page's title."""
    return (line.split(bar)[1:] if line.lstrip().startswith(bar) else [] for line in lines)


def _column_edges(head: str) -> list[int]:
    """Where a rule of dashes has its gaps, or else where every wide line has two spaces."""
    if rule := _COLUMN_RULE.search(head):
        return [gap.start() for gap in re.finditer(" [-=]", rule[0]) if rule[0][: gap.start()].strip()]
    lines = [line for line in head.split("\n") if len(re.split("  +", line.strip())) > 3]
    filled = "".join("x" if "".join(column).strip() else " " for column in zip_longest(*lines, fillvalue=" "))
    return [(gap.start() + gap.end()) // 2 for gap in re.finditer("(?<=x)  +(?=x)", filled)] if len(lines) > 1 else []


def _split_at(starts: list[int], lines: Iterable[str]) -> Iterator[list[str]]:
    """A line whose text runs across the edge of a column is no row of the table, and stays in one piece."""
    for line in lines:
        if any(line[start : start + 1].strip() for start in starts[1:]):
            yield [line]
        else:
            yield [line[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]


def _lines(text: str) -> Iterator[str]:
    """A megabyte at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _rows(text: str, split: Splitter) -> Iterator[Row]:
    """The rows that are neither empty nor rules."""
    for number, cells in enumerate(split(_lines(text)), 1):
        if any(cells) and any(row := list(map(to_cell, cells))) and not _RULE.fullmatch("".join(cells)):
            yield number, row


def _checked_rows(text: str, split: Splitter, faults: Faults) -> Iterator[Row]:
    number = 0
    try:
        if (lines := text.count("\n")) > limits.MAX_ROWS:  # Before any cell is looked at, so that it is quick.
            filled = filter(any, split(_lines(text)))
            if lines > 4 * limits.MAX_ROWS or next(islice(filled, limits.MAX_ROWS, None), None):
                faults.stop("", TOO_MANY_ROWS.format(limits.MAX_ROWS))
        for number, cells in _rows(text, split):
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                faults.stop(f"row {number}", f"more columns than the limit of {MAX_COLUMNS:,}")
            yield number, cells
    except csv.Error as error:
        after = f"after row {number}" if number else "row 1"
        faults.stop(after, f"a quote is never closed, or a cell is far too long ({error})")


@lru_cache(maxsize=1 << 14)  # Also lets equal cells share their memory.
def to_cell(text: str) -> Cell:
    text = tidy(text)
    if text.startswith("=") and (found := _FORCED_TEXT.fullmatch(text)):
        return found[1].strip()
    if text.startswith("#") and _SPREADSHEET_ERROR.fullmatch(text):
        return Unusable(f"holds the spreadsheet error {text}")
    return text
