"""A user's Python solver: a plain function with a space, or an object that has both."""

import hashlib
import importlib
import inspect
import math
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import psutil

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.formats.instance_format import InstanceFormat
from tuning.formats.packing import InPlace
from tuning.results import Result
from tuning.run_rules import RunRules
from tuning.runs import Attempt, digest_of
from tuning.targets.arguments import Spelling
from tuning.targets.pickled_function import PickledFunction, lazy_imports
from tuning.targets.solver import Solver
from tuning.targets.timed_call import timed_call

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace

_FORMS = (
    "A target is a function `solve(config, instance, seed, cutoff)` with a space, "
    "or an object with a ConfigSpace `space` and such a function `run`."
)


class PythonSolver(Solver):
    """Wraps a `function`, or what `name` gives as `module:object`: a function, an object, or a class to call.

    It may have `version`, `offset`, `grace`, `instances`, `format` and `prepare()`, as a `Solver` has.
    """

    def __init__(
        self, name: str, folder: Path, space_json: str, rules: RunRules, function: PickledFunction | None, revision: int
    ) -> None:
        self._label = f"target {name}" if function else f"--target {name}"
        self.rules = rules
        self.is_timed_here = self.has_time_limit and not rules.reported_time
        if rules.ok_status != RunRules.ok_status:
            raise InputError("--ok-status is for a program; give it as --target-command")
        if function is None and not all(name.partition(":")):
            raise InputError(f"{self._label}: expected module:object, such as my_solver:target")
        try:
            found, code = function.load() if function else _import(name, folder)
            self._solver: Any = cast(Any, found() if inspect.isclass(found) else found)
            self._space = space_json or self._solver.space
            self._run = self._solver.run if hasattr(self._solver, "run") else self._solver
            inspect.signature(self._run).bind("config", "instance", "seed", "cutoff")
            offset = rules.offset or getattr(self._solver, "offset", None)
            self.offset = None if offset is None else float(offset)
            self.format = getattr(self._solver, "format", self.format)
            self.grace = float(getattr(self._solver, "grace", self.grace))
            self.instances = [str(instance) for instance in getattr(self._solver, "instances", ())]
        except Exception as error:
            raise InputError(f"{self._label}: {type(error).__name__}: {error}. {_FORMS}") from error
        if not ((self.offset is None or 0 < self.offset < math.inf) and self.grace >= 0):
            raise InputError(f"{self._label}: `offset` must be above 0, and `grace` at least 0")
        if not isinstance(self.format, InstanceFormat):
            raise InputError(f"{self._label}: `format` must be an instance of tuning.InstanceFormat")
        self._spelling = Spelling(space_json) if space_json else None
        self._imports = function.imports if function else ()
        stated = getattr(self._solver, "version", None)
        parts = [name, code if stated is None else str(stated), *rules.shaping_results()]
        if revision:
            parts.append(["revision", revision])
        self.version = digest_of(parts)

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from tuning.spaces.files import as_space, space_from_json

        if self._spelling:
            return space_from_json(self._space)
        try:
            space = self._space() if callable(self._space) else self._space
        except Exception as error:
            raise InputError(f"{self._label}: `space` raised {type(error).__name__}: {error}") from error
        return as_space(space, f"{self._label}: `space`")

    @classmethod
    def commands(cls, model: str, objective: str | None) -> dict[str, str]:
        return {"model": f"portfolio.load_model({shlex.split(model)[0]!r}).choose(features).config"}

    def prepare(self) -> None:
        """What the function imports once it is called would otherwise be charged to a run."""
        for name in {*self._imports, *(lazy_imports(code) if (code := getattr(self._run, "__code__", None)) else ())}:
            with suppress(Exception):
                importlib.import_module(name)
        if hasattr(self._solver, "prepare"):
            self._solver.prepare()
        if self.rules.memory is not None:  # beyond what the worker holds when it is ready
            import resource  # Windows lacks it, and may still read a study

            hard = resource.getrlimit(resource.RLIMIT_AS)[1]
            limit = psutil.Process().memory_info().vms + self.rules.memory
            resource.setrlimit(
                resource.RLIMIT_AS, (limit if hard == resource.RLIM_INFINITY else min(limit, hard), hard)
            )

    def run(self, config: Config, instance: Any, seed: int, cutoff: float, cap: float | None = None) -> Attempt:
        """The function is told the cutoff even under a cap, which must not change what it does."""
        instance = instance.path if isinstance(instance, InPlace) else instance
        values = {name: self._spelling.value(name, v) for name, v in config.items()} if self._spelling else config
        limit = self.objective.time_limit(cutoff, cap) if self.is_timed_here else math.inf
        returned, seconds = timed_call(lambda: self._run(values, instance, seed, cutoff), limit)
        try:
            return self.objective.attempt(Result.of(returned), seconds, cutoff, cap)
        except (TypeError, ValueError) as error:
            return Attempt("crashed", reason=f"what the function returned is no result: {error}")


def _import(name: str, folder: Path) -> tuple[Callable[..., Any], str]:
    """The object, and a hash of its module's file."""
    if folder.is_dir() and str(folder) not in sys.path:
        sys.path.append(str(folder))
    module_name, _, attribute = name.partition(":")
    module = importlib.import_module(module_name)
    file = getattr(module, "__file__", None)
    return getattr(module, attribute), hashlib.sha256(Path(file).read_bytes() if file else b"").hexdigest()
