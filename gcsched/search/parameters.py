"""The search's parameters. The defaults are the shipped configuration, tuned as docs/benchmarks.md describes."""

from dataclasses import dataclass

from gcsched.support.parameters import Parameters, number


@dataclass(frozen=True)
class SearchParameters(Parameters):
    """Sizes are in typical jobs. A temperature of 1 is the cost of one typical job being late by its own length."""

    levels: int = number(3, 0, 8)
    """Coarse levels that are annealed before the real jobs."""
    chunk_size: float = number(40.0, 1, 1e4)
    """The longest chunk on the coarsest level."""
    coarse_share: float = number(0.36, 0, 0.99)
    """The share of the time that the coarse levels get."""
    coarse_temperature: float = number(0.14, 1e-9, 1e6)
    """Where the coarsest level starts."""
    temperature: float = number(0.0092, 1e-9, 1e6)
    """Where the level of real jobs starts."""
    cooling: float = number(0.01, 1e-9, 1)
    """A level's last temperature as a share of its first."""
    price_exponent: float = number(0.07, 0, 2)
    """How much hotter it is where a delay makes many jobs late."""
    price_blend: float = number(0.35, 0, 1)
    """How far a machine's price for a delay is moved toward the mean of all machines."""
    tries: int = number(17, 1, 10**4)
    """Moves at each place of a lap."""
    reach: float = number(130.0, 2, 1e6)
    """The longest move, in places for jobs and in orders for orders."""
    order_mates: float = number(1.6, 0, 100)
    """Moves next to a job of the same order, for each move to a place nearby."""
    setup_mates: float = number(6.9, 0, 100)
    """The same for moves next to a job that shares a setup."""
    order_moves: float = number(0.068, 0, 100)
    """The same for moves of whole orders on coarse levels; real jobs get a tenth of it."""
    setup_bias: float = number(1.65, 0, 1e4)
    """How many seconds later a dispatched job may end to save a second of setup."""

    def unused(self) -> set[str]:
        return {"chunk_size", "coarse_share", "coarse_temperature"} if self.levels == 0 else set()
