"""Describe a day by named numbers, which is all that a selector sees of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from features.csv_file import write_features
    from features.extraction import extract_features, feature_table
    from features.sets import FEATURE_SETS

_EXPORTS = {
    "FEATURE_SETS": "features.sets",
    "extract_features": "features.extraction",
    "feature_table": "features.extraction",
    "write_features": "features.csv_file",
}

__all__ = ["FEATURE_SETS", "extract_features", "feature_table", "write_features"]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)
