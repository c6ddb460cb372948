"""The one list of solvers. A solver's own module is imported only when it runs."""

from importlib import import_module
from typing import NamedTuple, cast

from gcsched.aco.parameters import AcoParameters, CoarseParameters
from gcsched.model.request import Solver
from gcsched.search.parameters import SearchParameters
from gcsched.support.parameters import Parameters


class Algorithm(NamedTuple):
    """Raise `version` whenever seeded results change: studies then redo this algorithm's runs, and no others."""

    parameters: type[Parameters]
    version: int
    home: str  # module:object
    exact: bool = False  # whether it proves bounds, and may refuse a day as too large

    def load(self) -> Solver:
        module, _, name = self.home.partition(":")
        return cast(Solver, getattr(import_module(module), name))


ALGORITHMS = {
    "aco": Algorithm(AcoParameters, 1, "gcsched.aco.colony:COLONY"),
    "search": Algorithm(SearchParameters, 7, "gcsched.search.strategy:SEARCH"),
    "coarse-aco": Algorithm(CoarseParameters, 1, "gcsched.aco.coarse_colony:COARSE_COLONY"),
    "cpsat": Algorithm(Parameters, 1, "gcsched.exact.solve:CPSAT", exact=True),
    "cpoptimizer": Algorithm(Parameters, 1, "gcsched.exact.solve:CPOPTIMIZER", exact=True),
}
EXACT = tuple(name for name, algorithm in ALGORITHMS.items() if algorithm.exact)
