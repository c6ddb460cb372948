"""How kernels are compiled.

Each mention of a tuple copies all of its arrays, which LLVM then takes long to undo. So a function reads the fields
that it often needs into locals, and a small one is handed only its own arrays.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gcsched.kernels.cache import cache_for

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting is off (`_nrt`): it would cost more than the work itself.
_njit: Any = partial(numba.njit, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)


@contextmanager
def rare_collections() -> Iterator[None]:
    """Full garbage collections find little while numba compiles, and would take a tenth of its time."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, 1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(young, middle, old)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = _njit(nogil=True)(function)
    compiled._cache = cache_for(function)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Compile a function into its callers."""
    return cast(_Function, _njit(forceinline=True, no_cpython_wrapper=True)(function))


def spliced(function: _Function) -> _Function:
    """Like `inline`, but compiled only as a part of each caller, so that no call spells out the arrays of a tuple.

    That is quicker for a function with one caller, or for a few lines that take `State`, and slower for others.
    """
    return cast(_Function, _njit(inline="always")(function))


def vectorised(function: _Function) -> _Function:
    """Like `inline`, with the freedom that SIMD needs to reorder a maximum. No value may be infinite or NaN."""
    return cast(
        _Function,
        _njit(forceinline=True, no_cpython_wrapper=True, fastmath={"nnan", "ninf", "nsz"})(function),
    )


def subroutine(function: _Function) -> _Function:
    """Compile a function that several kernels call, or that is too rarely reached to be worth inlining."""
    return cast(_Function, _njit(no_cpython_wrapper=True)(function))


@inline
def zero() -> int:
    """0, as a plain integer. A function that is handed the literal is compiled a second time for it."""
    return int(np.int64(0))
