"""How kernels are compiled and cached.

numba's own cache misses a change in a callee that lives in another file. So each kernel is cached in a folder named
for the digest of all the source that it can call: the shared modules and its own package.
"""

import os
import tempfile
from collections.abc import Callable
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
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache, Path(__file__).parent / "__pycache__"):
        if root and not str(root).startswith("~"):
            folder = Path(root, "gcsched", digest)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return None
