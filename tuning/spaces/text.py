"""The text of the small files that describe a solver."""

import re
from pathlib import Path

from gcsched.formats.text import decode, read_bytes, tidy


def read_text(path: Path, *, may_be_empty: bool = False) -> str:
    """Read a file in any usual encoding, with plain line ends and without invisible characters."""
    data = read_bytes(path)
    if may_be_empty and not data.strip():
        return ""
    if b"\0" not in data:  # Outside UTF-16, a comment may be in any code page.
        data = re.sub(rb"(?<!\S)#[^\r\n]*", _without_odd_bytes, data)
    return "\n".join(line if line.isascii() else _visible(line) for line in decode(data, str(path)).split("\n"))


def _without_odd_bytes(comment: re.Match[bytes]) -> bytes:
    return comment[0].decode(errors="ignore").encode()


def _visible(line: str) -> str:
    """Indentation stays, as YAML needs it."""
    return " " * (len(line) - len(line.lstrip())) + tidy(line)
