"""Pick a portfolio of configurations, and learn which member to run on which instance.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.lazy import lazy_exports

if TYPE_CHECKING:
    from portfolio.applying import Pick, pick_member
    from portfolio.aslib import read_aslib, write_aslib
    from portfolio.building import Portfolio, build_portfolio
    from portfolio.greedy import Member
    from portfolio.model import Choice, Model, load_model, train_model
    from portfolio.scenario import FeatureStep, Measure, Scenario
    from portfolio.tables import read_tables
else:
    __getattr__ = lazy_exports(
        __name__,
        {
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
            "read_aslib": "portfolio.aslib",
            "read_tables": "portfolio.tables",
            "train_model": "portfolio.model",
            "write_aslib": "portfolio.aslib",
        },
    )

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
    "read_aslib",
    "read_tables",
    "train_model",
    "write_aslib",
]
