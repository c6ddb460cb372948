"""Instances as a study keeps them and as its workers receive them."""

import glob
import gzip
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from gcsched.errors import InputError
from gcsched.limits import MAX_FILE_BYTES
from gcsched.model.instance import Instance
from tuning.runs import digest_of


@dataclass(frozen=True)
class StudyInstance:
    """An instance of a study. Near twins share an `origin`; `digest` is a hash of the content."""

    name: str
    origin: str
    digest: str
    file_name: str = ""
    source: str = ""
    source_hash: str = ""


Arrival = tuple[StudyInstance, bytes]
"""An instance on its way into a study, with its packed content."""


def pack_day(day: Instance) -> Arrival:
    """A day as the built-in solver's workers, or anyone's program, can read it."""
    from gcsched.formats.instance_json import instance_to_dict

    name = day.name or day.digest[:12]
    entry = StudyInstance(name, day.origin or "", day.digest, f"{Path(name).name}.json")
    return entry, gzip.compress(json.dumps(instance_to_dict(day)).encode(), compresslevel=3, mtime=0)


def unpack_day(content: bytes, name: str) -> Instance:
    """The day that `pack_day` packed."""
    from gcsched.formats.instance_json import instance_from_dict

    return instance_from_dict(json.loads(gzip.decompress(content)), name)


def pack_file(path: Path) -> Arrival:
    """A file that only the user's own solver understands. The solver sees its name, so that is part of the digest."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    source_hash = hashlib.sha256(data).hexdigest()
    name = Path(path.name.removesuffix(".gz")).stem
    entry = StudyInstance(
        name, "", digest_of([path.name, source_hash], 32), path.name, str(path.resolve()), source_hash
    )
    return entry, gzip.compress(data, compresslevel=3, mtime=0)


def pack_name(name: str) -> Arrival:
    """An instance that a target knows by name, with no file."""
    return StudyInstance(name, "", digest_of(name, 32)), b""


def find_files(patterns: Iterable[str | Path]) -> list[Path]:
    """The files of any kind that these paths, folders and globs name, hidden ones apart."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        path = Path(pattern).expanduser()
        matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        files = [
            file for match in matches for file in (match.glob("[!.]*") if match.is_dir() else [match]) if file.is_file()
        ]
        if not files:
            raise InputError(f"{pattern}: no instance file found")
        found.update(dict.fromkeys(sorted(files)))
    return list(found)


def hash_file(path: Path) -> str:
    """A hash of a file's content, or nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
