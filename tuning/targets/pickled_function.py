"""A user's function in a form that workers can load, with a fingerprint that changes when its behaviour could."""

import base64
import dis
import functools
import io
import pkgutil
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from gcsched.errors import InputError
from tuning.formats.packing import hash_file
from tuning.runs import digest_of

_CACHED = type(functools.cache(len))
_OWN_PACKAGES = ("gcsched", "features", "tuning", "portfolio", "experiments")
_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


@dataclass(frozen=True)
class PickledFunction:
    """Code from a script or a notebook travels in `data`, and its `fingerprint` covers all that it refers to.

    The user's own `modules` are imported by each worker, from `folders` if need be, and count by their files.
    `imports` are those that the code makes only once it is called.
    A function that its module offers by name also has that `reference`, as `module:name`.
    """

    data: str
    fingerprint: str
    modules: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    imports: tuple[str, ...] = ()
    reference: str = ""

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "PickledFunction":
        """Raises InputError if it cannot be sent to another process."""
        walk = _Walk()
        packed = io.BytesIO()
        fingerprint = digest_of(walk.describe(function))
        for module in walk.unimportable:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Pickler(packed).dump(function)
        except Exception as error:
            raise InputError(
                f"target: the function cannot be sent to a worker ({error}). "
                "Open files, connections and solver objects inside it, or move it into a module."
            ) from error
        finally:
            for module in walk.unimportable:
                cloudpickle.unregister_pickle_by_value(module)
        folders = {str(_root_of(sys.modules[name])) for name in walk.modules}
        data = base64.b64encode(packed.getvalue()).decode()
        modules = tuple(sorted(walk.modules))
        imports = tuple(sorted(walk.imports))
        return cls(data, fingerprint, modules, tuple(sorted(folders)), imports, _reference_to(function))

    def for_storage(self) -> "PickledFunction":
        """Without the pickle, which holds the values that the function has captured. Those may be secrets."""
        return replace(self, data="")

    @property
    def can_be_loaded(self) -> bool:
        """False for a script's or a notebook's function that was read from a study."""
        return bool(self.data or self.reference)

    def load(self) -> tuple[Callable[..., Any], str]:
        """The function and its version. This runs the user's code."""
        sys.path.extend(folder for folder in self.folders if folder not in sys.path)
        files = [hash_file(Path(import_module(name).__file__ or "")) for name in self.modules]
        version = digest_of([self.fingerprint, files])
        if self.data:
            return cloudpickle.loads(base64.b64decode(self.data)), version
        return pkgutil.resolve_name(self.reference), version


def _reference_to(function: Callable[..., Any]) -> str:
    module = sys.modules.get(getattr(function, "__module__", ""))
    name = getattr(function, "__qualname__", "")
    if module and _is_importable(module) and getattr(module, name, None) is function:
        return f"{module.__name__}:{name}"
    return ""


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """A function under `functools.cache` would go by its name, which a worker lacks if it is a script's."""
        if isinstance(value, _CACHED) and not _is_importable(sys.modules.get(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def lazy_imports(code: CodeType) -> set[str]:
    """The modules that the code imports by their full names when it runs."""
    steps = [step for inner in _nested(code) for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
    found = set()
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME" and not level.argval:
            found |= {step.argval, *(f"{step.argval}.{name}" for name in names.argval or ())}
    return found


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_library(module: ModuleType | None) -> bool:
    file = getattr(module, "__file__", None) or ""
    is_script = module is None or module.__name__ == "__main__"
    return not is_script and (not file or file.startswith(_LIBRARIES) or "-packages" in file)


def _root_of(module: ModuleType) -> Path:
    """The folder from which it can be imported."""
    file = Path(module.__file__ or "").absolute()
    return file.parents[min(module.__name__.count(".") + (file.stem == "__init__"), len(file.parents) - 1)]


def _is_importable(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__" or _is_library(module):
        return _is_library(module)
    return PathFinder.find_spec(module.__name__.partition(".")[0], [str(_root_of(module))]) is not None


class _Walk:
    """Describes a value by what decides its behaviour. Line numbers, comments and unrelated code play no part."""

    def __init__(self) -> None:
        self.modules = set[str]()
        self.imports = set[str]()
        self.unimportable = set[ModuleType]()
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Any:
        if isinstance(value, str | bytes | int | float | complex | Path | range | None):
            return repr(value)
        if isinstance(value, tuple | set | frozenset):
            parts = [self.describe(item) for item in (value if isinstance(value, tuple) else sorted(value, key=repr))]
            return [type(value).__name__, *parts]
        if id(value) in self._seen:
            return "again"
        self._seen[id(value)] = value
        if isinstance(value, list | dict):
            return [self.describe(item) for item in (value.items() if isinstance(value, dict) else value)]
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, self.describe(value.co_consts)]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, functools.partial):
            return self.describe((value.func, value.args, value.keywords))
        if isinstance(value, MethodType | staticmethod | classmethod | property):
            return self.describe(tuple(getattr(value, name, None) for name in ("__func__", "__self__", "fget")))
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if callable(value) and (inner := getattr(value, "py_func", None) or getattr(value, "__wrapped__", None)):
            return self.describe(inner)
        if not _is_library(sys.modules.get(type(value).__module__)):
            return self.describe((type(value), getattr(value, "__dict__", None)))
        import joblib

        with suppress(Exception):
            return joblib.hash(value)
        return type(value).__qualname__

    def _definition(self, value: FunctionType | type) -> Any:
        module = sys.modules.get(value.__module__)
        cells = []
        for cell in getattr(value, "__closure__", None) or () if isinstance(value, FunctionType) else ():
            with suppress(ValueError):
                cells.append(cell.cell_contents)
        if isinstance(value, FunctionType) and not _is_library(module):
            self.imports |= (imports := lazy_imports(value.__code__))
            for name in sorted(imports):
                with suppress(Exception):
                    if PathFinder.find_spec(
                        name.partition(".")[0], [p for p in sys.path if not p.startswith(_LIBRARIES)]
                    ):
                        self._module(import_module(name))
        if module and _is_importable(module) and "<" not in value.__qualname__:
            return [self._module(module), value.__qualname__]
        if module and module.__name__ != "__main__" and not _is_importable(module):
            self.unimportable.add(module)
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if callable(v) or not k.startswith(("__", "_abc"))}
            return self.describe((value.__bases__, members))
        names = sorted({name for code in _nested(value.__code__) for name in code.co_names} & value.__globals__.keys())
        used = {name: value.__globals__[name] for name in names if not name.startswith("__")}
        return self.describe((value.__code__, value.__defaults__, value.__kwdefaults__, cells, used))

    def _module(self, module: ModuleType) -> str:
        """A library counts by its version, and a module of the user's by its file and those of what it imports."""
        if _is_library(module):
            package = sys.modules.get(module.__name__.partition(".")[0], module)
            return f"{module.__name__} {vars(package).get('__version__')}"
        if module.__name__ not in self.modules and _is_importable(module):
            self.modules.add(module.__name__)
            for value in list(vars(module).values()):
                home = sys.modules.get(value.__module__) if isinstance(value, FunctionType | type) else value
                if isinstance(home, ModuleType) and home.__name__.partition(".")[0] not in _OWN_PACKAGES:
                    self._module(home)
        return module.__name__
