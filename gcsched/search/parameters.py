"""The search's parameters. The defaults are the shipped configuration, tuned as docs/benchmarks.md describes."""

from dataclasses import dataclass

from gcsched.support.parameters import Parameters, number


@dataclass(frozen=True)
class SearchParameters(Parameters):
    """Sizes are in typical jobs.

    A temperature of 1 is the cost of a level's typical job being late by its own length, shared among the machines.
    """

    levels: int = number(2, 0, 8)
    """Coarse levels that are annealed before the real jobs."""
    chunk_size: float = number(25.0, 1, 1e4)
    """The longest chunk on the coarsest level."""
    race_share: float = number(0.3, 0, 0.9)
    """The share of the time in which the starts compete."""
    coarse_share: float = number(0.3, 0, 0.99)
    """The share of the rest that the winner spends on its chunks."""
    coarse_temperature: float = number(0.1, 1e-9, 1e6)
    """Where the race's anneals start, and those of chunks."""
    temperature: float = number(0.3, 1e-9, 1e6)
    """Where the last anneal of the real jobs starts in a short run. Many machines and time can raise that."""
    cooling: float = number(0.02, 1e-9, 1)
    """An anneal's last temperature as a share of its first."""
    softness: float = number(1.0, 0, 1e3)
    """How far due dates are blurred, and setups charged for their own sake, until the last anneal."""
    price_exponent: float = number(0.3, 0, 2)
    """Scales the temperature by the marginal cost of a delay, to this power."""
    price_blend: float = number(0.35, 0, 1)
    """How far a machine's price for a delay is moved toward the mean of all machines."""
    tries: int = number(6, 1, 10**4)
    """Moves at each place of a pass; twice as many where the family changes."""
    reach: float = number(400.0, 2, 1e6)
    """The longest move, in places for jobs and in orders for orders."""
    order_mates: float = number(1.6, 0, 100)
    """Moves next to a job of the same order, for each move to a place nearby, until their gains are known."""
    setup_mates: float = number(5.0, 0, 100)
    """The same for moves next to a job that shares a setup."""
    order_moves: float = number(0.5, 0, 100)
    """The same for moves of whole orders on coarse levels; real jobs get a tenth of it."""
    setup_bias: float = number(1.65, 0, 1e4)
    """How many seconds later a dispatched job may end to save a second of setup."""

    trial_share: float = number(0.06, 0, 0.45)
    """Where no pallet limit binds: the share of the time for a trial of each annealer. The better one gets the rest."""
    ruin_share: float = number(0.35, 0, 1)
    """The share of ruin and recreate in annealing machine lists."""
    fewest_anneals: float = number(80.0, 1, 1e9)
    """The memetic algorithm runs only if there is time for so many short anneals."""

    def unused(self) -> set[str]:
        return {"chunk_size", "coarse_share"} if self.levels == 0 else set()
