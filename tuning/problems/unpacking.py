"""From a model's file, which may be packed, to its bytes."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from tuning.problems import limits

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}
_CHUNK_BYTES = 4 * 2**20


def read_unpacked(path: Path) -> bytes:
    """The file's content. Its first bytes tell the compression, whatever its name says.

    Raises:
        ValueError: The file cannot be read, or is past a limit.
    """
    try:
        with path.open("rb") as file:
            head = file.peek(8)
            for magic_number, opener in _OPENERS.items():
                if head.startswith(magic_number):
                    return _read_within_limits(opener(file))
            _require_size(path.stat().st_size)
            return _read_within_limits(file)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _read_within_limits(stream: IO[bytes]) -> bytes:
    content = io.BytesIO()
    content.write(stream.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8))
    lines = 0
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        _require_size(content.tell())
        lines += chunk.count(b"\n")
        if lines > limits.MAX_LINES:
            raise ValueError(f"it has more lines than the limit of {limits.MAX_LINES:,}")
    return content.getvalue()


def _require_size(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {limits.MAX_BYTES // 2**20} MB")
