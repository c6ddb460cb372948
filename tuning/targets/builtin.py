"""The project's own solver as a target."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from features.sets import FEATURE_SETS
from gcsched.algorithms import ALGORITHMS, EXACT
from gcsched.config import NAMED, TABLE2, Config, canonical, resolve, version_of
from gcsched.errors import InputError, RunError, suggest
from gcsched.limits import MAX_FILE_BYTES
from gcsched.model.instance import Instance
from gcsched.model.result import TARDINESS_OFFSET
from tuning.runs import Attempt, plain, thin_trace
from tuning.targets.instances import Arrival, StudyInstance, hash_file, pack_day, peek_day, unpack_day
from tuning.targets.protocol import Content, Target

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_SPACES = {"paper": ("aco",), "extended": ("aco", "search", "coarse-aco")}
"""Each space, with the algorithms that its configurations can run."""
_OFFSET_FOR_EACH_TERM = 10.0
_JSON = (".json", ".json.gz")
_SMAC_FEATURES = (
    "n_jobs",
    "n_machines",
    "n_orders",
    "capacity",
    "due_date_tightness",
    "setup_severity",
    "weight_variation",
)


class BuiltinTarget(Target):
    """Minimises total tardiness with `gcsched.solver.solve`. Its version has a part for each algorithm."""

    solves_days = True
    feature_sets = FEATURE_SETS
    measuring_seconds = 0.2
    offset = TARDINESS_OFFSET
    grace = 30.0

    def __init__(self) -> None:
        self.version = self.installed_version()

    def space(self, name: str | None = None) -> ConfigurationSpace:
        from tuning.spaces.extended import extended_space
        from tuning.spaces.paper import paper_space

        return extended_space() if self.space_name(name) == "extended" else paper_space()

    def run(self, config: Config, instance: Instance, seed: int, cutoff: float) -> Attempt:
        from gcsched.solver import solve

        try:
            result = solve(instance, config, time_limit=cutoff, seed=seed)
        except (InputError, RunError) as error:  # a day too large for an exact model, or no schedule within the cutoff
            return Attempt("refused" if config.get("algorithm") in EXACT else "crashed", reason=str(error))
        if result.interrupted:
            return Attempt("killed", reason="the solver was interrupted by a signal")
        trace = thin_trace(result.trace or [(cutoff, result.total_tardiness)])
        return Attempt(trace=trace, bound=result.bound, optimal=bool(result.optimal))

    def prepare(self) -> None:
        from gcsched.solver import warm_up

        warm_up()

    compile = prepare

    @classmethod
    def canonical(cls, config: Mapping[str, Any]) -> Config:
        return canonical(plain(config))

    @classmethod
    def installed_version(cls) -> str:
        return "+".join(version_of({"algorithm": name}) for name in ALGORITHMS)

    @classmethod
    def version_of(cls, config: Config, version: str) -> str:
        parts = {part.rpartition("-")[0]: part for part in version.split("+")}
        return "+".join(parts.get(part.rpartition("-")[0], version) for part in version_of(config).split("+"))

    def space_name(self, wanted: str | None) -> str:
        if wanted and wanted not in _SPACES:
            hint = suggest(wanted, _SPACES)
            raise InputError(f"--space: unknown space {wanted!r}; {hint} (a file needs --target-command)")
        return wanted or "paper"

    def remark_on(self, space: str) -> str:
        return (
            "This study is of the paper's ant colony; tuning with --space extended adds the default solver's "
            "searches, which are far stronger."
        ) * (space == "paper")

    def space_version(self, name: str) -> str:
        return "+".join(version_of({"algorithm": algorithm}) for algorithm in _SPACES[name])

    def named(self) -> dict[str, Config]:
        return {name: canonical(NAMED[name]) for name in TABLE2}

    def resolve(self, source: str | Path) -> tuple[str, Config]:
        name, config = resolve(source)
        if config["algorithm"] in EXACT:
            from gcsched.exact import require

            require(config["algorithm"])
        return name, config

    def find(self, patterns: Sequence[str | Path]) -> list[Path]:
        from gcsched.formats import find_instances

        if not (paths := find_instances([place for pattern in patterns for place in _opened(pattern)])):
            raise InputError(f"--instances: none of the given files, such as {patterns[0]}, is a day")
        return paths

    def origins(self, paths: Sequence[Path], shop: str | Path | None) -> list[str]:
        return [origin or str(path) for path in paths for origin in _origins_in(path, shop)]

    def pack(self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None) -> list[Arrival]:
        """Unchanged JSON files, which no shop file can alter, are skipped to keep restarts quick."""
        unchanged = {(e.source, e.source_hash) for e in known if e.source.endswith(_JSON)}
        changed = [path for path in paths if (str(path.resolve()), hash_file(path)) not in unchanged]
        return [arrival for path in changed for arrival in _pack_file(path, shop)]

    def open_instance(self, name: str, file_name: str, content: bytes, scratch: Path) -> Instance:
        return unpack_day(content, name)

    def survey(self, entry: StudyInstance, content: Content) -> tuple[dict[str, float], float]:
        from features import extract_features
        from gcsched.solver import greedy

        values = extract_features(day := unpack_day(content(entry.digest), entry.name))
        return {key: values[key] for key in _SMAC_FEATURES}, greedy(day).total_tardiness

    def offset_of(self, entry: StudyInstance, content: Content) -> float:
        """It grows with the terms of the objective, so that a large day which some run solves to 0 decides no mean."""
        return max(_OFFSET_FOR_EACH_TERM * peek_day(content(entry.digest)).terms, TARDINESS_OFFSET)

    def measure(self, entry: StudyInstance, content: Content) -> dict[str, Any]:
        from features.extraction import measure_groups

        groups = measure_groups(unpack_day(content(entry.digest), entry.name), probes=True)
        return {group: measured._asdict() for group, measured in groups.items()}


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


def _pack_file(path: Path, shop: str | Path | None) -> tuple[Arrival, ...]:
    from gcsched.formats.shop import USUAL_NAME

    shop_hash = hash_file(Path(shop or path.with_name(USUAL_NAME)))
    return _pack_days(path, shop, str(path.resolve()), hash_file(path), shop_hash)


@lru_cache(maxsize=1024)
def _pack_days(path: Path, shop: str | Path | None, source: str, source_hash: str, _: str) -> tuple[Arrival, ...]:
    """Kept by the content of the file and of its shop file, since a first start asks before and after planning."""
    from gcsched.formats import read_days

    packed = map(pack_day, read_days(path, shop=shop))
    return tuple((replace(entry, source=source, source_hash=source_hash), content) for entry, content in packed)
