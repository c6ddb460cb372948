"""Effects of single parameters that add up. Few noisy runs show these far sooner than a forest finds them."""

from typing import NamedTuple

import numpy as np
from ConfigSpace import CategoricalHyperparameter, ConfigurationSpace

from tuning.spaces.vectors import Vectors, listed_values

_MOST_PIECES = 4
_PIECES_IN_ALL = 400
_SCALE_OF_A_CHANGE = 0.5


class Basis:
    """What a trend is linear in: a step for each choice, and for an ordered parameter a line that may bend.

    Each parameter's terms are centred, and span about 1 between its ends. An inactive parameter's are 0.

    With a `start`, one more term counts the parameters that differ from it. Its weight is what an unknown change
    usually costs, so challengers keep near the start where most changes do harm, and range widely where few do.
    """

    def __init__(self, space: ConfigurationSpace, start: Vectors | None = None) -> None:
        self._start = start
        pieces = min(_PIECES_IN_ALL // max(len(space), 1), _MOST_PIECES)
        terms: list[tuple[int, float, float, float, bool]] = []
        for column, parameter in enumerate(space.values()):
            count = len(listed_values(parameter))
            if count > 2 and isinstance(parameter, CategoricalHyperparameter):
                terms += [(column, choice, 1 / count, 0.5**0.5, True) for choice in range(count)]
            elif count:
                terms += [(column, level, 1, (count - 1) ** -0.5, False) for level in range(count - 1)]
            else:
                terms += [(column, piece / pieces, 1 / pieces, pieces**-0.5, False) for piece in range(pieces)]
                terms.append((column, 0, 1, 1, False))
        columns, self._starts, self._widths, self._scales, self._is_choice = np.array(terms).reshape(-1, 5).T
        self._columns = columns.astype(int)

    def __call__(self, configurations: Vectors) -> Vectors:
        """A row of terms for each configuration in vector form."""
        values = configurations[:, self._columns]
        ramps = np.clip((values - self._starts) / self._widths, 0, 1) - 0.5
        terms = np.where(self._is_choice, (values == self._starts) - self._widths, ramps)
        terms = np.where(np.isnan(values), 0, terms * self._scales)
        if self._start is None:
            return np.asarray(terms)
        is_changed = ~np.isclose(configurations, self._start, equal_nan=True)
        return np.column_stack([terms, _SCALE_OF_A_CHANGE * is_changed.sum(axis=1)])


class Trend(NamedTuple):
    """What runs have shown of the terms' weights, as a normal distribution."""

    terms: Basis
    weights: Vectors
    covariance: Vectors

    def draw(self, count: int, random: np.random.RandomState) -> Vectors:
        """Rows of weights that the runs leave plausible."""
        noise = random.normal(size=(count, len(self.weights)))
        return np.asarray(self.weights + noise @ np.linalg.cholesky(self.covariance).T)

    def predict(self, configurations: Vectors, draws: Vectors | None = None) -> Vectors:
        """By the likeliest weights, or else by each of the `draws` for an equal run of the configurations."""
        weights = self.weights[None, :] if draws is None else draws
        terms = self.terms(configurations).reshape(len(weights), len(configurations) // len(weights), len(self.weights))
        return np.asarray(np.einsum("dct,dt->dc", terms, weights).ravel())
