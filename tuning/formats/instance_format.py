"""What a study knows of a kind of instance file. The defaults suit any files that hold one instance each."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from gcsched.errors import InputError
from tuning.formats.file_search import find_files, warnings_about
from tuning.formats.packing import InPlace, PackedInstance, StudyInstance, pack_files, unpack

Content = Callable[[str], bytes]
"""Fetches the study's packed copy of an instance, by its digest."""
FeatureGroups = dict[str, dict[str, Any]]
"""For each group of features, its `values` by name and the `seconds` that they took."""
STANDARD = "standard"


class Survey(NamedTuple):
    """An instance as tuning sees it: a few `features`, and any `reference` cost to measure its runs against."""

    entry: StudyInstance
    features: dict[str, float]
    reference: float | None = None


class InstanceFormat:
    """How to find, store, open and describe instances.

    A format of your own sets `suffixes` and overrides `read` and `features`. The other members may change.
    """

    suffixes: Sequence[str] = ()
    """The endings of its files in a folder, such as ".tsp". With none, every file is an instance."""
    features_version = 1
    measuring_seconds = 0.02
    """The time to plan for `measure`."""
    free_groups: Sequence[str] = ()
    """Groups of features whose time is too short to be taken off a run for quality."""
    offset: float | None = None
    """Where the format knows the scale of its costs, they are compared as (a + offset) / (b + offset)."""
    objectives: Sequence[str] = ()
    """What --objective may have its instances minimise, the usual one first."""

    def read(self, path: Path) -> Any:
        """What the solver gets as its instance. A worker reads each file once."""
        return path

    def features(self, instance: Any) -> Mapping[str, float]:
        """The selector's features of what `read` returned. Without any, a study needs a table of them."""
        return {}

    @property
    def feature_sets(self) -> Mapping[str, Sequence[str]]:
        """The groups that `measure` gives, by set."""
        return {} if type(self).features is InstanceFormat.features else {STANDARD: (STANDARD,)}

    def find(self, patterns: Sequence[str | Path]) -> list[Path]:
        """The instance files that these paths, folders and globs name."""
        return find_files(patterns, self.suffixes)

    def warnings(self, patterns: Sequence[str | Path], paths: Sequence[Path]) -> list[str]:
        """What the user should check about the `paths` that were found."""
        return [] if self.suffixes else warnings_about(patterns, paths)

    def origins(self, paths: Sequence[Path], shop: str | Path | None) -> list[str]:
        """Return the origin of each instance in these files, as far as a quick look tells."""
        return list(map(str, paths))

    def pack(
        self, paths: Sequence[Path], known: Iterable[StudyInstance], shop: str | Path | None
    ) -> list[PackedInstance]:
        """Copy instance files for a study. Those that are certain to be `known` already may be left out."""
        return pack_files(paths, known)

    def generate(self, count: int, seed: int, *, mixed: bool) -> list[PackedInstance]:
        """Instances for a new study that is given none, perhaps of `mixed` kinds. Otherwise they come as twins."""
        raise InputError("give the study its --instances")

    def with_objective(
        self, packed: list[PackedInstance], objective: str | None
    ) -> tuple[str | None, list[PackedInstance]]:
        """One of the `objectives`, by default the instances' own, and the instances with it."""
        return None, packed

    def open(self, name: str, file_name: str, content: bytes, scratch: Path) -> Any:
        """Turn the study's copy of an instance into what the solver takes. One that has no file is its name."""
        found = unpack(name, file_name, content, scratch)
        found = found.path if isinstance(found, InPlace) else found
        return self.read(found) if isinstance(found, Path) else found

    def measure(self, entry: StudyInstance, content: Content) -> FeatureGroups:
        """The selector's features, timed with the reading that they need."""
        with TemporaryDirectory(prefix="gcsched-") as scratch:
            started = time.process_time()
            values = self.features(self.open(entry.name, entry.file_name, content(entry.digest), Path(scratch)))
        return {
            STANDARD: {
                "values": {str(k): float(v) for k, v in values.items()},
                "seconds": time.process_time() - started,
            }
        }

    def survey(self, entry: StudyInstance, content: Content) -> Survey:
        """Describe an instance for tuning. If this gives no features, tuning takes some of the selector's."""
        return Survey(entry, {})

    def strata(self, surveys: Sequence[Survey]) -> list[tuple[float, bool]]:
        """For a stratified sample: each instance's size, and whether it is in the first of two classes.

        They come in a random order, so by default the sample is a random one.
        """
        return [(place, place < len(surveys) / 2) for place in range(len(surveys))]

    def offset_of(self, entry: StudyInstance, content: Content) -> float | None:
        """An `offset` for this instance alone."""
        return None

    def call_seconds(self, features: Mapping[str, Any]) -> float:
        """Return what using a selector on an instance with these features costs, beside the features and the run."""
        return 0.0

    def notes(self, objective: str | None, *, own_offsets: bool) -> list[str]:
        """Sentences for a report's account of its method."""
        return []
