"""From a user's file to text: the one place that unpacks, limits and decodes."""

from __future__ import annotations

import codecs
import gzip
import io
import math
import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

from charset_normalizer import CharsetMatch, from_bytes

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show

_GZIP = b"\x1f\x8b"
_WESTERN = "cp1252"
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b\u200e\u200f\u2060")) | dict.fromkeys(map(ord, "\xa0\u202f"), " ")


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The content of a file, unpacked if it is gzip, and never more than the size limit."""
    limit = limit or limits.MAX_FILE_BYTES
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        with path.open("rb") as file:
            data = _read_limited(file, path, limit, "")
        if data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
                data = _read_limited(unpacked, path, limit, " once unpacked")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return data


def _read_limited(file: io.BufferedIOBase, path: Path, limit: int, state: str) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 20):
        size += len(chunk)
        if size > limit:
            raise InputError(f"{path}: the file is over the limit of {limit >> 20} MB{state}")
        chunks.append(chunk)
    return b"".join(chunks)


def decode(data: bytes, source: str, *, encoding: str | None = None, remedy: str = "save it as UTF-8") -> str:
    """Decode a text file, with "\\n" for every kind of line end.

    Unicode wins. Other text is in the code page `encoding`, or else in Windows-1252. A message ends with `remedy`.
    """
    faults = Faults(source)
    code_page = encoding or _WESTERN
    match = _best_reading(data, code_page)
    if match is None:
        faults.stop("", f"this is not text in Unicode or in the code page {code_page}; {remedy}")
    if re.search(r"[\x01-\x08]", str(match)[:4096]):
        faults.stop("", "this is not a text file")
    text = str(match).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if not text.strip():
        faults.stop("", "the file is empty")
    if encoding is None and match.encoding == _WESTERN and (accent := re.search(r"[^\x00-\x7f]", text)):
        faults.note(f"read as Windows-1252. If {show(_word_at(text, accent.start()))} looks wrong, {remedy}.")
    return text


def peek(data: bytes) -> str:
    """Some bytes as text, well enough to tell a file's format. Bytes that are no text give an empty string."""
    match = _best_reading(data, "latin_1")
    return str(match or "").lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _best_reading(data: bytes, code_page: str) -> CharsetMatch | None:
    """The library's own scores garble short Western files, so it gets one code page, and no score rules a text out."""
    is_wide = b"\0" in data[:4]
    others = ["utf_16_le", "utf_16_be"] if is_wide else ["utf_8", codecs.lookup(code_page).name]
    encodings = ["utf_32", "utf_16", *others]
    matches = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    return next((match for match in matches if match.bom or match.encoding == "utf_8"), matches.best())


def _word_at(text: str, index: int) -> str:
    separators = r'[\s,;"|]'
    before = re.split(separators, text[max(0, index - 20) : index])[-1]
    after = re.split(separators, text[index + 1 : index + 20])[0]
    return before + text[index] + after


def compose(text: str) -> str:
    """The same letters whether accents were stored with them or, as macOS does, after them."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def tidy(text: str) -> str:
    """Typed or exported text without what nobody sees: padding, zero-width marks and no-break spaces."""
    if text.isascii() and "\x00" not in text:
        return text.strip()
    return compose(text.translate(_INVISIBLE)).strip()


def fold(text: str) -> str:
    """A heading or keyword without its letter case, spacing and punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


def without_accents(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def caseless(text: str) -> str:
    """A value without its letter case, the width of its letters, or a full stop behind it."""
    return unicodedata.normalize("NFKC", text).casefold().removesuffix(".") or text


def one_spelling(texts: Iterable[str]) -> dict[str, str]:
    """For each text, the first one that is the same when `caseless`."""
    first: dict[str, str] = {}
    return {text: first.setdefault(caseless(text), text) for text in dict.fromkeys(texts)}
