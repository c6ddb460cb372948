"""A study: one folder that holds instances, runs, settings and the time spent on them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from copy import copy
from dataclasses import replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any, Self

from gcsched.config import Config
from gcsched.errors import InputError, suggest
from gcsched.support.durations import format_duration
from gcsched.support.text import counted
from tuning.cost_scale import CostDomain
from tuning.formats.instance_format import InstanceFormat
from tuning.formats.packing import PackedInstance, StudyInstance, pack_lines, pack_name
from tuning.progress import notify
from tuning.runs import SECONDS_AROUND_A_RUN, Run, RunKey, RunRequest, config_id, digest_of, holds
from tuning.study.answer_check import AnswerCheck
from tuning.study.catalogue import Catalogue
from tuning.study.misread_runs import set_misread_runs_aside
from tuning.study.run_history import RunHistory
from tuning.study.run_times import RunTimes
from tuning.study.stopwatch import Stopwatch
from tuning.study.store import FILE_NAME, Store
from tuning.study.stored_target import load_target, save_target
from tuning.targets.described_solver import DescribedSolver
from tuning.targets.solver import Solver
from tuning.targets.spec import TargetSpec

GENERATED_INSTANCES = 40


class Study(AbstractContextManager["Study"]):
    """Get one from `Study.open` to write or `Study.read` to look, and use it in a `with` block.

    `get`, `put` and `atomically` are its store's, and `content` and `set_origins` are its catalogue's.
    """

    def __init__(self, folder: Path, stage: str | None, target: TargetSpec | None) -> None:
        self.folder = folder
        self.seconds_around_a_run = SECONDS_AROUND_A_RUN
        """What a run takes beside the solver's own time. A runner measures it."""
        self._store = Store(folder, write=stage is not None)
        self.get = self._store.get
        self.put = self._store.put
        self.atomically = self._store.transaction
        try:
            self.spec = load_target(self._store)
            self._catalogue = Catalogue(self._store)
            self.content = self._catalogue.content
            self.set_origins = self._catalogue.set_origins
            if stage is not None:
                set_misread_runs_aside(self._store, self._catalogue)
            solver = self.get("solver", {"version": "", "offset": 1.0})
            self._judge_by(solver["version"], solver["offset"])
            self.kinds = CostDomain(*solver.get("kinds", ()))
            if stage is not None:
                if change := self.adopt(target or self.spec):
                    notify(change)
                with self._store.transaction():
                    save_target(self._store, self.spec)
                    self._save_solver()
                    if count := self.history.set_aside_incomplete_runs():
                        notify(f"{counted(count, 'unsolved run')} stored no bound, and will be made again if needed.")
            self.clock = Stopwatch(self._store, stage)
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
    def solver(self) -> Solver:
        """Loading a user's own runs their code, so a reader does it only on demand."""
        return self.described_solver() if self.spec.lacks_its_function else self.spec.load()

    def described_solver(self) -> Solver:
        """A Python target as the store describes it, for which none of the user's code is run."""
        latest_search = self.get(f"tuning.search.{self.get('tuning.latest')}", {})
        return DescribedSolver(self.spec.space or latest_search.get("space_json", ""), self.version, self.spec.rules)

    @property
    def format(self) -> InstanceFormat:
        """That of the solver if it is loaded, and otherwise of its kind."""
        solver: Solver | type[Solver] = vars(self).get("solver", self.spec.implementation)
        return solver.format

    def adopt(self, spec: TargetSpec) -> str:
        """Judge the runs by this target as it is installed, and say what that sets aside. Nothing is stored."""
        if self.instances() and spec.implementation.format is not self.spec.implementation.format:
            raise InputError(f"{self.folder}: this study is about {self.spec}, not {spec}; use another --study folder")
        if spec.lacks_its_function:
            raise InputError(
                f"{self.folder}: a study does not store a function from a script or a notebook, so only Python can "
                f"make its runs. Call run_study, tune or build_portfolio with target={spec.name}. "
                "Its stored runs stay in use."
            )
        old_version = self.version
        old_offset = self.spec.rules.offset
        self.spec = spec.following(self.spec)
        self.solver = self.spec.load()
        self._judge_by(self.solver.version, self.solver.offset or self.format.offset or self.offset)
        if self.version != old_version or spec.rules.offset != old_offset:
            self.kinds = CostDomain()
        dropped = _parts_missing_from(self.version, old_version)
        if not dropped:
            return ""
        added = _parts_missing_from(old_version, self.version)
        return f"The solver version has changed from {dropped} to {added}. Runs of {dropped} are kept but not used."

    def begin_new_revision(self) -> None:
        """Give the target a new version, so that its runs so far are kept but not used."""
        self.adopt(replace(self.spec, revision=self.spec.revision + 1))
        with self._store.transaction():
            save_target(self._store, self.spec)
            self._save_solver()

    def as_of(self, version: str) -> Study:
        """A view in which the runs of an earlier solver are the current ones. It lasts while this study is open."""
        view = copy(self)
        view._judge_by(version, self.offset)
        return view

    def _judge_by(self, version: str, offset: float) -> None:
        self.version = version
        self.objective = self.spec.rules.make_objective()
        self.history = RunHistory(self._store, version, offset, self.objective)
        self.forget_answers()

    @cached_property
    def answers(self) -> AnswerCheck:
        """Which runs are wrong, as of its last `update`."""
        return AnswerCheck(self._store, self.version, self.spec.rules)

    def forget_answers(self) -> None:
        """Judge all answers anew, as what they are judged by has changed."""
        vars(self).pop("answers", None)

    def _save_solver(self) -> None:
        self.put("solver", {"version": self.version, "offset": self.offset, "kinds": self.kinds})

    @property
    def offset(self) -> float:
        """Costs are compared as (a + offset) / (b + offset)."""
        return self.history.offset

    def offsets_of(self, entries: Iterable[StudyInstance]) -> dict[str, float]:
        """By name, the offsets of the instances that have one of their own."""
        return {entry.name: own for entry in entries if (own := self.format.offset_of(entry, self.content))}

    @property
    def instance_objective(self) -> str | None:
        """Which of the format's objectives the study's instances have, once there are any."""
        if not self.format.objectives or not self._catalogue.by_name:
            return None
        return str(self.get("objective", self.format.objectives[0]))

    @property
    def is_signed(self) -> bool:
        """Whether a cost may be below 0, so that reaching 0 proves nothing."""
        return self.spec.rules.maximize or self.kinds.negative

    def note_costs(self, costs: Sequence[float]) -> bool:
        """Take the offset from tuning's costs, unless it is given. Return whether these have changed the scale."""
        if self.format.offset:
            return False
        kinds = reduce(CostDomain.with_cost, costs, self.kinds)
        if kinds == self.kinds:
            return False
        self.kinds = kinds
        if self.solver.offset is None:
            known = self.history.tuning_costs() or costs
            self.history.offset = kinds.offset_for(known, counts=self.spec.implementation.in_process)
        self._save_solver()
        return True

    @property
    def times(self) -> RunTimes:
        """What the runs so far tell of the length of further ones."""
        return RunTimes(self.solver, self.objective, self.history.whole, self.seconds_around_a_run)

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
        generated: int = GENERATED_INSTANCES,
        seed: int = 0,
        shop: str | Path | None = None,
        listed: Sequence[PackedInstance] = (),
        held_out: Sequence[PackedInstance] = (),
        objective: str | None = None,
        mixed: bool = False,
    ) -> list[StudyInstance]:
        """Add files, folders or globs, read with the `shop` file, or else those `listed`. Return all the study's.

        With neither a study keeps its own, and a new one gets `generated` generated ones, perhaps of `mixed` kinds.
        """
        if patterns:
            paths = self.format.find(patterns)
            for warning in self.format.warnings(patterns, paths):
                notify(warning)
            if self.spec.rules.in_place:
                self.add(pack_lines([[os.path.abspath(path)] for path in paths]))  # noqa: PTH100 (a link keeps its name)
            else:
                self.add(self.format.pack(paths, self.instances(), shop), objective)
        elif listed:
            self._catalogue.add(listed)
        elif self.solver.instances and not any(entry.file_name or entry.source for entry in self.instances()):
            self._catalogue.add(map(pack_name, self.solver.instances))
        elif self.instances():
            self._catalogue.report_changed_sources()
        else:
            self.compile()
            self.add(self.format.generate(generated, seed, mixed=mixed), objective)
        if held_out:
            self._catalogue.hold_out(held_out)
        return self.instances()

    def add(self, packed: list[PackedInstance], objective: str | None = None) -> None:
        """Add instances, which get the study's objective, or else this one."""
        with self._store.transaction():
            if packed and self.format.objectives:
                settled, packed = self.format.with_objective(packed, self.instance_objective or objective)
                self.put("objective", settled)
            self._catalogue.add(packed)

    def compile(self) -> None:
        """Compile the solver here, once, so that workers only load it. The session bills the time."""
        with self.clock.paused():
            self.solver.compile()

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
        for config, version in self.history.configs():
            with suppress(InputError):  # today's solver need not take all that an older one did
                if (today := self.spec.canonical(config)) != config:
                    forms[config_id(today), version] = config
        return forms

    def config_id(self, config: Mapping[str, Any]) -> str:
        """The identifier that runs of this configuration carry."""
        return config_id(self.canonical(config))

    def key(self, request: RunRequest) -> RunKey:
        """What the result of `request` is stored under."""
        digest = self.instance(request.instance).digest
        today = self.spec.canonical(request.config)
        key = config_id(today)
        version = self.spec.implementation.version_of(today, self.version)
        if stored_form := self._stored_forms.get((key, version)):
            key = config_id(stored_form)
        return RunKey(digest, key, int(request.seed), float(request.cutoff), version)

    def find(self, request: RunRequest) -> Run | None:
        """The stored result of `request`."""
        return self.history.find(self.key(request), request.instance, request.cap)


def _parts_missing_from(version: str, other_version: str) -> str:
    """Return those parts of the other version that this one lacks. A version has a part for each of its solvers."""
    parts = dict.fromkeys(other_version.split("+"))
    return "+".join(part for part in parts if not holds(part, version))
