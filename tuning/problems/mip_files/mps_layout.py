"""An MPS file's comments and fixed columns. Both rewritings keep every line in its place, for the sake of messages."""

import re

_COMMENT_LINE = re.compile(rb"\n\*[^\n]*")
_INDENTED_COMMENT_LINE = re.compile(rb"\n[ \t]+\*[ \t][^\n]*")
_COMMENT_AT_LINE_END = re.compile(rb"[ \t]\$[ \t][^\n]*")
_DATA_LINE = re.compile(rb"(?m)^ [^\r\n]*")
_NAME_FIELDS = (slice(4, 12), slice(14, 22), slice(39, 47))
_GAPS_BETWEEN_FIELDS = (slice(3, 4), slice(12, 14), slice(22, 24), slice(37, 39), slice(47, 49))


def without_comments(content: bytes) -> bytes:
    """A comment is a line that begins with an asterisk or, for CPLEX, the rest of a line after a dollar sign."""
    text = content
    if text.startswith(b"*"):
        text = b"\n" + text.partition(b"\n")[2]
    if b"*" in text:
        text = _COMMENT_LINE.sub(b"\n", text)
        text = _INDENTED_COMMENT_LINE.sub(b"\n", text)
    if b"$" in text:
        text = _COMMENT_AT_LINE_END.sub(b"", text)
    return text


def is_fixed_form(text: bytes) -> bool:
    """Whether every line of data is blank between the fields of fixed form. A lone word may stand anywhere."""
    for match in _DATA_LINE.finditer(text):
        line = match[0]
        if len(line.split()) > 1 and any(line[gap].strip() for gap in _GAPS_BETWEEN_FIELDS):
            return False
    return True


def protect_spaces_in_names(text: bytes) -> bytes:
    """Put a zero byte for each space inside a name, so that a file in fixed form reads as one in free form."""
    return _DATA_LINE.sub(_protected_line, text)


def _protected_line(match: re.Match[bytes]) -> bytes:
    line = match[0]
    for field in _NAME_FIELDS:
        name = line[field].strip()
        protected = line[field].replace(name, name.replace(b" ", b"\0"))
        line = line[: field.start] + protected + line[field.stop :]
    return line
