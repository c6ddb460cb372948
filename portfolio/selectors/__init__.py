"""Selectors: scikit-learn estimators that learn from a feature table and a cost table which algorithm to run."""

from typing import TYPE_CHECKING

from gcsched.errors import InputError
from gcsched.support.lazy import lazy_exports

if TYPE_CHECKING:
    from portfolio.selectors.base import Selector
    from portfolio.selectors.blend import BlendSelector
    from portfolio.selectors.neighbours import NeighbourSelector
    from portfolio.selectors.pairwise import PairwiseSelector
    from portfolio.selectors.regression import RegressionSelector
    from portfolio.selectors.regularised import RegularisedForestSelector

__all__ = [
    "SELECTOR_NAMES",
    "BlendSelector",
    "NeighbourSelector",
    "PairwiseSelector",
    "RegressionSelector",
    "RegularisedForestSelector",
    "Selector",
    "check_selector",
    "make_selector",
]

__getattr__ = lazy_exports(__name__)
_SELECTORS = {
    "default": "BlendSelector",
    "forest": "RegularisedForestSelector",
    "regression": "RegressionSelector",
    "pairwise": "PairwiseSelector",
    "neighbours": "NeighbourSelector",
}
SELECTOR_NAMES = tuple(_SELECTORS)


def check_selector(name: str) -> None:
    """Refuse an unknown name, without importing scikit-learn."""
    if name not in _SELECTORS:
        raise InputError(f"there is no selector {name!r}; choose from {', '.join(SELECTOR_NAMES)}")


def make_selector(name: str) -> "Selector":
    """A new selector with its default settings."""
    check_selector(name)
    selector: Selector = __getattr__(_SELECTORS[name])()
    return selector
