"""A user's Python solver, named as `module:object`."""

import hashlib
import importlib
import inspect
import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from gcsched.config import Config
from gcsched.errors import InputError
from tuning.runs import Attempt, digest_of
from tuning.targets.protocol import Target, attempt_from

if TYPE_CHECKING:
    from ConfigSpace import ConfigurationSpace


class PythonTarget(Target):
    """Wraps an object, or a class that takes no arguments, with `space` and `run(config, instance, seed, cutoff)`.

    It may also have `version`, `offset`, `grace`, `instances` and `prepare()`, which mean what they do in `Target`.
    """

    def __init__(self, name: str, folder: Path) -> None:
        self._label = f"--target {name}"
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
            self.offset = float(getattr(self._solver, "offset", self.offset))
            self.grace = float(getattr(self._solver, "grace", self.grace))
            self.instances = [str(instance) for instance in getattr(self._solver, "instances", ())]
        except Exception as error:
            raise InputError(
                f"{self._label}: {type(error).__name__}: {error}. "
                "A target has a ConfigSpace `space` and a function `run(config, instance, seed, cutoff)`."
            ) from error
        if not (0 < self.offset < math.inf and self.grace >= 0):
            raise InputError(f"{self._label}: `offset` must be above 0, and `grace` at least 0")
        file = getattr(module, "__file__", None)
        source = Path(file).read_bytes() if file else b""
        stated = getattr(self._solver, "version", None)
        self.version = digest_of([name, hashlib.sha256(source).hexdigest() if stated is None else str(stated)])

    def space(self, name: str | None = None) -> "ConfigurationSpace":
        from ConfigSpace import ConfigurationSpace

        from tuning.spaces.files import check_space

        try:
            space = self._space() if callable(self._space) else self._space
        except Exception as error:
            raise InputError(f"{self._label}: `space` raised {type(error).__name__}: {error}") from error
        if not isinstance(space, ConfigurationSpace):
            raise InputError(f"{self._label}: `space` is a {type(space).__name__}, not a ConfigurationSpace")
        check_space(space, self._label)
        return space

    def prepare(self) -> None:
        if hasattr(self._solver, "prepare"):
            self._solver.prepare()

    def run(self, config: Config, instance: Any, seed: int, cutoff: float) -> Attempt:
        started = time.process_time()
        answer = self._solver.run(config, instance, seed, cutoff)
        return attempt_from(answer, min(time.process_time() - started, cutoff))
