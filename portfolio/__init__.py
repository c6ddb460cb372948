"""Pick a portfolio of configurations, and learn which member to run on which instance.

The names in `__all__` are the public interface. Everything else may change.
"""

from typing import TYPE_CHECKING

from gcsched.support.lazy import lazy_exports

if TYPE_CHECKING:
    from portfolio.choosing import Advice, advise
    from portfolio.data.aslib import read_aslib, write_aslib
    from portfolio.data.scenario import FeatureStep, Measure, Scenario
    from portfolio.data.tables import read_tables
    from portfolio.file_solving import solve_file
    from portfolio.matrix.portfolio_session import Portfolio, build_portfolio
    from portfolio.pick import Pick, pick_member
    from portfolio.solution import Solution
    from portfolio.solver_choice import SolverChoice, choose_solver
    from portfolio.training.greedy import Member
    from portfolio.training.model import Choice, Model, load_model, train_model
else:
    __getattr__ = lazy_exports(__name__)

__all__ = [
    "Advice",
    "Choice",
    "FeatureStep",
    "Measure",
    "Member",
    "Model",
    "Pick",
    "Portfolio",
    "Scenario",
    "Solution",
    "SolverChoice",
    "advise",
    "build_portfolio",
    "choose_solver",
    "load_model",
    "pick_member",
    "read_aslib",
    "read_tables",
    "solve_file",
    "train_model",
    "write_aslib",
]
