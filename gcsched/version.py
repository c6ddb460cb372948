"""The release, and a fingerprint of the code that decides a run's result."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_SOLVER_SOURCES = ("arrays.py", "jit.py", "timing.py", "aco/*.py", "search/*.py", "exact/**/*.py")


@cache
def solver_version() -> str:
    """A digest of the solvers' source. It keys stored runs and compiled kernels, so neither can go stale."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    for pattern in _SOLVER_SOURCES:
        for path in sorted(root.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
