"""Where compiled kernels are kept. No fault of the cache stops a solve: the kernel is compiled again."""

import hashlib
import os
import re
import shutil
import stat
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.registry import cpu_target

compiling = threading.Event()
"""Set once this process has had to compile a kernel."""

_UNUSED_SECONDS = 30 * 86400


class _ForgivingCache(FunctionCache):
    """numba neither syncs its files nor catches an error in loading or saving one."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            if (compiled := super().load_overload(sig, target_context)) is not None:
                return compiled
        compiling.set()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            with suppress(Exception):
                self.flush()  # saving reads the index first, so a damaged one must go
                super().save_overload(sig, data)


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache of a kernel, in the folder of all the source that it can call: `kernels` and its own package."""
    config: Any = numba.config
    if folder := _folder(_name(function.__module__.split(".")[1])):
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            return _ForgivingCache(function)
        except RuntimeError:  # numba found no place to write
            pass
        finally:
            config.CACHE_DIR = users_folder
    compiling.set()
    return NullCache()


@cache
def _name(package: str) -> str:
    """numba misses an edit to a callee in another file, and two CPU types would race for one file's name."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    root, digest = Path(__file__).parents[1], hashlib.sha256(repr((numba.__version__, processor)).encode())
    for path in sorted({*root.glob("kernels/*.py"), *root.glob(f"{package}/**/*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _folder(name: str) -> Path | None:
    """The first place that can be written to, or None to compile at every start."""
    for root in _roots():
        folder = root / "gcsched" / name
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.NamedTemporaryFile(dir=folder).close()  # which also dates the folder's last use
            _clear_unused(folder.parent)
            return folder
    return None


def _clear_unused(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            if re.fullmatch("[0-9a-f]{12}", folder.name) and folder.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                shutil.rmtree(folder)


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):  # there may be no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            private = Path(tempfile.gettempdir(), f"gcsched-cache-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()  # cached kernels are code, so no one else may have written them
            if status.st_uid == os.getuid() and stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o077:
                yield private
