"""The extended space: one conditional space over the search, the paper's ACO and the options beyond it."""

from ConfigSpace import ConfigurationSpace, Float, Integer


def extended_space() -> ConfigurationSpace:
    space = ConfigurationSpace()
    space.add(Float("beta", (1, 15), default=10), Integer("n_ants", (5, 50), default=40))
    return space
