"""A study: one folder that holds instances, runs, settings and the time spent on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gcsched.errors import InputError, suggest
from gcsched.model.instance import Instance
from gcsched.support.durations import format_duration, parse_duration
from tuning.runs import Run, RunKey, RunRequest, config_id, digest_of
from tuning.study.catalogue import Catalogue
from tuning.study.clock import Clock
from tuning.study.feature_table import read_feature_table
from tuning.study.ledger import Ledger
from tuning.study.progress import notify
from tuning.study.store import FILE_NAME, Store
from tuning.targets.instances import StudyInstance, find_files, pack_day, pack_file, pack_name, unpack_day
from tuning.targets.protocol import Target
from tuning.targets.spec import TargetSpec

if TYPE_CHECKING:
    import pandas as pd

GENERATED_DAYS = 40


class Study:
    """Get one from `Study.open` to write or `Study.read` to look, and use it in a `with` block."""

    def __init__(self, folder: Path, stage: str | None, target: TargetSpec | None) -> None:
        self.folder = folder
        self._store = Store(folder, write=stage is not None)
        try:
            self.spec = target or TargetSpec(**self.get("target", {}))
            if stage is not None:
                self._adopt_target()
            solver = self.get("solver") or {"version": "", "offset": 1.0}
            self.version: str = solver["version"]
            self.offset: float = solver["offset"]
            self._catalogue = Catalogue(self._store)
            self.ledger = Ledger(self._store, self.version, self.offset)
            self.clock = Clock(self._store, stage)
        except BaseException:
            self._store.close()
            raise

    @classmethod
    def open(cls, folder: str | Path, *, stage: str, target: TargetSpec | None = None) -> Self:
        """Open or create a study as its one writer, charging time to `stage`. With no `target` it keeps its own."""
        if target is not None:
            target.load()  # a bad target is refused before a folder is made for it
        return cls(Path(folder), stage, target)

    @classmethod
    def read(cls, folder: str | Path) -> Self:
        """Open a study as its last writer left it, or beside a live one."""
        if not cls.exists(folder):
            raise InputError(f"{folder}: there is no study here; start one with `python -m experiments.study`")
        return cls(Path(folder), None, None)

    @staticmethod
    def exists(folder: str | Path) -> bool:
        """Whether `folder` holds a study."""
        return (Path(folder) / FILE_NAME).exists()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the clock and release the study."""
        try:
            self.clock.stop()
        finally:
            self._store.close()

    @cached_property
    def target(self) -> Target:
        """The solver under study. Loading a user's own runs their code, so a reader does it only on demand."""
        return self.spec.load()

    def _adopt_target(self) -> None:
        old, before = self.get("solver"), TargetSpec(**self.get("target", asdict(self.spec)))
        if (before.kind == "builtin") != self.target.builtin and self._store.query("SELECT 1 FROM instances LIMIT 1"):
            raise InputError(
                f"{self.folder}: this study is about {before}, not {self.spec}; use another --study folder"
            )
        if old and old["version"] != self.target.version:
            notify(
                f"The solver version has changed from {old['version']} to {self.target.version}. "
                "Earlier runs are kept but not used."
            )
        with self._store.transaction():
            self.put("target", asdict(self.spec))
            self.put("solver", {"version": self.target.version, "offset": self.target.offset})

    def notify(self, text: str) -> None:
        """Tell the user something on standard error."""
        notify(text)

    def get(self, key: str, default: Any = None) -> Any:
        """A value that `put` stored, or `default`."""
        return self._store.get(key, default)

    def put(self, key: str, value: Any) -> None:
        """Store a small JSON value durably."""
        self._store.put(key, value)

    def atomically(self) -> AbstractContextManager[object]:
        """A `with` block whose writes reach the store all together or not at all."""
        return self._store.transaction()

    @property
    def cutoff(self) -> float | None:
        """The CPU seconds of one run, once settled."""
        cutoff: float | None = self.get("cutoff")
        return cutoff

    def settle_cutoff(self, given: float | None, default: float) -> float:
        """Fix the cutoff: the one given, else the study's own, else `default`."""
        old = self.cutoff
        cutoff = parse_duration(given if given is not None else old or default, "cutoff")
        if old not in (None, cutoff):
            notify(
                f"The cutoff has changed from {format_duration(old or 0)} to {format_duration(cutoff)}. "
                "Earlier runs are kept but not used."
            )
        self.put("cutoff", cutoff)
        return cutoff

    @property
    def stage_cutoffs(self) -> dict[str, float]:
        """The cutoff that each stage last worked with. A stage after tuning may have one of its own."""
        return {**({"tuning": self.cutoff} if self.cutoff else {}), **self.get("cutoffs", {})}

    def note_cutoff(self, stage: str, cutoff: float) -> None:
        """Have the runs at `cutoff` count as current, until `stage` notes another."""
        self.put("cutoffs", {**self.get("cutoffs", {}), stage: cutoff})

    def fingerprint(self) -> str:
        """A digest of all that results depend on. Store it with a derived result to see when that is stale."""
        return digest_of([self.version, self.cutoff, sorted(entry.digest for entry in self.instances())])

    def instances(self) -> list[StudyInstance]:
        """The study's instances, in order of arrival."""
        return list(self._catalogue.by_name.values())

    def instance(self, name: str) -> StudyInstance:
        """The instance of this name."""
        if name not in self._catalogue.by_name:
            raise InputError(f"{self.folder}: no instance {name!r}; {suggest(name, self._catalogue.by_name)}")
        return self._catalogue.by_name[name]

    def add_instances(
        self,
        patterns: Sequence[str | Path] = (),
        *,
        generated: int = GENERATED_DAYS,
        seed: int = 0,
        shop: str | Path | None = None,
    ) -> list[StudyInstance]:
        """Add files, folders or globs, read with the `shop` file, and return all the study's instances.

        With no patterns a study keeps its own, and a new one gets `generated` generated days.
        """
        patterns = [patterns] if isinstance(patterns, str | Path) else patterns
        if patterns and self.target.builtin:
            from gcsched.formats import find_instances

            if not (paths := find_instances(patterns)):
                raise InputError(f"--instances: none of the given files, such as {patterns[0]}, is a day")
            self._catalogue.add(self._catalogue.read_days(paths, shop))
        elif patterns:
            self._catalogue.add([pack_file(path) for path in find_files(patterns)])
        elif self.target.instances and not any(entry.file_name for entry in self.instances()):
            self._catalogue.add(map(pack_name, self.target.instances))
        elif self.instances():
            self._catalogue.report_changed_sources()
        else:
            from gcsched.generate import generate_days

            notify(f"No --instances were given, so this study uses {generated} generated days.")
            self.compile()
            self.add_days(generate_days(generated, seed=seed))
        return self.instances()

    def add_days(self, days: Iterable[Instance]) -> list[StudyInstance]:
        """Add days that are in memory, and return all the study's instances."""
        self._catalogue.add([pack_day(day) for day in days])
        return self.instances()

    def compile(self) -> None:
        """Compile the built-in solver here, once, so that workers only load it. A `Stopwatch` bills the time."""
        if self.target.builtin:
            with self.clock.paused():
                self.target.prepare()

    def content(self, digest: str) -> bytes:
        """An instance as it is sent to workers."""
        return self._catalogue.content(digest)

    def load(self, name: str) -> Instance:
        """A day, from the study's own copy."""
        if self.spec.kind != "builtin":
            raise InputError(f"{self.folder}: only {self.spec} can read this study's instances")
        entry = self.instance(name)
        return replace(unpack_day(self.content(entry.digest), name), name=name, origin=entry.origin)

    def set_features(self, path: str | Path) -> None:
        """Keep the user's features table, which must have a row for each instance."""
        table = read_feature_table(Path(path))
        row_names = {e.name: e.name if e.name in table["rows"] else e.file_name for e in self.instances()}
        if missing := [name for name, row in row_names.items() if row not in table["rows"]]:
            raise InputError(f"{path}: no row for {len(missing)} of the instances, such as {missing[0]!r}")
        rows = {name: table["rows"][row] for name, row in row_names.items()}
        with self._store.transaction():
            self.put("feature_table", {"columns": table["columns"], "rows": rows})
            self._catalogue.set_origins({n: table["origins"][r] for n, r in row_names.items() if r in table["origins"]})

    def features(self) -> pd.DataFrame | None:
        """The table from `set_features`, with a row for each instance and NaN where a value is missing."""
        import pandas as pd

        if (table := self.get("feature_table")) is None:
            return None
        frame = pd.DataFrame(list(table["rows"].values()), list(table["rows"]), table["columns"], dtype=float)
        return frame.reindex([entry.name for entry in self.instances()]).rename_axis("instance")

    def config_id(self, config: Mapping[str, Any]) -> str:
        """The identifier that runs of this configuration carry."""
        return config_id(self.spec.canonical(config))

    def key(self, request: RunRequest) -> RunKey:
        """What the result of `request` is stored under."""
        digest = self.instance(request.instance).digest
        return RunKey(digest, self.config_id(request.config), int(request.seed), float(request.cutoff), self.version)

    def find(self, request: RunRequest) -> Run | None:
        """The stored result of `request`."""
        return self.ledger.find(self.key(request), request.instance)

    def runs(self, *, cutoff: float | None = None, everything: bool = False) -> pd.DataFrame:
        """The runs of the current solver on the current instances at `cutoff`, by default at any stage's.

        With `everything`, outdated runs are included, and the column `current` tells them apart.
        """
        return self.ledger.table([cutoff] if cutoff else self.stage_cutoffs.values(), everything=everything)

    def run_counts(self) -> list[tuple[bool, str, str, int]]:
        """The number of runs for each (is current, status, reason), most frequent first, without loading traces."""
        return self.ledger.counts(self.stage_cutoffs.values())


def load_runs(study: str | Path = "study", *, everything: bool = False) -> pd.DataFrame:
    """The runs of a live or finished study, one a row."""
    with Study.read(study) as opened:
        return opened.runs(everything=everything)
