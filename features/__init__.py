"""Describe a day by named numbers, which is all that a selector sees of it.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.support.lazy import lazy_exports

__all__ = ["extract_features", "feature_table", "write_features"]

if TYPE_CHECKING:
    from features.extraction import extract_features, feature_table, write_features
else:
    __getattr__ = lazy_exports(__name__)
