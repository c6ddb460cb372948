"""The marks of an .xlsx workbook: hidden rows, errors, formulas with no real value, and number formats.

calamine reads the values and gives none of these marks. An XML parser, or openpyxl on top of one, would take longer
over a large sheet than calamine takes for its values. So a sheet is cut into pieces at the ends of rows, and after the
first piece only those cells are looked at in which a search finds a sign of a mark.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree

from gcsched.formats.grids.sheets import NO_VALUE, Marks, is_clock, is_padding

_BUILT_IN_FORMATS = {"14": "m/d/yyyy", "15": "d-mmm-yy", "18": "h:mm AM/PM", "19": "h:mm:ss AM/PM", "20": "h:mm"}
_BUILT_IN_FORMATS |= {"21": "h:mm:ss", "22": "m/d/yyyy h:mm", "45": "mm:ss", "46": "[h]:mm:ss", "47": "mm:ss.0"}
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")
_PIECE = 1 << 18
_TRUE = ("1", "true")


def xlsx_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each sheet, by its name."""
    parts = {name.lower(): name for name in archive.namelist()}

    def elements(part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(archive.read(parts[part])).findall(path) if part in parts else []

    codes = {e.get("numFmtId"): e.get("formatCode", "") for e in elements("xl/styles.xml", "{*}numFmts/*")}
    ids = [style.get("numFmtId", "") for style in elements("xl/styles.xml", "{*}cellXfs/*")]
    formats = {b"%d" % style: codes.get(key, _BUILT_IN_FORMATS.get(key, "")) for style, key in enumerate(ids)}
    uncalculated = any(e.get("fullCalcOnLoad") in _TRUE for e in elements("xl/workbook.xml", "{*}calcPr"))
    targets = {e.get("Id"): e.get("Target", "") for e in elements("xl/_rels/workbook.xml.rels", "*")}
    marks = {}
    for sheet in elements("xl/workbook.xml", "{*}sheets/*"):
        target = next((targets.get(value, "") for key, value in sheet.items() if key.endswith("}id")), "")
        part = target.lower().lstrip("/")
        if name := parts.get(part if part.startswith("xl/") else posixpath.normpath(f"xl/{part}")):
            with archive.open(name) as file:
                marks[sheet.get("name", "")] = _Scan(file, formats).run(uncalculated=uncalculated)
    return marks


class _Scan:
    """One pass over a sheet's XML."""

    def __init__(self, file: IO[bytes], formats: dict[bytes, str]) -> None:
        self.file, self.formats, self.marks, self.row = file, formats, Marks(), 0
        self.head = file.read(_PIECE)
        root = re.search(rb"<(\w+:)?worksheet", self.head)
        self.prefix = p = root[1] or b"" if root else b""
        self.tag = re.compile(rb"<%brow\b([^>]*)>|<%bc\b([^>]*?)(?:/>|>(.*?)</%bc>)" % (p, p, p), re.DOTALL)
        self.value = re.compile(rb"<%bv\b[^>/]*>([^<]+)" % p)
        padded = b"|".join(style for style, text in formats.items() if is_padding(text))
        clocks = b"|".join(style for style, text in formats.items() if is_clock(text))
        signs = [rb"<%bf\b" % p, rb"""t=["']e["']""", rb"""hidden=["'][1t]""", rb"v>\d{16}"]
        signs += [rb"""s=["'](?:%b)["']""" % padded] * bool(padded)
        signs += [rb"""s=["'](?:%b)["'][^>]*><%bv>-""" % (clocks, p)] * bool(clocks)
        self.signs = [re.compile(sign) for sign in signs]
        self.has_addresses = True  # They are optional, and without them every cell must be counted.
        self.zeros: defaultdict[int, list[int]] = defaultdict(list)
        self.calculated: set[int] = set()

    def run(self, *, uncalculated: bool) -> Marks:
        """A library that writes formulas saves 0 for each, and leaves the workbook `uncalculated`."""
        for index, piece in enumerate(self._pieces()):
            if index == 0 or not self.has_addresses or self._is_wider(piece):
                self._go_through(self.tag.finditer(piece))
            else:
                self._go_through(self._with_signs(piece))
                self._pass_over(piece)
        for column in self.zeros.keys() - self.calculated if uncalculated else ():
            for row in self.zeros[column]:
                self.marks.cells[row][column] = NO_VALUE
        return self.marks

    def _is_wider(self, piece: bytes) -> bool:
        """Whether a column lies beyond the group of 26 in which the widest so far is."""
        first = b"%c" % min(ord("A") + max(self.marks.width - 1, 0) // 26, ord("Z"))
        return re.search(rb"""r=["'](?:[%b-Z][A-Z]|[A-Z]{3})""" % first, piece) is not None

    def _pieces(self) -> Iterator[bytes]:
        rest, row_end = [self.head], b"</%brow>" % self.prefix
        while more := self.file.read(_PIECE):
            before, found, after = more.partition(row_end)
            if found:
                yield b"".join([*rest, before, found])
            rest = [after] if found else [*rest, more]
        yield b"".join(rest)

    def _with_signs(self, piece: bytes) -> Iterator[re.Match[bytes]]:
        cell, row = b"<%bc " % self.prefix, b"<%brow " % self.prefix
        ends = (found.end() for sign in self.signs for found in sign.finditer(piece))
        starts = {max(piece.rfind(cell, 0, end), piece.rfind(row, 0, end), 0) for end in ends}
        return filter(None, (self.tag.match(piece, start) for start in sorted(starts)))

    def _pass_over(self, piece: bytes) -> None:
        self._go_through(filter(None, [self.tag.match(piece, max(piece.rfind(b"<%brow " % self.prefix), 0))]))
        if b"v>" in piece or b"is>" in piece:
            self.marks.height = max(self.marks.height, self.row)

    def _go_through(self, tags: Iterable[re.Match[bytes]]) -> None:
        marks, column = self.marks, -1
        for found in tags:
            attributes = dict(_ATTRIBUTE.findall(found[1] or found[2] or b""))
            self.has_addresses &= b"r" in attributes
            if found[1] is not None:
                self.row, column = int(attributes.get(b"r", self.row + 1)), -1
                if attributes.get(b"hidden", b"").decode() in _TRUE:
                    marks.hidden.add(self.row)
                continue
            if letters := attributes.get(b"r", b"").rstrip(b"0123456789"):
                self.row, column = int(attributes[b"r"][len(letters) :]), _column_index(letters)
            else:
                column += 1
            if found[3]:
                marks.height, marks.width = max(marks.height, self.row), max(marks.width, column + 1)
                self._mark(column, attributes.get(b"t", b"n"), attributes.get(b"s", b"0"), found[3])

    def _mark(self, column: int, kind: bytes, style: bytes, content: bytes) -> None:
        value = found[1].strip() if (found := self.value.search(content)) else b""
        if content.lstrip().startswith(b"<%bf" % self.prefix):
            if not value and (kind != b"str" or b"<%bv" % self.prefix not in content):
                self.marks.cells[self.row][column] = NO_VALUE
            elif value == b"0":
                self.zeros[column].append(self.row)
            else:
                self.calculated.add(column)
        if kind == b"e":
            self.marks.add_error(self.row, column, value.decode())
        elif kind == b"n" and len(value) > 15 and value.isdigit():  # An id with more digits than a float holds.
            self.marks.cells[self.row][column] = int(value)
        elif kind == b"n" and value and (number_format := self.formats.get(style)):
            self.marks.add_number(self.row, column, float(value), number_format)
        elif kind == b"d":
            self.marks.formats[column].add(self.formats.get(style, ""))


@cache
def _column_index(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
