"""The configuration that all the runs together point to, cut to the changes that matter.

SMAC's incumbent rests on its own few runs, and carries every value that it happened to be drawn with.
"""

import numpy as np
from ConfigSpace import Configuration, ConfigurationSpace

from gcsched.config import Config
from tuning.runs import plain
from tuning.smac.trend import Trend
from tuning.spaces.resetting import with_only
from tuning.spaces.vectors import Vectors, VectorSpace, listed_values

_NEIGHBOURS = 8
_STEPS_A_PARAMETER = 2
_QUARTILES = (0.25, 0.75)
_LEAST_GAIN = 0.008
"""What a change must take off the log time to be kept."""


def posterior_mode(space: ConfigurationSpace, trend: Trend, start: Config, proven: Vectors) -> Config:
    """The end of a climb on the trend, with each number between its quartiles in the `proven` configurations.

    A slope would otherwise be followed to the end of its range, where a solver often breaks down and no run has been.
    """
    vectors = VectorSpace(space, seed=0)
    ranges = np.repeat([[-np.inf], [np.inf]], len(space), axis=1)
    for column, parameter in enumerate(space.values()):
        if not listed_values(parameter) and len(values := proven[np.isfinite(proven[:, column]), column]):
            ranges[:, column] = np.quantile(values, _QUARTILES, method="nearest")
    row = vectors.fill(_vector(space, start)[None])[0]
    for _ in range(_STEPS_A_PARAMETER * len(space)):
        rows = np.vstack([row, vectors.neighbours(row[None], _NEIGHBOURS)[0]]).clip(*ranges)
        configurations = vectors.deactivate(rows)
        if (is_allowed := vectors.allowed(configurations)).any():
            row = rows[np.where(is_allowed, trend.predict(configurations), np.inf).argmin()]
    return plain(dict(Configuration(space, vector=vectors.deactivate(row[None])[0])))


def pruned(space: ConfigurationSpace, trend: Trend, point: Config) -> Config:
    """`point` with each change undone, the least useful first, that is expected to gain next to nothing."""
    while True:
        resets = [
            other for name in point if (other := with_only(space, point, point.keys() - {name})) not in (None, point)
        ]
        if not (others := list(filter(None, resets))):
            return point
        terms = trend.terms(np.array([_vector(space, other) for other in (point, *others)]))
        gains = (terms[1:] - terms[0]) @ trend.weights
        if gains.min() > _LEAST_GAIN:
            return point
        point = others[gains.argmin()]


def _vector(space: ConfigurationSpace, point: Config) -> Vectors:
    return np.asarray(Configuration(space, values=point).get_array())
