"""The extended space: one conditional space over the search, the paper's ACO with more options, and the coarse ACO."""

from typing import Any

from ConfigSpace import (
    AndConjunction,
    Categorical,
    ConfigurationSpace,
    EqualsCondition,
    Float,
    GreaterThanCondition,
    InCondition,
    Integer,
    OrConjunction,
)

from gcsched.aco.parameters import STRUCTURES, AcoParameters, CoarseParameters
from gcsched.search.parameters import SearchParameters

# name: (low, high, whether the scale is logarithmic)
_SEARCH = {
    "levels": (0, 4, False),
    "chunk_size": (4, 64, True),
    "race_share": (0.05, 0.6, False),
    "coarse_share": (0, 0.7, False),
    "coarse_temperature": (0.01, 3, True),
    "temperature": (0.005, 5, True),
    "cooling": (0.002, 0.4, True),
    "softness": (0.1, 30, True),
    "price_exponent": (0, 1.2, False),
    "price_blend": (0, 1, False),
    "tries": (1, 30, True),
    "reach": (10, 1000, True),
    "order_mates": (0.05, 8, True),
    "setup_mates": (0.1, 30, True),
    "order_moves": (0.02, 4, True),
    "setup_bias": (0.5, 60, True),
    "trial_share": (0.01, 0.2, True),
    "ruin_share": (0, 0.9, False),
    "fewest_anneals": (10, 2000, True),
}
_COARSE = {"cycles": (2, 60, True), "colony_share": (0.1, 0.8, False), "weakest_trail": (1e-6, 0.1, True)}
_ACO = {
    "alpha": (0, 10, False),
    "beta": (1, 15, False),
    "n_ants": (5, 50, True),
    "rho": (0.02, 0.9, True),
    "tau_min": (0.01, 1, True),
    "tau_max": (1, 5, False),
    "step_size": (10, 300, True),
    "std_dev": (1, 10, True),
    "q_ls": (0, 1, False),
    "d_ls": (0.1, 100, True),
    "release_weight": (0, 4, False),
    "population": (1, 20, True),
}


def extended_space() -> ConfigurationSpace:
    """Its default is the shipped configuration, and its ACO branch holds all of Table 1."""
    search = SearchParameters()
    aco = AcoParameters()
    coarse = CoarseParameters()
    space = ConfigurationSpace()
    space.add(
        Categorical("algorithm", ("search", "aco", "coarse-aco"), default="search", weights=(5, 1, 2)),
        Categorical("structure", STRUCTURES, default=aco.structure),
        Categorical("update", ("mmas", "population"), default=aco.update),
        Categorical("local_search", ("tabu", "search"), default=aco.local_search),
        *(_number(name, getattr(search, name), *scale) for name, scale in _SEARCH.items()),
        *(_number(name, getattr(aco, name), *scale) for name, scale in _ACO.items()),
        *(_number(name, getattr(coarse, name), *scale) for name, scale in _COARSE.items()),
    )

    def equals(name: str, parent: str, value: str) -> EqualsCondition:
        return EqualsCondition(space[name], space[parent], value)

    def if_positive(name: str, parent: str, algorithm: str) -> AndConjunction:
        return AndConjunction(equals(name, "algorithm", algorithm), GreaterThanCondition(space[name], space[parent], 0))

    conditions: dict[str, Any] = {
        **{name: equals(name, "algorithm", "search") for name in _SEARCH},
        **{name: equals(name, "algorithm", "aco") for name in _ACO},
        **{name: if_positive(name, "levels", "search") for name in ("chunk_size", "coarse_share")},
        **{name: if_positive(name, "alpha", "aco") for name in ("structure", "update", "tau_min", "tau_max")},
        **{name: if_positive(name, "q_ls", "aco") for name in ("local_search", "d_ls")},
        **{name: equals(name, "structure", "time") for name in ("step_size", "std_dev")},
        **{name: equals(name, "algorithm", "coarse-aco") for name in _COARSE},
        **{
            name: InCondition(space[name], space["algorithm"], ["aco", "coarse-aco"])
            for name in ("alpha", "beta", "n_ants")
        },
        "rho": OrConjunction(equals("rho", "update", "mmas"), equals("rho", "algorithm", "coarse-aco")),
        "population": equals("population", "update", "population"),
    }
    space.add(list(conditions.values()))
    return space


def _number(name: str, default: float, low: float, high: float, log: bool) -> Any:
    if isinstance(default, int):
        return Integer(name, (int(low), int(high)), default=default, log=log)
    return Float(name, (low, high), default=default, log=log)
