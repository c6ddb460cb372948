"""The release, and a fingerprint of the code that decides a run's result."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

SHARED_KERNEL_SOURCES = ("arrays.py", "jit.py", "rng.py", "timing.py")


@cache
def source_digest(*patterns: str) -> str:
    """A digest of the package's files that match `patterns`."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    for pattern in patterns:
        for path in sorted(root.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def solver_version() -> str:
    """A digest of the solvers' source. It is stored with each run, so that results of different code never mix."""
    return source_digest(*SHARED_KERNEL_SOURCES, "aco/*.py", "search/*.py", "exact/**/*.py")
