"""A study: one folder that holds instances, runs, settings and the time spent on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from copy import copy
from dataclasses import asdict
from functools import cached_property, reduce
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import msgspec

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from gcsched.model.instance import Instance, Objective
from gcsched.support.durations import format_duration
from tuning.runs import ANSWERED, Run, RunKey, RunRequest, config_id, digest_of, holds
from tuning.study.catalogue import Catalogue
from tuning.study.clock import Clock
from tuning.study.ledger import Ledger
from tuning.study.objective import conform, settle_objective
from tuning.study.progress import notify
from tuning.study.scale import Kinds
from tuning.study.store import FILE_NAME, Store
from tuning.targets.instances import Arrival, StudyInstance, pack_day, pack_name
from tuning.targets.protocol import Target
from tuning.targets.spec import TargetSpec

if TYPE_CHECKING:
    import pandas as pd

GENERATED_DAYS = 40


class Study(AbstractContextManager["Study"]):
    """Get one from `Study.open` to write or `Study.read` to look, and use it in a `with` block.

    `get`, `put` and `atomically` are its store's, and `content` is its catalogue's.
    """

    def __init__(self, folder: Path, stage: str | None, target: TargetSpec | None) -> None:
        self.folder = folder
        self._store = Store(folder, write=stage is not None)
        self.get, self.put, self.atomically = self._store.get, self._store.put, self._store.transaction
        try:
            self.spec = msgspec.convert(self.get("target", {}), TargetSpec)
            self._catalogue = Catalogue(self._store)
            self.content = self._catalogue.content
            solver = self.get("solver", {"version": "", "offset": 1.0})
            self._judge_by(solver["version"], solver["offset"])
            self.kinds = Kinds(*solver.get("kinds", ()))
            if stage is not None:
                if change := self.adopt(target or self.spec):
                    notify(change)
                with self._store.transaction():
                    self.put("target", asdict(self.spec))
                    self._save_solver()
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

    def adopt(self, spec: TargetSpec) -> str:
        """Judge the runs by this target as it is installed, and say what that sets aside. Nothing is stored."""
        if self.instances() and spec.implementation.solves_days != self.spec.implementation.solves_days:
            raise InputError(f"{self.folder}: this study is about {self.spec}, not {spec}; use another --study folder")
        before, offset = self.version, self.spec.rules.offset
        self.spec = spec.following(self.spec)
        self.target = self.spec.load()
        self._judge_by(self.target.version, self.target.offset or self.offset)
        self.kinds = self.kinds if (self.version, spec.rules.offset) == (before, offset) else Kinds()
        old, new = (
            "+".join(part for part in dict.fromkeys(one.split("+")) if not holds(part, other))
            for one, other in ((before, self.version), (self.version, before))
        )
        return old and f"The solver version has changed from {old} to {new}. Runs of {old} are kept but not used."

    def as_of(self, version: str) -> Study:
        """A view in which the runs of an earlier solver are the current ones. It lasts while this study is open."""
        view = copy(self)
        view._judge_by(version, self.offset)
        return view

    def _judge_by(self, version: str, offset: float) -> None:
        self.version, self.ledger = version, Ledger(self._store, version, offset, is_runtime=self.spec.rules.is_runtime)

    def _save_solver(self) -> None:
        self.put("solver", {"version": self.version, "offset": self.offset, "kinds": self.kinds})

    @property
    def offset(self) -> float:
        """Costs are compared as (a + offset) / (b + offset)."""
        return self.ledger.offset

    def offsets_of(self, entries: Iterable[StudyInstance]) -> dict[str, float]:
        """By name, the offsets of the instances that have one of their own."""
        return {entry.name: own for entry in entries if (own := self.target.offset_of(entry, self.content))}

    @property
    def objective(self) -> Objective | None:
        """What the built-in solver minimises on the study's days, once it has any."""
        has_days = self.spec.implementation.solves_days and self._catalogue.by_name
        objective: Objective | None = self.get("objective", "jobs") if has_days else None
        return objective

    @property
    def is_signed(self) -> bool:
        """Whether a cost may be below 0, so that reaching 0 proves nothing."""
        return self.spec.rules.maximize or self.kinds.negative

    def note_costs(self, costs: Sequence[float]) -> bool:
        """Take the offset from tuning's costs, unless it is given. Return whether these have changed the scale."""
        if self.target.solves_days or (kinds := reduce(Kinds.with_cost, costs, self.kinds)) == self.kinds:
            return False
        self.kinds = kinds
        if self.target.offset is None:
            known = self.ledger.tuning_costs() or costs
            self.ledger.offset = kinds.offset_for(known, counts=self.spec.kind == "python")
        self._save_solver()
        return True

    def measured_seconds(self, cutoff: float) -> float | None:
        """The mean time of a whole run of a user's solver, which may end early or late. None before there is one."""
        alike = [usage for at, usage in self.ledger.whole.items() if at == cutoff or not self.target.takes_cutoff]
        if self.target.solves_days or not alike:
            return None
        return sum(usage.wall for usage in alike) / sum(usage.runs for usage in alike)

    def solver_seconds(self, cutoff: float) -> float:
        """The time to expect of a run."""
        return self.measured_seconds(cutoff) or self.target.hoped_seconds(cutoff)

    @property
    def cutoff(self) -> float | None:
        """Tuning's cutoff, once it has one."""
        cutoff: float | None = self.get("cutoff")
        return cutoff

    @property
    def stage_cutoffs(self) -> dict[str, float]:
        """The cutoff that each stage last worked with. A stage after tuning may have one of its own."""
        return {**({"tuning": self.cutoff} if self.cutoff else {}), **self.get("cutoffs", {})}

    def note_cutoff(self, stage: str, cutoff: float) -> None:
        """Have the runs at `cutoff` count as current until `stage` notes another, and name a change."""
        if (old := self.stage_cutoffs.get(stage, cutoff)) != cutoff:
            change = f"from {format_duration(old)} to {format_duration(cutoff)}"
            notify(f"The {stage} cutoff has changed {change}. Earlier runs are kept but not used.")
        if stage == "tuning":
            self.put("cutoff", float(cutoff))
        else:
            self.put("cutoffs", {**self.get("cutoffs", {}), stage: cutoff})

    def fingerprint(self) -> str:
        """A digest of the instances' content. Store it with a derived result to see when that is stale."""
        return digest_of(sorted(entry.digest for entry in self.instances()))

    def instances(self) -> list[StudyInstance]:
        """The study's instances, in order of arrival."""
        return list(self._catalogue.by_name.values())

    def test_instances(self) -> list[StudyInstance]:
        """A scenario's test instances. Only the closing comparison of tuning runs on them."""
        return list(self._catalogue.held_out.values())

    def instance(self, name: str) -> StudyInstance:
        """The instance of this name, which may be a test instance."""
        if name in self._catalogue.held_out:
            return self._catalogue.held_out[name]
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
        listed: Sequence[Arrival] = (),
        held_out: Sequence[Arrival] = (),
        objective: str | None = None,
        mixed: bool = False,
    ) -> list[StudyInstance]:
        """Add files, folders or globs, read with the `shop` file, or else those `listed`. Return all the study's.

        With neither a study keeps its own, and a new one gets `generated` generated days, perhaps of `mixed` kinds.
        """
        if patterns:
            paths = self.target.find(patterns)
            for doubt in self.target.doubts(patterns, paths):
                notify(doubt)
            self._add(self.target.pack(paths, self.instances(), shop), objective)
        elif listed:
            self._catalogue.add(listed)
        elif self.target.instances and not any(entry.file_name or entry.source for entry in self.instances()):
            self._catalogue.add(map(pack_name, self.target.instances))
        elif self.instances():
            self._catalogue.report_changed_sources()
        else:
            kinds = " of mixed kinds" * mixed
            notify(f"No --instances were given, so this study uses {generated} generated days{kinds}.")
            self.compile()
            self._add([pack_day(day) for day in _generate(generated, seed, mixed)], objective)
        if held_out:
            self._catalogue.hold_out(held_out)
        return self.instances()

    def add_days(self, days: Iterable[Instance]) -> list[StudyInstance]:
        """Add days that are in memory, and return all the study's instances."""
        self._add([pack_day(day) for day in days], None)
        return self.instances()

    def _add(self, arrivals: list[Arrival], objective: str | None) -> None:
        with self._store.transaction():
            if arrivals and self.spec.implementation.solves_days:
                settled, arrivals = conform(arrivals, settle_objective(self.folder, self.objective, objective))
                self.put("objective", settled)
            self._catalogue.add(arrivals)

    def compile(self) -> None:
        """Compile the solver here, once, so that workers only load it. The session bills the time."""
        with self.clock.paused():
            self.target.compile()

    def set_features(self, path: str | Path) -> None:
        """Keep the user's features table, which must have a row for each instance."""
        from tuning.study.feature_table import read_features

        table, origins = read_features(Path(path), self.instances())
        with self._store.transaction():
            self.put("feature_table", table)
            self._catalogue.set_origins(origins)

    def features(self) -> pd.DataFrame | None:
        """The table from `set_features`, with a row for each instance and NaN where a value is missing."""
        import pandas as pd

        if (table := self.get("feature_table")) is None:
            return None
        frame = pd.DataFrame(list(table["rows"].values()), list(table["rows"]), table["columns"], dtype=float)
        return frame.reindex([entry.name for entry in self.instances()]).rename_axis("instance")

    def version_of(self, config: Mapping[str, Any]) -> str:
        """The version that runs of this configuration carry."""
        return self.spec.implementation.version_of(self.spec.canonical(config), self.version)

    def canonical(self, config: Mapping[str, Any]) -> Config:
        """The form that runs of this configuration carry. It lacks any parameter that was added since they began."""
        today = self.spec.canonical(config)
        return self._stored_forms.get((config_id(today), self.version_of(today)), today)

    @cached_property
    def _stored_forms(self) -> dict[tuple[str, str], Config]:
        forms = {}
        for config, version in self.ledger.configs():
            with suppress(InputError):  # today's solver need not take all that an older one did
                if (today := self.spec.canonical(config)) != config:
                    forms[config_id(today), version] = config
        return forms

    def config_id(self, config: Mapping[str, Any]) -> str:
        """The identifier that runs of this configuration carry."""
        return config_id(self.canonical(config))

    def key(self, request: RunRequest) -> RunKey:
        """What the result of `request` is stored under."""
        digest, config = self.instance(request.instance).digest, request.config
        return RunKey(digest, self.config_id(config), int(request.seed), float(request.cutoff), self.version_of(config))

    def find(self, request: RunRequest) -> Run | None:
        """The stored result of `request`."""
        return self.ledger.find(self.key(request), request.instance, request.cap)

    def runs(self, *, cutoff: float | None = None, everything: bool = False) -> pd.DataFrame:
        """The runs of the current solver on the current instances at `cutoff`, by default at any stage's.

        With `everything`, outdated runs are included, and the column `current` tells them apart.
        """
        return self.ledger.table([cutoff] if cutoff else self.stage_cutoffs.values(), everything=everything)

    def run_counts(self) -> list[tuple[bool, str, str, int]]:
        """The number of runs for each (is current, status, reason), most frequent first, without loading traces."""
        return self.ledger.counts(self.stage_cutoffs.values())

    def failures(self) -> list[tuple[str, str, int]]:
        """The number of current failed runs for each status and reason, most frequent first."""
        counts = self.run_counts()
        return [(status, reason, n) for current, status, reason, n in counts if current and status not in ANSWERED]


def _generate(count: int, seed: int, mixed: bool) -> list[Instance]:
    """Mixed days come without their twins, loose and tight in turn, so that each kind has more origins."""
    from gcsched.generate import generate_days

    if not mixed:
        return generate_days(count, seed=seed)
    twins = (list(pair) for _, pair in groupby(generate_days(2 * count, seed=seed, kind="mix"), lambda day: day.origin))
    return [pair[number % len(pair)] for number, pair in enumerate(twins)][:count]


def load_runs(study: str | Path = "study", *, everything: bool = False) -> pd.DataFrame:
    """The runs of a live or finished study, one a row. A maximised value is as the solver gave it."""
    with Study.read(study) as opened:
        runs = opened.runs(everything=everything)
        if opened.spec.rules.maximize:
            runs["cost"] = -runs["cost"]
            runs["trace"] = runs["trace"].map(lambda trace: tuple((seconds, -cost) for seconds, cost in trace))
        return runs
