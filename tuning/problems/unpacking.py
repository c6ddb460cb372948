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
            opener = next((opener for start, opener in _OPENERS.items() if head.startswith(start)), None)
            if opener is not None:
                return _unpack_within_limits(opener(file), path.stat().st_size).removeprefix(codecs.BOM_UTF8)
        _require_size(path.stat().st_size)
        content = path.read_bytes()
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > limits.MAX_LINES:
        _require_few_enough_lines(content.count(b"\n"))
    return content.removeprefix(codecs.BOM_UTF8)


def _unpack_within_limits(stream: IO[bytes], packed_size: int) -> bytes:
    content = io.BytesIO()
    lines = 0
    while chunk := stream.read(_CHUNK_BYTES):
        content.write(chunk)
        lines += chunk.count(b"\n")
        _require_size(content.tell())
        _require_few_enough_lines(lines)
        if content.tell() > max(limits.MAX_EXPANSION * packed_size, _CHUNK_BYTES):
            raise ValueError(f"it unpacks to more than the limit of {limits.MAX_EXPANSION:,} times its size")
    return content.getvalue()


def _require_few_enough_lines(lines: int) -> None:
    if lines > limits.MAX_LINES:
        raise ValueError(f"it has more lines than the limit of {limits.MAX_LINES:,}")


def _require_size(size: int) -> None:
    if size > limits.MAX_BYTES:
        raise ValueError(f"unpacked, it is larger than the limit of {limits.MAX_BYTES // 2**20} MB")
