"""Pick a portfolio of configurations, and learn which member to run on which instance."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from portfolio.applying import Pick, pick_member
    from portfolio.aslib import read_aslib, write_aslib
    from portfolio.building import Portfolio, build_portfolio, preview_portfolio
    from portfolio.greedy import Member, pick_portfolio
    from portfolio.model import Choice, Model, load_model, train_model
    from portfolio.scenario import FeatureStep, Measure, Scenario
    from portfolio.tables import read_tables

_EXPORTS = {
    "Choice": "portfolio.model",
    "FeatureStep": "portfolio.scenario",
    "Measure": "portfolio.scenario",
    "Member": "portfolio.greedy",
    "Model": "portfolio.model",
    "Pick": "portfolio.applying",
    "Portfolio": "portfolio.building",
    "Scenario": "portfolio.scenario",
    "build_portfolio": "portfolio.building",
    "load_model": "portfolio.model",
    "pick_member": "portfolio.applying",
    "pick_portfolio": "portfolio.greedy",
    "preview_portfolio": "portfolio.building",
    "read_aslib": "portfolio.aslib",
    "read_tables": "portfolio.tables",
    "train_model": "portfolio.model",
    "write_aslib": "portfolio.aslib",
}

__all__ = [
    "Choice",
    "FeatureStep",
    "Measure",
    "Member",
    "Model",
    "Pick",
    "Portfolio",
    "Scenario",
    "build_portfolio",
    "load_model",
    "pick_member",
    "pick_portfolio",
    "preview_portfolio",
    "read_aslib",
    "read_tables",
    "train_model",
    "write_aslib",
]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_EXPORTS[name]), name)
