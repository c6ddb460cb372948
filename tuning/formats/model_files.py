"""The files of the ready-made solvers: MIPs, CP-SAT's models, and formulas."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle, islice
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from gcsched.errors import InputError
from gcsched.support.text import counted
from tuning.formats.file_search import find_files
from tuning.formats.instance_format import STANDARD, Content, FeatureGroups, InstanceFormat, Survey
from tuning.formats.packing import PackedInstance, StudyInstance, pack_files
from tuning.problems.generators import FAMILIES
from tuning.problems.model_file import COMPRESSED, PROBLEMS, BadModelError, ModelFile, kind_of
from tuning.problems.problem import Problem
from tuning.progress import notify

_FAULTS_SHOWN = 20

_SECONDS_A_CALL = 0.017
_SECONDS_A_NONZERO = 0.55e-6
"""These two were measured with the solvers for which they are highest, CP-SAT and SCIP."""


class ModelFiles(InstanceFormat):
    """The model files of some `kinds`. A bad file is named and left out."""

    measuring_seconds = 0.05

    def __init__(self, kinds: tuple[type[Problem], ...] = PROBLEMS) -> None:
        self._kinds = kinds
        self.suffixes = [suffix + packing for kind in kinds for suffix in kind.suffixes for packing in COMPRESSED]

    def find(self, patterns: Sequence[str | Path]) -> list[Path]:
        faults = self._faults(patterns)
        if not (paths := [path for path, fault in faults.items() if not fault]):
            raise InputError("\n".join(["none of the instances can be used:", *list(faults.values())[:_FAULTS_SHOWN]]))
        kinds = Counter(found[0].label for path in paths if (found := kind_of(path.name)))
        if len(kinds) > 1:
            counts = " and ".join(f"{count} {label}" for label, count in kinds.items())
            raise InputError(f"--instances: {counts} files have no features in common, so give each kind its own study")
        return paths

    def pack(
        self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None
    ) -> list[PackedInstance]:
        packed = pack_files(paths, known, siblings=False)
        known = list(known)
        if known and (kind := kind_of_instance(known[0])) is not kind_of_instance(packed[0][0]):
            raise InputError(f"{paths[0]}: this study is of {kind.label} files; use another --study folder")
        return packed

    def warnings(self, patterns: Sequence[str | Path], paths: Sequence[Path]) -> list[str]:
        faults = [f"  {fault}" for fault in self._faults(patterns).values() if fault]
        return [f"Leaving out {counted(len(faults), 'file')}:", *faults] if faults else []

    def _faults(self, patterns: Sequence[str | Path]) -> dict[Path, str]:
        try:
            paths = find_files(patterns, self.suffixes)
        except InputError as error:
            raise InputError(f"{error}; the solvers read {', '.join(self.suffixes[:: len(COMPRESSED)])}") from None
        return {path: _fault(path, self._kinds, (stat := path.stat()).st_mtime_ns, stat.st_size) for path in paths}

    def generate(self, count: int, seed: int, *, mixed: bool) -> list[PackedInstance]:
        families = FAMILIES[suffix := self._kinds[0].suffixes[0]]
        notify(f"No --instances were given, so this study uses {count} generated models of {len(families)} families.")
        with TemporaryDirectory(prefix="gcsched-") as folder:
            paths = []
            for number, family in enumerate(islice(cycle(families), count)):
                paths.append(Path(folder, f"{family.__name__}-{number // len(families) + 1}{suffix}"))
                paths[-1].write_text(family(Random(f"{seed} {number}")))
            packed = pack_files(paths, (), siblings=False)
        return [(replace(entry, source="", source_hash=""), content) for entry, content in packed]

    def open(self, name: str, file_name: str, content: bytes, scratch: Path) -> ModelFile:
        model = self._read(name, file_name, content, scratch)
        model.park()
        return model

    def _read(self, name: str, file_name: str, content: bytes, scratch: Path) -> ModelFile:
        return ModelFile(super().open(name, file_name, content, scratch), scratch / "forms", self._kinds)

    @property
    def feature_sets(self) -> dict[str, Sequence[str]]:
        return {STANDARD: (STANDARD,)}

    def measure(self, entry: StudyInstance, content: Content) -> FeatureGroups:
        model = self._described(entry, content)
        return {STANDARD: {"values": model.features, "seconds": model.seconds}}

    def call_seconds(self, features: Mapping[str, Any]) -> float:
        """A warm `solve_file` chooses, hands the model to its solver, and checks the solution."""
        return _SECONDS_A_CALL + _SECONDS_A_NONZERO * math.expm1(features.get("nonzeros") or 0.0)

    def survey(self, entry: StudyInstance, content: Content) -> Survey:
        model = self._described(entry, content)
        return Survey(entry, {name: model.features[name] for name in model.kind.clustering_features})

    def _described(self, entry: StudyInstance, content: Content) -> ModelFile:
        with TemporaryDirectory(prefix="gcsched-") as scratch:
            return self._read(entry.name, entry.file_name, content(entry.digest), Path(scratch))


def kind_of_instance(entry: StudyInstance) -> type[Problem]:
    """What a study's file holds."""
    found = kind_of(entry.file_name or entry.source)
    assert found is not None
    return found[0]


@cache
def _fault(path: Path, kinds: tuple[type[Problem], ...], *state: int) -> str:
    """A file is read again only when its `state` has changed."""
    with TemporaryDirectory(prefix="gcsched-") as scratch:
        try:
            ModelFile(path, Path(scratch), kinds)
        except BadModelError as error:
            return str(error)
    return ""
