"""A user's model file, as the process that does not load its libraries sees it."""

import bz2
import codecs
import gzip
import lzma
import re
import shutil
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gcsched.errors import InputError
from tuning.fork_server import DiedError, ForkServer
from tuning.problems.cnf import Cnf
from tuning.problems.cp import CpModel
from tuning.problems.mip import Mip
from tuning.problems.problem import Check, Problem, Values

PROBLEMS: tuple[type[Problem], ...] = (Mip, CpModel, Cnf)
COMPRESSED = ("", ".gz", ".xz", ".bz2")
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}


class BadModelError(InputError):
    """The fault is the file's own."""


def kind_of(name: str) -> tuple[type[Problem], str] | None:
    """The problem and the suffix that a file's name tells."""
    plain = re.sub(r"\.(gz|xz|bz2)$", "", name.lower())
    return next(((kind, suffix) for kind in PROBLEMS for suffix in kind.suffixes if plain.endswith(suffix)), None)


class ModelFile:
    """An uncompressed copy in `scratch`, with its `features`, which took so many CPU `seconds` with the reading.

    Raises:
        BadModelError: The file is no sound model of one of the `kinds`.
    """

    def __init__(self, source: Path, scratch: Path, kinds: tuple[type[Problem], ...] = PROBLEMS) -> None:
        if (found := kind_of(source.name)) is None or found[0] not in kinds:
            suffixes = ", ".join(suffix for kind in kinds for suffix in kind.suffixes)
            raise BadModelError(f"{source}: expected a file that ends in one of {suffixes}, perhaps with .gz or .xz")
        self.source, (self.kind, suffix) = source, found
        scratch.mkdir(parents=True, exist_ok=True)
        self.path = scratch.absolute() / f"uncompressed{suffix}"
        self.features, self.seconds = self._ask(_describe, source.absolute())

    def readable_as(self, suffixes: tuple[str, ...]) -> Path:
        """The copy, or else the model in its kind's first format."""
        if self.path.suffix in suffixes:
            return self.path
        if not (converted := self.path.with_name(f"converted{self.kind.suffixes[0]}")).exists():
            self._ask(_convert, converted)
        return converted

    def check(self, values: Values) -> Check:
        """As `Problem.check`."""
        result: Check = self._ask(_check, values)
        return result

    def _ask(self, function: Callable[..., Any], argument: object) -> Any:
        try:
            return _reader(self.kind).call(function, self.kind, self.path, argument)
        except DiedError as error:
            _reader.cache_clear()
            raise BadModelError(f"{self.source}: it stopped its reader: {error}") from None
        except (ValueError, RuntimeError, MemoryError) as error:
            raise BadModelError(f"{self.source}: {str(error) or 'there is not enough memory to read it'}") from None


@cache
def _reader(kind: type[Problem]) -> ForkServer:
    try:
        (server := ForkServer()).call(_warm_up, kind)
    except ImportError as error:
        raise InputError(
            f"{kind.label} files cannot be read: {error}. Install the reader with: {kind.install}"
        ) from None
    return server


def _warm_up(kind: type[Problem]) -> None:
    """So that the first file is not charged for imports."""
    with TemporaryDirectory(prefix="gcsched-") as folder, suppress(OSError):
        (sample := Path(folder, f"sample{kind.suffixes[0]}")).write_text(kind.sample)
        kind(sample).features()


def _describe(kind: type[Problem], copy: Path, source: Path) -> tuple[dict[str, float], float]:
    """The content tells the compression, whatever the name says."""
    started = time.process_time()
    try:
        with source.open("rb") as raw, copy.open("wb") as target:
            head = raw.peek(8)
            stream = next((opener(raw) for magic, opener in _OPENERS.items() if head.startswith(magic)), raw)
            target.write(stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8))
            shutil.copyfileobj(stream, target)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    kind.normalise(copy)
    return kind.features_of(copy), time.process_time() - started


def _check(kind: type[Problem], path: Path, values: Values) -> Check:
    return kind(path).check(values)


def _convert(kind: type[Problem], path: Path, target: Path) -> None:
    kind(path).convert(target)
