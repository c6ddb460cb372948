"""Instances as a study keeps them and as its workers receive them."""

import gzip
import hashlib
import io
import json
import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gcsched.errors import InputError
from gcsched.limits import MAX_FILE_BYTES
from tuning.runs import digest_of


@dataclass(frozen=True)
class StudyInstance:
    """An instance of a study. Near twins share an `origin`; `digest` is a hash of the content.

    One with a `source` but no `file_name` is used in place: the study has no copy of it.
    """

    name: str
    origin: str
    digest: str
    file_name: str = ""
    source: str = ""
    source_hash: str = ""


PackedInstance = tuple[StudyInstance, bytes]
"""An instance on its way into a study, with its packed content."""


class InPlace(NamedTuple):
    """An instance as words for a command line, the first of which is often a file, and its `number` in its list.

    A relative path starts at `folder`.
    """

    words: list[str]
    number: int
    folder: str = ""

    @property
    def path(self) -> Path:
        """The file that the first word names."""
        return Path(self.folder, self.words[0])

    def __str__(self) -> str:
        return self.words[0]


def pack_files(paths: Sequence[Path], known: Iterable[StudyInstance], *, siblings: bool = True) -> list[PackedInstance]:
    """A copy brings its `siblings`, as p1.model brings p1.data."""
    instances = set(paths)
    digests = {entry.digest for entry in known}
    by_stem = defaultdict(list)
    for folder in {path.parent for path in paths if siblings}:
        for file in sorted(folder.iterdir()):
            if file not in instances and file.is_file():
                by_stem[folder, _stem(file)].append(file)
    return [
        _pack_file(name, path, by_stem[path.parent, _stem(path)], digests)
        for name, path in zip(distinct_names(paths), paths, strict=True)
    ]


def _pack_file(name: str, path: Path, siblings: list[Path], known: set[str]) -> PackedInstance:
    """The solver sees the files' names, so those are part of the digest."""
    try:
        if sum(file.stat().st_size for file in (path, *siblings)) > MAX_FILE_BYTES:
            raise InputError(f"{path}: too large to copy (over {MAX_FILE_BYTES // 2**20} MB); give --in-place")
        files = {file.name: file.read_bytes() for file in (path, *siblings)}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error
    hashes = {file: hashlib.sha256(data).hexdigest() for file, data in files.items()}
    if (digest := digest_of([path.name, hashes[path.name]], 32)) not in known:  # as release 0.1.0 had it
        digest = digest_of([path.name, hashes], 32)
    return StudyInstance(name, "", digest, path.name, str(path.resolve()), hashes[path.name]), zipped(files)


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Return the study's packed copy of these files, which are given by name."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file, data in files.items():
            archive.writestr(zipfile.ZipInfo(file), data, zipfile.ZIP_DEFLATED, compresslevel=3)
    return packed.getvalue()


def pack_lines(lines: Sequence[list[str]], folder: str | Path = "") -> list[PackedInstance]:
    """Instances to use in place, each given as its words. Those on one file are twins."""
    paths = [Path(words[0]) for words in lines]
    distinct = list(dict.fromkeys(paths))
    names = dict(zip(distinct, distinct_names(distinct), strict=True))
    uses = Counter(paths)
    packed = []
    for number, (path, words) in enumerate(zip(paths, lines, strict=True), 1):
        name, origin = (" ".join([names[path], *words[1:]]), names[path]) if uses[path] > 1 else (names[path], "")
        packed.append(pack_in_place(name, InPlace(words, number, str(folder)), origin))
    return packed


def pack_in_place(name: str, place: InPlace, origin: str) -> PackedInstance:
    """The file's content, if the first word names one, is part of the digest."""
    source_hash = hash_file(place.path)
    source = " ".join(place.words)
    entry = StudyInstance(name, origin, digest_of([place.words, source_hash], 32), "", source, source_hash)
    return entry, json.dumps(place).encode()


def unpack(name: str, file_name: str, content: bytes, scratch: Path) -> str | float | Path | InPlace:
    """A user's instance as a worker uses it: a name or a number, a private copy in `scratch`, or the original."""
    if not file_name:
        found = json.loads(content) if content else name
        return InPlace(*found) if isinstance(found, list) else found
    scratch.mkdir(exist_ok=True)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            archive.extractall(scratch)
    else:
        (scratch / file_name).write_bytes(gzip.decompress(content))
    return scratch / file_name


def distinct_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, with as many of its folders as set it apart, whatever the order: easy-p1 and hard-p1."""
    stems = Counter((path.parent, _stem(path)) for path in paths)
    parts = [[*p.absolute().parent.parts[1:], p.name if stems[p.parent, _stem(p)] > 1 else _stem(p)] for p in paths]
    names = [own[-1] for own in parts]
    for depth in range(2, max(map(len, parts), default=0) + 1):
        uses = Counter(names)
        names = [name if uses[name] == 1 else "-".join(own[-depth:]) for name, own in zip(names, parts, strict=True)]
    return names


def _stem(path: Path) -> str:
    return Path(re.sub(r"(?<=.)\.(gz|bz2|xz|lzma|zst)$", "", path.name)).stem


def pack_name(name: str, number: bytes = b"") -> PackedInstance:
    """An instance that a solver knows by its name, or by a `number` in JSON, with no file."""
    return StudyInstance(name, "", digest_of([name] if number else name, 32)), number


def hash_file(path: Path) -> str:
    """A hash of a file's content, or nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
