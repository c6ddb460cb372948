"""A study's target in its store, which never holds a Python function's code."""

from dataclasses import replace
from pathlib import Path

import msgspec

from tuning.study.store import Store
from tuning.targets.pickled_function import PickledFunction
from tuning.targets.spec import TargetSpec

_KEY = "target"
_functions_of_this_process: dict[Path, PickledFunction] = {}
"""By store. A script need not name its function again for each stage of its study."""


def load_target(store: Store) -> TargetSpec:
    """The stored target, with its function if this process has saved that very function there."""
    spec = msgspec.convert(store.get(_KEY, {}), TargetSpec)
    if spec.function is None:
        return spec
    stored = spec.function.for_storage()  # a pickle that somebody has put into the store is never loaded
    known = _functions_of_this_process.get(store.path.resolve())
    return replace(spec, function=known if known and known.fingerprint == stored.fingerprint else stored)


def save_target(store: Store, spec: TargetSpec) -> None:
    """Store the target without its function, which only this process remembers."""
    store.put(_KEY, spec.for_storage())
    if spec.function is not None:
        _functions_of_this_process[store.path.resolve()] = spec.function
