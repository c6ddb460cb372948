"""A user's Python solver, named as `module:object`."""

import hashlib
import importlib
import inspect
import json
import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import psutil

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.formats.instance_format import InstanceFormat
from tuning.formats.packing import InPlace
from tuning.run_rules import RunRules
from tuning.runs import Attempt, digest_of
from tuning.targets.solver import Solver

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


class PythonSolver(Solver):
    """Wraps an object, or a class that takes no arguments, with `space` and `run(config, instance, seed, cutoff)`.

    It may also have `version`, `offset`, `grace`, `instances`, `format` and `prepare()`, as a `Solver` has.
    """

    def __init__(self, name: str, folder: Path, rules: RunRules) -> None:
        self._label, self.rules = f"--target {name}", rules
        if rules.is_runtime or rules.ok_status != RunRules.ok_status:
            raise InputError("--objective runtime and --ok-status are for a program; give it as --target-command")
        module_name, _, attribute = name.partition(":")
        if not module_name or not attribute:
            raise InputError(f"{self._label}: expected module:object, such as my_solver:target")
        if folder.is_dir() and str(folder) not in sys.path:
            sys.path.append(str(folder))
        try:
            module = importlib.import_module(module_name)
            found = getattr(module, attribute)
            self._solver: Any = cast(Any, found() if inspect.isclass(found) else found)
            self._space = self._solver.space
            inspect.signature(self._solver.run).bind("config", "instance", "seed", "cutoff")
            offset = rules.offset or getattr(self._solver, "offset", None)
            self.offset = None if offset is None else float(offset)
            self.format = getattr(self._solver, "format", self.format)
            self.grace = float(getattr(self._solver, "grace", self.grace))
            self.instances = [str(instance) for instance in getattr(self._solver, "instances", ())]
        except Exception as error:
            raise InputError(
                f"{self._label}: {type(error).__name__}: {error}. "
                "A target has a ConfigSpace `space` and a function `run(config, instance, seed, cutoff)`."
            ) from error
        if not ((self.offset is None or 0 < self.offset < math.inf) and self.grace >= 0):
            raise InputError(f"{self._label}: `offset` must be above 0, and `grace` at least 0")
        if not isinstance(self.format, InstanceFormat):
            raise InputError(f"{self._label}: `format` must be an instance of tuning.InstanceFormat")
        file = getattr(module, "__file__", None)
        source = Path(file).read_bytes() if file else b""
        stated = getattr(self._solver, "version", None)
        code = hashlib.sha256(source).hexdigest() if stated is None else str(stated)
        self.version = digest_of([name, code, *rules.shaping_results()])

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from ConfigSpace import ConfigurationSpace

        from tuning.spaces.documents import exact_space, space_to_json
        from tuning.spaces.files import check_space

        try:
            space = self._space() if callable(self._space) else self._space
        except Exception as error:
            raise InputError(f"{self._label}: `space` raised {type(error).__name__}: {error}") from error
        if not isinstance(space, ConfigurationSpace):
            raise InputError(f"{self._label}: `space` is a {type(space).__name__}, not a ConfigurationSpace")
        check_space(space, self._label)
        return exact_space(json.loads(text)) if '"NEQ"' in (text := space_to_json(space)) else space

    def prepare(self) -> None:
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
        instance, started = Path(str(instance)) if isinstance(instance, InPlace) else instance, time.process_time()
        answer = self._solver.run(config, instance, seed, cutoff)
        return self.objective.attempt(answer, time.process_time() - started, cutoff, cutoff)
