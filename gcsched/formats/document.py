"""JSON and TOML documents, read field by field with each fault recorded under its place.

A validation library such as msgspec stops at the first fault, and suggests no key for a misspelt one. People write
these files by hand, so they get all of a file's faults at once.
"""

from __future__ import annotations

import gzip
import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

from gcsched import limits
from gcsched.errors import suggest
from gcsched.formats.faults import Faults, show
from gcsched.support.files import write_atomic

T = TypeVar("T")
D = TypeVar("D")

_SURROGATE = re.compile("[\ud800-\udfff]")


def parse_json(text: str, source: str) -> Any:
    """Parse JSON, refusing a repeated key, of which the standard parser would silently keep the last."""
    faults = Faults(source)

    def as_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
            place = f"the entry with id {show(fields['id'])}" if "id" in fields else ""
            faults.add(place, f"the key {show(repeated)} is given twice")
        return fields

    try:
        return _parse(lambda: json.loads(text, object_pairs_hook=as_dict), faults)
    except json.JSONDecodeError as error:
        near = show(text[max(0, error.pos - 15) : error.pos + 15])
        faults.stop(f"line {error.lineno}, column {error.colno}", f"not valid JSON near {near}: {error.msg}")


def parse_toml(text: str, source: str) -> Any:
    """Parse TOML. No-break spaces, which come with text copied from a page, count as spaces."""
    faults = Faults(source)
    try:
        return _parse(lambda: tomllib.loads(text.replace("\xa0", " ")), faults)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        hint = '; text and clock times need straight quotes, as in "06:00"' if "Invalid value" in str(error) else ""
        if re.search(r"[=\[,]\s*\d+:\d+", line):
            hint = '; put clock times in quotes, as in "06:00"'
        faults.stop("", f"not valid TOML: {error} in {show(line)}{hint}")


def _parse(parser: Callable[[], Any], faults: Faults) -> Any:
    too_deep = f"the file is nested deeper than the limit of {limits.MAX_NESTING} levels"
    try:
        document = parser()
    except RecursionError:
        faults.stop("", too_deep)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError):
        raise
    except ValueError:  # Python's own limit on the digits of an integer.
        faults.stop("", "the file holds a number with thousands of digits")
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
    if level:
        faults.stop("", too_deep)
    faults.raise_if_any()
    return document


def format_document(document: dict[str, Any]) -> str:
    """JSON with one line for each entry of a list, so that it reads and compares well."""
    dump = json.JSONEncoder(allow_nan=False).encode  # ASCII only: it then opens under any locale.

    def field(key: str, value: object) -> str:
        if isinstance(value, list) and value:
            return f"{dump(key)}: [\n  " + ",\n  ".join(map(dump, value)) + "]"
        return f"{dump(key)}: {dump(value)}"

    return "{" + ",\n ".join(field(key, value) for key, value in document.items()) + "}\n"


def write_document(document: dict[str, Any], path: str | Path) -> None:
    data = format_document(document).encode()
    write_atomic(Path(path), gzip.compress(data, 6, mtime=0) if str(path).lower().endswith(".gz") else data)


def to_number(value: object) -> float:
    """A finite number, which may have been stored as text. Raises ValueError with the cause."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d{1,20}(\.\d*)?([eE][-+]?\d+)?\s*", value):
        value = int(value) if value.strip().isdecimal() else float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{show(value)} is not a number")
    if abs(value) > 1e300 or math.isnan(value):
        raise ValueError(f"{show(value)} is not a finite number")
    return value


def to_length(value: object) -> float:
    if not 0 <= (seconds := to_number(value)) <= limits.MAX_SECONDS:
        raise ValueError(f"{show(value)} is not from 0 to {limits.MAX_SECONDS:,} seconds")
    return seconds


def to_count(value: object) -> int:
    number = to_number(value)
    if number != int(number):
        raise ValueError(f"{show(value)} is not a whole number")
    return int(number)


def to_text(value: object) -> str:
    """Text. A whole number stands for its digits, since ids are often written without quotes."""
    if isinstance(value, str):
        if not value.isascii() and _SURROGATE.search(value):
            raise ValueError(f"{show(value)} is not valid Unicode text")
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    raise ValueError(f"expected text in quotes, not {show(value)}")


def to_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"expected true or false, not {show(value)}")
    return value


class Fields:
    """One object of a document. A bad value is recorded and replaced by a default, so that reading goes on."""

    __slots__ = ("data", "faults", "place")

    def __init__(self, data: object, place: str, faults: Faults, known: Collection[str] | None = None) -> None:
        self.place, self.faults = place, faults
        self.data: dict[str, Any] = data if isinstance(data, dict) else {}
        if not isinstance(data, dict):
            faults.add(place, f"expected keys with values, not {show(data)}")
        if known is not None:
            for key in self.data:
                if key not in known:
                    faults.add(place, f"unknown key {show(key)}; {suggest(str(key)[:100], known)}")

    def at(self, key: str) -> str:
        key = key if key.isidentifier() else show(key)
        return f"{self.place}.{key}" if self.place else key

    def get(self, key: str, convert: Callable[[Any], T], default: D, *, required: bool = False) -> T | D:
        value = self.data.get(key)
        if value is None:
            if required:
                self.faults.add(self.at(key), "is null" if key in self.data else "is missing")
            return default
        try:
            return convert(value)
        except ValueError as error:
            self.faults.add(self.at(key), str(error))
            return default

    def section(self, key: str, known: Collection[str] | None = None) -> Fields:
        value = self.data.get(key)
        return Fields({} if value is None else value, self.at(key), self.faults, known)

    def mapping(self, convert: Callable[[Any], T], default: T, name: Callable[[str], str]) -> dict[str, T]:
        """All the values of an object whose keys are the user's own, with the keys passed through `name`."""
        return {name(key): self.get(key, convert, default, required=True) for key in self.data}

    def items(self, key: str, *, required: bool = False, limit: int | None = None) -> list[Any]:
        found: list[Any] = self.get(key, _to_list, [], required=required)
        if limit is not None and len(found) > limit:
            self.faults.stop(self.at(key), f"{len(found):,} entries are over the limit of {limit:,}")
        return found

    def each(self, key: str, convert: Callable[[Any], T], limit: int) -> tuple[T, ...]:
        """The values of a list, without those that are at fault."""
        found = []
        for index, entry in enumerate(self.items(key, limit=limit)):
            try:
                found.append(convert(entry))
            except ValueError as error:
                self.faults.add(f"{self.at(key)}[{index}]", str(error))
        return tuple(found)

    def entries(
        self, key: str, known: Collection[str], *, required: bool = False, limit: int | None = None
    ) -> Iterator[Fields]:
        """The objects of a list, each placed by its index."""
        place = self.at(key)
        for index, entry in enumerate(self.items(key, required=required, limit=limit)):
            fields = Fields(entry, f"{place}[{index}]", self.faults, known)
            if isinstance(entry, dict):
                yield fields


def _to_list(value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"expected a list, not {show(value)}")
    return list(value)


def open_document(data: object, source: str, kind: str, newest: int, known: Collection[str], *, marked: bool) -> Fields:
    """The top level of a document of format `kind`. With `marked`, it must name its format and version.

    Another format or a newer version is refused at once, since its keys would only look like faults.
    """
    faults = Faults(source)
    if not isinstance(data, dict):
        faults.stop("", f"expected a {kind} document with keys and values, not {show(data)}")
    top = Fields(data, "", faults)
    if data.get("format", kind) != kind:
        faults.stop("format", f"this file is {show(data['format'])}, not {kind!r}")
    version = top.get("version", to_count, newest)
    if version > newest:
        faults.stop("version", f"version {show(version)} is newer than version {newest}, read here; upgrade gcsched")
    if version < 1:
        faults.stop("version", f"there is no version {show(version)}; the first is 1")
    if marked and (data.get("format") is None or data.get("version") is None):
        faults.add("", f'the file must begin with "format": "{kind}", "version": {newest}')
    return Fields(data, "", faults, ("format", "version", *known))
