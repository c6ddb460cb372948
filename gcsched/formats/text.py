"""From a user's file to text: the one place that unpacks, limits and decodes."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from pathlib import Path

from gcsched import limits
from gcsched.errors import InputError
from gcsched.formats.faults import Faults, show

_GZIP = b"\x1f\x8b"
_MARKS = (  # UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What another code page looks like when it is taken for Windows-1252. Western text has neither runs of
# accented letters, nor symbols inside words, nor a capital accented letter after a small one.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[À-ÿ]{3}"
    r"|[\ufffd\u02c6\u02dc\xb8ƒ†‡‰¤¦¨¬¯]"
    r"|[^\W\d_][\u201a\u2039\u203a„“”•¡¢£¥§©±³¶¹¼¾¿÷][^\W\d_]|[^\x00-\x7f\xa0][¡¢£¥§±³¶¹¼¾¿÷]|[£¥³¹¾][a-z]{3}"
    r"|[a-z][À-ÖØ-ÞŠŒŽŸ][a-z]"
)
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

    A byte-order mark wins, then valid UTF-8, then `encoding`. Without any of them the file is taken for
    Windows-1252 if it reads as Western text; otherwise the message ends with `remedy`.
    """
    faults = Faults(source)
    marked = marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            faults.stop(_line_of(error), f"not valid {marked.removesuffix('-sig').upper()} text; {remedy}")
        text = _decode_as(data, encoding, faults) if encoding else _decode_western(data, error, faults, remedy)
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    if not text.strip():
        faults.stop("", "the file is empty")
    return text


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of unmarked UTF-16."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:200]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 and head[1 - offset :: 2].count(0) < len(head) / 20:
            return name
    return None


def _decode_as(data: bytes, encoding: str, faults: Faults) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        faults.stop(_line_of(error), f"not valid {encoding} text; correct `encoding` in the shop file")


def _decode_western(data: bytes, error: UnicodeDecodeError, faults: Faults, remedy: str) -> str:
    if re.search(rb"[\x01-\x08]", data[:4096]):
        faults.stop("", "this is not a text file")
    # A code page yields valid UTF-8 pairs only by accident, and then they are outnumbered.
    as_utf8 = data.decode("utf-8", "replace")
    if re.search("[a-zA-Z][À-ÿ]|[À-ÿ][a-zA-Z]", as_utf8):
        faults.stop(_line_of(error), "the file is UTF-8 but has a letter in another encoding here; retype it")
    text = data.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        word = show(_word_at(text, odd.start()))
        faults.stop(f"line {line}", f"the encoding is neither UTF-8 nor Windows-1252, which gives {word}; {remedy}")
    faults.note(f"read as Windows-1252. If {show(_word_at(text, error.start))} looks wrong, {remedy}.")
    return text


def _word_at(text: str, index: int) -> str:
    separators = r'[\s,;"|]'
    before, after = text[max(0, index - 20) : index], text[index : index + 20]
    return re.split(separators, before)[-1] + after[:1] + re.split(separators, after[1:])[0]


def _line_of(error: UnicodeDecodeError) -> str:
    line = error.object.count(b"\n", 0, error.start) + 1
    return f"line {line}"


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
