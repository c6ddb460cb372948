"""The selectors by the names that `--selector` takes."""

from typing import TYPE_CHECKING

from gcsched.errors import InputError
from portfolio import selectors

if TYPE_CHECKING:
    from portfolio.selectors.base import Selector

_CLASS_NAMES = {
    "default": "BlendSelector",
    "forest": "RegularisedForestSelector",
    "regression": "RegressionSelector",
    "pairwise": "PairwiseSelector",
    "neighbours": "NeighbourSelector",
}
SELECTOR_NAMES = tuple(_CLASS_NAMES)


def check_selector(name: str) -> None:
    """Refuse an unknown name, without importing scikit-learn."""
    if name not in _CLASS_NAMES:
        raise InputError(f"there is no selector {name!r}; choose from {', '.join(SELECTOR_NAMES)}")


def make_selector(name: str) -> "Selector":
    """Return a new selector with its default settings."""
    check_selector(name)
    selector: Selector = getattr(selectors, _CLASS_NAMES[name])()
    return selector
