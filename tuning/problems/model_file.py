"""A user's model, read once from its file or from a modelling library's object."""

import pickle
import re
import time
from functools import cache
from pathlib import Path

from gcsched.errors import InputError
from tuning.problems.cnf import Cnf
from tuning.problems.cp import CpModel
from tuning.problems.libraries.adapter import Adapter
from tuning.problems.mip import Mip
from tuning.problems.problem import Problem
from tuning.problems.unpacking import read_unpacked

PROBLEMS: tuple[type[Problem], ...] = (Mip, CpModel, Cnf)
COMPRESSED = ("", ".gz", ".xz", ".bz2")
_PARKED = "problem.pickle"


class BadModelError(InputError):
    """A model's file cannot be used. Other files of the same command still can."""


def kind_of(name: str) -> tuple[type[Problem], str] | None:
    """The problem and the suffix that a file's name tells."""
    plain = re.sub(r"\.(gz|xz|bz2)$", "", name.lower())
    return next(((kind, suffix) for kind in PROBLEMS for suffix in kind.suffixes if plain.endswith(suffix)), None)


class ModelFile:
    """The `problem` that a `source` states, and its `features`, which took so many CPU `seconds` with the reading.

    The forms in which solvers get the problem are written into the private folder `scratch`.
    `start` has the initial values that a library's object may hold.

    Raises:
        BadModelError: The file is no sound model of one of the `kinds`.
    """

    def __init__(self, source: Path | Adapter, scratch: Path, kinds: tuple[type[Problem], ...] = PROBLEMS) -> None:
        self.source = source
        self.kind, suffix = _kind_among(source, kinds)
        self.start = None if isinstance(source, Path) else source.start
        self.scratch = scratch.absolute()
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.objective_factors: dict[Path, float] = {}
        """For each form that has been written, the factor from its objective to the file's."""
        _load_libraries(self.kind)
        started = time.thread_time()
        try:
            problem = self.kind(read_unpacked(source), suffix) if isinstance(source, Path) else source.problem
            self.features = problem.features()
        except ValueError as error:
            raise BadModelError(f"{source}: {error}") from None
        except MemoryError:
            raise BadModelError(f"{source}: there is not enough memory to read it") from None
        self.seconds = time.thread_time() - started
        self._problem: Problem | None = problem

    @property
    def problem(self) -> Problem:
        """The one reading of the file."""
        if self._problem is not None:
            return self._problem
        problem: Problem = pickle.loads((self.scratch / _PARKED).read_bytes())
        return problem

    def park(self) -> None:
        """Keep the problem in the scratch folder from now on, for a process that holds many models at once."""
        (self.scratch / _PARKED).write_bytes(pickle.dumps(self.problem))
        self._problem = None


def _kind_among(source: Path | Adapter, kinds: tuple[type[Problem], ...]) -> tuple[type[Problem], str]:
    if isinstance(source, Adapter):
        if type(source.problem) not in kinds:
            labels = " or ".join(kind.label for kind in kinds)
            raise BadModelError(f"{source}: this study or solver takes only {labels} models")
        return type(source.problem), ""
    if (found := kind_of(source.name)) is None or found[0] not in kinds:
        suffixes = ", ".join(suffix for kind in kinds for suffix in kind.suffixes)
        raise BadModelError(f"{source}: expected a file that ends in one of {suffixes}, perhaps with .gz or .xz")
    return found


@cache
def _load_libraries(kind: type[Problem]) -> None:
    """So that the first file is not charged for imports."""
    kind(kind.sample.encode(), kind.suffixes[0]).features()
