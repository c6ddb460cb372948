"""A study's instances. It keeps a copy of each, so that it stands alone and workers need no shared files."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from pathlib import Path

from tuning.formats.packing import InPlace, PackedInstance, StudyInstance, hash_file, pack_in_place
from tuning.progress import notify
from tuning.study.store import Store

_HELD_OUT = "test.instances"


class Catalogue:
    """The instances in a store, by name. Those `held_out` for testing are never among the study's own."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.by_name = self._load()
        self.held_out = {row[0]: StudyInstance(*row) for row in store.get(_HELD_OUT, [])}

    def _load(self) -> dict[str, StudyInstance]:
        columns = "name, origin, digest, file_name, source, source_hash"
        rows = self._store.query(f"SELECT {columns} FROM instances WHERE current ORDER BY id")
        return {row["name"]: StudyInstance(*row) for row in rows}

    def content(self, digest: str) -> bytes:
        """The packed content of an instance."""
        return bytes(self._store.query("SELECT data FROM contents WHERE digest = ?", (digest,))[0][0])

    def report_changed_sources(self) -> None:
        """Name the files that no longer match the study's copies, and take those that are used in place as they are."""
        in_place = [entry for entry in self.by_name.values() if entry.source and not entry.file_name]
        self.add(pack_in_place(e.name, InPlace(*json.loads(self.content(e.digest))), e.origin) for e in in_place)
        for entry in {entry.source: entry for entry in self.by_name.values()}.values():
            if entry.source and entry.file_name and hash_file(Path(entry.source)) not in ("", entry.source_hash):
                notify(
                    f"{entry.source} has changed. The study goes on with its own copy; "
                    "pass the file to --instances to use the new content."
                )

    def add(self, packed: Iterable[PackedInstance]) -> None:
        """Add new instances and replace changed ones, all or none."""
        try:
            with self._store.transaction():
                for entry, content in packed:
                    self._add(entry, content)
        finally:
            self.by_name = self._load()

    def hold_out(self, packed: Iterable[PackedInstance]) -> None:
        """Make these the test instances, less any that the study also trains on."""
        own = {mark for entry in self.by_name.values() for mark in (entry.digest, entry.source)}
        given = {entry.digest: (replace(entry, name=f"test/{entry.name}"), content) for entry, content in packed}
        kept = [(entry, content) for entry, content in given.values() if own.isdisjoint((entry.digest, entry.source))]
        if len(kept) < len(given):
            notify(f"{len(given) - len(kept)} of the test instances are training instances too, and are not tested on.")
        with self._store.transaction():
            for entry, content in kept:
                if entry != self.held_out.get(entry.name):
                    self._insert(entry, content, current=False)
            self._store.put(_HELD_OUT, [astuple(entry) for entry, _ in kept])
        self.held_out = {entry.name: entry for entry, _ in kept}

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
            self._insert(entry, content, current=True)

    def _insert(self, entry: StudyInstance, content: bytes, *, current: bool) -> None:
        with self._store.transaction() as db:
            db.execute("INSERT OR IGNORE INTO contents VALUES (?, ?)", (entry.digest, content))
            db.execute(
                "INSERT INTO instances (name, origin, digest, file_name, source, source_hash, current) "
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                (*astuple(entry), current),
            )

    def _predecessor(self, entry: StudyInstance) -> StudyInstance | None:
        """The instance that `entry` is a new reading of: from the same file, or its namesake whose file has gone."""
        for known in self.by_name.values():
            if entry.source and known.source == entry.source and not _are_different_days(known, entry):
                return known
        namesake = self.by_name.get(entry.name)
        if namesake is None or (entry.source and namesake.source and _is_there(namesake)):
            return None
        return namesake

    def _free_name(self, entry: StudyInstance) -> str:
        """Two files may share a name, as in march/01.csv and april/01.csv."""
        in_folder = f"{Path(entry.source).parent.name}-{entry.name}"
        name = next(n for n in (entry.name, in_folder, f"{entry.name}-{entry.digest}") if n not in self.by_name)
        if name != entry.name:
            notify(f"{entry.source}: another file gave a different {entry.name!r}, so this one is named {name!r}.")
        return name


def _is_there(entry: StudyInstance) -> bool:
    """The source of an instance that is used in place need not be a path."""
    return Path(entry.source).exists() or not (entry.file_name or Path(entry.source).is_absolute())


def _are_different_days(first: StudyInstance, second: StudyInstance) -> bool:
    """The days of one export have their dates at the end of their names."""
    dates = [re.findall(r"-\d{4}-\d\d-\d\d\.json$", entry.file_name) for entry in (first, second)]
    return all(dates) and dates[0] != dates[1]
