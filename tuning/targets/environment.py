"""The environment variables of workers, and of the programs that they start."""

import os
import sys

_FOR_WORKERS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1") | {
    "PYTHONHASHSEED": "0"
}
_ADDED = "GCSCHED_ADDED_VARIABLES"
_FROM_DASK = {"MALLOC_TRIM_THRESHOLD_": "65536", "PYTHONHASHSEED": "6640"}
"""What Dask's nanny sets. The first makes a solver that allocates often many times slower."""


def user_environment() -> dict[str, str]:
    """This process's variables, less those that a worker or Dask has added."""
    added = {_ADDED, *os.environ.get(_ADDED, "").split()}
    if "distributed" in sys.modules:
        added.update(name for name, value in _FROM_DASK.items() if os.environ.get(name) == value)
    return {name: value for name, value in os.environ.items() if name not in added}


def worker_environment() -> dict[str, str]:
    """The user's, with one thread and repeatable hashes unless they say otherwise."""
    own = user_environment()
    return _FOR_WORKERS | own | {_ADDED: " ".join(sorted(_FOR_WORKERS.keys() - own.keys()))}
