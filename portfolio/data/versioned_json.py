"""Reading the JSON documents that this package writes."""

from pathlib import Path
from typing import TypeVar

import msgspec

from gcsched.errors import InputError
from gcsched.support.files import read_json

T = TypeVar("T")


def read_versioned(path: Path, layout: type[T], format_name: str, version: int) -> T:
    """The document at `path`, checked against `layout`. Another format, or a newer version, is refused."""
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != format_name:
        raise InputError(f"{path}: this is not a {format_name} file")
    found = document.get("version")
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path}: the version should be a positive whole number, not {found!r}")
    if found > version:
        raise InputError(f"{path}: version {found} is newer than this gcsched reads ({version}); upgrade gcsched")
    try:
        return msgspec.convert(document, layout)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: the file is damaged: {error}") from None
