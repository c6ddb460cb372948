"""How kernels are compiled and cached.

numba's own cache misses a change in a callee that lives in another file. So each kernel is cached in a folder named
for the digest of all the source that it can call: the shared modules and its own package.
"""

import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from gcsched.version import SHARED_KERNEL_SOURCES, source_digest

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is off (`_nrt`): it would cost more than the work itself.
_njit: Any = partial(numba.njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    package = function.__module__.split(".")[1:-1]
    folder = _cache_folder(source_digest(*SHARED_KERNEL_SOURCES, *(f"{name}/*.py" for name in package)))
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder or users_folder  # type: ignore[attr-defined]
    try:
        return cast(_Function, _njit(nogil=True, cache=folder is not None)(function))
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


def inline(function: _Function) -> _Function:
    """Compile a function into its callers."""
    return cast(_Function, _njit(forceinline=True, no_cpython_wrapper=True)(function))


def vectorised(function: _Function) -> _Function:
    """Like `inline`, with the freedom that SIMD needs to reorder a maximum. No value may be infinite or NaN."""
    return cast(
        _Function,
        _njit(forceinline=True, no_cpython_wrapper=True, fastmath={"nnan", "ninf", "nsz"})(function),
    )


def subroutine(function: _Function) -> _Function:
    """Compile a function that several kernels call, or that is too rarely reached to be worth inlining."""
    return cast(_Function, _njit(no_cpython_wrapper=True)(function))


@cache
def _cache_folder(digest: str) -> str | None:
    """The first place that can be written to, or None to compile at every start."""
    for root in _cache_roots():
        folder = root / "gcsched" / digest
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


def _cache_roots() -> Iterator[Path]:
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
