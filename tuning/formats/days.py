"""The warehouse's work days as an instance format."""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import msgspec

from features.sets import FEATURE_SETS, FEATURES_VERSION, PAPER, STRUCTURE
from gcsched.errors import InputError
from gcsched.limits import MAX_FILE_BYTES
from gcsched.model.instance import OBJECTIVES, Instance
from gcsched.model.result import TARDINESS_OFFSET
from tuning.formats.instance_format import Content, FeatureGroups, InstanceFormat, Survey
from tuning.formats.packing import PackedInstance, StudyInstance, hash_file
from tuning.progress import notify

_OFFSET_FOR_EACH_TERM = 10.0
_JSON = (".json", ".json.gz")
_SURVEYED = ("n_jobs", "n_machines", "n_orders", "capacity", "due_date_tightness", "setup_severity", "weight_variation")


class Days(InstanceFormat):
    """Read from any of gcsched's formats, and kept as JSON. A table may hold many."""

    suffixes = _JSON
    features_version = FEATURES_VERSION
    measuring_seconds = 0.2
    free_groups = (PAPER, STRUCTURE)
    offset = TARDINESS_OFFSET
    objectives = OBJECTIVES

    @property
    def feature_sets(self) -> Mapping[str, Sequence[str]]:
        return FEATURE_SETS

    def find(self, patterns: Sequence[str | Path]) -> list[Path]:
        from gcsched.formats import find_instances

        for pattern in patterns:
            _refuse_solver_models(Path(pattern))
        if not (paths := find_instances([place for pattern in patterns for place in _opened(pattern)])):
            raise InputError(f"--instances: none of the given files, such as {patterns[0]}, is a day")
        return paths

    def origins(self, paths: Sequence[Path], shop: str | Path | None) -> list[str]:
        return [origin or str(path) for path in paths for origin in _origins_in(path, shop)]

    def pack(
        self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None
    ) -> list[PackedInstance]:
        """Unchanged JSON files, which no shop file can alter, are skipped to keep restarts quick."""
        unchanged = {(e.source, e.source_hash) for e in known if e.source.endswith(_JSON)}
        changed = [path for path in paths if (str(path.resolve()), hash_file(path)) not in unchanged]
        return [day for path in changed for day in _pack_file(path, shop)]

    def generate(self, count: int, seed: int, *, mixed: bool) -> list[PackedInstance]:
        """Mixed days come without their twins, loose and tight in turn, so that each kind has more origins."""
        from gcsched.generate import generate_days

        days = "generated days of mixed kinds" if mixed else "generated days"
        notify(f"No --instances were given, so this study uses {count} {days}.")
        if not mixed:
            return list(map(pack_day, generate_days(count, seed=seed)))
        twins = (list(two) for _, two in groupby(generate_days(2 * count, seed=seed, kind="mix"), lambda d: d.origin))
        return [pack_day(pair[number % len(pair)]) for number, pair in enumerate(twins)][:count]

    def with_objective(
        self, packed: list[PackedInstance], objective: str | None
    ) -> tuple[str | None, list[PackedInstance]]:
        own = [json.loads(gzip.decompress(content)).get("objective", "jobs") for _, content in packed]
        examples = {theirs: entry.source or entry.name for theirs, (entry, _) in zip(own, packed, strict=True)}
        if objective is None and len(examples) > 1:
            both = " and ".join(f"{name} has the objective {theirs}" for theirs, name in examples.items())
            raise InputError(f"--instances: {both}, but a study has one; choose it with --objective")
        wanted: Any = objective or own[0]
        if others := [place for place, theirs in enumerate(own) if theirs != wanted]:
            notify(f"The study's objective is {wanted}, which replaces that of {len(others)} of the days.")
        for place in others:
            entry, content = packed[place]
            changed, content = pack_day(replace(unpack_day(content, entry.name), objective=wanted))
            packed[place] = replace(entry, digest=changed.digest), content
        return wanted, packed

    def open(self, name: str, file_name: str, content: bytes, scratch: Path) -> Instance:
        return unpack_day(content, name)

    def measure(self, entry: StudyInstance, content: Content) -> FeatureGroups:
        from features.extraction import measure_groups

        groups = measure_groups(unpack_day(content(entry.digest), entry.name), probes=True)
        return {group: measured._asdict() for group, measured in groups.items()}

    def survey(self, entry: StudyInstance, content: Content) -> Survey:
        from features import extract_features
        from gcsched.solver import greedy

        values = extract_features(day := unpack_day(content(entry.digest), entry.name))
        return Survey(entry, {key: values[key] for key in _SURVEYED}, greedy(day).total_tardiness)

    def strata(self, surveys: Sequence[Survey]) -> list[tuple[float, bool]]:
        """A day is tight if its name says so; else if it has less pallet room than its twins; else than most days."""
        room = {entry: features["capacity"] / features["n_machines"] for entry, features, _ in surveys}
        rooms = defaultdict(set)
        tight = {}
        for entry in room:
            rooms[entry.origin].add(room[entry])
        for rank, entry in enumerate(sorted(room, key=room.__getitem__)):
            words = set(re.findall("[a-z]+", entry.name.lower()))
            twins = rooms[entry.origin]
            has_less = room[entry] == min(twins) if len(twins) > 1 else rank < len(room) / 2
            tight[entry] = "tight" in words or ("loose" not in words and has_less)
        return [(features["n_jobs"], tight[entry]) for entry, features, _ in surveys]

    def offset_of(self, entry: StudyInstance, content: Content) -> float:
        """It grows with the terms of the objective, so that a large day which some run solves to 0 decides no mean."""
        day = json.loads(gzip.decompress(content(entry.digest)))
        terms = {job["order"] for job in day["jobs"]} if day.get("objective") == "orders" else day["jobs"]
        return max(_OFFSET_FOR_EACH_TERM * len(terms), TARDINESS_OFFSET)

    def notes(self, objective: str | None, *, own_offsets: bool) -> list[str]:
        term = "order" if objective == "orders" else "job"
        notes = []
        if own_offsets:
            notes.append(f"The offset c is 10 s for each {term}, so that a day solved to 0 decides no mean.")
        if objective == "orders":
            notes.append("A day's cost is the lateness of its whole orders.")
        notes.append("The time of probes is taken off the cutoff. The other features take milliseconds and are free.")
        return notes


def pack_day(day: Instance) -> PackedInstance:
    """A day as the built-in solver's workers, or anyone's program, can read it."""
    from gcsched.formats.instance_json import instance_to_dict

    name = day.name or day.digest[:12]
    entry = StudyInstance(name, day.origin or "", day.digest, f"{Path(name).name}.json")
    return entry, gzip.compress(json.dumps(instance_to_dict(day)).encode(), compresslevel=3, mtime=0)


def unpack_day(content: bytes, name: str) -> Instance:
    """The day that `pack_day` packed."""
    from gcsched.formats.instance_json import instance_from_dict

    return instance_from_dict(json.loads(gzip.decompress(content)), name)


def _opened(pattern: str | Path) -> list[str | Path]:
    """A folder that holds nothing but folders, as one for each shop or month, stands for those."""
    try:
        inside = sorted(path for path in Path(pattern).iterdir() if not path.name.startswith("."))
    except OSError:
        return [pattern]
    is_tree = inside and all(path.is_dir() and not path.is_symlink() for path in inside)
    return [place for path in inside for place in _opened(path)] if is_tree else [pattern]


class _Labelled(msgspec.Struct):
    origin: str = ""


def _origins_in(path: Path, shop: str | Path | None) -> list[str]:
    """A table may hold many days, so it is read, and `pack` then finds it read. A JSON day is only skimmed."""
    from gcsched.formats.text import read_bytes

    if not path.name.endswith(_JSON):
        return [entry.origin for entry, _ in _pack_file(path, shop)]
    try:
        return [msgspec.json.decode(read_bytes(path, MAX_FILE_BYTES), type=_Labelled).origin]
    except (ValueError, RecursionError, msgspec.DecodeError):  # reading it names the fault, if it is one
        return [""]


def _pack_file(path: Path, shop: str | Path | None) -> tuple[PackedInstance, ...]:
    from gcsched.formats.shop import USUAL_NAME

    shop_hash = hash_file(Path(shop or path.with_name(USUAL_NAME)))
    return _pack_days(path, shop, str(path.resolve()), hash_file(path), shop_hash)


@lru_cache(maxsize=1024)
def _pack_days(
    path: Path, shop: str | Path | None, source: str, source_hash: str, _: str
) -> tuple[PackedInstance, ...]:
    """Kept by the content of the file and of its shop file, since a first start asks before and after planning."""
    from gcsched.formats import read_days

    packed = map(pack_day, read_days(path, shop=shop))
    return tuple((replace(entry, source=source, source_hash=source_hash), content) for entry, content in packed)


def _refuse_solver_models(path: Path) -> None:
    """Someone who forgets --solver would otherwise be told what a day's file looks like."""
    from tuning.problems.model_file import kind_of

    files = [file for file in path.glob("[!.]*") if file.is_file()] if path.is_dir() else [path]
    if files and all(kind_of(file.name) for file in files):
        raise InputError(f"{path}: models such as {files[0].name} need a solver; add one, as in --solver highs")
