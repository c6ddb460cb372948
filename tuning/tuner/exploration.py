"""Exploratory runs of a timed search. Each is of a fresh configuration, and serves the regression alone.

SMAC's racing repeats a challenger on the incumbent's few instances. That finds a safe incumbent, but tells less of each
parameter's effect than as many different configurations on all instances do.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from ConfigSpace import Configuration, ConfigurationSpace

from gcsched.config import Config
from tuning.runs import EXPLORATION_SEEDS, plain
from tuning.spaces.vectors import Vectors, VectorSpace
from tuning.tuner.regression import Fit

_RANDOM_DONORS = 5
_PROVEN_DONORS = 5
_RUNS_FOR_ONE_OF_SMAC = 4
_FEWEST_IN_A_BATCH = 12
_RUNS_FOR_ONE_IN_A_BATCH = 25


def most_exploratory_runs(space: ConfigurationSpace) -> int:
    """Return after how many runs each parameter's own effect is known. Only SMAC can find how they interact."""
    return 2 * len(space) ** 2


def exploratory_runs(
    space: ConfigurationSpace, learn: Callable[[], Fit], seed: int
) -> Iterator[tuple[Config, str, int] | None]:
    """A configuration, an instance and a seed, without end. None leaves the turn to SMAC."""
    vectors = VectorSpace(space, seed)
    random = np.random.RandomState(seed)
    turns = count(1)
    while True:
        yield None
        fit = learn()
        instances = list(fit.times.information)
        information = np.array(list(fit.times.information.values()))
        size = max(_FEWEST_IN_A_BATCH, len(fit.times.excess) // _RUNS_FOR_ONE_IN_A_BATCH)
        for vector in _thompson_samples(vectors, fit, size, random):
            instance = instances[random.choice(len(instances), p=information / information.sum())]
            run_seed = EXPLORATION_SEEDS[random.randint(len(EXPLORATION_SEEDS))]
            yield plain(dict(Configuration(space, vector=vector))), instance, run_seed
            if not next(turns) % _RUNS_FOR_ONE_OF_SMAC:
                yield None


def _thompson_samples(vectors: VectorSpace, fit: Fit, size: int, random: np.random.RandomState) -> Vectors:
    """Under each of `size` draws of the trend, a parameter takes the best of a few proven values and a few random ones.

    The very best value would mostly be the end of its range.
    """
    draws = fit.trend.draw(size, random)
    columns = fit.proven.shape[1]
    picked = vectors.fill(fit.proven[random.randint(len(fit.proven), size=size * _PROVEN_DONORS)])
    donors = np.vstack([picked, vectors.sample(size * _RANDOM_DONORS)]).reshape(-1, size, columns).swapaxes(0, 1)
    rows = donors[:, 0]
    for column in random.permutation(columns):
        options = np.repeat(rows[:, None], donors.shape[1], axis=1)
        options[:, :, column] = donors[:, :, column]
        configurations = vectors.deactivate(options.reshape(-1, columns))
        costs = np.where(vectors.allowed(configurations), fit.trend.predict(configurations, draws), np.inf)
        rows = options[np.arange(size), costs.reshape(size, -1).argmin(axis=1)]
    configurations = vectors.deactivate(rows)
    return configurations[vectors.allowed(configurations)]
