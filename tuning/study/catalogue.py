"""A study's instances. It keeps a copy of each, so that it stands alone and workers need no shared files."""

import glob
import gzip
import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gcsched.errors import InputError
from gcsched.limits import MAX_FILE_BYTES
from gcsched.model.instance import Instance
from tuning.runs import digest_of
from tuning.study.progress import notify
from tuning.study.store import Store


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


def pack_day(day: Instance, source: Path | None = None) -> Arrival:
    """A day as the built-in solver's workers, or anyone's program, can read it."""
    from gcsched.formats.instance_json import instance_to_dict

    name = day.name or day.digest[:12]
    entry = StudyInstance(name, day.origin or "", day.digest, f"{Path(name).name}.json")
    if source is not None:
        entry = replace(entry, source=str(source.resolve()), source_hash=_hash_file(source))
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


def _hash_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


class Catalogue:
    """The instances in a store, by name."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.by_name = self._load()

    def _load(self) -> dict[str, StudyInstance]:
        columns = "name, origin, digest, file_name, source, source_hash"
        rows = self._store.query(f"SELECT {columns} FROM instances WHERE current ORDER BY id")
        return {row["name"]: StudyInstance(*row) for row in rows}

    def content(self, digest: str) -> bytes:
        """The packed content of an instance."""
        return bytes(self._store.query("SELECT data FROM contents WHERE digest = ?", (digest,))[0][0])

    def read_days(self, paths: Sequence[Path], shop: str | Path | None) -> list[Arrival]:
        """Read day files. Unchanged JSON files, which no shop file can alter, are skipped to keep restarts quick."""
        from gcsched.formats import read

        known = {(e.source, e.source_hash) for e in self.by_name.values() if e.source.endswith((".json", ".json.gz"))}
        changed = [path for path in paths if (str(path.resolve()), _hash_file(path)) not in known]
        return [pack_day(read(path, shop=shop), path) for path in changed]

    def report_changed_sources(self) -> None:
        """Name the files that no longer match the study's copies."""
        for entry in self.by_name.values():
            if entry.source and _hash_file(Path(entry.source)) not in ("", entry.source_hash):
                notify(
                    f"{entry.source} has changed. The study goes on with its own copy; "
                    "pass the file to --instances to use the new content."
                )

    def add(self, arrivals: Iterable[Arrival]) -> None:
        """Add new instances and replace changed ones, all or none."""
        try:
            with self._store.transaction():
                for entry, content in arrivals:
                    self._add(entry, content)
        finally:
            self.by_name = self._load()

    def set_origins(self, origins: Mapping[str, str]) -> None:
        """Regroup the instances of these names."""
        with self._store.transaction() as db:
            db.executemany("UPDATE instances SET origin = ? WHERE name = ?", [(o, n) for n, o in origins.items()])
        self.by_name = self._load()

    def _add(self, entry: StudyInstance, content: bytes) -> None:
        old = self._predecessor(entry)
        twin = next((known for known in self.by_name.values() if known.digest == entry.digest), None)
        label = entry.source or entry.name
        with self._store.transaction() as db:
            if old is not None and old is not twin:
                notify(f"{label}: the instance {old.name!r} has changed. Its earlier runs are kept but not used.")
                db.execute("UPDATE instances SET current = 0 WHERE name = ?", (old.name,))
                del self.by_name[old.name]
            if twin is not None:
                if twin is old:
                    update = "UPDATE instances SET source = ?, source_hash = ?, origin = ? WHERE name = ? AND current"
                    db.execute(update, (entry.source, entry.source_hash, entry.origin or old.origin, old.name))
                elif twin.name != entry.name:
                    notify(f"{label}: the same instance as {twin.name!r}, so it is used once.")
                return
            name = old.name if old else self._free_name(entry)
            entry = self.by_name[name] = replace(entry, name=name, origin=entry.origin or name)
            db.execute("INSERT OR IGNORE INTO contents VALUES (?, ?)", (entry.digest, content))
            db.execute(
                "INSERT INTO instances (name, origin, digest, file_name, source, source_hash) VALUES (?,?,?,?,?,?)",
                (name, entry.origin, entry.digest, entry.file_name, entry.source, entry.source_hash),
            )

    def _predecessor(self, entry: StudyInstance) -> StudyInstance | None:
        """The instance that `entry` is a new reading of: from the same file, or its namesake whose file has gone."""
        for known in self.by_name.values():
            if entry.source and known.source == entry.source:
                return known
        namesake = self.by_name.get(entry.name)
        if namesake is None or (entry.source and namesake.source and Path(namesake.source).exists()):
            return None
        return namesake

    def _free_name(self, entry: StudyInstance) -> str:
        """Two files may share a name, as in march/01.csv and april/01.csv."""
        in_folder = f"{Path(entry.source).parent.name}-{entry.name}"
        name = next(n for n in (entry.name, in_folder, f"{entry.name}-{entry.digest}") if n not in self.by_name)
        if name != entry.name:
            notify(f"{entry.source}: another file gave a different {entry.name!r}, so this one is named {name!r}.")
        return name
